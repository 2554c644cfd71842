# mypy: disable-error-code="valid-type"
"""Measure each value's excess, and find the values whose excess stands out.

`explain` assumes that the density is smooth from one step to the next. Then a rounded value is
about as frequent as the values one step away. Of the counts 30, 34, 95, 36, 33 on a lattice,
rounding explains about 40 of the 95, and the other 55 are that value's excess. A value with no
neighbour one step away has nothing explained.

The step may be local, as with significant digits or the logs of counts. So a gap is one step if it
is among three in a row that are all the lattice's, or all about equal.

`above_the_heaps` then picks the values whose excess is far above that of the values around them.
Those are the ones that `atoms.py` tests.
"""

from bisect import insort
from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, rint, sqrt
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._types import Index

# It takes this many evenly spaced values to show rounding. Fewer are codes, such as 97, 98, 99.
FEWEST_EVENLY_SPACED = cython.declare(Index, 4)
# Two gaps count as equal if the larger < this * the smaller. Among random gaps, three in a row
# pass about one time in ten.
EQUAL_GAP_RATIO = cython.declare(cython.double, 1.55)
# A gap is one step of the lattice if it is under this many steps.
WIDEST_SINGLE_STEP = cython.declare(cython.double, 1.5)

# An atom is seen at least this often. Two or three equal values are too often an accident of entry.
FEWEST_TIES = 4
# An atom has count > this * the count that its neighbours explain.
ABOVE_NEIGHBOURS = 2.0
# An atom has excess > this * the third largest excess among the other values around it.
ABOVE_HEAPS = 3.5
# At the least and the greatest value, where caps are, both those ratios are multiplied by this.
END_LENIENCY = 0.72
# The values around a possible atom are at least this many on each side.
NEIGHBOURS = 8
# They are this share of all buckets on each side, if that is more.
SURROUNDING_SHARE = 0.15
# Only this many values are tried as atoms: the two ends, and then those of greatest excess. Any
# others would be among larger heaps.
MOST_TRIED = 24


class Explained(NamedTuple):
    """Three arrays with an entry for each bucket. Its excess is counts - forecast, if positive."""

    counts: np.ndarray  # for a wide bucket, the count of a typical value in it
    forecast: np.ndarray  # the most that the neighbours one step away explain, if they rise on
    larger_neighbour: np.ndarray  # the greater count of those two neighbours, or 0 if it has none

    def excess_share(self, index: int) -> float:
        """The share of a value's count that it would keep as an atom.

        That is what it has beyond its larger neighbour's count. It keeps all at an end, or if no
        neighbour was seen twice.
        """
        if index in (0, self.counts.size - 1):
            return 1.0
        neighbour: cython.double = self.larger_neighbour[index]
        count: cython.double = self.counts[index]
        return max(1 - rint(neighbour) / count, 0.0) if neighbour > 1 else 1.0


def explain(tally: Tally, step: cython.double) -> Explained:
    """What the neighbours of each bucket explain of its count. `step` is 0 without a lattice."""
    size: Index = tally.size
    result = np.empty((3, size))
    rows: cython.double[:, ::1] = result
    counts = cython.address(rows[0, 0])
    # Gap i follows bucket i. Two infinite gaps at each end spare the loops below a bounds check.
    memory: list = []
    gaps = new_doubles(memory, size + 3) + 2
    is_step = new_doubles(memory, size + 3) + 2
    for i in range(-2, size + 1):
        gaps[i] = tally.low[i + 1] - tally.high[i] if 0 <= i < size - 1 else INFINITY
        is_step[i] = 0
    _mark_steps(gaps, size - 1, step, is_step)

    for i in range(size):
        counts[i] = tally.count[i]
        if not tally.all_single:
            # A wide bucket hides its ties, but the gaps beside it show its values' spacing. It
            # holds about 1 + width / spacing distinct values. The spacing is kept from 0 and
            # infinity.
            spacing = min(max(min(gaps[i], gaps[i - 1]), step, 1e-300), 1e300)
            width: cython.double = tally.high[i] - tally.low[i]
            counts[i] = max(counts[i] * (spacing / (spacing + width)), 1.0)
    for i in range(size):
        before = counts[i - 1] if is_step[i - 1] else 0.0
        two_before = counts[i - 2] if is_step[i - 2] else 0.0
        after = counts[i + 1] if is_step[i] else 0.0
        two_after = counts[i + 2] if is_step[i + 1] else 0.0
        rows[1, i] = max(_extrapolated(before, two_before), _extrapolated(after, two_after))
        rows[2, i] = max(before, after)
    return Explained(result[0], result[1], result[2])


