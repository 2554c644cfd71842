import numpy as np
import pytest
from scipy import signal, stats

import ppdist
from checks import assert_valid, peaks

GAMMA = stats.gamma(3)


def fit(data, **options):
    return ppdist.fit(data, dependent=True, **options)


def autoregression(rng, rho, shape):
    """Its margin is standard normal."""
    noise = rng.normal(size=shape)
    noise[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


def sticky(seed):
    rng = np.random.default_rng(seed)
    return np.repeat(rng.normal(size=330), rng.geometric(0.083, 330))


def stuck(seed, size=2000, length=100):
    draws = GAMMA.rvs(size, random_state=seed)
    draws[700 : 700 + length] = draws[700]
    return draws


@pytest.mark.parametrize("decimals", [12, 2, 1])
def test_a_sticky_chain_has_one_peak_and_no_atom(decimals):
    for seed in range(10):
        dist = fit(sticky(seed).round(decimals))
        assert (peaks(dist, -4, 4).size, dist.modes().size, dist.atoms) == (1, 1, {})
        assert "within sampling noise" in dist.summary()


@pytest.mark.parametrize(("size", "length"), [(2000, 100), (2000, 500), (100_000, 2000)])
@pytest.mark.parametrize("decimals", [12, 1])
def test_a_chain_that_is_stuck_for_a_while_has_no_atom_and_no_spike(size, length, decimals):
    for seed in range(5):
        draws = stuck(seed, size, length).round(decimals)
        dist = fit(draws)
        assert not dist.atoms
        assert dist.pdf(np.linspace(0, 15, 3000)).max() < 1.7 * GAMMA.pdf(2)
    assert ppdist.fit(stuck(0, size, length)).atoms


def test_stuck_integers_and_angles_make_no_spike():
    for seed in range(5):
        integers = fit((100 * stuck(seed)).astype(int))
        assert integers.pmf(np.arange(1500)).max() < 1.3 * GAMMA.pdf(2) / 100
        angles = fit(stuck(seed, length=300) - 2, periodic=True, bounds=(0, 20))
        assert not angles.atoms
        assert angles.pdf(np.linspace(0, 20, 3000)).max() < 1.5 * GAMMA.pdf(2)


def test_a_stuck_integer_among_rough_ones_gets_no_frequency_of_its_own():
    draws = 100 * (100 * stuck(0, length=300)).astype(int)
    assert fit(draws).pmf(draws[700]) < 0.03  # it has 15% of the draws


def test_a_start_that_all_chains_share_is_no_atom():
    draws = np.random.default_rng(0).normal(size=(8, 200))
    draws[:, :3] = 0.5
    assert not fit(draws).atoms


@pytest.mark.parametrize(("rho", "decimals"), [(0.6, 12), (0.9, 1), (0.99, 0)])
def test_dry_spells_keep_their_atom_at_zero(rho, decimals):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        rain = (rng.gamma(0.8, 8, 3650) * (autoregression(rng, rho, 3650) > 0.3)).round(decimals)
        assert fit(rain).atoms == pytest.approx({0.0: np.mean(rain == 0)})


def test_the_bands_hold_on_a_slow_chain():
    x, held, widths = np.linspace(-2.5, 2.5, 101), [], []
    for seed in range(40):
        dist = fit(autoregression(np.random.default_rng(seed), 0.9, (4, 1000)))
        low, high = dist.cdf_band(x)
        held.append(((low <= stats.norm.cdf(x)) & (stats.norm.cdf(x) <= high)).all())
        widths.append(np.mean(high - low))
    assert np.mean(held) >= 0.92
    assert np.mean(widths) < 0.17


def test_the_density_band_widens_with_the_dependence():
    draws = autoregression(np.random.default_rng(0), 0.9, 4000)
    low, high = fit(draws).pdf_band(0.0)
    assert low < stats.norm.pdf(0) < high
    assert high - low > 2 * np.ptp(ppdist.fit(draws).pdf_band(0.0))


def test_independent_draws_lose_next_to_nothing():
    draws, x = GAMMA.rvs(4000, random_state=0), np.linspace(0, 12, 200)
    dist = fit(draws)
    assert dist.report.effective_size > 3400
    assert dist.pdf(x) == pytest.approx(ppdist.fit(draws).pdf(x), abs=0.005)


def test_chains_on_separate_peaks_leave_the_valley_empty_and_get_a_warning():
    dist = fit(np.random.default_rng(0).normal(size=(4, 1000)) + np.c_[[0, 0, 10, 10]])
    assert dist.cdf(7) - dist.cdf(3) < 0.02
    assert "n=4,000 (dependent, worth 4)" in repr(dist)
    assert "4 chains" in dist.summary()
    assert "too small to trust" in dist.summary()
    assert "too small to trust" not in fit(sticky(0)).summary()


@pytest.mark.parametrize(
    "options",
    [
        {"pieces": 5},
        {"pieces": 5, "start": "samples"},
        {"family": ppdist.families.GaussianMixture(1)},
        {"degree": 0},
        {"bounds": (-6, 6)},
        {"bounds": (0, 3), "periodic": True},
        {"resolution": 0.5},
        {"atoms": None, "resolution": 0},
        {"weights": np.linspace(1, 2, sticky(0).size)},
    ],
    ids=lambda options: "-".join(options),
)
def test_other_options_go_with_it(options):
    dist = fit(sticky(0), **options)
    assert_valid(dist)
    assert not dist.atoms
    assert 100 < dist.report.effective_size < 250
    assert ("weighted" in repr(dist)) == ("weights" in options)


def test_a_named_atom_is_kept_though_it_was_visited_once():
    draws = stuck(0)
    assert fit(draws, atoms=[draws[700]]).atoms == pytest.approx({draws[700]: 0.05})


@pytest.mark.parametrize("share", [0.03, 0.5, 0.97])
def test_booleans_keep_their_share(share):
    wet = autoregression(np.random.default_rng(0), 0.9, 5000) < stats.norm.ppf(share)
    dist = fit(wet)
    assert dist.pmf(1) == pytest.approx(wet.mean(), abs=0.003)
    assert 200 < dist.report.effective_size < 1500


def test_a_constant_series_is_a_point_mass_worth_one_draw():
    with pytest.warns(UserWarning, match="constant"):
        dist = fit(np.full((2, 50), 1.5))
    assert (dist.atoms, dist.report.effective_size) == ({1.5: 1.0}, 1)


@pytest.mark.parametrize("dtype", [float, int])
def test_tiny_series_give_distributions(dtype):
    rng = np.random.default_rng(0)
    for size in range(2, 20):
        values = rng.permutation(50)[:size].astype(dtype)
        dist = fit(values, counts=rng.geometric(rng.choice([1, 0.3, 1e-6]), size))
        assert_valid(dist)
        assert 1 <= dist.report.effective_size <= dist.report.sample_size
