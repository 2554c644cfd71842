"""The ends of the data: bounds that are close, and room for the density to fall to zero."""

import math
from typing import NamedTuple

import numpy as np

from .cells_kernel import Cells

# The outermost values whose spacing sets the scale of a margin and a tail.
SPACING_VALUES = 5
# Before an open-ended bin it is that of as many values as the bin has, up to this share.
INNER_SHARE = 0.2
# In spacings. The data's range is always too short, and a fit that is told so stops turning up at
# its ends. A much wider margin blunts a sharp edge.
MARGIN = 1.5
# A limit within this many spacings is where the data end. The spacing is noisy, so a bound that the
# caller gave gets the benefit of the doubt: one in 500 samples that do reach it seems further off.
CLOSE, CLOSE_IF_GIVEN = 3, 12
# It takes more values than this to show a pole.
FEW_AT_AN_END = 4
# An integer end has no tail if it was seen this often and its neighbour outside was then due,
# or this often in any case.
SEEN_OFTEN, DUE_OUTSIDE, SEEN_VERY_OFTEN = 10, 4, 50


class End(NamedTuple):
    """What lies beyond the outermost cell."""

    limit: float  # no mass goes past this
    spacing: float
    beyond: float = 0.0  # the count that is known to lie out there, as in an open-ended bin
    given: bool = False  # whether the limit is a bound that the caller gave
    bin_width: float = 0.0  # that of the last bucket before an open-ended bin


def with_margins(cells: Cells, ends: tuple[End, End], empty: bool) -> tuple[Cells, tuple[End, End]]:
    """Stretch the outer cells to bounds that are close, or else add an `empty` margin."""
    left_edges, left = _margin(cells, ends[0], -1, empty)
    right_edges, right = _margin(cells, ends[1], 1, empty)
    size = cells.counts.size
    first, last = _cells_to_join(cells) if empty else (1, 1)
    edges = np.concatenate([left_edges[::-1], cells.edges[first : size - last + 1], right_edges])
    sums = np.zeros((len(cells.sums), edges.size - 1))
    filled = sums[:, len(left_edges) - 1 : edges.size - len(right_edges)]
    filled[:] = cells.sums[:, first - 1 : size - last + 1]
    if first > 1:
        filled[:, 0] = cells.sums[:, :first].sum(axis=1)
    if last > 1:
        filled[:, -1] = cells.sums[:, -last:].sum(axis=1)
    return Cells(edges, sums, cells.discrete), (left, right)


def _cells_to_join(cells: Cells) -> tuple[int, int]:
    """How many of the few outermost cells become one at each end: as many as are the least dense.

    A cell of one value is as narrow as its gaps, so values that are near by chance would pass for a
    needle, which at an end costs only one break. A real pole shows in the values that follow.
    """
    edges, counts = cells.edges, cells.counts
    if cells.discrete or counts.size < 4 * FEW_AT_AN_END:
        return 1, 1
    return _least_dense_run(edges, counts), _least_dense_run(edges[::-1], counts[::-1])


def _least_dense_run(edges: np.ndarray, counts: np.ndarray) -> int:
    """How many cells from the first have the most room for each value, among the first few."""
    places, count, rooms = edges[: FEW_AT_AN_END + 1].tolist(), 0.0, [0.0]
    for place, own in zip(places[1:], counts[:FEW_AT_AN_END].tolist(), strict=True):
        count += own
        if not own or count > FEW_AT_AN_END:
            break
        rooms.append(abs(place - places[0]) / count)
    return max(rooms.index(max(rooms)), 1)


def end_of(cells: Cells, end: End, outwards: int) -> End:
    """The end, with the spacing of the outermost values."""
    edge, total = float(cells.edges[0 if outwards < 0 else -1]), cells.total
    outermost = min(max(SPACING_VALUES, min(end.beyond, INNER_SHARE * total)), total / 2)
    inner = cells.quantile(outermost if outwards < 0 else total - outermost)
    # In a handful of values, one spacing is a large part of the whole spread.
    spacing = abs(edge - inner) / outermost * (total / (total + SPACING_VALUES))
    return end._replace(spacing=max(spacing, math.ulp(edge)))


def _margin(cells: Cells, end: End, outwards: int, empty: bool) -> tuple[list[float], End]:
    """The outer edge, then the margin's if there is one; and the end that lies beyond."""
    edges, counts = cells.edges[::-outwards], cells.counts[::-outwards]
    edge, end = edges[0], end_of(cells, end, outwards)
    spacing = end.spacing
    if end.beyond:
        return [edge], end
    if cells.discrete and _is_closed(edges, counts):
        return [edge], end._replace(limit=edge)
    room = abs(end.limit - edge)
    if room <= (CLOSE_IF_GIVEN if end.given and empty else CLOSE) * spacing:
        return [end.limit], end
    width = MARGIN * spacing
    outer = edge + outwards * (width // 1 if cells.discrete else width)
    return [edge, outer] if empty and outer != edge else [edge], end


def _is_closed(edges: np.ndarray, counts: np.ndarray) -> bool:
    """Whether the outermost integer is like a die's six."""
    if abs(edges[1] - edges[0]) > 1 or counts[0] < SEEN_OFTEN:
        return False
    neighbour = counts[1] / abs(edges[2] - edges[1]) if counts.size > 1 else 0
    return counts[0] >= SEEN_VERY_OFTEN or counts[0] ** 2 >= DUE_OUTSIDE * neighbour
