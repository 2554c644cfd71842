"""The warps on which the guide's spline is tried, alike for both ends of the data."""

import math
from typing import NamedTuple

from ppdist._fitting.cells import Cells
from ppdist._fitting.cells.margins import End

# The interquartile range of the standard normal distribution.
NORMAL_IQR = 1.349
# Prices are in nats of prior weight. An asinh warp bends at some share of the spread, and the
# sharper bend suits fewer columns.
ASINH_BENDS_AND_PRICES = ((1.0, 0.5), (0.45, 1.0))
# Skew is commoner than a wall, so a log from an end that was not chosen from the data gets this.
NATURAL_ORIGIN_PRICE = -2.0
# A limit, or zero, is an origin for logs if it is outside the data by under this share of their
# range. Further away it has no say, and the fit does not depend on where zero is.
NEAR_ORIGIN = 0.15
# In spacings. How far outside the data a log starts, where nothing else says.
POLE_DISTANCE = 1.5


class Shape:
    """Functions of v = (x - origin) / scale. A negative scale measures from the upper end."""

    LINEAR = 0
    ASINH = 1  # for heavy tails
    LOG = 2  # for skew
    CUBE_ROOT = 3  # for gamma-like skew, and poles
    LOGIT = 4  # for poles or skew at both ends


class _Side(NamedTuple):
    """One end of the data. A wall is a place where the warp stops, though the density is high."""

    inwards: int
    limit: float  # a wall that costs nothing; it may be infinite
    edge: float  # the wall that the data suggest
    pole: float  # just outside it, where a log may start
    price: float  # of choosing these two from the data, in nats
    origin: float | None  # a place where a log may start at no price


def candidate_warps(cells: Cells, ends: tuple[End, End], first: float, last: float) -> list[tuple]:
    """A row (shape, origin, scale, low wall, high wall, price) for each warp.

    `cells` have no margins. `first` and `last` are where the outermost values lie.
    """
    median = cells.quantile(0.5 * cells.total)
    spread = (cells.quantile(0.75 * cells.total) - cells.quantile(0.25 * cells.total)) / NORMAL_IQR
    low = _side(ends[0], cells.low, first, 1, spread, last - first)
    high = _side(ends[1], cells.high, last, -1, spread, last - first)

    rows: list[tuple] = [
        (Shape.LINEAR, median, spread, low.limit, high.limit, 0.0),
        (Shape.LOGIT, low.pole, high.pole - low.pole, low.pole, high.pole, low.price + high.price),
    ]
    for bend, price in ASINH_BENDS_AND_PRICES:
        rows.append((Shape.ASINH, median, bend * spread, low.limit, high.limit, price))
    if low.price and high.price:
        rows.append((Shape.LINEAR, median, spread, low.edge, high.edge, low.price + high.price))
    for shape, origin, scale, wall, price in _from_one_end(low, median, spread):
        rows.append((shape, origin, scale, wall, high.limit, price))
    for shape, origin, scale, wall, price in _from_one_end(high, median, spread):
        rows.append((shape, origin, scale, low.limit, wall, price))
    return rows


def _side(end: End, edge: float, value: float, inwards: int, spread: float, span: float) -> _Side:
    if end.beyond:  # an open-ended bin starts here, and the guide is of the closed ones
        return _Side(inwards, edge, edge, edge - inwards * spread, 0.0, None)
    if end.limit == edge:
        return _Side(inwards, edge, edge, edge, 0.0, edge)
    # The wall could have been anywhere within a few spreads, and the data place it to a spacing.
    price = max(math.log(4 * spread / end.spacing), 0) + 1
    pole = edge - inwards * min(POLE_DISTANCE * end.spacing, abs(end.limit - edge))
    near = (
        place for place in (end.limit, 0.0) if 0 < inwards * (value - place) < NEAR_ORIGIN * span
    )
    return _Side(inwards, end.limit, edge, pole, price, next(near, None))


def _from_one_end(side: _Side, median: float, spread: float) -> list[tuple]:
    """Rows (shape, origin, scale, wall, price) for skew away from this end."""
    depth = median - side.edge
    rows = [
        (Shape.LOG, side.edge - shift, depth, side.edge, side.price) for shift in (depth, depth / 8)
    ]
    if side.price:
        rows.append((Shape.LINEAR, median, spread, side.edge, side.price))
    origin, price = side.pole, side.price
    if side.origin is not None:
        origin, price = side.origin, 0.0 if side.price else NATURAL_ORIGIN_PRICE
    for shape in (Shape.LOG, Shape.CUBE_ROOT):
        rows.append((shape, origin, median - origin, origin, price))
    return rows
