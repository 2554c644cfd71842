"""``axis=``: fit each slice of an array, and gather the fits as a `PiecewiseArray`.

A **slice** is the values that share one index along the dimensions that `axis` does not name. Each
kind of input says how one slice is read and fitted, and this package does the rest.

| Module | Its job |
|---|---|
| `cutting` | Reads the caller's arrays, in any container, and cuts them into slices |
| `batches` | Reads and then fits some slices, keeping their warnings and naming a bad one |
| `scheduling` | Runs the batches here, in other processes, or on Dask's scheduler |
| `processes` | Shares any batches of work among processes |
"""

from .batches import PendingFit
from .cutting import Axes, flattened, is_all_missing, require_one_axis
from .scheduling import fit_slices

__all__ = ["Axes", "PendingFit", "fit_slices", "flattened", "is_all_missing", "require_one_axis"]
