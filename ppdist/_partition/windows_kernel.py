# mypy: disable-error-code="valid-type"
"""Find the widest run of cells across each break that one polynomial can smooth over."""

import cython
import numpy as np
from cython.cimports.ppdist._partition.pricing_kernel import Pricer
from cython.cimports.ppdist_solvers._types import Index

# A break is a real jump if every window across it costs this much more than its two halves.
WINDOW_ALLOWANCE = cython.declare(cython.double, 18.0)
# A window covers both neighbours, or this share of the last one tried, down to a limit.
WINDOW_SHRINKAGE = cython.declare(cython.double, 0.7)
SMALLEST_WINDOW_SHARE = cython.declare(cython.double, 0.1)


def windows(pricer: Pricer, breaks: Index[::1]) -> np.ndarray:
    """A row (first cell, stop cell) for each inner break. Both are the break if it is a jump."""
    found: Index[:, ::1] = np.empty((breaks.shape[0] - 2, 2), np.intp)
    with cython.nogil:
        for i in range(found.shape[0]):
            before, at, after = breaks[i], breaks[i + 1], breaks[i + 2]
            found[i, 0], found[i, 1] = at, at
            share: cython.double = 1.0
            while share > SMALLEST_WINDOW_SHARE:
                first: Index = at - max(1, cython.cast(Index, share * (at - before) + 0.5))
                stop: Index = at + max(1, cython.cast(Index, share * (after - at) + 0.5))
                halves = pricer.price(first, at) + pricer.price(at, stop)
                if pricer.price(first, stop) < halves + WINDOW_ALLOWANCE:
                    found[i, 0], found[i, 1] = first, stop
                    break
                share *= WINDOW_SHRINKAGE
    return np.asarray(found)
