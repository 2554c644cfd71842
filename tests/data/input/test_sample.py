"""Reading a column, its counts and its weights, without fitting them."""

import numpy as np
import polars as pl
import pytest

from ppdist._data.input import read_column, read_multiplicities, read_sample
from ppdist._data.input.rows import BLOCK


def test_an_array_is_measured_and_not_copied(z):
    sample = read_sample(z)
    assert np.shares_memory(sample.values, z)
    assert (sample.size, sample.low, sample.high) == (z.size, z.min(), z.max())


def test_blocks_hold_every_value_but_the_missing_ones(rng):
    data = rng.normal(size=2 * BLOCK + 7)
    data[BLOCK - 3 : 2 * BLOCK + 1] = np.nan  # all of the second block, and some of its neighbours
    present = data[~np.isnan(data)]
    sample = read_sample(data, nan_policy="omit")
    assert (sample.size, sample.low, sample.high) == (present.size, present.min(), present.max())
    np.testing.assert_array_equal(sample.offsets(), present)


def test_a_culprit_is_found_past_the_first_block():
    data = np.zeros(2 * BLOCK)
    assert read_sample(data).first_fraction() is None
    data[BLOCK + 5] = -2.5
    assert read_sample(data).first_fraction() == -2.5
    data[[BLOCK + 9, -1]] = np.nan
    with pytest.raises(ValueError, match=rf"2 NaN.*index {BLOCK + 9}\)"):
        read_sample(data)


def test_rows_that_are_missing_or_count_for_nothing_are_dropped_whole():
    sample = read_sample(
        [-9.0, 1.0, None, np.nan, 2.0, 9.0],
        counts=[0, 2, 3, 4, 5, 6],
        weights=[1, 0.5, 1, 1, 0.25, 0],
        nan_policy="omit",
    )
    assert (sample.size, sample.low, sample.high) == (2, 1, 2)
    assert (sample.total, sample.heaviest) == (7, 0.5)
    assert [column.tolist() for column in sample.all_rows()] == [[1, 2], [2, 5], [0.5, 0.25]]


@pytest.mark.parametrize("dtype", ["f8", ">f4", "i2"])
def test_a_census_counts_the_rows_that_are_kept_by_their_leading_bits(rng, dtype):
    data = (50 * rng.normal(size=BLOCK + 99)).astype(dtype)
    counts, weights = rng.integers(0, 4, data.size), rng.random(data.size).round(1)
    sample = read_sample(data, counts, weights)
    kept = (counts > 0) & (weights > 0)
    classes = (data[kept].astype(float).view(np.uint64) >> np.uint64(48)).astype(int)
    heaviest = np.zeros(2**16)
    np.maximum.at(heaviest, classes, weights[kept])
    np.testing.assert_array_equal(sample.census.counts, np.bincount(classes, counts[kept], 2**16))
    np.testing.assert_array_equal(sample.census.heaviest, heaviest)
    assert (sample.low, sample.high) == (data[kept].min(), data[kept].max())
    assert np.shares_memory(sample.weights, weights)


@pytest.mark.parametrize(
    ("name", "bad"),
    [("weights", -1), ("weights", np.nan), ("weights", np.inf), ("counts", 0.5), ("counts", 1e17)],
)
def test_a_bad_count_or_weight_is_named_by_the_callers_index(name, bad):
    data, given = np.ma.array(np.ones(2 * BLOCK)), np.ones(2 * BLOCK)
    data[3], data[BLOCK + 4] = np.ma.masked, np.nan
    given[[3, BLOCK + 4]] = bad  # beside no value, so unchecked
    assert read_sample(data, nan_policy="omit", **{name: given}).size == data.size - 2
    given[BLOCK + 8] = bad
    with pytest.raises(ValueError, match=f"{name} has .* at index {BLOCK + 8};"):
        read_sample(data, nan_policy="omit", **{name: given})


def test_threads_change_neither_the_survey_nor_the_first_error(rng):
    data, weights = rng.normal(size=12 * BLOCK), rng.random(12 * BLOCK)
    data[: 6 * BLOCK] = np.nan  # a thread may get nothing else
    one, two = (read_sample(data, None, weights, "omit", threads) for threads in (1, 2))
    for field in ("size", "low", "high", "total", "heaviest", "census"):
        np.testing.assert_equal(getattr(two, field), getattr(one, field))
    weights[[6 * BLOCK - 1, 6 * BLOCK]] = -1
    with pytest.raises(ValueError, match=f"index {6 * BLOCK - 1};"):
        read_sample(np.ones(weights.size), None, weights, threads=2)


def test_a_value_of_no_weight_may_be_anything_but_missing():
    sample = read_sample([np.inf, 0.5, 1.0, 2.0, -7.0], weights=[0, 0, 1, 1, 0])
    assert sample.first_fraction() is None
    with pytest.raises(ValueError, match=r"1 values outside.*the first is 2\.0"):
        sample.require_within(0, 1.5, (0, 1.5))
    with pytest.raises(ValueError, match="1 NaN"):
        read_sample([np.nan, 1.0], weights=[0, 1])


@pytest.mark.parametrize("dtype", ["int64", "M8[ns]"])
def test_ticks_too_large_for_floats_become_exact_offsets(dtype):
    sample = read_sample((2**62 + np.array([4, 1, 2])).astype(dtype))
    assert (sample.axis.origin, sample.offsets().tolist()) == (2**62 + 1, [3, 0, 1])


@pytest.mark.parametrize(
    ("data", "discrete", "expected"),
    [([1, 2], None, True), ([1, 2], False, False), ([1.0, 2], None, False), ([1.0, 2], True, True)],
)
def test_the_axis_follows_the_type_unless_it_is_told(data, discrete, expected):
    assert read_sample(data).on_axis_for(discrete).axis.discrete is expected


def test_a_column_tells_masked_rows_from_null_ones():
    column = read_column(np.ma.array([1, None, 3, 4], object, mask=[0, 0, 1, 0]), "data")
    assert (column.values.tolist(), column.values.dtype.kind) == ([1, 4], "i")
    assert np.flatnonzero(column.null).tolist() == [1]
    assert np.flatnonzero(column.absent).tolist() == [1, 2]


def test_a_missing_weight_keeps_its_row():
    np.testing.assert_array_equal(read_multiplicities([2, None, 5], "weights"), [2, np.nan, 5])


def test_nulls_and_missing_objects_in_one_column_are_both_left_out():
    column = pl.Series([1.0, None, np.nan, 2.0, 3.0], dtype=pl.Object)
    with pytest.raises(ValueError, match=r"2 NaN or missing values \(first at index 1\)"):
        read_sample(column)
    sample = read_sample(column, weights=[1, 2, 3, 4, 5], nan_policy="omit")
    assert sample.weights.tolist() == [1, 4, 5]
