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

# The hash table has at least this many slots for each value in it, so that searches are short.
SLOTS_PER_VALUE = 4
# It has at least this many slots in all, so that most values which are not in it meet an empty slot
# at once.
FEWEST_SLOTS = 2048
# The key of an empty slot. These are the bits of a NaN, which no draw is.
EMPTY = cython.declare(cython.const[uint64_t], 0xFFFFFFFFFFFFFFFF)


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
    """Counts the visits to each of some distinct `values`, in blocks of up to `most_rows` rows."""

    keys: uint64_t[::1]  # a hash table of the values' bits
    shift: cython.int  # what leaves as many of a hash's 64 bits as it takes to number the slots
    slots: Index[::1]  # the slot of each value
    # For each slot, the number of visits and the draws in the longest. An empty slot takes those to
    # other values, and is never read, which is quicker than testing for them.
    table: int64_t[:, ::1]
    visited: cython.double[::1]  # the value of each visit in a block
    lengths: int64_t[::1]  # and its draws

    def __init__(self, values: cython.const[cython.double][::1], most_rows: int) -> None:
        bits = int(max(SLOTS_PER_VALUE * values.shape[0], FEWEST_SLOTS) - 1).bit_length()
        self.keys, self.shift = np.full(1 << bits, EMPTY, np.uint64), 64 - bits
        self.slots = np.empty(values.shape[0], np.intp)
        self.table = np.zeros((1 << bits, 2), np.int64)
        self.visited, self.lengths = np.empty(most_rows), np.empty(most_rows, np.int64)
        for i in range(values.shape[0]):
            self.slots[i] = _slot_of(values[i], cython.address(self.keys[0]), self.shift)
            self.keys[self.slots[i]] = _key_of(values[i])

    def add_inner(
        self, values: cython.const[cython.double][::1], counts: cython.const[int64_t][::1] | None
    ) -> list[tuple[float, int]]:
        """Count a block's visits but for its first and last, which may go on in other blocks.

        Returns those two as (value, draws), or just one if the block has no more.
        """
        visited, lengths = cython.address(self.visited[0]), cython.address(self.lengths[0])
        has_counts: cython.bint = counts is not None
        draws: cython.const[int64_t][::1] = counts
        previous: uint64_t = _key_of(values[0])
        length: uint64_t = 0
        last: Index = 0
        with cython.nogil:
            # A sampler's moves cannot be predicted, so this loop does not branch on them.
            for i in range(values.shape[0]):
                key: uint64_t = _key_of(values[i])
                moved: uint64_t = key != previous
                last += moved
                length = (length & (moved - 1)) + (draws[i] if has_counts else 1)
                visited[last], lengths[last], previous = values[i], length, key
            self._add(visited + 1, lengths + 1, last - 1)
        outer = [(visited[0], lengths[0]), (visited[last], lengths[last])]
        return outer if last else outer[:1]

    def add(self, value: cython.double, draws: cython.double) -> None:
        """Count one visit."""
        length: int64_t = cython.cast(int64_t, min(draws, 2.0**62))
        self._add(cython.address(value), cython.address(length), 1)

    def totals(self) -> np.ndarray:
        """A row for each value: the number of its visits, and the draws in the longest."""
        return np.asarray(self.table)[np.asarray(self.slots)].astype(float)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _add(
        self, visited: cython.p_double, lengths: cython.pointer[int64_t], size: Index
    ) -> cython.void:
        keys, table = cython.address(self.keys[0]), cython.address(self.table[0, 0])
        shift: cython.int = self.shift
        for i in range(size):
            row = table + 2 * _slot_of(visited[i], keys, shift)
            row[0], row[1] = row[0] + 1, max(row[1], lengths[i])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _key_of(value: cython.double) -> uint64_t:
    return bits_of(value + 0.0)  # adding 0 makes -0.0 0.0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _slot_of(value: cython.double, keys: cython.pointer[uint64_t], shift: cython.int) -> Index:
    """The slot that holds the value, or else the empty one where it would go."""
    key: uint64_t = _key_of(value)
    golden: uint64_t = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio, as in Knuth's hash
    slot: uint64_t = ((key ^ (key >> 32)) * golden) >> shift
    # This asks whether the slot has another key, in one branch that is nearly always predicted.
    while min(keys[slot] ^ key, keys[slot] ^ EMPTY):
        slot = (slot + 1) & (EMPTY >> shift)
    return slot
