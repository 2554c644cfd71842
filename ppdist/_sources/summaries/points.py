"""The caller's quantiles, checked and in order, and their split into atoms and a curve."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input import read_column, read_multiplicities, read_sample, resolve_axis
from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.sample import LARGEST_VALUE
from ppdist._density import Atoms
from ppdist._typing import Floats

from .parabolas_kernel import NARROWEST_PIECE, differences

FEWEST_POINTS = 3

# Probabilities that differ by less than this share are one, as are 0.3 and 0.1 + 0.2.
SAME_PROBABILITY = 1e-13
# A tail beyond a smaller probability would underflow.
LEAST_PROBABILITY = 1e-100


class Knots(NamedTuple):
    """What the curve must do: put `masses` below, between and above `values`, within its limits.

    The values rise strictly, and lie strictly between the limits. The masses add up to one.
    """

    values: Floats
    masses: Floats
    limits: tuple[float, float]


class Points(NamedTuple):
    """Probabilities from 0 to 1, and their values as offsets. The two outer values are the limits.

    `given` is how many points the caller passed. `extrapolated` is the mass below and above those.
    """

    probabilities: Floats
    values: Floats
    axis: Axis
    given: int
    extrapolated: tuple[float, float]

    def split(self) -> tuple[Atoms, Knots]:
        """The mass between two equal values is an atom, and all the rest is the curve's."""
        masses, tied = differences(self.probabilities), differences(self.values) < NARROWEST_PIECE
        distinct = self.values[np.append(True, ~tied)]
        on_each = np.bincount((~tied).cumsum()[tied], masses[tied], distinct.size).astype(float)
        atoms = Atoms(distinct[on_each > 0], on_each[on_each > 0])
        limits = float(distinct[0]), float(distinct[-1])
        return atoms, Knots(distinct[1:-1], masses[~tied] / masses[~tied].sum(), limits)


def read_points(probabilities: Any, values: Any, options: Options) -> Points:
    levels, column = (
        read_multiplicities(probabilities, "probabilities"),
        read_column(values, "values"),
    )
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
    order = levels.argsort(kind="stable")
    levels, given = levels[order], column.values[order]
    levels, given = _without_infinite_ends(*_without_repeats(levels, given))
    if levels.size < FEWEST_POINTS:
        raise ValueError(
            f"there are {levels.size} different quantiles with a finite value, which show no "
            "shape; pass at least three"
        )
    _check_order(levels, given)

    sample = read_sample(given)
    axis = replace(
        resolve_axis(sample.axis, False, sample.low, sample.high, None), unit=column.unit
    )
    offsets = axis.to_offsets(given) + 0.0
    low, high = _limits(levels, offsets, given, axis, options)
    offsets, inner = offsets.clip(low, high), (levels > 0) & (levels < 1)
    below, above = levels[0] * (offsets[0] > low), (1 - levels[-1]) * (offsets[-1] < high)
    return Points(
        np.concatenate([[0], levels[inner], [1]]),
        np.concatenate([[low], offsets[inner], [high]]),
        axis,
        levels.size,
        (float(below), float(above)),
    )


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
    """A point may be given twice, as the median is by two tables of intervals."""
    repeats = differences(levels) <= SAME_PROBABILITY * levels[1:]
    repeats &= (levels[1:] < 1) | (levels[:-1] == 1)  # a bound is not the quantile just inside it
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
    low, high = options.bounds_on(axis)
    # In float32, a value on the bound 0.3 is above 0.3.
    slack = np.abs(np.spacing(values)) / 2 if values.dtype.kind == "f" else 0
    outside = np.flatnonzero((offsets + slack < low) | (offsets - slack > high))
    if outside.size:
        raise ValueError(
            f"values has {values[outside[0]]}, outside bounds={options.bounds!r}; "
            "widen the bounds, or mend that quantile"
        )
    # A single zero may be a round guess at a signed quantity, so it is no reason for an atom.
    zero = float(-axis.origin)
    never_negative = offsets[0] > zero or offsets[0] == offsets[1] == zero
    if never_negative and options.bounds[0] is None and axis.dtype.kind != "M":
        low = zero
    first, last = offsets[[0, -1]].clip(low, high)
    if first == last:
        return first, last
    return first if levels[0] == 0 else low, last if levels[-1] == 1 else high
