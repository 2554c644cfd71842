"""Bracket the least error of a run, with as little of the solver's work as will do.

An **error** is an A_k distance times the run's count. Any one polynomial's error is an upper bound
on the least. A lower bound comes from the solver, which is given the run in a **draft**: with only
some of its edges, which can only lower a distance. The polynomial that it returns is then measured
on all the edges. A finer draft narrows the bracket, and the run itself closes it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ppdist._arrays import Floats
from ppdist._fitting.cells import Cells
from ppdist_solvers._border import DEGREE, FIRST, STOP

from .errors_kernel import Errors
from .least_squares_kernel import LeastSquares
from .partition_kernel import Partition
from .starts_kernel import fixed_degree_starts

# On a draft, the solver may use this share of the tolerance. The rest is for what is left out.
SOLVERS_SHARE = 0.5
# A draft that keeps one edge in so many takes as long as measuring its polynomial exactly does.
FINE_STRIDE = 8

# Numerical tolerance: a smaller distance is an exact fit, as a line's is to two cells. Rounding
# must not decide which of those are held out, or the fit would depend on the data's unit.
NO_DISTANCE = 1e-10


class Projections(NamedTuple):
    """A row for each run. Distances are those of mass one, and `tolerances` the gaps allowed."""

    coefficients: Floats
    distances: Floats
    lower_bounds: Floats
    tolerances: Floats


# Projects the runs of a partition, each to a gap of some share of the sampling noise.
Project = Callable[[Partition, Floats], Projections]


class Bracket(NamedTuple):
    """For each run, a polynomial and what is known of it."""

    coefficients: Floats
    errors: Floats  # upper bounds on its error, and so on the least
    assured: Floats  # the least error plus the tolerance is at least this
    lower_bounds: Floats  # on the least distance, as the solver reports them
    counts: Floats


class Bracketer:
    """`precision` is the tolerance, as a share of the sampling noise."""

    def __init__(self, cells: Cells, degree: int, project: Project, precision: float) -> None:
        self.cells, self.degree, self.project, self.precision = cells, degree, project, precision
        self.errors = Errors(cells.edges, cells.counts)
        self._sums_below = [self.errors.counts_below()]
        self._sums_below += [np.append(0, row.cumsum()) for row in cells.sums[1:]]
        # Of the last run that was solved whole from each cell.
        self._known_stops = np.zeros(cells.size, np.intp)
        self._known_errors = np.zeros(cells.size, np.float32)

    def runs_between(self, firsts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        return np.column_stack([firsts, stops, np.minimum(self.degree, stops - firsts - 1)])

    def solved_whole(self, firsts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """The runs' errors, as float32. They are kept, as a held-out pair often comes up again."""
        new = self._known_stops[firsts] != stops
        if new.any():
            runs = self.runs_between(firsts[new], stops[new])
            self._known_stops[firsts[new]] = stops[new]
            self._known_errors[firsts[new]] = self.bracket(runs, stops[-1], exactly=True).errors
        return self._known_errors[firsts]

    def bracket(self, runs: np.ndarray, most_cells: np.ndarray | int, exactly: bool) -> Bracket:
        """From drafts of up to `most_cells`. The runs are in order, and do not overlap.

        Unless errors are measured `exactly`, those of long runs are bounded, which is quicker.
        """
        strides = -((runs[:, FIRST] - runs[:, STOP]) // most_cells)
        drafts = self._drafts(runs, strides)
        thinned = strides > 1
        shares = np.where(thinned, SOLVERS_SHARE, 1.0)
        solved = self.project(drafts, shares * self.precision)
        errors = np.where(solved.distances > NO_DISTANCE, solved.distances * drafts.counts, 0)
        if thinned.any():
            exact = exactly | (strides <= FINE_STRIDE)
            errors[thinned] = self.errors.of_polynomials(
                runs[thinned], solved.coefficients[thinned], exact[thinned].view(np.uint8)
            )
        # A solver need not report a bound, so it is taken to have kept to its tolerance.
        gaps = np.minimum(solved.distances - solved.lower_bounds, solved.tolerances)
        assured = (solved.distances + (solved.tolerances / shares - gaps)) * drafts.counts
        return Bracket(solved.coefficients, errors, assured, solved.lower_bounds, drafts.counts)

    def _drafts(self, runs: np.ndarray, strides: np.ndarray) -> Partition:
        """The runs with every so many of their edges, and one cell between each and the next."""
        sizes = -((runs[:, FIRST] - runs[:, STOP]) // strides)
        stops = (sizes + 1).cumsum() - 1
        firsts = stops - sizes
        steps = np.arange(stops[-1] + 1) - firsts.repeat(sizes + 1)
        kept = runs[:, FIRST].repeat(sizes + 1) + steps * strides.repeat(sizes + 1)
        kept[stops] = runs[:, STOP]
        sums = np.diff([below[kept] for below in self._sums_below])
        sums[:, stops[:-1]] = 0
        cells = Cells(self.cells.edges[kept], sums, self.cells.discrete)
        squares = LeastSquares(cells, self.degree)
        starts = fixed_degree_starts(squares, np.column_stack([firsts, stops]), self.degree)
        drafts = np.column_stack([firsts, stops, runs[:, DEGREE]])
        return Partition(cells, len(runs), drafts, starts)
