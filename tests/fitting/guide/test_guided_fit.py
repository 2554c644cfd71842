"""What the guide is for: the accuracy of a fit with two or three parameters, by every route."""

import dask.array
import numpy as np
import pytest
from scipy import stats

import ppdist
from cases import mixture
from checks import peaks
from ppdist._fitting.guide import guide

LOGNORMAL = mixture(stats.lognorm(1))


def mean_error(truth, fit, size, seeds=12):
    return np.mean([truth.error(fit(truth.draw(size, seed))) for seed in range(seeds)])


def likeliest_lognormal(data):
    return stats.lognorm(np.log(data).std(), scale=np.exp(np.log(data).mean()))


@pytest.mark.parametrize("size", [100, 3000])
def test_a_skewed_peak_costs_little_more_than_knowing_its_family(size):
    ours, theirs = (mean_error(LOGNORMAL, fit, size) for fit in (ppdist.fit, likeliest_lognormal))
    assert ours < 1.5 * theirs


@pytest.mark.parametrize("shift", [0, 50])
def test_left_skew_is_treated_as_right_skew(shift):
    data = shift + LOGNORMAL.draw(300)
    right, left = (ppdist.fit(x, bounds=(-np.inf, np.inf)) for x in (data, -data))
    x = right.ppf(np.linspace(0.001, 0.999, 500))
    assert np.abs(left.pdf(-x) / right.pdf(x) - 1).mean() < 0.025  # a third of their own error


def from_a_sketch(data):
    sketch = ppdist.Sketch()
    for chunk in np.array_split(data, 4):
        sketch.update(chunk)
    return sketch.fit()


ROUTES = {
    "rounded": lambda data: ppdist.fit(np.round(data, 1)),
    "weighted": lambda data: ppdist.fit(data, weights=1 + np.arange(data.size) % 2),
    "bounded": lambda data: ppdist.fit(data, bounds=(0, 1e4)),
    "histogram": lambda data: ppdist.fit_histogram(
        *np.histogram(data, np.geomspace(1e-3, 1e3, 80))
    ),
    "sketch": from_a_sketch,
    "dask": lambda data: ppdist.fit(dask.array.from_array(data, 1000)),
}


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_is_guided(route):
    """Pieces alone have over twice the error of the true family here."""
    ours = mean_error(LOGNORMAL, ROUTES[route], 3000, seeds=6)
    assert ours < 1.7 * mean_error(LOGNORMAL, likeliest_lognormal, 3000, seeds=6)


def test_integers_are_guided():
    truth = mixture(stats.poisson(200))
    assert mean_error(truth, ppdist.fit, 300) < 1.6 * mean_error(
        truth, lambda data: stats.norm(data.mean(), data.std()).pdf, 300
    )


def test_a_staircase_keeps_its_steps():
    truth = mixture(
        (0.2, stats.uniform(0, 2)), (0.5, stats.uniform(2, 1)), (0.3, stats.uniform(3, 4))
    )

    def told_the_steps(data):
        return stats.rv_histogram(np.histogram(data, [0, 2, 3, 7]), density=False)

    assert mean_error(truth, ppdist.fit, 2000) < 2.2 * mean_error(truth, told_the_steps, 2000)


def test_the_density_at_a_bound_can_be_read():
    samples = (np.random.default_rng(seed).exponential(size=1000) for seed in range(30))
    heights = np.array([ppdist.fit(data, bounds=(0, None)).pdf(0) for data in samples])
    assert heights[7] == pytest.approx(1, abs=0.1)  # its least value is far from the bound
    assert heights.min() > 0.7
    assert np.median(np.abs(heights - 1)) < 0.08


def test_rounded_rainfall_has_no_false_step(rng):
    rain = np.where(rng.random(2000) < 0.4, 0, np.round(rng.gamma(2, 4, 2000), 1))
    dist, x = ppdist.fit(rain), np.linspace(1, 30, 3000)
    assert peaks(dist, 0.2, 40).size == 1
    assert np.abs(np.diff(dist.pdf(x))).max() < 3e-4  # the true density's steepest is 2.2e-4


def test_a_saved_fit_is_a_few_kilobytes_in_format_one(tmp_path):
    dist = ppdist.fit(LOGNORMAL.draw(1000))
    dist.save(tmp_path / "fit.json")
    assert dist.to_dict()["version"] == 1
    assert (tmp_path / "fit.json").stat().st_size < 8000


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_each_far_cluster_is_guided(share):
    """It is fitted about as well as if it were alone."""
    bulk, x = stats.norm(0, 1).rvs(int(300 / share), random_state=0), np.linspace(0.001, 25, 5000)

    def errors(seed):
        cluster = LOGNORMAL.draw(300, seed)
        alone, beside = ppdist.fit(500 + cluster), ppdist.fit(np.r_[bulk, 500 + cluster])
        return [
            np.abs(dist.pdf(500 + x) / dist.sf(250) - LOGNORMAL.density(x)).mean()
            for dist in (alone, beside)
        ]

    alone, beside = np.mean([errors(seed) for seed in range(12)], axis=0)
    assert beside < 1.15 * alone


@pytest.mark.parametrize(
    "shape",
    [
        stats.norm(),
        stats.uniform(),
        stats.gamma(3),
        stats.laplace(),
        stats.lognorm(0.6),
        stats.expon(),
        stats.halfnorm(),
    ],
)
def test_many_small_clusters_lose_little_by_fewer_knots_and_warps(shape, monkeypatch):
    truth, origins = mixture(shape), 1000.0 * np.arange(1, 31) ** 1.1
    data = np.concatenate([origin + truth.draw(100, seed) for seed, origin in enumerate(origins)])

    def error(dist):
        return sum(truth.error(lambda x, at=at: origins.size * dist.pdf(at + x)) for at in origins)

    quick = error(ppdist.fit(data))
    monkeypatch.setattr(guide, "MOST_CLUSTERS_FITTED_IN_FULL", origins.size)
    assert quick < 1.1 * error(ppdist.fit(data))


def test_heavy_tails_cost_little_more_than_knowing_their_family():
    truth = mixture(stats.t(1.5))

    def likeliest(data):
        return stats.t(*stats.t.fit(data))

    assert mean_error(truth, ppdist.fit, 3000) < 1.75 * mean_error(truth, likeliest, 3000)
