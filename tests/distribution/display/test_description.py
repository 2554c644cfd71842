"""The repr and the summary."""

import re

import numpy as np
import pytest
from astropy import units
from scipy import stats

import ppdist
from cases import KINDS, mixture
from exact import uniform, with_sample


def topics(dist):
    return dict(line.split(maxsplit=1) for line in dist.summary().splitlines())


def numbers_in(text):
    return [float(number) for number in re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", text)]


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1.7e9, 10), (0, 1e-30)])
def test_both_lead_with_the_sample_its_centre_its_spread_and_its_modes(offset, unit):
    data = offset + unit * mixture((0.6, stats.norm()), (0.4, stats.norm(8))).draw(4000)
    dist = ppdist.fit(data)
    found = re.fullmatch(r"<\w+: n=4,000, mean=(.*), std=(.*), modes=\[(.*), (.*)]>", repr(dist))
    expected = [data.mean(), data.std(), offset, offset + 8 * unit]
    assert list(map(float, found.groups())) == pytest.approx(expected, rel=0, abs=0.3 * unit)

    lines = topics(dist)
    assert list(lines)[:4] == ["sample", "centre", "spread", "modes"]
    assert "detected" not in lines
    expected = [data.mean(), np.median(data), data.std(), *np.quantile(data, [0.25, 0.75])]
    stated = numbers_in(lines["centre"] + lines["spread"])
    assert stated == pytest.approx(expected, rel=0, abs=0.1 * unit)


def test_the_summary_says_what_was_found(z):
    text = ppdist.fit(np.minimum(np.round(z, 1), 2) * units.kg).summary()
    for part in ("10,000 values", "unit=kg", "resolution=0.1", "atoms={2: ", "cutting-plane"):
        assert part in text
    assert "within sampling noise" in text


def test_times_are_shown_as_times_and_dates_as_naive(z):
    lengths = (86_400e9 * 30 * z).astype("m8[ns]")
    dates = repr(ppdist.fit(np.datetime64("2024-06-01T12:00") + lengths))
    assert re.search(r"mean=2024-06-01, std=(29\.\d|30(\.\d)?) days", dates)
    assert "naive" in dates
    assert "UTC" in dates
    durations = repr(ppdist.fit(np.timedelta64(5, "h") + lengths // 1440))
    assert re.search(r"mean=(4\.99|5|5\.01) hours, std=(29\.\d|30(\.\d)?) minutes", durations)
    assert "UTC" not in durations


def test_the_summary_shows_a_fit_that_is_too_coarse():
    data = mixture(*((1 / 3, stats.norm(mean)) for mean in (0, 6, 12))).draw(2000)
    assert "too coarse" in ppdist.fit(data, pieces=2).summary()
    assert "too coarse" not in ppdist.fit(data).summary()


def test_missed_peaks_are_seen_though_their_errors_cancel_in_the_cdf():
    counts = np.tile([750, 500], 8)  # the cdf strays by 0.0125, and noise allows 0.017
    dist = with_sample(uniform(0, 16), range(17), counts, effective_size=10_000)
    assert numbers_in(topics(dist)["check"])[:2] == [8, 0.1]
    assert "too coarse" in dist.summary()


def test_discounted_ties_do_not_excuse_a_fit():
    counts = np.repeat([220, 180], 50)  # the cdf strays by 0.05, which 96 values would allow
    dist = with_sample(uniform(0, 100), range(101), counts, effective_size=96)
    assert "n=20,000 (ties discounted to 96)" in repr(dist)
    assert "too coarse" in dist.summary()
    assert numbers_in(topics(dist)["check"])[1] == pytest.approx(
        stats.kstwo(20_000).isf(0.005), rel=0.05
    )


def test_a_curve_that_passes_between_tied_values_is_not_too_coarse():
    counts = np.tile([2800, 1200], 5)  # at every other edge the cdf is 0.04 off
    dist = with_sample(uniform(0, 10), range(11), counts, effective_size=100)
    assert "too coarse" not in dist.summary()


def test_copies_are_told_from_weights_also_after_loading(z):
    copied = ppdist.fit(np.repeat(z[:500], 8))
    weighted = ppdist.fit(z, weights=np.exp(z))
    assert "ties discounted" in repr(copied)
    assert "ties" not in repr(weighted) + weighted.summary()
    kish = np.exp(z).sum() ** 2 / np.exp(2 * z).sum()
    allowed = numbers_in(topics(weighted)["check"])[1]
    assert allowed == pytest.approx(stats.kstwobign.isf(0.005) / kish**0.5, rel=0.05)
    for dist in (copied, weighted):
        loaded = ppdist.from_dict(dist.to_dict())
        assert (repr(loaded), loaded.summary()) == (repr(dist), dist.summary())
        assert "too coarse" not in dist.summary()


def test_counts_held_as_floats_point_to_discrete_true(rng, z):
    for counts in (rng.poisson(0.3, 5000), rng.poisson(30, 5000), rng.choice([0, 5], 100)):
        assert "discrete=True" in ppdist.fit(counts.astype(float)).summary()
        assert "discrete=" not in ppdist.fit(counts).summary()
    for others in (np.maximum(z, 0), np.round(z, 1), rng.choice([0.5, 2.0], 100)):
        assert "discrete=" not in ppdist.fit(others).summary()


def test_a_comb_of_wide_integers_points_to_discrete_false(rng):
    price_list = rng.integers(300, 20_000, 3000)
    dist = ppdist.fit(rng.choice(price_list, 30_000))
    assert "discrete=False" in repr(dist)
    assert f"modes=[{dist.modes()[0]}], rough" in repr(dist)
    assert "discrete=False" in topics(dist)["advice"]
    assert "discrete=" not in ppdist.fit(KINDS["discrete"].draw(30_000)).summary()


def test_weights_that_leave_whole_counts_are_not_taken_for_ties(z):
    dist = ppdist.fit(z > 0, weights=np.tile([3, 1], 5000))
    for fit in (dist, ppdist.from_dict(dist.to_dict())):
        assert "(weighted, worth 8,000)" in repr(fit)  # 20,000^2 / 50,000
        noise = numbers_in(topics(fit)["check"])[1]
        assert noise == pytest.approx(stats.kstwo(8000).isf(0.005), rel=0.03)


def test_weights_and_copies_are_both_told(z):
    dist = ppdist.fit(np.repeat(z[:1000], 10), weights=np.tile([3, 1], 5000))
    assert "(weighted, worth 8,000; ties discounted to " in repr(dist)


def test_the_summary_names_the_mending_that_ran(z):
    heaped = ppdist.fit(np.where(np.arange(z.size) % 4, z, 0.5), atoms=None)
    assert "mended" in topics(ppdist.from_dict(heaped.to_dict()))
    assert "mended" not in topics(ppdist.fit(z))
