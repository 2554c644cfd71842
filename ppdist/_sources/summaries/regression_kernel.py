# mypy: disable-error-code="valid-type"
"""The two halves of a Gauss-Newton step: linearising, and a Bayesian linear regression."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, exp, log, sqrt
from cython.cimports.ppdist_solvers._types import Index


def log_integrals(
    terms: cython.double[:, :],
    grid: cython.double[:],
    ends: Index[:],
    coefficients: cython.double[:],
) -> tuple:
    """The log of the integral of exp(terms @ coefficients) between each two `ends`, by Simpson.

    `terms` has a row for each point of the `grid`, whose odd points lie midway between the even
    ones. `ends` are even indices into it. Second in the result is the Jacobian, with a row for each
    integral and a column for each coefficient.
    """
    size: Index = coefficients.shape[0]
    result, jacobian = np.empty(ends.shape[0] - 1), np.zeros((ends.shape[0] - 1, size))
    logs: cython.double[::1] = result
    means: cython.double[:, ::1] = jacobian
    exponents: cython.double[::1] = np.zeros(grid.shape[0])
    for i in range(ends[0], ends[logs.shape[0]] + 1):
        for j in range(size):
            exponents[i] += terms[i, j] * coefficients[j]
    for row in range(logs.shape[0]):
        first, last = ends[row], ends[row + 1]
        peak, total = -INFINITY, 0.0
        for i in range(first, last + 1):
            peak = max(exponents[i], peak)
        for i in range(first, last + 1):
            span = grid[min(i + 1, last)] - grid[max(i - 1, first)]
            part: cython.double = span * (1 + i % 2) / 3 * exp(exponents[i] - peak)
            total += part
            for j in range(size):
                means[row, j] += part * terms[i, j]
        logs[row] = peak + log(total)
        for j in range(size):
            means[row, j] /= total
    return result, jacobian


def posterior_mean(
    design: np.ndarray,
    observed: np.ndarray,
    means: np.ndarray,
    spreads: cython.double[:, ::1],
    noises: cython.double[::1],
) -> np.ndarray:
    """The coefficients, with each pair of a prior and a noise weighted by its evidence.

    A prior is a row of `means` and `spreads`, the standard deviations of independent coefficients.
    Let X be the design with its columns times the spreads, and r what the prior's mean leaves of
    the observations, both over the noise. With L L' = I + X'X and L v = X'r, the coefficients move
    by the spreads times L'^-1 v, and the deviance is r'r - v'v + 2 log(det L noise^rows).
    """
    residuals = observed - means @ design.T
    gram: cython.double[:, ::1] = design.T @ design
    pulls: cython.double[:, ::1] = residuals @ design
    squares: cython.double[::1] = np.einsum("pr,pr->p", residuals, residuals)
    rows: Index = design.shape[0]
    size: Index = design.shape[1]
    factor: cython.double[:, ::1] = np.empty((size, size))
    moves: cython.double[:, :, ::1] = np.empty((spreads.shape[0], noises.shape[0], size))
    deviances: cython.double[:, ::1] = np.empty((spreads.shape[0], noises.shape[0]))
    total: cython.double
    least: cython.double = INFINITY

    for prior in range(spreads.shape[0]):
        for level in range(noises.shape[0]):
            variance = noises[level] * noises[level]
            move = cython.address(moves[prior, level, 0])
            deviance: cython.double = squares[prior] / variance + rows * log(variance)
            determinant: cython.double = 1.0
            for i in range(size):  # Cholesky's factor and v, row by row
                for j in range(i + 1):
                    total = spreads[prior, i] * spreads[prior, j] * gram[i, j] / variance
                    for k in range(j):
                        total -= factor[i, k] * factor[j, k]
                    factor[i, j] = total / factor[j, j] if j < i else sqrt(1 + max(total, 0.0))
                total = spreads[prior, i] * pulls[prior, i] / variance
                for k in range(i):
                    total -= factor[i, k] * move[k]
                move[i] = total / factor[i, i]
                deviance, determinant = deviance - move[i] * move[i], determinant * factor[i, i]
            deviance += 2 * log(determinant)
            deviances[prior, level], least = deviance, min(least, deviance)
            for i in range(size - 1, -1, -1):
                for k in range(i + 1, size):
                    move[i] -= factor[k, i] * move[k]
                move[i] /= factor[i, i]

    centres: cython.const[cython.double][:, :] = means
    estimate = np.zeros(size)
    sums: cython.double[::1] = estimate
    total = 0
    for prior in range(spreads.shape[0]):
        for level in range(noises.shape[0]):
            chance: cython.double = exp((least - deviances[prior, level]) / 2)
            total += chance
            for i in range(size):
                sums[i] += chance * (centres[prior, i] + moves[prior, level, i] * spreads[prior, i])
    return estimate / total
