"""Subtotals: tallies of chunks, which can be added up in any order and then fitted.

Chunks may differ in dtype and in the origin of their offsets, so each tally carries its own axis,
and two are moved to a common axis before they are added. The order can matter a little once a sum
is so large that its buckets are joined, which `bounded` does to limit its size.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ppdist._data.input import Sample, read_sample, resolve_axis
from ppdist._data.input.axis import EXACT_INTEGERS, FLOAT, Axis, outside_bounds
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally, bounded, combined, count_finely
from ppdist._fitting.common_step import combined_on_step
from ppdist._fitting.estimate import Estimate
from ppdist._fitting.estimate.validity import LARGEST_SAMPLE
from ppdist._fitting.methods import method_for
from ppdist._fitting.pipeline import fit_tally


@dataclass(frozen=True, eq=False)
class Subtotal:
    """The tally of some chunks, in offsets on `axis`."""

    tally: Tally
    axis: Axis
    kind: str  # numpy's `dtype.kind` of the chunks, or of the axis if they differ
    fraction: float | None  # a value that is not whole, for errors to quote; None if all are whole


def subtotal_of(
    chunk: Any,
    counts: Any,
    weights: Any,
    nan_policy: str,
    wrap: Callable[[Sample], Sample] | None = None,
    unit: str | None = None,
) -> Subtotal | None:
    """One chunk's subtotal, or None if it has no values. `wrap` is for periodic data.

    Quantities are converted to `unit`, if one is given.
    """
    sample = read_sample(chunk, counts, weights, nan_policy, unit=unit)
    if sample.size == 0:
        return None
    # A chunk is always wrapped, whereas a whole sample that spans about one period is not.
    sample = wrap(replace(sample, is_chunk=True)) if wrap else sample
    tally = bounded(count_finely(sample))
    return Subtotal(tally, sample.axis, sample.values.dtype.kind, sample.first_fraction())


def merged(*subtotals: Subtotal | None) -> Subtotal | None:
    """The sum of those that are not None, or None if all are."""
    total = None
    for subtotal in filter(None, subtotals):
        total = subtotal if total is None else _add(total, subtotal)
    return total


def fit_subtotal(subtotal: Subtotal | None, options: Options) -> Estimate:
    """Check the subtotal against the options and the bounds, and fit it."""
    if subtotal is None:
        raise ValueError("data is empty: there are no values to fit; add some first")
    if options.start == "samples":
        raise ValueError('start="samples" needs the values themselves; fit them in memory')
    tally = subtotal.tally
    ends = tally.lows[0], tally.highs[-1]
    axis = resolve_axis(subtotal.axis, options.discrete, *ends, subtotal.fraction)
    tally = _moved(subtotal, axis)
    if not options.periodic:
        tally = _within_bounds(tally, axis, options)
    tally = method_for(options).thin(tally, axis.discrete)
    return fit_tally(tally, Source(axis, "values", subtotal.kind), options)


def _within_bounds(tally: Tally, axis: Axis, options: Options) -> Tally:
    """The tally, with values that pass a bound only by a narrow float's rounding moved onto it."""
    low, high = options.bounds_on(axis)
    if low <= tally.lows[0] and tally.highs[-1] <= high:
        return tally
    # A subtotal does not keep its chunks' types, so floats may have been of either.
    narrow = (np.float32, np.float16) if axis.dtype == FLOAT else ()
    ends = np.array([tally.lows, tally.highs])
    outside = outside_bounds(ends, low, high, *narrow)
    if outside.any():
        count, example = tally.counts[outside.any(axis=0)].sum(), ends[outside][0]
        raise ValueError(
            f"data has up to {count:.0f} values outside bounds={options.bounds!r} (such as "
            f"{axis.from_offsets(example)}); widen the bounds, or drop those values"
        )
    return tally.moved_to(*ends.clip(low, high))


def _add(first: Subtotal, second: Subtotal) -> Subtotal:
    if first.tally.total_count + second.tally.total_count > LARGEST_SAMPLE:
        raise ValueError(
            f"together these are over {LARGEST_SAMPLE:.2g} values, which is more than a fit can "
            "hold; check that no sketch is merged more than once"
        )
    unit = second.axis.unit if first.axis.unit is None else first.axis.unit
    axis = replace(_common_axis(first, second), unit=unit)
    fraction = second.fraction if first.fraction is None else first.fraction
    tallies = _moved(first, axis), _moved(second, axis)
    tally = combined_on_step(*tallies) if axis.discrete else combined(*tallies, fraction is None)
    kind = first.kind if first.kind == second.kind else axis.dtype.kind
    return Subtotal(tally, axis, kind, fraction)


def require_compatible(first: Axis, second: Axis) -> None:
    """Refuse to add times to numbers or to times of another type, or values in different units."""
    if (first.is_time or second.is_time) and first.dtype != second.dtype:
        raise TypeError(
            f"{second.dtype} values cannot join {first.dtype} ones; convert them with astype first"
        )
    if None not in (first.unit, second.unit) and first.unit != second.unit:
        raise ValueError(
            f"values in {second.unit!r} cannot join those in {first.unit!r}; "
            "convert them to one unit before they are sketched"
        )


def _common_axis(*subtotals: Subtotal) -> Axis:
    """An axis that holds both subtotals' values. If either is of floats, so is the result."""
    first, second = (subtotal.axis for subtotal in subtotals)
    require_compatible(first, second)
    if FLOAT in (first.dtype, second.dtype):
        return Axis()
    low = min(subtotal.axis.origin + int(subtotal.tally.lows[0]) for subtotal in subtotals)
    high = max(subtotal.axis.origin + int(subtotal.tally.highs[-1]) for subtotal in subtotals)
    axis = Axis.spanning(first.dtype, low, high)
    if high - low < EXACT_INTEGERS:
        return axis
    # No origin makes every offset exact, so the subtotal with more values keeps its own.
    bulk = max(subtotals, key=lambda subtotal: subtotal.tally.total_count)
    return Axis(axis.dtype, bulk.axis.origin)


def _moved(subtotal: Subtotal, axis: Axis) -> Tally:
    """The tally, with its offsets counted from another axis's origin."""
    tally, shift = subtotal.tally, np.float64(subtotal.axis.origin - axis.origin)
    return tally.moved_to(tally.lows + shift, tally.highs + shift) if shift else tally
