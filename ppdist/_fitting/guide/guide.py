"""From the finest cells to the guide, which is held as polynomial pieces.

Empty cells part the others into clusters. Each cluster gets its own average of log-splines, or a
flat density where that fails. The guide is these, side by side, each scaled to its cluster's count.
"""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ppdist._density import SMOOTH_DEGREE, Approximation, Pieces
from ppdist._fitting.cells import Cells, End, with_spacing
from ppdist._jobs_kernel import Background, run_together
from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .average_kernel import Average
from .spline_kernel import LogSpline
from .warps import warps_to_try

# For n values a spline has FEWEST_KNOTS + KNOTS_PER_FOURTH_ROOT * n^(1/4) knots.
FEWEST_KNOTS = 18
# How fast the number of knots grows with n, in that formula.
KNOTS_PER_FOURTH_ROOT = 4
# No spline has more knots than this. More would not show in the error.
MOST_KNOTS = 80
# The splines are fitted to about this many cells for each knot.
CELLS_PER_KNOT = 2
# The knots of the small spline that picks out the warps which are worth a full fit.
RATING_KNOTS = 12
# That small spline is fitted to about this many cells.
RATING_CELLS = 16
# Newton's method stops when a step would gain less than half of this, in nats.
NEWTON_TOLERANCE = 2.0
# The jobs of this many clusters are set up at a time, as there may be thousands of clusters.
PLANNED_CLUSTERS = 16
# A sample with more clusters than this gives each a quicker fit, by the four limits below.
MOST_CLUSTERS_FITTED_IN_FULL = 8
# In a quicker fit, a spline has at most this many knots more than its cluster has cells.
SPARE_KNOTS = 8
# RATING_KNOTS for a quicker fit.
QUICK_RATING_KNOTS = 8
# RATING_CELLS for a quicker fit.
QUICK_RATING_CELLS = 4
# In a quicker fit, a cluster whose count is below this tries 9 warps of the 15. That adds up to
# 6% to the error on a skewed one. A larger cluster would lose far more.
LEAST_COUNT_FOR_ALL_WARPS = 300
# A cluster with fewer cells than this gets a flat density and no spline.
FEWEST_CELLS = 4
# A cluster also gets a flat density if its splines' mass, which should be one, is this or more.
# Over a few very uneven cells, a spline can swing wildly between the places where it was fitted.
MOST_MASS = 2.0
# A cluster's density runs on into the empty cell between it and the next cluster for this many
# spacings, but for at most a third of that cell.
OVERRUN_SPACINGS = 8
# Past a wall that was chosen from the data, the density falls by a factor e in this many spacings.
DECAY_SPACINGS = 0.8
# This count is spread evenly over each cluster, and between each two, so that the guide's cdf
# always rises.
FLOOR_COUNT = 1e-3
# A piece of the guide spans at most this many cells, so that no peak can hide between its nodes.
MOST_CELLS_IN_A_PIECE = 16

# Numerical tolerance: between two ranks, a narrower cell would be rounding error.
NARROWEST_IN_RANKS = 1e-14


@dataclass(frozen=True, eq=False)
class Guide:
    pieces: Pieces  # continuous even on the integers, over all the cells, and of mass one
    cells: Cells  # those that it was fitted to
    freedom: float  # its effective degrees of freedom

    @cached_property
    def ranks(self) -> Floats:
        """The cells' edges as ranks, u = G(x)."""
        return np.maximum.accumulate(self.pieces.curve.evaluate(self.cells.edges, cumulative=True))

    @property
    def cells_on_ranks(self) -> Cells:
        """The cells between those ranks, where a guide that is right leaves a flat density."""
        cells = Cells(self.ranks, self.cells.sums, discrete=False)
        return cells.without_slivers(NARROWEST_IN_RANKS)


class _ClusterFit(NamedTuple):
    """The guide's pieces over one cluster, scaled so that their mass is its count."""

    breakpoints: Floats  # of shape (pieces + 1,)
    coefficients: Floats  # Legendre, of shape (pieces, degree + 1); a piece's mass is 2 c[0]
    freedom: float


class _Cluster(NamedTuple):
    cells: Cells
    jobs: tuple[Average, Approximation] | tuple[()]  # to fit its splines, and to make them pieces

    def smooth(self) -> _ClusterFit | None:
        """Run the jobs and return their result. None if there are none, or the splines failed."""
        if not self.jobs:
            return None
        run_together(list(self.jobs))
        average, approximation = self.jobs
        breakpoints, coefficients = approximation.pieces()
        mass = 2 * sum(coefficients[:, 0].tolist())
        if average.freedom == np.inf or not mass < MOST_MASS:
            return None
        return _ClusterFit(breakpoints, coefficients * self.cells.total, average.freedom)

    def flat(self) -> _ClusterFit:
        """A uniform density over the cluster. Its two parameters are its ends."""
        level = np.zeros((1, SMOOTH_DEGREE + 1))
        level[0, 0] = (self.cells.total + FLOOR_COUNT) / 2
        ends = np.array([self.cells.low, self.cells.high])
        return _ClusterFit(ends, level, freedom=2.0)


