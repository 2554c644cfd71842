"""``axis=`` in `fit_quantiles` and `fit_histogram`."""

import boost_histogram as bh
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from astropy import units

import ppdist

LEVELS = [0.1, 0.3, 0.5, 0.9]
QUANTILES = np.array([[1, 3, 4, 9], [2, 2, 5, 7], [-6, 0, 1, 30]])
EDGES = [0, 2, 5, 9, np.inf]
COUNTS = np.array([[12, 40, 33, 5], [0, 7, 90, 0], [300, 20, 1, 1]])


def fit_quantiles(values, **options):
    return ppdist.fit_quantiles(LEVELS, values, **options)


def fit_histogram(counts, **options):
    return ppdist.fit_histogram(counts, EDGES, **options)


def states(fits):
    return [fit.to_dict() for fit in fits]


both = pytest.mark.parametrize(
    ("fit", "rows"), [(fit_quantiles, QUANTILES), (fit_histogram, COUNTS)]
)


@both
@pytest.mark.parametrize(
    "options",
    [{}, {"discrete": True}, {"resolution": 1}, {"sample_size": 80}, {"bounds": (-9, 99)}],
    ids=str,
)
def test_each_element_is_the_fit_of_its_slice(fit, rows, options):
    expected = states(fit(row, **options) for row in rows)
    assert states(fit(rows, axis=-1, **options)) == expected
    assert states(fit(rows.T[None], axis=1, **options)[0]) == expected


@both
@pytest.mark.parametrize("container", [np.ndarray.tolist, pd.DataFrame, da.from_array])
def test_each_slice_may_have_its_own_sample_size(fit, rows, container):
    sizes = [30, 300, 3000]
    expected = states(fit(row, sample_size=size) for row, size in zip(rows, sizes, strict=True))
    assert states(fit(container(rows), axis=1, sample_size=sizes)) == expected
    with pytest.raises(ValueError, match=r"sample_size has shape \(2,\)"):
        fit(rows, axis=1, sample_size=sizes[:2])


@both
def test_workers_and_progress(fit, rows, capsys):
    assert states(fit(rows, axis=1, workers=2, progress=True)) == states(map(fit, rows))
    assert "/3" in capsys.readouterr().err


def test_units_and_times_are_kept():
    for rows in QUANTILES * units.km, np.datetime64("2024", "ns") + QUANTILES * 10**12:
        assert states(fit_quantiles(rows, axis=1)) == states(map(fit_quantiles, rows))
    pair = COUNTS, EDGES * units.km
    assert "unit=km" in repr(ppdist.fit_histogram(pair, axis=1))


@pytest.mark.parametrize(
    ("fit", "rows", "blank"),
    [
        (fit_quantiles, QUANTILES, np.nan),
        (fit_histogram, COUNTS, 0),
        (fit_histogram, COUNTS, np.nan),
    ],
)
def test_a_blank_row_is_missing_only_if_omitted_or_masked(fit, rows, blank):
    rows, is_blank = rows.astype(float), np.array([False, True, False])
    masked = np.ma.masked_array(rows.copy(), np.broadcast_to(is_blank[:, None], rows.shape))
    assert fit(masked, axis=1).missing.tolist() == is_blank.tolist()
    rows[1] = blank
    assert np.isnan(fit(rows, axis=1, nan_policy="omit").crps(3.0)).tolist() == is_blank.tolist()
    with pytest.raises(ValueError, match="slice at index 1"):
        fit(rows, axis=1)
    with pytest.raises(ValueError, match="slice at index 0"):
        fit(rows[1:2, :3], axis=1, nan_policy="omit")
    rows[2, 0] = np.nan
    with pytest.raises(ValueError, match="slice at index 2"):
        fit(rows, axis=1, nan_policy="omit")


def test_faults_and_warnings_name_their_slices():
    with pytest.raises(ValueError, match="slice at index 1, the quantiles cross"):
        fit_quantiles([[1, 2, 3, 4], [1, 3, 2, 4]], axis=1)
    with pytest.warns(UserWarning, match="in 2 of 3 slices, first at index 1, values is constant"):
        fit_quantiles([[1, 2, 3, 4], [5] * 4, [6] * 4], axis=1)
    with pytest.raises(TypeError, match="one dimension of values"):
        fit_quantiles(np.ones((2, 2)), axis=(0, 1))
    with pytest.raises(TypeError, match=r"h.values\(\)"):
        ppdist.fit_histogram(bh.Histogram(*[bh.axis.Regular(3, 0, 1)] * 2), axis=0)


def test_a_masked_sample_size_is_refused():
    sizes = np.ma.array([100, 999_999], mask=[False, True])
    with pytest.raises(ValueError, match=r"index 1.*sample_size=.*nan"):
        ppdist.fit_histogram([[0.2, 0.5, 0.3]] * 2, [0, 1, 2, 3], axis=1, sample_size=sizes)
