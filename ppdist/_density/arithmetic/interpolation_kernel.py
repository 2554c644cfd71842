# mypy: disable-error-code="valid-type"
"""Make one polynomial piece on each interval, from a cdf's values at 14 points in it.

The cdf is interpolated at nine of the points, the *nodes*, and the piece is the derivative of that
polynomial. The outer nodes are the interval's ends, so the piece has exactly the right mass. The
other five points are *checks*, which measure the error.

The formulas use the points as they are after rounding. So one method serves the integers, and
intervals that are far from zero for their width.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.ppdist_solvers._polynomial_kernel import from_averages, horner, lift, minimum
from cython.cimports.ppdist_solvers._types import Index, Series

# The points, as shares of an interval. The nodes are those of the Gauss-Lobatto rule, which makes a
# piece's mean and variance far more accurate than its cdf. The checks lie between them.
SHARES = np.array(
    [
        *(0.0, 0.018, 0.0501210022942699, 0.1614068602446311, 0.24, 0.3184412680869109, 0.41),
        *(0.5, 0.6815587319130891, 0.76, 0.8385931397553689, 0.9498789977057301, 0.982, 1.0),
    ]
)
# The indices of the nodes among those points.
NODES = cython.declare(Index[9], [0, 2, 3, 5, 7, 8, 10, 11, 13])
# The index of the check just before the middle node.
MIDDLE_CHECK = 6
# The degree of a piece, which is one less than that of its cdf.
DEGREE = cython.declare(Index, 7)


def interpolate(
    points: cython.const[cython.double][:, ::1],
    cdfs: cython.const[cython.double][:, ::1],
    noises: cython.const[cython.double][::1],
    discrete: cython.bint,
) -> tuple:
    """Each piece's Legendre coefficients, of shape (intervals, 8), and the error of its cdf.

    `points` and `cdfs` have the shape (intervals, 14), and a row of `cdfs` may be off by a
    constant. A piece is flat if two of its points coincide, or if that leaves an error of at most
    its entry in `noises`. No piece is negative.
    """
    t = cython.declare(Series)
    masses = cython.declare(Series)
    coefficients, errors = np.zeros((points.shape[0], DEGREE + 1)), np.empty(points.shape[0])
    rows: cython.double[:, ::1] = coefficients
    misses: cython.double[::1] = errors
    last: Index = points.shape[1] - 1
    for i in range(points.shape[0]):
        width: cython.double = points[i, last] - points[i, 0]
        mass: cython.double = max(cdfs[i, last] - cdfs[i, 0], 0.0)
        distinct: cython.bint = True
        misses[i] = 0
        for k in range(last + 1):
            t[k] = 2 * ((points[i, k] - points[i, 0]) / width) - 1
            masses[k] = cdfs[i, k] - cdfs[i, 0]
            misses[i] = max(misses[i], fabs(masses[k] - mass * (t[k] + 1) / 2))
            distinct = distinct and (k == 0 or t[k] > t[k - 1])
        if distinct and mass > 0 and misses[i] > noises[i]:
            series = cython.address(rows[i, 0])
            straight_miss: cython.double = misses[i]
            misses[i] = _fit(t, masses, last + 1, series)
            series[0] = mass / 2
            # `lift` mixes in a flat piece until no height is negative, and returns the share that
            # it keeps. The rest moves the cdf towards a straight line.
            where: cython.double = 0.0
            lowest = minimum(series, DEGREE, width * discrete, cython.address(where))
            misses[i] += (1 - lift(series, DEGREE, lowest)) * straight_miss
        rows[i, 0] = mass / 2
    return coefficients, errors


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fit(
    t: cython.p_double, masses: cython.p_double, size: Index, out: cython.p_double
) -> cython.double:
    """Write the Legendre series of the interpolant's derivative, and return its greatest miss."""
    powers = cython.declare(Series)
    # Newton's divided differences, and then his form multiplied out (Bjorck and Pereyra).
    for j in range(DEGREE + 2):
        powers[j] = masses[NODES[j]]
    for order in range(1, DEGREE + 2):
        for j in range(DEGREE + 1, order - 1, -1):
            powers[j] = (powers[j] - powers[j - 1]) / (t[NODES[j]] - t[NODES[j - order]])
    for order in range(DEGREE, -1, -1):
        for j in range(order, DEGREE + 1):
            powers[j] -= t[NODES[order]] * powers[j + 1]

    miss: cython.double = 0.0
    for k in range(size):
        miss = max(miss, fabs(horner(powers, DEGREE + 1, t[k]) - masses[k]))
    for j in range(DEGREE + 1):
        powers[j] = (j + 1) * powers[j + 1]
    from_averages(powers, DEGREE, 0, out)
    return miss
