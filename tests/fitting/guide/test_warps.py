"""The warps that are offered to the guide's spline."""

import numpy as np
import pytest
from scipy import stats

from exact import cells_of
from ppdist._fitting.cells import End
from ppdist._fitting.guide.warps import Shape, warps_to_try

SHAPE, ORIGIN, SCALE, LOW_WALL, HIGH_WALL, COST = range(6)
SKEWED = stats.gamma(3).ppf(np.linspace(0.001, 0.999, 401))


def warps_for(edges, low=-np.inf, high=np.inf):
    """For one value in each cell."""
    first, last = edges[:2].mean(), edges[-2:].mean()
    ends = End(low, edges[1] - edges[0]), End(high, edges[-1] - edges[-2])
    return np.array(warps_to_try(cells_of(edges, np.ones(edges.size - 1)), ends, first, last))


def logs_from(warps, origin):
    return warps[(warps[:, SHAPE] == Shape.LOG) & (warps[:, ORIGIN] == origin)]


def test_the_plain_warp_standardises_a_normal_sample_and_is_free():
    warps = warps_for(stats.norm(7, 3).ppf(np.linspace(1e-6, 1 - 1e-6, 401)))
    (free,) = warps[warps[:, COST] <= 0]
    assert free == pytest.approx([Shape.LINEAR, 7, 3, -np.inf, np.inf, 0], rel=1e-4)


def test_every_warp_holds_all_the_cells_within_the_limits():
    warps = warps_for(SKEWED, low=0.0, high=50.0)
    assert set(warps[:, SHAPE]) == set(range(5))
    assert ((warps[:, LOW_WALL] >= 0) & (warps[:, LOW_WALL] <= SKEWED[0])).all()
    assert ((warps[:, HIGH_WALL] >= SKEWED[-1]) & (warps[:, HIGH_WALL] <= 50)).all()
    one_sided = warps[np.isin(warps[:, SHAPE], [Shape.LOG, Shape.CUBE_ROOT])]
    assert ((SKEWED[:, None] - one_sided[:, ORIGIN]) / one_sided[:, SCALE] > 0).all()


def test_far_from_zero_the_warps_move_and_scale_with_the_data():
    expected = warps_for(100 + SKEWED)
    expected[:, [ORIGIN, LOW_WALL, HIGH_WALL]] = (
        7 * expected[:, [ORIGIN, LOW_WALL, HIGH_WALL]] - 2000
    )
    expected[:, SCALE] *= 7
    assert warps_for(7 * (100 + SKEWED) - 2000) == pytest.approx(expected)


def test_both_ends_are_treated_alike():
    def described(warps, sign):
        """Without the logit, whose origin is always at its lower end."""
        warps = warps[warps[:, SHAPE] != Shape.LOGIT]
        walls = np.sort(sign * warps[:, [LOW_WALL, HIGH_WALL]])
        rest = warps[:, SHAPE], sign * warps[:, ORIGIN], np.abs(warps[:, SCALE]), warps[:, COST]
        return sorted(np.column_stack([*rest, walls]).round(8).tolist())

    assert described(warps_for(-SKEWED[::-1]), -1) == described(warps_for(SKEWED), 1)


def test_a_log_from_zero_is_free_only_if_the_data_come_near_it():
    (log,) = logs_from(warps_for(SKEWED), 0)
    assert (log[SCALE], log[COST]) == (pytest.approx(stats.gamma(3).median()), 0)
    assert not logs_from(warps_for(SKEWED + 5), 0).size


def test_a_log_from_a_bound_that_the_data_reach_is_favoured():
    (log,) = logs_from(warps_for(SKEWED, low=SKEWED[0]), SKEWED[0])
    assert log[COST] < 0
