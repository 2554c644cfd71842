"""The simple distribution that passes near the knots, as a density on an axis of its own.

An end is **closed** if the trend ends about where the limit is, so that the curve is tied to the
limit as to a knot. Any other end is **open**: it has a tail, which the limit only cuts off.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ppdist._density import Atoms, Density, Tail, subdivided
from ppdist._density.quadrature import gauss_rule
from ppdist._typing import Floats

from .parabolas_kernel import differences, masses_between, quadratic_pieces
from .points import Knots
from .shapes import likeliest_shape, terms_at

# In log odds. The shape is followed this far past the outer knots, or past the median if that is
# further, which leaves a ten-thousandth of the mass there to an exponential tail.
SHAPE_DEPTH = 9.2
# The tail takes over sooner where the stretch has changed by one of these factors. The first keeps
# an edge that is only inferred from being a wall, and the second keeps the moments within reason.
SHORTEST_STRETCH, LONGEST_STRETCH = 0.2, 30.0
# A limit has a say in the shape if it is within this many times the reach of a normal tail, whose
# scale is that of the outer gap. A distant one would be taken for a sign of a heavy tail.
NEAR_LIMIT = 1.5
# In nats. An end is closed if the trend's reach is this near to the gap that the limit leaves.
CLOSING_MISFIT = 0.2

# The widest piece in log odds. A parabola then has the density to about one part in 10,000.
LOG_ODDS_STEP = 0.2
# In nats about the greatest stretch between the knots. Any other would be lost in rounding.
STRETCH_RANGE = 40.0
# For the same reason, a pole at a closed end is followed only until the stretch shrinks by this.
SHORTEST_CLOSED_STRETCH = 1e-9
GAUSS_SHARES = gauss_rule(2).points

Sides = tuple[bool, bool]


class Trend(NamedTuple):
    """`anchors` are the knots and the closed limits, and `places` the density's quantiles there."""

    density: Density
    anchors: Floats
    places: Floats


class LogOddsGrid(NamedTuple):
    """Log odds in small steps. `corners` index the first, each knot's, and the last."""

    log_odds: Floats
    corners: np.ndarray

    @classmethod
    def around(cls, knots: Knots) -> "LogOddsGrid":
        below, above = knots.masses.cumsum()[:-1], knots.masses[::-1].cumsum()[-2::-1]
        inner = np.log(below) - np.log(above)
        first, last = min(inner[0], 0) - SHAPE_DEPTH, max(inner[-1], 0) + SHAPE_DEPTH
        corners = np.concatenate([[first], inner, [last]])
        parts = np.maximum(np.ceil(differences(corners) / LOG_ODDS_STEP), 1).astype(np.intp)
        return cls(subdivided(corners, parts), np.concatenate([[0], parts.cumsum()]))

    def quadrature(self) -> tuple[Floats, Floats]:
        """The nodes and weights of Gauss's rule, with two in each step."""
        steps = np.maximum(differences(self.log_odds), 2.0**-52)
        nodes = self.log_odds[:-1, None] + steps[:, None] * GAUSS_SHARES
        return nodes.ravel(), steps.repeat(2) / 2


