"""Weigh the default fit's three candidates, and mix them into one piecewise polynomial.

1. `candidate_weights` scores each by its log likelihood less a penalty for its parameters, as in
   Akaike's criterion.
2. `project_and_blend` turns partitions into densities. Each piece fades into the windows across its
   breaks, so that the density is smooth there.
3. `mix` adds the guided fit g(x) p(G(x)) to the two *unguided* ones, the flat fit and the
   histogram. Here g and G are the guide's density and cdf, and the *correction* p is the density of
   the ranks.
"""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ppdist._density import Pieces, make_pieces
from ppdist._density.quadrature import legendre_rule
from ppdist._fitting.cells import Cells
from ppdist._fitting.guide import Guide
from ppdist._fitting.partition import Partition, with_windows
from ppdist._typing import Floats

from .mixture_kernel import GuidedMixture, add_blended, ends_of_runs, scaled_to_counts, to_series
from .projecting import Projector

# A candidate's penalty, in nats, for each coefficient beyond a piece's constant.
COEFFICIENT_PENALTY = 1.0
# Its penalty, in nats, for each break together with the constant of the piece that it adds.
BREAK_PENALTY = 2.3
# The histogram's further penalty, in nats, is this * (1 + its breaks beyond the flat fit's). A
# histogram is seldom the truth, and one that needs more breaks is climbing a slope.
HISTOGRAM_PENALTY = 5.5
# Weights are proportional to exp(score / this). A soft choice is more accurate than a hard one.
MIXING_TEMPERATURE = 2.0
# A candidate with less weight than this is left out, which spares its projections.
LEAST_WEIGHT = 0.05
# The solver's tolerance, as a share of the sampling noise. Averaging removes the remaining error.
DEFAULT_PRECISION = 0.25

# Blending multiplies pieces by the cubic 3s^2 - 2s^3, and so raises their degree by this.
FADE_DEGREE = 3


class Guided(NamedTuple):
    """The guided candidate, before it is projected."""

    guide: Guide
    partition: Partition  # of the guide's ranks


def candidate_weights(
    flat: Partition, histogram: Partition, guided: Guided | None
) -> tuple[float, float]:
    """The weights of the flat fit and of the histogram. The guided fit has the rest."""
    cells = flat.cells if guided is None else guided.guide.cells
    extra_breaks = max(histogram.n_pieces - flat.n_pieces, 0)
    scores = [
        _score(flat, cells.edges, cells),
        _score(histogram, cells.edges, cells) - HISTOGRAM_PENALTY * (1 + extra_breaks),
    ]
    if guided is not None:  # it also pays one nat for each of the guide's degrees of freedom
        scores.append(_score(guided.partition, guided.guide.ranks, cells) - guided.guide.freedom)
    best = max(scores)
    odds = [math.exp((score - best) / MIXING_TEMPERATURE) for score in scores]
    least = LEAST_WEIGHT * sum(odds)
    odds = [each if each > least else 0.0 for each in odds]
    return odds[0] / sum(odds), odds[1] / sum(odds)


def _score(partition: Partition, edges: Floats, cells: Cells) -> float:
    """A partition's log likelihood on the `cells` that all candidates share, less its penalty.

    `edges` are those cells' edges in the partition's own terms: as values, or as the guide's ranks.
    """
    n_breaks = partition.n_pieces - 1
    penalty = COEFFICIENT_PENALTY * partition.n_coefficients + BREAK_PENALTY * n_breaks
    return partition.log_likelihood(edges, cells) - penalty


def project_and_blend(weighted: Iterable[tuple[Partition, float]], projector: Projector) -> Pieces:
    """The weighted mean of the partitions, each given windows, projected and blended."""
    partitions, polynomials, weights = [], [], []
    for partition, weight in weighted:
        partitions.append(with_windows(partition))
        polynomials.append(projector.polynomials(partitions[-1], DEFAULT_PRECISION))
        weights.append(weight)
    return blend(partitions, polynomials, weights)


def blend(partitions: list[Partition], polynomials: list[Floats], weights: list[float]) -> Pieces:
    """The weighted mean of the partitions, with each piece faded into its windows. Its mass is one.

    `polynomials[i]` has a row of Legendre coefficients, of mass one, for each run of partition i.
    Between any two ends of runs the mean is one polynomial, so interpolation finds it exactly.
    """
    first = partitions[0]
    discrete = first.cells.discrete
    if len(partitions) == 1 and first.n_runs == first.n_pieces:  # no windows, and nothing to blend
        coefficients = scaled_to_counts(first, polynomials[0], weight=1.0)
        return Pieces.normalised(first.breakpoints, coefficients, discrete)

    breakpoints = ends_of_runs(partitions)
    degree = max(partition.top_degree for partition in partitions) + FADE_DEGREE
    nodes, to_legendre = _interpolation(degree)
    values = np.zeros((breakpoints.size - 1, degree + 1))
    for partition, coefficients, weight in zip(partitions, polynomials, weights, strict=True):
        scaled = scaled_to_counts(partition, coefficients, weight)
        add_blended(partition, scaled, breakpoints, nodes, values)
    coefficients = to_series(values, to_legendre, breakpoints, discrete)
    return Pieces.normalised(breakpoints, coefficients, discrete)


@cache
def _interpolation(degree: int) -> tuple[Floats, Floats]:
    """Gauss's nodes on [0, 1], and the matrix from values there to Legendre coefficients."""
    nodes, weights = legendre_rule(degree + 1)
    matrix = legendre.legvander(nodes, degree).T * weights * (np.arange(degree + 1)[:, None] + 0.5)
    return (nodes + 1) / 2, matrix


def mix(
    guided: Guided | None,
    unguided: Pieces | None,
    weight: float,
    finest: Cells,
    degree: int,
    projector: Projector,
) -> Pieces:
    """(1 - weight) * guided + weight * unguided, as pieces of this degree with mass one.

    A part without weight may be None. The `finest` cells give the range and the sample's size.
    """
    if weight > 1 - LEAST_WEIGHT / 2:  # 1 but for rounding, since no weight is under LEAST_WEIGHT
        guided, weight = None, 1.0
    # The result must have a breakpoint at each jump. Hints are good places for any others.
    jumps, hints = [finest.low, finest.high], []
    guide_curve = correction_curve = unguided_curve = None
    if unguided is not None:
        unguided_curve = unguided.curve
        jumps += unguided.jumps
        hints += unguided.breakpoints.tolist()
    if guided is not None:
        guide = guided.guide
        correction = project_and_blend([(guided.partition, 1.0)], projector)
        guide_curve, correction_curve = guide.pieces.curve, correction.curve
        jumps += guide.pieces.jumps
        jumps += [np.interp(rank, guide.ranks, guide.cells.edges) for rank in correction.jumps]
        hints += guide.pieces.breakpoints.tolist()
    discrete = finest.discrete
    mixture = GuidedMixture(guide_curve, correction_curve, unguided_curve, weight, discrete)
    breakpoints, coefficients = make_pieces(
        mixture,
        _distinct(jumps, discrete),
        _distinct(hints, discrete),
        degree,
        discrete,
        finest.total,
    )
    return Pieces.normalised(breakpoints, coefficients, discrete)


def _distinct(places: list[float], discrete: bool) -> Floats:
    """The distinct places in order. On the integers they are first rounded down."""
    return np.array(sorted({place // 1 for place in places} if discrete else set(places)))
