# mypy: disable-error-code="valid-type"
"""New buckets from old: `overlay` adds two tallies, `join_in_strides` thins one."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memset
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_bytes, new_indices
from cython.cimports.ppdist_solvers._types import Index

# Near an end, a thinned bucket holds at most this share of the values beyond it, or else one value.
# That is because cells shrink to single values there.
OUTER_BUCKET_SHARE = cython.declare(cython.double, 0.05)
# To find wide gaps, the values are cut into segments of this many gaps. Thinning never joins across
# a gap that is wider than the whole segment before its own, or the whole segment after.
SEGMENT_GAPS = cython.declare(cython.const[Index], 16)


@cython.final
@cython.cclass
class Cursor:
    """A position in a tally that is being consumed from left to right.

    What is left is the part of bucket `index` from `low` to `high`, and all later buckets. Both are
    infinite once nothing is. `value_width` is 1 if each value k fills [k, k + 1), and otherwise 0.
    """

    lows: cython.const[cython.double][:]
    highs: cython.const[cython.double][:]
    sums: cython.const[cython.double][:, :]
    value_width: cython.double
    index: Index
    low: cython.double
    high: cython.double

    def __init__(
        self, lows: np.ndarray, highs: np.ndarray, sums: np.ndarray, value_width: float
    ) -> None:
        self.lows, self.highs, self.sums, self.value_width, self.index = (
            lows,
            highs,
            sums,
            value_width,
            -1,
        )
        self._advance()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _advance(self) -> cython.void:
        self.index += 1
        if self.index < self.lows.shape[0]:
            self.low, self.high = self.lows[self.index], self.highs[self.index] + self.value_width
        else:
            self.low = self.high = INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _take(self, stop: cython.double, out: cython.p_double) -> cython.void:
        """Add the bucket's sums from `low` to `stop` to `out`, as if evenly filled, and move on."""
        width: cython.double = self.highs[self.index] + self.value_width - self.lows[self.index]
        share = (stop - self.low) / width if width else 1.0
        for row in range(self.sums.shape[0]):
            out[row] += share * self.sums[row, self.index]
        self.low = stop
        if stop == self.high:
            self._advance()


def overlay(first: Cursor, second: Cursor) -> np.ndarray:
    """Add two tallies, cutting each bucket at the ends of those that it overlaps.

    Returns a row (low, high + value_width, sums...) for each bucket of the sum.
    """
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
                first._take(stop, cython.address(rows[size, 2]))
            if second.low == start and (stop > start or second.high == start):
                second._take(stop, cython.address(rows[size, 2]))
            size += 1
    return np.asarray(rows)[:size]


def join_in_strides(tally: Tally, stride: Index) -> Tally:
    """Join every `stride` buckets into one, but fewer near the ends, and none across a wide gap."""
    size: Index = tally.size
    memory: list = []
    starts = cython.cast(cython.p_uchar, new_bytes(memory, size + 1))
    memset(starts, 0, size + 1)  # starts[i] is 1 if a new bucket starts at old bucket i
    outer: Index = 0  # how many old buckets at each end are dealt with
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
    """Set `starts` after each wide gap. Gaps past the last whole segment are not looked at."""
    segments: Index = (tally.size - 1) // SEGMENT_GAPS
    before: cython.double = INFINITY
    for segment in range(segments):
        first: Index = segment * SEGMENT_GAPS
        lows, highs = tally.low + first, tally.high + first
        nearby: cython.double = before
        if segment + 1 < segments:
            nearby = min(before, lows[2 * SEGMENT_GAPS] - lows[SEGMENT_GAPS])
        before = lows[SEGMENT_GAPS] - lows[0]
        for i in range(SEGMENT_GAPS):
            if lows[i + 1] - highs[i] > nearby:
                starts[first + i + 1] = 1
