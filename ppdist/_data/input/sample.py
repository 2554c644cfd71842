"""A column with its counts and weights, checked, and readable in blocks without a full copy.

`read_sample` takes the caller's arguments. It returns a `Sample` on an axis of the data's own type,
or raises an error that says what is wrong and where. Here *ticks* are plain integers as well as the
integers that times are stored as.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ppdist._typing import Floats

from .axis import EXACT_INTEGERS, FLOAT, Axis, outside_bounds
from .column import Column, read_column
from .rows import BLOCK, Rows, callers_index, read_alongside
from .survey import Census, Survey, survey_of

# Data with |x| above this are refused. It leaves room for tails and differences within float64.
LARGEST_VALUE = 1e304


@dataclass(frozen=True, eq=False)
class Sample:
    """The values, what is known of their range, and their counts and weights if they have any.

    The arrays are the caller's own where possible, in the caller's types. So they may still have
    rows that are not kept: a NaN or NaT, or a count or weight of zero. `block` drops those.
    """

    values: np.ndarray
    axis: Axis
    size: int  # the number of rows that are kept
    low: float  # the least value, as an offset
    high: float  # the greatest
    counts: np.ndarray | None = None
    weights: np.ndarray | None = None
    total: float = 0.0  # the number of observations: the sum of the counts, or else `size`
    heaviest: float = 0.0  # the greatest weight
    census: Census | None = None  # if the survey took one; it is of the values, not their offsets
    is_chunk: bool = False  # whether it is only one part of the data to be fitted
    widened_from: np.dtype | None = None  # the caller's type, if it is one that numpy lacks

    @property
    def rows(self) -> Rows:
        return Rows(self.values, self.counts, self.weights)

    @property
    def n_blocks(self) -> int:
        return self.rows.n_blocks

    def block(self, index: int) -> Rows:
        """One block's kept rows, with offsets in place of values, ready for the kernels."""
        return self.part(slice(index * BLOCK, (index + 1) * BLOCK))

    def part(self, rows: slice) -> Rows:
        """The same for any range of rows."""
        block = self._kept(self.rows.select(rows))
        return Rows(self._as_offsets(block.values), block.counts, block.weights).for_kernels()

    def all_rows(self) -> Rows:
        """What `block` gives for all the blocks, joined in new arrays."""
        values, counts, weights = zip(*map(self.block, range(self.n_blocks)), strict=True)
        return Rows(
            np.concatenate(values),
            None if self.counts is None else np.concatenate(counts),
            None if self.weights is None else np.concatenate(weights),
        )

    def offsets(self) -> Floats:
        return self.all_rows().values

    def _kept(self, block: Rows) -> Rows:
        return block.kept() if self.size < self.values.size else block

    def _as_offsets(self, values: np.ndarray) -> np.ndarray:
        """`Axis.to_offsets`, with short cuts for plain numbers and for ticks that fit in int64.

        Plain numbers keep their type here. `Rows.for_kernels` makes them float64.
        """
        if self.axis.is_time:
            are_ticks = values.dtype == self.axis.dtype
        elif not self.axis.origin:
            return values
        else:
            are_ticks = values.dtype.kind in "iu"
        if not are_ticks or max(-self.low, self.high) > 2.0**62:
            return self.axis.to_offsets(values)
        # Subtracting modulo 2**64 is exact, as the differences fit in int64.
        offsets = values.astype(np.int64).view(np.uint64)
        offsets -= np.uint64(self.axis.origin % 2**64)
        return offsets.view(np.int64).astype(float)

    def first_fraction(self) -> float | None:
        """The first value that is not a whole number, or None. Errors quote it."""
        for block in self.rows.blocks() if self.values.dtype.kind == "f" else ():
            values = self._kept(block).values
            is_fraction = values > np.floor(values)
            if is_fraction.any():
                return float(values[is_fraction.argmax()])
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
        if axis == self.axis:
            return self
        shift = self.axis.origin - axis.origin
        return replace(self, axis=axis, low=self.low + shift, high=self.high + shift)

    def require_within(self, low: float, high: float, bounds: Any) -> None:
        """Refuse values outside the offsets [low, high]. The error quotes the caller's `bounds`."""
        if low <= self.low and self.high <= high:
            return
        # A value that is a bound rounded to the data's own type, such as float32, is not outside.
        dtype = self.values.dtype if self.widened_from is None else self.widened_from
        if not outside_bounds(np.array([self.low, self.high]), low, high, dtype).any():
            return

        def outside(values: np.ndarray) -> np.ndarray:
            return outside_bounds(self.axis.to_offsets(values), low, high, dtype)

        count, first = _find(self.rows, outside)
        raise ValueError(
            f"data has {count} values outside bounds={bounds!r} (the first is "
            f"{self.values[first]}); widen the bounds, or drop those values"
        )


