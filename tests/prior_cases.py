"""Fits of every kind that can be a prior, and what each library's tests ask of them."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import ppdist

SIZE = 4000
MAKERS = {
    "normal": lambda rng: ppdist.fit(rng.normal(size=SIZE)),
    "gamma": lambda rng: ppdist.fit(rng.gamma(3, size=SIZE)),
    "beta": lambda rng: ppdist.fit(rng.beta(2, 5, SIZE), bounds=(0, 1)),
    "bounded below": lambda rng: ppdist.fit(0.7 + rng.exponential(size=SIZE), bounds=(0.7, None)),
    "bounded above": lambda rng: ppdist.fit(-rng.exponential(size=SIZE), bounds=(None, 0)),
    "uniform": lambda rng: ppdist.fit(rng.uniform(-0.3, 0.1, SIZE), bounds=(-0.3, 0.1)),
    "offset": lambda rng: ppdist.fit(rng.normal(3e4, 200, SIZE)),
    "tiny": lambda rng: ppdist.fit(rng.normal(0, 1e-20, SIZE)),
    "cauchy": lambda rng: ppdist.fit(rng.standard_cauchy(SIZE)),
    "pole": lambda rng: ppdist.fit(rng.gamma(0.3, size=SIZE)),
    "gap": lambda rng: ppdist.fit(rng.random(SIZE) + 5 * (np.arange(SIZE) % 2)),
    "periodic": lambda rng: ppdist.fit(
        rng.vonmises(3, 2, SIZE), bounds=(-np.pi, np.pi), periodic=True
    ),
    "histogram": lambda rng: ppdist.fit(rng.normal(size=SIZE), degree=0),
    "touches zero": lambda rng: ppdist.fit(
        rng.normal(size=SIZE) + 12 * (np.arange(SIZE) % 2), pieces=4, degree=5
    ),
    "degree 12": lambda rng: ppdist.fit(rng.normal(size=SIZE), pieces=3, degree=12),
    "thousands of pieces": lambda rng: ppdist.fit(rng.normal(size=50_000), pieces=3000),
    "frozen": lambda rng: fit_of("gamma")(loc=-7.3, scale=0.3),
    "poisson": lambda rng: ppdist.fit(rng.poisson(4, SIZE)),
    "die": lambda rng: ppdist.fit(rng.integers(1, 7, SIZE), bounds=(1, 6)),
    "wide integers": lambda rng: ppdist.fit(rng.normal(0, 3000, SIZE).astype(int)),
    "integers in pieces": lambda rng: ppdist.fit(rng.poisson(50, SIZE), pieces=2, degree=4),
    "frozen integers": lambda rng: fit_of("poisson")(loc=-2),
}
DISCRETE = list(MAKERS)[list(MAKERS).index("poisson") :]
CONTINUOUS = [name for name in MAKERS if name not in DISCRETE]
FAR_LEVELS = 10.0 ** np.array([-12, -9, -6, -5, -4, -3])
LEVELS = np.r_[FAR_LEVELS, np.random.default_rng(0).random(188), 1 - FAR_LEVELS[::-1]]


@cache
def fit_of(name):
    return MAKERS[name](np.random.default_rng(0))


def log_height(name, x):
    return fit_of(name).logpmf(x) if name in DISCRETE else fit_of(name).logpdf(x)


def points(name):
    """In the bulk, far into the tails or outside the support, and at infinity."""
    dist = fit_of(name)
    steps = dist.std() * np.array([-1e6, -1e3, -30, -5, 5, 30, 1e3, 1e6])
    far = dist.median() + (np.round(steps) if name in DISCRETE else steps)
    return np.r_[dist.ppf(LEVELS[2:-2]), far, -np.inf, np.inf]


def assert_agrees_with_the_fit(name, *, logpdf, logcdf, ppf):
    """Three functions of a float64 array, against the fit's own."""
    dist, x = fit_of(name), points(name)
    assert_allclose(logpdf(x), log_height(name, x), rtol=1e-9, atol=1e-9)
    assert_allclose(logcdf(x), dist.logcdf(x), rtol=1e-9, atol=1e-300)
    # The fit itself sums from the left, which costs its last quantiles some digits.
    assert_allclose(ppf(LEVELS), dist.ppf(LEVELS), rtol=0, atol=1e-7 * dist.std())


def assert_gradients_match_differences(name, *, logpdf, logcdf, ppf):
    """Three derivatives of a float64 array, against central differences of the fit's functions."""
    dist, q = fit_of(name), LEVELS[2:-2]
    x = dist.ppf(q)
    # A small share of the mass on the nearer side.
    dq = 1e-5 * np.minimum(q, 1 - q)
    dx = dq / dist.pdf(x)
    lower, upper = x - dx, x + dx
    for derivative, function in (logpdf, dist.logpdf), (logcdf, dist.logcdf):
        expected = (function(upper) - function(lower)) / (upper - lower)
        assert_allclose(derivative(x) * dx, expected * dx, rtol=1e-4, atol=1e-13)
        assert np.isfinite(derivative(points(name)[:-2])).all()
    assert_allclose(ppf(q), 1 / dist.pdf(x), rtol=1e-6)
    assert np.isfinite(ppf(LEVELS)).all()


class Conjugate(NamedTuple):
    """A prior, and the exact posterior after the data of the model with the same name."""

    prior: Any
    posterior: Any

    def fit(self, seed=0):
        return ppdist.fit(self.prior.rvs(SIZE, random_state=seed), bounds=self.prior.support())

    def errors(self, draws):
        """Those of the mean and of the spread, in the exact posterior's standard deviations."""
        mean, spread = self.posterior.mean(), self.posterior.std()
        return abs(np.mean(draws) - mean) / spread, abs(np.std(draws) / spread - 1)


# Normal with a spread of 2; Poisson; and successes among trials.
MEASUREMENTS, COUNTS, SUCCESSES, TRIALS = [2.1, 0.4, 3.0, 1.3], [4, 2, 5], 9, 20
CONJUGATES = {
    "normal": Conjugate(stats.norm(1, 1), stats.norm((1 + 6.8 / 4) / 2, 0.5**0.5)),
    "gamma": Conjugate(stats.gamma(6, scale=1 / 2), stats.gamma(6 + 11, scale=1 / (2 + 3))),
    "beta": Conjugate(stats.beta(4, 8), stats.beta(4 + 9, 8 + 11)),
}
