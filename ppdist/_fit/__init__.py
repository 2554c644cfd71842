"""The public ways in. Each checks its options, and hands its input to the stages that fit it."""

from .histogram import fit_histogram
from .quantiles import fit_quantiles
from .values import fit

__all__ = ["fit", "fit_histogram", "fit_quantiles"]
