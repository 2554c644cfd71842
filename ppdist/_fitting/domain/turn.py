"""One turn of a circle: the range of periodic data, whose two ends are one point."""

from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options


class Turn(NamedTuple):
    """The offsets from `low` up to, but not including, `high`. An integer k is [k, k + 1)."""

    low: float
    high: float

    @classmethod
    def between_bounds(cls, options: Options, axis: Axis) -> "Turn":
        low, high = options.bounds_on(axis)
        if not np.isfinite(high - low):
            raise ValueError(
                f"periodic=True needs two finite bounds, not bounds={options.bounds!r}"
            )
        if axis.discrete and not (low.is_integer() and high.is_integer()):
            raise ValueError(
                f"bounds={options.bounds!r} must be whole numbers for periodic integers; pass the "
                "first and the last value of a period, or discrete=False"
            )
        return cls(low, high + axis.discrete)

    @property
    def period(self) -> float:
        return self.high - self.low

    def starting_at(self, low: float) -> "Turn":
        """Another turn of the same circle."""
        return Turn(low, low + self.period)

    def wrapped(self, x: Any) -> Any:
        """The offsets, moved into this turn by whole periods. Those within it stay exact."""
        moved = self.low + (x - self.low) % self.period
        moved = np.where(moved >= self.high, self.low, moved)  # by rounding, from just below `low`
        return np.where((self.low <= x) & (x < self.high), x, moved)[()]

    def distance(self, x: Any, y: Any) -> Any:
        """The distance between two offsets, by the shorter way round."""
        return np.abs((x - y + self.period / 2) % self.period - self.period / 2)
