# mypy: disable-error-code="valid-type"
"""The EM algorithm for interval-censored data on a grid of cells (Turnbull, 1976).

counts[i] observations lie somewhere in **span** i: the cells j with firsts[i] <= j < stops[i]. With
p the cells' probabilities, one iteration gives cell j the expected count

    p[j] * the sum of counts[i] / p(span i), over the spans that cover it.

Running sums make that linear in the number of cells and spans. `CensoredGrid.apportion` is one such
iteration in numpy.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, log
from cython.cimports.ppdist_solvers._types import Index

# EM stops after this many iterations at the latest. It needs more only where under 1 in 1,000
# observations is still uncensored.
MOST_ITERATIONS = cython.declare(Index, 5000)


def iterate_em(
    firsts: cython.const[Index][::1],
    stops: cython.const[Index][::1],
    counts: cython.const[cython.double][::1],
    start: np.ndarray,
    least_probability: cython.double,
    least_gain: cython.double,
) -> np.ndarray:
    """Each cell's expected count, once an iteration gains less log likelihood than `least_gain`.

    `start` has the cells' first masses, on any scale. A span's probability is raised to at least
    `least_probability`.
    """
    result = np.array(start, float)
    masses: cython.double[::1] = result
    cells: Index = masses.shape[0]
    # The total mass of the cells before each.
    below: cython.double[::1] = np.zeros(cells + 1)
    # The sum of count / probability over the spans that cover a cell, less that of the cell before.
    changes: cython.double[::1] = np.zeros(cells + 1)
    # 1 / each span's probability in the last iteration.
    inverses: cython.double[::1] = np.ones(counts.shape[0])
    with cython.nogil:
        for iteration in range(MOST_ITERATIONS):
            for j in range(cells):
                below[j + 1], changes[j] = below[j] + masses[j], 0
            per_mass, gain = 1 / below[cells], 0.0
            for i in range(counts.shape[0]):
                in_span: cython.double = below[stops[i]] - below[firsts[i]]
                probability = max(in_span * per_mass, least_probability)
                gain += counts[i] * _log(probability * inverses[i])
                inverses[i] = 1 / probability
                changes[firsts[i]] += counts[i] * inverses[i]
                changes[stops[i]] -= counts[i] * inverses[i]
            if iteration > 1 and gain < least_gain:
                break
            rate: cython.double = 0.0
            for j in range(cells):
                rate += changes[j]
                masses[j] *= per_mass * max(rate, 0.0)
    return result


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _log(ratio: cython.double) -> cython.double:
    """log(ratio), by a short series near 1, where nearly all ratios are after a few iterations."""
    x: cython.double = ratio - 1
    return x * (1 - x * (0.5 - x * (1.0 / 3 - x / 4))) if fabs(x) < 1e-3 else log(ratio)
