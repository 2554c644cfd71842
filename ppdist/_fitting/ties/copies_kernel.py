# mypy: disable-error-code="valid-type"
"""How many copies each value's ties stand for, and how its heap is spread over its neighbours."""

import cython
import numpy as np
from cython.cimports.libc.math import sqrt
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._types import Index

# Rounding explains a count only to this share, as the density bends, and to this many standard
# errors, as the neighbours' counts are noisy.
BENDING = cython.declare(cython.double, 0.05)
CHANCE = cython.declare(cython.double, 0.5)
# A heap is spread over this many times its own count on each side, but in a tail over no more
# than this share of what lies beyond it.
HEAP_SPREAD = cython.declare(cython.double, 0.75)
TAIL_SHARE = cython.declare(cython.double, 0.3)


def copies_in(
    tally: Tally, forecast: cython.const[cython.double][::1], hidden: cython.double
) -> tuple:
    """For each bucket, the share that is a heap, and how many copies each observation is one of.

    A value that nothing explains is `count` copies. One that is nearly explained has the square of
    its excess in standard errors, times three as only a peak has any excess. A wide bucket has
    `hidden` copies.
    """
    result = np.empty((2, tally.size))
    rows: cython.double[:, ::1] = result
    for i in range(tally.size):
        count: cython.double = tally.count[i]
        allowed: cython.double = (1 + BENDING) * forecast[i] + CHANCE * sqrt(forecast[i])
        unexplained: cython.double = max(1 - allowed / count, 0.0)
        # A density may rise without limit at an end, where a value has only part of a step.
        if forecast[i] and not 2 <= i < tally.size - 2:
            unexplained = 0
        rows[0, i], rows[1, i] = 0, hidden
        if tally.low[i] == tally.high[i]:
            rows[0, i] = unexplained * max(1 - 1 / count, 0.0)
            rows[1, i] = count * (unexplained * unexplained) * (3 - 2 * unexplained)
    return result[0], result[1]


def spread_out(
    tally: Tally, shares: cython.const[cython.double][::1], room: cython.const[cython.double][::1]
) -> np.ndarray:
    """The sums, with that share of each bucket's dealt out among those around it, by their `room`.

    Even a few observations on one spot make a spike. So a heap is spread until the stretch on each
    side holds about as much as it does itself.
    """
    size: Index = tally.size
    memory: list = []
    ranks, room_below = new_doubles(memory, size + 1), new_doubles(memory, size + 1)
    ranks[0] = room_below[0] = 0
    for i in range(size):
        ranks[i + 1], room_below[i + 1] = ranks[i] + tally.count[i], room_below[i] + room[i]

    # For each row, how much more each bucket gets for its room than the one before it.
    changes: cython.double[:, ::1] = np.zeros((tally.rows, size + 1))
    for i in range(size):
        if not shares[i]:
            continue
        before, after = ranks[i], ranks[size] - ranks[i + 1]
        reach = min(HEAP_SPREAD * shares[i] * tally.count[i], TAIL_SHARE * min(before, after))
        first, stop = i, i + 1
        while first > 0 and ranks[first] > before - reach:
            first -= 1
        while stop < size and ranks[stop] < ranks[i + 1] + reach:
            stop += 1
        for row in range(tally.rows):
            moved = tally.count[row * size + i] * shares[i] / (room_below[stop] - room_below[first])
            changes[row, first] += moved
            changes[row, stop] -= moved

    result = np.empty((tally.rows, size))
    sums: cython.double[:, ::1] = result
    for row in range(tally.rows):
        dealt: cython.double = 0.0
        for i in range(size):
            dealt += changes[row, i]
            sums[row, i] = tally.count[row * size + i] * (1 - shares[i]) + room[i] * max(dealt, 0.0)
    return result
