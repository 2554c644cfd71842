# mypy: disable-error-code="valid-type"
"""Pieces with given masses, whose heights meet at the breakpoints."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, log

# The height of a narrower piece could overflow.
NARROWEST_PIECE = 1e-300
# A piece is rough if the parabola's bulge is more than this share of its mean height...
GREATEST_BULGE = cython.declare(cython.double, 0.02)
# ...or if the logs of its end heights differ by more than this.
GREATEST_LOG_RISE = cython.declare(cython.double, 0.7)
# A piece's mass is a difference of two probabilities. Below this share of them, it is mostly noise.
LEAST_RESOLVED_MASS = cython.declare(cython.double, 1e-12)


def differences(row: np.ndarray) -> np.ndarray:
    """`np.diff` without its checks, which on rows as short as these take most of its time."""
    return row[1:] - row[: len(row) - 1]


def quadratic_pieces(
    breakpoints: cython.double[:], heights: cython.double[:], masses: cython.double[:]
) -> np.ndarray:
    """The Legendre coefficients of the parabola with each mass and those heights at its two ends.

    A piece is flat instead where that parabola might be negative: where the middle coefficient of
    its Bernstein form, which is three times its mean less its two ends, is.
    """
    result = np.zeros((masses.shape[0], 3))
    series: cython.double[:, ::1] = result
    for i in range(masses.shape[0]):
        half_width, mean = (breakpoints[i + 1] - breakpoints[i]) / 2, masses[i] / 2
        first, last = heights[i] * half_width, heights[i + 1] * half_width
        series[i, 0] = mean
        if first + last <= 3 * mean:
            series[i, 1], series[i, 2] = (last - first) / 2, (last + first) / 2 - mean
    return result


def masses_between(below: cython.double[:], above: cython.double[:]) -> np.ndarray:
    """From a cdf and a survival function at some places, by whichever keeps more digits."""
    result = np.empty(below.shape[0] - 1)
    masses: cython.double[::1] = result
    for i in range(masses.shape[0]):
        masses[i] = max(
            below[i + 1] - below[i] if below[i + 1] < 0.5 else above[i] - above[i + 1], 0.0
        )
    return result


def are_rough(
    breakpoints: cython.double[:],
    heights: cython.double[:],
    masses: cython.double[:],
    beyond: cython.double[:],
    places: cython.double[:],
) -> np.ndarray:
    """Whether a parabola would miss each piece's curve, and rounding leaves room to cut it.

    The masses came from the probabilities `beyond` the breakpoints, taken at those `places`.
    """
    result = np.zeros(masses.shape[0], np.uint8)
    rough: cython.uchar[::1] = result
    for i in range(masses.shape[0]):
        trapezoid = (breakpoints[i + 1] - breakpoints[i]) * (heights[i + 1] + heights[i]) / 2
        bulges: cython.bint = fabs(trapezoid - masses[i]) > GREATEST_BULGE * masses[i]
        if bulges or fabs(log(heights[i + 1] / heights[i])) > GREATEST_LOG_RISE:
            rough[i] = masses[i] > LEAST_RESOLVED_MASS * beyond[i + 1] and (
                places[i + 1] - places[i] > LEAST_RESOLVED_MASS * fabs(places[i + 1])
            )
    return result.view(bool)


def restore_cut_mass(masses: cython.double[:], heights: cython.double[:], due: float) -> None:
    """Raise, in place, the masses and heights from an outer knot outwards, to hold what is `due`.

    With s the share of them passed, the density gains a multiple of 3 s^2 - 2 s^3 of itself, which
    leaves it smooth at the knot.
    """
    total = passed = 0.0
    for i in range(masses.shape[0]):
        total += masses[i]
    if not total:
        masses[0] = due
        return
    missing: cython.double = due / total - 1
    for i in range(masses.shape[0]):
        near, far = passed / total, (passed + masses[i]) / total
        passed += masses[i]
        mean_square = (near * near + near * far + far * far) / 3
        mean_cube = (near + far) * (near * near + far * far) / 4
        masses[i] *= 1 + 2 * missing * (3 * mean_square - 2 * mean_cube)
        heights[i] *= 1 + 2 * missing * near * near * (3 - 2 * near)
