"""The walks through a tally and through an exposure, against numpy."""

import numpy as np
import pytest

from ppdist._data.tally import Tally
from ppdist._sources.censored.risk_set_kernel import count_before, interpolate


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize("survival", [None, lambda times: np.exp(-9 * times)])
def test_the_count_before_a_time_has_a_share_of_each_bucket(rng, inclusive, survival):
    lows, highs = np.sort(rng.random(60)).reshape(-1, 2).T
    highs[::3] = lows[::3]
    counts, times = rng.integers(1, 9, 30), np.r_[lows, highs, rng.uniform(-0.1, 1.1, 200)]
    scale, wide, column = survival or np.negative, lows < highs, times[:, None]
    shares = 1.0 * (highs <= column if inclusive else highs < column)
    falls = (scale(lows) - scale(column))[:, wide] / (scale(lows) - scale(highs))[wide]
    shares[:, wide] = falls.clip(0, 1)
    found = count_before(Tally(lows, highs, counts[None]), times, inclusive, survival)
    assert found == pytest.approx(shares @ counts)


def test_interpolation_is_linear_and_goes_on_past_the_ends(rng):
    xs, ys, points = np.sort(rng.random(30)), rng.normal(size=30), rng.uniform(-1, 2, 300)
    slopes = np.diff(ys) / np.diff(xs)
    beyond = slopes[0] * (points - xs[0]).clip(max=0) + slopes[-1] * (points - xs[-1]).clip(min=0)
    assert interpolate(xs, ys, slopes, points) == pytest.approx(np.interp(points, xs, ys) + beyond)
