"""Wrapping a sample block by block, against numpy's remainder."""

import numpy as np
import pytest

from ppdist._data.input import read_sample
from ppdist._data.input.options import Options
from ppdist._fitting.domain import Turn, wrapped_sample
from ppdist._fitting.domain.circle_kernel import wrapped_block


def wrapped(data, bounds, **keywords):
    return wrapped_sample(read_sample(data, **keywords), Options(bounds=bounds, periodic=True))


@pytest.mark.parametrize("turn", [Turn(0, 360), Turn(-np.pi, np.pi), Turn(0.1, 0.3)], ids=str)
def test_the_kernel_agrees_with_the_turn_to_the_last_bit(rng, turn):
    seams = turn.low + turn.period * np.arange(-50, 50, 0.5)
    anywhere = turn.period * rng.choice([-1, 1], 5000) * 2 ** rng.uniform(-60, 24, 5000)
    values = np.r_[seams, np.nextafter(seams, -np.inf), np.nextafter(seams, np.inf), anywhere]
    np.testing.assert_array_equal(wrapped_block(values, *turn), turn.wrapped(values))


@pytest.mark.parametrize("scale", [50, 1e12])
def test_floats_are_wrapped_with_their_weights(rng, scale):
    data, weights = scale * rng.normal(size=70_000), rng.integers(0, 3, 70_000)
    data[::7] = np.nan
    rows = wrapped(data, (0, 2 * np.pi), weights=weights, nan_policy="omit").all_rows()
    kept = ~np.isnan(data) & (weights > 0)
    np.testing.assert_array_equal(rows.values, data[kept] % (2 * np.pi))
    np.testing.assert_array_equal(rows.weights, weights[kept])


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.uint64])
def test_integers_are_wrapped_exactly(rng, dtype):
    limits = np.iinfo(dtype)
    data = rng.integers(max(limits.min, -(2**52)), min(limits.max, 2**52), 99, dtype)
    expected = [(value + 3) % 7 - 3 for value in data.tolist()]
    assert wrapped(data, (-3, 3)).offsets().tolist() == expected


def test_dates_keep_their_nanoseconds_and_their_gaps(rng):
    day, start = 86_400 * 10**9, np.datetime64("2024-01-01", "ns")
    ticks = rng.integers(0, 30 * day, 99)
    data = np.append(start + ticks, np.datetime64("NaT", "ns"))
    sample = wrapped(data, (start, start + np.timedelta64(1, "D")), nan_policy="omit")
    np.testing.assert_array_equal(sample.axis.from_offsets(sample.offsets()), start + ticks % day)


def test_a_sample_of_one_period_is_left_as_it_is():
    data = np.array([-180.0, 3.0, 180.0])
    assert wrapped(data, (0, 360)).values is data
