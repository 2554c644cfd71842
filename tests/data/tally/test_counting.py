"""Counting into buckets, against its slow twin, which sorts."""

import numpy as np
import pytest

import ppdist
from cases import KINDS
from checks import assert_same_fit
from ppdist._data.input import read_sample
from ppdist._data.tally import count_by_sorting, count_finely, counting
from ppdist._data.tally.buckets import CROWDED_SHARE
from ppdist._data.tally.counting import DISTINCT_FLOATS
from ppdist._data.tally.counting_kernel import mark_hashes

SIZE = 800_000
AWKWARD = {
    "normal": lambda z: z,
    "cauchy": lambda z: z / z[::-1],
    "negative": lambda z: -np.exp(z),
    "offset and outlier": lambda z: np.r_[1.7e9 + z / 1000, 1.71e9],
    "all scales": lambda z: np.exp(120 * z) * np.sign(z[::-1]),
    "both zeros": lambda z: z * (np.abs(z) > 1),
    "atom": lambda z: np.where(z > 2, 0.37, z),
    "rounded": lambda z: np.round(z, 2),
    "finely rounded": lambda z: np.round(z, 5),
    "integers": lambda z: (1e7 * z).astype(int),
    "small integers": lambda z: (1e4 * z).astype(np.int32),
    "sparse integers": lambda z: (5e3 * z).astype(int) << 20,
    "narrow": lambda z: 1000 + z,
    "dates": lambda z: (1.7e18 + 1e14 * z).astype("M8[ns]"),
}
# Functions of the normal draws behind the values, and of uniform ones that are independent of them.
WEIGHTS = {
    "equal": lambda z, u: np.full(z.size, 3, np.uint8),
    "float32 with zeros": lambda z, u: (u * (u > 0.4)).astype(np.float32),
    "600 decades": lambda z, u: 10 ** (600 * u - 300),
    "subnormal": lambda z, u: 1e-310 * u,
    "tilted": lambda z, u: np.exp(3 * z),
    "a narrow likelihood": lambda z, u: np.exp(-(((z - 0.3) / 1e-3) ** 2)) + 1e-200,
    "one giant": lambda z, u: np.where(u == u.max(), 1e12, u),
}


def grouped_as(buckets, sample):
    """The sorted sample in the same buckets, which must start and end on its values."""
    exact = count_by_sorting(sample)
    expected = exact.grouped(np.searchsorted(exact.lows, buckets.lows))
    np.testing.assert_array_equal(
        [buckets.lows, buckets.highs, buckets.counts],
        [expected.lows, expected.highs, expected.counts],
    )
    return expected


def assert_same_tally(first, second):
    for field in ("lows", "highs", "sums", "weight_unit"):
        np.testing.assert_array_equal(getattr(first, field), getattr(second, field))


@pytest.mark.parametrize("name", AWKWARD)
def test_buckets_are_exact_groups_of_the_sorted_values(rng, name):
    sample = read_sample(AWKWARD[name](rng.normal(size=SIZE)))
    buckets = count_finely(sample)
    grouped_as(buckets, sample)
    assert buckets.counts[~buckets.single].max(initial=0) <= CROWDED_SHARE * sample.size


@pytest.mark.parametrize("name", AWKWARD)
def test_neither_order_nor_threads_change_the_fit(rng, name):
    data = AWKWARD[name](rng.normal(size=SIZE))
    assert_same_fit(ppdist.fit(np.sort(data), workers=2), ppdist.fit(data, workers=1))


@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize("name", ["normal", "narrow", "rounded"])
def test_weights_add_up_as_when_sorted(rng, name, weighting):
    z = rng.normal(size=150_000)
    data, weights = AWKWARD[name](z), WEIGHTS[weighting](z, rng.random(z.size))
    sample = read_sample(np.where(rng.random(z.size) < 0.01, np.nan, data), None, weights, "omit")
    buckets = count_finely(sample)
    expected = grouped_as(buckets, sample)
    assert buckets.weight_unit == expected.weight_unit
    np.testing.assert_allclose(buckets.sums, expected.sums, rtol=1e-12, atol=z.size * 2.0**-62)
    assert (buckets.squares[~buckets.single] > 0).all()
    assert buckets.masses[~buckets.single].max(initial=0) <= 0.05 * buckets.masses.sum()


