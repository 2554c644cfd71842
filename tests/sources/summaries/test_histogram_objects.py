from types import SimpleNamespace

import boost_histogram as bh
import numpy as np
import pytest
from scipy import stats

import ppdist
from checks import assert_same_fit, assert_valid

axis = bh.axis


def filled(bins, data, weight=None, storage=bh.storage.Double):
    return bh.Histogram(bins, storage=storage()).fill(data, weight=weight)


class Minimal:
    """Only what the protocol requires."""

    kind = "COUNT"

    def __init__(self, values, bins, variances=None):
        class Axis(list):
            traits = SimpleNamespace(circular=False, discrete=not isinstance(bins[0], tuple))

        self.axes, self._values, self._variances = [Axis(bins)], np.array(values), variances

    def values(self):
        return self._values

    def variances(self):
        return self._variances

    counts = values


@pytest.mark.parametrize(
    "bins",
    [
        axis.Regular(20, 0, 30),
        axis.Regular(20, 1, 6),
        axis.Regular(20, 1, 6, underflow=False),
        axis.Regular(20, 1, 6, overflow=False),
        axis.Regular(20, 1, 6, underflow=False, overflow=False),
        axis.Regular(20, 0.5, 8, transform=axis.transform.log),
        axis.Regular(4, 2, 3, growth=True),
        axis.Variable([0, 1, 1.5, 3, 7]),
    ],
    ids=repr,
)
def test_an_object_is_fitted_as_its_own_arrays_are(rng, bins):
    histogram = filled(bins, rng.gamma(3, size=3000))
    (bins,) = histogram.axes
    edges = [*[-np.inf] * bins.traits.underflow, *bins.edges, *[np.inf] * bins.traits.overflow]
    dist = ppdist.fit_histogram(histogram)
    expected = ppdist.fit_histogram(histogram.values(flow=True), edges)
    assert dist.report.sample_size == histogram.sum(flow=True)
    assert ppdist.distance(dist, expected) < 1e-9


@pytest.mark.parametrize("bins", [axis.Regular(12, -1, 2), axis.Regular(12, 2, -1)], ids=repr)
def test_underflow_and_overflow_become_tails(z, bins):
    dist = ppdist.fit_histogram(filled(bins, z))
    assert (dist.cdf(-1), dist.sf(2)) == pytest.approx([np.mean(z < -1), np.mean(z > 2)], abs=0.002)
    assert "extrapolated into open-ended bins" in dist.summary()


def test_an_infinite_edge_leaves_only_nan_to_overflow(z):
    histogram = filled(axis.Variable([-np.inf, -1, 0, 1, np.inf]), np.append(z, np.nan))
    assert ppdist.fit_histogram(histogram).report.sample_size == z.size


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_variances_give_the_effective_size(rng, unit):
    data = rng.normal(0, 2, 5000)
    weights = unit * stats.norm.pdf(data, 1) / stats.norm.pdf(data, 0, 2)
    dist = ppdist.fit_histogram(filled(axis.Regular(30, -1, 2.5), data, weights, bh.storage.Weight))
    assert dist.report.effective_size == pytest.approx(
        weights.sum() ** 2 / (weights @ weights), rel=0.01
    )
    assert dist.sf(2.5) == pytest.approx(weights[data > 2.5].sum() / weights.sum(), rel=0.02)
    assert ppdist.distance(dist, stats.norm(1)) < 0.08
    assert "weighted" in repr(dist)
    assert_valid(dist)


def test_scaling_a_histogram_with_variances_changes_nothing(z):
    histogram = filled(axis.Regular(20, -2, 2), z, storage=bh.storage.Weight)
    dist = ppdist.fit_histogram(histogram * 0.003)
    assert dist.report.effective_size == pytest.approx(z.size)
    assert ppdist.distance(dist, ppdist.fit_histogram(histogram)) < 0.005


def test_fractions_without_variances_need_a_sample_size(z):
    counted = filled(axis.Regular(20, -5, 5), z)
    assigned = bh.Histogram(*counted.axes)
    assigned[:] = counted.values() / z.size  # its variances are then these same shares
    for histogram in counted / z.size, assigned:
        with pytest.raises(ValueError, match="sample_size="):
            ppdist.fit_histogram(histogram)
        dist = ppdist.fit_histogram(histogram, sample_size=z.size)
        assert_same_fit(dist, ppdist.fit_histogram(counted))


