"""The default fit has its sample's mean and spread."""

import numpy as np
import pytest

import ppdist
from cases import NORMAL


def standard_errors_off(dist, data, weights=None):
    weights = np.ones(data.size) if weights is None else weights
    mean, spread = np.average(data, weights=weights), np.sqrt(np.cov(data, aweights=weights))
    assert dist.std() == pytest.approx(spread, rel=0.04)
    return (dist.mean() - mean) / spread * weights.sum() / np.sqrt(weights @ weights)


def test_lognormal_losses_are_not_overstated():
    samples = [np.random.default_rng(seed).lognormal(0, 1, 100) for seed in range(40)]
    errors = np.array([standard_errors_off(ppdist.fit(data), data) for data in samples])
    assert np.abs(errors).max() < 0.25
    assert 8 <= (errors > 0).sum() <= 32


@pytest.mark.parametrize(
    "draw",
    [lambda rng: rng.negative_binomial(1, 0.03, 40), lambda rng: -rng.weibull(0.6, 70)],
    ids=["counts", "left skew"],
)
def test_the_mean_of_skewed_data_does_not_err_towards_their_tail(draw):
    samples = [draw(np.random.default_rng(seed)) for seed in range(40)]
    ratios = [ppdist.fit(data).mean() / data.mean() for data in samples]
    assert np.median(ratios) == pytest.approx(1, abs=0.01)


KINDS = {
    "few": lambda rng: rng.exponential(size=20),
    "heavy tails": lambda rng: rng.standard_cauchy(500),
    "an outlier": lambda rng: np.r_[rng.normal(size=500), 1e12],
    "two outliers": lambda rng: np.r_[rng.normal(size=500), -40, 900],
    "an atom": lambda rng: np.minimum(rng.lognormal(size=300), 4),
    "counts": lambda rng: rng.negative_binomial(0.5, 0.01, 200),
    "far from zero": lambda rng: 1e9 - rng.pareto(2, 300),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", KINDS)
def test_any_sample_keeps_its_moments_with_or_without_weights(name, seed):
    rng = np.random.default_rng(seed)
    data = KINDS[name](rng)
    weights = rng.uniform(0.5, 2, data.size)
    assert abs(standard_errors_off(ppdist.fit(data), data)) < 0.25
    assert abs(standard_errors_off(ppdist.fit(data, weights=weights), data, weights)) < 0.25


def test_a_sketch_keeps_its_moments(rng):
    data, sketch = rng.lognormal(0, 1.5, 400_000), ppdist.Sketch()
    for chunk in np.split(data, 5):
        sketch.update(chunk)
    assert abs(standard_errors_off(sketch.fit(), data)) < 0.25


def test_negligible_weight_gets_negligible_mass(rng):
    x = rng.uniform(-30, 30, 3000)
    weights = np.exp(-(x**2) / 2)
    dist = ppdist.fit(x, weights=weights)
    assert abs(standard_errors_off(dist, x, weights)) < 0.25
    assert dist.interval(0.9973) == pytest.approx((-3, 3), abs=0.3)


def test_a_far_outlier_does_not_tilt_the_bulk(z):
    assert NORMAL.error(ppdist.fit(np.r_[z, 1e12])) < 1.1 * NORMAL.error(ppdist.fit(z))


def test_cauchy_draws_keep_their_bulk(rng):
    dist, x = ppdist.fit(rng.standard_cauchy(10_000)), np.linspace(-5, 5, 41)
    assert dist.pdf(x) == pytest.approx(1 / np.pi / (1 + x**2), rel=0.08)
