# mypy: disable-error-code="valid-type"
"""Group fine cells into fewer: of equal count, but small wherever the density jumps."""

import cython
from cython.cimports.libc.math import INFINITY, exp2, floor, log
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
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


class Coarsener:
    """`load` the fine cells, and then choose which of their edges to keep."""

    def load(
        self,
        edges: cython.p_const_double,
        counts: cython.p_const_double,
        placing: cython.p_const_double,
        cells: Index,
    ) -> cython.void:
        """Edges are placed by the counts in `placing`, and the real ones show the empty cells."""
        self.edges, self.last, self.size = edges, cells, 0
        self.memory: list = []
        self.ranks = new_doubles(self.memory, cells + 1)
        self.fixed = new_indices(self.memory, 2 * cells + 1)
        self.chosen = new_indices(self.memory, 2 * cells + 2)
        rank: cython.double = 0.0
        self.ranks[0], self.n_fixed = 0, 0
        for i in range(cells):
            rank += placing[i]
            self.ranks[i + 1] = rank
            if counts[i] == 0:
                self.fixed[self.n_fixed], self.fixed[self.n_fixed + 1] = i, i + 1
                self.n_fixed += 2
        self.fixed[self.n_fixed] = cells

    def _nearest(self, rank: cython.double, low: Index, high: Index) -> Index:
        """The edge from `low` to `high` whose cumulative count is nearest to `rank`."""
        while high - low > 1:
            middle: Index = (low + high) // 2
            if self.ranks[middle] < rank:
                low = middle
            else:
                high = middle
        return low if rank - self.ranks[low] < self.ranks[high] - rank else high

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

    def _differ(self, first: Index, middle: Index, stop: Index) -> cython.bint:
        count: cython.double = self.ranks[stop] - self.ranks[first]
        left: cython.double = self.ranks[middle] - self.ranks[first]
        share = (self.edges[middle] - self.edges[first]) / (self.edges[stop] - self.edges[first])
        # Pearson's statistic needs no logarithm, and is never far below a deviance that matters.
        if (left - count * share) ** 2 < SIGNIFICANT / 2 * count * share * (1 - share):
            return False
        return self._contrast(first, middle, stop) > max(SIGNIFICANT, MATERIAL * count)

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

    def _add_at(self, rank: cython.double) -> cython.void:
        """Add the edge nearest to a rank, after the fixed ones before it. Ranks must rise."""
        edge = self._nearest(rank, self.chosen[self.size - 1], self.last)
        while self.passed <= self.n_fixed and self.fixed[self.passed] <= edge:
            self._add(self.fixed[self.passed])
            self.passed += 1
        self._add(edge)

    def _add(self, edge: Index) -> cython.void:
        if edge > self.chosen[self.size - 1]:
            self.chosen[self.size] = edge
            self.size += 1

    def _refine(self) -> cython.void:
        """Split cells for as long as their halves, or they and a neighbour, differ in density."""
        cells: Index = 0
        while cells < self.size - 1:
            cells = self.size - 1
            old = cython.address(self.chosen[self.last + 1])
            for i in range(self.size):
                old[i] = self.chosen[i]
            self.size = 1
            for i in range(cells):
                self._add(
                    self._split(old[max(i - 1, 0)], old[i], old[i + 1], old[min(i + 2, cells)])
                )
                self._add(old[i + 1])

    def choose_evenly(self, number: Index) -> cython.void:
        """The edges of about that many cells of equal count."""
        self.chosen[0], self.size, self.passed = 0, 1, 0
        for i in range(1, number):
            self._add_at(self.ranks[self.last] * i / number)
        self._add_at(INFINITY)

    def choose(self, count: cython.double, phase: cython.double) -> cython.void:
        """The edges that `Cells.coarsened` describes."""
        total: cython.double = self.ranks[self.last]
        self.chosen[0], self.size, self.passed = 0, 1, 0
        smallest = outer = exp2(phase - 0.5)
        self._add_at(outer)
        while outer < min(count, total / 4):
            outer *= 2
            self._add_at(outer)
        # Counted from the median, so that a mirror image gets the same cells.
        rank: cython.double = total / 2 + count * (phase - 0.5)
        rank -= count * floor((rank - outer) / count - 0.5)
        while rank < total - outer - count / 2:
            self._add_at(rank)
            rank += count
        while outer >= smallest:
            self._add_at(total - outer)
            outer /= 2
        self._add_at(INFINITY)
        self._refine()
