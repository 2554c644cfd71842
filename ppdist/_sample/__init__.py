"""Whatever the caller passed, as checked numbers."""

from .column import is_dask, read_column
from .sample import Sample, read_multiplicities, read_sample, resolve_axis

__all__ = ["Sample", "is_dask", "read_column", "read_multiplicities", "read_sample", "resolve_axis"]
