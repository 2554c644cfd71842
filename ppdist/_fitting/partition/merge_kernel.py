# mypy: disable-error-code="valid-type"
"""Merge cells into pieces while that lowers their cost."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist._fitting.partition.partition_kernel import Partition
from cython.cimports.ppdist._fitting.partition.pricing_kernel import Pricer
from cython.cimports.ppdist._jobs_kernel import Job
from cython.cimports.ppdist_solvers._heap_kernel import Heap
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._types import Index, Run

from ppdist._jobs_kernel import run_together

# One dear join can open the way to cheap ones, so merging goes on through joins that lose up to
# this much, and then returns to the best partition that it met.
PATIENCE = cython.declare(cython.double, 20.0)
# One piece may swallow the cells one by one, and be priced afresh each time. So pieces are first
# held to this many cells over the number of all cells, and then grow by this factor at a time. That
# tells only where thousands of empty stretches each keep a cell.
FIRST_ALLOWANCE = cython.declare(Index, 1 << 20)
GROWTH = cython.declare(Index, 8)


@cython.final
@cython.cclass
class Merger(Job):
    """Finds the cheapest pieces of up to `max_degree` that greedy merging can.

    A piece goes by its first cell, and so does its join with the next piece.
    """

    pricer: Pricer
    break_cost: cython.double
    longest: Index  # the most cells that a piece may have for now
    memory: list
    joins: Heap  # by how much each would raise the price
    costs: cython.p_double
    before: cython.pointer[Index]
    after: cython.pointer[Index]
    removed_at: cython.pointer[Index]  # the step at which each edge went
    # Room for as many pieces as there are cells.
    runs: cython.pointer[Run]
    starts: cython.p_double
    pieces: Index

    def __init__(self, cells: Cells, max_degree: Index, break_cost: cython.double) -> None:
        self.pricer, self.joins = Pricer(cells, max_degree), Heap(cells.size)
        self.break_cost = break_cost
        self.memory = []
        self.costs = new_doubles(self.memory, cells.size)
        self.before = new_indices(self.memory, cells.size + 1)
        self.after = new_indices(self.memory, cells.size + 1)
        self.removed_at = new_indices(self.memory, cells.size + 1)
        self.runs = cython.cast(cython.pointer[Run], new_indices(self.memory, 3 * cells.size))
        self.starts = new_doubles(self.memory, cells.size * (max_degree + 1))

    def partition(self) -> Partition:
        """The result. The job is run first, unless it is done."""
        run_together([self])
        terms: Index = self.pricer.max_degree + 1
        runs, starts = np.empty((self.pieces, 3), np.intp), np.empty((self.pieces, terms))
        run_rows: Index[:, ::1] = runs
        start_rows: cython.double[:, ::1] = starts
        memcpy(cython.address(run_rows[0, 0]), self.runs, self.pieces * cython.sizeof(Run))
        memcpy(cython.address(start_rows[0, 0]), self.starts, self.pieces * terms * 8)
        return Partition(self.pricer.squares.cells, self.pieces, runs, starts)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def run(self) -> cython.int:
        best_step = self._join_greedily()
        first: Index = 0
        for stop in range(1, self.pricer.cells + 1):
            if self.removed_at[stop] > best_step:
                start = self.starts + self.pieces * (self.pricer.max_degree + 1)
                self.runs[self.pieces] = Run(first, stop, 0)
                self.runs[self.pieces].degree = self.pricer.average_degrees(first, stop, start)
                self.pieces, first = self.pieces + 1, stop
        return 0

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
        self.longest = max(FIRST_ALLOWANCE // cells, GROWTH)
        self._offer_all_joins()

        change: cython.double = 0.0
        best_change: cython.double = 0.0
        best_step: Index = 0
        for step in range(1, cells):
            while (
                self.longest < cells and not self.joins.keys[self.joins.items[0]] < self.break_cost
            ):
                self.longest *= GROWTH
                self._offer_all_joins()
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
    def _offer_all_joins(self) -> cython.void:
        first: Index = 0
        while self.after[first] < self.pricer.cells:
            self._offer_join(first)
            first = self.after[first]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _offer_join(self, first: Index) -> cython.void:
        second: Index = self.after[first]
        stop: Index = self.after[second]
        joined = self.pricer.price(first, stop) if stop - first <= self.longest else INFINITY
        self.joins.put(first, joined - self.costs[first] - self.costs[second])