@pytest.mark.parametrize("name", ["normal", "narrow", "rounded", "small integers"])
def test_neither_order_nor_threads_change_a_weighted_tally(rng, name):
    data, weights = AWKWARD[name](rng.normal(size=SIZE)), rng.lognormal(0, 4, SIZE)
    order = data.argsort()
    assert_same_tally(
        count_finely(read_sample(data[order], weights=weights[order]), threads=2),
        count_finely(read_sample(data, weights=weights)),
    )


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", ["normal", "narrow", "rounded", "small integers"])
def test_counts_give_the_tally_of_the_repeated_rows(rng, name, weighted):
    data, counts = AWKWARD[name](rng.normal(size=120_000)), rng.poisson(2, 120_000)
    weights = rng.random(data.size) if weighted else None
    repeated = read_sample(data.repeat(counts), None, weights.repeat(counts) if weighted else None)
    assert_same_tally(count_finely(read_sample(data, counts, weights)), count_finely(repeated))


@pytest.mark.parametrize("each", [2**22, 2**53])
def test_huge_counts_do_not_overflow(rng, each):
    data, weights = rng.normal(size=70_000), rng.random(70_000)
    tally = count_finely(read_sample(data, np.full(data.size, each), weights))
    expected = [each * (weights**power).sum() / weights.max() ** power for power in range(3)]
    assert tally.sums.sum(axis=1) == pytest.approx(expected, rel=1e-10)


def test_an_atom_of_few_rows_and_much_weight_is_found(rng):
    data, weights = rng.normal(size=300_000), np.ones(300_000)
    data[:40], weights[:40] = 0.37, 500
    dist = ppdist.fit(data, weights=weights)
    assert dist.cdf(0.37) - dist.cdf(0.37 - 1e-12) == pytest.approx(20 / 320, rel=0.01)


def test_a_few_weights_that_dwarf_the_rest_leave_no_false_gaps(rng, monkeypatch):
    truth = KINDS["smooth"]
    data, weights = truth.draw(200_000), 10 ** (-300 * rng.random(200_000))
    counted = truth.error(ppdist.fit(data, weights=weights))
    monkeypatch.setattr(counting, "LARGEST_SORTED", np.inf)
    assert counted < 1.2 * truth.error(ppdist.fit(data, weights=weights))


@pytest.mark.parametrize("spread", [300, 400, 500])
def test_heaps_too_small_to_crowd_a_bucket_still_come_apart(rng, spread):
    x = rng.normal(0, spread, 200_000)
    tally = count_finely(read_sample(np.where(rng.random(x.size) < 0.5, x.round(), x)))
    heaps = np.searchsorted(tally.highs, np.arange(-100.0, 100.0))
    assert np.median((tally.highs - tally.lows)[heaps]) < 0.05


def test_weights_may_be_a_memory_map(rng, tmp_path):
    columns = rng.random((100_000, 2))
    np.save(tmp_path / "columns.npy", columns)
    data, weights = np.load(tmp_path / "columns.npy", mmap_mode="r").T
    assert_same_fit(
        ppdist.fit(data, weights=weights), ppdist.fit(columns[:, 0], weights=columns[:, 1].copy())
    )


@pytest.mark.parametrize("kind", KINDS)
def test_buckets_fit_as_well_as_sorting(kind, monkeypatch):
    truth = KINDS[kind]
    samples = [truth.draw(200_000, seed) for seed in range(4)]
    counted = sum(truth.error(ppdist.fit(sample)) for sample in samples)
    monkeypatch.setattr(counting, "LARGEST_SORTED", np.inf)
    assert counted < 1.1 * sum(truth.error(ppdist.fit(sample)) for sample in samples)


@pytest.mark.parametrize("distinct", [DISTINCT_FLOATS, DISTINCT_FLOATS + 1, 2 * DISTINCT_FLOATS])
def test_values_are_counted_exactly_just_when_few_enough_are_distinct(rng, distinct):
    data = np.resize(rng.normal(size=distinct), SIZE)
    for ordered in (data, np.sort(data)):
        assert count_finely(read_sample(ordered)).all_single == (distinct <= DISTINCT_FLOATS)


def test_hashes_are_marked_until_enough_are_new(z):
    marks = np.zeros(1 << 16, np.uint8)
    assert mark_hashes(z, marks, 100) == marks.sum() == 100
    assert mark_hashes(z[:100].repeat(3), marks, 100) == 0
    assert (
        mark_hashes(z[:1000], marks, 5000)
        == np.count_nonzero(marks) - 100
        == pytest.approx(893, abs=8)
    )
