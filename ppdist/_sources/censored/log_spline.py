"""A smooth first estimate of the cells' masses, by penalised likelihood of the censored data.

The data are a `CensoredGrid`, in which each observation lies somewhere in a **span** of cells. EM
alone is slow to sharpen a peak that wide intervals have blurred, and by then has grown spikes out
of the noise. So the log density is fitted as a cubic spline. With X the design and p the softmax of
(log widths + X b), Newton's method maximises

    sum over spans of count * log(p(span))  -  penalty / 2 * |third differences of b|^2.

That is done for several penalties, under two transformations of the values. Each fit's **score** is
its log likelihood less a multiple of its degrees of freedom, as in Akaike's criterion. The result
is the mean of the fits, with weights proportional to exp(score).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dposv
from scipy.special import softmax

from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .spans_kernel import information_on, likelihood_terms
from .turnbull import CensoredGrid, cdf_of, rates_of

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

# Newton's method stops once an iteration gains, or is expected to gain, less than this. Stopping at
# 0.2 leaves a sample of 30 with tails that are visibly too long.
LEAST_GAIN = 0.01
# That threshold is raised to this much for each span. An iteration then costs more, and the tails
# that it would still correct are much further out.
GAIN_PER_SPAN = 1e-5
# It stops after this many iterations at the latest.
MOST_ITERATIONS = 40
# The first iteration changes no log density by more than this, which is its reach.
FIRST_REACH = 3.0
# The reach grows by this factor after each update that did not have to be halved, as the log
# density may have to fall very far where there are no data.
REACH_GROWTH = 3.0
# In the information matrix, a span's probability is raised to at least this. The term of a less
# likely span would be lost to rounding, and spoil those of the others.
LEAST_PROBABILITY = 1e-6


def log_spline_masses(grid: CensoredGrid, atoms: Floats) -> Floats:
    """The mass of each of the grid's cells. They add up to one.

    The two open-ended cells and the cells of the `atoms` are free of the spline: each has a
    coefficient of its own.
    """
    free = np.r_[True, np.isin(grid.edges[1:], atoms), True]
    least_gain = max(LEAST_GAIN, GAIN_PER_SPAN * grid.counts.size)
    grid = grid.with_fewer_spans()
    scores, estimates = [], []
    for places in _transformed_edges(grid.edges, atoms):
        design, log_widths = _design(places, free)
        differences = np.diff(np.eye(SPLINES, design.shape[1]), 3, axis=0)
        ridge = RIDGE * np.eye(design.shape[1])
        point, best = _Point(grid, design, log_widths, np.zeros(design.shape[1])), -np.inf
        for penalty in PENALTIES:
            roughness = penalty * differences.T @ differences + ridge
            point = _maximise(point, roughness, least_gain)
            scores.append(_score(point, roughness))
            estimates.append(point.masses)
            best = max(best, scores[-1])
            if scores[-1] < best - SCORE_DROP:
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


@dataclass(frozen=True, eq=False)
class _Point:
    """The log likelihood at one value of b, and its derivatives once they are asked for."""

    grid: CensoredGrid
    design: Floats
    logs: Floats  # the cells' log masses, up to a constant
    coefficients: Floats  # b

    def moved_by(self, update: Floats) -> "_Point":
        logs = self.logs + self.design @ update
        return _Point(self.grid, self.design, logs, self.coefficients + update)

    @cached_property
    def masses(self) -> Floats:
        masses = np.exp(self.logs - self.logs.max())
        return masses / masses.sum()

    @cached_property
    def likelihood(self) -> tuple[float, Floats]:
        """The log likelihood, and its slope in each value of the cdf."""
        return likelihood_terms(*self.grid.spans, cdf_of(self.masses))[:2]

    def objective(self, roughness: Floats) -> float:
        return float(self.likelihood[0] - self.coefficients @ roughness @ self.coefficients / 2)

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats, Floats]:
        """The log likelihood's gradient in b, the information matrix, and minus the Hessian.

        The information is the sum of each observation's gradient times itself. With C the running
        sum of p (X - mean X) over the cells, a span's gradient is (C[stop] - C[first]) / p(span).
        """
        grid, masses, (_, slopes) = self.grid, self.masses, self.likelihood
        centred = self.design - masses @ self.design
        below = np.zeros((grid.size + 1, centred.shape[1]))
        np.cumsum(masses[:, None] * centred, axis=0, out=below[1:])
        information = information_on(below, *grid.spans, cdf_of(masses), LEAST_PROBABILITY)
        # Each cell's expected count given the data, less that under the masses alone.
        excess = masses * (rates_of(slopes) - grid.counts.sum())
        return slopes @ below, information, information - (centred.T * excess) @ centred


def _maximise(point: _Point, roughness: Floats, least_gain: float) -> _Point:
    """The point at which log likelihood - b' `roughness` b / 2 is greatest, by Newton's method."""
    reach = FIRST_REACH
    for _ in range(MOST_ITERATIONS):
        gradient, information, curvature = point.derivatives
        gradient = gradient - roughness @ point.coefficients
        _, update, not_concave = dposv(curvature + roughness, gradient)
        if not_concave:  # Fisher scoring still goes uphill
            update = np.linalg.solve(information + roughness, gradient)
        if gradient @ update / 2 < least_gain:
            break
        update /= max(np.abs(point.design @ update).max() / reach, 1)
        reached, trial = point.objective(roughness), point.moved_by(update)
        reach *= REACH_GROWTH
        while trial.objective(roughness) < reached and np.abs(update).max() > 1e-6:
            update /= 2
            trial, reach = point.moved_by(update), FIRST_REACH
        point = trial
        if point.objective(roughness) - reached < least_gain:
            break
    return point


def _score(point: _Point, roughness: Floats) -> float:
    """The log likelihood, less a penalty for the effective degrees of freedom."""
    _, information, _ = point.derivatives
    freedom = np.trace(np.linalg.solve(information + roughness, information))
    return float(point.likelihood[0] - PENALTY_PER_FREEDOM * freedom)
