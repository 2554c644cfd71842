"""A column with its counts and weights, checked, and readable in blocks without a full copy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Floats
from .axis import EXACT_INTEGERS, FLOAT, Axis
from .column import Column, read_column

# Small enough to stay in cache while it is converted and counted.
BLOCK = 1 << 16
# Leaves room for tails and differences before float64 overflows.
LARGEST_VALUE = 1e304


@dataclass(frozen=True, eq=False)
class Sample:
    """The values, what is known of their range, and their counts and weights if they have any.

    `values` may still hold NaN or NaT, which `block` drops. With counts or weights it holds none.
    """

    values: np.ndarray  # the caller's own array, where possible
    axis: Axis
    size: int  # the number of values that are not missing
    low: float  # as offsets
    high: float
    counts: Floats | None = None
    weights: Floats | None = None
    is_chunk: bool = False  # whether it is only one part of the data to be fitted

    @property
    def n_blocks(self) -> int:
        return -(-self.values.size // BLOCK)

    def block(self, index: int) -> Floats:
        """One block's values as offsets, laid out in memory as the kernels need them."""
        values = self.values[index * BLOCK : (index + 1) * BLOCK]
        if self.size < self.values.size:
            values = values[~np.isnan(values)]
        offsets = self.axis.to_offsets(values)
        return offsets if offsets.flags.c_contiguous and offsets.flags.aligned else offsets.copy()

    def offsets(self) -> Floats:
        return np.concatenate([self.block(index) for index in range(self.n_blocks)])

    def first_fraction(self) -> float | None:
        """The first value that is not a whole number, if there is one."""
        for block in _blocks(self.values) if self.values.dtype.kind == "f" else ():
            fractions = block[block > np.floor(block)]
            if fractions.size:
                return float(fractions[0])
        return None

    def require_values(self) -> None:
        if self.size == 0:
            raise ValueError(
                "data is empty, or all its values are missing or have a count or weight of zero; "
                "pass at least one value"
            )

    def on_axis_for(self, discrete: bool | None) -> "Sample":
        """The sample on the fit's axis, which `discrete` may make other than the data's own."""
        self.require_values()
        fraction = self.first_fraction() if discrete else None
        axis = resolve_axis(self.axis, discrete, self.low, self.high, fraction)
        shift = self.axis.origin - axis.origin
        return replace(self, axis=axis, low=self.low + shift, high=self.high + shift)

    def require_within(self, low: float, high: float, bounds: Any) -> None:
        """Refuse values outside two offsets. `bounds` is how the caller wrote those."""
        if low <= self.low and self.high <= high:
            return
        if self.values.dtype.kind == "f":  # in float32, a value on the bound 0.3 is above 0.3
            largest = float(np.finfo(self.values.dtype).max)
            as_stored = np.clip([low, high], -largest, largest).astype(self.values.dtype).tolist()
            low, high = min(low, as_stored[0]), max(high, as_stored[1])
            if low <= self.low and self.high <= high:
                return

        def outside(values: np.ndarray) -> np.ndarray:
            offsets = self.axis.to_offsets(values)
            return (offsets < low) | (offsets > high)

        count, first = _find(self.values, outside)
        raise ValueError(
            f"data has {count} values outside bounds={bounds!r} (the first is "
            f"{self.values[first]}); widen the bounds, or drop those values"
        )


def read_sample(
    data: Any, counts: Any = None, weights: Any = None, nan_policy: str = "raise"
) -> Sample:
    """The caller's column, checked. An empty one is no error here, as it may be one chunk."""
    if not isinstance(nan_policy, str) or nan_policy not in ("raise", "omit"):
        raise ValueError(f'nan_policy={nan_policy!r} is unknown; pass "raise" or "omit"')
    column = read_column(data, "data")
    values = column.values
    low, high, gaps = _scan(values)
    if nan_policy == "raise" and (gaps or column.null is not None):
        raise _missing_values(column, gaps)

    if counts is not None or weights is not None:
        keep = ~np.isnan(values)
        counts = _aligned(counts, "counts", column, keep)
        weights = _aligned(weights, "weights", column, keep)
        values, gaps = values[keep], 0
        keep = np.all([given > 0 for given in (counts, weights) if given is not None], axis=0)
        values = values[keep]
        counts, weights = (None if given is None else given[keep] for given in (counts, weights))
        low, high, _ = _scan(values)

    size = values.size - gaps
    if size == 0:
        return Sample(values[:0], Axis(), 0, np.inf, -np.inf)
    if values.dtype.kind == "f":
        _require_finite(values, low, high)
        axis = Axis()
    else:
        ticks = [
            int(end.astype(np.int64) if end.dtype.kind in "Mm" else end) for end in (low, high)
        ]
        axis = Axis.spanning(values.dtype.newbyteorder("="), *ticks)
        if ticks[1] - ticks[0] >= EXACT_INTEGERS:  # not all can be exact, so let the bulk be
            central = _central_tick(values, size)
            axis = replace(axis, origin=Axis.spanning(axis.dtype, central, central).origin)
    low, high = axis.to_offsets(np.array([low, high])).tolist()
    return Sample(values, replace(axis, unit=column.unit), size, low, high, counts, weights)


