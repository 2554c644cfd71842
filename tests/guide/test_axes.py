"""The axes that are offered to the guide's spline."""

import numpy as np
import pytest
from scipy import stats

from exact import cells_of
from ppdist._cells import End
from ppdist._guide.axes import Shape, candidate_axes

SHAPE, ORIGIN, SCALE, LOW_WALL, HIGH_WALL, PRICE = range(6)
SKEWED = stats.gamma(3).ppf(np.linspace(0.001, 0.999, 401))


def axes_for(edges, low=-np.inf, high=np.inf):
    """For one value in each cell."""
    first, last = edges[:2].mean(), edges[-2:].mean()
    ends = End(low, edges[1] - edges[0]), End(high, edges[-1] - edges[-2])
    return np.array(candidate_axes(cells_of(edges, np.ones(edges.size - 1)), ends, first, last))


def logs_from(axes, origin):
    return axes[(axes[:, SHAPE] == Shape.LOG) & (axes[:, ORIGIN] == origin)]


def test_the_plain_axis_standardises_a_normal_sample_and_is_free():
    axes = axes_for(stats.norm(7, 3).ppf(np.linspace(1e-6, 1 - 1e-6, 401)))
    (free,) = axes[axes[:, PRICE] <= 0]
    assert free == pytest.approx([Shape.LINEAR, 7, 3, -np.inf, np.inf, 0], rel=1e-4)


def test_every_axis_holds_all_the_cells_within_the_limits():
    axes = axes_for(SKEWED, low=0.0, high=50.0)
    assert set(axes[:, SHAPE]) == set(range(5))
    assert ((axes[:, LOW_WALL] >= 0) & (axes[:, LOW_WALL] <= SKEWED[0])).all()
    assert ((axes[:, HIGH_WALL] >= SKEWED[-1]) & (axes[:, HIGH_WALL] <= 50)).all()
    one_sided = axes[np.isin(axes[:, SHAPE], [Shape.LOG, Shape.CUBE_ROOT])]
    assert ((SKEWED[:, None] - one_sided[:, ORIGIN]) / one_sided[:, SCALE] > 0).all()


def test_far_from_zero_the_axes_move_and_stretch_with_the_data():
    expected = axes_for(100 + SKEWED)
    expected[:, [ORIGIN, LOW_WALL, HIGH_WALL]] = (
        7 * expected[:, [ORIGIN, LOW_WALL, HIGH_WALL]] - 2000
    )
    expected[:, SCALE] *= 7
    assert axes_for(7 * (100 + SKEWED) - 2000) == pytest.approx(expected)


def test_both_ends_are_treated_alike():
    def described(axes, sign):
        """Without the logit, whose origin is always at its lower end."""
        axes = axes[axes[:, SHAPE] != Shape.LOGIT]
        walls = np.sort(sign * axes[:, [LOW_WALL, HIGH_WALL]])
        rest = axes[:, SHAPE], sign * axes[:, ORIGIN], np.abs(axes[:, SCALE]), axes[:, PRICE]
        return sorted(np.column_stack([*rest, walls]).round(8).tolist())

    assert described(axes_for(-SKEWED[::-1]), -1) == described(axes_for(SKEWED), 1)


def test_a_log_from_zero_is_free_only_if_the_data_come_near_it():
    (log,) = logs_from(axes_for(SKEWED), 0)
    assert (log[SCALE], log[PRICE]) == (pytest.approx(stats.gamma(3).median()), 0)
    assert not logs_from(axes_for(SKEWED + 5), 0).size


def test_a_log_from_a_bound_that_the_data_reach_is_favoured():
    (log,) = logs_from(axes_for(SKEWED, low=SKEWED[0]), SKEWED[0])
    assert log[PRICE] < 0
