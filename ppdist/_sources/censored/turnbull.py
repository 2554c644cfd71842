"""Censored observations on a grid of cells, the EM algorithm there, and Turnbull's estimate.

Each observation is known to lie in an interval. Its ends are moved to the edges of a few hundred
cells, so that it covers a **span** of adjoining cells, and observations with the same span are
counted together. The cost of all later work then does not grow with the sample.

An iteration of EM apportions each span's count among its cells, in proportion to their current
masses. It converges to the nonparametric maximum likelihood estimate (Turnbull, 1976), but takes
thousands of iterations if the intervals are wide. So it alternates here with steps of the iterative
convex minorant algorithm (Wellner and Zhan, 1997), and a few dozen are enough.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from ppdist._fitting.estimate import NonparametricCdf
from ppdist._typing import Floats

from .spans_kernel import add_to_spans, likelihood_terms

# Towards each end of the grid, cells hold ever fewer of the intervals' ends, as those are far apart
# in a tail. The rank of an edge, counted from that end, halves every this many edges.
EDGES_PER_HALVING = 3
# The search for Turnbull's estimate stops once an iteration gains less log likelihood than this.
# Its remaining error is then far below the sampling noise.
LEAST_GAIN = 1e-2
# It stops after this many iterations at the latest.
MOST_ITERATIONS = 200
# A convex minorant step is tried at these shares of its length, until one raises the likelihood.
# The whole step might leave a span with no probability. EM could never fill that again.
STEP_SHARES = (0.99, 1 / 2, 1 / 4, 1 / 8)
# A cell is taken to be empty if it is left with at most this count, as EM never quite reaches zero.
NEGLIGIBLE_COUNT = 0.05

# Above this many spans, a smooth estimate spends most of its time on them, and so is given fewer.
MANY_SPANS = 10_000
# A span of at least this many cells changes little if an end moves by one.
LONG_SPAN = 8
# No end moves from this many outermost edges on each side, where cells are wide.
FIXED_EDGES = 16

# Two ends x and y are one edge, parted only by floating-point error, if
# |x - y| <= min(SAME_END * |x|, SAME_END_IN_SPREAD * the ends' interquartile range).
SAME_END = 1e-13
# Without this second term, all the ends of data far from zero could become one.
SAME_END_IN_SPREAD = 1e-6

# Three arrays: `counts[i]` observations lie in (lowers[i], uppers[i]]. An end may be infinite.
Intervals = tuple[Floats, Floats, Floats]


class RankedEnds(NamedTuple):
    """The finite ends of the observations' intervals, sorted."""

    values: Floats
    ranks: Floats  # how many ends are at each value or before it

    @classmethod
    def of(cls, values: Floats, counts: Floats) -> "RankedEnds":
        """Each of the values, taken `counts[i]` times."""
        order = values.argsort(kind="stable")  # which is quick, as they come in sorted runs
        return cls(values[order], counts[order].cumsum())

    def at(self, ranks: Floats) -> Floats:
        """The ends at these ranks, which count from zero and are rounded."""
        return self.values[np.searchsorted(self.ranks, np.rint(ranks), "right")]


