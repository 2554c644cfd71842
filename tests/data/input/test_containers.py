import datetime
import subprocess
import sys
from decimal import Decimal

import ml_dtypes
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.utils.masked import Masked

import ppdist
from checks import assert_same_fit

# Attributes by which some container is recognised.
TELLING_NAMES = "columns", "unit", "to", "unmasked", "isel", "magnitude"
CONTAINERS = {
    "list": np.ndarray.tolist,
    "tuple": tuple,
    "generator": lambda x: (value for value in x),
    "series": lambda x: pd.Series(x, index=np.arange(x.size)[::-1]),
    "nullable": lambda x: pd.Series(x).convert_dtypes(),
    "arrow": lambda x: pd.Series(x).convert_dtypes(dtype_backend="pyarrow"),
    "frame": lambda x: pd.DataFrame({"x": x}),
    "column": lambda x: x[:, None],
    "polars": pl.Series,
    "polars frame": lambda x: pl.DataFrame({"x": x}),
    "arrow table": lambda x: pa.table({"x": x}),
    "arrow array": pa.array,
    "xarray": lambda x: xr.DataArray(x, dims="columns", attrs={"unmasked": 1, "to_delayed": 1}),
    "lazy xarray": lambda x: xr.DataArray(x, attrs={"to_delayed": 1}).chunk(100),
    "labelled series": lambda x: pd.Series(x, index=[*TELLING_NAMES, *range(x.size - 6)]),
    "objects": lambda x: x.astype(object),
    "strided": lambda x: np.repeat(x, 2)[::2],
    "big-endian": lambda x: x.astype(x.dtype.newbyteorder()),
    "masked": lambda x: np.ma.array(np.append(x, 99), mask=np.arange(x.size + 1) == x.size),
    "astropy": lambda x: Masked(np.append(x, -999), mask=np.arange(x.size + 1) == x.size),
}


@pytest.mark.parametrize("size", [300, 70_000])
@pytest.mark.parametrize("dtype", [float, int])
@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_gives_the_fit_of_the_plain_array(rng, container, dtype, size):
    data = rng.normal(scale=30, size=size).astype(dtype)
    assert_same_fit(ppdist.fit(CONTAINERS[container](data)), ppdist.fit(data))


@pytest.mark.parametrize("dtype", [float, int])
@pytest.mark.parametrize("container", CONTAINERS)
def test_the_methods_take_any_container_that_fit_takes(rng, container, dtype):
    data = rng.normal(scale=30, size=300).astype(dtype)
    dist, make = ppdist.fit(data), CONTAINERS[container]
    levels = rng.random(300)
    for method, points in (
        (dist.cdf, data),
        (dist.hazard, data),
        (lambda x: dist.sf(x, loc=0.5), data),
        (lambda x: dist.cdf_band(x)[0], data),
        (lambda x: dist.mass_interval(-99, x)[1], data),
        (dist.ppf, levels),
        (lambda q: dist.interval(q)[0], levels),
    ):
        # A masked container has one more entry, which is masked.
        answers = np.ravel(method(make(points)))
        np.testing.assert_array_equal(answers[:300], method(points))
        assert np.isnan(answers[300:]).all()


@pytest.mark.parametrize("container", CONTAINERS)
def test_counts_and_weights_may_be_in_any_container(rng, container):
    data, numbers = rng.normal(size=300), rng.integers(1, 5, 300)
    make = CONTAINERS[container]
    for name in ("counts", "weights"):
        expected = ppdist.fit(data, **{name: numbers})
        assert_same_fit(ppdist.fit(make(data), **{name: make(numbers)}), expected)


@pytest.mark.parametrize(
    "make", [xr.DataArray, pd.DataFrame, pl.DataFrame, pa.array, iter, ml_dtypes.bfloat16]
)
def test_bounds_and_atoms_may_be_in_any_container(rng, make):
    data = np.minimum(rng.uniform(1, 3, 300), 2.5)
    dist = ppdist.fit(data, bounds=make(np.array([1.0, 4.0])), atoms=make(np.array([2.5])))
    assert_same_fit(dist, ppdist.fit(data, bounds=(1, 4), atoms=[2.5]))


