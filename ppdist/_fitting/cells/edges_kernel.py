# mypy: disable-error-code="valid-type"
"""Place the edges of the finest cells: between a tally's buckets, and at its two ends.

A bucket's *reach* is how far its cell extends into the gap beside it. That is half the gap, unless
the gap is far too wide for chance. Then it is half the mean gap among the nearby values, and the
rest of the gap becomes an empty cell.

`step` is the step that the values were rounded to: 0 if they were not, and 1 on the integers.
`low` and `high` are the limits that no edge may pass.
"""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, floor, log1p
from cython.cimports.libc.string import memcpy
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._types import Index

# The density beside a gap is estimated from the bucket next to it and this many more on that side.
NEARBY_BUCKETS = cython.declare(cython.const[Index], 8)
# A gap is empty only if that density would put more than this many values in it. The density is
# only estimated, so chance alone still makes such a gap about once in 10^7.
EXPECTED_IN_EMPTY_GAP = cython.declare(cython.double, 60)
# A value is frequent if it was seen at least this often. A frequent integer's own count estimates
# the density there, with no need of the nearby buckets.
FREQUENT_COUNT = cython.declare(cython.double, 4)
# Two gaps are alike if their ratio is at most this, and a gap that is like the usual one is never
# empty. It is just under 2, the ratio that one missing step gives.
SIMILAR_GAP_RATIO = cython.declare(cython.double, 1.9)
# A gap may be the start of coarser rounding only if count before / count after <= this.
SIMILAR_COUNT_RATIO = cython.declare(cython.double, 4)
# The outermost cells may be joined as long as they hold at most this many values. It takes more to
# show a pole.
MOST_JOINED_AT_AN_END = cython.declare(Index, 4)


def cells_around(
    tally: Tally,
    sums: cython.const[cython.double][:, ::1],
    step: cython.double,
    discrete: cython.bint,
    low: cython.double,
    high: cython.double,
) -> Cells:
    """A cell for each bucket, and an empty one wherever two neighbours' reaches do not meet.

    `sums` has a column for each bucket, with the rows that `Cells` describes.
    """
    size: Index = tally.size
    lows, highs = tally.low, tally.high
    memory: list = []
    up, down = new_doubles(memory, size), new_doubles(memory, size)  # each bucket's two reaches
    up[0] = down[size - 1] = 0  # one bucket alone has no gap to reach into
    _measure_reaches(tally, 1, step, discrete, up)
    _measure_reaches(tally, -1, step, discrete, down)
    after_empty = new_indices(memory, size)  # the buckets that an empty cell comes before
    empty: Index = 0
    for i in range(1, size):
        if up[i - 1] + down[i] < lows[i] - highs[i - 1]:
            after_empty[empty] = i
            empty += 1
    after_empty[empty] = size
    edges, cell_sums = np.empty(size + empty + 1), np.empty((sums.shape[0], size + empty))
    places: cython.double[::1] = edges
    table: cython.double[:, ::1] = cell_sums

    # The outermost buckets reach as far outwards as they do inwards.
    up[size - 1], down[0] = max(down[size - 1], step / 2), max(up[0], step / 2)
    # Each turn of the loop writes the buckets up to the next empty cell, and then that cell.
    first: Index = 0
    for cluster in range(empty + 1):
        stop: Index = after_empty[cluster]
        out = cython.address(places[cluster])
        for i in range(first, stop):
            # On the integers, an edge is the first integer past the reach.
            out[i] = lows[i] - (ceil(down[i]) - 1 if discrete else down[i])
        out[stop] = highs[stop - 1] + (floor(up[stop - 1]) + 1 if discrete else up[stop - 1])
        for row in range(sums.shape[0]):
            source = cython.address(sums[row, first])
            memcpy(cython.address(table[row, first + cluster]), source, 8 * (stop - first))
            if cluster < empty:
                table[row, stop + cluster] = 0
        first = stop
    places[0] = lows[0] - (floor(down[0]) if discrete else down[0])
    for i in range(places.shape[0]):
        if not low <= places[i] <= high:
            places[i] = min(max(places[i], low), high)
    return Cells(edges, cell_sums, discrete)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _measure_reaches(
    tally: Tally, direction: Index, step: cython.double, discrete: cython.bint, out: cython.p_double
) -> cython.void:
    """Set out[i] to bucket i's reach: upwards if `direction` is 1, and downwards if it is -1.

    Each gap is judged by the buckets that come before it in that direction.
    """
    starts, stops, counts = tally.low, tally.high, tally.count
    if direction < 0:
        starts, stops = stops, starts
    # Moving sums over the nearby buckets, `first` to i. A wide bucket's values count as distinct.
    count: cython.double = 0.0
    distinct: cython.double = 0.0
    i: Index = -1 if direction > 0 else tally.size
    for passed in range(tally.size - 1):
        i += direction
        first: Index = i - direction * min(passed, NEARBY_BUCKETS)
        gained: cython.double = counts[i]
        gained_distinct: cython.double = 1 if starts[i] == stops[i] else counts[i]
        if passed > NEARBY_BUCKETS:
            dropped: Index = first - direction
            gained -= counts[dropped]
            gained_distinct -= 1 if starts[dropped] == stops[dropped] else counts[dropped]
        count, distinct = count + gained, distinct + gained_distinct
        gap: cython.double = direction * (starts[i + direction] - stops[i])
        out[i] = gap / 2

        # Most gaps are ordinary at the nearby density, count / extent.
        frequent: cython.bint = discrete and starts[i] == stops[i] and counts[i] >= FREQUENT_COUNT
        extent: cython.double = direction * (stops[i] - starts[first])
        if not frequent and (distinct < 3 or count * gap <= EXPECTED_IN_EMPTY_GAP * extent):
            continue
        if not frequent and count <= NEARBY_BUCKETS and _gap_may_be_chance(gap / extent, count - 1):
            continue

        # Under ties, the values expected are the places missed times the count at each.
        usual_gap: cython.double = step if frequent else extent / (distinct - 1)
        # Wide buckets hide ties, but not the gaps between them.
        if passed and distinct > min(passed, NEARBY_BUCKETS) + 1:
            usual_gap = max(usual_gap, direction * (starts[i] - stops[i - direction]))
        usual_gap = max(usual_gap, step)
        ties: cython.double = counts[i] if frequent else count / distinct
        if gap <= SIMILAR_GAP_RATIO * usual_gap:
            continue
        if ties * (gap - usual_gap) <= EXPECTED_IN_EMPTY_GAP * usual_gap:
            continue

        # Rounding to significant digits coarsens at a power of ten, as in 9.8, 9.9, 10, 11, 12.
        # There a frequent value has a like count after the gap, and then another gap as wide.
        if not discrete and counts[i] >= FREQUENT_COUNT and passed + 2 < tally.size:
            next_gap: cython.double = direction * (starts[i + 2 * direction] - stops[i + direction])
            if (
                counts[i + direction] >= counts[i] / SIMILAR_COUNT_RATIO
                and gap / SIMILAR_GAP_RATIO <= next_gap <= gap * SIMILAR_GAP_RATIO
            ):
                continue
        out[i] = usual_gap / 2


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _gap_may_be_chance(ratio: cython.double, gaps: cython.double) -> cython.bint:
    """Whether a gap may be `ratio` times the sum of the few `gaps` before it, as near an end.

    Among exponential gaps, the chance of so long a one is (1 + ratio)^-gaps. It is compared with
    the chance at which a gap counts as empty when all of the NEARBY_BUCKETS are there.
    """
    return gaps * log1p(ratio) < NEARBY_BUCKETS * log1p(EXPECTED_IN_EMPTY_GAP / NEARBY_BUCKETS)


