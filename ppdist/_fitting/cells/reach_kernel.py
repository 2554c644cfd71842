# mypy: disable-error-code="valid-type"
"""Place edges between buckets, deciding of each gap if it is ordinary or an empty stretch."""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, floor, log1p
from cython.cimports.libc.string import memcpy
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._types import Index

# Buckets on one side of a gap that measure the spacing there.
WINDOW = cython.declare(cython.const[Index], 8)
# A gap is an empty stretch if this many values were due in it. The spacing is only estimated, so
# chance alone still makes such a gap about once in 10^7.
DUE_IN_EMPTY_STRETCH = cython.declare(cython.double, 60)
# An integer seen this often shows the density at its own place.
FREQUENT = cython.declare(cython.double, 4)
# Less than one missing step is no gap.
WIDE = cython.declare(cython.double, 1.9)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_chance(ratio: cython.double, gaps: cython.double) -> cython.bint:
    """Whether a gap may be `ratio` times the few `gaps` before it together, as near an end.

    Among exponential gaps, the chance of so long a one is (1 + ratio)^-gaps.
    """
    return gaps * log1p(ratio) < WINDOW * log1p(DUE_IN_EMPTY_STRETCH / WINDOW)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _reach_into_gaps(
    tally: Tally, onwards: Index, step: cython.double, discrete: cython.bint, out: cython.p_double
) -> cython.void:
    """Half of each gap, or, where that is an empty stretch, half of the spacing before it.

    "Before" is below if `onwards` is 1, and above if it is -1. out[i] is for the gap that bucket i
    is before.
    """
    starts, stops, counts = tally.low, tally.high, tally.count
    if onwards < 0:
        starts, stops = stops, starts
    count: cython.double = 0.0  # of the window's values, and then of its distinct ones
    distinct: cython.double = 0.0
    i: Index = -1 if onwards > 0 else tally.size
    for passed in range(tally.size - 1):
        i += onwards
        first: Index = i - onwards * min(passed, WINDOW)
        gained: cython.double = counts[i]
        gained_distinct: cython.double = 1 if starts[i] == stops[i] else counts[i]
        if passed > WINDOW:
            left: Index = first - onwards
            gained -= counts[left]
            gained_distinct -= 1 if starts[left] == stops[left] else counts[left]
        count, distinct = count + gained, distinct + gained_distinct
        gap: cython.double = onwards * (starts[i + onwards] - stops[i])
        out[i] = gap / 2

        frequent: cython.bint = discrete and starts[i] == stops[i] and counts[i] >= FREQUENT
        extent: cython.double = onwards * (stops[i] - starts[first])
        if not frequent and (distinct < 3 or count * gap <= DUE_IN_EMPTY_STRETCH * extent):
            continue
        if not frequent and count <= WINDOW and _is_chance(gap / extent, count - 1):
            continue
        spacing: cython.double = step if frequent else extent / (distinct - 1)
        # Wide buckets hide ties, but not the gaps between them.
        if passed and distinct > min(passed, WINDOW) + 1:
            spacing = max(spacing, onwards * (starts[i] - stops[i - onwards]))
        spacing = max(spacing, step)
        ties: cython.double = counts[i] if frequent else count / distinct
        if gap <= WIDE * spacing or ties * (gap - spacing) <= DUE_IN_EMPTY_STRETCH * spacing:
            continue
        # Rounding to significant digits coarsens from here on, if the next gap is as wide.
        coarser: cython.bint = (
            passed + 2 < tally.size
            and counts[i + onwards] >= counts[i] / FREQUENT
            and gap / WIDE <= onwards * (starts[i + 2 * onwards] - stops[i + onwards]) <= gap * WIDE
        )
        if discrete or not (coarser and counts[i] >= FREQUENT):
            out[i] = spacing / 2


def cells_around(
    tally: Tally,
    sums: cython.const[cython.double][:, ::1],
    step: cython.double,
    discrete: cython.bint,
    low: cython.double,
    high: cython.double,
) -> Cells:
    """A cell for each bucket, with its column of `sums`, and one for each empty stretch."""
    size: Index = tally.size
    lows, highs = tally.low, tally.high
    memory: list = []
    up, down = new_doubles(memory, size), new_doubles(memory, size)
    up[0] = down[size - 1] = 0  # one bucket alone has no gap to reach into
    _reach_into_gaps(tally, 1, step, discrete, up)
    _reach_into_gaps(tally, -1, step, discrete, down)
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
    first: Index = 0
    for passed in range(empty + 1):
        stop: Index = after_empty[passed]
        out = cython.address(places[passed])
        for i in range(first, stop):
            # On the integers, an edge is the first integer past the reach.
            out[i] = lows[i] - (ceil(down[i]) - 1 if discrete else down[i])
        out[stop] = highs[stop - 1] + (floor(up[stop - 1]) + 1 if discrete else up[stop - 1])
        for row in range(sums.shape[0]):
            source = cython.address(sums[row, first])
            memcpy(cython.address(table[row, first + passed]), source, 8 * (stop - first))
            if passed < empty:
                table[row, stop + passed] = 0
        first = stop
    places[0] = lows[0] - (floor(down[0]) if discrete else down[0])
    for i in range(places.shape[0]):
        if not low <= places[i] <= high:
            places[i] = min(max(places[i], low), high)
    return Cells(edges, cell_sums, discrete)
