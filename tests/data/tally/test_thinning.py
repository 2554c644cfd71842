"""Thinning a sorted sample keeps what later stages read from single values."""

import numpy as np
import pytest

import ppdist
from cases import KINDS
from checks import assert_same_fit
from exact import tally_of
from ppdist._data.input import read_sample
from ppdist._data.tally import count_finely, regrouping, thinned_if_untied
from ppdist._data.tally.regrouping_kernel import join_in_strides

SIZE = 50_000


def count(sample):
    return thinned_if_untied(count_finely(sample), sample.axis.discrete)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_untied_values_are_joined_but_not_at_the_ends_or_across_a_gap(rng, dtype):
    data = np.sort(rng.random(SIZE) + 1.001 * (rng.random(SIZE) < 0.3)).astype(dtype)
    tally = count(read_sample(data))
    assert tally.size < SIZE / 10
    inside = np.searchsorted(data, tally.highs, "right") - np.searchsorted(data, tally.lows)
    np.testing.assert_array_equal(tally.counts, inside)
    assert tally.counts.sum() == SIZE
    assert tally.single[np.r_[:30, -30:0]].all()
    assert not ((tally.lows < 1) & (tally.highs > 1.001)).any()


@pytest.mark.parametrize("stride", [4, 15])
def test_buckets_start_where_the_slow_twin_says(rng, stride):
    values = np.sort(rng.standard_cauchy(5000) + 500 * (rng.random(5000) < 0.4))
    outer = [0]
    while (step := max(int(0.05 * outer[-1]), 1)) < stride:
        outer.append(outer[-1] + step)
    widths = np.r_[np.inf, np.diff(values[::16]), np.inf]
    gaps = np.diff(values)[: 16 * (widths.size - 2)]
    wide = np.flatnonzero(gaps > np.minimum(widths[:-2], widths[2:]).repeat(16)) + 1
    even = range(outer[-1], 5000 - outer[-1], stride)
    firsts = np.unique([*outer, *(5000 - np.array(outer[1:])), *even, *wide])
    thinned = join_in_strides(tally_of(values), stride)
    assert wide.size
    assert thinned.lows.tolist() == values[firsts].tolist()
    assert thinned.highs.tolist() == values[np.append(firsts[1:], 5000) - 1].tolist()
    assert thinned.counts.tolist() == np.diff(firsts, append=5000).tolist()


def test_a_tiny_atom_is_still_found(rng):
    data = np.r_[rng.normal(size=SIZE), [0.37] * 8]
    assert ppdist.fit(data).atoms == pytest.approx({0.37: 8 / data.size})


@pytest.mark.parametrize(
    "change",
    [
        lambda z: z[:20_000].repeat(2),
        lambda z: (1e4 * z).round(2),
        lambda z: np.arange(z.size, dtype=np.float32),
        lambda z: (2e4 * z).astype(int),
    ],
    ids=["copies", "fine rounding", "row numbers", "tied integers"],
)
def test_values_that_have_something_to_tell_stay_apart(rng, change):
    assert count(read_sample(change(rng.normal(size=SIZE)))).single.all()


@pytest.mark.parametrize("spacing", [1, 1000])
def test_untied_integers_are_thinned_to_much_the_same_fit(rng, spacing, monkeypatch):
    data = spacing * rng.choice(3 * SIZE, SIZE, replace=False)
    assert count(read_sample(data)).size < SIZE / 10
    dist = ppdist.fit(data)
    monkeypatch.setattr(regrouping, "LEAST_STRIDE", np.inf)
    assert dist.pmf(data[:500]) == pytest.approx(ppdist.fit(data).pmf(data[:500]), rel=0.05)


def test_a_sketch_still_gives_the_fit_of_the_values_in_memory(rng):
    data, sketch = rng.normal(size=SIZE), ppdist.Sketch()
    for chunk in np.split(data, 2):
        sketch.update(chunk)
    assert_same_fit(sketch.fit(), ppdist.fit(data))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "discrete"])
def test_a_thinned_sample_fits_as_well(kind, monkeypatch):
    truth = KINDS[kind]
    samples = [truth.draw(SIZE, seed) for seed in range(4)]
    errors = sum(truth.error(ppdist.fit(sample)) for sample in samples)
    monkeypatch.setattr(regrouping, "LEAST_STRIDE", np.inf)
    assert errors < 1.05 * sum(truth.error(ppdist.fit(sample)) for sample in samples)
