import os

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_worker

import ppdist
from cases import KINDS
from checks import assert_same_fit


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_arrays_and_series_give_the_fit_in_memory(z, scheduler):
    frame = dd.from_pandas(pd.DataFrame({"x": z, "w": np.exp(z)}), npartitions=20)
    with dask.config.set(scheduler=scheduler):
        for data in (da.from_array(z, 500), da.from_array(z[:, None], 999), frame.x, frame[["x"]]):
            assert_same_fit(ppdist.fit(data), ppdist.fit(z))
        assert_same_fit(ppdist.fit(frame.x[frame.index > 8000]), ppdist.fit(z[8001:]))
        expected = ppdist.fit(z, weights=np.exp(z)).cdf(z)
        for data, weights in ((frame.x, frame.w), (da.from_array(z, 700), np.exp(z))):
            assert ppdist.fit(data, weights=weights).cdf(z) == pytest.approx(expected, abs=2e-3)


@pytest.fixture
def table(z, rng):
    """Weights of exp(z) tilt the standard normal to a mean of one."""
    columns = {
        "z": z,
        "w": np.exp(z),
        "c": np.rint(20 * np.exp(z)),
        "key": rng.integers(0, 50, z.size),
    }
    return pd.DataFrame(columns)


REORDERINGS = {
    "sort_values": lambda frame: frame.sort_values("key"),
    "set_index": lambda frame: frame.set_index("key"),
    "shuffle": lambda frame: frame.shuffle("key"),
    "merge": lambda frame: frame.merge(dd.from_dict({"key": range(50)}, 3), broadcast=False),
}


@pytest.mark.parametrize("reordering", REORDERINGS)
@pytest.mark.parametrize(("option", "column"), [("weights", "w"), ("counts", "c")])
def test_weights_stay_with_their_rows(table, reordering, option, column):
    frame = REORDERINGS[reordering](dd.from_pandas(table, npartitions=8))
    dist = ppdist.fit(frame.z, **{option: frame[column]})
    assert dist.mean() == pytest.approx(np.average(table.z, weights=table[column]), abs=0.02)


def test_weights_may_be_derived_from_parquet_files(table, tmp_path):
    dd.from_pandas(table, npartitions=8).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path)
    dist = ppdist.fit(frame.z, weights=frame.w * (frame.key >= 0) * (frame.c >= 0))
    assert dist.mean() == pytest.approx(np.average(table.z, weights=table.w), abs=0.02)


def test_arrays_that_are_shuffled_apart_give_a_warning(table):
    frame = dd.from_pandas(table, npartitions=8).shuffle("key")
    with pytest.warns(UserWarning, match="shuffled separately") as caught:
        ppdist.fit(frame.z.values, weights=frame.w.values)
    assert caught[0].filename == __file__
    both = frame[["z", "w"]].values
    assert ppdist.fit(both[:, 0], weights=both[:, 1]).mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "pair",
    [
        lambda frame: (frame.z, frame.w.persist()),
        lambda frame: (frame.z.persist(), frame.w),
        lambda frame: (frame.z.values, frame.w.values.persist()),
        lambda frame: (frame.z.compute(), frame.w),
        lambda frame: (frame.z.to_dask_array(lengths=True), frame.w.compute().to_numpy()),
    ],
)
def test_a_column_that_was_shuffled_on_its_own_gives_a_warning(table, pair):
    data, weights = pair(
        dd.from_pandas(table, npartitions=4)
        .shuffle("key", ignore_index=True)
        .reset_index(drop=True)
    )
    with pytest.warns(UserWarning, match="shuffled separately") as caught:
        ppdist.fit(data, weights=weights)
    assert caught[0].filename == __file__


