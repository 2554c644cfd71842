"""List the warps on which the guide's spline is tried. Both ends of the data are treated alike.

A warp is a shape, such as the log, applied to (x - origin) / scale. It runs between two walls, at
which the spline stops and so the density may end abruptly. Its *cost* is minus the log of its prior
weight, in nats. A wall at a known limit is free, and one that is chosen from the data has a cost.
The *spread* is a robust standard deviation: the interquartile range over that of the normal.
"""

import math
from typing import NamedTuple

from ppdist._fitting.cells import Cells, End

# The interquartile range of the standard normal distribution.
NORMAL_IQR = 1.349
# For each asinh warp: its scale as a share of the spread, and its cost. A smaller scale is for
# heavier tails, and suits fewer columns.
ASINH_SCALES_AND_COSTS = ((1.0, 0.5), (0.45, 1.0))
# The cost of a log or cube root that starts at a limit which the data reach. It is negative, as
# skew is commoner than an abrupt end.
REACHED_LIMIT_COST = -2.0
# The cost of such a log if the caller gave the limit, where a density is often high and abrupt.
# A log suits a heavy tail, but takes the density down to zero at its origin. At a cost of -2, one
# in 12 Pareto samples of 300 got under half of the true height at its bound.
GIVEN_BOUND_LOG_COST = 0.5
# A log may start for free at a limit, or at zero, if that is outside the data by under this share
# of their range. Further away it is ignored, and the fit does not depend on where zero is.
NEAR_ORIGIN_SHARE = 0.15
# With no such origin, a log starts this many spacings outside the cells.
POLE_SPACINGS = 1.5
# The prior of a wall that is chosen from the data is uniform over this many spreads.
WALL_PRIOR_SPREADS = 4
# Each milder log starts outside the cells by this share of the distance from their edge to the
# median.
MILD_LOG_SHIFTS = (1, 1 / 8)


class Shape:
    """Functions of v = (x - origin) / scale. A negative scale measures from the upper end."""

    LINEAR = 0
    ASINH = 1  # for heavy tails
    LOG = 2  # for skew
    CUBE_ROOT = 3  # for gamma-like skew, and poles
    LOGIT = 4  # for poles or skew at both ends


class _Side(NamedTuple):
    """The places at one end of the data where a warp may stop or start."""

    limit: float  # a wall that costs nothing; it may be infinite
    edge: float  # the outer edge of the cells, which is the wall that the data suggest
    pole: float  # just outside `edge`, where a log may start
    cost: float  # of using `edge` or `pole`; zero if they were not chosen from the data
    origin: float | None  # a place where a log may start for free
    on_given_bound: bool = False  # whether the data reach a limit that the caller gave
    discarded: bool = False  # whether they reach one near which the fit goes unused


def warps_to_try(
    cells: Cells, ends: tuple[End, End], first: float, last: float, few: bool = False
) -> list[tuple]:
    """A row (shape, origin, scale, low wall, high wall, cost) for each warp.

    `cells` have no margins. `first` and `last` are where the outermost values lie. If `few` will
    do, one asinh, two of the three logs at each end, and the warp with two walls are left out.
    """
    median = cells.quantile(0.5 * cells.total)
    iqr = cells.quantile(0.75 * cells.total) - cells.quantile(0.25 * cells.total)
    spread = iqr / NORMAL_IQR
    low = _side(ends[0], cells.low, first, inwards=1, spread=spread, extent=last - first)
    high = _side(ends[1], cells.high, last, inwards=-1, spread=spread, extent=last - first)

    rows: list[tuple] = [(Shape.LINEAR, median, spread, low.limit, high.limit, 0.0)]
    if not (low.discarded and high.discarded):
        width = high.pole - low.pole
        rows.append((Shape.LOGIT, low.pole, width, low.pole, high.pole, low.cost + high.cost))
    for scale, cost in ASINH_SCALES_AND_COSTS[: 1 if few else None]:
        rows.append((Shape.ASINH, median, scale * spread, low.limit, high.limit, cost))
    if low.cost and high.cost and not few:
        rows.append((Shape.LINEAR, median, spread, low.edge, high.edge, low.cost + high.cost))
    for shape, origin, scale, wall, cost in _from_one_end(low, median, spread, few):
        rows.append((shape, origin, scale, wall, high.limit, cost))
    for shape, origin, scale, wall, cost in _from_one_end(high, median, spread, few):
        rows.append((shape, origin, scale, low.limit, wall, cost))
    return rows


def _side(end: End, edge: float, value: float, inwards: int, spread: float, extent: float) -> _Side:
    """The places and the cost for one end, where the cells stop at `edge`.

    `value` is the outermost value, and `extent` the range of all values. `inwards` is 1 at the low
    end, and -1 at the high end.
    """
    if end.beyond:  # an open-ended bin starts here, and the guide is of the closed ones
        return _Side(edge, edge, edge - inwards * spread, cost=0.0, origin=None)
    if end.limit == edge:  # the data reach their limit
        return _Side(
            edge,
            edge,
            edge,
            cost=0.0,
            origin=edge,
            on_given_bound=end.given,
            discarded=end.discarded,
        )
    # The data place the wall to within a spacing. Its cost is the log of the number of such places
    # in its prior's range, plus one nat.
    cost = max(math.log(WALL_PRIOR_SPREADS * spread / end.spacing), 0) + 1
    pole = edge - inwards * min(POLE_SPACINGS * end.spacing, abs(end.limit - edge))
    near = (
        place
        for place in (end.limit, 0.0)
        if 0 < inwards * (value - place) < NEAR_ORIGIN_SHARE * extent
    )
    return _Side(end.limit, edge, pole, cost, next(near, None))


def _from_one_end(side: _Side, median: float, spread: float, few: bool) -> list[tuple]:
    """Rows (shape, origin, scale, wall, cost) for skew away from this end."""
    if side.discarded:
        return []
    to_median = median - side.edge  # negative at the high end
    # Milder logs, which start well outside the data and stop at their edge.
    rows = [
        (Shape.LOG, side.edge - shift * to_median, to_median, side.edge, side.cost)
        for shift in (MILD_LOG_SHIFTS[-1:] if few else MILD_LOG_SHIFTS)
    ]
    origin, cost = side.pole, side.cost
    if side.origin is not None:
        origin, cost = side.origin, 0.0 if side.cost else REACHED_LIMIT_COST
    if side.cost:
        rows.append((Shape.LINEAR, median, spread, side.edge, side.cost))
    if not few:
        log_cost = GIVEN_BOUND_LOG_COST if side.on_given_bound else cost
        rows.append((Shape.LOG, origin, median - origin, origin, log_cost))
    rows.append((Shape.CUBE_ROOT, origin, median - origin, origin, cost))
    return rows
