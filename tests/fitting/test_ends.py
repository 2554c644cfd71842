"""Where the data stop: no needle, no sliver, and a tail that carries on from the curve."""

import numpy as np
import pytest
from scipy import stats

import ppdist


def test_a_pole_in_a_large_sample_is_followed_closely():
    truth, levels = stats.chi2(1), np.linspace(0, 1, 2001)
    fits = [ppdist.fit(truth.rvs(10**6, random_state=seed)) for seed in range(4)]
    errors = [np.abs(np.diff(dist.cdf(truth.ppf(levels)) - levels)).sum() for dist in fits]
    assert np.mean(errors) < 0.004


@pytest.mark.parametrize("truth", [stats.uniform(), stats.expon()], ids=["uniform", "exponential"])
@pytest.mark.parametrize(
    ("size", "seed"),
    [(1000, 335), (300, 334), (300, 260), (100, 244), (30, 241), (1000, 310), (1000, 206)],
)
def test_a_few_near_values_at_a_hard_end_are_no_pole(truth, size, seed):
    data = np.sort(truth.rvs(size, random_state=seed))
    dist = ppdist.fit(data)
    assert dist.pdf(np.r_[data, dist.breakpoints]).max() < (3 if size > 100 else 4)


@pytest.mark.parametrize("truth", [stats.gamma(0.6), stats.beta(0.5, 0.5)], ids=["gamma", "beta"])
def test_a_real_pole_stays(truth):
    x = truth.ppf(0.01)
    heights = [ppdist.fit(truth.rvs(1000, random_state=seed)).pdf(x) for seed in range(9)]
    assert np.median(heights) == pytest.approx(truth.pdf(x), rel=0.25)


@pytest.mark.parametrize("size", [300, 4000])
def test_the_log_density_carries_on_into_the_tails(size):
    jumps, kinks, slopes = [], [], []
    for seed in range(40):
        dist = ppdist.fit(np.random.default_rng(seed).normal(size=size))
        for end in dist.breakpoints[[0, -1]]:
            rises = np.diff(dist.logpdf(end + np.sign(end) * np.array([-2, -1, 1, 2]) * 1e-6))
            jumps.append(abs(rises[1]))
            kinks.append(abs(np.log(abs(rises[2] / rises[0]))))
            slopes.append(-rises[2] / 1e-6 / abs(end))  # over the normal's own
    assert max(jumps) < 1e-3
    assert np.mean(np.array(kinks) < np.log(1.5)) > 0.9
    assert np.quantile(slopes, [0.25, 0.75]) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("seed", range(8))
def test_two_poles_are_two_rows_of_a_region(seed):
    assert len(ppdist.fit(np.random.default_rng(seed).beta(0.5, 0.5, 4000)).hdr(0.95)) == 2


@pytest.mark.parametrize("timeouts", [3, 100, 5000])
def test_an_open_bin_after_empty_ones_has_the_scale_of_the_last_bin(timeouts):
    edges = [0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, np.inf]
    counts = [0, 40, 3200, 5700, 1000, 10, 0, 0, 0, 0, 0, timeouts]
    dist, share = ppdist.fit_histogram(counts, edges), timeouts / sum(counts)
    assert dist.sf(10) == pytest.approx(share, rel=0.01)
    assert 2.5 < dist.isf(share / np.e) - 10 < 10


def test_an_open_bin_continues_a_curve_that_reaches_it():
    edges = np.r_[0:21, np.inf] / 20
    dist = ppdist.fit_histogram(np.rint(10_000 * np.diff(stats.expon.cdf(edges))), edges)
    assert dist.sf([1.5, 3]) == pytest.approx(np.exp([-1.5, -3]), rel=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_heavy_tail_makes_no_dip_and_no_needle_at_a_given_bound(sign):
    truth, bounds = stats.pareto(3), (1, None) if sign > 0 else (None, -1)
    samples = (sign * truth.rvs(300, random_state=seed) for seed in range(200))
    heights = np.array([ppdist.fit(sample, bounds=bounds).pdf(sign) for sample in samples])
    assert np.mean(heights < truth.pdf(1) / 2) <= 0.02
    assert heights.max() < 2 * truth.pdf(1)


def test_a_chance_cluster_of_the_lowest_values_does_not_hide_a_given_bound():
    truth = stats.expon()
    data = truth.ppf((np.arange(300) + 0.5) / 300)
    data[:6] = data[3] + 1e-4 * np.arange(6)
    assert ppdist.fit(data, bounds=(0, None)).pdf(0) == pytest.approx(truth.pdf(0), rel=0.5)
