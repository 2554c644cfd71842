"""The public ways in. Each checks its options, makes a tally, and hands that to the pipeline."""

from .histogram import fit_histogram
from .values import fit

__all__ = ["fit", "fit_histogram"]
