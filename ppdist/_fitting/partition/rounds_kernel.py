# mypy: disable-error-code="valid-type"
"""The bookkeeping of one round of the paper's merging, where pair i is runs 2 i and 2 i + 1."""

import cython
import numpy as np
from cython.cimports.ppdist_solvers._heap_kernel import Heap
from cython.cimports.ppdist_solvers._memory import new_indices
from cython.cimports.ppdist_solvers._types import Index


def largest(errors: cython.const[cython.float][::1], number: Index) -> np.ndarray:
    """The indices of that many of the largest errors, or of all, from the largest down.

    Among equal errors that are not zero, the last comes first.
    """
    number = min(number, errors.shape[0])
    chosen = np.zeros(number, np.intp)
    ranked: Index[::1] = chosen
    heap: Heap = Heap(number)
    indices = new_indices(heap.memory, number)
    least: cython.float = -1.0
    with cython.nogil:
        for i in range(errors.shape[0] - 1, -1, -1):
            if errors[i] > least:
                slot: Index = heap.size if heap.size < number else heap.items[0]
                indices[slot] = i
                # The index goes into the digits that a float64 has and a float32 has not.
                heap.put(slot, errors[i] * (1 + i * 2.0**-52))
                least = errors[indices[heap.items[0]]] if heap.size == number else -1.0
        for rank in range(heap.size - 1, -1, -1):
            slot = heap.items[0]
            ranked[rank] = indices[slot]
            heap.remove(slot)
    return chosen


def merge_all_but(breaks: Index[::1], held_out: cython.const[Index][::1]) -> int:
    """Drop the break within each pair but those, which are in order. Returns how many are left."""
    kept: Index = 1
    held: Index = 0
    pairs: Index = (breaks.shape[0] - 1) // 2
    with cython.nogil:
        for pair in range(pairs):
            if held < held_out.shape[0] and held_out[held] == pair:
                breaks[kept] = breaks[2 * pair + 1]
                kept, held = kept + 1, held + 1
            breaks[kept] = breaks[2 * pair + 2]
            kept += 1
        if breaks.shape[0] % 2 == 0:  # the last run has no partner
            breaks[kept] = breaks[breaks.shape[0] - 1]
            kept += 1
    return kept
