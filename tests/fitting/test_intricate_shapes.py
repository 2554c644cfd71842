"""Shapes with fine detail, which a stage's first, coarse pass misjudges and has to redo."""

import numpy as np
import pytest
from scipy import stats

import ppdist


def mean_error(weights, parts, size, samples):
    """The L1 error on a mixture, as twice the mass that the fit misses."""
    levels = (np.arange(2000) + 0.5) / 2000
    x = np.array([part.ppf(levels) for part in parts])
    truth = sum(weight * part.pdf(x) for weight, part in zip(weights, parts, strict=True))
    errors = []
    for rng in map(np.random.default_rng, range(samples)):
        sizes = rng.multinomial(size, weights)
        data = [part.rvs(n, random_state=rng) for n, part in zip(sizes, parts, strict=True)]
        missed = (1 - ppdist.fit(np.concatenate(data)).pdf(x) / truth).clip(0)
        errors.append(2 * weights @ missed.mean(axis=1))
    return np.mean(errors)


def test_a_row_of_ever_narrower_peaks():
    """Marron and Wand's smooth comb."""
    halves = 0.5 ** np.arange(6)
    peaks = [stats.norm((65 - 96 * half) / 21, 32 / 63 * half) for half in halves]
    assert mean_error(halves / halves.sum(), peaks, 1000, 20) < 0.14


def test_a_staircase():
    steps = [stats.uniform(start) for start in range(5)]
    assert mean_error(np.array([0.3, 0.05, 0.35, 0.05, 0.25]), steps, 300, 40) < 0.223


@pytest.mark.parametrize("seed", [8, 22, 53, 103])
def test_hundreds_of_tiny_clusters_each_keep_their_mass(seed):
    """With these seeds, the spline of some cluster of five cells swings out of all bounds."""
    rng = np.random.default_rng(seed)
    data = rng.lognormal(0, 1, 1000)[rng.integers(0, 1000, 3000)] + 1e-7 * rng.normal(size=3000)
    dist = ppdist.fit(data)
    assert stats.kstest(data, dist.cdf).statistic < 1.63 / 3000**0.5
    assert np.isfinite(dist.logpdf(data)).all()