def test_columns_whose_rows_are_in_different_orders_are_refused(table):
    frame = dd.from_pandas(table, npartitions=4)
    reversed_weights = frame.w.map_partitions(lambda part: part[::-1]).persist()
    with pytest.raises(ValueError, match="same rows in different orders"):
        ppdist.fit(frame.z.persist(), weights=reversed_weights)
    whole = frame.shuffle("key").persist()
    mean = np.average(table.z, weights=table.w)
    assert ppdist.fit(whole.z, weights=whole.w).mean() == pytest.approx(mean, abs=0.02)


def test_a_series_goes_wherever_an_array_does(table, z):
    frame = dd.from_pandas(table, npartitions=8)
    relabelled = dd.from_pandas(table.w.set_axis(table.index + 500), npartitions=8)
    expected = ppdist.fit(z, weights=table.w).cdf(z)
    for dist in (
        ppdist.fit(z, weights=frame.w),
        ppdist.fit(da.from_array(z, 700), weights=frame.w),
        ppdist.fit(frame.z, weights=relabelled),
        ppdist.Sketch().update(frame.z, weights=frame.w).fit(),
    ):
        assert dist.cdf(z) == pytest.approx(expected, abs=2e-3)
    with pytest.raises(ValueError, match="8 and 1 partitions"):
        ppdist.fit(frame.z, weights=frame.w.repartition(npartitions=1))


def test_large_data_fit_about_as_well_as_in_memory():
    ratios = []
    for truth in KINDS.values():
        data = truth.draw(10**6)
        ratios.append(
            truth.error(ppdist.fit(da.from_array(data, 90_000))) / truth.error(ppdist.fit(data))
        )
    assert np.mean(ratios) < 1.2


def test_bad_collections_are_refused(z):
    gappy = da.from_array(np.r_[z, np.nan], 3000)
    with pytest.raises(ValueError, match="nan_policy"):
        ppdist.fit(gappy)
    assert_same_fit(ppdist.fit(gappy, nan_policy="omit"), ppdist.fit(z))
    with pytest.raises(ValueError, match="one column"):
        ppdist.fit(da.ones((10, 2), chunks=(5, 1)))


# A cluster's own clean-up leaves sockets for the garbage collector.
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_survives_the_loss_of_a_worker(tmp_path):
    marker = tmp_path / "lost"

    def draw(seed):
        return np.random.default_rng(seed).normal(size=100_000)

    def draw_or_die(seed):
        if seed == 11 and not marker.exists():
            marker.write_text(get_worker().address)
            os._exit(1)
        return draw(seed)

    def collection(source):
        parts = [da.from_delayed(dask.delayed(source)(i), (100_000,), float) for i in range(20)]
        return da.concatenate(parts)

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, local_directory=tmp_path, **settings) as cluster,
        Client(cluster),
    ):
        dist = ppdist.fit(collection(draw_or_die))
    assert "127.0.0.1" in marker.read_text()
    with dask.config.set(scheduler="synchronous"):
        assert_same_fit(dist, ppdist.fit(collection(draw)))


# Each has to compute before it knows its partitions.
LATE_PARTITIONS = {
    "by size": lambda frame: frame.repartition(partition_size="60kB"),
    "shuffled, then by size": lambda frame: frame.shuffle("key").repartition(partition_size="70kB"),
    "set_index": REORDERINGS["set_index"],
    "sort_values": REORDERINGS["sort_values"],
}


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.timeout(120)
def test_a_cluster_does_not_hang_on_partitions_that_are_not_yet_known(table, tmp_path):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=1, processes=False, local_directory=tmp_path, **settings) as cluster,
        Client(cluster),
    ):
        for shift, step in enumerate(LATE_PARTITIONS.values()):  # new data, as Dask remembers
            frame = step(dd.from_pandas(table.assign(z=table.z + shift), npartitions=5))
            mean = np.average(table.z, weights=table.w) + shift
            assert ppdist.fit(frame.z, weights=frame.w).mean() == pytest.approx(mean, abs=0.02)
        frame = dd.from_pandas(table, npartitions=4).repartition(partition_size="50kB")
        assert ppdist.fit(table.z, weights=frame.w).mean() == pytest.approx(1, abs=0.05)
