"""The map between the caller's values and the float64 offsets that everything else works in.

float64 cannot hold every 64-bit integer or nanosecond date. It can usually hold their differences
from a nearby origin exactly, so an `Axis` subtracts one on the way in and adds it on the way out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ppdist._typing import Floats

from .containers import (
    EXACT_INTEGERS,
    as_filled_array,
    in_memory,
    is_missing,
    is_plain,
    standard_dtype,
    type_has,
)
from .times import (
    as_numpy_time,
    grouped_by_type,
    has_unit,
    in_even_units,
    parse_time,
    tick_of,
)
from .units import DIMENSIONLESS, magnitudes

# The dtype of an axis of continuous numbers.
FLOAT = np.dtype(float)
# A number of ticks beyond this is too near to overflowing int64, whose limit is 9.22e18.
MOST_SAFE_TICKS = 9e18
# An expected length of time, such as a score, is given in at least this fine a tick. In the data's
# own, half a day might round to nothing.
FINE_TICK = np.timedelta64(1, "us")


@dataclass(frozen=True)
class Axis:
    """A value is `origin + offset`, in ticks if it is a time.

    `dtype` is float64 for continuous numbers, int64 or uint64 for a discrete distribution, or a
    datetime64 or timedelta64 type. `origin` is 0 unless the values are integers too large for
    float64. `unit` names the physical unit of data that came with one.

    The axis of an array of fits may have an origin for each. `origin` is then an array of Python's
    integers, with which values broadcast, and whose shape offsets must already have.
    """

    dtype: np.dtype = FLOAT
    origin: Any = 0
    unit: str | None = None

    @classmethod
    def spanning(cls, dtype: np.dtype, low: int, high: int) -> "Axis":
        """The axis for integers or ticks from `low` to `high`.

        Its origin is 0 if float64 holds them all exactly, and otherwise `low`. Integers of any
        `dtype` get int64, or uint64 if they need it.
        """
        if dtype.kind not in "Mm":
            dtype = np.dtype(np.int64 if high < 2**63 else np.uint64)
        return cls(dtype, 0 if max(-low, high) < EXACT_INTEGERS else low)

    @property
    def discrete(self) -> bool:
        return self.dtype.kind in "iu"

    @property
    def is_time(self) -> bool:
        return self.dtype.kind in "Mm"

    @property
    def has_origin(self) -> bool:
        """Whether offsets may differ from values."""
        return isinstance(self.origin, np.ndarray) or self.origin != 0

    @property
    def tick(self) -> np.timedelta64:
        return tick_of(self.dtype)

    def to_offsets(self, values: Any) -> Floats:
        """The caller's values less the origin, as float64. A missing value becomes NaN."""
        if self.is_time:
            whole, rest = self._times_to_ticks(values)
            return _subtract(whole, self.origin) + rest
        array = as_numbers(values, self.unit)
        if array.dtype.kind in "MmSUc":
            raise TypeError(f"this distribution takes real numbers, not {array.dtype} values")
        if not self.has_origin:
            return array.astype(float, copy=False)
        return _subtract(array, self.origin)

    def _times_to_ticks(self, values: Any) -> tuple[np.ndarray, Floats]:
        """Times as a whole number of ticks in int64, and the rest, which is NaN if one is missing.

        They may be in any form: arrays, nested lists, Python or pandas objects, or text.
        """
        values = in_memory(values)
        listed = isinstance(values, list | tuple)
        if listed and any(map(_is_container, values)):
            wholes, rests = zip(*map(self._times_to_ticks, values), strict=True)
            return np.array(wholes), np.array(rests)
        array = np.asarray(values, dtype=object) if listed else as_filled_array(values)
        if array.dtype.kind not in "OUT" and array.size:
            return self._split_ticks(array)
        items = array.ravel()
        whole, rest = np.zeros(array.size, np.int64), np.full(array.size, np.nan)
        present = np.flatnonzero([not is_missing(item) for item in items])
        for positions, times in grouped_by_type([self._as_time(item) for item in items[present]]):
            whole[present[positions]], rest[present[positions]] = self._split_ticks(times)
        return whole.reshape(array.shape), rest.reshape(array.shape)

    def _as_time(self, item: Any) -> Any:
        is_date_text = isinstance(item, str) and self.dtype.kind == "M"
        return parse_time(item) if is_date_text else as_numpy_time(item)

    def _split_ticks(self, array: np.ndarray) -> tuple[np.ndarray, Floats]:
        """The same for numpy times of any resolution. A finer one leaves fractions of a tick."""
        if array.dtype.kind != self.dtype.kind:
            raise TypeError(f"this distribution takes {self.dtype} values, not {array.dtype}")
        if not has_unit(array.dtype):  # as in numpy, a bare timedelta64(5) is 5 of our ticks
            array = array.view(self.dtype)
        array = in_even_units(array)
        # Times that would overflow the axis's type are so far away that a rounded offset will do.
        roughly = array.astype(np.int64) * (tick_of(array.dtype) / self.tick)
        far = (np.abs(roughly) > MOST_SAFE_TICKS) & ~np.isnat(array) & (array.dtype != self.dtype)
        array = np.where(far, np.zeros((), array.dtype), array)
        whole = array.astype(self.dtype)
        return whole.view(np.int64), np.where(far, roughly, (array - whole) / self.tick)

    def from_offsets(self, offsets: Any) -> Any:
        """The inverse of `to_offsets`. Integers and times are rounded and clipped to the type."""
        if self.dtype == FLOAT:
            return offsets + np.asarray(self.origin, float) if self.has_origin else offsets
        plain = self.discrete and not self.has_origin
        if plain and np.abs(offsets).max(initial=0) < EXACT_INTEGERS:
            return np.asarray(offsets).astype(np.int64)[()]
        limits = np.iinfo(self.dtype if self.discrete else np.int64)
        least, most = limits.min + self.is_time, limits.max  # the least int64 is NaT
        missing = np.isnan(offsets)
        rounded = np.rint(np.where(missing, 0, offsets))
        under = rounded <= np.asarray(least - self.origin, float)
        over = rounded >= np.asarray(most - self.origin, float)
        # The origin is added in uint64, modulo 2**64, which is exact for either sign.
        distances = np.abs(np.where(under | over, 0, rounded)).astype(np.uint64)
        origin = np.asarray(self.origin % 2**64, np.uint64)
        moved = np.where(rounded < 0, np.subtract(origin, distances), np.add(origin, distances))
        values = moved.view(limits.dtype)
        values[under], values[over] = least, most
        if self.is_time:
            values[missing] = limits.min
        return values.view(self.dtype)[()]

    def from_lengths(self, lengths: Any) -> Any:
        """Differences of offsets in the caller's terms: as they are, or for times as durations.

        Durations are in `FINE_TICK`, unless the axis's own is finer, or they would overflow in it.
        """
        if not self.is_time:
            return lengths
        longest = np.max(lengths, where=np.isfinite(lengths), initial=0)
        second = np.timedelta64(1, "s")  # numpy cannot divide a day by its finest units
        factor = (self.tick / second) / (FINE_TICK / second)
        if factor > 1 and longest < MOST_SAFE_TICKS / factor:
            return Axis(FINE_TICK.dtype).from_offsets(lengths * (self.tick / FINE_TICK))
        return Axis(self.tick.dtype).from_offsets(lengths)