def resolve_axis(
    axis: Axis, discrete: bool | None, low: float, high: float, fraction: float | None
) -> Axis:
    """The fit's axis, given the data's own, their range as offsets and their first fraction."""
    if axis.is_time:
        if discrete:
            raise ValueError("discrete=True does not take times; pass data.astype('int64')")
        return axis
    if not (axis.discrete if discrete is None else discrete):
        return replace(axis, dtype=FLOAT)
    if fraction is not None:
        raise ValueError(
            f"discrete=True needs whole numbers, but data has {fraction!r}; "
            "round the data, or leave discrete unset"
        )
    first, last = axis.origin + int(low), axis.origin + int(high)
    result = Axis.spanning(np.dtype(np.int64), first, last)
    if last - result.origin >= EXACT_INTEGERS or first < -(2**63) or last >= 2**64:
        raise ValueError(
            f"data runs from {first} to {last}, but a discrete fit holds 64-bit integers that "
            "span less than 2**53; pass discrete=False"
        )
    return replace(result, unit=axis.unit)


def read_multiplicities(given: Any, name: str) -> Floats:
    """Counts or weights as floats, with NaN for the missing ones."""
    column = read_column(given, name)
    if column.values.dtype.kind in "Mm":
        raise TypeError(f"{name} has type {column.values.dtype}; convert it to numbers")
    if column.absent is None:
        return column.values.astype(float)
    numbers = np.full(column.absent.size, np.nan)
    numbers[~column.absent] = column.values
    return numbers


def _aligned(given: Any, name: str, column: Column, keep: np.ndarray) -> Floats | None:
    """The counts or weights of the values to keep. Those of missing values go unchecked."""
    if given is None:
        return None
    numbers = read_multiplicities(given, name)
    length = column.values.size if column.absent is None else column.absent.size
    if numbers.size != length:
        raise ValueError(f"{name} has {numbers.size} entries and data {length}; pass one for each")
    rows = (np.arange(length) if column.absent is None else np.flatnonzero(~column.absent))[keep]
    numbers = numbers[rows]
    valid = np.isfinite(numbers) & (numbers >= 0)
    rule = "finite and not negative"
    if name == "counts":
        valid &= (numbers == np.floor(numbers)) & (numbers <= EXACT_INTEGERS)
        rule = "whole numbers from 0 to 2**53 (use weights= for fractions)"
    if not valid.all():
        first = valid.argmin()
        raise ValueError(f"{name} has {numbers[first]} at index {rows[first]}; they must be {rule}")
    return numbers


def _blocks(values: np.ndarray) -> Iterator[np.ndarray]:
    return (values[start : start + BLOCK] for start in range(0, values.size, BLOCK))


def _scan(values: np.ndarray) -> tuple[Any, Any, int]:
    """The least and the greatest value, and the number of NaN or NaT."""
    ends, gaps = [], 0
    for block in _blocks(values):
        low = block.min()
        if low != low:
            present = block[~np.isnan(block)]
            gaps += block.size - present.size
            ends += [present.min(), present.max()] if present.size else []
        else:
            ends += [low, block.max()]
    return min(ends, default=None), max(ends, default=None), gaps


def _central_tick(values: np.ndarray, size: int) -> int:
    """The value nearest to the mean, found without a copy and whatever the order."""

    def ticks() -> Iterator[np.ndarray]:
        for block in _blocks(values):
            if (present := block[~np.isnan(block)]).size:
                yield present.astype(np.int64) if block.dtype.kind in "Mm" else present

    # Only the upper 32 bits are added, so that the sum cannot overflow.
    mean = sum(int((block // 2**32).sum()) for block in ticks()) * 2**32 / size

    def nearest(block: np.ndarray) -> tuple[float, int]:
        distances = np.abs(block - mean)
        return distances.min(), int(block[distances == distances.min()].min())

    return min(map(nearest, ticks()))[1]


def _find(values: np.ndarray, test: Callable[[np.ndarray], np.ndarray]) -> tuple[int, int]:
    """How many values pass a test, and the index of the first."""
    count, first = 0, 0
    for index, block in enumerate(_blocks(values)):
        hits = test(block)
        if count == 0:
            first = index * BLOCK + int(hits.argmax())
        count += int(hits.sum())
    return count, first


def _missing_values(column: Column, gaps: int) -> ValueError:
    count, rows = gaps, []
    if gaps:
        first = _find(column.values, np.isnan)[1]
        rows.append(first if column.absent is None else np.flatnonzero(~column.absent)[first])
    if column.null is not None:
        count += int(column.null.sum())
        rows.append(column.null.argmax())
    return ValueError(
        f"data has {count} NaN or missing values (first at index {min(rows)}); "
        'pass nan_policy="omit" to drop them'
    )


def _require_finite(values: np.ndarray, low: Any, high: Any) -> None:
    if np.isinf(low) or np.isinf(high):
        count, first = _find(values, np.isinf)
        raise ValueError(
            f"data has {count} infinite values (the first is {values[first]}); "
            "drop them, as with data[np.isfinite(data)]"
        )
    if max(-low, high) > np.longdouble(LARGEST_VALUE):
        raise ValueError(
            f"data runs from {low} to {high}, beyond the limit of {LARGEST_VALUE:g}; "
            "rescale it, or drop the values that stand for infinity"
        )
