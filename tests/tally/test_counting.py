"""Counting into buckets, against its slow twin, which sorts."""

import numpy as np
import pytest

import ppdist
from cases import KINDS
from checks import assert_same_fit
from ppdist._input import read_sample
from ppdist._tally import count, count_by_sorting, counting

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
}


@pytest.mark.parametrize("name", AWKWARD)
def test_buckets_are_exact_groups_of_the_sorted_values(rng, name):
    sample = read_sample(AWKWARD[name](rng.normal(size=SIZE)))
    buckets, exact = count(sample), count_by_sorting(sample)
    expected = exact.grouped(np.searchsorted(exact.lows, buckets.lows))
    np.testing.assert_array_equal(
        [buckets.lows, buckets.highs, buckets.counts],
        [expected.lows, expected.highs, expected.counts],
    )
    assert buckets.counts[~buckets.single].max(initial=0) <= counting.CROWDED * sample.size


@pytest.mark.parametrize("name", AWKWARD)
def test_neither_order_nor_threads_change_the_fit(rng, name):
    data = AWKWARD[name](rng.normal(size=SIZE))
    assert_same_fit(ppdist.fit(np.sort(data), workers=2), ppdist.fit(data, workers=1))


@pytest.mark.parametrize("kind", KINDS)
def test_buckets_fit_as_well_as_sorting(kind, monkeypatch):
    truth = KINDS[kind]
    samples = [truth.draw(200_000, seed) for seed in range(4)]
    counted = sum(truth.error(ppdist.fit(sample)) for sample in samples)
    monkeypatch.setattr(counting, "LARGEST_SORTED", np.inf)
    assert counted < 1.1 * sum(truth.error(ppdist.fit(sample)) for sample in samples)
