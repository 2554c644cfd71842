# mypy: disable-error-code="valid-type"
"""The A_k norm of a signed measure: the greatest sum of |mass| over up to k disjoint intervals.

The measure comes as its *path*, the cumulative sums of its masses from 0 on, so that an interval's
mass is the difference of two entries. An interval of positive mass is a *rise*, and one of negative
mass is a *fall*. The masses 3, -1, 3, -4 have the path 0, 3, 2, 5, 1, and with k = 2 the norm is 5
+ 4.

There are two algorithms. A dynamic programme also finds the intervals, from which `_oracle_kernel`
gets the norm's subgradient in a polynomial's coefficients. The merging of Acharya, Diakonikolas, Li
and Schmidt (2017) is faster at large k.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.ppdist_solvers._heap_kernel import Heap
from cython.cimports.ppdist_solvers._types import Index

# Bit flags, with which the dynamic programme marks each edge that improved one of its totals.
OPENS_RISE = cython.declare(cython.int, 1)  # the best start of a rise so far
OPENS_FALL = cython.declare(cython.int, 2)  # the best start of a fall so far
CLOSES_RISE = cython.declare(cython.int, 4)  # the best end so far, of a rise
CLOSES_FALL = cython.declare(cython.int, 8)  # the best end so far, of a fall


def keep_extremes(path: cython.p_double, size: Index, places: cython.pointer[Index]) -> Index:
    """Shorten a path in place to its ends and local extremes, and return its new size.

    The best intervals can always end at these. `places` gets the former index of each entry kept.
    """
    kept: Index = 1
    places[0] = 0
    rising: cython.bint = path[1] >= path[0]
    for i in range(1, size - 1):
        rises_next: cython.bint = path[i + 1] >= path[i]
        # Every entry is written, and the next overwrites it unless the path turns here.
        path[kept] = path[i]
        places[kept] = i
        kept += rises_next != rising
        rising = rises_next
    path[kept] = path[size - 1]
    places[kept] = size - 1
    return kept + 1


def best_intervals(
    path: cython.p_double,
    size: Index,
    k: Index,
    best: cython.p_double,
    choices: cython.p_uchar,
    signs: cython.p_double,
) -> cython.double:
    """The norm in O(size k). It fills `signs` so that the norm is the sum of signs[i] * path[i].

    An entry of `signs` is 2 or -2 where a rise and a fall meet. `best` (size) and `choices` (size *
    k) are scratch space.
    """
    for i in range(size):
        best[i] = 0
        signs[i] = 0
    # After round j, best[i] is the most that j + 1 intervals hold up to edge i. Within a round,
    # rise + path[i] is the best total whose last interval is a rise that ends at i, fall - path[i]
    # is the same for a fall, and `closed` is the best of both over all ends so far.
    for j in range(k):
        rise = fall = -INFINITY
        closed: cython.double = 0.0
        for i in range(size):
            opened_rise, opened_fall = best[i] - path[i], best[i] + path[i]
            choice: cython.int = OPENS_RISE * (opened_rise > rise)
            choice += OPENS_FALL * (opened_fall > fall)
            rise, fall = max(rise, opened_rise), max(fall, opened_fall)
            choice += CLOSES_RISE * (rise + path[i] > closed)
            closed = max(closed, rise + path[i])
            choice += CLOSES_FALL * (fall - path[i] > closed)
            closed = max(closed, fall - path[i])
            best[i] = closed
            choices[j * size + i] = choice

    # Trace the flags back from the last interval to the first, marking each one's two ends.
    i = size - 1
    for j in range(k - 1, -1, -1):
        row = choices + j * size
        while i > 0 and not row[i] & (CLOSES_RISE | CLOSES_FALL):
            i -= 1
        sign = -1.0 if row[i] & CLOSES_FALL else 1.0
        signs[i] += sign
        while i > 0 and not row[i] & (OPENS_RISE if sign > 0 else OPENS_FALL):
            i -= 1
        signs[i] -= sign
    return best[size - 1]


def by_dynamic_programme(path: cython.double[::1], k: Index) -> float:
    """The norm by `best_intervals`, in O(size k). Overwrites `path`."""
    places: Index[::1] = np.empty(path.shape[0], np.intp)
    size = keep_extremes(cython.address(path[0]), path.shape[0], cython.address(places[0]))
    scratch: cython.double[:, ::1] = np.empty((2, size))
    choices: cython.uchar[::1] = np.empty(size * k, np.uint8)
    with cython.nogil:
        norm = best_intervals(
            cython.address(path[0]),
            size,
            k,
            cython.address(scratch[0, 0]),
            cython.address(choices[0]),
            cython.address(scratch[1, 0]),
        )
    return norm


def by_merging_runs(path: cython.double[::1], k: Index) -> float:
    """The norm by the paper's ComputeDiscreteAk, in O(size log size). Overwrites `path`.

    Here a run is the rise or fall between two neighbouring extremes. Each round takes the run of
    least absolute mass, and merges it with both its neighbours, or drops it if it is outermost.

    The paper sums the k heaviest runs after every round, and takes the greatest sum. That is
    reached when at most k + 1 runs are first left, so only those are summed here.
    """
    places: Index[::1] = np.empty(path.shape[0], np.intp)
    size = keep_extremes(cython.address(path[0]), path.shape[0], cython.address(places[0]))
    # The runs form a doubly linked list, and each is indexed by the extreme at which it starts.
    # The heap holds their absolute masses, and `last` is the extreme at which the last run ends.
    before: Index[::1] = np.arange(-1, size - 1, dtype=np.intp)
    after: Index[::1] = np.arange(1, size + 1, dtype=np.intp)
    runs: Heap = Heap(size)
    last: Index = size - 1
    total: cython.double = 0.0
    with cython.nogil:
        for run in range(last):
            runs.put(run, fabs(path[run + 1] - path[run]))
        while runs.size > k + 1:
            run = runs.items[0]
            runs.remove(run)
            left, right = before[run], after[run]
            if left < 0:
                before[right] = -1
            elif right == last:
                last = run
            else:
                runs.remove(right)
                after[left] = after[right]
                before[after[left]] = left
                runs.put(left, fabs(path[after[left]] - path[left]))
        # If k + 1 runs are left, leave out the lightest, which is at the top of the heap.
        first_summed: Index = 1 if runs.size > k else 0
        for place in range(first_summed, runs.size):
            total += runs.keys[runs.items[place]]
    return total