def trend_through(knots: Knots) -> Trend:
    grid = LogOddsGrid.around(knots)
    corners, (nodes, weights) = grid.corners, grid.quadrature()
    terms, node_terms = terms_at(grid.log_odds), terms_at(nodes)
    values = np.concatenate([knots.limits[:1], knots.values, knots.limits[1:]])
    gaps = differences(values)

    if knots.values.size == 1:  # uniform between two limits, and exponential from one
        near = bool(gaps[0] < np.inf), bool(gaps[1] < np.inf)
        shape = np.array([0, 0, 0, *near], dtype=float)
    else:
        below, above = _outer_misfits(gaps, differences(terms[corners, 1])) < np.log(NEAR_LIMIT)
        near = bool(below), bool(above)
        edges = 2 * corners[_with_limits(near)]
        used, starts = slice(edges[0], edges[-1]), edges[:-1] - edges[0]
        known = gaps[_with_limits(near)]
        shape = likeliest_shape(node_terms[used], weights[used], starts, known, near)

    logs = terms @ shape
    greatest = logs[corners[1] : corners[-2] + 1].max()
    stretches, at_nodes = (
        np.exp(np.minimum(np.maximum(each - greatest, -STRETCH_RANGE), STRETCH_RANGE))
        for each in (logs, node_terms @ shape)
    )
    widths = (at_nodes[::2] + at_nodes[1::2]) * weights[::2]
    misfits = _outer_misfits(gaps, np.add.reduceat(widths, corners[:-1]))
    reached = (np.abs(misfits) < CLOSING_MISFIT) | (knots.values.size == 1)
    closed = near[0] and bool(reached[0]), near[1] and bool(reached[1])

    first, last = _reach(grid, stretches, -1, closed[0]), _reach(grid, stretches, 1, closed[1])
    kept = slice(first, last + 1)
    density, places = _density(grid.log_odds[kept], stretches[kept], widths[first:last], closed)
    at_values = places[np.concatenate([[0], corners[1:-1] - first + 1, [-1]])]
    return Trend(density, values[_with_limits(closed)], at_values[_with_limits(closed)])


def _with_limits(sides: Sides) -> slice:
    """Of a row that runs from one limit to the other, the part without the ends that are false."""
    return slice(0 if sides[0] else 1, None if sides[1] else -1)


def _outer_misfits(gaps: Floats, model: Floats) -> Floats:
    """The log of each outer gap over a model's, once that is scaled to match the gap next to it."""
    logs = np.log(gaps) - np.log(model)
    return logs[[0, -1]] - logs[[1, -2]]


def _reach(grid: LogOddsGrid, stretches: Floats, outwards: int, closed: bool) -> int:
    """The index of the last log odds to which the shape is followed on one side."""
    median = int(np.searchsorted(grid.log_odds, 0))
    start = min(grid.corners[1], median) if outwards < 0 else max(grid.corners[-2], median)
    changes = stretches[start::outwards] / stretches[start]
    shortest = SHORTEST_CLOSED_STRETCH if closed else SHORTEST_STRETCH
    within = (changes > shortest) & (changes < LONGEST_STRETCH)
    within[-1] = False
    return start + outwards * int(within.argmin())


def _density(
    log_odds: Floats, stretches: Floats, widths: Floats, closed: Sides
) -> tuple[Density, Floats]:
    """The density whose quantiles are `widths` apart, and those with one more at each end.

    What is left at an end is an exponential tail or, if the end is closed, one flat piece.
    """
    below, above = expit(log_odds), expit(-log_odds)
    masses = np.concatenate([below[:1], masses_between(below, above), above[-1:]])
    heights = below * above / stretches
    heights = np.concatenate([heights[:1], heights, heights[-1:]])
    scales = masses[[0, -1]] / heights[[0, -1]]
    places = _places(np.concatenate([scales[:1], widths, scales[1:]]))

    kept = _with_limits(closed)
    breakpoints = places[kept]
    left, right = (
        Tail.absent(breakpoints[end])
        if closed[end]
        else Tail(breakpoints[end], limit, masses[end], scales[end])
        for end, limit in ((0, -np.inf), (-1, np.inf))
    )
    coefficients = quadratic_pieces(breakpoints, heights[kept], masses[kept])
    return Density(breakpoints, coefficients, False, (left, right), Atoms()), places


def _places(widths: Floats) -> Floats:
    """Strictly rising places that far apart, with zero at the least width to keep its digits."""
    least = widths.argmin()
    before, after = (
        np.maximum(side, 8 * np.spacing(side.cumsum())).cumsum()
        for side in (widths[:least][::-1], widths[least:])
    )
    return np.concatenate([-before[::-1], [0], after])