def test_an_integer_axis_is_discrete(rng):
    data = rng.poisson(6, 5000)
    histogram = filled(axis.Integer(3, 11), data)
    dist = ppdist.fit_histogram(histogram)
    assert dist.pmf(range(3, 11)) == pytest.approx(stats.poisson.pmf(range(3, 11), 6), abs=0.012)
    assert (dist.cdf(2), dist.sf(10)) == pytest.approx(
        [np.mean(data < 3), np.mean(data > 10)], abs=0.003
    )
    smooth = ppdist.fit_histogram(histogram, discrete=False)
    assert smooth.cdf(5.5) == pytest.approx(np.mean(data <= 5), abs=0.01)


@pytest.mark.parametrize("bins", [25, 40, 50, 100, 200])
def test_each_integer_is_found_in_the_bin_that_the_axis_filed_it_in(bins):
    histogram = filled(axis.Regular(bins, 0, 100), np.arange(100).repeat(1000))
    dist = ppdist.fit_histogram(histogram, discrete=True)
    assert dist.pmf(range(101)) == pytest.approx([0.01] * 100 + [0], abs=1e-4)


def test_bins_that_were_set_each_keep_their_integer():
    histogram = bh.Histogram(axis.Regular(100, 0, 100))
    histogram[:] = np.full(100, 1000)
    dist = ppdist.fit_histogram(histogram, discrete=True)
    assert dist.pmf(range(100)) == pytest.approx(0.01, abs=1e-4)


def test_a_circular_axis_is_periodic(rng):
    angles = np.append(np.degrees(rng.vonmises(0, 2, 5000)), np.nan)
    dist = ppdist.fit_histogram(filled(axis.Regular(24, 0, 360, circular=True), angles))
    assert "period=360" in repr(dist)
    assert dist.pdf(0) == pytest.approx(dist.pdf(360 - 1e-9), rel=1e-3)
    assert dist.pdf(0) == pytest.approx(np.radians(stats.vonmises.pdf(0, 2)), rel=0.06)


def test_a_circular_integer_axis_is_both(rng):
    hours = rng.poisson(23, 5000)
    dist = ppdist.fit_histogram(filled(axis.Integer(0, 24, circular=True), hours))
    assert "period=24" in repr(dist)
    assert dist.pmf(range(24)) == pytest.approx(np.bincount(hours % 24) / 5000, abs=0.012)


def test_the_protocols_own_members_are_enough():
    dist = ppdist.fit_histogram(Minimal([30, 50, 20], [(0, 1), (1, 2), (2, 4)]))
    assert_same_fit(dist, ppdist.fit_histogram([30, 50, 20], [0, 1, 2, 4]))
    dist = ppdist.fit_histogram(Minimal([30, 50, 20], [4, 5, 6]))
    assert_same_fit(dist, ppdist.fit_histogram([30, 50, 20], [4, 5, 6, 7], discrete=True))


@pytest.mark.parametrize(
    ("histogram", "message"),
    [
        (bh.Histogram(axis.Regular(3, 0, 1), axis.Regular(3, 0, 1)), "2 axes.*project"),
        (filled(axis.StrCategory(["a", "b"]), ["a", "b"]), "categories"),
        (filled(axis.IntCategory([1, 2, 3]), [1, 2]), "categories"),
        (Minimal([5, 5], [1, 7]), "categories"),
        (bh.Histogram(axis.Regular(3, 0, 1), storage=bh.storage.Mean()), "profile"),
        (bh.Histogram(axis.Regular(3, 0, 1), storage=bh.storage.WeightedMean()), "profile"),
        (
            filled(axis.Regular(2, 0, 2), [0, 1], [3, -1], bh.storage.Weight),
            "from 1.0 to 2.0.*negative",
        ),
        (bh.Histogram(axis.Regular(3, 0, 1)), "all zero"),
        (Minimal([5, 5], [(0, 1), (2, 3)]), "ends at 1"),
        (Minimal([5, 5], [(0, 1), (1, 2)], np.zeros(2)), "variance of 0.*sample_size="),
    ],
)
def test_other_histograms_are_refused(histogram, message):
    with pytest.raises(ValueError, match=message):
        ppdist.fit_histogram(histogram)


def test_a_histogram_is_not_taken_for_values(rng):
    histogram = filled(axis.Regular(50, 0, 15), rng.gamma(3, size=5000))
    for fit in ppdist.fit, ppdist.Sketch().update:
        for each in histogram, Minimal([30, 50, 20], [4, 5, 6]):
            with pytest.raises(TypeError, match="fit_histogram"):
                fit(each)
    with pytest.raises(TypeError, match="its own edges"):
        ppdist.fit_histogram(histogram, histogram.axes[0].edges)
