"""Censored observations on a grid of cells, the EM algorithm there, and Turnbull's estimate.

Each observation is known to lie in an interval. Its ends are moved to the edges of a few hundred
cells, so that it covers a **span** of adjoining cells, and observations with the same span are
counted together. The cost of all later work then does not grow with the sample.

An iteration of EM apportions each span's count among its cells, in proportion to their current
masses. It converges to the nonparametric maximum likelihood estimate (Turnbull, 1976).
"""

from dataclasses import dataclass

import numpy as np

from ppdist._fitting.estimate import NonparametricCdf
from ppdist._typing import Floats

from .em_kernel import iterate_em

# Towards each end of the grid, cells hold ever fewer of the intervals' ends, as those are far apart
# in a tail. The rank of an edge, counted from that end, halves every this many edges.
EDGES_PER_HALVING = 3
# EM stops once an iteration gains less log likelihood than this. Its remaining error is then far
# below the sampling noise.
EM_GAIN = 1e-3
# A cell is taken to be empty if EM leaves it at most this count, as EM never quite reaches zero.
NEGLIGIBLE_COUNT = 0.05

# Two ends x and y are one edge, parted only by floating-point error, if
# |x - y| <= min(SAME_END * |x|, SAME_END_IN_SPREAD * the ends' interquartile range).
SAME_END = 1e-13
# Without this second term, all the ends of data far from zero could become one.
SAME_END_IN_SPREAD = 1e-6
# A span's probability is raised to at least this. A smaller one is lost in the difference of two
# cumulative masses.
LEAST_PROBABILITY = 1e-15


