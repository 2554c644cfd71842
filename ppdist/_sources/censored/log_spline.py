"""A smooth first estimate of the cells' masses, by penalised likelihood of the censored data.

The data are a `CensoredGrid`, in which each observation lies somewhere in a **span** of cells. EM
alone is slow to sharpen a peak that wide intervals have blurred, and by then has grown spikes out
of the noise. So the log density is fitted as a cubic spline. With X the design and p the softmax of
(log widths + X b), Fisher scoring maximises

    sum over spans of count * log(p(span))  -  penalty / 2 * |third differences of b|^2.

That is done for several penalties, under two transformations of the values. Each fit's **score** is
its log likelihood less a multiple of its degrees of freedom, as in Akaike's criterion. The result
is the mean of the fits, with weights proportional to exp(score).
"""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import softmax

from ppdist._typing import Floats

from .turnbull import CensoredGrid

# The number of B-splines. The later fit of the expected counts adds any finer detail.
SPLINES = 24
# The roughness penalties, from one that leaves nearly a parabola to one that leaves the spline
# nearly free. They are tried in this order, and each fit starts from the one before.
PENALTIES = 10.0 ** np.arange(4, -2.5, -1)
# No smaller penalty is tried once score < the best so far - SCORE_DROP.
SCORE_DROP = 4.0
# A further penalty of RIDGE / 2 * |b|^2 keeps a coefficient finite where its cells are empty.
RIDGE = 1e-4
# The score's penalty for each degree of freedom. Akaike's 1 is known to leave too many ripples.
PENALTY_PER_FREEDOM = 2.0

# Fisher scoring stops once an iteration raises the objective by less than this.
LEAST_GAIN = 0.02
# It stops after this many iterations at the latest.
MOST_ITERATIONS = 40
# An iteration changes no coefficient, and so no log density, by more than about this.
LARGEST_UPDATE = 3.0
# In the information matrix, a span's probability is raised to at least this. The term of a less
# likely span would be lost to rounding, and spoil those of the others.
LEAST_PROBABILITY = 1e-6


def log_spline_masses(grid: CensoredGrid, atoms: Floats) -> Floats:
    """The mass of each of the grid's cells. They add up to one.

    The two open-ended cells and the cells of the `atoms` are free of the spline: each has a
    coefficient of its own.
    """
    free = np.r_[True, np.isin(grid.edges[1:], atoms), True]
    scores, estimates = [], []
    for places in _transformed_edges(grid.edges, atoms):
        design, log_widths = _design(places, free)
        differences = np.diff(np.eye(SPLINES, design.shape[1]), 3, axis=0)
        coefficients, best = np.zeros(design.shape[1]), -np.inf
        for penalty in PENALTIES:
            roughness = penalty * differences.T @ differences + RIDGE * np.eye(coefficients.size)
            coefficients, score = _maximise(grid, design, log_widths, roughness, coefficients)
            scores.append(score)
            estimates.append(softmax(log_widths + design @ coefficients))
            best = max(best, score)
            if score < best - SCORE_DROP:
                break
    return softmax(scores) @ np.array(estimates)


def _transformed_edges(edges: Floats, atoms: Floats) -> Iterator[Floats]:
    """The edges under asinh, to draw in both tails, and under a log, to draw in the upper one."""
    apart = np.setdiff1d(edges, np.nextafter(atoms, -np.inf))  # an atom's cell has no width
    tenth, lower, median, upper = np.quantile(apart, [0.1, 0.2, 0.5, 0.8])
    yield np.arcsinh((edges - median) / (upper - lower))
    yield np.log1p((edges - edges[0]) / (tenth - edges[0]))


def _design(places: Floats, free: np.ndarray) -> tuple[Floats, Floats]:
    """The design X, with a row for each cell, and the cells' log widths.

    `places` are the transformed edges. X has a column for each B-spline, evaluated at the cells'
    middles, and then an indicator for each `free` cell.
    """
    places = (places - places[0]) / (places[-1] - places[0])
    knots = np.arange(-3, SPLINES + 1) / (SPLINES - 3)
    splines = BSpline.design_matrix((places[1:] + places[:-1]) / 2, knots, 3).toarray()
    splines = np.pad(splines, [(1, 1), (0, 0)]) * ~free[:, None]
    widths = np.where(free, 1 / free.size, np.pad(np.diff(places), 1).clip(1e-300))
    return np.hstack([splines, np.eye(free.size)[:, free]]), np.log(widths)


def _maximise(
    grid: CensoredGrid, design: Floats, log_widths: Floats, roughness: Floats, start: Floats
) -> tuple[Floats, float]:
    """The b that maximises log likelihood - b' `roughness` b / 2, from `start`, and its score."""

    def objective(coefficients: Floats) -> float:
        log_likelihood = grid.log_likelihood(softmax(log_widths + design @ coefficients))
        return float(log_likelihood - coefficients @ roughness @ coefficients / 2)

    coefficients, reached = start, objective(start)
    for _ in range(MOST_ITERATIONS):
        masses = softmax(log_widths + design @ coefficients)
        gradient, information = _derivatives(grid, design, masses)
        update = np.linalg.solve(information + roughness, gradient - roughness @ coefficients)
        update /= max(np.abs(update).max() / LARGEST_UPDATE, 1)
        value = objective(coefficients + update)
        while value < reached and np.abs(update).max() > 1e-6:
            update /= 2
            value = objective(coefficients + update)
        coefficients, gain, reached = coefficients + update, value - reached, value
        if gain < LEAST_GAIN:
            break
    freedom = np.trace(np.linalg.solve(information + roughness, information))
    log_likelihood = reached + coefficients @ roughness @ coefficients / 2
    return coefficients, log_likelihood - PENALTY_PER_FREEDOM * freedom


def _derivatives(grid: CensoredGrid, design: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The log likelihood's gradient in b, and the sum of each observation's gradient times itself.

    The second is the information matrix. With C the running sum of p (X - mean X) over the cells,
    a span's gradient is (C[stop] - C[first]) / p(span). Sums over spans are gathered by their ends
    first, as there are far more spans than cells.
    """
    below = np.pad((masses[:, None] * (design - masses @ design)).cumsum(axis=0), [(1, 0), (0, 0)])
    size, probabilities = len(below), grid.probabilities(masses)
    rates = grid.counts / probabilities
    net = np.bincount(grid.stops, rates, size) - np.bincount(grid.firsts, rates, size)
    pair_weights = np.zeros((size, size))
    pair_weights[grid.firsts, grid.stops] = (
        grid.counts / np.maximum(probabilities, LEAST_PROBABILITY) ** 2
    )
    pair_weights = pair_weights + pair_weights.T
    return net @ below, below.T @ (np.diag(pair_weights.sum(axis=0)) - pair_weights) @ below
