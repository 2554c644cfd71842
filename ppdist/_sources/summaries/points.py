"""The caller's quantiles, checked and in order. A **point** is a probability with its value."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input import read_column, read_multiplicities, read_sample, resolve_axis
from ppdist._data.input.axis import Axis, integer_edges
from ppdist._data.input.column import Column
from ppdist._data.input.options import Options
from ppdist._data.input.sample import LARGEST_VALUE
from ppdist._typing import Floats

from .binned import read_size
from .knots import NARROWEST_GAP, differences

# Probabilities that differ by less than this share are one, as are 0.3 and 0.1 + 0.2.
SAME_PROBABILITY = 1e-13
# The least probability other than 0. A tail beyond a smaller one would underflow.
LEAST_PROBABILITY = 1e-100
# Rounding is undone only if no value is further from zero than this many steps. Beyond that,
# float64 has under 500 places within a step.
MOST_STEPS_FROM_ZERO = 2.0**43


class Points(NamedTuple):
    """Probabilities from 0 to 1, and their values as offsets. The two outer values are the limits.

    On the integers, k stands for the interval [k, k + 1), and so its value is k + 1/2.
    """

    probabilities: Floats
    values: Floats
    axis: Axis
    given: int  # how many different points the caller passed
    extrapolated: tuple[float, float]  # the mass below and above those
    step: float  # what the values were rounded to, or 0
    sample_size: float | None  # the number of values that they are the quantiles of, if known


def read_points(probabilities: Any, values: Any, sample_size: Any, options: Options) -> Points:
    """The checked points. Of the options, `bounds`, `resolution` and `discrete` apply."""
    if sample_size is not None:
        sample_size = read_size(sample_size, "leave it out if the quantiles are exact")
    levels = read_multiplicities(probabilities, "probabilities")
    column = read_column(values, "values")
    levels, given = _in_order(levels, column)
    axis = replace(_axis_of(given, bool(options.discrete)), unit=column.unit)
    offsets = axis.to_offsets(given) + 0.0
    step = _step_of(offsets, axis, options)

    low, high = _limits(levels, offsets, given, axis, options)
    if axis.discrete:
        low, high = integer_edges(low, high)
        offsets += 0.5
    elif offsets[0] == offsets[-1] and not step:
        low = high = offsets[0].clip(low, high)
    offsets, inner = offsets.clip(low, high), (levels > 0) & (levels < 1)
    on_limits = not inner.all() or (not step and low < high and np.isin(offsets, (low, high)).any())
    if levels.size == 2 and on_limits:
        raise ValueError(
            f"of the two quantiles, {given[0]} and {given[1]}, one lies on a bound, so they show "
            "no shape; pass a third. Zero is a bound of values that are never negative, unless you "
            "pass bounds=(-np.inf, None)"
        )
    below = levels[0] * (offsets[0] - step / 2 > low)
    above = (1 - levels[-1]) * (offsets[-1] + step / 2 < high)
    return Points(
        np.concatenate([[0], levels[inner], [1]]),
        np.concatenate([[low], offsets[inner], [high]]),
        axis,
        levels.size,
        (float(below), float(above)),
        step,
        sample_size,
    )


def _in_order(levels: Floats, column: Column) -> tuple[Floats, np.ndarray]:
    """At least two different probabilities, rising, and their finite values, which never fall."""
    _check_levels(levels)
    missing = np.zeros(column.values.size, bool) if column.absent is None else column.absent.copy()
    missing[~missing] = np.isnan(column.values)
    if levels.size != missing.size:
        raise ValueError(
            f"probabilities has {levels.size} entries and values {missing.size}; "
            "pass one value for each probability"
        )
    if missing.any():
        raise ValueError(
            f"values has NaN or a missing value, for probability {levels[missing.argmax()]:g}; "
            "drop it together with its probability"
        )
    order = np.lexsort((column.values, levels))
    levels, given = levels[order], column.values[order]
    levels, given = _without_infinite_ends(*_without_repeats(levels, given))
    if levels.size < 2:
        raise ValueError(
            f"there are {levels.size} different quantiles with a finite value, which show no "
            "spread; pass at least two"
        )
    _check_order(levels, given)
    return levels, given


def _axis_of(values: np.ndarray, discrete: bool) -> Axis:
    sample = read_sample(values)
    fractions = values[values != np.floor(values)] if values.dtype.kind == "f" else values[:0]
    if discrete and fractions.size:
        raise ValueError(
            f"discrete=True needs whole numbers, but values has {fractions[0]}; round them, "
            'take a sample\'s with np.quantile(..., method="inverted_cdf"), or leave discrete out'
        )
    return resolve_axis(sample.axis, discrete, sample.low, sample.high, None)


def _step_of(offsets: Floats, axis: Axis, options: Options) -> float:
    """The step of rounding, which is 1 on the integers. It is 0 if too small to matter."""
    step, largest = options.step_on(axis), np.abs(offsets).max()
    if not axis.discrete:
        return step if step > max(largest / MOST_STEPS_FROM_ZERO, NARROWEST_GAP) else 0.0
    if step:
        raise ValueError(
            f"resolution={options.resolution!r} is for a continuous fit; pass it or discrete=True"
        )
    if largest > MOST_STEPS_FROM_ZERO:
        raise ValueError(
            f"values reaches {largest:g}, but discrete=True takes quantiles up to 2**43 in size; "
            "leave it out, or subtract a constant"
        )
    return 1.0


def _check_levels(levels: Floats) -> None:
    if np.isnan(levels).any():
        raise ValueError(
            f"probabilities has NaN or a missing value at index {np.isnan(levels).argmax()}; "
            "drop it together with its value"
        )
    outside = (levels < 0) | (levels > 1)
    if outside.any():
        remedy = "pass the probabilities first, and then the values"
        if levels.min() >= 0 and levels.max() <= 100:
            remedy = f"if these are percentages, divide them by 100, and otherwise {remedy}"
        raise ValueError(
            f"probabilities has {levels[outside][0]:g}, but they must be from 0 to 1; {remedy}"
        )
    if (tiny := levels[(levels > 0) & (levels < LEAST_PROBABILITY)]).size:
        raise ValueError(
            f"probabilities has {tiny[0]:g}, below the limit of {LEAST_PROBABILITY:g}; "
            "drop it, or pass 0 to make its value a bound"
        )


def _without_repeats(levels: Floats, values: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The points with each probability once. They are sorted by probability, and then by value.

    A point may be given twice, as the median is by two tables of intervals. Of several values at 0
    or at 1, as in a sieve curve, the innermost is the bound.
    """
    first = max(int(levels.searchsorted(0, "right")) - 1, 0)
    stop = int(levels.searchsorted(1)) + 1
    levels, values = levels[first:stop], values[first:stop]
    repeats = differences(levels) <= SAME_PROBABILITY * levels[1:]
    repeats &= levels[1:] < 1  # a bound is not the quantile just inside it
    clashes = np.flatnonzero(repeats & (values[1:] != values[:-1]))
    if clashes.size:
        first = clashes[0]
        raise ValueError(
            f"probabilities repeats {levels[first]:g}, with the values {values[first]} and "
            f"{values[first + 1]}; pass one value for each probability"
        )
    kept = np.append(True, ~repeats)[: levels.size]
    return levels[kept], values[kept]