NARROW_FLOATS = [np.float16, ml_dtypes.bfloat16, ml_dtypes.float8_e4m3fn, ml_dtypes.float8_e5m2]


@pytest.mark.parametrize("dtype", NARROW_FLOATS)
def test_a_narrow_float_may_stand_wherever_a_float_may(rng, dtype):
    data, weights = rng.uniform(0.1, 0.7, (2, 500)).astype(dtype)
    plain = ppdist.fit(data.astype(float), weights=weights.astype(float))
    assert_same_fit(ppdist.fit(data, weights=weights), plain)
    assert_same_fit(ppdist.fit([*data, None], weights=[*weights, 1], nan_policy="omit"), plain)
    np.testing.assert_array_equal(plain.cdf(data), plain.cdf(data.astype(float)))
    # Each type rounds one of these bounds outwards.
    for low, high in ((0.1, 0.7), (0.3, 0.6)):
        stored = np.linspace(low, high, 300).astype(dtype)
        first, last = ppdist.fit(stored, bounds=(low, high)).support()
        assert low <= first < last <= high


def test_narrow_integers_are_discrete(rng):
    data = rng.integers(-8, 8, 300)
    assert_same_fit(ppdist.fit(data.astype(ml_dtypes.int4)), ppdist.fit(data))


@pytest.mark.parametrize("dtype", [*NARROW_FLOATS, np.float32, np.longdouble])
def test_any_float_type_gives_the_fit_of_its_values(z, dtype):
    assert_same_fit(ppdist.fit(z.astype(dtype)), ppdist.fit(z.astype(dtype).astype(float)))


def test_ranges_and_decimals_are_numbers():
    assert_same_fit(ppdist.fit(range(50)), ppdist.fit(np.arange(50)))
    assert_same_fit(ppdist.fit([Decimal("1.5"), Decimal(2), 7]), ppdist.fit([1.5, 2, 7]))


DAYS = np.array(["2020-01-01", "2020-01-05", "2020-03-02"], "M8[D]")


@pytest.mark.parametrize(
    ("gappy", "clean"),
    [
        ([1.5, np.nan, 2.0, 7.0], [1.5, 2.0, 7.0]),
        ([1, None, 2, 7], [1, 2, 7]),
        ([1.5, pd.NA, 2.0, 7.0], [1.5, 2.0, 7.0]),
        (pd.Series([1, None, 2, 7], dtype="Int64"), [1, 2, 7]),
        (pd.Series([True, None, False, True], dtype="boolean"), [True, False, True]),
        (pd.Series([True, None, False, True], dtype="bool[pyarrow]"), [True, False, True]),
        (pd.array([True, None, False, True]), [True, False, True]),
        (pd.DataFrame({"x": pd.array([True, None, False, True])}), [True, False, True]),
        (pl.Series([True, None, False, True]), [True, False, True]),
        (pa.chunked_array([[True, None], [False, True]]), [True, False, True]),
        (pl.Series([*DAYS[:1].tolist(), None, *DAYS[1:].tolist()]), DAYS),
        (pl.Series([1, None, 2, 7]), [1, 2, 7]),
        (pl.Series([1.5, None, 2.0, 7.0]), [1.5, 2.0, 7.0]),
        (np.insert(DAYS, 1, "NaT"), DAYS),
        ([*DAYS[:1].tolist(), pd.NaT, *DAYS[1:].tolist()], DAYS),
    ],
)
def test_missing_values_are_an_error_or_are_dropped_with_their_weights(gappy, clean):
    with pytest.raises(ValueError, match=r"index 1.*nan_policy"):
        ppdist.fit(gappy)
    assert_same_fit(ppdist.fit(gappy, nan_policy="omit"), ppdist.fit(clean))
    weighted = ppdist.fit(gappy, weights=[1, np.nan, 2, 3], nan_policy="omit")
    assert_same_fit(weighted, ppdist.fit(clean, weights=[1, 2, 3]))
    for method in (weighted.cdf, lambda x: weighted.cdf_band(x)[1]):
        np.testing.assert_array_equal(method(gappy).ravel(), np.insert(method(clean), 1, np.nan))


