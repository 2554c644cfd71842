"""The modes and the plot of integers are those of the shape beneath their comb."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ppdist
from ppdist._fitting import pipeline


def half_rounded(rng, values, step=100):
    whole = values.astype(int)
    return np.where(rng.random(whole.size) < 0.5, whole // step * step, whole)


@pytest.mark.parametrize("size", [600, 100_000])
@pytest.mark.parametrize("seed", range(4))
def test_answers_that_are_half_rounded_have_one_mode(seed, size):
    rng = np.random.default_rng(seed)
    dist = ppdist.fit(half_rounded(rng, rng.normal(1800, 500, size)))
    assert dist.modes() == pytest.approx([1775], abs=200)
    assert f"modes=[{dist.modes()[0]}]" in repr(dist)
    assert ppdist.from_dict(dist.to_dict()).modes() == dist.modes()
    assert dist.pmf(1800) > 20 * dist.pmf(1801)


def test_real_peaks_show_through_the_comb(rng):
    dist = ppdist.fit(half_rounded(rng, rng.normal(rng.choice([1000, 2500], 2000), 300)))
    assert dist.modes() == pytest.approx([975, 2475], abs=100)


def test_a_value_that_stands_out_is_a_mode(rng):
    ages = half_rounded(rng, rng.normal(40, 8, 3000), step=5)
    dist = ppdist.fit(np.r_[ages, [0] * 1000, [999] * 100])
    assert dist.modes() == pytest.approx([0, 39, 999], abs=3)


def test_a_short_list_of_values_keeps_each_as_a_mode():
    prices = [199, 349, 500, 999, 1801]
    assert ppdist.fit(prices, counts=[300, 200, 400, 250, 150]).modes().tolist() == prices


def test_a_peak_across_the_seam_is_one_mode(rng):
    minutes = half_rounded(rng, rng.normal(0, 200, 2000) % 1440, step=30)
    (mode,) = ppdist.fit(minutes, bounds=(0, 1439), periodic=True).modes()
    assert min(mode, 1440 - mode) < 60


def test_a_step_that_was_saved_as_own_frequencies_has_one_mode(rng, monkeypatch):
    monkeypatch.setattr(pipeline, "find_step", lambda *_: None)  # as older releases fitted it
    state = ppdist.fit(10 * rng.poisson(80, 500)).to_dict()
    assert state["version"] == 1
    assert ppdist.from_dict(state).modes() == pytest.approx([800], abs=30)


@pytest.mark.parametrize("logx", [False, True])
@pytest.mark.parametrize("step", [1, 10])
@pytest.mark.parametrize("rough", [False, True])
def test_the_line_and_its_band_follow_the_shape(rng, rough, step, logx):
    sites = rng.normal(400, 60, 3000)
    data = step * (half_rounded(rng, sites + 5, 10) if rough else sites.astype(int))
    ax = ppdist.fit(data).plot(data, Figure().add_subplot(), band=not logx, logx=logx)
    x, heights = ax.lines[0].get_data()
    truth = stats.norm(400 + 2.5 * rough, 60).pdf(x / step) * (x / step if logx else 1)
    assert np.abs(heights - truth).max() < 0.12 * truth.max()
    assert ax.get_ylim()[1] < 2.2 * truth.max()
    assert ("smoothed" in ax.get_ylabel()) == rough
    for shaded in ax.collections:  # the band and the histogram
        assert shaded.get_paths()[0].vertices[:, 1].max() == pytest.approx(truth.max(), rel=0.7)


def test_a_value_that_stands_out_is_drawn_at_its_probability(rng):
    data = np.r_[half_rounded(rng, rng.normal(40, 8, 3000), step=5), [10] * 200]
    ax = ppdist.fit(data).plot(ax=Figure().add_subplot())
    ((_, top),) = ax.collections[0].get_segments()
    assert top == pytest.approx([10, 200 / 3200], rel=0.05)


def test_the_cdf_of_a_long_comb_is_drawn_through_few_points(rng):
    dist = ppdist.fit(100 * rng.normal(10**5, 10**4, 1000).astype(int))
    x, shares = dist.plot(ax=Figure().add_subplot(), cdf=True).lines[0].get_data()
    assert x.size < 3000
    assert shares == pytest.approx(stats.norm(10**7, 10**6).cdf(x), abs=0.04)
