"""Fits that differ in their atoms, though their samples are alike."""

import numpy as np
import pytest
from scipy import stats

import ppdist

KINDS = ("total-variation", "hellinger", "kolmogorov", "wasserstein", "kl")


def as_atoms(data, **options):
    return ppdist.fit(data, atoms=np.unique(data), **options)


def as_curve(data, **options):
    return ppdist.fit(data, atoms=None, **options)


def test_two_samples_of_one_distribution_are_near():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        assert ppdist.distance(*(ppdist.fit(rng.poisson(4, 5000) * 1.0) for _ in "ab")) < 0.04


@pytest.mark.parametrize(("step", "phase"), [(1.0, 0), (1, 0.5), (0.1, 0.03), (2.54, -1000)])
def test_atoms_and_a_curve_are_compared_by_masses_on_their_step(rng, step, phase):
    first, second = (rng.binomial(30, p, 3000) for p in (0.5, 0.55))
    atoms, curve = as_atoms(phase + step * first), as_curve(phase + step * second)
    p = np.bincount(first, minlength=100) / first.size
    q = np.diff(curve.cdf(phase + step * np.r_[-np.inf, 0.5:99, np.inf]))
    expected = {
        "total-variation": np.abs(p - q).sum() / 2,
        "hellinger": np.sqrt(1 - np.sqrt(p * q).sum()),
        "kolmogorov": np.abs(np.cumsum(p - q)).max(),
    }
    for kind, value in expected.items():
        assert ppdist.distance(atoms, curve, kind) == pytest.approx(value, abs=1e-6)
        assert ppdist.distance(curve, atoms, kind) == ppdist.distance(atoms, curve, kind)
    assert ppdist.distance(atoms, curve, "kl") == pytest.approx(stats.entropy(p, q), abs=1e-6)
    assert ppdist.distance(curve, atoms, "kl") == np.inf
    draws = curve.ppf(np.linspace(0, 1, 200_001)[1::2])
    moved = stats.wasserstein_distance(phase + step * first, draws)
    assert ppdist.distance(atoms, curve, "wasserstein") == pytest.approx(moved, rel=1e-3)


@pytest.mark.parametrize("finer", [0.5, 0.3, 0.1])
def test_the_coarser_step_is_taken_and_its_phase_is_found(z, finer):
    coarse, fine = np.round(3 * z - 0.3) + 0.3, finer * np.round(3 * z / finer)
    for a, b in ((as_curve, as_atoms), (as_atoms, as_curve), (as_atoms, as_atoms)):
        assert ppdist.distance(a(coarse), b(fine)) < 0.025
    assert ppdist.distance(as_atoms(coarse), ppdist.fit(3 * z)) < 0.025


@pytest.mark.parametrize(
    "values",
    [
        [0.0, 1.0],
        [0.1, 0.3, 0.7, 1.9],
        [4.99, 9.99, 12.5, 19.99, 25, 49, 99.95],
        np.log(np.arange(1, 12)),
    ],
    ids=["two", "far apart on a step", "prices", "logs"],
)
def test_the_gaps_between_uneven_values_are_their_steps(rng, values):
    p = np.linspace(1, 3, len(values)) / (2 * len(values))
    first, second, other = (rng.choice(values, 4000, p=shares) for shares in (p, p, p[::-1]))
    curve = as_curve(second)
    midpoints = np.convolve(values, [0.5, 0.5], "valid")
    q = np.diff(curve.cdf(np.r_[-np.inf, midpoints, np.inf]))
    for sample in (first, other):
        expected = np.abs(np.unique(sample, return_counts=True)[1] / sample.size - q).sum() / 2
        assert ppdist.distance(as_atoms(sample), curve) == pytest.approx(expected, abs=0.01)
    smooth = ppdist.fit(rng.uniform(values[0], values[-1], 1000))
    assert ppdist.distance(as_atoms(first), smooth) > 0.5