def edges_among(ends: Floats, number: int, atoms: Floats) -> Floats:
    """The edges of a grid, chosen among the `ends` of the observations' intervals.

    They are all the distinct finite ends or, if those are too many, `number` of them at even ranks
    and some more in the tails. Each atom gets a cell that holds that one float.
    """
    ends = np.sort(ends[np.isfinite(ends)])
    if np.count_nonzero(np.diff(ends)) > number:
        stride = ends.size / number
        outer = np.geomspace(1, stride, int(EDGES_PER_HALVING * np.log2(stride)) + 1) - 1
        ranks = np.concatenate(
            [outer, np.linspace(0, ends.size - 1, number), ends.size - 1 - outer]
        )
        ends = ends[np.sort(np.rint(ranks).astype(int))]
    spread = ends[-1 - ends.size // 4] - ends[ends.size // 4] or ends[-1] - ends[0]
    least_gaps = np.minimum(SAME_END * np.abs(ends), SAME_END_IN_SPREAD * spread)
    apart = np.diff(ends, prepend=-np.inf) > least_gaps
    apart &= (np.abs(ends - atoms[:, None]) > least_gaps).all(axis=0)
    return np.unique(np.concatenate([ends[apart], atoms, np.nextafter(atoms, -np.inf)]))


@dataclass(frozen=True, eq=False)
class CensoredGrid:
    """Observations as spans of cells.

    Cell j is (edges[j - 1], edges[j]], so the first and the last cell are open-ended. `counts[i]`
    observations lie somewhere in span i, which is the cells j with firsts[i] <= j < stops[i].
    """

    edges: Floats
    firsts: np.ndarray
    stops: np.ndarray
    counts: Floats

    @classmethod
    def of(cls, edges: Floats, lowers: Floats, uppers: Floats, counts: Floats) -> "CensoredGrid":
        """The grid of `counts[i]` observations in each interval (lowers[i], uppers[i]].

        Ends move to the nearest edge. An interval that then has no width gets its middle's cell.
        """
        places = np.r_[-np.inf, edges, np.inf]
        ranks = np.arange(1.0, edges.size + 1)
        firsts = np.where(np.isinf(lowers), 0, np.interp(lowers, edges, ranks).round()).astype(int)
        stops = np.where(np.isinf(uppers), places.size - 1, np.interp(uppers, edges, ranks).round())
        stops = stops.astype(int)
        narrow = stops <= firsts
        firsts[narrow] = _cells_of(edges, lowers[narrow] + (uppers[narrow] - lowers[narrow]) / 2)
        stops[narrow] = firsts[narrow] + 1
        totals = np.bincount(firsts * places.size + stops, counts).astype(float)
        spans = np.flatnonzero(totals)
        return cls(edges, spans // places.size, spans % places.size, totals[spans])

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.edges.size + 1

    @property
    def in_one_cell(self) -> np.ndarray:
        """Whether each span is a single cell."""
        return self.stops - self.firsts == 1

    def innermost(self) -> np.ndarray:
        """Whether each cell is in an innermost interval, as all the likeliest estimate's mass is.

        Such an interval runs from a span's start to a span's stop, with no start or stop between.
        """
        starts, stops = np.unique(self.firsts), np.unique(self.stops)
        following = stops[np.searchsorted(stops, starts, "right")]
        last = np.append(following[:-1] != following[1:], True)
        changes = np.bincount(starts[last], minlength=self.size + 1)
        changes -= np.bincount(following[last], minlength=self.size + 1)
        return changes.cumsum()[:-1] > 0

    def probabilities(self, masses: Floats) -> Floats:
        """The probability of each span, if the cells' masses are proportional to `masses`."""
        below = np.append(0, masses.cumsum())
        return np.maximum((below[self.stops] - below[self.firsts]) / below[-1], LEAST_PROBABILITY)

    def log_likelihood(self, masses: Floats) -> float:
        """The sum over spans of count * log(probability), if the cells have these masses."""
        return float(self.counts @ np.log(self.probabilities(masses)))

    def apportion(self, masses: Floats, amounts: Floats) -> Floats:
        """What each cell gets if each span's amount is divided in proportion to `masses`.

        Cell j gets p[j] times the sum of amount / p(span) over the spans that cover it, where p is
        `masses` scaled to one. With the counts as amounts, that is one iteration of EM.
        """
        rates = amounts / self.probabilities(masses)
        changes = np.bincount(self.firsts, rates, self.size + 1)
        changes -= np.bincount(self.stops, rates, self.size + 1)
        return masses / masses.sum() * np.maximum(changes.cumsum()[:-1], 0)

    def em_counts(self, masses: Floats, least_gain: float) -> Floats:
        """Each cell's expected count, by EM from `masses` until it gains under `least_gain`."""
        return iterate_em(
            self.firsts, self.stops, self.counts, masses, LEAST_PROBABILITY, least_gain
        )


def _cells_of(edges: Floats, values: Floats) -> np.ndarray:
    """The index of each value's cell. An exact value is never put in an open-ended one."""
    return np.searchsorted(edges, values).clip(1, edges.size - 1)


def turnbull(grid: CensoredGrid) -> NonparametricCdf:
    """Turnbull's estimate of the cdf at the grid's edges, and its noise: twice its standard error.

    The parameters are the cdf's **levels**, which are its values between the cells that have mass.
    An observation that reaches from level i to level j has the probability p = F[j] - F[i], and
    adds 1 / p^2 to the information on that difference. So the information matrix is the Laplacian
    of a graph with those weights, without the two outer levels, which are fixed at 0 and 1.
    """
    size = grid.counts.sum()
    counts = grid.em_counts(1.0 * grid.innermost(), EM_GAIN)
    # The index of the level below each cell, and above the last.
    levels = np.append(0, (counts > NEGLIGIBLE_COUNT).cumsum())
    pair_weights = np.zeros((levels[-1] + 1, levels[-1] + 1))
    weights = grid.counts / np.maximum(grid.probabilities(counts), 0.5 / size) ** 2
    np.add.at(pair_weights, (levels[grid.firsts], levels[grid.stops]), weights)
    pair_weights = pair_weights + pair_weights.T
    information = (np.diag(pair_weights.sum(axis=0)) - pair_weights)[1:-1, 1:-1]
    # Adding the identity keeps each variance under 1, as a level is known to be between 0 and 1.
    variances = np.pad(np.diag(np.linalg.inv(information + np.eye(len(information)))), 1)
    heights = np.append(0, counts[counts > NEGLIGIBLE_COUNT].cumsum())
    heights /= heights[-1]
    # Without censoring, twice the largest standard error is 1 / sqrt(n).
    noise = np.sqrt(np.maximum(4 * variances, 1 / size))
    # The outer levels have no standard error, yet the jump to either may rest on one observation.
    # So each gets its neighbour's noise, and half of that jump.
    noise[[0, -1]] = noise[[1, -2]] + np.diff(heights)[[0, -1]] / 2
    return NonparametricCdf("intervals", grid.edges, heights[levels[1:-1]], noise[levels[1:-1]])
