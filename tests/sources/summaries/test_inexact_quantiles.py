"""Quantiles that were rounded, that are integers, or that come from a sample."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ppdist
from checks import assert_valid, peaks
from summaries import LEVELS, l1_error

THREE, FIVE, DECILES, HUB = LEVELS.values()
COUNTS = {
    "Poisson 100": stats.poisson(100),
    "Poisson 3": stats.poisson(3),
    "negative binomial": stats.nbinom(3, 0.1),
    "geometric": stats.geom(0.3, loc=-1),
}


@pytest.mark.parametrize("name", COUNTS)
def test_whole_numbers_give_a_smooth_mass_function_with_those_quantiles(name):
    truth, k = COUNTS[name], np.arange(300)
    dist = ppdist.fit_quantiles(HUB, truth.ppf(HUB), discrete=True)
    assert (dist.ppf(HUB) == truth.ppf(HUB)).all()
    assert np.abs(dist.pmf(k) - truth.pmf(k)).sum() < 0.07
    assert (dist.modes().size, dist.support()[0]) == (1, 0)
    assert_valid(dist)


@pytest.mark.parametrize("step", [1, 5, 1e-30])
def test_rounding_leaves_no_ripples_and_no_atoms(step):
    unit = min(step, 1)
    truth = stats.gamma(100, scale=unit)
    values = step * np.round(truth.ppf(HUB) / step)
    dist = ppdist.fit_quantiles(HUB, values, resolution=step)
    assert (np.abs(dist.ppf(HUB) - values) < step / 2).all()
    assert peaks(dist, 0, 200 * unit).size == dist.modes().size == 1
    assert (dist.atoms, dist.resolution) == ({}, step)
    assert l1_error(dist.pdf, truth) < (0.02 if step == unit else 0.09)
    assert "within half a step of 23 given quantiles" in dist.summary()


@pytest.mark.parametrize("seed", range(30))
def test_any_whole_numbers_come_back(seed):
    rng = np.random.default_rng(seed)
    levels = np.sort(rng.random(rng.choice([2, 3, 9, 200])))
    values = np.floor(rng.lognormal(rng.uniform(-3, 3), 2, levels.size)).cumsum() - seed % 3
    bounds = (None, values[-1] + seed % 4) if seed % 2 else None
    dist = ppdist.fit_quantiles(levels, values, bounds, discrete=True)
    assert (dist.ppf(levels) == values).all()
    assert bounds is None or dist.sf(bounds[1]) == 0
    assert_valid(dist)
    rounded = ppdist.fit_quantiles(levels, values, resolution=1)
    assert (np.abs(rounded.ppf(levels) - values) <= 0.5).all()


def test_integers_at_probabilities_0_and_1_are_the_least_and_the_greatest():
    die = ppdist.fit_quantiles([0, 0.25, 0.45, 0.75, 1], [1, 2, 3, 5, 6], discrete=True)
    assert die.support() == (1, 6)
    assert die.pmf(range(1, 7)) == pytest.approx(1 / 6, abs=0.05)


def test_smoothing_does_not_make_the_outer_quantiles_walls():
    dist = ppdist.fit_quantiles(HUB, np.round(18 + 9.4 * HUB), resolution=1)
    assert dist.logpdf([14, 31]).min() > -20


def test_a_step_may_be_a_time():
    days = np.datetime64("2031-03-01", "s") + np.array([0, 1, 1, 2, 4], "m8[D]")
    dist = ppdist.fit_quantiles(FIVE, days, resolution=np.timedelta64(1, "D"))
    assert dist.atoms == {}
    assert (np.abs(dist.ppf(FIVE) - days) <= np.timedelta64(12, "h")).all()


@pytest.mark.parametrize(("size", "most"), [(200, 0.12), (20_000, 0.02)])
def test_the_noise_of_a_samples_quantiles_is_smoothed(rng, size, most):
    truth = stats.gamma(4)
    samples = np.quantile(truth.rvs((size, 12), random_state=rng), HUB, axis=0).T
    fits = [ppdist.fit_quantiles(HUB, values, sample_size=size) for values in samples]
    assert np.mean([l1_error(dist.pdf, truth) for dist in fits]) < most
    for dist, values in zip(fits, samples, strict=True):
        assert np.abs(dist.cdf(values) - HUB).max() < 1.63 / size**0.5


def test_the_quantiles_of_a_vast_sample_are_as_good_as_exact():
    values = [-3, -1, 0, 0, 7]
    exact, vast = (ppdist.fit_quantiles(FIVE, values, sample_size=n) for n in (None, 1e12))
    assert vast.atoms == exact.atoms
    assert ppdist.distance(exact, vast) < 1e-3


def test_a_sample_of_integers_has_both_kinds_of_noise(rng):
    truth, k = stats.poisson(12), np.arange(60)
    samples = np.quantile(truth.rvs((300, 10), random_state=rng), HUB, 0, method="inverted_cdf").T
    fits = [ppdist.fit_quantiles(HUB, values, discrete=True, sample_size=300) for values in samples]
    assert np.mean([np.abs(dist.pmf(k) - truth.pmf(k)).sum() for dist in fits]) < 0.11
    assert_valid(fits[0])


def test_only_a_sample_size_needs_format_version_4():
    values = [1, 3, 4, 6, 11]
    for options in {}, {"resolution": 1}, {"discrete": True}:
        assert ppdist.fit_quantiles(FIVE, values, **options).to_dict()["version"] == 3
    state = ppdist.fit_quantiles(FIVE, values, sample_size=200).to_dict()
    assert (state["version"], state["quantiles"], state["report"]["sample_size"]) == (4, 5, 200)
    with pytest.raises(ValueError, match="quantiles must be"):
        ppdist.from_dict({**state, "quantiles": 1})
    with pytest.raises(ValueError, match="quantiles belongs"):
        ppdist.from_dict({**state, "provenance": {**state["provenance"], "form": "values"}})


def test_a_saved_fit_of_a_samples_quantiles_says_so():
    dist = ppdist.load(Path(__file__).parents[2] / "saved" / "version4" / "quantiles.json")
    assert "from 5 quantiles of n=200" in repr(dist)
    assert "200 values, known by 5 quantiles" in dist.summary()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, 2.5, 4], {"discrete": True}, "whole numbers, but values has 2.5"),
        ([1, 2, 2**50], {"discrete": True}, r"up to 2\*\*43"),
        ([1, 2, 4], {"discrete": True, "resolution": 2}, "pass it or discrete=True"),
        ([1, 2, 4], {"discrete": "yes"}, "True, False"),
        ([1, 2, 4], {"resolution": -1}, "positive"),
        ([1, 2, 4], {"resolution": "auto"}, "cannot show it"),
        ([1, 2, 4], {"sample_size": 0}, "number of values"),
        (np.array([1, 2, 4], "m8[s]"), {"discrete": True}, "does not take times"),
    ],
)
def test_bad_options_are_refused(values, options, message):
    with pytest.raises(ValueError, match=message):
        ppdist.fit_quantiles(THREE, values, **options)
