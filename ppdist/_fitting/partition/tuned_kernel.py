# mypy: disable-error-code="valid-type"
"""Merge cells greedily into the pieces of least total cost, and find windows across their breaks.

A run's *cost* is the Poisson deviance of one non-negative polynomial plus a penalty, at the best
degree that a quick search finds. For a run of n values, at degree d, with L = log(n + 1), it is

    deviance + (0.8 + 0.5 L) + d (0.8 + 0.3 L) + 10 * (local minima) + 1.5 * (inflections)

Each cell's term of the deviance is multiplied by its *precision*, which is its count over the
count's variance. That is 1 unless the values are weighted or their ties discounted.

All costs and penalties here are in units of deviance. Judge a change to them by
`benchmarks/accuracy.py`. Polynomials are Legendre coefficients on [-1, 1], scaled to mass one. Each
run's polynomial is kept as its *start*, from which the solver will begin its projection.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, exp, log
from cython.cimports.libc.string import memcpy
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist._fitting.partition.least_squares_kernel import LeastSquares
from cython.cimports.ppdist._fitting.partition.partition_kernel import Partition
from cython.cimports.ppdist._jobs_kernel import Job
from cython.cimports.ppdist_solvers._heap_kernel import Heap
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    horner,
    legendre_to_powers,
    lift,
    minimum,
    roots,
    turning_points,
)
from cython.cimports.ppdist_solvers._types import Index, Run, Series

from ppdist._jobs_kernel import run_together

# Each coefficient's penalty is this, plus a share of log(count + 1), as in BIC. Small samples
# suffer more from too few coefficients, and large ones from too many.
COEFFICIENT_PENALTY = cython.declare(cython.double, 0.8)
# The share of log(count + 1) in the penalty for the constant coefficient.
LOG_SHARE_OF_CONSTANT = cython.declare(cython.double, 0.5)
# The share of log(count + 1) in the penalty for each other coefficient.
LOG_SHARE_OF_OTHERS = cython.declare(cython.double, 0.3)
# The penalty for each local minimum inside a run. Real densities seldom dip, and ripples do.
DIP_PENALTY = cython.declare(cython.double, 10.0)
# The penalty for each inflection inside a run, which ripples have more of than real densities.
INFLECTION_PENALTY = cython.declare(cython.double, 1.5)
# A polynomial is lifted until its least height is about that of this count spread over the whole
# run, so that no observed cell is impossible.
LEAST_HEIGHT_COUNT = cython.declare(cython.double, 0.25)
# Higher degrees are expected to remove a run's misfit beyond its noise, and at most this much more.
# They are not fitted if even that would not pay for them.
MOST_HIDDEN_MISFIT = cython.declare(cython.double, 10.0)
# The polynomials of a run's several degrees are averaged with weights exp(-cost / this).
DEGREE_TEMPERATURE = cython.declare(cython.double, 2.5)
# A degree is in that average only if its cost < the least cost + this.
MOST_EXTRA_COST = cython.declare(cython.double, 7.5)

# One costly join can open the way to cheap ones. So merging goes on through joins that raise the
# total cost by up to this much each, and then returns to the best partition that it met.
MOST_LOSS_IN_A_JOIN = cython.declare(cython.double, 20.0)
# At first, a piece may have at most max(this / the number of all cells, LENGTH_GROWTH) cells. Else
# one piece could swallow the cells one by one and be refitted each time, which takes quadratic
# time. The limit binds only above 1,024 cells, as in a sample with hundreds of separate clusters.
FIRST_LENGTH_BUDGET = cython.declare(Index, 1 << 20)
# That limit on a piece's cells grows by this factor whenever no join within it lowers the cost.
LENGTH_GROWTH = cython.declare(Index, 8)

# A break is a real jump if each window across it costs at least this much more than its two sides.
JUMP_COST = cython.declare(cython.double, 18.0)
# The first window tried covers both pieces. Each next one is this share as wide as the last.
WINDOW_SHRINKAGE = cython.declare(cython.double, 0.7)
# A window is tried only while it covers more than this share of each piece's cells.
SMALLEST_WINDOW_SHARE = cython.declare(cython.double, 0.1)


@cython.final
@cython.cclass
class CostModel:
    """Works out the cost, and the polynomial, of any run of these cells."""

    squares: LeastSquares
    n_cells: Index
    max_degree: Index
    constant_penalty: cython.double  # in the run last given to `cost`
    degree_penalty: cython.double  # in that run, for each further coefficient

    def __init__(self, cells: Cells, max_degree: Index) -> None:
        self.squares = LeastSquares(cells, max_degree)
        self.max_degree, self.n_cells = max_degree, cells.size

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cost(self, first: Index, stop: Index) -> cython.double:
        """The cost of cells `first` to `stop` - 1, at their best degree."""
        estimates = cython.declare(Series)
        trial = cython.declare(Series)
        if not self.max_degree:
            return self._cost_of_constant(first, stop)
        self.squares.load(first, stop, self.max_degree)
        log_count = log(self.squares.total + 1)
        self.constant_penalty = COEFFICIENT_PENALTY + LOG_SHARE_OF_CONSTANT * log_count
        self.degree_penalty = COEFFICIENT_PENALTY + LOG_SHARE_OF_OTHERS * log_count
        if not self.squares.raise_degree():  # one cell, or no count: a constant fits exactly
            return self.constant_penalty
        estimates[0] = self.squares.misfit + self.constant_penalty

        # A degree's *estimate* is its cost with the residual sum of squares for the deviance.
        # Degrees get their full cost in the order of their estimates, until the next is above the
        # least full cost. That is no strict bound, so now and then a better degree is missed.
        least: cython.double = INFINITY
        while True:
            chosen: Index = 0
            for degree in range(self.squares.top + 1):
                if estimates[degree] < estimates[chosen]:
                    chosen = degree
            higher: Index = self.squares.top + 1
            penalty: cython.double = self.degree_penalty * higher
            hope: cython.double = self._lasting_misfit() + self.constant_penalty + penalty
            if hope < min(estimates[chosen], least) and self.squares.raise_degree():
                estimates[higher] = self.squares.misfit + self.constant_penalty + penalty
            elif estimates[chosen] < least:
                estimates[chosen] = INFINITY
                least = min(least, self._cost_at_degree(chosen, trial))
            else:
                return least

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _lasting_misfit(self) -> cython.double:
        """The part of the loaded run's residual sum of squares that no higher degree will remove.

        Noise alone leaves about one for each degree of freedom.
        """
        freedom: cython.double = self.squares.size - self.squares.top - 1
        return max(min(self.squares.misfit, freedom) - MOST_HIDDEN_MISFIT, 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cost_of_constant(self, first: Index, stop: Index) -> cython.double:
        """The cost at degree 0, less a term for each cell that is the same in every partition."""
        count: cython.double = 0.0
        weighted_count: cython.double = 0.0
        weighted_width: cython.double = 0.0
        edges = self.squares.edges
        for i in range(first, stop):
            count += self.squares.counts[i]
            weighted_count += self.squares.precisions[i] * self.squares.counts[i]
            weighted_width += self.squares.precisions[i] * (edges[i + 1] - edges[i])
        cost = COEFFICIENT_PENALTY + LOG_SHARE_OF_CONSTANT * log(count + 1)
        if count == 0:
            return cost
        width: cython.double = edges[stop] - edges[first]
        log_height = log(count) - log(width / (edges[self.n_cells] - edges[0]) + 1e-320)
        return cost + 2 * (count * (weighted_width / width) - weighted_count * log_height)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def average_degrees(self, first: Index, stop: Index, out: cython.p_double) -> Index:
        """Write the run's polynomial to `out`, and return its degree.

        It is a weighted average over the degrees of low cost, which shrinks the high coefficients.
        """
        trial = cython.declare(Series)
        out[0] = 0.5
        if not self.max_degree:
            return 0
        least = self.cost(first, stop)
        while self.squares.raise_degree():
            pass
        total: cython.double = 0.0
        highest: Index = 0
        for j in range(self.max_degree + 1):
            out[j] = 0
        for degree in range(self.squares.top + 1):
            extra = self._cost_at_degree(degree, trial) - least
            if extra < MOST_EXTRA_COST:
                # `extra` is negative if the search for `least` missed this degree.
                weight = exp(-max(extra, -MOST_EXTRA_COST) / DEGREE_TEMPERATURE)
                total, highest = total + weight, degree
                for j in range(degree + 1):
                    out[j] += weight * trial[j]
        for j in range(1, highest + 1):
            out[j] /= total
        out[0] = 0.5
        return highest

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cost_at_degree(self, degree: Index, out: cython.p_double) -> cython.double:
        """Write the loaded run's polynomial of one degree to `out`, and return its cost."""
        powers = cython.declare(Series)
        slope = cython.declare(Series)
        inflections = cython.declare(Series)
        turns = cython.declare(Series)
        if not self.squares.solve(degree, out):
            return INFINITY
        cost: cython.double = self.constant_penalty + self.degree_penalty * degree
        legendre_to_powers(out, degree, powers)
        for j in range(degree):
            slope[j] = (j + 1) * powers[j + 1]
        n_inflections = turning_points(slope, degree - 1, inflections)
        count = roots(slope, degree - 1, inflections, n_inflections, turns) if degree > 1 else 0
        turns[count] = 1
        previous = lowest = horner(powers, degree, -1)
        for i in range(count + 1):
            value = horner(powers, degree, turns[i])
            if i < count and value < previous:
                cost += DIP_PENALTY
            lowest, previous = min(lowest, value), value
        # On the integers, `points` is their number, and only their masses must not be negative.
        if lowest < 0 and self.squares.points:
            lowest = minimum(out, degree, self.squares.points, turns)
        # `lift` shrinks the polynomial towards its mean, if its least value is below the floor.
        # The deviance comes after that, or negative polynomials would seem to fit heavy tails.
        lift(out, degree, lowest - LEAST_HEIGHT_COUNT * 0.5 / max(self.squares.total, 1.0))

        return cost + self.squares.deviance(out, degree) + INFLECTION_PENALTY * n_inflections


