"""The banded Newton kernel against a slow twin: dense matrices, fine panels, scipy's optimiser."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from scipy.interpolate import BSpline

from exact import cells_of, precisions_of
from ppdist._fitting.cells import Cells
from ppdist._fitting.guide.spline_kernel import LogSpline
from ppdist._fitting.guide.warps import Shape

KNOTS, NODES = 25, 16
WARPS = {
    "linear": ((Shape.LINEAR, 2, 1, -np.inf, np.inf), lambda x: x - 2),
    "wall": ((Shape.LINEAR, 2, 1, 0.05, np.inf), lambda x: x - 2),
    "asinh": ((Shape.ASINH, 2, 1.5, -np.inf, np.inf), lambda x: np.arcsinh((x - 2) / 1.5)),
    "log": ((Shape.LOG, 0, 2, 0, np.inf), lambda x: np.log(x / 2)),
    "log from above": ((Shape.LOG, 30, -9, -np.inf, 30), lambda x: -np.log((30 - x) / 9)),
    "cube root": ((Shape.CUBE_ROOT, 0, 2, 0, np.inf), lambda x: np.cbrt(x / 2)),
    "logit": ((Shape.LOGIT, 0, 20, 0, 20), lambda x: special.logit(x / 20)),
}


def slow_fit(places, counts, precisions, penalty):
    """For edges on a warp from 0 to 1: the cells' expected counts, evidence and freedom."""
    edges = np.r_[0, places, 1]
    counts, precisions = np.pad(counts, 1), np.pad(precisions, 1, mode="edge")
    nodes = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(NODES) + 0.5) / NODES
    knots = np.arange(-3, KNOTS + 1) / (KNOTS - 3)
    design = BSpline.design_matrix(nodes.ravel(), knots, 3).toarray()
    widths = np.repeat(np.diff(edges), NODES) / NODES

    spread = np.sqrt(np.cov(nodes.ravel(), aweights=np.repeat(counts, NODES), bias=True))
    step = 1 / (KNOTS - 3) / spread
    third = np.diff(np.eye(KNOTS), 3, axis=0)
    roughness = penalty / step**5 * third.T @ third

    def parts(beta):
        fine = widths * np.exp(design @ beta)
        return fine, fine.reshape(-1, NODES).sum(axis=1) + 1e-300

    def loss(beta):
        fine, expected = parts(beta)
        misfit = precisions @ special.kl_div(counts, expected)
        gradient = design.T @ (fine * np.repeat(precisions * (1 - counts / expected), NODES))
        return misfit + beta @ roughness @ beta / 2, gradient + roughness @ beta

    def information(beta):
        return design.T * (parts(beta)[0] * np.repeat(precisions, NODES)) @ design

    best = optimize.minimize(
        loss,
        np.full(KNOTS, np.log(counts.sum())),
        jac=True,
        hess=lambda beta: information(beta) + roughness,
        method="trust-exact",
    )
    hessian = information(best.x) + roughness
    prior = (KNOTS - 3) * np.log(penalty / step**5) - 6 * np.log(step)
    evidence = -best.fun + (prior - np.linalg.slogdet(hessian)[1]) / 2
    freedom = np.trace(np.linalg.solve(hessian, information(best.x))) - 1
    return lambda beta: parts(beta)[1], best.x, evidence, freedom


@pytest.mark.parametrize("penalty", [100, 0.01])
@pytest.mark.parametrize("name", WARPS)
def test_agrees_with_the_slow_twin(rng, name, penalty):
    row, transform = WARPS[name]
    edges = np.linspace(0.4, 3.4, 61) ** 2
    counts = rng.poisson(1000 * np.diff(stats.gamma(3).cdf(edges))) + 1.0
    cells = Cells(edges, np.array([counts, counts / np.linspace(0.7, 1.3, 60), counts]), False)
    spline, precisions = LogSpline(cells, KNOTS), precisions_of(cells)
    beta, evidence, freedom, (low, high) = spline.fit_once(np.array([*row, 0.0]), penalty)

    places = ((transform(edges) - low) / (high - low)).clip(0, 1)
    expected, slow_beta, slow_evidence, slow_freedom = slow_fit(places, counts, precisions, penalty)
    assert np.abs(expected(beta) - expected(slow_beta)).sum() < 0.004 * counts.sum()
    assert evidence == pytest.approx(slow_evidence, abs=0.4)
    assert freedom == pytest.approx(slow_freedom, abs=0.1)


def test_a_warp_that_cannot_hold_the_cells_is_refused():
    spline = LogSpline(cells_of(range(-3, 4), np.ones(6)), KNOTS)
    assert spline.fit_once(np.array([Shape.LOG, 0, 1, 0, np.inf, 0]), 1.0) is None
