# mypy: disable-error-code="valid-type"
"""Polynomials on [-1, 1]: changes of basis, turning points, and the least value.

A polynomial is an array of degree + 1 coefficients, lowest first. It is named `legendre` if they
multiply the Legendre polynomials P_j(t), and `powers` if they multiply t^j. Results go to `out`.

On `points` integers, each integer owns an equal *share* of [-1, 1], of width 2 / points, and its
probability is the integral over that share. Sums are then integrals, and the domains differ only in
non-negativity: on the integers, just those integrals must be non-negative. On the reals,
`points` is 0.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, floor, sqrt
from cython.cimports.ppdist_solvers._polynomial_kernel import horner
from cython.cimports.ppdist_solvers._types import Index, Series

# The search for a root stops at a bracket narrower than this. The roots are turning points, where
# the value's error is about the square of the root's, so the value has full precision.
ROOT_TOLERANCE = cython.declare(cython.double, 1e-9)
# It also stops after a step shorter than this, since the error left is about the step's cube.
LAST_STEP = cython.declare(cython.double, 1e-5)


def legendre_integrals(t: cython.double, degree: Index, out: cython.p_double) -> cython.void:
    """The integrals of P_0, ..., P_degree from -1 to t."""
    previous: cython.double = 1.0
    current = t
    out[0] = t + 1
    for j in range(1, degree + 1):
        following = ((2 * j + 1) * t * current - j * previous) * (1.0 / (j + 1))
        # The integral of P_j is (P_(j+1) - P_(j-1)) / (2j + 1).
        out[j] = (following - previous) * (1.0 / (2 * j + 1))
        previous, current = current, following


def legendre_to_powers(
    legendre: cython.p_double, degree: Index, out: cython.p_double
) -> cython.void:
    for j in range(degree + 1):
        out[j] = 0
    for j in range(degree + 1):
        for power in range(j, -1, -2):
            out[power] += legendre[j] * LEGENDRE_POWERS[j][power]


def average_over(powers: cython.p_double, degree: Index, width: cython.double) -> cython.void:
    """Replace a polynomial p in place by its mean over [t - width / 2, t + width / 2].

    That is the sum, over even k, of p's k-th derivative at t times (width / 2)^k / (k + 1)!.
    """
    for j in range(degree - 1):
        factor: cython.double = 1.0
        for k in range(2, degree - j + 1, 2):
            factor *= (j + k) * (j + k - 1) * width * width / (4 * k * (k + 1))
            powers[j] += factor * powers[j + k]


def from_averages(
    powers: cython.p_double, degree: Index, width: cython.double, out: cython.p_double
) -> cython.void:
    """Undo `average_over`: the Legendre series whose moving average over `width` is `powers`.

    Overwrites `powers`.
    """
    averaged = cython.declare(Series)
    for j in range(degree, -1, -1):  # back substitution, as averaging keeps the leading term
        for power in range(j + 1):
            averaged[power] = LEGENDRE_POWERS[j][power]
        average_over(averaged, j, width)
        out[j] = powers[j] / averaged[j]
        for power in range(j):
            powers[power] -= out[j] * averaged[power]


def unit_means(
    t: cython.double, degree: Index, points: cython.double, out: cython.p_double
) -> cython.void:
    """P_0, ..., P_degree at t; on integers, averaged over the share that is centred on t."""
    powers = cython.declare(Series)
    for j in range(degree + 1):
        for power in range(j + 1):
            powers[power] = LEGENDRE_POWERS[j][power]
        if points > 0:
            average_over(powers, j, 2 / points)
        out[j] = horner(powers, j, t)


def basis_values(
    places: cython.const[cython.double][::1], degree: Index, points: cython.double
) -> np.ndarray:
    """An array of shape (places, degree + 1), with a row of `unit_means` for each place."""
    rows: cython.double[:, ::1] = np.empty((places.shape[0], degree + 1))
    for i in range(places.shape[0]):
        unit_means(places[i], degree, points, cython.address(rows[i, 0]))
    return np.asarray(rows)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _root(
    powers: cython.p_double,
    degree: Index,
    left: cython.double,
    right: cython.double,
    rising: cython.bint,
) -> cython.double:
    """The one root between `left` and `right`, where the polynomial is `rising` or else falling.

    Each step goes to the root of the Taylor parabola, so that two or three are usually enough. It
    bisects where that parabola has no root in the bracket.
    """
    sign: cython.double = 1.0 if rising else -1.0
    t = (left + right) / 2
    for _ in range(64):
        value = powers[degree]
        slope = half_curvature = 0.0
        for j in range(degree - 1, -1, -1):
            half_curvature = half_curvature * t + slope
            slope = slope * t + value
            value = value * t + powers[j]
        left, right = (t, right) if sign * value < 0 else (left, t)
        # This form of the quadratic formula does not cancel.
        step = -2 * value / (slope + sign * sqrt(slope * slope - 4 * value * half_curvature))
        if not left <= t + step <= right:
            t = (left + right) / 2
            if right - left < ROOT_TOLERANCE:
                break
        elif degree <= 2 or fabs(step) < LAST_STEP:
            return t + step
        else:
            t += step
    return t


def turning_points(powers: cython.p_double, degree: Index, out: cython.p_double) -> Index:
    """Write the places in (-1, 1) where the derivative changes sign, in order, and count them."""
    slope = cython.declare(Series)
    inflections = cython.declare(Series)
    if degree < 2:
        return 0
    variation: cython.double = 0.0  # the slope stays within this of slope[0]
    for j in range(degree):
        slope[j] = (j + 1) * powers[j + 1]
        variation += fabs(slope[j]) if j else 0.0
    if fabs(slope[0]) > variation:
        return 0
    return roots(
        slope, degree - 1, inflections, turning_points(slope, degree - 1, inflections), out
    )


def roots(
    powers: cython.p_double,
    degree: Index,
    turns: cython.p_double,
    n_turns: Index,
    out: cython.p_double,
) -> Index:
    """Write the places in (-1, 1) where the polynomial changes sign, in order, and count them.

    `turns` has its `turning_points`. Between two of those it is monotone, with at most one root.
    """
    count: Index = 0
    left: cython.double = -1.0
    negative: cython.bint = horner(powers, degree, left) < 0
    for i in range(n_turns + 1):
        right: cython.double = turns[i] if i < n_turns else 1.0
        if negative != (horner(powers, degree, right) < 0):
            out[count] = _root(powers, degree, left, right, negative)
            count += 1
            negative = not negative
        left = right
    return count


def minimum(
    legendre: cython.p_double, degree: Index, points: cython.double, where: cython.p_double
) -> cython.double:
    """The polynomial's least value on [-1, 1]. `where[0]` gets its place.

    On the integers it is the least mean over an integer's share, and the place is that share's
    centre. The least is at an end, or at one of the two centres around a turning point of the mean.
    """
    powers = cython.declare(Series)
    turns = cython.declare(Series)
    share = 2 / points if points > 0 else 0.0
    end = 1 - share / 2  # the centre of the last share, or 1 on the reals
    legendre_to_powers(legendre, degree, powers)
    if points > 0:
        average_over(powers, degree, share)
    count = turning_points(powers, degree, turns)
    turns[count] = 1
    where[0] = -end
    lowest = horner(powers, degree, -end)
    for i in range(count + 1):
        t = turns[i]
        if points > 0:
            t = floor((t + end) / share) * share - end  # the centre at or below t
        for side in range(2 if points > 0 else 1):
            candidate = min(max(t + side * share, -end), end)
            value = horner(powers, degree, candidate)
            if value < lowest:
                lowest = value
                where[0] = candidate
    return lowest


def lift(legendre: cython.p_double, degree: Index, lowest: cython.double) -> cython.double:
    """Make a polynomial whose least value is `lowest` non-negative in place, and keep its mass.

    It becomes w p + (1 - w) c, where c is p's mean and w <= 1 is as large as can be. Returns w.
    """
    if lowest >= 0:
        return 1.0
    kept = legendre[0] / (legendre[0] - lowest)
    for j in range(1, degree + 1):
        legendre[j] *= kept
    return kept


@cython.cfunc
def _tabulate_legendre_powers() -> cython.void:
    """Fill the table by Bonnet's recurrence, (j + 1) P_(j+1) = (2j + 1) t P_j - j P_(j-1)."""
    LEGENDRE_POWERS[0][0] = 1
    LEGENDRE_POWERS[1][1] = 1
    size: Index = cython.sizeof(Series) // cython.sizeof(cython.double)
    for j in range(1, size - 1):
        for power in range(j + 2):
            shifted = LEGENDRE_POWERS[j][power - 1] if power else 0.0
            lower = LEGENDRE_POWERS[j - 1][power]
            LEGENDRE_POWERS[j + 1][power] = ((2 * j + 1) * shifted - j * lower) / (j + 1)


# LEGENDRE_POWERS[j][k] is the coefficient of t^k in P_j. Each side is as long as a `Series`.
LEGENDRE_POWERS = cython.declare(cython.double[18][18])
_tabulate_legendre_powers()
