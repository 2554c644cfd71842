"""Highest-density regions."""

import numpy as np
import pytest
from scipy import optimize, stats

import ppdist
from cases import KINDS, mixture
from exact import exponential, masses, uniform, written

TRIANGLE = written([-1, 0, 1], [[1, 1], [1, -1]])
LAPLACE = written([-1e-12, 1e-12], [[0.5]], tails=[(0.5 - 1e-12, 1)] * 2)
PARABOLA = written([-1, 1], [[0, 0, 1.5]])


@pytest.mark.parametrize("mass", [0.001, 0.3, 0.95, 0.999999])
def test_it_matches_closed_forms(mass):
    side, root = np.array([[-1, 1]]), (1 - mass) ** (1 / 3)
    assert TRIANGLE.hdr(mass) == pytest.approx(side * (1 - np.sqrt(1 - mass)), abs=1e-8)
    assert LAPLACE.hdr(mass) == pytest.approx(side * -np.log1p(-mass), abs=1e-8)
    assert exponential(3).hdr(mass)[0] == pytest.approx([0, -3 * np.log1p(-mass)], abs=1e-8)
    assert PARABOLA.hdr(mass) == pytest.approx(np.array([[-1, -root], [root, 1]]), abs=1e-8)


def test_a_peak_inside_a_piece_is_found():
    truth = stats.beta(2, 3)
    low = optimize.brentq(
        lambda x: truth.pdf(x) - truth.pdf(truth.ppf(truth.cdf(x) + 0.2)), 0.1, 1 / 3
    )
    (interval,) = written([0, 1], [[0, 12, -24, 12]]).hdr(0.2)
    assert interval == pytest.approx([low, truth.ppf(truth.cdf(low) + 0.2)], abs=1e-8)


def test_of_a_plateau_it_takes_the_middle_or_what_adjoins_the_rest():
    assert uniform(0, 10).hdr(0.5) == pytest.approx(np.array([[2.5, 7.5]]))
    assert written([0, 1, 2], [[0.25], [0.75]]).hdr(0.8) == pytest.approx(np.array([[0.8, 2]]))
    assert written([0, 1, 2], [[0.75], [0.25]]).hdr(0.8) == pytest.approx(np.array([[0, 1.2]]))
    assert masses(*[0.1] * 10).hdr(0.4).tolist() == [[3, 6]]


@pytest.mark.parametrize("size", [1000, 30_000])
def test_a_sample_of_a_flat_density_gets_one_interval(size):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        dist, die = ppdist.fit(rng.random(size)), ppdist.fit(rng.integers(1, 7, size))
        for mass in (0.3, 0.9):
            ((low, high),) = dist.hdr(mass)
            assert dist.cdf(high) - dist.cdf(low) == pytest.approx(mass, abs=1e-9)
            assert high - low == pytest.approx(mass, rel=0.15)
        ((low, high),) = die.hdr(0.45)
        assert high - low == 2


def test_a_ripple_is_noise_in_a_small_sample_and_a_valley_in_a_large_one():
    rippled = [0, 1, 2, 3], [[0.34], [0.32], [0.34]]
    assert written(*rippled).hdr(0.68) == pytest.approx(np.array([[0, 1], [2, 3]]))
    assert np.diff(written(*rippled, size=1000).hdr(0.68)) == pytest.approx(2 + 0.02 / 0.34)


@pytest.mark.parametrize("kind", ["smooth", "multimodal", "heavy-tailed"])
def test_a_fits_region_is_as_short_as_that_of_a_fine_grid(kind):
    dist = ppdist.fit(KINDS[kind].draw(20_000))
    x, step = np.linspace(-30, 30, 600_001, retstep=True)
    held = np.sort(dist.pdf(x))[::-1].cumsum() * step
    for mass in (0.3, 0.95):
        region = dist.hdr(mass)
        assert np.diff(dist.cdf(region)).sum() == pytest.approx(mass, abs=1e-9)
        assert np.diff(region).sum() == pytest.approx(np.searchsorted(held, mass) * step, rel=1e-3)


@pytest.mark.parametrize("mass", [0.01, 0.5, 0.9, 0.9999])
def test_integers_are_the_fewest_that_hold_the_mass(mass):
    dist, k = ppdist.fit(KINDS["discrete"].draw(20_000)), np.arange(2000)
    order = np.argsort(-dist.pmf(k))
    expected = order[: np.searchsorted(dist.pmf(order).cumsum(), mass) + 1]
    taken = np.concatenate([np.arange(low, high + 1) for low, high in dist.hdr(mass)])
    assert taken.tolist() == sorted(expected)


def test_atoms_are_taken_first_and_the_heaviest_before_the_others():
    dist = written([-1, 0, 1], [[0.5, 0.5], [0.5, -0.5]], atoms={0.1: 0.1, 5: 0.15, 9: 0.25})
    assert dist.hdr(0.2).tolist() == [[9, 9]]
    assert dist.hdr(0.4).tolist() == [[5, 5], [9, 9]]
    assert dist.hdr(0.5).tolist() == [[0.1, 0.1], [5, 5], [9, 9]]
    assert dist.hdr(0.875) == pytest.approx(np.array([[-0.5, 0.5], [5, 5], [9, 9]]))
    assert ppdist.fit([1.5] * 70 + [4.0] * 30).hdr(0.9).tolist() == [[1.5, 1.5], [4, 4]]


def test_times_and_huge_integers_come_back_as_such():
    steps = np.rint(mixture((0.5, stats.norm(0, 50)), (0.5, stats.norm(900, 50))).draw(20_000))
    expected = np.array([[-98, 98], [802, 998]])
    for start, dtype in ((np.datetime64("2024-06-01"), "m8[D]"), (np.int64(2**62), np.int64)):
        region = ppdist.fit(start + steps.astype(dtype)).hdr()
        assert region.dtype == start.dtype
        assert (region - start).astype(int) == pytest.approx(expected, abs=6)


@pytest.mark.parametrize("mass", [0, 1, 95, np.nan, "0.9", [0.5, 0.9]], ids=str)
def test_a_mass_that_is_not_a_probability_is_refused(mass):
    with pytest.raises(ValueError, match="between 0 and 1"):
        TRIANGLE.hdr(mass)
