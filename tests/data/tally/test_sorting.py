"""The radix sort against numpy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppdist._data.tally.sorting_kernel import sort

SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "heavy tails": lambda rng, n: rng.standard_cauchy(n) ** 9,
    "rounded, with both zeros": lambda rng, n: rng.normal(size=n).round(1),
    "far from zero": lambda rng, n: 1.7e18 + 256.0 * rng.integers(0, 5000, n),
    "falling": lambda rng, n: -np.arange(n, dtype=float),
    # Each pass parts only the few greatest values from the rest.
    "deeply nested": lambda rng, n: (np.uint64(1) << rng.integers(0, 63, n, np.uint64)).view(float),
}


def assert_sorts(values):
    expected = np.sort(values)
    sort(values)
    np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize("size", [0, 1, 2, 17, 63, 1000, 50_000])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_sample_is_sorted(rng, shape, size):
    assert_sorts(SHAPES[shape](rng, size))


@given(st.lists(st.floats(allow_nan=False), max_size=80))
def test_any_floats_are_sorted(values):
    assert_sorts(np.array(values, dtype=float))