def test_a_gap_does_not_round_the_large_integers_beside_it():
    data = 2**62 + np.array([1, 2, 2, 5])
    dist, asked = ppdist.fit(data), [2**62 + 1, None, 2**62 + 2]
    expected = [dist.pmf(asked[0]), np.nan, dist.pmf(asked[2])]
    masked = np.ma.array(data[:3], mask=[False, True, False])
    for gappy in (
        asked,
        pd.Series(asked, dtype="Int64"),
        pl.Series(asked),
        pa.array(asked),
        masked,
    ):
        np.testing.assert_array_equal(dist.pmf(gappy), expected)


def test_a_table_of_points_keeps_its_shape_and_its_gaps(z):
    dist = ppdist.fit(z)
    frame = pd.DataFrame({"dtype": [True, None], "b": [None, 2]}).convert_dtypes()
    masked = np.ma.array([[1, 9], [9, 2]], mask=[[False, True], [True, False]])
    for table in (frame, masked):
        np.testing.assert_array_equal(dist.cdf(table), dist.cdf([[1, np.nan], [np.nan, 2]]))


def test_missing_values_are_dropped_from_large_data(rng):
    data = rng.normal(size=300_000)
    data[50_000:200_000] = np.nan
    assert_same_fit(ppdist.fit(data, nan_policy="omit"), ppdist.fit(data[~np.isnan(data)]))


def test_masked_values_are_always_left_out():
    data = np.ma.masked_invalid([1.5, np.nan, 2.0, np.inf, 7.0])
    weighted = ppdist.fit(data, weights=[1, 9, 2, 9, 3])
    assert_same_fit(weighted, ppdist.fit([1.5, 2.0, 7.0], weights=[1, 2, 3]))


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
def test_times_go_in_and_come_out(z, unit):
    start, day = np.datetime64("2024-06-01", unit), np.timedelta64(1, "D")
    ticks = day / np.timedelta64(1, unit)
    dist = ppdist.fit(start + np.rint(100 * ticks * z).astype(f"m8[{unit}]"))
    assert dist.pdf(start) * 100 * ticks == pytest.approx(0.399, abs=0.02)
    for same in (start + 100 * day, datetime.datetime(2024, 9, 9), pd.Timestamp("2024-09-09")):
        assert dist.cdf(same) == pytest.approx(0.841, abs=0.01)
    assert dist.cdf("2024-09-09T06") > dist.cdf("2024-09-09")
    assert np.isnan(dist.cdf(np.datetime64("NaT", unit)))
    assert dist.cdf(np.array(["1000", "9000"], "M8[Y]")) == pytest.approx([0, 1])
    assert np.isnat(dist.ppf(np.nan))
    for centre in (dist.median(), dist.mean(), dist.modes()[0]):
        assert abs(centre - start) < 20 * day
    assert abs(dist.std() - 100 * day) < 3 * day
    assert dist.rvs(5).dtype == dist.breakpoints.dtype == start.dtype
    with pytest.raises(TypeError, match="takes datetime64"):
        dist.cdf(0.5)


def test_durations_take_bounds_and_have_atoms(rng):
    hour = np.timedelta64(3600, "s")
    waits = np.minimum(rng.exponential(1500, 5000).astype("m8[s]"), hour)
    dist = ppdist.fit(waits, bounds=(None, hour))
    assert dist.atoms == {hour: pytest.approx(np.mean(waits == hour))}
    assert dist.support() == (0 * hour, hour)


@pytest.mark.parametrize(
    "minute",
    [datetime.timedelta(minutes=1), pd.Timedelta(minutes=1), np.timedelta64(1, "m")],
    ids=["python", "pandas", "numpy"],
)
@pytest.mark.parametrize(("dtype", "ticks"), [("m8[s]", 60), ("M8[ms]", 60_000)])
def test_a_resolution_may_be_a_duration(z, minute, dtype, ticks):
    times = np.rint(10 * ticks * z[:1000]).astype(np.int64).astype(dtype)
    dist = ppdist.fit(times, resolution=minute)
    assert dist.resolution == ticks
    assert_same_fit(dist, ppdist.fit(times, resolution=ticks))


