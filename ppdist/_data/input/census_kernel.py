# mypy: disable-error-code="valid-type, index"
"""Count a block of floats by their leading bits, and find its ends on the way."""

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
    """Add each value to the total of its class, (bits >> shift) - first, and note its weight.

    Returns the least value, the greatest, and the number of NaN, which are in no class. Only the
    usual census, without `counts` or `weights`, may be given any. Classes are clamped to the table.
    """
    counted: cython.bint = counts is not None
    weighted: cython.bint = weights is not None
    last: uint64_t = totals.shape[0] - 1
    low: cython.double = INFINITY
    high: cython.double = -INFINITY
    gaps: Index = 0
    with cython.nogil:
        if shift == 48 and last == 0xFFFF and not (counted or weighted):
            # The usual census, of all floats, takes a third less time in a loop of its own.
            for i in range(values.shape[0]):
                value: cython.double = values[i]
                if value != value:
                    gaps += 1
                    continue
                low, high = min(value, low), max(value, high)
                totals[bits_of(value) >> 48] += 1
        else:
            for i in range(values.shape[0]):
                value = values[i]
                low, high = min(value, low), max(value, high)
                place: uint64_t = min((bits_of(value) >> shift) - first, last)
                totals[place] += counts[i] if counted else 1
                if weighted:
                    heaviest[place] = max(weights[i], heaviest[place])
    return low, high, gaps