def _without_infinite_ends(levels: Floats, values: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Infinity at a probability of 0 or 1, as from scipy's `ppf`, only says there is no bound."""
    if values.dtype.kind != "f":
        return levels, values
    kept = ~(((levels == 0) & (values == -np.inf)) | ((levels == 1) & (values == np.inf)))
    huge = np.flatnonzero(kept & (np.abs(values) > np.longdouble(LARGEST_VALUE)))
    if huge.size:
        raise ValueError(
            f"values has {values[huge[0]]} for probability {levels[huge[0]]:g}, but a quantile "
            f"must be finite, and within {LARGEST_VALUE:g}; drop that point, or rescale the values"
        )
    return levels[kept], values[kept]


def _check_order(levels: Floats, values: np.ndarray) -> None:
    falls = np.flatnonzero(values[1:] < values[:-1])
    if not falls.size:
        return
    first = falls[0]
    remedy = "if they were estimated one by one, sort the values, as with np.sort"
    if not (values[1:] > values[:-1]).any():
        remedy = "if these are probabilities of exceedance, pass 1 - probabilities"
    raise ValueError(
        f"the quantiles cross: values has {values[first]} for probability {levels[first]:g}, but "
        f"{values[first + 1]} for {levels[first + 1]:g}, and they must not decrease; {remedy}"
    )


def _limits(
    levels: Floats, offsets: Floats, values: np.ndarray, axis: Axis, options: Options
) -> tuple[float, float]:
    """The values at probabilities 0 and 1, or else the caller's bounds, or else zero below."""
    low, high = options.limits_on(axis, offsets[0])
    # In float32, a value on the bound 0.3 is above 0.3.
    rounding = np.abs(np.spacing(values)) / 2 if values.dtype.kind == "f" else 0
    outside = np.flatnonzero((offsets + rounding < low) | (offsets - rounding > high))
    if outside.size:
        raise ValueError(
            f"values has {values[outside[0]]}, outside bounds={options.bounds!r}; "
            "widen the bounds, or mend that quantile"
        )
    first, last = offsets[[0, -1]].clip(low, high)
    return first if levels[0] == 0 else low, last if levels[-1] == 1 else high