@pytest.mark.parametrize(
    ("data", "step", "message"),
    [
        ([0.5, 1.25, 3.0], datetime.timedelta(days=1), "is a time, but data are numbers"),
        (DAYS, datetime.timedelta(days=-1), "positive, finite step"),
        (DAYS, np.timedelta64("NaT", "s"), "positive, finite step"),
    ],
)
def test_a_duration_that_is_no_resolution_is_refused(data, step, message):
    with pytest.raises(ValueError, match=f"resolution=.*{message}"):
        ppdist.fit(data, resolution=step)


def test_zoned_times_are_fitted_in_utc(z):
    times = pd.Series(np.datetime64("2024-06-01", "us") + (1e11 * z).astype("m8[us]"))
    zoned = times.dt.tz_localize("UTC").dt.tz_convert(
        datetime.timezone(datetime.timedelta(hours=9))
    )
    assert_same_fit(ppdist.fit(zoned), ppdist.fit(times))


@pytest.fixture
def june(z):
    """A fit of times around the first of June 2024, in microseconds."""
    return ppdist.fit(np.datetime64("2024-06-01", "us") + (1e11 * z).astype("m8[us]"))


LAST_DAY = datetime.datetime(9999, 12, 31)
NANOSECOND = np.datetime64(1, "ns")


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pd.Series([LAST_DAY, None], dtype="datetime64[us, UTC]"), [1, np.nan]),
        ([LAST_DAY, pd.NaT, None, np.nan, np.datetime64("NaT", "ns")], [1] + [np.nan] * 4),
        ([[LAST_DAY], [pd.Timestamp(NANOSECOND)]], [[1], [0]]),
        ([np.datetime64(LAST_DAY), NANOSECOND], [1, 0]),
        (["9999-12-31", "1970-01-01T00:00:00.000000001", "NaT"], [1, 0, np.nan]),
        (datetime.datetime.max.replace(tzinfo=datetime.timezone.min), 1),
        ([], []),
    ],
)
def test_one_times_unit_does_not_overflow_another(june, times, expected):
    np.testing.assert_allclose(june.cdf(times), expected, atol=1e-12)


def test_durations_may_be_missing_or_very_long(z):
    dist = ppdist.fit((1e6 * z).astype("m8[us]"))
    durations = [pd.Timedelta(days=-1), pd.NaT, datetime.timedelta.max]
    np.testing.assert_allclose(dist.cdf(durations), [0, np.nan, 1], atol=1e-12)
    assert dist.cdf([]).shape == (0,)
    with pytest.raises(TypeError, match="takes timedelta64"):
        dist.cdf("5")


@pytest.mark.parametrize("far", [LAST_DAY, np.datetime64(LAST_DAY)], ids=type)
def test_data_that_no_one_unit_holds_are_refused(far):
    with pytest.raises(ValueError, match=r"mixes datetime64\[ns\] with 9999"):
        ppdist.fit([far, NANOSECOND])


@pytest.mark.parametrize("text", ["20240601", "20240601T0000", "20240601T09+09", "2024-06"])
def test_a_date_is_read_with_or_without_hyphens(june, text):
    assert june.cdf(text) == june.cdf(np.datetime64("2024-06-01")) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("text", ["202406", "01-06-24", "1717200000", "June"])
def test_text_that_is_no_date_is_refused(june, text):
    with pytest.raises(ValueError, match=f"'{text}' is not an ISO 8601 time"):
        june.cdf(text)


def test_a_fit_imports_nothing_optional():
    script = "import sys, ppdist; ppdist.fit([1.5, 2, 7]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    optional = {
        "pandas",
        "polars",
        "cvxpy",
        "matplotlib",
        "dask",
        "sklearn",
        "tqdm",
        "astropy",
        "pint",
        "xarray",
    }
    assert "ppdist" in loaded.split()
    assert not optional & set(loaded.split())
