"""`crps`, `expected_excess` and `expected_shortfall`, against closed forms and brute force."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from astropy import units
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import CensoredData

import ppdist
from exact import exponential, masses, uniform, written
from ppdist._distribution import distribution_of

FITS = {
    "normal": lambda rng: ppdist.fit(rng.normal(size=1000)),
    "tiny": lambda rng: ppdist.fit(rng.exponential(size=6)),
    "heavy": lambda rng: ppdist.fit(rng.standard_cauchy(1000)),
    "far from zero": lambda rng: ppdist.fit(rng.normal(1e6, 1, 1000)),
    "atoms": lambda rng: ppdist.fit(rng.normal(size=1000).clip(-1, 0.5)),
    "atoms alone": lambda rng: ppdist.fit(rng.choice([0.5, 1.25, 7.1], 300)),
    "cut tails": lambda rng: ppdist.fit(rng.normal(size=50), bounds=(-4, 4)),
    "high degree": lambda rng: ppdist.fit(rng.normal(size=1000), pieces=2, degree=12),
    "periodic": lambda rng: ppdist.fit(rng.normal(0, 40, 500), bounds=(0, 360), periodic=True),
    "censored": lambda rng: ppdist.fit(
        CensoredData.right_censored(rng.exponential(size=300), rng.random(300) < 0.4)
    ),
    "quantiles": lambda rng: ppdist.fit_quantiles([0.1, 0.5, 0.9], [-2, 1, 9]),
    "histogram": lambda rng: ppdist.fit_histogram([12, 41, 33, 14], [0, 20, 40, 60, np.inf]),
    "few integers": lambda rng: ppdist.fit(rng.poisson(3, 1000)),
    "signed integers": lambda rng: ppdist.fit(rng.poisson(40, 60) - 45),
    "many integers": lambda rng: ppdist.fit(rng.geometric(1e-3, 500)),
    "integers of high degree": lambda rng: ppdist.fit(rng.poisson(20, 999), pieces=2, degree=12),
}


@cache
def fitted(name):
    return FITS[name](np.random.default_rng(1))


def quadrature(dist, cuts):
    """Points and weights that integrate any function of the cdf, with no panel across a cut."""
    low, high = np.where(
        np.isinf(dist.support()), [dist.ppf(1e-20), dist.isf(1e-20)], dist.support()
    )
    if hasattr(dist, "pmf"):
        edges = np.union1d(np.arange(min(low, cuts.min()) // 1, max(high, cuts.max()) + 1), cuts)
        return edges[:-1], np.diff(edges)
    levels = 10.0 ** -np.arange(1.0, 21)
    edges = [dist.breakpoints, list(dist.atoms), dist.ppf(levels), dist.isf(levels), cuts]
    edges = np.unique(np.concatenate([*edges, [low, high]]))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


@pytest.mark.parametrize("name", FITS)
def test_scores_are_integrals_of_the_cdf(name):
    dist = fitted(name)
    inner = dist.ppf([1e-6, 0.01, 0.3, 0.5, 0.77, 0.99, 1 - 1e-6])
    y = np.concatenate([inner, inner + 0.37, inner[[0, -1]] + [-9, 9]])
    x, weights = quadrature(dist, y)
    reached = x >= y[:, None]
    close = {"rtol": 0, "atol": 1e-9 * dist.std()}
    assert_allclose(dist.crps(y), (dist.cdf(x) - reached) ** 2 @ weights, **close)
    assert_allclose(dist.expected_excess(y), (dist.sf(x) * reached) @ weights, **close)


@pytest.mark.parametrize("name", FITS)
def test_the_mean_and_variance_are_those_of_quadrature(name):
    dist = fitted(name)
    median = dist.median()
    shift = dist.expect(lambda x: x - median)
    assert dist.mean() == pytest.approx(median + shift, abs=1e-9 * dist.std())
    assert dist.var() == pytest.approx(dist.expect(lambda x: (x - median - shift) ** 2), rel=1e-8)


@pytest.mark.parametrize("name", FITS)
def test_the_shortfall_is_the_mean_of_the_quantiles(name):
    dist, q = fitted(name), np.array([0.05, 0.4, 0.9])
    # The midpoint rule, on levels that crowd towards the tail's end.
    shares = (np.arange(100_000) + 0.5) / 100_000
    weights, close = 3 * shares**2 / (3 * shares**2).sum(), {"rtol": 0, "atol": 2e-4 * dist.std()}
    upper, lower = dist.isf(np.outer(1 - q, shares**3)), dist.ppf(np.outer(q, shares**3))
    assert_allclose(dist.expected_shortfall(q), upper @ weights, **close)
    assert_allclose(dist.expected_shortfall(q, "lower"), lower @ weights, **close)
    both = q * dist.expected_shortfall(q, "lower") + (1 - q) * dist.expected_shortfall(q)
    assert_allclose(both, dist.mean(), rtol=0, atol=1e-9 * dist.std())


def test_closed_forms():
    y = np.array([0, 0.3, 1])
    assert_allclose(uniform(0, 1).crps(y), y**2 - y + 1 / 3)
    assert_allclose(uniform(0, 1).expected_excess(y), (1 - y) ** 2 / 2)
    assert_allclose(uniform(0, 1).expected_shortfall(y), (1 + y) / 2)
    assert_allclose(exponential(2).crps(y), y + 4 * np.exp(-y / 2) - 3)
    assert exponential(2).expected_shortfall(0.99) == pytest.approx(2 - 2 * np.log(0.01))
    coin = masses(0.7, 0.3)
    assert_allclose(coin.crps([0, 1, 0.5, 3]), [0.09, 0.49, 0.29, 2.49])
    assert_allclose(coin.expected_shortfall([0.4, 0.8]), [0.5, 1])
    assert_allclose(coin.expected_shortfall([0.4, 0.8], "lower"), [0, 0.125])


@pytest.mark.parametrize("dtype", [float, np.int64])
@pytest.mark.parametrize("scale", [1e200, 1e9, 201, 199, 3, 0.21, 0.19, 0.01])
def test_tails_that_are_cut_off_at_any_length(dtype, scale):
    estimate = written([0, 4], [[0.125]], ((0.2, scale), (0.3, scale)), dtype=dtype)._estimate
    left, right = estimate.density.tails
    tails = left._replace(limit=-10.0), right._replace(limit=14.0)
    dist = distribution_of(replace(estimate, density=replace(estimate.density, tails=tails)))
    y = np.array([-12, -9.5, -1, 2, 4, 7.25, 13, 20])
    x, weights = quadrature(dist, y)
    assert_allclose(dist.crps(y), (dist.cdf(x) - (x >= y[:, None])) ** 2 @ weights, rtol=1e-10)
    assert dist.var() == pytest.approx(dist.expect(lambda x: (x - dist.mean()) ** 2), rel=1e-10)


def test_the_excess_keeps_its_digits_far_into_the_tail():
    t = np.array([50.0, 600.0])
    assert_allclose(exponential(1).expected_excess(t), np.exp(-t), rtol=1e-9)


@pytest.mark.parametrize("value", [2.5, 7])
def test_a_point_mass_scores_its_absolute_error(value):
    with pytest.warns(UserWarning, match="constant"):
        dist = ppdist.fit([value] * 5)
    assert_array_equal(dist.crps(value + np.array([-2, 0, 0.5])), [2, 0, 0.5])
    assert_array_equal(dist.expected_shortfall([0, 0.3, 1]), value)
    assert dist.std() == 0


@pytest.mark.parametrize("name", ["normal", "atoms", "atoms alone", "few integers"])
def test_far_points_and_the_ends_give_the_limits(name):
    dist, far = fitted(name), [-np.inf, np.inf, np.nan]
    (low, high), mean = dist.support(), dist.mean()
    assert_array_equal(dist.crps(far), [np.inf, np.inf, np.nan])
    assert_array_equal(dist.expected_excess(far), [np.inf, 0, np.nan])
    q, nans = [0, 1, -1e-30, 1.1, np.nan], [np.nan] * 3
    assert_allclose(dist.expected_shortfall(q), [mean, high, *nans])
    assert_allclose(dist.expected_shortfall(q, "lower"), [low, mean, *nans])
    with pytest.raises(ValueError, match='pass "upper" or "lower"'):
        dist.expected_shortfall(0.5, "left")


def test_loc_and_scale_broadcast():
    dist, scale = uniform(0, 1), np.array([[2.0], [-1.0]])
    for name, at in (
        ("crps", [3.5, 9]),
        ("expected_excess", [3.5, 1]),
        ("expected_shortfall", 0.2),
    ):
        moved = getattr(dist, name)(at, loc=3, scale=scale)
        assert_allclose(moved[0], getattr(uniform(3, 5), name)(at))
        assert np.isnan(moved[1]).all()
    coin = masses(0.7, 0.3)
    assert_allclose(coin.crps(5, loc=[5, 4]), [0.09, 0.49])
    assert coin.expected_shortfall(0.4, loc=5) == pytest.approx(5.5)


@pytest.mark.parametrize("scale", [1e-290, 1e290])
def test_extreme_units_neither_overflow_nor_vanish(scale):
    state = uniform(0, 1)._estimate
    dist = distribution_of(
        replace(state, density=replace(state.density, breakpoints=np.array([0, scale])))
    )
    assert dist.crps(0.0) / scale == pytest.approx(1 / 3)
    assert dist.std() / scale == pytest.approx(12**-0.5)


def test_integers_past_2_to_the_53_are_scored_exactly():
    counts, base = [70, 30], 2**60 + 1
    dist = ppdist.fit([base, base + 1], counts=counts, bounds=(base, base + 1))
    p = dist.pmf(base + 1)
    assert_allclose(dist.crps([base, base + 1]), [p**2, (1 - p) ** 2])


def test_times_give_durations_finer_than_their_tick():
    dist, day = uniform(0, 1, dtype="M8[D]"), np.timedelta64(1, "D")
    assert dist.crps("1970-01-01") == np.timedelta64(8, "h")
    assert dist.expected_excess(np.datetime64("1970-01-01T12")) / day == 0.125
    assert np.isnat(dist.crps(np.datetime64("NaT", "D")))
    assert dist.crps(np.datetime64(10**12, "D")) / day == pytest.approx(1e12)
    assert uniform(0, 10, dtype="M8[D]").expected_shortfall(0.6) == np.datetime64("1970-01-09")
    assert uniform(0, 30, dtype="m8[ns]").crps(np.timedelta64(0, "s")) == np.timedelta64(10, "ns")
    with pytest.raises(TypeError, match="no loc or scale"):
        dist.crps("1970-01-01", loc=1)


def test_a_quantity_is_scored_in_the_datas_unit(z):
    dist = ppdist.fit(z * units.m)
    assert dist.crps(50 * units.cm) == pytest.approx(dist.crps(0.5))
    assert dist.expected_excess(50 * units.cm) == pytest.approx(dist.expected_excess(0.5))
