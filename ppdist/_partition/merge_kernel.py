# mypy: disable-error-code="valid-type"
"""Merge cells into pieces while that lowers their cost."""

import cython
import numpy as np
from cython.cimports.ppdist._partition.pricing_kernel import Pricer
from cython.cimports.ppdist_solvers._heap_kernel import Heap
from cython.cimports.ppdist_solvers._types import Index

# One dear join can open the way to cheap ones, so merging goes on through joins that lose up to
# this much, and then returns to the best partition that it met.
PATIENCE = cython.declare(cython.double, 20.0)


def merge(pricer: Pricer, break_cost: cython.double) -> np.ndarray:
    """A row (first cell, stop cell) for each piece."""
    cells: Index = pricer.cells
    # A piece goes by its first cell, and so does its join with the next piece.
    links: Index[:, ::1] = np.empty((3, cells + 1), np.intp)
    before: Index[::1] = links[0]
    after: Index[::1] = links[1]
    costs: cython.double[::1] = np.empty(cells)
    removed_at: Index[::1] = links[2]
    joins: Heap = Heap(cells)
    change: cython.double = 0.0
    best_change: cython.double = 0.0
    best_step: Index = 0
    first: Index
    with cython.nogil:
        for first in range(cells + 1):
            before[first], after[first], removed_at[first] = first - 1, first + 1, cells
        for first in range(cells):
            costs[first] = pricer.price(first, first + 1)
        for first in range(cells - 1):
            joins.put(first, pricer.price(first, first + 2) - costs[first] - costs[first + 1])
        for step in range(1, cells):
            first = joins.items[0]
            second: Index = after[first]
            rise: cython.double = joins.keys[first]
            if not rise <= break_cost + PATIENCE:
                break
            costs[first] += costs[second] + rise
            change += rise - break_cost
            removed_at[second] = step
            if change < best_change:
                best_change, best_step = change, step

            joins.remove(second)
            stop: Index = after[second]
            after[first], before[stop] = stop, first
            if stop < cells:
                joins.put(first, pricer.price(first, after[stop]) - costs[first] - costs[stop])
            else:
                joins.remove(first)
            if first > 0:
                left: Index = before[first]
                joins.put(left, pricer.price(left, stop) - costs[left] - costs[first])

    spans = np.empty((cells - best_step, 2), np.intp)
    rows: Index[:, ::1] = spans
    piece: Index = 0
    first = 0
    for edge in range(1, cells + 1):
        if removed_at[edge] > best_step:
            rows[piece, 0], rows[piece, 1] = first, edge
            piece, first = piece + 1, edge
    return spans
