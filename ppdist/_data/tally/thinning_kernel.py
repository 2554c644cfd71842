# mypy: disable-error-code="valid-type"
"""Join single values into buckets of a given count, but not near the ends or across a wide gap."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memset
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_bytes, new_indices
from cython.cimports.ppdist_solvers._types import Index

# Cells shrink to single values at the ends. So a bucket holds up to this share of those outside it.
OUTER_BUCKET_SHARE = cython.declare(cython.double, 0.05)
# A gap stays a gap if it is wider than a stretch of this many values nearby.
VALUES_IN_STRETCH = cython.declare(cython.const[Index], 16)


def in_strides(tally: Tally, stride: Index) -> Tally:
    """Up to `stride` buckets become one."""
    size: Index = tally.size
    memory: list = []
    starts = cython.cast(cython.p_uchar, new_bytes(memory, size + 1))
    memset(starts, 0, size + 1)
    outer: Index = 0
    step: Index = 1
    starts[0] = 1
    while step < stride and 2 * (outer + step) <= size:
        outer += step
        starts[outer] = starts[size - outer] = 1
        step = max(cython.cast(Index, OUTER_BUCKET_SHARE * outer), 1)
    place: Index = outer
    while place < size - outer:
        starts[place] = 1
        place += stride
    _mark_wide_gaps(tally, starts)

    buckets: Index = 0
    for i in range(size):
        buckets += starts[i]
    firsts = new_indices(memory, buckets + 1)
    buckets = 0
    for i in range(size):
        firsts[buckets] = i
        buckets += starts[i]
    return tally.joined(firsts, buckets)


@cython.cfunc
@cython.exceptval(check=False)
def _mark_wide_gaps(tally: Tally, starts: cython.p_uchar) -> cython.void:
    """A bucket starts after each. The last few gaps are not looked at."""
    stretches: Index = (tally.size - 1) // VALUES_IN_STRETCH
    before: cython.double = INFINITY
    for stretch in range(stretches):
        first: Index = stretch * VALUES_IN_STRETCH
        lows, highs = tally.low + first, tally.high + first
        nearby: cython.double = before
        if stretch + 1 < stretches:
            nearby = min(before, lows[2 * VALUES_IN_STRETCH] - lows[VALUES_IN_STRETCH])
        before = lows[VALUES_IN_STRETCH] - lows[0]
        for i in range(VALUES_IN_STRETCH):
            if lows[i + 1] - highs[i] > nearby:
                starts[first + i + 1] = 1
