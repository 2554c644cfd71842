# mypy: disable-error-code="valid-type"
"""Cut polynomial pieces at more breakpoints, or rescale them."""

import cython
import numpy as np
from cython.cimports.ppdist_solvers._polynomial_kernel import from_averages, legendre_to_powers
from cython.cimports.ppdist_solvers._types import Index, Series


def cut_at(
    breakpoints: cython.const[cython.double][::1],
    coefficients: cython.const[cython.double][:, ::1],
    finer: cython.const[cython.double][::1],
) -> np.ndarray:
    """The coefficients between `finer` breakpoints, which have all the old ones in their span."""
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
        # The old t is centre + ratio * the new one. Horner's rule shifts the powers.
        centre: cython.double = 2 * ((finer[i] - breakpoints[piece]) / width) - 1 + ratio
        legendre_to_powers(series, degree, powers)
        factor: cython.double = ratio
        for j in range(degree + 1):
            for k in range(degree - 1, j - 1, -1):
                powers[k] += centre * powers[k + 1]
            powers[j] *= factor
            factor *= ratio
        from_averages(powers, degree, 0, cython.address(rows[i, 0]))
    return result


def subdivided(places: cython.const[cython.double][:], parts: np.ndarray) -> np.ndarray:
    """The places, with each interval between two of them cut into that many equal parts."""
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
