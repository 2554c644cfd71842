"""A histogram's counts and edges, checked, as sums in bins on an axis."""

import numbers
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input import read_column, read_multiplicities, read_sample, resolve_axis
from ppdist._data.input.axis import EXACT_INTEGERS, Axis, integer_edges
from ppdist._data.input.options import Options
from ppdist._typing import Floats

from .bins import Bins

# A bound becomes an open-ended bin's edge if that makes it at most this many times as wide as its
# neighbour.
CLOSING_WIDTHS = 3

# Counts look like densities if their area is this near to one, as it is even in float32.
UNIT_AREA = 1e-6
# Counts made from shares and `sample_size` are rounded if all are this near to whole numbers.
WHOLE_COUNT = 1e-9
# In a discrete fit, an edge is a whole number if it is within this many units in the last place of
# the largest edge. Computing even edges as low + i * width leaves an error of one or two.
EDGE_ULPS = 4
# That distance is never more than this, however large the edges are.
MOST_EDGE_ROUNDING = 0.01


class Binned(NamedTuple):
    """A sample in k adjoining bins.

    The k + 1 `edges` are offsets that never fall. The outer two may be infinite, and two equal ones
    hold an atom. On the integers, a bin stops short of its upper edge. `sums` has a column for each
    bin, and the rows of a `Tally`.
    """

    edges: Floats
    sums: Floats
    axis: Axis


def check_bins(bins: Bins, sample_size: Any, options: Options) -> Binned:
    """The bins within the caller's bounds. It raises an error if they are no histogram."""
    counts, column = read_multiplicities(bins.counts, "counts"), read_column(bins.edges, "edges")
    edges = column.values
    _check_edges(counts, edges)
    finite = read_sample(edges[np.isfinite(edges)])
    if finite.size == 0:
        raise ValueError("edges has no finite value; pass at least two")
    axis = resolve_axis(finite.axis, bool(options.discrete), finite.low, finite.high, None)
    axis = replace(axis, unit=column.unit)
    offsets = axis.to_offsets(edges) + 0.0
    _check_counts(counts, edges)
    sums = _sums(counts, bins.variances, np.diff(offsets), sample_size)

    # Bins that reach past the bounds of a period are wrapped, and so must not be cut off.
    low, high = (-np.inf, np.inf) if options.periodic else options.bounds_on(axis)
    if axis.discrete:
        offsets = _snapped_to_integers(offsets, edges.dtype)
        if bins.filed_below is not None:
            offsets = _as_filed(offsets, bins.filed_below, counts)
    # An open-ended bin that starts on a bound can hold that one value only.
    if offsets[0] == -np.inf and offsets[1] == low and sums[0, 0]:
        offsets[0] = low
    if offsets[-1] == np.inf and offsets[-2] == high and sums[0, -1] and not axis.discrete:
        offsets[-1] = high
    points = (offsets[1:] == offsets[:-1]) & (offsets[1:] >= low) & (offsets[1:] <= high)
    if axis.discrete:
        offsets = _around_integers(offsets, points & (sums[0] > 0), bins.last_is_closed)
        low, high = integer_edges(low, high)
    offsets = within_bounds(offsets, low, high)

    stranded = (offsets[1:] <= offsets[:-1]) & (sums[0] > 0) & (axis.discrete | ~points)
    if stranded.any():
        first = stranded.argmax()
        raise ValueError(
            f"the bin from {edges[first]} to {edges[first + 1]} has a count, but holds no "
            f"{'integer' if axis.discrete else 'value'} within bounds={options.bounds!r}; "
            "widen the bounds or mend the edges"
        )
    return Binned(offsets, sums, axis)


def _snapped_to_integers(edges: Floats, given_as: np.dtype) -> Floats:
    """The edges, with those that only rounding keeps from a whole number set to it."""
    precision = np.finfo(given_as if given_as == np.float32 else float).eps
    largest = np.abs(edges[np.isfinite(edges)]).max()
    tolerance = min(EDGE_ULPS * precision * largest, MOST_EDGE_ROUNDING)
    whole = np.rint(edges)
    return np.where(np.isclose(edges, whole, rtol=0, atol=tolerance), whole, edges)


def _as_filed(edges: Floats, filed_below: np.ndarray, counts: Floats) -> Floats:
    """The edges, with each whole one moved past its integer if that is filed in the bin below.

    They stay if that would leave a count without an integer, as when bins were set and not filled.
    """
    moved = np.where(filed_below & (edges == np.rint(edges)), edges + 0.5, edges)
    return edges if counts[np.ceil(moved[1:]) <= np.ceil(moved[:-1])].any() else moved


def _around_integers(edges: Floats, points: np.ndarray, last_is_closed: bool) -> Floats:
    """Whole edges with the same integers between them, where each k stands for [k, k + 1).

    `points` marks the bins with equal edges, each of which takes its integer from the next bin.
    """
    whole = np.ceil(edges)
    if last_is_closed and (edges != whole).any():  # as in np.histogram
        whole[-1] = np.floor(edges[-1]) + 1
    whole[1:][points] = np.floor(edges[1:][points]) + 1
    return np.maximum.accumulate(whole)


