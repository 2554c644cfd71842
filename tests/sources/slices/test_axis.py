"""With ``axis=``, each element is exactly the fit of its slice."""

import warnings

import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy import units
from scipy.stats import CensoredData

import ppdist


def states(fits):
    """All that each fit holds, in C order."""
    if isinstance(fits, ppdist.PiecewiseArray):
        fits = [None if fits.missing[i] else fits[i] for i in np.ndindex(fits.shape)]
    return [fit and fit.to_dict() for fit in fits]


@pytest.fixture
def rows(rng):
    return rng.gamma(3, size=(3, 40))


@pytest.mark.parametrize(
    ("axis", "shape", "slice_at"),
    [
        (2, (2, 3), lambda data, i: data[i]),
        (-3, (3, 9), lambda data, i: data[:, *i]),
        (np.int64(1), (2, 9), lambda data, i: data[i[0], :, i[1]]),
        ((0, 2), (3,), lambda data, i: data[:, *i].ravel()),
        ((-1, 1), (2,), lambda data, i: data[i].T.ravel()),
        ((0, 1, 2), (), lambda data, i: data.ravel()),
    ],
)
def test_any_axes(axis, shape, slice_at, rng):
    data = rng.normal(size=(2, 3, 9))
    fits = ppdist.fit(data, axis=axis)
    assert fits.shape == shape
    assert states(fits) == states(ppdist.fit(slice_at(data, i)) for i in np.ndindex(shape))


@pytest.mark.parametrize(
    "options",
    [
        {"pieces": 3, "degree": 2, "solver": "ellipsoid"},
        {"family": ppdist.families.GaussianMixture(1)},
        {"bounds": (0, 2), "periodic": True},
        {"resolution": 0.01, "atoms": None, "bounds": (0, None)},
        {"entry": 0.01},
        {"dependent": True},
    ],
    ids=str,
)
def test_options_reach_every_slice(options, rows):
    expected = states(ppdist.fit(row, **options) for row in rows)
    assert states(ppdist.fit(rows, axis=1, **options)) == expected


@pytest.mark.parametrize("name", ["counts", "weights", "entry"])
@pytest.mark.parametrize("shape", [(3, 40), (40,), (3, 1), (1, 40)])
def test_counts_weights_and_entries_broadcast(name, shape, rows, rng):
    given, rows = rng.integers(1, 5, shape), rows + 5
    pairs = zip(rows, np.broadcast_to(given, rows.shape), strict=True)
    expected = states(ppdist.fit(row, **{name: each}) for row, each in pairs)
    assert states(ppdist.fit(rows, axis=1, **{name: given})) == expected


def test_the_last_axis_of_dependent_draws_is_the_draws(rng):
    draws = rng.normal(size=(200, 2, 3)).cumsum(axis=0)  # (draw, parameter, chain)
    expected = states(ppdist.fit(draws[:, i].T, dependent=True) for i in range(2))
    assert states(ppdist.fit(draws, axis=(2, 0), dependent=True)) == expected


