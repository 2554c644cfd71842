# mypy: disable-error-code="valid-type, index"
"""A census's inner loop: a coarse histogram of floats, whose classes are their leading bits."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.ppdist_solvers._types import Index, bits_of


def add_to_census(
    values: cython.const[cython.double][::1],
    counts: cython.const[int64_t][::1] | None,
    weights: cython.const[cython.double][::1] | None,
    shift: uint64_t,
    first: uint64_t,
    totals: int64_t[::1],
    heaviest: cython.double[::1],
) -> tuple:
    """Add a block to a census. Returns its least value, its greatest, and its number of NaN.

    A value's class is (bits >> shift) - first, with its 64 bits read as an integer, and is clamped
    to the table. `totals[class]` grows by the value's count, and `heaviest[class]` rises to its
    weight. NaN is in no class, and is allowed only in the usual census: that of all floats by their
    top 16 bits, with `counts` and `weights` both None.
    """
    counted: cython.bint = counts is not None
    weighted: cython.bint = weights is not None
    last: uint64_t = totals.shape[0] - 1
    low: cython.double = INFINITY
    high: cython.double = -INFINITY
    n_missing: Index = 0
    with cython.nogil:
        if shift == 48 and last == 0xFFFF and not (counted or weighted):
            # The usual census takes a third less time in a loop of its own.
            for i in range(values.shape[0]):
                value: cython.double = values[i]
                if value != value:
                    n_missing += 1
                    continue
                low, high = min(value, low), max(value, high)
                totals[bits_of(value) >> 48] += 1
        else:
            for i in range(values.shape[0]):
                value = values[i]
                low, high = min(value, low), max(value, high)
                index: uint64_t = min((bits_of(value) >> shift) - first, last)
                totals[index] += counts[i] if counted else 1
                if weighted:
                    heaviest[index] = max(weights[i], heaviest[index])
    return low, high, n_missing
