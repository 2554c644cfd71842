"""A histogram's fit keeps the mass of each bin, and has a sound shape within and beyond them."""

import boost_histogram as bh
import numpy as np
import pytest
from scipy import stats

import ppdist
from checks import assert_valid
from summaries import BUCKETS, l1_error

AGES = np.array([31, 42, 38, 24, 9]), [0, 18, 35, 50, 70, np.inf]


def assert_keeps(counts, shares):
    """Each fitted count is within four standard errors, which its square root has as 1/2."""
    assert np.abs(np.sqrt(shares.clip(0) * counts.sum() + 0.4) - np.sqrt(counts + 0.4)).max() < 2


@pytest.mark.parametrize("times", [1, 10**4, 10**10])
def test_coarse_bins_keep_their_masses_at_any_count(times):
    counts, edges = AGES[0] * times, AGES[1]
    dist = ppdist.fit_histogram(counts, edges)
    assert_keeps(counts, np.diff(dist.cdf(edges)))
    assert dist.pdf(np.subtract(edges[1:-1], 1e-9)) == pytest.approx(dist.pdf(edges[1:-1]))
    assert "within sampling noise" in dist.summary()


@pytest.mark.parametrize("seed", range(40))
def test_any_bins_keep_their_masses(seed):
    rng = np.random.default_rng(seed)
    bins, discrete = rng.choice([2, 5, 12, 60]), seed % 4 == 0
    edges = np.ceil(rng.lognormal(1, rng.choice([0, 2]), bins + 1)).cumsum() - 30
    edges = np.r_[[-np.inf] * (seed % 3 == 0), edges, [np.inf] * (seed % 5 < 2)]
    shares = rng.lognormal(0, rng.choice([0.1, 2]), edges.size - 1)
    shares *= rng.random(shares.size) < 0.8
    counts = rng.poisson(10 ** rng.uniform(0.7, 12) * shares / max(shares.sum(), 1))
    counts[1] += 1
    dist = ppdist.fit_histogram(counts, edges, discrete=discrete)
    assert_keeps(counts, np.diff(dist.cdf(edges - discrete)))
    assert_valid(dist)


def test_a_thousand_rough_bins_keep_their_masses_in_a_vast_sample(rng):
    counts = rng.poisson(10**9 * rng.lognormal(0, 2, 1000) * (rng.random(1000) < 0.8))
    edges = np.r_[-np.inf, np.arange(999), np.inf]
    dist = ppdist.fit_histogram(counts, edges)
    assert_keeps(counts, np.diff(dist.cdf(edges)))
    assert dist.report.sample_size == counts.sum()


def test_weighted_bins_keep_their_masses(rng):
    values = rng.lognormal(3, 1, 200_000)
    axis = bh.axis.Variable([0, 5, 10, 25, 50, 100, 250])
    histogram = bh.Histogram(axis, storage=bh.storage.Weight()).fill(values, weight=values**0.5)
    masses, variances = histogram.values(flow=True)[1:], histogram.variances(flow=True)[1:]
    fitted = masses.sum() * np.diff(ppdist.fit_histogram(histogram).cdf([*axis.edges, np.inf]))
    assert (np.abs(fitted - masses) < 4 * np.sqrt(variances)).all()


@pytest.mark.parametrize("start", [0, -22.5])
def test_sectors_keep_their_masses_and_join_at_the_seam(start):
    counts, edges = 10**7 * np.array([30, 9, 2, 1, 4, 11, 6, 22]), start + 45 * np.arange(9)
    dist = ppdist.fit_histogram(counts, edges, periodic=True, bounds=(0, 360))
    assert_keeps(counts, np.diff(dist.cdf(edges % 360)) % 1)
    assert dist.pdf((edges - 1e-9) % 360) == pytest.approx(dist.pdf(edges % 360), rel=1e-5)
    assert "within sampling noise" in dist.summary()
    assert_valid(dist)


