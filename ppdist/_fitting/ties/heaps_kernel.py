# mypy: disable-error-code="valid-type"
"""Find the values whose excess stands above the heaps around them."""

from bisect import insort

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._types import Index

# Two or three equal values are too often an accident of entry.
FEWEST_TIES = 4
# An atom has this many times the count that its neighbours explain, and this many times the third
# largest excess around it. At an end, where caps are, less will do.
ABOVE_NEIGHBOURS, ABOVE_HEAPS, DISCOUNT_AT_AN_END = 2.0, 3.5, 0.72
# Around it are this many values on each side, or this share of them all.
NEIGHBOURS, SURROUNDINGS = 8, 0.15
# No more are tried, as any others would be among larger heaps.
MOST_CANDIDATES = 24


def above_the_heaps(
    tally: Tally,
    counts: cython.const[cython.double][::1],
    forecast: cython.const[cython.double][::1],
    least_heap: cython.double,
) -> list[tuple[int, range]]:
    """The index of each such value, and its cluster. The arrays are those of `Explained`."""
    fewest: cython.double = FEWEST_TIES
    above: cython.double = ABOVE_NEIGHBOURS
    last: Index = tally.size - 1
    candidates: list = []  # the ends first, and then by falling excess
    least: cython.double = 0.0  # the excess that it takes to join them
    for i in range(tally.size):
        if counts[i] >= fewest and tally.low[i] == tally.high[i]:
            if i == 0 or i == last:
                if counts[i] > DISCOUNT_AT_AN_END * above * forecast[i]:
                    insort(candidates, (-INFINITY, i, DISCOUNT_AT_AN_END))
            elif counts[i] > above * forecast[i] and counts[i] - forecast[i] > least:
                insort(candidates, (forecast[i] - counts[i], i, 1.0))
                if len(candidates) > MOST_CANDIDATES:
                    least = -candidates.pop()[0]

    found = []
    width: Index = max(NEIGHBOURS, int(SURROUNDINGS * tally.size))
    index: Index
    first: Index = 0  # of the cluster
    stop: Index = 0
    for _, index, leniency in candidates[:MOST_CANDIDATES]:
        if not first <= index < stop:
            first, stop = _cluster_end(tally, index, -1), _cluster_end(tally, index, 1) + 1
        # Three heaps that are as large as this, besides itself, make it one among others.
        large: cython.double = (counts[index] - forecast[index]) / (leniency * ABOVE_HEAPS)
        heaps: Index = 0
        start: Index = max(min(index - width, stop - 2 * width - 1), first)  # as many at an end
        for i in range(start, min(start + 2 * width + 1, stop)):
            heaps += counts[i] - forecast[i] >= large
            if heaps > 3:
                break
        if heaps <= 3 and large > least_heap:
            found.append((index, range(first, stop)))
    return found


@cython.cfunc
@cython.exceptval(check=False)
def _cluster_end(tally: Tally, index: Index, onwards: Index) -> Index:
    """Values beyond a gap that is wider than the bulk say nothing about each other."""
    bulk: cython.double = tally.high[tally.size * 4 // 5] - tally.low[tally.size // 5]
    while 0 <= index + onwards < tally.size:
        before: Index = min(index, index + onwards)
        if tally.low[before + 1] - tally.high[before] > 2 * bulk:
            break
        index += onwards
    return index