@cython.cfunc
@cython.exceptval(check=False)
def _mark_steps(
    gaps: cython.p_double, size: Index, step: cython.double, is_step: cython.p_double
) -> cython.void:
    """Set `is_step` to 1 for each of the `size` gaps that is one step."""
    on_lattice: Index = 0  # how many gaps in a row, up to this one, are the lattice's
    equal: Index = 0  # how many gaps in a row, up to this one, equal the gap before them
    for i in range(size):
        on_lattice = on_lattice + 1 if gaps[i] < WIDEST_SINGLE_STEP * step else 0
        equals_previous: cython.bint = (
            gaps[i] < EQUAL_GAP_RATIO * gaps[i - 1] and gaps[i - 1] < EQUAL_GAP_RATIO * gaps[i]
        )
        equal = equal + 1 if equals_previous else 0
        if on_lattice >= FEWEST_EVENLY_SPACED - 1 or equal >= FEWEST_EVENLY_SPACED - 2:
            for earlier in range(FEWEST_EVENLY_SPACED - 1):
                is_step[i - earlier] = 1


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _extrapolated(near: cython.double, far: cython.double) -> cython.double:
    """The count to expect after the counts `far` and then `near`. It is at least `near`.

    Counts that rise may go on rising by the same ratio, as at the peak of coarse data. One standard
    error is added to `far`, so that noise is not taken for a rise.
    """
    return near * max(near / (far + sqrt(far)), 1.0) if 0 < far < near else near


def above_the_heaps(
    tally: Tally,
    counts: cython.const[cython.double][::1],
    forecast: cython.const[cython.double][::1],
    least_heap: cython.double,
) -> list[tuple[int, range]]:
    """The values that pass FEWEST_TIES, ABOVE_NEIGHBOURS and ABOVE_HEAPS.

    Each is given as its bucket's index, and the range of buckets in its group (`_group_end`).
    `counts` and `forecast` are those of `Explained`. The heaps around a value are taken to have an
    excess of at least `least_heap`.
    """
    fewest_ties: cython.double = FEWEST_TIES
    ratio: cython.double = ABOVE_NEIGHBOURS
    last: Index = tally.size - 1
    tried: list = []  # sorted tuples of (-excess, index, leniency), with the ends first
    least_excess: cython.double = 0.0  # what it takes to join `tried`, once that is full
    for i in range(tally.size):
        if counts[i] >= fewest_ties and tally.low[i] == tally.high[i]:
            if i == 0 or i == last:
                if counts[i] > END_LENIENCY * ratio * forecast[i]:
                    insort(tried, (-INFINITY, i, END_LENIENCY))
            elif counts[i] > ratio * forecast[i] and counts[i] - forecast[i] > least_excess:
                insort(tried, (forecast[i] - counts[i], i, 1.0))
                if len(tried) > MOST_TRIED:
                    least_excess = -tried.pop()[0]

    found = []
    each_side: Index = max(NEIGHBOURS, int(SURROUNDING_SHARE * tally.size))
    index: Index
    first: Index = 0  # the group is the buckets first <= i < stop
    stop: Index = 0
    for _, index, leniency in tried[:MOST_TRIED]:
        if not first <= index < stop:
            first, stop = _group_end(tally, index, -1), _group_end(tally, index, 1) + 1
        # The value fails if three others around it, and so four in all, have this much excess.
        rival_excess: cython.double = (counts[index] - forecast[index]) / (leniency * ABOVE_HEAPS)
        heaps: Index = 0
        # Near an end of the group, the range slides inwards and keeps its length.
        start: Index = max(min(index - each_side, stop - 2 * each_side - 1), first)
        for i in range(start, min(start + 2 * each_side + 1, stop)):
            heaps += counts[i] - forecast[i] >= rival_excess
            if heaps > 3:
                break
        if heaps <= 3 and rival_excess > least_heap:
            found.append((index, range(first, stop)))
    return found


@cython.cfunc
@cython.exceptval(check=False)
def _group_end(tally: Tally, index: Index, direction: Index) -> Index:
    """The last bucket of the group that holds `index`, going left (-1) or right (1).

    A gap parts two groups if it is over twice the range of the middle 60% of the buckets. Values
    on its two sides say nothing about each other.
    """
    bulk: cython.double = tally.high[tally.size * 4 // 5] - tally.low[tally.size // 5]
    while 0 <= index + direction < tally.size:
        before: Index = min(index, index + direction)
        if tally.low[before + 1] - tally.high[before] > 2 * bulk:
            break
        index += direction
    return index