def read_sample(
    data: Any,
    counts: Any = None,
    weights: Any = None,
    nan_policy: str = "raise",
    threads: int = 1,
    unit: str | None = None,
) -> Sample:
    """The caller's column, checked. An empty one is no error here, as it may be one chunk.

    Quantities are converted to `unit`, if one is given.
    """
    require_nan_policy(nan_policy)
    column = read_column(data, "data", unit)
    counts = read_alongside(column, counts, "counts")
    weights = read_alongside(column, weights, "weights")
    rows = Rows(column.values, counts, weights)
    survey = survey_of(rows, column.absent, threads)
    if nan_policy == "raise" and (survey.n_missing or column.null is not None):
        raise _missing_values_error(column, survey.n_missing)
    sample = sample_of(rows, survey, column.unit)
    return (
        sample if column.widened_from is None else replace(sample, widened_from=column.widened_from)
    )


def require_nan_policy(nan_policy: object) -> None:
    if not isinstance(nan_policy, str) or nan_policy not in ("raise", "omit"):
        raise ValueError(f'nan_policy={nan_policy!r} is unknown; pass "raise" or "omit"')


def sample_of(rows: Rows, survey: Survey, unit: str | None) -> Sample:
    """The sample of rows that have been surveyed, on an axis that suits their type and range."""
    values, low, high = rows.values, survey.low, survey.high
    if survey.size == 0:
        return Sample(values[:0], Axis(), 0, np.inf, -np.inf)
    if values.dtype.kind == "f":
        if not -LARGEST_VALUE <= float(low) <= float(high) <= LARGEST_VALUE:
            raise _too_large_error(rows, low, high)
        axis, low, high = Axis(unit=unit), float(low), float(high)
    else:
        ticks = [
            int(end.astype(np.int64) if values.dtype.kind in "Mm" else end) for end in (low, high)
        ]
        axis = Axis.spanning(values.dtype.newbyteorder("="), *ticks)
        if ticks[1] - ticks[0] >= EXACT_INTEGERS:
            # The origin is otherwise 0 or the least value. But no origin makes all these offsets
            # exact, so it is a central value, or 0 if float64 holds that value exactly.
            central = _central_tick(rows, survey.size)
            axis = replace(axis, origin=Axis.spanning(axis.dtype, central, central).origin)
        low, high = axis.to_offsets(np.array([low, high])).tolist()
        axis = Axis(axis.dtype, axis.origin, unit)
    return Sample(
        values,
        axis,
        survey.size,
        low,
        high,
        rows.counts,
        rows.weights,
        survey.total,
        survey.heaviest,
        survey.census,
    )


def resolve_axis(
    axis: Axis, discrete: bool | None, low: float, high: float, fraction: float | None
) -> Axis:
    """The axis of the fit, which the option `discrete` may make other than the data's own `axis`.

    `low` and `high` are the data's range, as offsets. `fraction` is one of their values that is not
    a whole number, or None if all are whole.
    """
    if axis.is_time:
        if discrete:
            raise ValueError("discrete=True does not take times; pass data.astype('int64')")
        return axis
    if not (axis.discrete if discrete is None else discrete):
        return axis if axis.dtype == FLOAT else replace(axis, dtype=FLOAT)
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
    return Axis(result.dtype, result.origin, axis.unit)


def _central_tick(rows: Rows, size: int) -> int:
    """Of the `size` kept values, the one nearest to their unweighted mean, whatever their order."""

    def ticks() -> Iterator[np.ndarray]:
        for block in rows.blocks():
            if (kept := block.kept().values).size:
                yield kept.astype(np.int64) if kept.dtype.kind in "Mm" else kept

    # Only the upper 32 bits are added, so that the sum cannot overflow. The mean is low by up to
    # 2**32.
    mean = sum(int((block // 2**32).sum()) for block in ticks()) * 2**32 / size

    def nearest(block: np.ndarray) -> tuple[float, int]:
        distances = np.abs(block - mean)
        return distances.min(), int(block[distances == distances.min()].min())

    return min(map(nearest, ticks()))[1]


def _find(rows: Rows, test: Callable[[np.ndarray], np.ndarray]) -> tuple[int, int]:
    """How many of the values that are kept pass a test, and the index of the first."""
    count, first = 0, 0
    for index, block in enumerate(rows.blocks()):
        hits = test(block.values) & block.are_kept()
        if count == 0:
            first = index * BLOCK + int(hits.argmax())
        count += int(hits.sum())
    return count, first


def _missing_values_error(column: Column, n_nan: int) -> ValueError:
    count, rows = n_nan, []
    if n_nan:
        rows.append(callers_index(int(np.isnan(column.values).argmax()), column.absent))
    if column.null is not None:
        count += int(column.null.sum())
        rows.append(int(column.null.argmax()))
    return ValueError(
        f"data has {count} NaN or missing values (first at index {min(rows)}); "
        'pass nan_policy="omit" to drop them'
    )


def _too_large_error(rows: Rows, low: Any, high: Any) -> ValueError:
    if np.isinf(low) or np.isinf(high):
        count, first = _find(rows, np.isinf)
        return ValueError(
            f"data has {count} infinite values (the first is {rows.values[first]}); "
            "drop them, as with data[np.isfinite(data)]"
        )
    return ValueError(
        f"data runs from {low} to {high}, beyond the limit of {LARGEST_VALUE:g}; "
        "rescale it, or drop the values that stand for infinity"
    )
