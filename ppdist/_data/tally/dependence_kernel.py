# mypy: disable-error-code="valid-type"
"""Read one block of a chain's draws in their order: add them up in batches, and count their visits.

A block is what `Rows.for_kernels` gives: at least one value, and counts and weights or None. A row
with a count of c stands for c draws in a row. A **visit** is a longest series of equal draws.
"""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.ppdist_solvers._types import Index, bits_of

# The hash table has at least this many slots for each value in it, so that most values which are
# not in it meet an empty slot at once.
SLOTS_PER_VALUE = 8
# It has at least this many slots in all, for the same reason.
FEWEST_SLOTS = 4096


def batch_sums(
    values: cython.const[cython.double][::1],
    counts: cython.const[int64_t][::1] | None,
    weights: cython.const[cython.double][::1] | None,
    thresholds: cython.const[cython.double][::1],
    length: cython.double,
    weight_unit: cython.double,
) -> np.ndarray:
    """The sums of weight / `weight_unit` in each batch of `length` consecutive draws.

    The result has shape (batches, 4), and the last batch may be short. The columns are for the
    draws at or below each of the three `thresholds`, and then for all.
    """
    draws = values.shape[0] if counts is None else np.sum(counts, dtype=float)
    result = np.zeros((int(np.ceil(draws / length)), 4))
    sums: cython.double[:, ::1] = result
    if counts is None and weights is None:
        with cython.nogil:
            _count_plain(values, thresholds, cython.cast(Index, length), sums)
        return result
    batch: Index = 0
    room: cython.double = length  # how many more draws this batch takes
    with cython.nogil:
        for i in range(values.shape[0]):
            remaining: cython.double = counts[i] if counts is not None else 1
            weight: cython.double = weights[i] / weight_unit if weights is not None else 1
            while remaining > 0:
                if room <= 0:  # the limit matters only if the counts add up past 2**53
                    batch, room = min(batch + 1, sums.shape[0] - 1), length
                taken: cython.double = min(remaining, room)
                for column in range(3):
                    is_below: cython.int = values[i] <= thresholds[column]
                    sums[batch, column] += is_below * (taken * weight)
                sums[batch, 3] += taken * weight
                remaining, room = remaining - taken, room - taken
    return result


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _count_plain(
    values: cython.const[cython.double][::1],
    thresholds: cython.const[cython.double][::1],
    length: Index,
    sums: cython.double[:, ::1],
) -> cython.void:
    """Fill the `sums` for rows with neither counts nor weights, which is several times quicker."""
    lower, middle, upper = thresholds[0], thresholds[1], thresholds[2]
    for batch in range(sums.shape[0]):
        first: Index = batch * length
        stop: Index = min(first + length, values.shape[0])
        below_lower: Index = 0
        below_middle: Index = 0
        below_upper: Index = 0
        for i in range(first, stop):
            below_lower += values[i] <= lower
            below_middle += values[i] <= middle
            below_upper += values[i] <= upper
        sums[batch, 0], sums[batch, 1], sums[batch, 2] = below_lower, below_middle, below_upper
        sums[batch, 3] = stop - first


@cython.final
@cython.cclass
class VisitCounter:
    """Counts the visits to each of some distinct `values`, in blocks of up to `most_rows` rows.

    `totals` has a row for each value: the number of its visits, and the draws in the longest.
    """

    totals = cython.declare(object, visibility="readonly")
    table: cython.double[:, ::1]  # the same memory
    values: cython.const[cython.double][::1]
    slots: cython.int[::1]  # a hash table of indices into `values`, with -1 for an empty slot
    shift: cython.int  # what leaves as many of a hash's 64 bits as it takes to number the slots
    visited: cython.double[::1]  # the value of each visit in a block
    lengths: cython.double[::1]  # and its draws

    def __init__(self, values: np.ndarray, most_rows: int) -> None:
        bits = (max(SLOTS_PER_VALUE * values.size, FEWEST_SLOTS) - 1).bit_length()
        self.values, self.totals = values, np.zeros((values.size, 2))
        self.table = self.totals
        self.visited, self.lengths = np.empty(most_rows), np.empty(most_rows)
        self.slots, self.shift = np.full(2**bits, -1, np.intc), 64 - bits
        for i in range(self.values.shape[0]):
            self.slots[self._slot_of(self.values[i])] = i

    def add_inner(
        self, values: cython.const[cython.double][::1], counts: cython.const[int64_t][::1] | None
    ) -> list[tuple[float, float]]:
        """Count a block's visits but for its first and last, which may go on in other blocks.

        Returns those two as (value, draws), or just one if the block has no more.
        """
        visited, lengths = cython.address(self.visited[0]), cython.address(self.lengths[0])
        previous: cython.double = values[0]
        length: uint64_t = 0
        last: Index = 0
        with cython.nogil:
            # A sampler's moves cannot be predicted, so this loop does not branch on them.
            for i in range(values.shape[0]):
                moved: uint64_t = values[i] != previous
                last += moved
                length = (length & (moved - 1)) + (counts[i] if counts is not None else 1)
                previous = values[i]
                visited[last], lengths[last] = previous, cython.cast(int64_t, length)
            for i in range(1, last):
                self._add(visited[i], lengths[i])
        outer = [(visited[0], lengths[0]), (visited[last], lengths[last])]
        return outer if last else outer[:1]

    def add(self, value: float, draws: float) -> None:
        """Count one visit, unless its value is none of the `values`."""
        self._add(value, draws)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add(self, value: cython.double, draws: cython.double) -> cython.void:
        index: Index = self.slots[self._slot_of(value)]
        if index >= 0:
            self.table[index, 0] += 1
            self.table[index, 1] = max(self.table[index, 1], draws)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _slot_of(self, value: cython.double) -> Index:
        """The slot that holds the value, or else the empty one where it would go."""
        bits: uint64_t = bits_of(value + 0.0)  # adding 0 makes -0.0 0.0
        golden: uint64_t = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio, as in Knuth's hash
        slot: Index = ((bits ^ (bits >> 32)) * golden) >> self.shift
        while self.slots[slot] >= 0 and self.values[self.slots[slot]] != value:
            slot = (slot + 1) & (self.slots.shape[0] - 1)
        return slot
