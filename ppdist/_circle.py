"""The range of periodic data, whose two ends are one point."""

from typing import Any, NamedTuple

import numpy as np


class Circle(NamedTuple):
    """The offsets from `low` up to, but not including, `high`. An integer k is [k, k + 1)."""

    low: float
    high: float

    @property
    def period(self) -> float:
        return self.high - self.low

    def wrapped(self, x: Any) -> Any:
        """Offsets that are within the range already stay exactly as they are."""
        moved = self.low + (x - self.low) % self.period
        moved = np.where(moved >= self.high, self.low, moved)  # by rounding, from just below `low`
        return np.where((self.low <= x) & (x < self.high), x, moved)[()]

    def distance(self, x: Any, y: Any) -> Any:
        """By the shorter way round."""
        return np.abs((x - y + self.period / 2) % self.period - self.period / 2)
