"""Reading a column, its counts and its weights, without fitting them."""

import numpy as np
import pytest

from ppdist._input import read_column, read_multiplicities, read_sample
from ppdist._input.sample import BLOCK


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
    assert (sample.values.tolist(), sample.low, sample.high) == ([1, 2], 1, 2)
    assert (sample.counts.tolist(), sample.weights.tolist()) == ([2, 5], [0.5, 0.25])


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