def edges_among(ranked: RankedEnds, number: int, atoms: Floats) -> Floats:
    """The edges of a grid, chosen among the ends of the observations' intervals.

    They are all the distinct ends or, if those are too many, `number` of them at even ranks and
    some more in the tails. Each atom gets a cell that holds that one float.
    """
    ends, size = ranked.values, ranked.ranks[-1]
    if np.count_nonzero(np.diff(ends)) > number:
        stride = size / number
        outer = np.geomspace(1, stride, int(EDGES_PER_HALVING * np.log2(stride)) + 1) - 1
        ranks = np.concatenate([outer, np.linspace(0, size - 1, number), size - 1 - outer])
        ends = ranked.at(np.sort(ranks))
    lower, upper = ranked.at(np.array([size // 4, size - 1 - size // 4]))
    spread = upper - lower or ends[-1] - ends[0]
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
    def of(cls, edges: Floats, groups: Iterable[Intervals]) -> "CensoredGrid":
        """The grid of these observations, whose ends move to the nearest edge."""
        totals = np.zeros((edges.size + 2, edges.size + 2))
        for group in groups:
            add_to_spans(edges, *group, totals)
        return cls._of_table(edges, totals)

    @classmethod
    def _of_table(cls, edges: Floats, totals: np.ndarray) -> "CensoredGrid":
        """The grid with totals[first, stop] observations in each span."""
        spans = np.flatnonzero(totals > 0)
        firsts, stops = np.divmod(spans, len(totals))
        return cls(edges, firsts, stops, totals.ravel()[spans])

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.edges.size + 1

    @property
    def spans(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        """The observations, as the kernels take them."""
        return self.firsts, self.stops, self.counts

    @property
    def in_one_cell(self) -> np.ndarray:
        """Whether each span is a single cell."""
        return self.stops - self.firsts == 1

    def with_fewer_spans(self) -> "CensoredGrid":
        """The same cells, with about a quarter as many spans if there are many.

        A long span's ends leave every second edge: down for half of its count, and up for the rest.
        """
        if self.counts.size <= MANY_SPANS:
            return self
        width = self.size + 1
        vacated = np.zeros(width, np.intp)  # 1 at each edge that ends leave
        vacated[FIXED_EDGES:-FIXED_EDGES:2] = 1
        spans = self.firsts * width + self.stops  # as places in the flattened table
        moves = vacated[self.firsts] * width + vacated[self.stops]
        moves *= self.stops - self.firsts >= LONG_SPAN
        halves = np.tile(self.counts / 2, 2)
        totals = np.bincount(np.append(spans - moves, spans + moves), halves, width**2)
        return self._of_table(self.edges, totals.reshape(width, width))

    def innermost(self) -> tuple[np.ndarray, np.ndarray]:
        """The firsts and stops of the innermost intervals, which hold all of Turnbull's estimate.

        Such an interval runs from a span's start to a span's stop, with no start or stop between.
        """
        starts, stops = (np.flatnonzero(np.bincount(ends)) for ends in (self.firsts, self.stops))
        following = stops[np.searchsorted(stops, starts, "right")]
        last = np.append(following[:-1] != following[1:], True)
        return starts[last], following[last]

    def probabilities(self, masses: Floats) -> Floats:
        """The probability of each span, if the cells' masses are proportional to `masses`."""
        cdf = cdf_of(masses)
        return cdf[self.stops] - cdf[self.firsts]

    def apportion(self, masses: Floats, amounts: Floats) -> Floats:
        """What each cell gets if each span's amount is divided in proportion to `masses`.

        Cell j gets p[j] times the sum of amount / p(span) over the spans that cover it, where p is
        `masses` scaled to one. With the counts as amounts, that is one iteration of EM.
        """
        _, slopes, _ = likelihood_terms(self.firsts, self.stops, amounts, cdf_of(masses))
        return masses / masses.sum() * rates_of(slopes)


def cdf_of(masses: Floats) -> Floats:
    """The share of the masses that lies before each cell, and then 1."""
    below = np.concatenate([[0], masses.cumsum()])
    return below / below[-1]


def rates_of(slopes: Floats) -> Floats:
    """For each cell, the sum of count / probability over the spans that cover it.

    `slopes` are those of the log likelihood in each value of the cdf.
    """
    return np.maximum(-slopes.cumsum()[:-1], 0)


def likeliest_masses(grid: CensoredGrid) -> Floats:
    """The cells' probabilities of greatest likelihood, even within each innermost interval."""
    starts, stops = grid.innermost()
    # From here on, the innermost intervals take the place of the cells.
    n_before = np.searchsorted(starts, np.arange(grid.size + 1))
    terms = partial(likelihood_terms, n_before[grid.firsts], n_before[grid.stops], grid.counts)
    cdf, previous = np.linspace(0, 1, starts.size + 1), -np.inf
    _, slopes, _ = terms(cdf)
    for _ in range(MOST_ITERATIONS):
        cdf = cdf_of(np.diff(cdf) * rates_of(slopes))  # an iteration of EM
        reached, slopes, curvatures = terms(cdf)
        if reached - previous < LEAST_GAIN or starts.size == 1:
            break
        previous = reached
        # Newton's step for each inner value by itself, projected onto the increasing functions.
        weights = curvatures[1:-1]
        inner = isotonic_regression(cdf[1:-1] + slopes[1:-1] / weights, weights=weights).x
        target = np.concatenate([[0], inner.clip(0, 1), [1]])
        for share in STEP_SHARES:
            trial = (1 - share) * cdf + share * target
            value, trial_slopes, _ = terms(trial)
            if value > reached:
                cdf, slopes = trial, trial_slopes
                break
    own = n_before[1:] - 1  # the last interval that starts at each cell or before it
    inside = (own >= 0) & (np.arange(grid.size) < stops[own])
    return inside * (np.diff(cdf) / (stops - starts))[own]


def turnbull(grid: CensoredGrid) -> NonparametricCdf:
    """Turnbull's estimate of the cdf at the grid's edges, and its noise: twice its standard error.

    The parameters are the cdf's **levels**, which are its values between the cells that have mass.
    An observation that reaches from level i to level j has the probability p = F[j] - F[i], and
    adds 1 / p^2 to the information on that difference. So the information matrix is the Laplacian
    of a graph with those weights, without the two outer levels, which are fixed at 0 and 1.
    """
    size = grid.counts.sum()
    counts = size * likeliest_masses(grid)
    # The index of the level below each cell, and above the last.
    levels = np.append(0, (counts > NEGLIGIBLE_COUNT).cumsum())
    n_levels = levels[-1] + 1
    weights = grid.counts / np.maximum(grid.probabilities(counts), 0.5 / size) ** 2
    pairs = levels[grid.firsts] * n_levels + levels[grid.stops]
    pair_weights = np.bincount(pairs, weights, n_levels**2).reshape(n_levels, n_levels)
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