class GuidePlan:
    """The guide's work, set up but not yet run. Call `guide` for the result.

    `jobs` has those of the first clusters, which the caller may run together with its own.
    """

    def __init__(self, finest: Cells, ends: tuple[End, End]) -> None:
        knots = int(min(FEWEST_KNOTS + KNOTS_PER_FOURTH_ROOT * finest.total**0.25, MOST_KNOTS))
        self.cells = finest
        if finest.size > CELLS_PER_KNOT * knots + 2:
            self.cells = finest.coarsened(finest.total / (CELLS_PER_KNOT * knots), phase=0.5)
        clusters = self.cells.clusters()
        quick = len(clusters) > MOST_CLUSTERS_FITTED_IN_FULL
        self._later = (
            _plan_cluster(self.cells, first, stop, ends, knots, quick) for first, stop in clusters
        )
        self._first = list(islice(self._later, PLANNED_CLUSTERS))
        self.jobs = [job for cluster in self._first for job in cluster.jobs]

    def guide(self, background: Background | None = None) -> Guide | None:
        """Run the jobs that are left. None if every cluster is flat. Call this only once."""
        fits, smooth, clusters = [], False, self._first
        following = list(islice(self._later, PLANNED_CLUSTERS))
        while clusters:
            if following and background:  # their splines are fitted during the steps below
                background.start([cluster.jobs[0] for cluster in following if cluster.jobs])
            for cluster in clusters:
                fit = cluster.smooth()
                smooth = smooth or fit is not None
                fits.append(fit or cluster.flat())
            clusters, following = following, list(islice(self._later, PLANNED_CLUSTERS))
            if clusters and background:
                background.finish()
        # The clusters' shares of the mass are parameters too.
        freedom = sum(fit.freedom for fit in fits) + len(fits) - 1
        return Guide(_joined(fits, self.cells), self.cells, freedom) if smooth else None


def _plan_cluster(
    cells: Cells, first: int, stop: int, ends: tuple[End, End], knots: int, quick: bool
) -> _Cluster:
    """Set up the jobs for the cluster of cells `first` to `stop` - 1."""
    cluster = cells.between(first, stop)
    if cluster.size < FEWEST_CELLS:
        return _Cluster(cluster, ())
    low, high = ends
    covered = [cells.low, cells.high]  # what the cluster's density covers
    if first > 1:  # there is another cluster below, and not just a margin
        low = with_spacing(cluster, End(low.limit, spacing=0.0), outwards=-1)
        empty_width = cells.edges[first] - cells.edges[first - 1]
        covered[0] = cluster.low - min(OVERRUN_SPACINGS * low.spacing, empty_width / 3)
    if stop < cells.size - 1:
        high = with_spacing(cluster, End(high.limit, spacing=0.0), outwards=1)
        empty_width = cells.edges[stop + 1] - cells.edges[stop]
        covered[1] = cluster.high + min(OVERRUN_SPACINGS * high.spacing, empty_width / 3)

    rating_cells, rating_knots = RATING_CELLS, RATING_KNOTS
    if quick:
        rating_cells, rating_knots = QUICK_RATING_CELLS, QUICK_RATING_KNOTS
        knots = min(knots, cluster.size + SPARE_KNOTS)
    spline = LogSpline(cluster, knots, NEWTON_TOLERANCE)
    small = LogSpline(_in_fewer_cells(cluster, rating_cells), rating_knots, NEWTON_TOLERANCE)
    few = quick and cluster.total < LEAST_COUNT_FOR_ALL_WARPS
    warps = warps_to_try(cluster, (low, high), spline.first, spline.last, few)
    decay_scales = _decay_scale(low, covered[0]), _decay_scale(high, covered[1])
    floor = FLOOR_COUNT / cluster.total / (covered[1] - covered[0])
    average = Average(small, spline, warps, decay_scales, floor)
    inner_breaks = cluster.edges[::MOST_CELLS_IN_A_PIECE].tolist()
    breaks = np.array(sorted({*covered, *inner_breaks, cluster.high}))
    # The pieces' tolerance is a share of the sampling noise. Four times the count halves it, which
    # leaves room for the final fit to be approximated once more.
    pieces = Approximation(
        average, breaks, cluster.edges, SMOOTH_DEGREE, discrete=False, size=4 * cluster.total
    )
    return _Cluster(cluster, (average, pieces))


def _decay_scale(end: End, edge: float) -> float:
    """The scale on which the density falls past a wall. Infinite if `edge` is at the limit."""
    return np.inf if end.limit == edge else DECAY_SPACINGS * end.spacing


def _in_fewer_cells(cells: Cells, number: int) -> Cells:
    """About that many cells, with the two at each end left as they are."""
    size = cells.size
    if size < 2 * number:  # no two would be joined
        return cells
    inner = range(2, size - 2, size // number)
    return cells.grouped([0, 1, *inner, size - 2, size - 1, size])


def _joined(fits: list[_ClusterFit], cells: Cells) -> Pieces:
    """One density from the first edge to the last, with FLOOR_COUNT between the clusters."""
    if len(fits) == 1:  # it takes in the margins
        breakpoints, coefficients, _ = fits[0]
        return Pieces.normalised(breakpoints, coefficients, discrete=False)
    floor = np.zeros((1, SMOOTH_DEGREE + 1))
    floor[0, 0] = FLOOR_COUNT / 2
    parts, rows = [cells.edges[:1]], []
    last_edge = _ClusterFit(cells.edges[-1:], floor[:0], freedom=0.0)  # the floor runs up to it
    for places, coefficients, _ in [*fits, last_edge]:
        if places[0] > parts[-1][-1]:
            parts.append(places[:1])
            rows.append(floor)
        parts.append(places[1:])
        rows.append(coefficients)
    return Pieces.normalised(np.concatenate(parts), np.concatenate(rows), discrete=False)
