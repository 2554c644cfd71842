"""Fade each piece into its windows, and average the partitions, as one piecewise polynomial."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ppdist._density import Pieces
from ppdist._density.quadrature import legendre_rule
from ppdist._fitting.partition import Partition
from ppdist._typing import Floats

from .blend_kernel import add_blended, ends_of_runs, floored, from_values

FADE_DEGREE = 3


def blend(partitions: list[Partition], polynomials: list[Floats], weights: list[float]) -> Pieces:
    discrete, first = partitions[0].cells.discrete, partitions[0]
    if len(partitions) == 1 and first.n_runs == first.n_pieces:  # nothing to blend
        return Pieces.normalised(first.breakpoints, floored(first, polynomials[0], 1.0), discrete)

    breakpoints = ends_of_runs(partitions)
    degree = max(partition.top_degree for partition in partitions) + FADE_DEGREE
    shares, to_legendre = _interpolation(degree)
    rates = np.zeros((breakpoints.size - 1, degree + 1))
    for partition, coefficients, weight in zip(partitions, polynomials, weights, strict=True):
        add_blended(partition, floored(partition, coefficients, weight), breakpoints, shares, rates)
    coefficients = from_values(rates, to_legendre, breakpoints, discrete)
    return Pieces.normalised(breakpoints, coefficients, discrete)


@cache
def _interpolation(degree: int) -> tuple[Floats, Floats]:
    """Gauss nodes as shares of an interval, and the matrix from values there to coefficients."""
    nodes, weights = legendre_rule(degree + 1)
    matrix = legendre.legvander(nodes, degree).T * weights * (np.arange(degree + 1)[:, None] + 0.5)
    return (nodes + 1) / 2, matrix
