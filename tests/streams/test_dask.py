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
