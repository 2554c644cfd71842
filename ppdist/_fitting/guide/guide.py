"""Fit the guide to each cluster of cells, and hold it as polynomial pieces."""

from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ppdist._arrays import Floats
from ppdist._density import Pieces
from ppdist._density.approximation_kernel import Approximation
from ppdist._density.pieces import SMOOTH_DEGREE
from ppdist._fitting.cells import Cells
from ppdist._fitting.cells.margins import End, end_of
from ppdist._jobs_kernel import run_together
from ppdist._lazy import cached_property

from .average_kernel import Average
from .spline_kernel import LogSpline
from .warps import candidate_warps

# A spline has 18 + 4 n^(1/4) knots, up to this many. More would not show in the error.
MOST_KNOTS = 80
CELLS_PER_KNOT = 2
# The small spline that rates the warps.
RATING_KNOTS, RATING_CELLS = 12, 16
# Twice the gain, in nats, under which Newton's method takes a last step without checking it.
CONVERGED = 2.0
# There may be thousands of clusters, so the jobs of those after this many are set up one by one.
PLANNED_CLUSTERS = 8
# A cluster needs this many cells for a spline. Any other is flat.
FEWEST_CELLS = 4
# So is one whose spline has this many times the mass. Over a few very uneven cells, it can swing
# wildly between the places where it was fitted.
MOST_MASS = 2.0
# A cluster's guide runs this many spacings into an empty stretch.
RUN_OUT = 8
# In spacings, the scale on which the density falls past a wall that was chosen from the data.
SKIRT = 0.8
# This much of one value is spread over each cluster and each empty stretch, so that G always rises.
SPREAD_OVER_STRETCH = 1e-3

# Numerical tolerance: between two ranks, a narrower cell would be rounding error.
NARROWEST_IN_RANKS = 1e-14


@dataclass(frozen=True, eq=False)
class Guide:
    pieces: Pieces  # continuous even on the integers, over all the cells, and of mass one
    cells: Cells  # those that it was fitted to
    freedom: float  # its degrees of freedom

    @cached_property
    def ranks(self) -> Floats:
        """The cells' edges as ranks, u = G(x)."""
        return np.maximum.accumulate(self.pieces.curve.evaluate(self.cells.edges, True))

    @property
    def straightened(self) -> Cells:
        """The cells between those ranks, where a guide that is right leaves a flat density."""
        return Cells(self.ranks, self.cells.sums, False).without_slivers(NARROWEST_IN_RANKS)


class _Stretch(NamedTuple):
    """The guide over one cluster, with coefficients that are scaled to its count."""

    breakpoints: Floats
    coefficients: Floats
    freedom: float


class _Cluster(NamedTuple):
    cells: Cells
    jobs: tuple[Average, Approximation] | tuple[()]  # to fit its splines, and to make them pieces

    def smooth(self) -> _Stretch | None:
        """The result of its jobs, if it has any and they have found a density."""
        if not self.jobs:
            return None
        run_together(list(self.jobs))
        breakpoints, coefficients = self.jobs[1].pieces()
        if self.jobs[0].freedom == np.inf or not 2 * sum(coefficients[:, 0].tolist()) < MOST_MASS:
            return None
        return _Stretch(breakpoints, coefficients * self.cells.total, self.jobs[0].freedom)

    def flat(self) -> _Stretch:
        level = np.zeros((1, SMOOTH_DEGREE + 1))
        level[0, 0] = (self.cells.total + SPREAD_OVER_STRETCH) / 2
        ends = np.array([self.cells.low, self.cells.high])  # which are its two parameters
        return _Stretch(ends, level, freedom=2.0)