CONTAINERS = {
    "lists": lambda rows: rows.tolist(),
    "lists of integers": lambda rows: (rows * 9).astype(int).tolist(),
    "integers beside floats": lambda rows: [rows[0], (rows[1] * 9).astype(int)],
    "lists with None": lambda rows: [[None, *row] for row in rows.tolist()],
    "float32": lambda rows: rows.astype(np.float32),
    "booleans": lambda rows: rows > 3,
    "masked": lambda rows: np.ma.masked_greater(rows, 5),
    "list of masked": lambda rows: list(np.ma.masked_greater(rows, 5)),
    "times": lambda rows: np.datetime64("2024-01-01") + (rows * 1e12).astype("m8[ns]"),
    "lists of times": lambda rows: [list(row) for row in (rows * 1e12).astype("M8[ns]")],
    "astropy": lambda rows: rows * units.km,
    "list of astropy": lambda rows: list(rows * units.km),
    "pint": lambda rows: pint.Quantity(rows, "km"),
    "xarray": lambda rows: xr.DataArray(rows),
    "list of series": lambda rows: [pd.Series(row) for row in rows],
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_slice_keeps_what_its_container_knows(name, rows):
    data = CONTAINERS[name](rows)
    expected = states(ppdist.fit(row, nan_policy="omit") for row in data)
    assert states(ppdist.fit(data, axis=-1, nan_policy="omit")) == expected


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_tables_columns_keep_their_types(table, rows):
    columns = {"shape": rows[0], "count": (rows[1] * 3).astype(int)}
    fits = ppdist.fit(table(columns), axis=0)
    assert states(fits) == states(map(ppdist.fit, columns.values()))
    assert repr(fits) == "<PiecewiseArray: shape=(2,), continuous and discrete>"
    wide = table({str(i): column for i, column in enumerate(rows.T)})
    assert states(ppdist.fit(wide, axis=1)) == states(map(ppdist.fit, rows))


def test_the_weights_of_an_xarray_go_by_name(rng):
    data = xr.DataArray(rng.normal(size=(9, 9)), dims=["member", "place"])
    weights = xr.DataArray(rng.random(9), dims="member")
    expected = states(ppdist.fit(column, weights=weights) for column in data.T)
    assert states(ppdist.fit(data, axis=0, weights=weights)) == expected


def test_a_series_of_weights_goes_down_a_tables_columns(rng):
    table, weights = pd.DataFrame(rng.normal(size=(9, 9))), pd.Series(rng.random(9))
    expected = states(ppdist.fit(table[name], weights=weights) for name in table)
    assert states(ppdist.fit(table, axis=0, weights=weights)) == expected


def test_a_slice_with_no_values_is_missing(rows):
    rows[1], rows[2, :5] = np.nan, np.nan
    expected = states([ppdist.fit(rows[0]), None, ppdist.fit(rows[2, 5:])])
    assert states(ppdist.fit(rows, axis=1, nan_policy="omit")) == expected
    assert states(ppdist.fit(np.ma.masked_invalid(rows), axis=1)) == expected
    weighted = ppdist.fit(rows, axis=1, weights=[[0], [1], [1]], nan_policy="omit")
    assert weighted.missing.tolist() == [True, True, False]
    chains = ppdist.fit(rows.reshape(3, 2, 20), axis=(1, 2), dependent=True, nan_policy="omit")
    assert chains.missing.tolist() == [False, True, False]


def test_arrays_with_nothing_in_them():
    assert ppdist.fit(np.empty((0, 5)), axis=1).ppf([[0.5]]).shape == (1, 0)
    assert ppdist.fit(np.empty((2, 0)), axis=1, nan_policy="omit").missing.all()
    times = ppdist.fit(np.full((2, 3), "NaT", "M8[s]"), axis=1, nan_policy="omit")
    assert np.isnat(times.median()).all()
    assert np.isnan(times.cdf("2024-01-01")).all()


@pytest.mark.parametrize(
    ("value", "options", "complaint"),
    [
        (np.nan, {}, "NaN"),
        (np.inf, {"nan_policy": "omit"}, "infinite"),
        (-1.0, {"bounds": (0, None)}, "outside bounds"),
    ],
)
def test_a_bad_slice_is_named(value, options, complaint, rng):
    data = rng.random((2, 20, 3))
    data[1, :, 2] = value
    with pytest.raises(ValueError, match=rf"slice at index \(1, 2\), .*{complaint}"):
        ppdist.fit(data, axis=1, **options)


@pytest.mark.parametrize(
    ("data", "options", "error", "complaint"),
    [
        (np.ones((2, 3)), {}, ValueError, "pass axis="),
        (np.ones((2, 3)), {"axis": 2}, np.exceptions.AxisError, "shape"),
        (np.ones((2, 3)), {"axis": (1, -1)}, ValueError, "twice"),
        (np.ones((2, 3)), {"axis": ()}, TypeError, "must be an integer"),
        (np.ones((2, 3)), {"axis": True}, TypeError, "must be an integer"),
        (np.ones((2, 3)), {"axis": "time"}, TypeError, "get_axis_num"),
        (np.ones((2, 3)), {"axis": 0, "weights": [1, 2]}, ValueError, "does not broadcast"),
        (np.ones((0, 3)), {"axis": 1, "nan_policy": "drop"}, ValueError, "^nan_policy"),
        (np.ones((2, 0)), {"axis": 1}, ValueError, "index 0, data is empty"),
        ([[1, 2], [3]], {"axis": 1}, ValueError, "unequal length"),
        ([[1, 2], 3], {"axis": 1}, ValueError, "unequal length"),
        ([[1, 2], [3, "4"]], {"axis": 1}, TypeError, "index 1, data has text"),
        (CensoredData([1, 2]), {"axis": 0}, TypeError, "PiecewiseArray"),
    ],
)
def test_bad_arguments_are_refused(data, options, error, complaint):
    with pytest.raises(error, match=complaint):
        ppdist.fit(data, **options)


def test_warnings_are_gathered_into_one_of_each_kind(rng):
    data = rng.normal(size=(5, 60))
    data[1], data[3] = 7, 8
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ppdist.fit(data, axis=1, solver=ppdist.solvers.CuttingPlane(max_iterations=1), pieces=2)
    by_category = {warning.category.__name__: warning for warning in caught}
    assert len(caught) == len(by_category) == 2
    constant = by_category["UserWarning"]
    assert str(constant.message).startswith("in 2 of 5 slices, first at index 1, data is constant")
    assert constant.filename == __file__


def test_progress_counts_the_fits(rows, capsys):
    ppdist.fit(rows, axis=1, progress=True)
    shown = capsys.readouterr().err
    assert "1/3" in shown
    assert "projections" not in shown
