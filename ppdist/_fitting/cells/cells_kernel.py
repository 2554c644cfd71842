# mypy: disable-error-code="valid-type"
"""`Cells`, which are adjoining intervals with their counts, and coarser groupings of them.

A grouping keeps some of the edges and adds up the counts between them. `Coarsener` chooses those
edges, so that the new cells have about equal counts but are small wherever the density jumps.
"""

from __future__ import annotations

from collections.abc import Sequence

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, exp2, floor, fmax, log
from cython.cimports.ppdist._data.tally.tally_kernel import grouped_sums
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._types import Index, sum_of

# A weighted cell's variance is also estimated from this many cells on each side of it, as its own
# few weights say little.
POOLED_CELLS = cython.declare(Index, 3)
# A cell's precision, count / variance, is at most this, even where all its weights are tiny.
GREATEST_PRECISION = cython.declare(cython.double, 30.0)

# Two adjoining intervals differ in density only if the deviance of one density for both is above
# this, which is four standard errors.
SIGNIFICANT_DEVIANCE = cython.declare(cython.double, 16.0)
# A difference in density, or a jump, also needs deviance > this * count, so that a large sample is
# not split for trifles. Densities that are a third apart give about this much.
LEAST_DEVIANCE_PER_VALUE = cython.declare(cython.double, 0.02)
# A cell that is to be split is cut at its likeliest jump if the deviance there is above this.
CLEAR_JUMP_DEVIANCE = cython.declare(cython.double, 12.0)
# A cell that is to be split, but has no clear jump, is halved if its count is at least this.
LEAST_COUNT_TO_HALVE = cython.declare(cython.double, 16.0)
# Each pass of the search for a cell's likeliest jump tries at most this many edges.
JUMP_TRIALS = cython.declare(Index, 24)


class Cells:
    """`size` cells, from `low` to `high`, whose counts add up to `total`.

    `edges` has shape (size + 1,). If the cells are `discrete`, cell i holds the integers k with
    edges[i] <= k < edges[i + 1].

    `sums` has shape (1, size) and holds the counts. For weighted data it has shape (3, size), with
    these rows: the counts, which add up to the effective sample size; their variances; and smoothed
    counts, by which the edges of coarser cells are placed.
    """

    def __init__(self, edges: np.ndarray, sums: np.ndarray, discrete: bool) -> None:
        self.edges, self.sums = np.ascontiguousarray(edges), np.ascontiguousarray(sums)
        places: cython.const[cython.double][::1] = self.edges
        table: cython.const[cython.double][:, ::1] = self.sums
        self.edge, self.count = cython.address(places[0]), cython.address(table[0, 0])
        self.rows, self.size, self.discrete = table.shape[0], table.shape[1], discrete
        self.low, self.high = self.edge[0], self.edge[self.size]
        self.total = sum_of(self.count, self.size)
        self.memory: list = []
        self.precision: cython.p_double = cython.NULL

    @property
    def counts(self) -> np.ndarray:
        return self.sums[0]

    def precisions(self) -> cython.p_double:
        """Each cell's count / variance, which is its weight in a Poisson quasi-likelihood.

        It is one unless the data are weighted. The dispersion, variance / count, is then the
        greater of the cell's own and that of its neighbourhood.
        """
        if self.precision:
            return self.precision
        self.precision = new_doubles(self.memory, self.size)
        variances = self.count + self.size
        for i in range(self.size):
            dispersion: cython.double = 1.0
            if self.rows > 1:
                count = variance = 0.0
                for near in range(i - POOLED_CELLS, i + POOLED_CELLS + 1):
                    cell = _reflected(near, self.size)
                    count, variance = count + self.count[cell], variance + variances[cell]
                dispersion = fmax(variance / count, variances[i] / self.count[i])
                dispersion = dispersion if dispersion < INFINITY else 1.0
            dispersion = min(max(dispersion, 1 / GREATEST_PRECISION), self.total + 1)
            self.precision[i] = 1 / dispersion
        return self.precision

    def quantile(self, below: cython.double) -> cython.double:
        """The x that has a count of `below` under it, if each cell is evenly filled."""
        direction: Index = 1 if 2 * below <= self.total else -1  # from the nearer end
        cell: Index = 0 if direction > 0 else self.size - 1
        remaining: cython.double = below if direction > 0 else self.total - below
        while remaining > self.count[cell] and 0 <= cell + direction < self.size:
            remaining -= self.count[cell]
            cell += direction
        share = min(remaining / self.count[cell], 1.0) if self.count[cell] else 0.0
        width: cython.double = self.edge[cell + 1] - self.edge[cell]
        return self.edge[cell] + width * (share if direction > 0 else 1 - share)

    def clusters(self) -> list[tuple[int, int]]:
        """(first, stop) for each cluster: a longest range of cells of which none is empty."""
        found = []
        first: Index = 0
        for stop in range(self.size + 1):
            if stop == self.size or self.count[stop] == 0:
                if first < stop:
                    found.append((first, stop))
                first = stop + 1
        return found

    def between(self, first: Index, stop: Index) -> Cells:
        """Cells `first` to `stop` - 1 alone."""
        return Cells(self.edges[first : stop + 1], self.sums[:, first:stop], self.discrete)

    def grouped(self, kept: Sequence[int]) -> Cells:
        """With only the edges that `kept` indexes, which rise and include both ends."""
        memory: list = []
        indices = new_indices(memory, len(kept))
        for i, index in enumerate(kept):
            indices[i] = index
        return self._grouped(indices, len(kept) - 1)

    def without_slivers(self, narrowest: cython.double) -> Cells:
        """With each cell under that width joined to a neighbour. If all are, they become one."""
        wide: Index = 0
        for i in range(self.size):
            wide += self.edge[i + 1] - self.edge[i] >= narrowest
        if wide == self.size:
            return self
        starts = np.flatnonzero(np.diff(self.edges) >= narrowest).tolist()
        return self.grouped([0, *starts[1:], self.size])

    def of_equal_count(self, number: Index) -> Cells:
        """About `number` cells of equal count. Each empty cell is kept besides."""
        coarsener = self._coarsener()
        coarsener.choose_evenly(number)
        return self._grouped(coarsener.chosen, coarsener.size - 1)

    def coarsened(self, count: float, phase: float) -> Cells:
        """Cells that each hold about `count`, but less towards the ends and around jumps.

        From each end, the counts go 1, 1, 2, 4, ... up to `count`. Each empty cell is kept.
        `phase`, from 0 to 1, slides the edges along by up to one cell.
        """
        coarsener = self._coarsener()
        if (count, phase) not in self.coarser:
            coarsener.choose(count, phase)
            self.coarser[count, phase] = self._grouped(coarsener.chosen, coarsener.size - 1)
        return self.coarser[count, phase]

    def _coarsener(self) -> Coarsener:
        if self.coarsener is None:
            self.coarser: dict = {}
            self.coarsener: Coarsener = Coarsener.__new__(Coarsener)
            smoothed = self.count + (self.rows - 1) * self.size  # the last row of `sums`
            self.coarsener.load(self.edge, self.count, smoothed, self.size)
        return self.coarsener

    def _grouped(self, kept: cython.pointer[cython.const[Index]], size: Index) -> Cells:
        """`grouped`, for `size` new cells and so size + 1 indices."""
        edges = np.empty(size + 1)
        new_edges: cython.double[::1] = edges
        for i in range(size + 1):
            new_edges[i] = self.edge[kept[i]]
        sums = grouped_sums(self.count, self.rows, self.size, kept, size)
        return Cells(edges, sums, self.discrete)