class GuidePlan:
    """The guide's first `jobs`, set up: two for each cluster with enough cells for a spline."""

    def __init__(self, finest: Cells, ends: tuple[End, End]) -> None:
        knots = int(min(18 + 4 * finest.total**0.25, MOST_KNOTS))
        self.cells = finest
        if finest.size > CELLS_PER_KNOT * knots + 2:
            self.cells = finest.coarsened(finest.total / (CELLS_PER_KNOT * knots), phase=0.5)
        self._later = (_cluster(self.cells, *run, ends, knots) for run in self.cells.clusters())
        self._first = list(islice(self._later, PLANNED_CLUSTERS))
        self.jobs = [job for cluster in self._first for job in cluster.jobs]

    def guide(self) -> Guide | None:
        """Run the jobs that are left, once. None if no cluster has a warp that resolves it."""
        stretches, smooth = [], False
        for cluster in chain(self._first, self._later):
            stretch = cluster.smooth()
            smooth = smooth or stretch is not None
            stretches.append(stretch or cluster.flat())
        # The clusters' shares of the mass are parameters too.
        freedom = sum(stretch.freedom for stretch in stretches) + len(stretches) - 1
        return Guide(_joined(stretches, self.cells), self.cells, freedom) if smooth else None


def _cluster(cells: Cells, first: int, stop: int, ends: tuple[End, End], knots: int) -> _Cluster:
    cluster, span = cells.between(first, stop), [cells.low, cells.high]
    if cluster.size < FEWEST_CELLS:
        return _Cluster(cluster, ())
    low, high = ends
    if first > 1:
        low = end_of(cluster, End(low.limit, 0.0), -1)
        room = min(RUN_OUT * low.spacing, (cells.edges[first] - cells.edges[first - 1]) / 3)
        span[0] = cells.edges[first] - room
    if stop < cells.size - 1:
        high = end_of(cluster, End(high.limit, 0.0), 1)
        room = min(RUN_OUT * high.spacing, (cells.edges[stop + 1] - cells.edges[stop]) / 3)
        span[1] = cells.edges[stop] + room

    spline = LogSpline(cluster, knots, CONVERGED)
    small = LogSpline(_thinned(cluster, RATING_CELLS), RATING_KNOTS, CONVERGED)
    warps = candidate_warps(cluster, (low, high), spline.first, spline.last)
    skirts = _skirt(low, span[0]), _skirt(high, span[1])
    average = Average(
        small, spline, warps, skirts, SPREAD_OVER_STRETCH / cluster.total / (span[1] - span[0])
    )
    # Enough places that no peak can hide between the nodes of one piece.
    breaks = np.array(sorted({*span, *cluster.edges[::16].tolist(), cluster.high}))
    # Four times the count halves the tolerance, as the mixture is approximated once more.
    pieces = Approximation(average, breaks, cluster.edges, SMOOTH_DEGREE, False, 4 * cluster.total)
    return _Cluster(cluster, (average, pieces))


def _skirt(end: End, edge: float) -> float:
    return np.inf if end.limit == edge else SKIRT * end.spacing


def _thinned(cells: Cells, number: int) -> Cells:
    """About that many cells, with the two at each end left as they are."""
    size = cells.size
    inner = range(2, size - 2, max(size // number, 1))
    return cells.grouped([0, 1, *inner, size - 2, size - 1, size])


def _joined(stretches: list[_Stretch], cells: Cells) -> Pieces:
    """One density from the first edge to the last, with a floor between the stretches."""
    if len(stretches) == 1:  # it takes in the margins
        breakpoints, coefficients, _ = stretches[0]
        return Pieces.normalised(breakpoints, coefficients, False)
    floor = np.zeros((1, SMOOTH_DEGREE + 1))
    floor[0, 0] = SPREAD_OVER_STRETCH / 2
    parts, rows = [cells.edges[:1]], []
    for places, coefficients, _ in [*stretches, _Stretch(cells.edges[-1:], floor[:0], 0.0)]:
        if places[0] > parts[-1][-1]:
            parts.append(places[:1])
            rows.append(floor)
        parts.append(places[1:])
        rows.append(coefficients)
    return Pieces.normalised(np.concatenate(parts), np.concatenate(rows), False)
