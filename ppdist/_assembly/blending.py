"""Fade each piece into its windows, and average the partitions, as one piecewise polynomial."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import bernoulli, factorial

from ppdist_solvers._problem import UNIFORM, Floats

from .._density import Pieces
from .._partition import Partition
from .blend_kernel import add_blended

FADE_DEGREE = 3
# A projection can be exactly zero at an observed value, and an empty stretch has no mass at all.
# This much of one sample, spread evenly, keeps the log density finite.
FLOOR = 0.25


def blend(partitions: list[Partition], polynomials: list[Floats], weights: list[float]) -> Pieces:
    spans = [partition.cells.edges[partition.runs[:, :2]] for partition in partitions]
    breakpoints = np.unique(np.concatenate(spans))
    discrete = partitions[0].cells.discrete
    degree = max(int(partition.runs[:, 2].max()) for partition in partitions)
    faded = any(
        (span[p.n_pieces :, 0] < span[p.n_pieces :, 1]).any()
        for p, span in zip(partitions, spans, strict=True)
    )
    degree += FADE_DEGREE * faded

    shares, to_legendre = interpolation(degree)
    rates = np.zeros((breakpoints.size - 1, degree + 1))
    for partition, span, coefficients, weight in zip(
        partitions, spans, polynomials, weights, strict=True
    ):
        floored = weight * _floored(coefficients, partition.counts, partition.n_pieces)
        add_blended(span, floored, partition.n_pieces, discrete, breakpoints, shares, rates)
    coefficients = np.einsum("in,jn->ij", rates, to_legendre)
    if discrete:
        coefficients = _undo_averaging(coefficients, np.diff(breakpoints))
    return Pieces.normalised(breakpoints, coefficients, discrete)


def _floored(coefficients: Floats, counts: Floats, n_pieces: int) -> Floats:
    """Scale each polynomial to its count. Together, the floors add at most one sample."""
    scaled = coefficients * counts[:, None]
    scaled[:, 0] += UNIFORM * min(FLOOR, 1 / n_pieces)
    return scaled


@cache
def interpolation(degree: int) -> tuple[Floats, Floats]:
    """Gauss nodes as shares of an interval, and the matrix from values there to coefficients."""
    nodes, weights = legendre.leggauss(degree + 1)
    matrix = legendre.legvander(nodes, degree).T * weights * (np.arange(degree + 1)[:, None] + 0.5)
    return (nodes + 1) / 2, matrix


def _undo_averaging(coefficients: Floats, points: Floats) -> Floats:
    """The polynomials whose averages over each integer's share are the given ones.

    Averaging is sinh(x) / x of the derivative over `points`, and this is the series of its inverse.
    """
    size = coefficients.shape[1]
    orders = np.arange(0, size, 2)
    series = (2 - 2.0**orders) * bernoulli(size)[orders] / factorial(orders)
    result, derivative = coefficients.copy(), coefficients
    for factor in series[1:]:
        derivative = legendre.legder(derivative, 2, axis=1) / points[:, None] ** 2
        result[:, : derivative.shape[1]] += factor * derivative
    return result
