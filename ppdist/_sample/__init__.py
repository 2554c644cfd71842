"""Whatever the caller passed, as checked numbers."""

from .column import read_column
from .sample import Sample, read_multiplicities, read_sample, resolve_axis

__all__ = ["Sample", "read_column", "read_multiplicities", "read_sample", "resolve_axis"]
