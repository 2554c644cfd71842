# mypy: disable-error-code="valid-type"
"""How much of each value's count rounding explains.

It assumes that the density is smooth from one step to the next. Then a rounded value is about as
frequent as the values one step away. Of the counts 30, 34, 95, 36, 33 on a lattice, rounding
explains about 40 of the 95, and the other 55 are that value's excess. A value with no neighbour
one step away has nothing explained.

The step may be local, as with significant digits or the logs of counts. So a gap is one step if it
is the lattice's, or if it is one of three equal gaps in a row.
"""

from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, rint, sqrt
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._types import Index

# It takes this many evenly spaced values to show rounding. Fewer are codes, such as 97, 98, 99.
SHORTEST_RUN = cython.declare(Index, 4)
# Gaps within this ratio are equal. Three in a row are so for one in ten of random gaps.
EQUAL_GAPS = cython.declare(cython.double, 1.55)


class Explained(NamedTuple):
    """An entry for each bucket. One that is wide is described by a typical value in it."""

    counts: np.ndarray
    forecast: np.ndarray  # the most that its neighbours explain, if their rise goes on
    level: np.ndarray  # the count of the larger neighbour

    def excess_share(self, index: int) -> float:
        """The share of a value that it would keep as an atom: all of it, at an end."""
        if index in (0, self.counts.size - 1):
            return 1.0
        level: cython.double = self.level[index]
        count: cython.double = self.counts[index]
        return max(1 - rint(level) / count, 0.0) if level > 1 else 1.0  # whole, as counts are


def explain(tally: Tally, step: cython.double) -> Explained:
    """What the neighbours of each bucket explain, where they are one step away."""
    size: Index = tally.size
    result = np.empty((3, size))
    rows: cython.double[:, ::1] = result
    counts = cython.address(rows[0, 0])
    # Gap i follows bucket i. Two more at each end lead nowhere.
    memory: list = []
    gaps, linked = new_doubles(memory, size + 3) + 2, new_doubles(memory, size + 3) + 2
    for i in range(-2, size + 1):
        gaps[i] = tally.low[i + 1] - tally.high[i] if 0 <= i < size - 1 else INFINITY
        linked[i] = 0
    _link(gaps, size - 1, step, linked)

    for i in range(size):
        counts[i] = tally.count[i]
        if not tally.all_single:
            # A wide bucket hides its ties, but the gaps beside it show its values' spacing.
            pitch = min(max(min(gaps[i], gaps[i - 1]), step, 1e-300), 1e300)
            width: cython.double = tally.high[i] - tally.low[i]
            counts[i] = max(counts[i] * (pitch / (pitch + width)), 1.0)
    for i in range(size):
        before = counts[i - 1] if linked[i - 1] else 0.0
        two_before = counts[i - 2] if linked[i - 2] else 0.0
        after = counts[i + 1] if linked[i] else 0.0
        two_after = counts[i + 2] if linked[i + 1] else 0.0
        rows[1, i] = max(_continued(before, two_before), _continued(after, two_after))
        rows[2, i] = max(before, after)
    return Explained(result[0], result[1], result[2])


@cython.cfunc
@cython.exceptval(check=False)
def _link(
    gaps: cython.p_double, size: Index, step: cython.double, linked: cython.p_double
) -> cython.void:
    """Mark the gaps that are one step."""
    fitting: Index = 0  # how many gaps in a row, up to this one, are the lattice's
    equal: Index = 0  # and how many equal the one before them
    for i in range(size):
        fitting = fitting + 1 if gaps[i] < 1.5 * step else 0
        alike: cython.bint = (
            gaps[i] < EQUAL_GAPS * gaps[i - 1] and gaps[i - 1] < EQUAL_GAPS * gaps[i]
        )
        equal = equal + 1 if alike else 0
        if fitting >= SHORTEST_RUN - 1 or equal >= SHORTEST_RUN - 2:
            for earlier in range(SHORTEST_RUN - 1):
                linked[i - earlier] = 1


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _continued(near: cython.double, far: cython.double) -> cython.double:
    """Counts that rise towards a value may go on rising, as at the peak of coarse data."""
    return near * max(near / (far + sqrt(far)), 1.0) if 0 < far < near else near