@cython.final
@cython.cclass
class Merger(Job):
    """A job that merges cells into pieces of up to `max_degree`. `partition` gives the result.

    Each cell begins as a piece. The two neighbours whose join raises the cost least are joined,
    again and again. The total cost is that of the pieces, plus `break_cost` for each break.

    A piece is indexed by its first cell, and so is its join with the next piece.
    """

    model: CostModel
    break_cost: cython.double
    longest: Index  # the most cells that a piece may have for now
    memory: list
    joins: Heap  # keyed by the joined piece's cost less the costs of its two parts
    costs: cython.p_double  # of each piece
    before: cython.pointer[Index]  # the previous piece
    after: cython.pointer[Index]  # the next piece
    removed_at: cython.pointer[Index]  # the number of the join that removed each edge
    # The result, with room for as many pieces as there are cells.
    runs: cython.pointer[Run]
    starts: cython.p_double  # max_degree + 1 coefficients for each piece
    pieces: Index

    def __init__(self, cells: Cells, max_degree: Index, break_cost: cython.double) -> None:
        self.model, self.joins = CostModel(cells, max_degree), Heap(cells.size)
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
        terms: Index = self.model.max_degree + 1
        runs, starts = np.empty((self.pieces, 3), np.intp), np.empty((self.pieces, terms))
        run_rows: Index[:, ::1] = runs
        start_rows: cython.double[:, ::1] = starts
        memcpy(cython.address(run_rows[0, 0]), self.runs, self.pieces * cython.sizeof(Run))
        memcpy(cython.address(start_rows[0, 0]), self.starts, self.pieces * terms * 8)
        return Partition(self.model.squares.cells, self.pieces, runs, starts)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def run(self) -> cython.int:
        best_step = self._join_greedily()
        first: Index = 0
        for stop in range(1, self.model.n_cells + 1):
            if self.removed_at[stop] > best_step:
                start = self.starts + self.pieces * (self.model.max_degree + 1)
                self.runs[self.pieces] = Run(first, stop, 0)
                self.runs[self.pieces].degree = self.model.average_degrees(first, stop, start)
                self.pieces, first = self.pieces + 1, stop
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _join_greedily(self) -> Index:
        """Fill in `removed_at`. Returns the number of joins at which the total cost was least."""
        cells: Index = self.model.n_cells
        costs, before, after = self.costs, self.before, self.after
        first: Index
        for first in range(cells + 1):
            before[first], after[first], self.removed_at[first] = first - 1, first + 1, cells
        for first in range(cells):
            costs[first] = self.model.cost(first, first + 1)
        self.longest = max(FIRST_LENGTH_BUDGET // cells, LENGTH_GROWTH)
        self._queue_all_joins()

        change: cython.double = 0.0  # in the total cost
        best_change: cython.double = 0.0
        best_step: Index = 0
        for step in range(1, cells):
            while (
                self.longest < cells and not self.joins.keys[self.joins.items[0]] < self.break_cost
            ):
                self.longest *= LENGTH_GROWTH
                self._queue_all_joins()
            first = self.joins.items[0]
            second: Index = after[first]
            rise: cython.double = self.joins.keys[first]
            if not rise <= self.break_cost + MOST_LOSS_IN_A_JOIN:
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
                self._queue_join(first)
            else:
                self.joins.remove(first)
            if first > 0:
                self._queue_join(before[first])
        return best_step

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _queue_all_joins(self) -> cython.void:
        first: Index = 0
        while self.after[first] < self.model.n_cells:
            self._queue_join(first)
            first = self.after[first]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _queue_join(self, first: Index) -> cython.void:
        """Put the join of this piece with the next on the heap, or update it there."""
        second: Index = self.after[first]
        stop: Index = self.after[second]
        joined = self.model.cost(first, stop) if stop - first <= self.longest else INFINITY
        self.joins.put(first, joined - self.costs[first] - self.costs[second])


def with_windows(partition: Partition) -> Partition:
    """The partition with a window across each break. A histogram gets none, to keep steps."""
    pieces: Index = partition.n_pieces
    if pieces == 1 or partition.max_degree == 0:
        return partition
    model: CostModel = CostModel(partition.cells, partition.max_degree)
    runs = np.empty((2 * pieces - 1, 3), np.intp)
    starts = np.empty((2 * pieces - 1, partition.max_degree + 1))
    runs[:pieces], starts[:pieces] = partition.runs, partition.starts
    rows: Index[:, ::1] = runs
    polynomials: cython.double[:, ::1] = starts
    for i in range(pieces - 1):
        window = cython.cast(cython.pointer[Run], cython.address(rows[pieces + i, 0]))
        _find_window(model, partition.run + i, window)
        start = cython.address(polynomials[pieces + i, 0])
        window.degree = model.average_degrees(window.first, window.stop, start)
    return Partition(partition.cells, pieces, runs, starts)


@cython.cfunc
@cython.exceptval(check=False)
def _find_window(
    model: CostModel, piece: cython.pointer[cython.const[Run]], window: cython.pointer[Run]
) -> cython.void:
    """Set `window` to the widest run across the break after `piece` that one polynomial fits.

    If there is none, the density jumps there. The window then has no cells, and blending skips it.
    """
    before, at, after = piece.first, piece.stop, piece[1].stop
    share: cython.double = 1.0
    while share > SMALLEST_WINDOW_SHARE:
        window.first = at - max(1, cython.cast(Index, share * (at - before) + 0.5))
        window.stop = at + max(1, cython.cast(Index, share * (after - at) + 0.5))
        sides = model.cost(window.first, at) + model.cost(at, window.stop)
        if model.cost(window.first, window.stop) < sides + JUMP_COST:
            return
        share *= WINDOW_SHRINKAGE
    window.first = window.stop = at
