import pickle
import tracemalloc
from functools import partial, reduce

import numpy as np
import pytest
from scipy import stats

import ppdist
from cases import KINDS, NORMAL, mixture
from checks import assert_same_fit, assert_valid
from ppdist._data.input import read_sample
from ppdist._data.tally import combined, count_by_sorting

CASES = [
    KINDS["multimodal"],
    KINDS["heavy-tailed"],
    KINDS["discrete"],
    mixture(stats.nbinom(3, 1e-5)),
    mixture((0.5, stats.norm(1.7e9)), (0.5, stats.norm(1.8e9, 1e3))),
]
ORDERS = {
    "shuffled": lambda x: np.array_split(x, 10),
    "sorted": lambda x: np.array_split(np.sort(x), 37),
    "drifting": lambda x: np.array_split(
        x[np.argsort(stats.rankdata(x) + 2 * np.arange(x.size))], 9
    ),
    "small": lambda x: np.array_split(x, 300),
}


def sketch_of(chunks):
    sketch = ppdist.Sketch()
    for chunk in chunks:
        sketch.update(chunk)
    return sketch


@pytest.mark.parametrize("order", ORDERS)
def test_a_sketch_fits_about_as_well_as_memory(order):
    ratios = []
    for truth in CASES:
        data = truth.draw(10**6)
        sketch = sketch_of(ORDERS[order](data))
        dist = sketch.fit()
        assert len(pickle.dumps(sketch)) < 5e6
        assert (dist.report.sample_size, dist.atoms, dist.resolution) == (10**6, {}, 0)
        ratios.append(truth.error(dist) / truth.error(ppdist.fit(data)))
    assert np.mean(ratios) < 1.2


@pytest.mark.parametrize(
    "transform",
    [
        np.array,
        lambda z: np.minimum(np.round(z, 1), 2),
        lambda z: z > 1,
        lambda z: (9 * z).astype(int) + 2**62,
        lambda z: np.datetime64("2024-06-01", "ns") + (1e12 * z).astype("m8[ns]"),
    ],
    ids=["plain", "rounded and capped", "booleans", "huge integers", "times"],
)
def test_few_distinct_values_give_exactly_the_fit_in_memory(z, transform):
    data = transform(z)
    first, second = sketch_of(np.array_split(data[:7000], 5)), sketch_of([data[7000:], []])
    assert first.merge(pickle.loads(pickle.dumps(second))) is first
    assert_same_fit(first.fit(degree=3), ppdist.fit(data, degree=3))
    assert_same_fit(second.fit(), ppdist.fit(data[7000:]))


def test_atoms_and_outliers_survive_a_long_stream(rng):
    data = np.where(rng.random(10**6) < 0.01, 0.37, rng.normal(size=10**6))
    data[0] = 1e12
    dist = sketch_of(np.array_split(data, 12)).fit()
    assert dist.atoms == {0.37: pytest.approx(np.mean(data == 0.37))}
    assert NORMAL.error(lambda x: dist.pdf(x) / 0.99) < 0.005
    assert_valid(dist)


def test_weights_share_one_scale_across_chunks(rng):
    data = np.sort(rng.normal(size=300_000))
    weights, sketch = 1e-200 * np.exp(data), ppdist.Sketch()
    for rows in np.array_split(np.arange(data.size), 6):
        sketch.update(data[rows], weights=weights[rows])
    dist, expected = sketch.fit(), ppdist.fit(data, weights=weights)
    assert dist.report.effective_size == pytest.approx(expected.report.effective_size)
    assert NORMAL.error(lambda x: dist.pdf(x + 1)) < 0.02


def test_integers_and_floats_together_are_continuous():
    sketch = sketch_of([[1, 2, 7], [2.5, 4.0]])
    assert_same_fit(sketch.fit(), ppdist.fit([1, 2, 7, 2.5, 4]))
    with pytest.raises(ValueError, match=r"2\.5"):
        sketch.fit(discrete=True)


@pytest.mark.parametrize(
    ("chunk", "error", "message"),
    [
        ([1.0, np.nan], ValueError, r"1 NaN.*index 1.*nan_policy"),
        ([np.inf], ValueError, "1 infinite"),
        (["a"], TypeError, r"text \('a' at index 0"),
        (np.ones((2, 2)), ValueError, r"shape \(2, 2\).*one column"),
        (np.array(["2020"], "M8[D]"), TypeError, r"datetime64\[D\] values cannot join float64"),
    ],
)
def test_a_refused_chunk_changes_nothing(z, chunk, error, message):
    sketch = sketch_of([z])
    with pytest.raises(error, match=message):
        sketch.update(chunk)
    assert_same_fit(sketch.fit(), ppdist.fit(z))


def test_misuse_is_refused(z):
    with pytest.raises(ValueError, match="empty"):
        pickle.loads(pickle.dumps(ppdist.Sketch())).fit()
    with pytest.raises(ValueError, match="outside bounds"):
        sketch_of([z]).fit(bounds=(0, 1))
    with pytest.raises(TypeError, match=r"belongs to Sketch\.update"):
        sketch_of([z]).fit(weights=z)
    with pytest.raises(TypeError, match="use update"):
        ppdist.Sketch().merge(z)


def test_a_memory_map_is_not_loaded_whole(rng, tmp_path):
    rng.standard_normal(10**7, np.float32).tofile(tmp_path / "values")
    mapped = np.memmap(tmp_path / "values", np.float32, "r")
    tracemalloc.start()
    try:
        dist = ppdist.fit(mapped, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < mapped.nbytes / 2
    assert NORMAL.error(dist) < 0.002


def test_chunks_that_share_bucket_ends_leave_no_notches_there(rng):
    def chunk():
        exact = count_by_sorting(read_sample(10 * rng.random(200)))
        return exact.grouped(np.searchsorted(exact.lows, range(10)))

    tally = reduce(partial(combined, whole=False), (chunk() for _ in range(300)))
    ranks = np.column_stack([tally.counts.cumsum() - tally.counts, tally.counts.cumsum()]).ravel()
    ends = np.column_stack([tally.lows, tally.highs]).ravel()
    before, after = (np.interp(np.arange(1, 10) + side, ends, ranks) for side in (-0.02, 0.02))
    assert np.mean(after - before) == pytest.approx(300 * 20 * 0.04, rel=0.05)


def test_a_float32_value_on_a_bound_is_within_it_as_in_memory(rng):
    values = np.append(rng.uniform(0, 0.3, 500), 0.3).astype(np.float32)
    dist = ppdist.Sketch().update(values).fit(bounds=(0, 0.3))
    assert dist.support() == (0, 0.3)
    assert dist.cdf(0.1) == pytest.approx(ppdist.fit(values, bounds=(0, 0.3)).cdf(0.1))


def test_a_merge_past_the_largest_sample_is_refused_and_changes_nothing():
    sketch = ppdist.Sketch().update([0.1, 0.5, 0.7, 1.3])
    for _ in range(94):
        sketch.merge(sketch)
    with pytest.raises(ValueError, match="more than once"):
        sketch.merge(sketch)
    assert sketch.fit().report.sample_size == 2**96


def test_a_sketch_of_vast_counts_still_fits(z):
    sketch = ppdist.Sketch().update(z[:1000])
    for _ in range(70):
        sketch.merge(sketch)
    assert sketch.fit().cdf(0) == pytest.approx(np.mean(z[:1000] <= 0), abs=0.011)