def test_a_real_atom_still_counts(z):
    for data in (z, z.round(2), z.round(5)):
        for code in (0.0, 9999.0, 1e20):
            coded = ppdist.fit(np.where(np.arange(z.size) % 10 < 3, code, data))
            assert ppdist.distance(coded, ppdist.fit(data)) == pytest.approx(0.3, abs=0.015)
    assert ppdist.distance(ppdist.fit([0.0, 1.0] * 50), ppdist.fit([0.2, 1.2] * 50)) == 1


def test_without_a_step_an_atom_is_apart_from_any_curve(z):
    data = np.maximum(z, 0)
    assert ppdist.distance(ppdist.fit(data), as_curve(data)) >= np.mean(data == 0) - 1e-9


def test_an_atom_far_out_in_a_tail_has_a_finite_divergence(z):
    data = z.round(1)
    curve, coded = as_curve(data), ppdist.fit(np.append(data, [999.0] * 100), atoms=[999])
    expected = coded.atoms[999] * -curve.logpdf(999)
    assert ppdist.distance(coded, curve, "kl") == pytest.approx(expected, rel=0.01)


def test_scipys_distributions_are_not_put_on_a_step(z):
    assert ppdist.distance(as_atoms(z.round(1)), stats.norm()) == pytest.approx(1)


def test_times_huge_integers_and_frozen_fits_keep_their_step(rng):
    first, second = rng.binomial(30, 0.5, (2, 5000))
    days = np.datetime64("2024-06-01") + first, np.datetime64("2024-06-01") + second
    huge = {"discrete": False}
    for a, b in (
        (as_atoms(days[0]), as_curve(days[1].astype("M8[ns]"))),
        (as_atoms(days[0].astype("M8[ms]")), as_curve(days[1])),
        (as_atoms(first + 2**62, **huge), as_curve(second + 2**62, **huge)),
        (as_atoms(first * 1.0)(0.3, 7), as_curve(0.3 + 7 * second)),
    ):
        assert ppdist.distance(a, b) < 0.04


def test_a_step_across_the_seam_of_a_circle_is_one_bin(rng):
    degrees = 30 * np.round(np.degrees(rng.vonmises(0, 2, 5000)) / 30) % 360
    atoms = as_atoms(degrees, bounds=(0, 360), periodic=True)
    for bounds in ((0, 360), (-180, 180)):
        curve = as_curve(degrees, bounds=bounds, periodic=True)
        assert max(ppdist.distance(atoms, curve), ppdist.distance(curve, atoms)) < 0.03


@pytest.mark.parametrize(
    "rounded",
    [np.float32, np.float16, lambda x: x * 7 / 10 / 0.7],
    ids=["float32", "float16", "arithmetic"],
)
def test_one_column_in_two_precisions_is_no_distance_from_itself(rounded):
    for values in ([0.1, 0.3, 0.7, 1.9], np.log([2, 3, 5, 7]), [0, 123.4567]):
        data = np.tile(values, 50)
        a, b = as_atoms(data), as_atoms(rounded(data))
        for kind in KINDS:
            assert ppdist.distance(a, b, kind) == ppdist.distance(b, a, kind) == 0


def test_a_cap_in_two_precisions_is_one_atom(z):
    data = z.clip(-0.7, 0.3)
    a, b = ppdist.fit(data), ppdist.fit(data.astype(np.float32))
    for kind in KINDS:
        assert max(ppdist.distance(a, b, kind), ppdist.distance(b, a, kind)) < 0.01


@pytest.mark.parametrize(
    ("value", "other"), [(100, 100.01), (1e9, 1e9 + 1), (0.1, 0.1 + 1e-9), (300.25, 300.75)]
)
def test_atoms_that_truly_differ_stay_apart(value, other):
    a, b = (ppdist.fit([0.0, atom] * 50) for atom in (value, other))
    assert ppdist.distance(a, b) == 0.5
