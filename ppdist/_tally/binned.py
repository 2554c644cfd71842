"""A histogram as a tally."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Floats
from .._input import read_column, read_multiplicities, read_sample, resolve_axis
from .._input.axis import EXACT_INTEGERS, integer_edges
from .._input.options import Options
from .._input.source import Source
from .tally import Tally

# A bound closes an open-ended bin if it is within this many widths of the next bin.
CLOSING_WIDTHS = 3


def tally_of_histogram(counts: Any, edges: Any, options: Options) -> tuple[Tally, Source]:
    """The closed bins as a tally, and a source with the counts of the open-ended ones."""
    counts, column = read_multiplicities(counts, "counts"), read_column(edges, "edges")
    edges = column.values
    _check_bins(counts, edges)
    finite = read_sample(edges[np.isfinite(edges)])
    if finite.size == 0:
        raise ValueError("edges has no finite value; pass at least two")
    axis = resolve_axis(finite.axis, bool(options.discrete), finite.low, finite.high, None)
    axis = replace(axis, unit=column.unit)
    offsets = axis.to_offsets(edges)
    _check_counts(counts, np.diff(offsets))

    low, high = options.bounds_on(axis)
    if axis.discrete:
        if (offsets != np.floor(offsets)).any():  # as in np.histogram, the last bin is closed
            offsets = np.append(np.ceil(offsets[:-1]), np.floor(offsets[-1]) + 1)
        low, high = integer_edges(low, high)
    offsets = _within_bounds(offsets, low, high)
    stranded = (offsets[1:] <= offsets[:-1]) & (counts > 0)
    if stranded.any():
        first = stranded.argmax()
        raise ValueError(
            f"the bin from {edges[first]} to {edges[first + 1]} has a count, but holds no "
            f"{'integer' if axis.discrete else 'value'} within bounds={options.bounds!r}; "
            "widen the bounds or mend the edges"
        )

    closed = np.isfinite(offsets[:-1]) & np.isfinite(offsets[1:]) & (offsets[1:] > offsets[:-1])
    if not counts[closed].any():
        raise ValueError("only open-ended bins have counts, which shows no shape; pass bounds=")
    beyond = float(counts[0] * ~closed[0]), float(counts[-1] * ~closed[-1])
    keep = closed & (counts > 0)
    # An open-ended bin starts where the closed ones stop, even if the last of them is empty.
    keep[np.flatnonzero(closed)[[0, -1]][np.greater(beyond, 0)]] = True
    tally = Tally(offsets[:-1], offsets[1:] - axis.discrete, counts[None]).select(keep)
    return tally, Source(axis, "histogram", beyond=beyond)


def _within_bounds(edges: Floats, low: float, high: float) -> Floats:
    """A bound that is close ends an open bin. A distant one only cuts off its tail."""
    clipped = edges.clip(low, high)
    widths = np.diff(clipped)
    for end, inner in ((0, 1), (-1, -2)) if np.isfinite(edges).sum() > 1 else ():
        if np.isinf(edges[end]) and widths[end] > CLOSING_WIDTHS * widths[inner] > 0:
            clipped[end] = edges[end]
    return clipped


def _check_bins(counts: Floats, edges: np.ndarray) -> None:
    if edges.size != counts.size + 1:
        swapped = " (they seem to be swapped)" * (counts.size == edges.size + 1)
        raise ValueError(
            f"counts has {counts.size} entries and edges {edges.size}{swapped}; pass counts and "
            "then one more edge, as np.histogram returns them"
        )
    rising = edges[1:] > edges[:-1]
    if not rising.all():
        first = rising.argmin()
        raise ValueError(
            f"edges has {edges[first]} and then {edges[first + 1]}; they must strictly increase"
        )


def _check_counts(counts: Floats, widths: Floats) -> None:
    valid = (counts >= 0) & (counts <= EXACT_INTEGERS)
    if not valid.all():
        first = valid.argmin()
        raise ValueError(
            f"counts has {counts[first]} at index {first}; pass counts from 0 to 2**53"
        )
    if not counts.any():
        raise ValueError("counts is empty or all zero: there are no values to fit")
    fractions = counts[counts != np.rint(counts)]
    if fractions.size:
        area = counts @ np.where(np.isfinite(widths), widths, 0)
        guess = "densities" if abs(area - 1) < 0.01 else "densities, proportions or weights"
        raise ValueError(
            f"counts has {fractions[0]}, so these look like {guess}, which do not say how many "
            "values there were; pass the number in each bin (np.histogram with density=False)"
        )
