# mypy: disable-error-code="valid-type"
"""Compare the counts of integers with a smooth fit, under Poisson's law and rougher ones.

**Units** are a tally's buckets and the gaps between them, in turn.
"""

import cython
import numpy as np
from cython.cimports.libc.math import lgamma, log, log1p
from cython.cimports.ppdist._density.approximation_kernel import height_of, mass_below
from cython.cimports.ppdist._density.curve_kernel import Curve
from cython.cimports.ppdist._tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._types import Index

# Whole counts below this share a table of their gamma functions.
TABULATED = cython.declare(Index, 64)


def units_of(curve: Curve, tally: Tally) -> np.ndarray:
    """Five rows, with a column for each unit.

    They are its number of integers, its smooth probability, the weight of an observation in it,
    its count in such observations, and the count that the curve expects of each integer.
    """
    result = np.empty((5, 2 * tally.size - 1))
    rows: cython.double[:, ::1] = result
    squares = tally.count + (tally.rows - 1) * tally.size
    start: cython.double = tally.low[0]
    below = mass_below(curve, start)
    for unit in range(rows.shape[1]):
        i: Index = unit // 2
        stop = tally.low[i + 1] if unit % 2 else tally.high[i] + 1
        points, following = stop - start, mass_below(curve, stop) if stop > start else below
        smooth = max(following - below, 0.0)
        weight, count = tally.dispersion, 0.0
        if unit % 2 == 0:
            smooth = height_of(curve, start) if points == 1 else smooth
            weight = max(squares[i] / tally.mass[i], 1e-100)
            count = tally.mass[i] / weight
        rows[0, unit], rows[1, unit], rows[2, unit], rows[3, unit] = points, smooth, weight, count
        rows[4, unit] = max(smooth * tally.total_mass / weight, 1e-100) / max(points, 1.0)
        start, below = stop, following
    return result


def gains_of(
    counts: cython.const[cython.double][::1],
    expected: cython.const[cython.double][::1],
    points: cython.const[cython.double][::1],
    shapes: cython.const[cython.double][::1],
) -> np.ndarray:
    """For each shape, the log likelihood of the negative binomial less that of the Poisson."""
    result = np.empty(shapes.shape[0])
    gains: cython.double[::1] = result
    table = cython.declare(cython.double[64])  # of log (1 + 0 / shape) ... (1 + (k - 1) / shape)
    for row in range(shapes.shape[0]):
        shape: cython.double = shapes[row]
        log_gamma, log_shape = lgamma(shape), log(shape)
        table[1], gain = 0, 0.0
        known: Index = 1
        for i in range(counts.shape[0]):
            if not points[i]:
                continue
            count: cython.double = counts[i]
            gain += points[i] * expected[i] - (points[i] * shape + count) * log1p(
                expected[i] / shape
            )
            whole: Index = cython.cast(Index, min(count, TABULATED - 1.0))
            if count > 1 and whole == count:
                while known < whole:
                    table[known + 1] = table[known] + log1p(known / shape)
                    known += 1
                gain += table[whole]
            elif count > 1:
                gain += lgamma(shape + count) - log_gamma - count * log_shape
        gains[row] = gain
    return result
