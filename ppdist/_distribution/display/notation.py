"""Values as a reader wants them: with the digits that matter beside the distribution's spread.

A mean of 1700000000.08 needs eleven digits if the spread is 10, and a mean of 0.52 needs two.
Times are cut in the same way, to days, minutes or seconds.
"""

import math
from dataclasses import dataclass

import numpy as np

from ppdist._data.input.axis import Axis

# Significant digits of a length. A position gets one more for each power of ten by which it exceeds
# the spread.
DIGITS = 3
# The numpy units to which a date may be cut, from coarse to fine. Hours are left out, as
# "2024-06-01T13" is hard to read.
DATE_UNITS = ("D", "m", "s", "ms", "us", "ns")
# A date is cut to the coarsest unit for which spread >= UNITS_IN_A_SPREAD * unit.
UNITS_IN_A_SPREAD = 10
# The numpy units of durations, with their names. A duration is written in the first of which it
# holds at least one.
DURATION_UNITS = {
    "D": "day",
    "h": "hour",
    "m": "minute",
    "s": "second",
    "ms": "millisecond",
    "us": "microsecond",
    "ns": "nanosecond",
}


@dataclass(frozen=True)
class Notation:
    """Writes offsets on the axis as text, with the digits that matter beside `spread`."""

    axis: Axis
    spread: float
    negligible: float = 0.0  # an estimated position nearer to zero than this is written as 0

    def exact(self, offset: float) -> str:
        """A value of the data or an end of the support, to ten digits or more, or to the tick."""
        if np.isinf(offset):
            return str(offset)
        value = self.axis.from_offsets(np.float64(offset))
        if isinstance(value, float):
            return f"{value:.{max(self._digits(value), 10)}g}"
        return str(value)

    def rounded(self, offset: float) -> str:
        """An estimated position, such as the mean, with only the digits that matter."""
        if abs(offset) < self.negligible and not self.axis.origin:
            offset = 0.0
        if self.axis.dtype.kind == "M":
            return self._date(offset)
        if self.axis.is_time:
            return self.length(offset + self.axis.origin)
        if self.axis.origin:
            return str(self.axis.origin + round(offset))
        if self.axis.discrete and offset == round(offset):
            return str(round(offset))
        return _number(offset, self._digits(offset))

    def length(self, length: float) -> str:
        """A difference between two values, such as "0.25" or "3.5 hours"."""
        if not self.axis.is_time:
            return _number(length, DIGITS)
        in_units = {name: length / self._ticks_in(unit) for unit, name in DURATION_UNITS.items()}
        name = next((name for name in in_units if abs(in_units[name]) >= 1), "nanosecond")
        number = _number(in_units[name], DIGITS)
        return f"{number} {name}{'s' * (number != '1')}" if length else "0"

    def _digits(self, value: float) -> int:
        """The significant digits that show `value` as finely as `DIGITS` show the spread."""
        if not 0 < self.spread < abs(value):
            return DIGITS if self.spread else 10
        leading = math.floor(math.log10(abs(value))) - math.floor(math.log10(self.spread))
        return min(DIGITS + leading, 17)

    def _date(self, offset: float) -> str:
        date = self.axis.from_offsets(np.float64(offset))
        for unit in DATE_UNITS:
            if 1 <= self._ticks_in(unit) <= self.spread / UNITS_IN_A_SPREAD:
                return str(date.astype(f"M8[{unit}]"))
        return str(date)

    def _ticks_in(self, unit: str) -> float:
        """The number of the axis's ticks in one numpy time unit, such as "h"."""
        # By way of seconds, as numpy cannot divide a day by its finest units.
        second = np.timedelta64(1, "s")
        one = np.ones(1, f"m8[{unit}]")[0]
        return float((one / second) / (self.axis.tick / second))


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _number(value: float, digits: int) -> str:
    """With at least that many digits, and an exponent only if it is very large or very small."""
    text = f"{value:.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < 1e12 else text
