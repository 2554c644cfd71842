"""The ends of the data: bounds that are close, and room for the density to fall to zero."""

import math
from typing import NamedTuple

import numpy as np

from .cells_kernel import Cells
from .margins_kernel import with_outer_edges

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
    return with_outer_edges(cells, left_edges, right_edges, empty), (left, right)


def end_of(cells: Cells, end: End, outwards: int) -> End:
    """The end, with the spacing of the outermost values."""
    edge, total = cells.low if outwards < 0 else cells.high, cells.total
    outermost = min(max(SPACING_VALUES, min(end.beyond, INNER_SHARE * total)), total / 2)
    inner = cells.quantile(outermost if outwards < 0 else total - outermost)
    # In a handful of values, one spacing is a large part of the whole spread.
    spacing = abs(edge - inner) / outermost * (total / (total + SPACING_VALUES))
    return End(end.limit, max(spacing, math.ulp(edge)), *end[2:])


def _margin(cells: Cells, end: End, outwards: int, empty: bool) -> tuple[list[float], End]:
    """The outer edge, then the margin's if there is one; and the end that lies beyond."""
    edge, end = cells.low if outwards < 0 else cells.high, end_of(cells, end, outwards)
    spacing = end.spacing
    if end.beyond:
        return [edge], end
    if cells.discrete and _is_closed(cells.edges[::-outwards], cells.counts[::-outwards]):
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
