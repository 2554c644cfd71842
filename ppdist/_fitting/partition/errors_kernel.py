# mypy: disable-error-code="valid-type"
"""The error of a polynomial on a run of cells, or a quick upper bound on it, without a solver.

The **path** is the polynomial's integral less the cells' cumulative count, at each edge. The error
is the most that degree + 1 disjoint intervals of the path rise or fall in all: the A_k distance, as
a count. For the bound, a whole **block** of cells stands as one range that the path stays within.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.ppdist_solvers._polynomial_kernel import horner, legendre_to_powers
from cython.cimports.ppdist_solvers._types import Index, Run, Series

# Blocks of this many cells loosen a bound by a few values, whatever the length of the run.
CELLS_IN_BLOCK = cython.declare(cython.const[Index], 32)
# In a run of fewer cells than this, that is too much of the error.
SHORTEST_BOUNDED = cython.declare(Index, 1024)

# The edge and the count below it where a block starts, and how far the count gets above and below
# the straight line from there to the next block.
Block = cython.struct(
    edge=cython.double, rank=cython.double, above=cython.double, below=cython.double
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _magnifier(width: cython.double) -> cython.double:
    """A power of two to multiply lengths by, so that a count over their `width` is finite."""
    return 1.0 if width > 1e-200 else 2.0**600


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _step(
    state: cython.p_double, intervals: Index, low: cython.double, high: cython.double
) -> cython.double:
    """Extend a path by one place, at which it is between `low` and `high`; return its error.

    For each number of intervals, `state` has the best total with the last one still rising, the
    best with it still falling, and the best with it closed.
    """
    closed: cython.double = 0.0
    for j in range(intervals):
        rising: cython.double = max(closed - low, state[3 * j])
        falling: cython.double = max(closed + high, state[3 * j + 1])
        closed = max(max(rising + high, falling - low), state[3 * j + 2])
        state[3 * j], state[3 * j + 1], state[3 * j + 2] = rising, falling, closed
    return closed


@cython.final
@cython.cclass
class Errors:
    """Measures runs of these cells. A run must have some width."""

    edges: cython.const[cython.double][::1]
    ranks: cython.double[::1]  # the count below each edge
    blocks: cython.pointer[Block]  # and after the last whole one, the start of another
    memory: cython.double[:, ::1]

    def __init__(self, edges: np.ndarray, counts: cython.const[cython.double][:]) -> None:
        self.edges, self.ranks = edges, np.empty(edges.size)
        n_blocks: Index = counts.shape[0] // CELLS_IN_BLOCK
        self.memory = np.empty((n_blocks + 1, 4))
        self.blocks = cython.cast(cython.pointer[Block], cython.address(self.memory[0, 0]))
        total: cython.double = 0.0
        with cython.nogil:
            self.ranks[0] = 0
            self.blocks[0].edge, self.blocks[0].rank = self.edges[0], 0
            for cell in range(counts.shape[0]):
                total += counts[cell]
                self.ranks[cell + 1] = total
                if (cell + 1) % CELLS_IN_BLOCK == 0:
                    self._measure_block(cell // CELLS_IN_BLOCK)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _measure_block(self, block: Index) -> cython.void:
        edges = cython.address(self.edges[block * CELLS_IN_BLOCK])
        ranks = cython.address(self.ranks[block * CELLS_IN_BLOCK])
        width: cython.double = edges[CELLS_IN_BLOCK] - edges[0]
        magnifier: cython.double = _magnifier(width)
        slope: cython.double = (ranks[CELLS_IN_BLOCK] - ranks[0]) / (width * magnifier)
        above: cython.double = 0.0
        below: cython.double = 0.0
        for i in range(1, CELLS_IN_BLOCK):
            excess = (ranks[i] - ranks[0]) - (edges[i] - edges[0]) * magnifier * slope
            above, below = max(excess, above), max(-excess, below)
        self.blocks[block].above, self.blocks[block].below = above, below
        self.blocks[block + 1].edge = edges[CELLS_IN_BLOCK]
        self.blocks[block + 1].rank = ranks[CELLS_IN_BLOCK]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _at_degree_zero(self, first: Index, stop: Index) -> cython.double:
        """The flattening's error, which is the range of its path."""
        edges, ranks = cython.address(self.edges[0]), cython.address(self.ranks[0])
        left, base = edges[first], ranks[first]
        magnifier: cython.double = _magnifier(edges[stop] - left)
        slope: cython.double = (ranks[stop] - base) / ((edges[stop] - left) * magnifier)
        lowest = highest = 0.0  # as the path is at both ends
        if stop - first < 8 * CELLS_IN_BLOCK:
            for i in range(first + 1, stop):
                path = (edges[i] - left) * magnifier * slope - (ranks[i] - base)
                lowest, highest = min(path, lowest), max(path, highest)
            return highest - lowest

        # The range at the blocks' ends shows which few blocks may go beyond it.
        start: Index = first // CELLS_IN_BLOCK
        end: Index = stop // CELLS_IN_BLOCK
        blocks = self.blocks
        for block in range(start + 1, end + 1):
            path = (blocks[block].edge - left) * magnifier * slope - (blocks[block].rank - base)
            lowest, highest = min(path, lowest), max(path, highest)
        after: cython.double = 0.0
        for block in range(start, end + 1):
            before = after
            if block < end:
                following = blocks + block + 1
                after = (following.edge - left) * magnifier * slope - (following.rank - base)
            if (
                start < block < end
                and min(before, after) - blocks[block].above >= lowest
                and max(before, after) + blocks[block].below <= highest
            ):
                continue
            cell: Index = block * CELLS_IN_BLOCK
            for i in range(max(cell, first) + 1, min(cell + CELLS_IN_BLOCK, stop)):
                path = (edges[i] - left) * magnifier * slope - (ranks[i] - base)
                lowest, highest = min(path, lowest), max(path, highest)
        return highest - lowest

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _at_degree_one(self, first: Index, stop: Index, tilt: cython.double) -> cython.double:
        """The error of the line with Legendre coefficients (1/2, `tilt`): `_step`, written out."""
        edges, ranks = cython.address(self.edges[0]), cython.address(self.ranks[0])
        left, base = edges[first], ranks[first]
        magnifier: cython.double = _magnifier(edges[stop] - left)
        scale: cython.double = 1 / ((edges[stop] - left) * magnifier)
        square: cython.double = (ranks[stop] - base) * 2 * tilt
        linear: cython.double = (ranks[stop] - base) - square
        lowest = highest = rising = falling = closed = 0.0
        for i in range(first + 1, stop):
            along = (edges[i] - left) * magnifier * scale
            path = along * (linear + along * square) - (ranks[i] - base)
            lowest, highest = min(path, lowest), max(path, highest)
            rising = max(highest - lowest - path, rising)
            falling = max(highest - lowest + path, falling)
            closed = max(max(rising + path, falling - path), closed)
        return max(max(rising, falling), closed)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _of_polynomial(
        self,
        first: Index,
        stop: Index,
        degree: Index,
        legendre: cython.p_double,
        terms: Index,
        by_blocks: cython.bint,
    ) -> cython.double:
        """The error at `degree` of a polynomial of mass one, which has that many `terms`."""
        integral = cython.declare(Series)
        state = cython.declare(cython.double[54])
        for j in range(3 * (degree + 1)):
            state[j] = -INFINITY
        left, base = self.edges[first], self.ranks[first]
        count: cython.double = self.ranks[stop] - base
        magnifier: cython.double = _magnifier(self.edges[stop] - left)
        scale: cython.double = 2 / ((self.edges[stop] - left) * magnifier)
        integral[0] = 0
        legendre_to_powers(legendre, terms - 1, cython.address(integral[1]))
        steepest: cython.double = 0.0  # no slope of P_j exceeds j (j + 1) / 2
        for j in range(terms):
            integral[j + 1] *= count / (j + 1)
            steepest += count * fabs(legendre[j]) * j * (j + 1) / 2

        edge: Index = first
        t: cython.double = -1.0
        path: cython.double = horner(integral, terms, t)
        error: cython.double = _step(state, degree + 1, path, path)
        while edge < stop:
            if by_blocks and edge % CELLS_IN_BLOCK == 0 and edge + CELLS_IN_BLOCK <= stop:
                block = self.blocks + edge // CELLS_IN_BLOCK
                next_t = (block[1].edge - left) * magnifier * scale - 1
                bend = steepest * (next_t - t) * (next_t - t) / 8  # away from the integral's chord
                if bend < 1:
                    edge += CELLS_IN_BLOCK
                    next_path = horner(integral, terms, next_t) - (block[1].rank - base)
                    low = min(path, next_path) - block.above - bend
                    high = max(path, next_path) + block.below + bend
                    error = _step(state, degree + 1, low, high)
                    t, path = next_t, next_path
                    continue
            edge += 1
            t = (self.edges[edge] - left) * magnifier * scale - 1
            path = horner(integral, terms, t) - (self.ranks[edge] - base)
            error = _step(state, degree + 1, path, path)
        return error

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _of_run(
        self,
        first: Index,
        stop: Index,
        degree: Index,
        legendre: cython.p_double,
        terms: Index,
        exactly: cython.bint,
    ) -> cython.double:
        """By the quickest way. At degree 0 it is always exact."""
        by_blocks: cython.bint = not exactly and stop - first >= SHORTEST_BOUNDED
        if degree == 0:
            return self._at_degree_zero(first, stop)
        if degree == 1 and not by_blocks:
            return self._at_degree_one(first, stop, legendre[1] if terms > 1 else 0.0)
        return self._of_polynomial(first, stop, degree, legendre, terms, by_blocks)

    def of_flattened_pairs(self, breaks: cython.const[Index][::1], degree: Index) -> np.ndarray:
        """For each pair of runs between `breaks`, a constant's error or an upper bound on it.

        They are float32, so that equal errors stay equal whatever the unit of the data.
        """
        result = np.empty((breaks.shape[0] - 1) // 2, np.float32)
        errors: cython.float[::1] = result
        constant = cython.declare(cython.double[1], [0.5])
        with cython.nogil:
            for pair in range(errors.shape[0]):
                first, stop = breaks[2 * pair], breaks[2 * pair + 2]
                top: Index = min(degree, stop - first - 1)
                errors[pair] = self._of_run(first, stop, top, constant, 1, False)
        return result

    def of_polynomials(
        self,
        runs: cython.const[Index][:, ::1],
        coefficients: cython.double[:, ::1],
        exactly: cython.const[cython.uchar][::1],
    ) -> np.ndarray:
        """The error of each run's polynomial. Where it is not wanted `exactly`, an upper bound."""
        result = np.empty(runs.shape[0])
        errors: cython.double[::1] = result
        with cython.nogil:
            for i in range(runs.shape[0]):
                run = cython.cast(cython.pointer[Run], cython.address(runs[i, 0]))
                legendre = cython.address(coefficients[i, 0])
                errors[i] = self._of_run(
                    run.first, run.stop, run.degree, legendre, run.degree + 1, exactly[i]
                )
        return result

    def counts_below(self) -> np.ndarray:
        return np.asarray(self.ranks)
