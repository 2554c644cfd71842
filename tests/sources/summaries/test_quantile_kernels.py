"""The kernels behind a fit of quantiles, against closed forms and the same in numpy."""

import numpy as np
import pytest
from numpy.polynomial import Legendre
from scipy import special, stats

from ppdist._density import subdivided
from ppdist._sources.summaries.parabolas_kernel import (
    are_rough,
    masses_between,
    quadratic_pieces,
    restore_cut_mass,
)
from ppdist._sources.summaries.rational_spline_kernel import RationalSpline
from ppdist._sources.summaries.regression_kernel import log_integrals, posterior_mean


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


def test_log_integrals_agree_with_scipy(rng):
    terms, weights, coefficients = rng.normal(size=(9, 3)), rng.random(9), 300 * rng.normal(size=3)
    logs, jacobian = log_integrals(terms, weights, np.array([0, 2, 3], np.intp), coefficients)
    for row, run in enumerate(np.split(np.arange(9), [2, 3])):
        exponents = terms[run] @ coefficients + np.log(weights[run])
        assert logs[row] == pytest.approx(special.logsumexp(exponents))
        assert jacobian[row] == pytest.approx(special.softmax(exponents) @ terms[run])


def test_intervals_are_cut_into_equal_parts():
    assert subdivided(np.array([0.0, 3, 4, 8]), np.array([3, 1, 2])).tolist() == [
        0,
        1,
        2,
        3,
        4,
        6,
        8,
    ]


def test_a_parabola_has_its_mass_and_its_heights_unless_it_would_dip():
    kept, flat = quadratic_pieces(np.array([0.0, 4, 5]), np.array([1.0, 3, 3]), np.array([9, 1.0]))
    height = Legendre(kept / 2, [0, 4])
    assert [height(0), height(4), height.integ(lbnd=0)(4)] == pytest.approx([1, 3, 9])
    assert flat.tolist() == [0.5, 0, 0]


def test_masses_keep_their_digits_in_both_tails():
    x = np.array([-30, -29, 0, 29, 30.0])
    far = stats.norm.sf(29) - stats.norm.sf(30)
    masses = masses_between(stats.norm.cdf(x), stats.norm.sf(x))
    assert masses == pytest.approx([far, 0.5, 0.5, far], rel=1e-12, abs=0)


def test_a_piece_is_rough_if_it_bulges_or_climbs_and_is_more_than_noise():
    x, heights = np.arange(5.0), np.array([1, 1, 1, 3, 9.0])
    masses, beyond = np.array([1.01, 1.03, 2, 6]), np.array([1, 1, 1, 1, 1e13])
    assert are_rough(x, heights, masses, beyond, x).tolist() == [False, True, True, False]


def test_a_cut_mass_comes_back_as_a_smooth_step():
    masses, heights, s = np.full(10, 0.1), np.ones(10), np.arange(11) / 10
    restore_cut_mass(masses, heights, 1.5)
    assert heights == pytest.approx((1 + 3 * s**2 - 2 * s**3)[:-1])
    assert masses == pytest.approx(np.diff(s + s**3 - s**4 / 2))
