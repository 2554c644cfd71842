"""The kernels behind a curve through given masses, against closed forms and the same in scipy."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from ppdist._density import Pieces, make_pieces, subdivided
from ppdist._sources.summaries.interpolant_kernel import Interpolant, RationalSpline
from ppdist._sources.summaries.regression_kernel import log_integrals, posterior_mean


def free(size):
    return np.full((2, size), np.nan)


def values_and_slopes(spline, x):
    return np.transpose([spline.evaluate(place) for place in x])


@pytest.mark.parametrize("imposed", [False, True])
def test_the_spline_rises_through_its_points_with_two_derivatives(rng, imposed):
    x, y = rng.lognormal(0, 0.5, size=(2, 12)).cumsum(axis=1)
    ends = free(12)
    if imposed:
        ends[1, 0], ends[0, -1] = 0.3, 7.0
    spline, grid = RationalSpline(x, y, ends), np.linspace(x[0], x[-1] - 1e-6, 999)
    values, slopes = values_and_slopes(spline, grid)
    assert values_and_slopes(spline, x)[0] == pytest.approx(y)
    assert (slopes > 0).all()
    ahead = values_and_slopes(spline, grid + 1e-8)[0]
    assert slopes == pytest.approx((ahead - values) / 1e-8, rel=1e-4)
    around = [values_and_slopes(spline, x[1:-1] + h)[1] for h in (-1e-7, 0, 1e-7)]
    before, after = np.diff(around, axis=0) / 1e-7
    assert before == pytest.approx(after, rel=0.1, abs=0.05)
    if imposed:
        assert values_and_slopes(spline, x[[0, -1]])[1] == pytest.approx([0.3, 7])


def test_between_a_steep_and_a_flat_end_the_slope_has_no_dip():
    spline = RationalSpline(*np.array([[0.0, 1], [0, 1]]), np.array([[500, 0.4]] * 2))
    slopes = values_and_slopes(spline, np.linspace(0, 1, 2001))[1]
    assert slopes[[0, -1]] == pytest.approx([500, 0.4])
    assert (np.diff(slopes) < 0).all()


def test_a_wide_gap_between_two_clusters_is_nowhere_empty():
    x = np.array([0, 1e-6, 1, 2, 2 + 1e-6])
    slopes = values_and_slopes(RationalSpline(x, np.arange(5.0), free(5)), np.linspace(0, 2))[1]
    assert 0.02 < slopes.min() < 0.1


def test_straight_splines_make_a_logistic_density():
    ends = np.array([-2.0, 6])
    inner, outer = (
        RationalSpline(ends, 3 * ends, free(2)),
        RationalSpline(3 * ends, ends / 2, free(2)),
    )
    curve = Interpolant(inner, outer, -1.0, np.array([0.25]))
    pieces = Pieces(*make_pieces(curve, ends, np.empty(0), 7, False, 1e8), False)
    x = np.linspace(-2, 6)
    assert pieces.curve.evaluate(x, False) == pytest.approx(4 * stats.logistic.pdf(x, 2, 2), 1e-5)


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


def test_log_integrals_agree_with_scipy(rng):
    grid = subdivided(rng.random(6).cumsum(), np.full(5, 2))
    terms, coefficients = rng.normal(size=(11, 3)), rng.normal(size=3)
    terms[:, 0] = 2000 / coefficients[0]  # so that exp alone would overflow
    logs, jacobian = log_integrals(terms, grid, np.array([2, 4, 10], np.intp), coefficients)
    for row, run in enumerate([slice(2, 5), slice(4, 11)]):
        heights = np.exp(terms[run] @ coefficients - 2000)
        total = integrate.simpson(heights, x=grid[run])
        assert logs[row] == pytest.approx(np.log(total) + 2000, abs=1e-9)
        means = integrate.simpson(heights * terms[run].T, x=grid[run]) / total
        assert jacobian[row] == pytest.approx(means)


def test_intervals_are_cut_into_equal_parts():
    places = subdivided(np.array([0.0, 3, 4, 8]), np.array([3, 1, 2]))
    assert places.tolist() == [0, 1, 2, 3, 4, 6, 8]
