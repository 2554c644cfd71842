# mypy: disable-error-code="valid-type"
"""Merge cells into pieces while that lowers their cost."""

import cython
import numpy as np
from cython.cimports.ppdist._cells.cells_kernel import Cells
from cython.cimports.ppdist._partition.partition_kernel import Partition
from cython.cimports.ppdist._partition.pricing_kernel import Pricer
from cython.cimports.ppdist_solvers._heap_kernel import Heap
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._types import DEGREE, FIRST, STOP, Index

# One dear join can open the way to cheap ones, so merging goes on through joins that lose up to
# this much, and then returns to the best partition that it met.
PATIENCE = cython.declare(cython.double, 20.0)


def merge(cells: Cells, max_degree: Index, break_cost: cython.double) -> Partition:
    """The cheapest pieces of up to that degree that greedy merging finds."""
    pricer: Pricer = Pricer(cells, max_degree)
    merger: _Merger = _Merger(pricer, break_cost)
    runs, starts = np.empty((cells.size, 3), np.intp), np.empty((cells.size, max_degree + 1))
    run_rows: Index[:, ::1] = runs
    start_rows: cython.double[:, ::1] = starts
    pieces: Index
    if max_degree:
        with cython.nogil:
            pieces = merger.write(run_rows, start_rows)
    else:  # too quick to be worth a change of threads
        pieces = merger.write(run_rows, start_rows)
    return Partition(cells, pieces, runs[:pieces], starts[:pieces])


@cython.final
@cython.cclass
class _Merger:
    """A piece goes by its first cell, and so does its join with the next piece."""

    pricer: Pricer
    break_cost: cython.double
    memory: list
    joins: Heap  # by how much each would raise the price
    costs: cython.p_double
    before: cython.pointer[Index]
    after: cython.pointer[Index]
    removed_at: cython.pointer[Index]  # the step at which each edge went

    def __init__(self, pricer: Pricer, break_cost: cython.double) -> None:
        self.pricer, self.break_cost, self.joins = pricer, break_cost, Heap(pricer.cells)
        self.memory = []
        self.costs = new_doubles(self.memory, pricer.cells)
        self.before = new_indices(self.memory, pricer.cells + 1)
        self.after = new_indices(self.memory, pricer.cells + 1)
        self.removed_at = new_indices(self.memory, pricer.cells + 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def write(self, runs: Index[:, ::1], starts: cython.double[:, ::1]) -> Index:
        """Write the pieces of the best partition, and return their number."""
        best_step = self._join_greedily()
        pieces: Index = 0
        first: Index = 0
        for stop in range(1, self.pricer.cells + 1):
            if self.removed_at[stop] > best_step:
                degree = self.pricer.average_degrees(first, stop, cython.address(starts[pieces, 0]))
                runs[pieces, FIRST], runs[pieces, STOP], runs[pieces, DEGREE] = first, stop, degree
                pieces, first = pieces + 1, stop
        return pieces

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _join_greedily(self) -> Index:
        """Returns the step after which the price was lowest."""
        cells: Index = self.pricer.cells
        costs, before, after = self.costs, self.before, self.after
        first: Index
        for first in range(cells + 1):
            before[first], after[first], self.removed_at[first] = first - 1, first + 1, cells
        for first in range(cells):
            costs[first] = self.pricer.price(first, first + 1)
        for first in range(cells - 1):
            self._offer_join(first)

        change: cython.double = 0.0
        best_change: cython.double = 0.0
        best_step: Index = 0
        for step in range(1, cells):
            first = self.joins.items[0]
            second: Index = after[first]
            rise: cython.double = self.joins.keys[first]
            if not rise <= self.break_cost + PATIENCE:
                break
            costs[first] += costs[second] + rise
            change += rise - self.break_cost
            self.removed_at[second] = step
            if change < best_change:
                best_change, best_step = change, step

            self.joins.remove(second)
            stop: Index = after[second]
            after[first], before[stop] = stop, first
            if stop < cells:
                self._offer_join(first)
            else:
                self.joins.remove(first)
            if first > 0:
                self._offer_join(before[first])
        return best_step

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _offer_join(self, first: Index) -> cython.void:
        second: Index = self.after[first]
        joined = self.pricer.price(first, self.after[second])
        self.joins.put(first, joined - self.costs[first] - self.costs[second])
