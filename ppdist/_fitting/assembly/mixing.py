"""Weigh the default fit's candidates, and mix them into one piecewise polynomial.

Each scores its log likelihood less a price for its parameters, as in Akaike's criterion.
"""

import math
from typing import NamedTuple

import numpy as np

from ppdist._density import Pieces, make_pieces
from ppdist._fitting.cells import Cells
from ppdist._fitting.guide import Guide
from ppdist._fitting.partition import Partition, with_windows
from ppdist._typing import Floats

from .blending import blend
from .mixture_kernel import GuidedMixture
from .projecting import Projector

# The solver's gap, as a share of the sampling noise. Averaging removes what is left.
DEFAULT_PRECISION = 0.25
# In nats: a coefficient past a piece's constant, and a break with the constant that it brings.
COEFFICIENT_PRICE, BREAK_PRICE = 1.0, 2.3
# A histogram is seldom the truth, and one that needs more breaks than the flat fit is climbing a
# slope. It pays this once, and again for each such break.
HISTOGRAM_PRICE = 5.5
# Weights are exp(score / MIXING_TEMPERATURE). A soft choice is more accurate than a hard one.
MIXING_TEMPERATURE = 2.0
# A candidate with less is left out, which spares its projections.
LEAST_WEIGHT = 0.05


class Guided(NamedTuple):
    guide: Guide
    partition: Partition  # on the guide's ranks


def weights_of(flat: Partition, histogram: Partition, guided: Guided | None) -> tuple[float, float]:
    """The weights of the flat fit and of the histogram. The guided fit has the rest."""
    cells = flat.cells if guided is None else guided.guide.cells
    extra_breaks = max(histogram.n_pieces - flat.n_pieces, 0)
    scores = [
        _score(flat, cells.edges, cells),
        _score(histogram, cells.edges, cells) - HISTOGRAM_PRICE * (1 + extra_breaks),
    ]
    if guided is not None:
        scores.append(_score(guided.partition, guided.guide.ranks, cells) - guided.guide.freedom)
    best = max(scores)
    odds = [math.exp((score - best) / MIXING_TEMPERATURE) for score in scores]
    least = LEAST_WEIGHT * sum(odds)
    odds = [each if each > least else 0.0 for each in odds]
    return odds[0] / sum(odds), odds[1] / sum(odds)


def _score(partition: Partition, edges: Floats, cells: Cells) -> float:
    """A partition's log likelihood on the `cells` that all candidates share, less its price.

    `edges` are those cells' edges in the partition's own terms: as values, or as the guide's ranks.
    """
    price = COEFFICIENT_PRICE * partition.n_coefficients + BREAK_PRICE * (partition.n_pieces - 1)
    return partition.log_likelihood(edges, cells) - price


def blended(partitions: list[Partition], weights: list[float], projector: Projector) -> Pieces:
    """The weighted mean of the partitions, each projected and faded across its breaks."""
    partitions = [with_windows(partition) for partition in partitions]
    polynomials = [projector.polynomials(partition, DEFAULT_PRECISION) for partition in partitions]
    return blend(partitions, polynomials, weights)


def mixed(
    guided: Guided | None,
    unguided: Pieces | None,
    weight: float,
    finest: Cells,
    degree: int,
    projector: Projector,
) -> Pieces:
    """The mixture as one piecewise polynomial. `weight` is that of `unguided`."""
    if weight > 1 - LEAST_WEIGHT / 2:
        guided, weight = None, 1.0
    jumps, hints = [finest.low, finest.high], []
    guide_curve = correction_curve = flat_curve = None
    if unguided is not None:
        flat_curve = unguided.curve
        jumps += unguided.jumps
        hints += unguided.breakpoints.tolist()
    if guided is not None:
        guide = guided.guide
        correction = blended([guided.partition], [1.0], projector)
        guide_curve, correction_curve = guide.pieces.curve, correction.curve
        jumps += guide.pieces.jumps
        jumps += [np.interp(rank, guide.ranks, guide.cells.edges) for rank in correction.jumps]
        hints += guide.pieces.breakpoints.tolist()
    mixture = GuidedMixture(guide_curve, correction_curve, flat_curve, weight, finest.discrete)
    breaks, places = _in_order(jumps, finest.discrete), _in_order(hints, finest.discrete)
    breakpoints, coefficients = make_pieces(
        mixture, breaks, places, degree, finest.discrete, finest.total
    )
    return Pieces.normalised(breakpoints, coefficients, finest.discrete)


def _in_order(places: list[float], whole: bool) -> Floats:
    return np.array(sorted({place // 1 for place in places} if whole else set(places)))
