"""The default fit: three candidates, mixed by how well each would predict new data.

- The **guided** fit is pieces on the guide's axis. It wins on smooth peaks, skew and heavy tails.
- The **flat** fit is pieces on the data's own axis, as if the guide were flat. It wins on edges and
  narrow features.
- A **histogram** wins where the density is a staircase.

Each scores its log likelihood less a price for its parameters, as in Akaike's criterion. Only a
candidate that gets some weight is projected by the solver.
"""

import math
from typing import NamedTuple

import numpy as np

from ppdist_solvers._border import DEGREE

from .._arrays import Floats
from .._cells import Cells
from .._cells.margins import End
from .._density import Pieces
from .._density.approximation_kernel import approximate
from .._guide import Guide, fit_guide
from .._partition import (
    Partition,
    histogram_beside,
    tuned_partition,
    variants_to_average,
    with_windows,
)
from .blending import FADE_DEGREE, blend
from .mixture_kernel import Mixture
from .projecting import Projector

# The solver's gap, as a share of the sampling noise. Averaging removes what is left.
PRECISION = 0.25
# The flat fit's highest degree, by the least size of sample. Each takes 1 to 2% off the error of
# a large sample, but only adds to the time of a small one.
FLAT_DEGREES = {30_000: 8, 700: 6, 0: 4}
# The guide has the shape already, so its correction gains nothing from a higher degree.
GUIDED_DEGREE = 3
# For the same reason a break there is less likely, and costs this much more deviance.
GUIDED_BREAK_COST = 4.0
# That of the pieces that hold the mixture. It makes the shortest files.
RESULT_DEGREE = 7

# In nats: a coefficient past a piece's constant, and a break with the constant that it brings.
COEFFICIENT_PRICE, BREAK_PRICE = 1.0, 2.3
# A histogram is seldom the truth, and one that needs more breaks than the flat fit is climbing a
# slope. It pays this once, and again for each such break.
HISTOGRAM_PRICE = 5.5
# Weights are exp(score / TEMPERATURE). A soft choice is more accurate than a hard one.
TEMPERATURE = 2.0
LEAST_WEIGHT = 0.02


class _Guided(NamedTuple):
    guide: Guide
    partition: Partition  # on the guide's axis


def default_pieces(
    finest: Cells, ends: tuple[End, End], degree: int | None, projector: Projector
) -> Pieces:
    if degree is None:
        degree = next(top for least, top in FLAT_DEGREES.items() if finest.total >= least)
    flat = tuned_partition(finest, degree)
    if degree == 0:  # one histogram, neither guided nor averaged
        return _blended([flat], [1.0], projector)

    guide = fit_guide(finest, ends)
    guided, histogram = None, histogram_beside(flat, finest)
    if guide is not None:
        partition = tuned_partition(
            guide.straightened, min(degree, GUIDED_DEGREE), 0, GUIDED_BREAK_COST
        )
        guided = _Guided(guide, partition)
    flat_weight, histogram_weight = _weights(flat, histogram, guided)

    # Further variants of the flat fit take its noise down, which matters by its weight.
    variants = math.ceil(flat_weight * variants_to_average(finest))
    partitions = [tuned_partition(finest, degree, i) if i else flat for i in range(variants)]
    weights = [flat_weight / variants for _ in partitions]
    if histogram_weight:
        partitions, weights = [*partitions, histogram], [*weights, histogram_weight]
    unguided = _blended(partitions, weights, projector) if partitions else None
    weight = flat_weight + histogram_weight
    degree = min(degree + FADE_DEGREE, RESULT_DEGREE)
    if weight > 1 - LEAST_WEIGHT / 2:
        guided, weight = None, 1.0
    return _mixed(guided, unguided, weight, finest, degree, projector)


def _weights(flat: Partition, histogram: Partition, guided: _Guided | None) -> tuple[float, float]:
    """Those of the flat fit and the histogram. The guided fit has the rest."""
    cells = flat.cells if guided is None else guided.guide.cells
    extra_breaks = max(histogram.n_pieces - flat.n_pieces, 0)
    scores = [
        _score(flat, cells.edges, cells),
        _score(histogram, cells.edges, cells) - HISTOGRAM_PRICE * (1 + extra_breaks),
    ]
    if guided is not None:
        scores.append(_score(guided.partition, guided.guide.ranks, cells) - guided.guide.freedom)
    odds = [math.exp((score - max(scores)) / TEMPERATURE) for score in scores]
    odds = [each if each > LEAST_WEIGHT * sum(odds) else 0.0 for each in odds]
    return odds[0] / sum(odds), odds[1] / sum(odds)


def _score(partition: Partition, edges: Floats, cells: Cells) -> float:
    """On cells that all candidates share. `edges` are theirs, on the partition's axis."""
    coefficients = sum(partition.runs[:, DEGREE].tolist())
    price = COEFFICIENT_PRICE * coefficients + BREAK_PRICE * (partition.n_pieces - 1)
    return partition.log_likelihood(edges, cells) - price


def _blended(partitions: list[Partition], weights: list[float], projector: Projector) -> Pieces:
    partitions = [with_windows(partition) for partition in partitions]
    polynomials = [projector.polynomials(partition, PRECISION) for partition in partitions]
    return blend(partitions, polynomials, weights)


def _mixed(
    guided: _Guided | None,
    unguided: Pieces | None,
    weight: float,
    finest: Cells,
    degree: int,
    projector: Projector,
) -> Pieces:
    """The mixture as one piecewise polynomial. `weight` is that of `unguided`."""
    jumps, hints = [finest.edges[0], finest.edges[-1]], []
    guide_curve = correction_curve = flat_curve = None
    if unguided is not None:
        flat_curve = unguided.curve
        jumps += unguided.jumps
        hints += unguided.breakpoints.tolist()
    if guided is not None:
        guide = guided.guide
        correction = _blended([guided.partition], [1.0], projector)
        guide_curve, correction_curve = guide.pieces.curve, correction.curve
        jumps += guide.pieces.jumps
        jumps += [np.interp(rank, guide.ranks, guide.cells.edges) for rank in correction.jumps]
        hints += guide.pieces.breakpoints.tolist()
    mixture = Mixture(guide_curve, correction_curve, flat_curve, weight, finest.discrete)
    breaks, places = (_in_order(parts, finest.discrete) for parts in (jumps, hints))
    breakpoints, coefficients = approximate(
        mixture, breaks, places, degree, finest.discrete, finest.total
    )
    return Pieces.normalised(breakpoints, coefficients, finest.discrete)


def _in_order(places: list[float], whole: bool) -> Floats:
    return np.array(sorted({place // 1 for place in places} if whole else set(places)))
