# mypy: disable-error-code="valid-type"
"""Cut polynomial pieces at more breakpoints, rescale them, and find their extremes.

`coefficients` always has the shape (pieces, degree + 1). Piece i maps its interval to t in [-1, 1),
where row i is the Legendre series of its mass per unit of t. So its mass is 2 * coefficients[i, 0].
"""

import cython
import numpy as np
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    average_over,
    from_averages,
    legendre_to_powers,
    minimum,
    turning_points,
)
from cython.cimports.ppdist_solvers._types import Index, Series


def cut_at(
    breakpoints: cython.const[cython.double][::1],
    coefficients: cython.const[cython.double][:, ::1],
    finer: cython.const[cython.double][::1],
) -> np.ndarray:
    """The coefficients of the same curve between the `finer` breakpoints.

    Each new piece must lie within an old one, but together they need not cover all the old ones.
    """
    series = cython.declare(Series)
    powers = cython.declare(Series)
    degree: Index = coefficients.shape[1] - 1
    result = np.empty((finer.shape[0] - 1, degree + 1))
    rows: cython.double[:, ::1] = result
    piece: Index = 0
    for i in range(rows.shape[0]):
        while piece < coefficients.shape[0] - 1 and breakpoints[piece + 1] <= finer[i]:
            piece += 1
        for j in range(degree + 1):
            rows[i, j] = series[j] = coefficients[piece, j]
        width: cython.double = breakpoints[piece + 1] - breakpoints[piece]
        ratio: cython.double = (finer[i + 1] - finer[i]) / width
        if ratio == 1:
            continue
        # With t = centre + ratio * s, the new piece is ratio * p(centre + ratio * s). Repeated
        # synthetic division gives the Taylor coefficients of p at the centre.
        centre: cython.double = 2 * ((finer[i] - breakpoints[piece]) / width) - 1 + ratio
        legendre_to_powers(series, degree, powers)
        factor: cython.double = ratio
        for j in range(degree + 1):
            for k in range(degree - 1, j - 1, -1):
                powers[k] += centre * powers[k + 1]
            powers[j] *= factor
            factor *= ratio
        from_averages(powers, degree, 0, cython.address(rows[i, 0]))  # back to Legendre
    return result


def subdivided(places: cython.const[cython.double][:], parts: np.ndarray) -> np.ndarray:
    """The places, with the i-th interval between them cut into parts[i] equal parts."""
    numbers: cython.const[Index][:] = np.asarray(parts, np.intp)
    size: Index = 1
    for i in range(numbers.shape[0]):
        size += max(numbers[i], 0)
    result = np.empty(size)
    finer: cython.double[::1] = result
    size = 0
    for i in range(numbers.shape[0]):
        step: cython.double = (places[i + 1] - places[i]) / numbers[i]
        for part in range(numbers[i]):
            finer[size] = places[i] + part * step
            size += 1
    finer[size] = places[numbers.shape[0]]
    return result


def scaled_to(coefficients: cython.const[cython.double][:, :], mass: cython.double) -> np.ndarray:
    """The pieces' coefficients, times the factor that gives them this mass in all."""
    result = np.empty((coefficients.shape[0], coefficients.shape[1]))
    scaled: cython.double[:, ::1] = result
    own: cython.double = 0.0
    for i in range(coefficients.shape[0]):
        own += 2 * coefficients[i, 0]
    for i in range(coefficients.shape[0]):
        for j in range(coefficients.shape[1]):
            scaled[i, j] = coefficients[i, j] / (own / mass)
    return result


def minima(coefficients: cython.double[:, ::1], points: cython.double[::1]) -> np.ndarray:
    """The least value of each piece's series on [-1, 1], where points[i] is 0.

    Otherwise piece i holds points[i] integers, and it is the least of their mean values.
    """
    lowest: cython.double[::1] = np.empty(points.shape[0])
    where: cython.double = 0.0
    for i in range(points.shape[0]):
        lowest[i] = minimum(
            cython.address(coefficients[i, 0]),
            coefficients.shape[1] - 1,
            points[i],
            cython.address(where),
        )
    return np.asarray(lowest)


def turning_places(
    breakpoints: cython.const[cython.double][::1],
    coefficients: cython.const[cython.double][:, ::1],
    discrete: cython.bint,
) -> np.ndarray:
    """The places inside the pieces where the height stops rising or falling, in order.

    On the integers, the height of k is taken to be at k + 1/2.
    """
    series = cython.declare(Series)
    powers = cython.declare(Series)
    turns = cython.declare(Series)
    degree: Index = coefficients.shape[1] - 1
    places = []
    for i in range(coefficients.shape[0]):
        width: cython.double = breakpoints[i + 1] - breakpoints[i]
        for j in range(degree + 1):
            series[j] = coefficients[i, j]
        legendre_to_powers(series, degree, powers)
        if discrete:
            average_over(powers, degree, 2 / width)
        for k in range(turning_points(powers, degree, turns)):
            places.append(breakpoints[i] + (turns[k] + 1) / 2 * width)
    return np.array(places, dtype=float)
