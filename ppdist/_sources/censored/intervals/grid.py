"""Observations as runs of cells, and the EM algorithm that shares them out."""

from dataclasses import dataclass

import numpy as np

from ppdist._typing import Floats

from .em_kernel import em_counts

# Cells shrink towards the ends, by half in this many steps, as a tail's few limits are far apart.
EDGES_PER_HALVING = 3
# Ends were parted by arithmetic if they differ by less than this share of their size, and than
# this share of their spread. Far from zero, the first alone would make one end of them all.
SAME_END, SAME_END_IN_SPREAD = 1e-13, 1e-6
# A smaller chance is lost in the difference of two cumulative masses.
SMALLEST_CHANCE = 1e-15


def edges_among(ends: Floats, number: int, atoms: Floats) -> Floats:
    """All the distinct finite ends, or about `number` of them at even ranks and more outside.

    Each atom gets a cell of no width.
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
class Grid:
    """Cell j is (edges[j - 1], edges[j]], so the first and the last are open-ended.

    `counts[i]` observations lie somewhere in the cells from `firsts[i]` up to `stops[i]`.
    """

    edges: Floats
    firsts: np.ndarray
    stops: np.ndarray
    counts: Floats

    @classmethod
    def of(cls, edges: Floats, lowers: Floats, uppers: Floats, counts: Floats) -> "Grid":
        """Ends move to the nearest edge. An observation that then has no width takes one cell."""
        places = np.r_[-np.inf, edges, np.inf]
        ranks = np.arange(1.0, edges.size + 1)
        firsts = np.where(np.isinf(lowers), 0, np.interp(lowers, edges, ranks).round()).astype(int)
        stops = np.where(np.isinf(uppers), places.size - 1, np.interp(uppers, edges, ranks).round())
        stops = stops.astype(int)
        narrow = stops <= firsts
        firsts[narrow] = cells_of(edges, lowers[narrow] + (uppers[narrow] - lowers[narrow]) / 2)
        stops[narrow] = firsts[narrow] + 1
        totals = np.bincount(firsts * places.size + stops, counts).astype(float)
        runs = np.flatnonzero(totals)
        return cls(edges, runs // places.size, runs % places.size, totals[runs])

    @property
    def size(self) -> int:
        return self.edges.size + 1

    @property
    def confined(self) -> np.ndarray:
        """Whether each run is one cell."""
        return self.stops - self.firsts == 1

    def innermost(self) -> np.ndarray:
        """The cells from a start to an end with no other between. No others need mass."""
        starts, stops = np.unique(self.firsts), np.unique(self.stops)
        following = stops[np.searchsorted(stops, starts, "right")]
        last = np.append(following[:-1] != following[1:], True)
        changes = np.bincount(starts[last], minlength=self.size + 1)
        changes -= np.bincount(following[last], minlength=self.size + 1)
        return changes.cumsum()[:-1] > 0

    def chances(self, masses: Floats) -> Floats:
        """The probability of each run, if the cells have these masses."""
        below = np.append(0, masses.cumsum())
        return np.maximum((below[self.stops] - below[self.firsts]) / below[-1], SMALLEST_CHANCE)

    def likelihood(self, masses: Floats) -> float:
        """The log likelihood of the runs, if the cells have these masses."""
        return float(self.counts @ np.log(self.chances(masses)))

    def shared(self, masses: Floats, amounts: Floats) -> Floats:
        """What each cell gets if each run's amount is dealt out in proportion to `masses`.

        Cell j gets p[j] times the sum of amount / p(run) over the runs that cover it, where p is
        `masses` scaled to one. With the counts as amounts, that is one step of EM.
        """
        rates = amounts / self.chances(masses)
        changes = np.bincount(self.firsts, rates, self.size + 1)
        changes -= np.bincount(self.stops, rates, self.size + 1)
        return masses / masses.sum() * np.maximum(changes.cumsum()[:-1], 0)

    def improved(self, masses: Floats, least_gain: float) -> Floats:
        """The cells' counts, once a step of EM gains less log likelihood than `least_gain`."""
        return em_counts(self.firsts, self.stops, self.counts, masses, SMALLEST_CHANCE, least_gain)


def cells_of(edges: Floats, values: Floats) -> np.ndarray:
    """A value that was seen is never in an open-ended cell."""
    return np.searchsorted(edges, values).clip(1, edges.size - 1)
