"""Slices give the same fits in other processes and on Dask's schedulers."""

import os
import signal
import subprocess
import sys
import time

import dask
import dask.array as da
import numpy as np
import pint
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import ppdist
from ppdist._data.input.options import Options
from ppdist._sources.slices import fit_slices

OPTIONS = {"axis": 1, "nan_policy": "omit"}
CONSTANT = r"in 1 of 20 slices, first at index \(3, 1\), data is constant"


@pytest.fixture(scope="module")
def data():
    """20 slices along the second dimension, of which one is missing and one is constant."""
    values = np.random.default_rng(0).normal(size=(4, 30, 5))
    values[1, :, 2], values[3, :, 1] = np.nan, 2.0
    return values


@pytest.fixture(scope="module")
def weights():
    return np.linspace(1, 2, 30)[:, None]


@pytest.fixture(scope="module")
def expected(data, weights):
    with pytest.warns(UserWarning, match=CONSTANT):
        return ppdist.fit(data, weights=weights, **OPTIONS).__getstate__()


def in_two_processes(data, marker, elsewhere=None):
    """Fit each slice. The first waits until another process has one, which calls `elsewhere`."""
    own_process = os.getpid()

    def read_slice(options, data):
        if os.getpid() != own_process:
            marker.touch()
            if elsewhere:
                elsewhere()
        while not marker.exists():
            time.sleep(0.01)
        return lambda: ppdist.fit(data)._estimate

    return fit_slices(read_slice, {"data": data}, 1, Options(workers=2))


def test_workers_change_nothing(data, weights, expected):
    with pytest.warns(UserWarning, match=CONSTANT):
        assert ppdist.fit(data, weights=weights, workers=2, **OPTIONS).__getstate__() == expected


def test_another_process_sends_back_its_fits_and_warnings(z, tmp_path):
    rows = z[:400].reshape(8, 50)
    with pytest.warns(UserWarning, match="in [1-7] of 8 slices, .* constant"):
        fits = in_two_processes(rows, tmp_path / "marker", lambda: ppdist.fit([1.0]))
    assert fits.__getstate__() == ppdist.fit(rows, axis=1).__getstate__()


@pytest.mark.parametrize(
    ("fault", "error", "complaint"),
    [
        (lambda: ppdist.fit([]), ValueError, r"slice at index \d, data is empty"),
        (lambda: os._exit(1), RuntimeError, "terminated"),
    ],
)
def test_a_fault_in_another_process_is_raised(fault, error, complaint, z, tmp_path):
    with pytest.raises(error, match=complaint):
        in_two_processes(z[:400].reshape(8, 50), tmp_path / "marker", fault)


@pytest.mark.parametrize("chunks", [(2, 7, 3), ((1, 0, 3), -1, 1), -1])
def test_dask_gives_the_same_fits_warnings_and_errors(chunks, data, weights, expected):
    lazy = da.from_array(data, chunks)
    with dask.config.set(scheduler="threads"), pytest.warns(UserWarning, match=CONSTANT):
        assert ppdist.fit(lazy, weights=weights, **OPTIONS).__getstate__() == expected
    with pytest.warns(UserWarning, match=CONSTANT):
        fits = ppdist.fit(xr.DataArray(lazy), weights=da.from_array(weights, 4), **OPTIONS)
    assert fits.__getstate__() == expected
    with pytest.raises(ValueError, match=r"index \(1, 2\), data has 30 NaN"):
        ppdist.fit(lazy, axis=1)


def test_dask_keeps_units_and_masks_and_finds_unknown_sizes(data, capsys):
    rows = data[0].T
    lazy, means = da.from_array(rows, 2), ppdist.fit(rows, axis=1).mean()
    in_km = ppdist.fit(pint.Quantity(lazy, "km"), axis=1, progress=True)
    assert "unit=kilometer" in repr(in_km)
    assert "/5" in capsys.readouterr().err
    chosen = ppdist.fit(lazy[lazy[:, 0] > 0], axis=1)
    assert_array_equal(chosen.mean(), means[rows[:, 0] > 0])
    masked = ppdist.fit(da.ma.masked_invalid(da.from_array(data[1], 3)), axis=0)
    assert masked.missing.tolist() == [False, False, True, False, False]
    assert ppdist.fit(lazy, axis=(0, 1)).mean() == ppdist.fit(rows.ravel()).mean()


def test_a_local_cluster_fits_an_array_and_maps_an_xarray(data, weights, expected):
    def quantiles(block):
        fits = ppdist.fit(block, axis=-1, nan_policy="omit")
        return fits[..., None].ppf([0.1, 0.9])

    ensemble = xr.DataArray(data[:3], dims=["y", "member", "x"]).chunk(y=2, x=3)
    lazy_map = xr.apply_ufunc(
        quantiles,
        ensemble,
        input_core_dims=[["member"]],
        output_core_dims=[["quantile"]],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"quantile": 2}},
        output_dtypes=[float],
    )
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster, Client(cluster):
        found = lazy_map.compute()
        with pytest.warns(UserWarning, match=CONSTANT):
            fits = ppdist.fit(da.from_array(data, (2, 7, 3)), weights=weights, **OPTIONS)
    assert fits.__getstate__() == expected
    assert found.dims == ("y", "x", "quantile")
    assert found[2, 4].values.tolist() == ppdist.fit(data[2, :, 4]).ppf([0.1, 0.9]).tolist()
    assert np.isnan(found[1, 2]).all()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_a_script_with_no_main_guard_runs_once_and_stops_on_ctrl_c(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import signal, numpy as np, ppdist\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "rows = np.random.default_rng(0).normal(size=(8, 50))\n"
        "print(ppdist.fit(rows, axis=1, workers=2).shape, flush=True)\n"
        "ppdist.fit(np.broadcast_to(rows, (10**5, 8, 50)), axis=2, workers=2, progress=True)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, script], **pipes) as process:
        try:
            assert process.stdout.readline() == b"(8,)\n"
            process.stderr.read(1)  # the progress bar has appeared
            process.send_signal(signal.SIGINT)
            printed, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert printed == b""
    assert b"KeyboardInterrupt" in errors