@cython.cfunc
@cython.exceptval(check=False)
def _reflected(index: Index, size: Index) -> Index:
    """The index mirrored into 0 to size - 1: so -1 gives 0, and `size` gives size - 1."""
    while not 0 <= index < size:
        index = -1 - index if index < 0 else 2 * size - 1 - index
    return index


class Coarsener:
    """Chooses which edges of some fine cells to keep. Call `load`, and then a `choose` method.

    The result is chosen[:size]. Here every edge is given by its index among the fine edges.
    """

    def load(
        self,
        edges: cython.p_const_double,
        counts: cython.p_const_double,
        smoothed: cython.p_const_double,
        cells: Index,
    ) -> cython.void:
        """Edges are placed by the `smoothed` counts. The real `counts` show the empty cells."""
        self.edges, self.last, self.size = edges, cells, 0
        self.memory: list = []
        self.cumulative = new_doubles(self.memory, cells + 1)
        self.fixed = new_indices(self.memory, 2 * cells + 1)
        self.chosen = new_indices(self.memory, 2 * cells + 2)
        below: cython.double = 0.0
        self.cumulative[0], self.n_fixed = 0, 0
        for i in range(cells):
            below += smoothed[i]
            self.cumulative[i + 1] = below
            if counts[i] == 0:
                self.fixed[self.n_fixed], self.fixed[self.n_fixed + 1] = i, i + 1
                self.n_fixed += 2
        self.fixed[self.n_fixed] = cells

    def choose_evenly(self, number: Index) -> cython.void:
        """Choose the edges that `Cells.of_equal_count` describes."""
        self.chosen[0], self.size, self.next_fixed = 0, 1, 0
        for i in range(1, number):
            self._add_at(self.cumulative[self.last] * i / number)
        self._add_at(INFINITY)

    def choose(self, count: cython.double, phase: cython.double) -> cython.void:
        """Choose the edges that `Cells.coarsened` describes."""
        total: cython.double = self.cumulative[self.last]
        self.chosen[0], self.size, self.next_fixed = 0, 1, 0
        # At the low end, the count below an edge doubles from each to the next.
        smallest = outer = exp2(phase - 0.5)
        self._add_at(outer)
        while outer < min(count, total / 4):
            outer *= 2
            self._add_at(outer)
        # The inner edges are counted from the median, so that a mirror image gets the same cells.
        below: cython.double = total / 2 + count * (phase - 0.5)
        below -= count * floor((below - outer) / count - 0.5)
        while below < total - outer - count / 2:
            self._add_at(below)
            below += count
        # At the high end, the count above an edge halves.
        while outer >= smallest:
            self._add_at(total - outer)
            outer /= 2
        self._add_at(INFINITY)
        self._split_at_jumps()

    def _add_at(self, below: cython.double) -> cython.void:
        """Choose the edge with nearest to that count below it, and any fixed edges before it.

        `below` must rise from call to call.
        """
        edge = self._nearest(below, self.chosen[self.size - 1], self.last)
        while self.next_fixed <= self.n_fixed and self.fixed[self.next_fixed] <= edge:
            self._add(self.fixed[self.next_fixed])
            self.next_fixed += 1
        self._add(edge)

    def _add(self, edge: Index) -> cython.void:
        if edge > self.chosen[self.size - 1]:
            self.chosen[self.size] = edge
            self.size += 1

    def _nearest(self, below: cython.double, low: Index, high: Index) -> Index:
        """The edge from `low` to `high` whose cumulative count is nearest to `below`."""
        while high - low > 1:
            middle: Index = (low + high) // 2
            if self.cumulative[middle] < below:
                low = middle
            else:
                high = middle
        return low if below - self.cumulative[low] < self.cumulative[high] - below else high

    def _split_at_jumps(self) -> cython.void:
        """Split cells for as long as their halves, or they and a neighbour, differ in density."""
        cells: Index = 0
        while cells < self.size - 1:
            cells = self.size - 1
            old = cython.address(self.chosen[self.last + 1])
            for i in range(self.size):
                old[i] = self.chosen[i]
            self.size = 1
            for i in range(cells):
                before, after = old[max(i - 1, 0)], old[min(i + 2, cells)]
                self._add(self._where_to_split(before, old[i], old[i + 1], after))
                self._add(old[i + 1])

    def _where_to_split(self, before: Index, first: Index, stop: Index, after: Index) -> Index:
        """The edge at which to split the cell from `first` to `stop`, or `first` to leave it whole.

        `before` and `after` are the far edges of its two neighbours.
        """
        if stop - first < 2:
            return first
        below_median = (self.cumulative[first] + self.cumulative[stop]) / 2
        median = self._nearest(below_median, first + 1, stop - 1)
        if (
            self._densities_differ(first, median, stop)
            or (before < first and self._densities_differ(before, first, stop))
            or (stop < after and self._densities_differ(first, stop, after))
        ):
            jump = self._likeliest_jump(first, stop)
            count: cython.double = self.cumulative[stop] - self.cumulative[first]
            deviance = self._deviance(first, jump, stop)
            if deviance > max(CLEAR_JUMP_DEVIANCE, LEAST_DEVIANCE_PER_VALUE * count):
                return jump
            if count >= LEAST_COUNT_TO_HALVE:
                return median
        return first

    def _densities_differ(self, first: Index, middle: Index, stop: Index) -> cython.bint:
        """Whether the density from `first` to `middle` differs from that from there to `stop`."""
        count: cython.double = self.cumulative[stop] - self.cumulative[first]
        left: cython.double = self.cumulative[middle] - self.cumulative[first]
        share = (self.edges[middle] - self.edges[first]) / (self.edges[stop] - self.edges[first])
        # Pearson's statistic needs no logarithm, and is never far below a deviance that matters.
        if (left - count * share) ** 2 < SIGNIFICANT_DEVIANCE / 2 * count * share * (1 - share):
            return False
        deviance = self._deviance(first, middle, stop)
        return deviance > max(SIGNIFICANT_DEVIANCE, LEAST_DEVIANCE_PER_VALUE * count)

    def _likeliest_jump(self, first: Index, stop: Index) -> Index:
        """The inner edge with the greatest `_deviance`, by a search on ever finer grids."""
        low: Index = first + 1
        high: Index = stop - 1
        best: Index = low
        trial: Index
        while True:
            stride: Index = 1 + (high - low) // JUMP_TRIALS
            greatest: cython.double = -1.0
            trial = low
            while trial <= high:
                deviance = self._deviance(first, trial, stop)
                if deviance > greatest:
                    best, greatest = trial, deviance
                trial += stride
            if stride == 1:
                return best
            low, high = max(low, best - stride), min(high, best + stride)

    def _deviance(self, first: Index, middle: Index, stop: Index) -> cython.double:
        """2 sum(observed log(observed / expected)) over the two sides of `middle`.

        The expected counts are those of one constant density from `first` to `stop`.
        """
        count: cython.double = self.cumulative[stop] - self.cumulative[first]
        width: cython.double = self.edges[stop] - self.edges[first]
        left: cython.double = self.cumulative[middle] - self.cumulative[first]
        right: cython.double = self.cumulative[stop] - self.cumulative[middle]
        total: cython.double = 0.0
        if left > 0:
            total += left * log(left / count * (width / (self.edges[middle] - self.edges[first])))
        if right > 0:
            total += right * log(right / count * (width / (self.edges[stop] - self.edges[middle])))
        return 2 * total
