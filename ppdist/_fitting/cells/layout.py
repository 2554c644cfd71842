"""From a tally to its layout: the finest cells, and the two ends that lie beyond them.

Each bucket gets an interval, and each gap that is far too wide for chance gets an empty cell. At
each end, the outer cell is then extended to a limit that is close, or else is followed by an empty
margin, in which the density can fall to zero.

A *bound* is a limit that the caller gave. An *open-ended bin*, such as "65 and over" in a
histogram, is a count that is only known to lie beyond the outermost cell.

`step` is the step that the values were rounded to, or 0. `outwards` is -1 at the low end, and 1 at
the high end.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ppdist._data.tally import Tally
from ppdist._typing import Floats

from .cells_kernel import Cells
from .edges_kernel import cells_around, with_outer_edges

# An end's spacing, which sets the scale of its margin and tail, is measured on this many values.
SPACING_VALUES = 5
# Beside an open-ended bin, the spacing is measured on as many values as that bin holds, but on at
# most this share of the count inside.
INNER_SHARE = 0.2
# A margin is this many spacings wide. The data's range is always too short, and a fit that is told
# so stops turning up at its ends. A much wider margin blunts a sharp edge.
MARGIN_SPACINGS = 1.5
# The outer cell is extended to a limit that is at most this many spacings away.
CLOSE_LIMIT_SPACINGS = 3
# The same for a bound that the caller gave, which gets the benefit of the doubt.
CLOSE_BOUND_SPACINGS = 12
# For that rule the spacing is also measured on this many values, and the greater one counts. On
# `SPACING_VALUES` alone, one in 200 samples that reach their bound seem to stop short of it.
BOUND_SPACING_VALUES = 20
# An outermost integer that was seen fewer times than this never ends the support.
LEAST_COUNT_TO_CLOSE = 10
# An outermost integer that was seen at least this often always ends the support.
COUNT_THAT_CLOSES = 50
# Between those two counts, it ends the support if the trend would put at least this count on the
# next integer outside, where none was seen.
EXPECTED_OUTSIDE_TO_CLOSE = 4
# Coarser cells are placed by weights that are averaged over this many effective observations. Edges
# that followed single weights would hug the heavy ones, and make spikes of them.
WEIGHT_SMOOTHING_COUNT = 12

# Numerical tolerance: the density of a narrower cell could overflow.
NARROWEST_CELL = 1e-300


class End(NamedTuple):
    """What lies beyond the outermost cell."""

    limit: float  # no mass goes past this
    spacing: float  # the mean gap between the outermost values; 0 until `with_spacing` measures it
    beyond: float = 0.0  # the count that is known to lie out there, as in an open-ended bin
    given: bool = False  # whether the limit is a bound that the caller gave
    bin_width: float = 0.0  # the width of the last bucket before an open-ended bin
    discarded: bool = False  # whether the fit near this end goes unused, as at a circle's patch


class Layout(NamedTuple):
    cells: Cells
    ends: tuple[End, End]


def lay_out(tally: Tally, step: float, discrete: bool, ends: tuple[End, End]) -> Layout:
    """The cells of the default fit, with a margin at each end that is well short of its limit."""
    return _lay_out(tally, step, discrete, ends, margins=True)


def lay_out_on_range(tally: Tally, step: float, discrete: bool, ends: tuple[End, End]) -> Layout:
    """The cells of the paper's merging, which works on the data's own range, with no margins."""
    return _lay_out(tally, step, discrete, ends, margins=False)


def _lay_out(
    tally: Tally, step: float, discrete: bool, ends: tuple[End, End], margins: bool
) -> Layout:
    low, high = ends
    first, last = low.limit, high.limit
    # The cells stop with the data if there are no margins, or if an open-ended bin starts there.
    if not margins or (low.beyond and not tally.single[0]):
        first = max(first, tally.lows[0] - (0 if discrete else step / 2))
    if not margins or (high.beyond and not tally.single[-1]):
        last = min(last, tally.highs[-1] + (1 if discrete else step / 2))
    if low.beyond or high.beyond:
        widths = (tally.highs - tally.lows)[[0, -1]] + max(step, discrete)
        low, high = low._replace(bin_width=widths[0]), high._replace(bin_width=widths[1])
    cells = finest_cells(tally, step, discrete, first, last)
    below, low = _outer_edges(cells, low, outwards=-1, margin=margins)
    above, high = _outer_edges(cells, high, outwards=1, margin=margins)
    return Layout(with_outer_edges(cells, below, above, join_outermost=margins), (low, high))


def finest_cells(tally: Tally, step: float, discrete: bool, low: float, high: float) -> Cells:
    """A cell for each bucket and each empty gap, within `low` and `high`, as yet with no margins.

    Edges fall midway between buckets, and never inside a rounding interval.
    """
    step = 1.0 if discrete else step
    sums = _weighted_sums(tally) if tally.weighted else tally.sums
    cells = cells_around(tally, sums, step, discrete, low, high)
    if cells.high - cells.low < NARROWEST_CELL:
        raise ValueError(
            f"data's values are all within {cells.high - cells.low:g} of each other, too close for "
            "float64 to hold a density; rescale them"
        )
    return cells.without_slivers(NARROWEST_CELL)


def _weighted_sums(tally: Tally) -> Floats:
    """The three rows of `Cells.sums` for weighted buckets: counts, variances, smoothed counts."""
    counts = tally.masses / tally.dispersion  # they add up to Kish's effective size
    variances = tally.squares / tally.dispersion**2
    window = min(int(WEIGHT_SMOOTHING_COUNT * tally.size / counts.sum()) + 1, tally.size)
    moving_means = uniform_filter1d([counts, tally.counts], window).clip(min=1e-300)  # never 0 / 0
    mean_weights = moving_means[0] / moving_means[1]
    smoothed = tally.counts * mean_weights
    return np.array([counts, variances, smoothed * (counts.sum() / smoothed.sum())])


def with_spacing(cells: Cells, end: End, outwards: int) -> End:
    """The end, with its `spacing` measured on the outermost values of these cells."""
    wanted = max(SPACING_VALUES, min(end.beyond, INNER_SHARE * cells.total))
    return End(end.limit, _spacing(cells, wanted, outwards), *end[2:])


def _spacing(cells: Cells, wanted: float, outwards: int) -> float:
    """The mean gap between the `wanted` outermost values, or between the outer half if fewer."""
    edge = cells.low if outwards < 0 else cells.high
    total = cells.total
    outermost = min(wanted, total / 2)
    inner = cells.quantile(outermost if outwards < 0 else total - outermost)
    # In a handful of values, one spacing is a large part of the whole spread, so it is shrunk.
    shrinkage = total / (total + SPACING_VALUES)
    return max(abs(edge - inner) / outermost * shrinkage, math.ulp(edge))


def _outer_edges(cells: Cells, end: End, outwards: int, margin: bool) -> tuple[list[float], End]:
    """[outer edge] or [outer edge, far edge of the margin]; and the end that lies beyond them."""
    edge = cells.low if outwards < 0 else cells.high
    end = with_spacing(cells, end, outwards)
    if end.beyond:
        return [edge], end
    if cells.discrete and _ends_the_support(cells.edges[::-outwards], cells.counts[::-outwards]):
        return [edge], end._replace(limit=edge)
    close = CLOSE_LIMIT_SPACINGS * end.spacing
    if end.given and margin:
        steadier = _spacing(cells, BOUND_SPACING_VALUES, outwards)
        close = CLOSE_BOUND_SPACINGS * max(end.spacing, steadier)
    if abs(end.limit - edge) <= close:
        return [end.limit], end
    width = MARGIN_SPACINGS * end.spacing
    outer = edge + outwards * (width // 1 if cells.discrete else width)
    return [edge, outer] if margin and outer != edge else [edge], end


def _ends_the_support(edges: Floats, counts: Floats) -> bool:
    """Whether no mass lies beyond the outermost integer, as with a die's six.

    `edges` and `counts` run inwards from that integer. A geometric trend through its count c and
    its neighbour's count b would put c^2 / b on the next integer outside.
    """
    if abs(edges[1] - edges[0]) > 1 or counts[0] < LEAST_COUNT_TO_CLOSE:
        return False
    neighbour = counts[1] / abs(edges[2] - edges[1]) if counts.size > 1 else 0
    return counts[0] >= COUNT_THAT_CLOSES or counts[0] ** 2 >= EXPECTED_OUTSIDE_TO_CLOSE * neighbour