def within_bounds(edges: Floats, low: float, high: float) -> Floats:
    """The edges, clipped. A near bound ends an open bin, and a distant one only cuts its tail."""
    clipped = edges.clip(low, high)
    widths = np.diff(clipped)
    for end, inner in ((0, 1), (-1, -2)) if np.isfinite(edges).sum() > 1 else ():
        if np.isinf(edges[end]) and widths[end] > CLOSING_WIDTHS * widths[inner] > 0:
            clipped[end] = edges[end]
    return clipped


def _check_edges(counts: Floats, edges: np.ndarray) -> None:
    if edges.size != counts.size + 1:
        swapped = " (they seem to be swapped)" * (counts.size == edges.size + 1)
        cumulative = (
            ". For cumulative counts below each edge, pass np.diff(counts, prepend=0), and put "
            "the lowest possible value in front of the edges"
        ) * bool(counts.size == edges.size and (counts[1:] >= counts[:-1]).all())
        raise ValueError(
            f"counts has {counts.size} entries and edges {edges.size}{swapped}; pass counts and "
            f"then one more edge, as np.histogram returns them{cumulative}"
        )
    rising = (edges[1:] > edges[:-1]) | ((edges[1:] == edges[:-1]) & np.isfinite(edges[1:]))
    if not rising.all():
        first = rising.argmin()
        raise ValueError(
            f"edges has {edges[first]} and then {edges[first + 1]}; they must increase"
        )


def _check_counts(counts: Floats, edges: np.ndarray) -> None:
    valid = (counts >= 0) & (counts < np.inf)
    if not valid.all():
        first = valid.argmin()
        remedy = "pass finite counts"
        if counts[first] < 0:
            remedy = (
                "no distribution has a negative bin, so join it to its neighbours or set it to 0"
            )
        raise ValueError(
            f"counts has {counts[first]} at index {first}, in the bin from {edges[first]} to "
            f"{edges[first + 1]}; {remedy}"
        )
    if not counts.any():
        raise ValueError("counts is empty or all zero: there are no values to fit")


def _sums(counts: Floats, variances: Floats | None, widths: Floats, sample_size: Any) -> Floats:
    """The rows of a tally, with a size from `sample_size`, the variances or the counts."""
    area = counts @ np.where(np.isfinite(widths), widths, 0)
    fractions = counts[counts != np.rint(counts)]
    densities = fractions.size and abs(area - 1) < UNIT_AREA < abs(counts.sum() - 1)
    if sample_size is not None:
        if densities and np.ptp(widths) > UNIT_AREA * widths.min():
            raise ValueError(
                "counts look like densities, as their area is one, and the bins are uneven; "
                "pass each bin's share, which is counts * np.diff(edges), or "
                "counts / counts.sum() if they are rates"
            )
        return _of_size(counts, sample_size)[None]
    # A histogram whose bins were set, and not filled, gives its values as their variances.
    if variances is not None and not np.array_equal(variances, counts):
        return _weighted(counts, variances)
    if fractions.size:
        guess = "densities" if densities else "densities, shares, rates or weights"
        raise ValueError(
            f"counts has {fractions[0]}, so these look like {guess}, which do not say how many "
            "values there were; pass that number as sample_size=, or pass the number in each bin"
        )
    if counts.max() > EXACT_INTEGERS:
        raise ValueError(
            f"counts has {counts.max()} at index {counts.argmax()}; pass counts from 0 to 2**53, "
            "or the number of values as sample_size="
        )
    return counts[None]


def _of_size(shares: Floats, sample_size: Any) -> Floats:
    """Counts in these proportions that add up to `sample_size`."""
    size = read_size(sample_size, "for rates, that is their sum times the length of their window")
    shares = shares / shares.max()
    counts = shares * (size / shares.sum())
    whole = np.rint(counts)
    return whole if np.allclose(counts, whole, rtol=WHOLE_COUNT, atol=WHOLE_COUNT) else counts


def read_size(sample_size: Any, remedy: str) -> float:
    """The option `sample_size` as a float, or an error that ends with this remedy."""
    number = isinstance(sample_size, numbers.Real) and not isinstance(sample_size, bool)
    if not (number and 1 <= sample_size <= EXACT_INTEGERS):
        raise ValueError(
            f"sample_size={sample_size!r} must be the number of values, from 1 to 2**53; {remedy}"
        )
    return float(sample_size)


def _weighted(masses: Floats, variances: Floats) -> Floats:
    """The rows of a weighted tally. A bin counts as its mass squared over its variance (Kish)."""
    filled = masses > 0
    valid = ~filled | ((variances > 0) & (variances < np.inf))
    if not valid.all():
        first = valid.argmin()
        raise ValueError(
            f"the histogram has a bin of {masses[first]} with a variance of {variances[first]}, "
            "which does not say how many values it holds; pass their number as sample_size="
        )
    masses, variances = masses / masses.max(), variances * filled / masses.max() / masses.max()
    counts = np.divide(masses**2, variances, out=np.zeros(masses.size), where=filled)
    # Negative weights can leave less, but a bin that is not empty holds a value.
    return np.array([np.maximum(counts, filled), masses, variances])
