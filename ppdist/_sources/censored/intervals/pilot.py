"""A smooth first estimate of the cells' masses, straight from the censored likelihood.

EM alone is slow to sharpen a peak that wide intervals have blurred, and by then has grown spikes
out of the noise. So the start is a penalised spline for the log density. With X the design and p
the softmax of (log widths + X b), Fisher scoring maximises

    sum over runs of count * log(p(run))  -  penalty / 2 * |third differences of b|^2.

Penalties and axes are averaged by Akaike's criterion.
"""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import softmax

from ppdist._typing import Floats

from .grid import Grid

# The pipeline adds any finer detail that the shares show.
SPLINES = 24
# From nearly a parabola to nearly free. Each fit starts from the last.
PENALTIES = 10.0 ** np.arange(4, -2.5, -1)
# The ladder is left once a score is this many nats under the best.
HOPELESS = 4.0
# Keeps a coefficient finite where its cells are empty.
RIDGE = 1e-4
# Scoring stops at this gain in nats, and no step changes a log mass by more than this.
LEAST_GAIN, LONGEST_STEP, MOST_SCORING_STEPS = 0.02, 3.0, 40
# The information of a less likely run would be lost to rounding, and spoil that of the others.
LEAST_CHANCE = 1e-6
# Akaike's 1 nat for each degree of freedom is known to leave too many ripples.
PENALTY_PER_FREEDOM = 2.0


def pilot_masses(grid: Grid, atoms: Floats) -> Floats:
    """They add up to one. Open-ended cells and atoms each have a coefficient of their own."""
    free = np.r_[True, np.isin(grid.edges[1:], atoms), True]
    scores, estimates = [], []
    for places in _axes(grid.edges, atoms):
        design, log_widths = _design(places, free)
        differences = np.diff(np.eye(SPLINES, design.shape[1]), 3, axis=0)
        coefficients, best = np.zeros(design.shape[1]), -np.inf
        for penalty in PENALTIES:
            roughness = penalty * differences.T @ differences + RIDGE * np.eye(coefficients.size)
            coefficients, score = _maximised(grid, design, log_widths, roughness, coefficients)
            scores.append(score)
            estimates.append(softmax(log_widths + design @ coefficients))
            best = max(best, score)
            if score < best - HOPELESS:
                break
    return softmax(scores) @ np.array(estimates)


def _axes(edges: Floats, atoms: Floats) -> Iterator[Floats]:
    """The edges on an axis that draws in both tails, and on one that draws in the upper alone."""
    apart = np.setdiff1d(edges, np.nextafter(atoms, -np.inf))  # an atom's cell has no width
    near, lower, median, upper = np.quantile(apart, [0.1, 0.2, 0.5, 0.8])
    yield np.arcsinh((edges - median) / (upper - lower))
    yield np.log1p((edges - edges[0]) / (near - edges[0]))


def _design(places: Floats, free: np.ndarray) -> tuple[Floats, Floats]:
    """The design X, of cubic B-splines and a column for each `free` cell, and the log widths."""
    places = (places - places[0]) / (places[-1] - places[0])
    knots = np.arange(-3, SPLINES + 1) / (SPLINES - 3)
    splines = BSpline.design_matrix((places[1:] + places[:-1]) / 2, knots, 3).toarray()
    splines = np.pad(splines, [(1, 1), (0, 0)]) * ~free[:, None]
    widths = np.where(free, 1 / free.size, np.pad(np.diff(places), 1).clip(1e-300))
    return np.hstack([splines, np.eye(free.size)[:, free]]), np.log(widths)


def _maximised(
    grid: Grid, design: Floats, log_widths: Floats, roughness: Floats, start: Floats
) -> tuple[Floats, float]:
    """The coefficients, and their log likelihood less the penalty for their degrees of freedom."""

    def objective(coefficients: Floats) -> float:
        likelihood = grid.likelihood(softmax(log_widths + design @ coefficients))
        return float(likelihood - coefficients @ roughness @ coefficients / 2)

    coefficients, reached = start, objective(start)
    for _ in range(MOST_SCORING_STEPS):
        gradient, information = _derivatives(
            grid, design, softmax(log_widths + design @ coefficients)
        )
        step = np.linalg.solve(information + roughness, gradient - roughness @ coefficients)
        step /= max(np.abs(step).max() / LONGEST_STEP, 1)
        while (value := objective(coefficients + step)) < reached and np.abs(step).max() > 1e-6:
            step /= 2
        coefficients, gain, reached = coefficients + step, value - reached, value
        if gain < LEAST_GAIN:
            break
    freedom = np.trace(np.linalg.solve(information + roughness, information))
    likelihood = reached + coefficients @ roughness @ coefficients / 2
    return coefficients, likelihood - PENALTY_PER_FREEDOM * freedom


def _derivatives(grid: Grid, design: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The gradient and the information, which is the sum of each observation's squared gradient.

    With C the running sum of p (X - mean X), a run's gradient is (C[stop] - C[first]) / p(run).
    Sums over runs are gathered by their ends first, as there are far more runs than cells.
    """
    below = np.pad((masses[:, None] * (design - masses @ design)).cumsum(axis=0), [(1, 0), (0, 0)])
    size, chances = len(below), grid.chances(masses)
    rates = grid.counts / chances
    net = np.bincount(grid.stops, rates, size) - np.bincount(grid.firsts, rates, size)
    links = np.zeros((size, size))
    links[grid.firsts, grid.stops] = grid.counts / np.maximum(chances, LEAST_CHANCE) ** 2
    links = links + links.T
    return net @ below, below.T @ (np.diag(links.sum(axis=0)) - links) @ below
