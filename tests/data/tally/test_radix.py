"""The plan of a radix tree's level, by where it sends values."""

import numpy as np
import pytest

from ppdist._data.input.rows import Rows
from ppdist._data.input.survey import Census
from ppdist._data.tally import Tally
from ppdist._data.tally.radix_kernel import nodes_of_census, nodes_of_leaves

BUDGET = 1000


def parts_of(values, rows, level):
    shifts, bases = level[rows].T
    return ((values.view(np.uint64) >> shifts) + bases).astype(int)


def planned(values, weights=None):
    """The part that each of the sorted values goes to, and the number of parts."""
    census = Census.empty(48, 0, 1 << 16, weighted=weights is not None)
    census.add(Rows(values, None, weights))
    level, n_parts = nodes_of_census(*census, BUDGET).split(BUDGET)
    return parts_of(values, values.view(np.uint64) >> np.uint64(48), level), n_parts


@pytest.mark.parametrize("shape", [np.positive, np.exp, np.reciprocal, lambda z: -(z**2)])
def test_parts_are_ranges_of_about_equal_count_that_shrink_at_the_ends(rng, shape):
    parts, n_parts = planned(np.sort(shape(rng.normal(size=200_000))))
    counts = np.bincount(parts)
    assert counts.size <= n_parts < 2 * BUDGET
    assert np.count_nonzero(np.diff(parts)) + 1 == np.count_nonzero(counts) > BUDGET / 2
    assert counts.max() < 3 * parts.size / BUDGET
    assert counts[parts[[0, -1]]].max() <= 2


def test_heavy_values_get_more_parts(rng):
    values = np.sort(1 + rng.random(200_000))
    heavy = values > 1.875  # an eighth of the count and nearly all the mass, so a share of 9/16
    parts, _ = planned(values, np.where(heavy, 1e6, 1.0))
    assert np.unique(parts[heavy]).size > BUDGET * 9 / 16 / 2 > 2 * BUDGET / 8


def test_only_a_full_leaf_of_several_values_is_split_further():
    lows = np.arange(1.0, 102.0)
    highs, counts = lows + 0.5, np.full(lows.size, 50.0)
    counts[[40, 60]], highs[60] = 1e5, lows[60]
    rows = np.arange(lows.size)[::-1].copy()
    level, _ = nodes_of_leaves(Tally(lows, highs, counts[None]), rows, rows.size).split(BUDGET)
    n_parts = parts_of(highs, rows, level) - parts_of(lows, rows, level) + 1
    assert BUDGET / 2 <= n_parts[40] <= BUDGET + 1
    assert n_parts[60] == 1
    assert np.delete(n_parts, 40)[5:-5].max() <= 2
