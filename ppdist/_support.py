"""Where a fit may put mass, from the bounds, the data's sign and their type."""

from typing import NamedTuple

import numpy as np

from ._cells import End
from ._circle import Circle
from ._input.axis import EXACT_INTEGERS, Axis, integer_edges
from ._input.options import Options
from ._tally import Tally


class Domain(NamedTuple):
    """Where a fit lives. `horizons` are the outermost limits of censored data."""

    ends: tuple[End, End]
    discrete: bool
    circle: Circle | None
    horizons: tuple[float, float] | None

    @property
    def is_open_ended(self) -> bool:
        return any(end.beyond for end in self.ends)

    @property
    def has_moments(self) -> bool:
        """Whether the sample's mean and variance are known, and are worth matching."""
        return not (self.is_open_ended or self.circle or self.horizons)


def ends_of(
    tally: Tally, axis: Axis, options: Options, kind: str, beyond: tuple[float, float]
) -> tuple[End, End]:
    """The limits below and above which the fit has no mass.

    They are the caller's bounds, narrowed to zero for data that are never negative, and to what an
    integer type can hold. `kind` is that of the data's own dtype, and `beyond` counts the values in
    open-ended bins.
    """
    low, high = options.bounds_on(axis)
    non_negative = tally.lows[0] >= -axis.origin and axis.dtype.kind != "M" and not beyond[0]
    if options.bounds[0] is None and non_negative and options.pieces is None:
        low = float(-axis.origin)
        low = np.nextafter(low, 0) if int(low) < -axis.origin else low
    if axis.discrete:
        low, high = (max(low, 0), min(high, 1)) if kind == "b" else (low, high)
        limits = np.iinfo(axis.dtype)
        low, high = integer_edges(low, high)
        if axis.origin:
            low, high = max(low, limits.min - axis.origin), min(high, limits.max - axis.origin + 1)
        if max(-tally.lows[0], tally.highs[-1]) > EXACT_INTEGERS / 64:  # margins must stay exact
            low, high = max(low, -EXACT_INTEGERS), min(high, EXACT_INTEGERS)
    below, above = (bound is not None for bound in options.bounds)
    return End(float(low), 0.0, beyond[0], below), End(float(high), 0.0, beyond[1], above)
