import numpy as np
import pytest
from scipy import special, stats

from ppdist._summaries.rational_spline_kernel import RationalSpline
from ppdist._summaries.regression_kernel import posterior_mean


def test_the_spline_rises_through_its_points_with_two_derivatives(rng):
    x, y = rng.lognormal(size=(2, 12)).cumsum(axis=1)
    spline, grid = RationalSpline(x, y), np.linspace(x[0] - 1, x[-1] + 1, 999)
    values, slopes = spline.evaluate(grid)
    assert spline.evaluate(x)[0] == pytest.approx(y)
    assert (slopes > 0).all()
    assert slopes == pytest.approx((spline.evaluate(grid + 1e-7)[0] - values) / 1e-7, rel=1e-4)
    assert spline.inverse(values) == pytest.approx(grid)
    before, after = np.diff([spline.evaluate(x[1:-1] + h)[1] for h in (-1e-7, 0, 1e-7)], axis=0)
    assert before / 1e-7 == pytest.approx(after / 1e-7, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("rows", [2, 9])
def test_the_regression_agrees_with_the_textbooks_formula(rng, rows):
    design, observed = rng.normal(size=(rows, 4)), rng.normal(size=rows)
    means, spreads, noises = rng.normal(size=(3, 4)), rng.lognormal(size=(3, 4)), np.array([0.3, 2])
    evidences, estimates = [], []
    for mean, spread in zip(means, spreads, strict=True):
        for noise in noises:
            cross = spread[:, None] ** 2 * design.T
            covariance = design @ cross + noise**2 * np.eye(rows)
            evidences.append(stats.multivariate_normal.logpdf(observed, design @ mean, covariance))
            estimates.append(mean + cross @ np.linalg.solve(covariance, observed - design @ mean))
    expected = special.softmax(evidences) @ estimates
    assert posterior_mean(design, observed, means, spreads, noises) == pytest.approx(expected)