@pytest.mark.parametrize("size", [10**5, 10**7, 10**12])
def test_percentiles_of_latencies_stay_right_as_counts_grow(rng, size):
    truth, edges, levels = stats.lognorm(1.2, scale=0.07), [*BUCKETS, np.inf], [0.5, 0.9, 0.99]
    dist = ppdist.fit_histogram(rng.multinomial(size, np.diff(truth.cdf(edges))), edges)
    assert dist.ppf(levels) == pytest.approx(truth.ppf(levels), rel=0.05)
    assert l1_error(dist.pdf, truth) < 0.02


@pytest.mark.parametrize("size", [1000, 100_000])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_very_wide_outer_bin_holds_a_tail(rng, size, sign):
    values = sign * rng.lognormal(3, 1, size)
    edges = np.sort(sign * np.array([0, 5, 10, 25, 50, 100, 250, 1e6]))
    dist = ppdist.fit_histogram(np.histogram(values, edges))
    assert dist.mean() == pytest.approx(values.mean(), rel=0.05)
    assert np.isfinite(dist.logpdf(sign * 2e6))


@pytest.mark.parametrize("bins", [8, 200])
@pytest.mark.parametrize("size", [300, 10**4, 10**6])
@pytest.mark.parametrize("truth", [stats.t(3), stats.gumbel_r()], ids=["t", "Gumbel"])
def test_the_density_is_continuous_where_an_open_bin_starts(rng, bins, size, truth):
    edges = np.r_[-np.inf, np.linspace(*truth.ppf([0.1, 0.9]), bins), np.inf]
    dist = ppdist.fit_histogram(rng.multinomial(size, np.diff(truth.cdf(edges))), edges)
    starts = edges[[1, -2]]
    assert dist.pdf(starts - 1e-10) == pytest.approx(dist.pdf(starts + 1e-10), rel=1e-3)


def test_a_density_that_stops_abruptly_has_no_corner_at_the_next_edge():
    dist = ppdist.fit_histogram(10**4 * AGES[0], AGES[1])
    assert dist.pdf(0) == pytest.approx(31 / 144 / 18, rel=0.3)
    before, after = np.diff(dist.logpdf([17.9, 18, 18.1]))
    assert before == pytest.approx(after, rel=0.2)


def test_an_open_bins_tail_can_be_heavier_than_exponential():
    truth, edges = stats.lomax(3), [0, 0.1, 0.2, 0.4, 0.7, 1, 1.5, np.inf]
    dist = ppdist.fit_histogram(np.diff(truth.cdf(edges)), edges, sample_size=10**7)
    assert dist.isf([0.01, 1e-4]) == pytest.approx(truth.isf([0.01, 1e-4]), rel=0.1)


def test_sharp_edges_and_empty_bins_survive_redrawing(rng):
    edges = np.linspace(0, 4, 41)
    middles = edges[1:] - 0.05
    shares = (2 + np.sin(3 * middles)) * np.where(middles < 1, 4, (middles < 2) | (middles > 3))
    counts = rng.multinomial(10**11, shares / shares.sum())
    dist = ppdist.fit_histogram(counts, edges)
    assert_keeps(counts, np.diff(dist.cdf(edges)))
    assert dist.pdf(1 - 1e-9) > 3 * dist.pdf(1 + 1e-9)
    assert dist.cdf(3) - dist.cdf(2) < 1e-9


def test_the_summary_finds_a_light_bin_that_a_fit_misses():
    counts = np.full(200, 400)
    counts[77] = 550
    assert "within sampling noise" in ppdist.fit_histogram(counts, range(201)).summary()
    flat = ppdist.fit_histogram(counts, range(201), pieces=1, degree=0).summary()
    assert "The worst bin is off by 6.9 standard errors" in flat
    assert "too coarse" in flat


def test_a_fine_bin_that_is_empty_by_chance_makes_no_spike_of_an_open_bin(rng):
    truth = stats.t(3)
    edges = np.r_[-np.inf, np.linspace(*truth.ppf([0.1, 0.9]), 200), np.inf]
    for _ in range(20):
        counts = rng.multinomial(300, np.diff(truth.cdf(edges)))
        counts[[1, -2]] = 0
        dist = ppdist.fit_histogram(counts, edges)
        assert dist.pdf(edges[[1, -2]] + [-1e-10, 1e-10]).max() < truth.pdf(0)