def with_outer_edges(cells: Cells, below: list, above: list, join_outermost: cython.bint) -> Cells:
    """The cells with new outer edges, and perhaps an empty margin at each end.

    `below` and `above` are each [outer edge] or [outer edge, far edge of the margin]. With
    `join_outermost`, the few cells at each end may become one: see `_outer_cells_to_join`.
    """
    first: Index = 1  # how many cells become the first, and how many the last
    last: Index = 1
    if join_outermost and not cells.discrete and cells.size >= 4 * MOST_JOINED_AT_AN_END:
        first, last = _outer_cells_to_join(cells, 1), _outer_cells_to_join(cells, -1)
    before: Index = len(below) - 1  # 1 if a margin comes first
    filled: Index = cells.size - first - last + 2
    size: Index = before + filled + len(above) - 1
    edges, sums = np.empty(size + 1), np.empty((cells.rows, size))
    places: cython.double[::1] = edges
    table: cython.double[:, ::1] = sums

    places[0], places[before] = below[before], below[0]
    for i in range(1, filled):
        places[before + i] = cells.edge[first - 1 + i]
    places[before + filled], places[size] = above[0], above[len(above) - 1]
    for row in range(cells.rows):
        old, new = cells.count + row * cells.size, cython.address(table[row, before])
        table[row, 0] = table[row, size - 1] = 0
        for i in range(filled):
            new[i] = old[first - 1 + i]
        for i in range(first - 1):
            new[0] += old[i]
        for i in range(cells.size - last + 1, cells.size):
            new[filled - 1] += old[i]
    return Cells(edges, sums, cells.discrete)


@cython.cfunc
@cython.exceptval(check=False)
def _outer_cells_to_join(cells: Cells, inwards: Index) -> Index:
    """The number of outermost cells, among the first few, that together have the least density.

    `inwards` is 1 at the low end, and -1 at the high end. A cell of one value is as narrow as its
    gaps, so values that are near by chance would pass for a spike, which at an end costs only one
    break. A real pole shows in the values that follow.
    """
    edges = cells.edge if inwards > 0 else cells.edge + cells.size
    counts = cells.count if inwards > 0 else cells.count + cells.size - 1
    best: Index = 1
    count = widest = 0.0
    for joined in range(1, MOST_JOINED_AT_AN_END + 1):
        own: cython.double = counts[inwards * (joined - 1)]
        count += own
        if not own or count > MOST_JOINED_AT_AN_END:
            break
        width_per_value: cython.double = inwards * (edges[inwards * joined] - edges[0]) / count
        if width_per_value > widest:
            best, widest = joined, width_per_value
    return best


def single_value_cells(
    tally: Tally, discrete: cython.bint, low: cython.double, high: cython.double
) -> Cells:
    """The partition that the paper's merging starts from, for a tally of single values.

    Each distinct value is a cell, of width zero or on the integers of width one. Each interval
    between two of them is an empty cell.
    """
    edges, counts = np.empty(2 * tally.size + 2), np.empty((1, 2 * tally.size + 1))
    places: cython.double[::1] = edges
    sums: cython.double[:, ::1] = counts
    size: Index = 0
    start: cython.double = low
    with cython.nogil:
        for i in range(tally.size + 1):
            stop: cython.double = tally.low[i] if i < tally.size else high
            places[size], sums[0, size] = start, 0
            size += stop > start  # an interval of no width is overwritten
            if i < tally.size:
                start = stop + discrete
                places[size], sums[0, size] = stop, tally.mass[i] / tally.dispersion
                size += start > stop or sums[0, size] > 0
        places[size] = high
    return Cells(edges[: size + 1], counts[:, :size], discrete)
