# mypy: disable-error-code="valid-type, index"
"""Sort floats in linear time, at a speed that does not depend on how numpy was built.

numpy's own sort is ten times slower where it has no vector instructions. This is a radix sort from
the most significant bit. A float's **key** is an unsigned integer in the same order as the float.
The range of the keys is cut into equal bins, about one for each value, and the values are moved to
their bins. A bin that holds many is sorted in the same way, and one insertion sort does the rest.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.ppdist_solvers._memory import new_indices
from cython.cimports.ppdist_solvers._types import Index, bits_of

# A bin of up to this many values is left to the insertion sort.
MOST_INSERTED = cython.declare(cython.const[Index], 16)
# One pass makes at most this many bins, so that their counts stay in cache.
MOST_BINS = cython.declare(cython.const[Index], 1 << 14)
# Passes nest at most this deep, as each takes at least three bits off the range of a 64-bit key.
DEEPEST = cython.declare(cython.const[Index], 22)


def sort(values: cython.double[::1]) -> None:
    """Sort values without NaN, in place."""
    size: Index = values.shape[0]
    if size < 2:
        return
    memory: list = []
    scratch: cython.double[::1] = np.empty(size)  # numpy asks for huge pages, which fill sooner
    stops = new_indices(memory, DEEPEST * min(size, MOST_BINS))
    first = cython.address(values[0])
    with cython.nogil:
        _move_to_bins(first, size, cython.address(scratch[0]), stops)
        _insertion_sort(first, size)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _key(value: cython.double) -> uint64_t:
    """The float's bits with the sign flipped, or with all flipped if it is negative."""
    bits: uint64_t = bits_of(value)
    negative = cython.cast(uint64_t, cython.cast(int64_t, bits) >> 63)  # all ones, or all zeros
    return bits ^ (negative | (cython.cast(uint64_t, 1) << 63))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _move_to_bins(
    values: cython.p_double, size: Index, scratch: cython.p_double, stops: cython.pointer[Index]
) -> cython.void:
    """Put the values in order, but for runs of up to MOST_INSERTED.

    `scratch` has room for the values. `stops` has room for the bins of this pass and those within.
    """
    least: uint64_t = _key(values[0])
    greatest: uint64_t = least
    for i in range(size):
        key = _key(values[i])
        least, greatest = min(key, least), max(key, greatest)
    if least == greatest:
        return
    shift: uint64_t = 0  # a value's bin is (key - least) >> shift
    while (greatest - least) >> shift >= cython.cast(uint64_t, min(size, MOST_BINS)):
        shift += 1
    bins: Index = ((greatest - least) >> shift) + 1

    # `stops` holds each bin's count, then its first place, and after the move its stop.
    memset(stops, 0, bins * cython.sizeof(Index))
    for i in range(size):
        stops[(_key(values[i]) - least) >> shift] += 1
    start: Index = 0
    fullest: Index = 0
    for i in range(bins):
        count: Index = stops[i]
        stops[i], start, fullest = start, start + count, max(count, fullest)
    for i in range(size):
        place = stops + ((_key(values[i]) - least) >> shift)
        scratch[place[0]] = values[i]
        place[0] += 1
    memcpy(values, scratch, size * cython.sizeof(cython.double))

    start = 0
    for i in range(bins if fullest > MOST_INSERTED else 0):
        if stops[i] - start > MOST_INSERTED:
            _move_to_bins(values + start, stops[i] - start, scratch, stops + bins)
        start = stops[i]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _insertion_sort(values: cython.p_double, size: Index) -> cython.void:
    """Sort values that are near their places already.

    The three greatest so far are held apart, and a new value joins them by min and max alone. Only
    one that must move further back takes a branch, which the processor could not predict.
    """
    first = second = third = -INFINITY  # the greatest, and the next two
    for i in range(size + 3):
        value: cython.double = values[i] if i < size else INFINITY
        fourth = min(value, third)
        third = min(max(value, third), second)
        second = min(max(value, second), first)
        first = max(value, first)
        place: Index = i - 3
        while place > 0 and values[place - 1] > fourth:
            values[place] = values[place - 1]
            place -= 1
        if place >= 0:
            values[place] = fourth
