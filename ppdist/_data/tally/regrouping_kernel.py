# mypy: disable-error-code="valid-type"
"""Add two tallies. Where their buckets overlap, each is taken to be evenly filled."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memset
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_bytes, new_indices
from cython.cimports.ppdist_solvers._types import Index

# Cells shrink to single values at the ends. So a bucket holds up to this share of those outside it.
OUTER_BUCKET_SHARE = cython.declare(cython.double, 0.05)
# A gap stays a gap if it is wider than a stretch of this many values nearby.
VALUES_IN_STRETCH = cython.declare(cython.const[Index], 16)


@cython.final
@cython.cclass
class Cursor:
    """What is left of a tally: the rest of one bucket, from `low`, and all that follow."""

    lows: cython.const[cython.double][:]
    highs: cython.const[cython.double][:]
    sums: cython.const[cython.double][:, :]
    unit: cython.double
    index: Index
    low: cython.double
    high: cython.double

    def __init__(self, lows: np.ndarray, highs: np.ndarray, sums: np.ndarray, unit: float) -> None:
        self.lows, self.highs, self.sums, self.unit, self.index = lows, highs, sums, unit, -1
        self._advance()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _advance(self) -> cython.void:
        self.index += 1
        if self.index < self.lows.shape[0]:
            self.low, self.high = self.lows[self.index], self.highs[self.index] + self.unit
        else:
            self.low = self.high = INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _pour(self, stop: cython.double, out: cython.p_double) -> cython.void:
        """Add the bucket's part up to `stop` to `out`."""
        width: cython.double = self.highs[self.index] + self.unit - self.lows[self.index]
        share = (stop - self.low) / width if width else 1.0
        for row in range(self.sums.shape[0]):
            out[row] += share * self.sums[row, self.index]
        self.low = stop
        if stop == self.high:
            self._advance()


def overlay(first: Cursor, second: Cursor) -> np.ndarray:
    """A row (low, high, sums...) for each bucket of the sum. With a unit, highs are exclusive."""
    capacity: Index = 2 * (first.lows.shape[0] + second.lows.shape[0]) + 1
    rows: cython.double[:, ::1] = np.zeros((capacity, 2 + first.sums.shape[0]))
    size: Index = 0
    with cython.nogil:
        while (first.low < INFINITY or second.low < INFINITY) and size < capacity:
            start: cython.double = min(first.low, second.low)
            stop: cython.double = min(
                first.high if first.low == start else first.low,
                second.high if second.low == start else second.low,
            )
            rows[size, 0], rows[size, 1] = start, stop
            if first.low == start and (stop > start or first.high == start):
                first._pour(stop, cython.address(rows[size, 2]))
            if second.low == start and (stop > start or second.high == start):
                second._pour(stop, cython.address(rows[size, 2]))
            size += 1
    return np.asarray(rows)[:size]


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
