"""The kernels that scan a tally's gaps, against the same in numpy."""

import numpy as np
import pytest

from ppdist._data.tally import Tally
from ppdist._fitting.ties.gaps_kernel import gap_statistics, gaps_at_levels


@pytest.fixture
def tally(rng):
    """Single and wide buckets, far from zero."""
    lows, highs = (1e6 + np.sort(rng.lognormal(size=1200))).reshape(-1, 2).T
    highs = np.where(rng.random(600) < 0.5, lows, highs)
    return Tally(lows, highs, 1.0 * rng.geometric(0.2, (1, 600)))


def test_the_size_biased_mean_weights_each_gap_by_its_length(tally):
    gaps, length = tally.gaps[100:300], tally.lows[300] - tally.lows[100]
    expected = gaps @ gaps / length, length / tally.counts[100:300].sum(), gaps.min()
    assert gap_statistics(tally, 100, 300) == pytest.approx(expected)


@pytest.mark.parametrize("stride", [0.0003, 0.0113, 0.31])
def test_the_gaps_that_are_checked_lie_on_both_sides_of_each_level(tally, stride):
    below = tally.counts.cumsum() / tally.counts.sum()
    passing = np.searchsorted(below, np.arange(0, 1, stride))
    expected = np.intersect1d(np.r_[passing - 1, passing], np.arange(tally.size - 1))
    gaps, firsts, lasts, shares = gaps_at_levels(tally, stride)
    assert gaps.tolist() == expected.tolist()
    assert (firsts == tally.highs[gaps]).all()
    assert (np.nextafter(lasts, np.inf) == tally.lows[gaps + 1]).all()
    assert shares == pytest.approx(below[gaps])
