# mypy: disable-error-code="valid-type"
"""Adjoining intervals with their counts, and coarser groupings of them."""

from __future__ import annotations

from collections.abc import Sequence

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fmax
from cython.cimports.ppdist._data.tally.tally_kernel import grouped_sums
from cython.cimports.ppdist._fitting.cells.coarsen_kernel import Coarsener
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._types import Index, sum_of

# A cell's own weights say little about their variance, so this many on each side are pooled.
POOLED_CELLS = cython.declare(Index, 3)
# Even where all weights are tiny, no cell counts for more than this many times its mass.
GREATEST_PRECISION = cython.declare(cython.double, 30.0)


class Cells:
    """On the integers, cell i holds those from edges[i] up to, but not including, edges[i + 1].

    `sums` has a column for each cell, and a row of counts. For weighted data the counts add up to
    the effective sample size, and there are two more rows: their variances, and smoothed counts,
    which place the edges of coarser cells.

    There are `size` cells, from `low` to `high`, and their counts add up to `total`.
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
        """Each count over its variance: one, unless the data are weighted."""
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
            self.precision[i] = 1 / min(max(dispersion, 1 / GREATEST_PRECISION), self.total + 1)
        return self.precision

    def quantile(self, rank: cython.double) -> cython.double:
        """The place with that count below it, if each cell is evenly filled."""
        onwards: Index = 1 if 2 * rank <= self.total else -1  # from the nearer end
        cell: Index = 0 if onwards > 0 else self.size - 1
        left: cython.double = rank if onwards > 0 else self.total - rank
        while left > self.count[cell] and 0 <= cell + onwards < self.size:
            left -= self.count[cell]
            cell += onwards
        share = min(left / self.count[cell], 1.0) if self.count[cell] else 0.0
        width: cython.double = self.edge[cell + 1] - self.edge[cell]
        return self.edge[cell] + width * (share if onwards > 0 else 1 - share)

    def clusters(self) -> list[tuple[int, int]]:
        """The first and the stop cell of each run that has no empty cell."""
        found = []
        first: Index = 0
        for stop in range(self.size + 1):
            if stop == self.size or self.count[stop] == 0:
                if first < stop:
                    found.append((first, stop))
                first = stop + 1
        return found

    def between(self, first: Index, stop: Index) -> Cells:
        """Those cells alone."""
        return Cells(self.edges[first : stop + 1], self.sums[:, first:stop], self.discrete)

    def grouped(self, kept: Sequence[int]) -> Cells:
        """With only the edges that `kept` indexes, which rise and include both ends."""
        memory: list = []
        indices = new_indices(memory, len(kept))
        for i, index in enumerate(kept):
            indices[i] = index
        return self._grouped(indices, len(kept) - 1)

    def without_slivers(self, narrowest: cython.double) -> Cells:
        """With each narrower cell joined to a neighbour. Unless all are: then they become one."""
        wide: Index = 0
        for i in range(self.size):
            wide += self.edge[i + 1] - self.edge[i] >= narrowest
        if wide == self.size:
            return self
        starts = np.flatnonzero(np.diff(self.edges) >= narrowest).tolist()
        return self.grouped([0, *starts[1:], self.size])

    def of_equal_count(self, number: Index) -> Cells:
        """About that many cells, and one for each empty stretch."""
        coarsener = self._coarsener()
        coarsener.choose_evenly(number)
        return self._grouped(coarsener.chosen, coarsener.size - 1)

    def coarsened(self, count: float, phase: float) -> Cells:
        """Cells of about that count, halving towards the ends and split where the density jumps.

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
            placing = self.count + (self.rows - 1) * self.size
            self.coarsener.load(self.edge, self.count, placing, self.size)
        return self.coarsener

    def _grouped(self, kept: cython.pointer[cython.const[Index]], size: Index) -> Cells:
        edges = np.empty(size + 1)
        new_edges: cython.double[::1] = edges
        for i in range(size + 1):
            new_edges[i] = self.edge[kept[i]]
        sums = grouped_sums(self.count, self.rows, self.size, kept, size)
        return Cells(edges, sums, self.discrete)


@cython.cfunc
@cython.exceptval(check=False)
def _reflected(index: Index, size: Index) -> Index:
    """The index within a row that goes on past each end as its mirror image."""
    while not 0 <= index < size:
        index = -1 - index if index < 0 else 2 * size - 1 - index
    return index
