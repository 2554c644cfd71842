"""The modes of integers are those of the shape beneath their comb."""

import numpy as np
import pytest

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
    assert ppdist.from_dict(dist.to_dict()).modes() == dist.modes()
    assert dist.pmf(1800) > 20 * dist.pmf(1801)


def test_real_peaks_show_through_the_comb(rng):
    dist = ppdist.fit(half_rounded(rng, rng.normal(rng.choice([1000, 2500], 2000), 300)))
    assert dist.modes() == pytest.approx([975, 2475], abs=100)


def test_a_value_that_stands_out_is_a_mode(rng):
    ages = half_rounded(rng, rng.normal(40, 8, 3000), step=5)
    dist = ppdist.fit(np.r_[ages, [0] * 1000, [999] * 100])
    assert dist.modes() == pytest.approx([0, 39, 999], abs=3)


def test_a_peak_across_the_seam_is_one_mode(rng):
    minutes = half_rounded(rng, rng.normal(0, 200, 2000) % 1440, step=30)
    (mode,) = ppdist.fit(minutes, bounds=(0, 1439), periodic=True).modes()
    assert min(mode, 1440 - mode) < 60


def test_a_step_that_was_saved_as_own_frequencies_has_one_mode(rng, monkeypatch):
    monkeypatch.setattr(pipeline, "find_step", lambda *_: None)  # as older releases fitted it
    state = ppdist.fit(10 * rng.poisson(80, 500)).to_dict()
    assert state["version"] == 1
    assert ppdist.from_dict(state).modes() == pytest.approx([800], abs=30)
