"""Type aliases for what callers pass in, and for the arrays that the stages pass on."""

import datetime
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# One column of values in any container, or in an iterator.
ColumnLike = ArrayLike | Iterable[object]
# One value as a caller gives it: a number, a time, or a date as text.
Point = float | np.generic | datetime.date | datetime.timedelta | str
# One such value, or an array or a sequence of them.
Points = ArrayLike | Point | Sequence[Point]
