"""Fade each piece into its windows, and average the partitions, as one piecewise polynomial."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ppdist_solvers._border import DEGREE, FIRST, STOP, UNIFORM

from .._arrays import Floats
from .._density import Pieces
from .._partition import Partition
from .blend_kernel import add_blended, from_values

FADE_DEGREE = 3
# A projection can be exactly zero at an observed value, and an empty stretch has no mass at all.
# This much of one sample, spread evenly, keeps the log density finite.
SPREAD_OVER_PIECE = 0.25


def blend(partitions: list[Partition], polynomials: list[Floats], weights: list[float]) -> Pieces:
    discrete, first = partitions[0].cells.discrete, partitions[0]
    if len(partitions) == 1 and len(first.runs) == first.n_pieces:  # nothing to blend
        floored = _floored(polynomials[0], first.counts, first.n_pieces)
        return Pieces.normalised(first.breakpoints, floored, discrete)

    spans = [partition.cells.edges[partition.runs[:, FIRST : STOP + 1]] for partition in partitions]
    breakpoints = np.array(sorted({end for span in spans for end in span.ravel().tolist()}))
    degree = max(max(partition.runs[:, DEGREE].tolist()) for partition in partitions) + FADE_DEGREE

    shares, to_legendre = _interpolation(degree)
    rates = np.zeros((breakpoints.size - 1, degree + 1))
    for partition, span, coefficients, weight in zip(
        partitions, spans, polynomials, weights, strict=True
    ):
        floored = weight * _floored(coefficients, partition.counts, partition.n_pieces)
        add_blended(span, floored, partition.n_pieces, discrete, breakpoints, shares, rates)
    coefficients = from_values(rates, to_legendre, breakpoints, discrete)
    return Pieces.normalised(breakpoints, coefficients, discrete)


def _floored(coefficients: Floats, counts: Floats, n_pieces: int) -> Floats:
    """Scale each polynomial to its count. Together, the floors add at most one sample."""
    scaled = coefficients * counts[:, None]
    scaled[:, 0] += UNIFORM * min(SPREAD_OVER_PIECE, 1 / n_pieces)
    return scaled


@cache
def _interpolation(degree: int) -> tuple[Floats, Floats]:
    """Gauss nodes as shares of an interval, and the matrix from values there to coefficients."""
    nodes, weights = legendre.leggauss(degree + 1)
    matrix = legendre.legvander(nodes, degree).T * weights * (np.arange(degree + 1)[:, None] + 0.5)
    return (nodes + 1) / 2, matrix
