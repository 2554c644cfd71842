# mypy: disable-error-code="valid-type"
"""Group fine cells into fewer: of equal count, but small wherever the density jumps."""

import cython
import numpy as np
from cython.cimports.libc.math import log
from cython.cimports.ppdist_solvers._types import Index

# Two stretches differ if their deviance is significant (four standard errors), and also material:
# this much for each value, which densities a third apart give.
SIGNIFICANT = cython.declare(cython.double, 16.0)
MATERIAL = cython.declare(cython.double, 0.02)
# Such a cell is cut at its likeliest jump if that is this clear, and otherwise halved, if it has
# this many values.
CLEAR_JUMP = cython.declare(cython.double, 12.0)
SMALLEST_HALVED = cython.declare(cython.double, 16.0)
# Places to try when looking for the likeliest jump in a cell, before looking closer.
TRIALS = cython.declare(Index, 24)


@cython.final
@cython.cclass
class Coarsener:
    edges: cython.const[cython.double][::1]
    ranks: cython.const[cython.double][::1]
    fixed: object
    last: Index

    def __init__(self, edges: np.ndarray, ranks: np.ndarray, empty: np.ndarray) -> None:
        self.edges, self.ranks, self.last = edges, ranks, edges.size - 1
        self.fixed = np.concatenate([[0, self.last], empty, empty + 1]).astype(np.intp)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _nearest(self, rank: cython.double, low: Index, high: Index) -> Index:
        """The edge from `low` to `high` whose cumulative count is nearest to `rank`."""
        while high - low > 1:
            middle: Index = (low + high) // 2
            if self.ranks[middle] < rank:
                low = middle
            else:
                high = middle
        return low if rank - self.ranks[low] < self.ranks[high] - rank else high

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _contrast(self, first: Index, middle: Index, stop: Index) -> cython.double:
        """The deviance of one density for both sides of `middle`."""
        count: cython.double = self.ranks[stop] - self.ranks[first]
        width: cython.double = self.edges[stop] - self.edges[first]
        left: cython.double = self.ranks[middle] - self.ranks[first]
        right: cython.double = self.ranks[stop] - self.ranks[middle]
        total: cython.double = 0.0
        if left > 0:
            total += left * log(left / count * (width / (self.edges[middle] - self.edges[first])))
        if right > 0:
            total += right * log(right / count * (width / (self.edges[stop] - self.edges[middle])))
        return 2 * total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _differ(self, first: Index, middle: Index, stop: Index) -> cython.bint:
        count: cython.double = self.ranks[stop] - self.ranks[first]
        left: cython.double = self.ranks[middle] - self.ranks[first]
        share = (self.edges[middle] - self.edges[first]) / (self.edges[stop] - self.edges[first])
        # Pearson's statistic needs no logarithm, and is never far below a deviance that matters.
        if (left - count * share) ** 2 < SIGNIFICANT / 2 * count * share * (1 - share):
            return False
        return self._contrast(first, middle, stop) > max(SIGNIFICANT, MATERIAL * count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _likeliest_jump(self, first: Index, stop: Index) -> Index:
        low: Index = first + 1
        high: Index = stop - 1
        best: Index = low
        trial: Index
        while True:
            stride: Index = 1 + (high - low) // TRIALS
            strongest: cython.double = -1.0
            trial = low
            while trial <= high:
                contrast = self._contrast(first, trial, stop)
                if contrast > strongest:
                    best, strongest = trial, contrast
                trial += stride
            if stride == 1:
                return best
            low, high = max(low, best - stride), min(high, best + stride)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _split(self, before: Index, first: Index, stop: Index, after: Index) -> Index:
        """Where to split a cell, given its neighbours' far edges. `first` leaves it whole."""
        if stop - first < 2:
            return first
        half = self._nearest((self.ranks[first] + self.ranks[stop]) / 2, first + 1, stop - 1)
        if (
            self._differ(first, half, stop)
            or (before < first and self._differ(before, first, stop))
            or (stop < after and self._differ(first, stop, after))
        ):
            jump = self._likeliest_jump(first, stop)
            count: cython.double = self.ranks[stop] - self.ranks[first]
            if self._contrast(first, jump, stop) > max(CLEAR_JUMP, MATERIAL * count):
                return jump
            if count >= SMALLEST_HALVED:
                return half
        return first

    def nearest(self, ranks: cython.const[cython.double][::1]) -> np.ndarray:
        """Indices of the edges nearest to `ranks`, of both ends, and of each empty cell's edges."""
        found: Index[::1] = np.empty(ranks.shape[0], np.intp)
        for i in range(ranks.shape[0]):
            found[i] = self._nearest(ranks[i], 0, self.last)
        indices = np.concatenate([found, self.fixed])
        indices.sort()
        return indices[np.concatenate(([True], indices[1:] > indices[: indices.size - 1]))]

    def refined(self, chosen: Index[::1]) -> np.ndarray:
        """Split cells for as long as their halves, or they and a neighbour, differ in density."""
        while True:
            cells: Index = chosen.shape[0] - 1
            refined: Index[::1] = np.empty(2 * cells + 1, np.intp)
            size: Index = 0
            with cython.nogil:
                for i in range(cells):
                    split = self._split(
                        chosen[max(i - 1, 0)], chosen[i], chosen[i + 1], chosen[min(i + 2, cells)]
                    )
                    refined[size], refined[size + 1] = chosen[i], split
                    size += 1 if split == chosen[i] else 2
                refined[size] = self.last
            if size == cells:
                return np.asarray(chosen)
            chosen = refined[: size + 1]
