"""scipy's own `check_*` functions, and the code that takes a distribution."""

import inspect

import matplotlib.figure
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import differential_evolution
from scipy.stats import qmc, sampling
from scipy.stats.tests import common_tests, test_continuous_basic, test_discrete_basic
from sklearn.model_selection import RandomizedSearchCV
from sklearn.tree import DecisionTreeRegressor
from statsmodels.graphics.gofplots import qqplot

import ppdist

FITS = {
    "continuous": lambda: ppdist.fit(np.random.default_rng(0).gamma(5, size=5000)),
    "discrete": lambda: ppdist.fit(np.random.default_rng(0).binomial(40, 0.3, 5000)),
}
MODULES = {"continuous": test_continuous_basic, "discrete": test_discrete_basic}
INAPPLICABLE = {
    "check_named_results": "it checks result tuples, not distributions",
    "check_cmplx_deriv": "it differentiates by complex steps, and the kernels are real",
}
CONTINUOUS_ONLY = {"check_entropy_vect_scale": "a discrete distribution has no scale"}


def checks_for(kind):
    return [
        pytest.param(kind, function, id=f"{kind}-{name}")
        for module in (common_tests, MODULES[kind])
        for name, function in vars(module).items()
        if name.startswith("check_") and function.__module__ == module.__name__
        if name not in INAPPLICABLE and (kind == "continuous" or name not in CONTINUOUS_ONLY)
    ]


# scipy's generic entropy, which one check compares with, integrates across the breaks.
@pytest.mark.filterwarnings("ignore:The maximum number of subdivisions")
@pytest.mark.parametrize(("kind", "check"), checks_for("continuous") + checks_for("discrete"))
def test_passes_scipys_own_check(kind, check):
    dist, discrete = FITS[kind](), kind == "discrete"
    draws = dist.rvs(2000, random_state=1)
    mean, variance, skewness, kurtosis = dist.stats(moments="mvsk")
    arguments = {
        **dict.fromkeys(["distfn", "distfunc", "dist"], dist),
        **dict.fromkeys(["arg", "args", "shape_args"], ()),
        **dict.fromkeys(["msg", "distname"], "ppdist"),
        **dict.fromkeys(["rvs", "sample"], draws),
        **dict.fromkeys(["m", "popmean"], mean),
        **dict.fromkeys(["v", "popvar"], variance),
        "s": skewness,
        "k": kurtosis,
        "x": 9,
        "alpha": 0.01,
        "method": "MLE",
        "rng": np.random.default_rng(0),
        "supp": np.unique(draws),
        "superclass": stats.rv_discrete if discrete else stats.rv_continuous,
        "defaults": (0,) if discrete else (0, 1),
        "meths": [dist.pmf if discrete else dist.pdf, dist.cdf, dist.logcdf, dist.logsf],
        "allargs": [np.zeros((2, 1))] if discrete else [np.zeros((2, 1)), np.ones(3)],
        "shape": (2, 1) if discrete else (2, 3),
        "shape_only": False,
        "otype": [np.int64 if discrete else float],
    }
    if check.__name__ == "check_moment_frozen":
        arguments["k"] = 1
    if check.__name__ == "check_distribution_rvs":
        arguments["dist"] = dist.cdf
    check(*(arguments[name] for name in inspect.signature(check).parameters))


@pytest.fixture
def dist():
    return FITS["continuous"]()


@pytest.fixture
def counts():
    return FITS["discrete"]()


@pytest.mark.parametrize("test", [stats.kstest, stats.cramervonmises])
def test_goodness_tests_accept_the_truth_and_reject_a_shift(dist, rng, test):
    fresh = rng.gamma(5, size=300)
    assert test(fresh, dist.cdf).pvalue > 0.05 > 1e-6 > test(fresh + 1, dist.cdf).pvalue


def test_probability_plots_are_straight(dist, rng):
    fresh = rng.gamma(5, size=1000)
    slope, intercept, correlation = stats.probplot(fresh, dist=dist)[1]
    assert (slope, intercept) == pytest.approx((1, 0), abs=0.05)
    assert correlation > 0.998  # against normal quantiles it is 0.98
    ax = matplotlib.figure.Figure().add_subplot()
    theory, seen = qqplot(fresh, dist=dist, ax=ax).axes[0].lines[0].get_data()
    assert np.median(np.abs(theory - seen)) < 0.15


def test_monte_carlo_tests_tell_a_shift(dist, rng):
    fresh = rng.gamma(5, size=200)
    for shift, rejected in ((0, False), (1, True)):
        known = {"known_params": {"loc": 0, "scale": 1}, "statistic": "ks", "n_mc_samples": 199}
        dist.random_state = 0
        assert (stats.goodness_of_fit(dist, fresh + shift, **known).pvalue < 0.01) == rejected
        result = stats.monte_carlo_test(fresh + shift, dist.rvs, np.mean, n_resamples=999)
        assert (result.pvalue < 0.01) == rejected


@pytest.mark.parametrize("kind", FITS)
def test_stats_fit_finds_a_shift(kind):
    def optimizer(*args, **kwargs):
        return differential_evolution(*args, **kwargs, seed=0)

    dist = FITS[kind]()
    data = dist.rvs(1000, random_state=0) + 3
    result = stats.fit(dist, data, {"loc": (0, 6)}, optimizer=optimizer)
    assert result.params.loc == pytest.approx(3, abs=0.15)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="new in scipy 1.15")
def test_the_new_distribution_interface_takes_a_fit(dist):
    variable = stats.make_distribution(dist)()
    assert variable.mean() == pytest.approx(dist.mean())
    low, middle, high = dist.cdf([3, 4, 6])
    assert stats.truncate(variable, 3, 6).cdf(4) == pytest.approx((middle - low) / (high - low))
    mixed = stats.Mixture([variable, stats.Normal()], weights=[0.25, 0.75])
    assert mixed.pdf(2) == pytest.approx(0.25 * dist.pdf(2) + 0.75 * stats.norm.pdf(2))


@pytest.mark.parametrize("kind", FITS)
def test_quasi_random_points_give_the_mean(kind):
    dist = FITS[kind]()
    points = qmc.Sobol(1, seed=0).random(4096)
    assert dist.ppf(points).mean() == pytest.approx(dist.mean(), abs=0.005)


def test_samplers_take_a_fit(dist, counts):
    inverse = sampling.NumericalInversePolynomial(dist, center=4, domain=(0.5, 15))
    low, high = dist.cdf([0.5, 15])
    assert inverse.ppf(0.3) == pytest.approx(dist.ppf(low + 0.3 * (high - low)))
    table = sampling.DiscreteGuideTable(counts, domain=(0, 40), random_state=0)
    assert table.rvs(20_000).mean() == pytest.approx(counts.mean(), abs=0.1)


def test_a_random_search_draws_from_fits(dist, counts, rng):
    space = {"max_depth": counts, "ccp_alpha": dist}
    search = RandomizedSearchCV(DecisionTreeRegressor(), space, n_iter=40, cv=2, random_state=0)
    tried = search.fit(rng.random((20, 1)), rng.random(20)).cv_results_
    assert tried["param_max_depth"].mean() == pytest.approx(12, abs=1.5)
    assert tried["param_ccp_alpha"].mean() == pytest.approx(5, abs=1.2)