def as_numbers(values: Any, unit: str | None) -> np.ndarray:
    """Values in any container and of any shape, as plain numbers of `unit`, or NaN if missing."""
    if is_plain(values):
        return np.asarray(values)
    return as_filled_array(magnitudes(in_memory(values), unit))


def as_probabilities(values: Any) -> Floats:
    """Probabilities in any container, as float64. A quantity of 50% is 0.5."""
    return as_numbers(values, DIMENSIONLESS).astype(float, copy=False)


def _is_container(item: Any) -> bool:
    return not isinstance(item, str) and type_has(item, "__len__")


def outside_bounds(offsets: Floats, low: float, high: float, *dtypes: Any) -> np.ndarray:
    """Whether each offset is outside [low, high], and is not a bound as one of `dtypes` stores it.

    For example, 0.3 in float32 is 0.30000001, which must still count as on the bound 0.3.
    """
    float_types = [dtype for dtype in map(np.dtype, dtypes) if standard_dtype(dtype).kind == "f"]
    with np.errstate(over="ignore"):
        stored_bounds = [np.array([low, high]).astype(dtype).astype(float) for dtype in float_types]
    return ((offsets < low) | (offsets > high)) & ~np.isin(offsets, stored_bounds)


def integer_edges(low: float, high: float) -> tuple[float, float]:
    """The edges around the integers of a closed interval, as each k stands for [k, k + 1)."""
    return np.ceil(low), np.floor(high) + 1


def _subtract(values: np.ndarray, origin: Any) -> Floats:
    """values - origin as float64, without overflow. It is exact wherever float64 can hold it."""
    if values.dtype.kind == "O":
        return np.array(values - origin, dtype=float)
    # Each half of 32 bits is exact in float64, so only their sum rounds.
    origin_upper, origin_lower = np.asarray([origin >> 32, origin & 2**32 - 1], float)
    if values.dtype.kind == "f":
        return values.astype(float) - origin_upper * 2**32 - origin_lower
    wide = values if values.dtype.itemsize == 8 else values.astype(np.int64)
    upper = (wide >> wide.dtype.type(32)).astype(float) - origin_upper
    lower = (wide & wide.dtype.type(2**32 - 1)).astype(float) - origin_lower
    return upper * 2**32 + lower
