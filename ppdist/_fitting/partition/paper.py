"""ConstructHistogram and General-Merging (Algorithms 1 and 2 of the paper).

Each round pairs up neighbouring runs, *holds out*, or leaves apart, the pairs with the largest
errors, and merges the others. A run's *error* is its count times the least A_k distance of any
non-negative polynomial from its cells. The two algorithms are one loop: at degree 0 that polynomial
is the constant.

A round needs to know only which errors are largest, so each is bracketed only as tightly as that
takes. Any one polynomial gives an upper bound, and the first is the constant's. A lower bound comes
from the solver, which is given a *draft* of the run: one with only some of its edges, which can
only lower a distance. The polynomial that it returns is then measured on all the edges. A finer
draft narrows the bracket, and the run itself closes it.

A run's *sampling noise* is sqrt((degree + 1) / count), and its tolerance is a share of that.
`breaks` are the indices of the edges that bound the runs. Pair i is runs 2 i and 2 i + 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ppdist._fitting.cells import Cells
from ppdist._typing import Floats
from ppdist_solvers._border import DEGREE, FIRST, STOP

from .least_squares_kernel import LeastSquares, fixed_degree_starts
from .paper_kernel import Errors, largest, merge_all_but
from .partition_kernel import Partition

# The merging starts from at least this times sqrt(n) cells. With fewer, high degrees suffer.
CELLS_PER_ROOT_OF_SIZE = 4
# For more pieces than this, the starting cells grow as sqrt(pieces / this). Up to here they are
# enough to place the breaks: they reproduce the paper's error with 40 pieces.
REFERENCE_PIECES = 40
# The most cells in a pair's first draft.
FIRST_DRAFT_CELLS = 128
# The most cells in a final piece's first draft.
FIRST_FINAL_DRAFT_CELLS = 1024
# Each further draft of a run may have this many times the cells of the last.
DRAFT_REFINEMENT = 8
# With at most this many cells in all, solving every pair whole is quicker than using drafts.
MOST_CELLS_SOLVED_WHOLE = 8192
# On a draft, the solver may use this share of the tolerance. The rest is for the edges left out.
DRAFT_TOLERANCE_SHARE = 0.5
# If a draft keeps at least one edge in this many, its polynomial's error is measured exactly and
# not just bounded. That then takes no longer than the draft did.
MOST_STRIDE_MEASURED_EXACTLY = 8

# Numerical tolerance: a smaller distance is an exact fit, as a line's is to two cells. Rounding
# must not decide which of those are held out, or the fit would depend on the data's unit.
NEGLIGIBLE_DISTANCE = 1e-10


class Projections(NamedTuple):
    """The solver's results, with a row for each run. Each run is scaled to mass one."""

    coefficients: Floats  # Legendre, of shape (runs, degree + 1)
    distances: Floats  # the A_k distance of each polynomial from its run
    lower_bounds: Floats  # on the least distance of any polynomial
    tolerances: Floats  # the most that distance - lower bound was allowed to be


# Projects the runs of a partition. Each has a tolerance, given as a share of its sampling noise.
Project = Callable[[Partition, Floats], Projections]


class Bracket(NamedTuple):
    """For each run, a polynomial and what is known of it."""

    coefficients: Floats
    errors: Floats  # upper bounds on its error, and so on the least
    assured: Floats  # lower bounds on the least error plus the tolerance
    lower_bounds: Floats  # on the least distance, as the solver reports them
    counts: Floats


class Merged(NamedTuple):
    """The pieces, each with its count and its projection, which has mass one."""

    breakpoints: Floats
    counts: Floats
    coefficients: Floats
    distances: Floats  # as in `Projections`
    lower_bounds: Floats


class Bracketer:
    """Brackets the errors of runs, to a tolerance of `noise_share` times the sampling noise."""

    def __init__(
        self, cells: Cells, degree: int, project: Project, noise_share: float, threads: int = 1
    ) -> None:
        self.cells, self.degree, self.threads = cells, degree, threads
        self.project, self.noise_share = project, noise_share
        self.errors = Errors(cells.edges, cells.counts)
        self._sums_below = [self.errors.counts_below()]
        self._sums_below += [np.append(0, row.cumsum()) for row in cells.sums[1:]]
        # By first cell: the stop and the error of the last run from there that was solved whole.
        self._known_stops = np.zeros(cells.size, np.intp)
        self._known_errors = np.zeros(cells.size, np.float32)

    def runs_between(self, firsts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """Rows (first cell, stop cell, degree). A run of m cells has a degree below m."""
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
        """Solve drafts of up to `most_cells` cells. The runs must be in order, and not overlap.

        Unless errors are measured `exactly`, those of long runs are bounded, which is quicker.
        """
        strides = -((runs[:, FIRST] - runs[:, STOP]) // most_cells)  # rounded up
        drafts = self._drafts(runs, strides)
        drafted = strides > 1
        shares = np.where(drafted, DRAFT_TOLERANCE_SHARE, 1.0)
        solved = self.project(drafts, shares * self.noise_share)
        errors = np.where(
            solved.distances > NEGLIGIBLE_DISTANCE, solved.distances * drafts.counts, 0
        )
        if drafted.any():
            exact = exactly | (strides <= MOST_STRIDE_MEASURED_EXACTLY)
            errors[drafted] = self.errors.of_polynomials(
                runs[drafted], solved.coefficients[drafted], exact[drafted].view(np.uint8)
            )
        # A solver need not report a bound, so it is taken to have kept to its tolerance.
        optimality_gaps = np.minimum(solved.distances - solved.lower_bounds, solved.tolerances)
        unused_tolerances = solved.tolerances / shares - optimality_gaps
        assured = (solved.distances + unused_tolerances) * drafts.counts
        return Bracket(solved.coefficients, errors, assured, solved.lower_bounds, drafts.counts)

    def _drafts(self, runs: np.ndarray, strides: np.ndarray) -> Partition:
        """Each run with every `stride`-th of its edges. An unused cell parts it from the next."""
        sizes = -((runs[:, FIRST] - runs[:, STOP]) // strides)  # rounded up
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


def cells_needed(pieces: int, size: float) -> float:
    """How many cells of equal count keep the cost of breaking only at their edges small.

    A jump inside one of m cells misplaces up to 1 / m of the mass, so all jumps cost pieces / m.
    That stays a fixed share of the sampling noise, sqrt(pieces / n), if m grows as sqrt(pieces n).
    """
    return CELLS_PER_ROOT_OF_SIZE * (size * max(pieces / REFERENCE_PIECES, 1)) ** 0.5


def starting_cells(finest: Cells, pieces: int, degree: int) -> Cells:
    """The cells that ``start="cells"`` merges: at least two for each coefficient of the fit."""
    number = max(cells_needed(pieces, finest.total), 2 * pieces * (degree + 1))
    return finest.of_equal_count(int(number)) if number < finest.size else finest


def merge_pairs(
    cells: Cells, pieces: int, degree: int, project: Project, noise_share: float, threads: int = 1
) -> Merged:
    """Merge down to `pieces`, and project each. The paper writes that number as 2 alpha t.

    Errors are told apart, and minimised, to within `noise_share` times the sampling noise.
    """
    bracketer = Bracketer(cells, degree, project, noise_share, threads)
    breaks = np.arange(cells.edges.size)
    while (surplus := breaks.size - 1 - pieces) > 0:
        pairs = (breaks.size - 1) // 2
        # The pseudocode stalls once every pair is held out, so at least one is merged.
        merged = min(max(pairs - pieces // 2, 1), surplus)
        breaks = breaks[: merge_all_but(breaks, held_out(bracketer, breaks, pairs - merged))]

    # A single sample has no width to hold a density, so it joins the piece before it.
    wide = np.flatnonzero(np.diff(cells.edges[breaks]) > 0)
    return _projected(bracketer, np.concatenate([[0], breaks[wide[1:]], breaks[-1:]]))


def held_out(bracketer: Bracketer, breaks: np.ndarray, number: int) -> np.ndarray:
    """The indices of that many pairs with the largest errors, in order.

    No other pair's error exceeds one of theirs by more than its tolerance.
    """
    if not number:
        return np.empty(0, np.intp)
    if bracketer.degree == 0:  # the constant is the only polynomial there is
        errors = bracketer.errors.of_flattened_pairs(breaks, 0, bracketer.threads)
    elif breaks[-1] <= max(MOST_CELLS_SOLVED_WHOLE, FIRST_DRAFT_CELLS * number):
        # There are few cells, or no more than the held-out pairs' first drafts would have.
        errors = bracketer.solved_whole(breaks[:-2:2], breaks[2::2])
    else:
        errors = _narrowed_errors(bracketer, breaks, number)
    return np.sort(largest(errors, number))


def _narrowed_errors(bracketer: Bracketer, breaks: np.ndarray, number: int) -> np.ndarray:
    """Upper bounds on the pairs' errors, narrowed until the `number` largest are beyond doubt."""
    errors = bracketer.errors.of_flattened_pairs(breaks, bracketer.degree, bracketer.threads)
    assured = np.zeros(errors.size, np.float32)  # as in `Bracket`
    most_cells = np.zeros(errors.size, np.intp)  # in each pair's last draft, or 0 if it had none
    n_leaders = min(2 * number, errors.size)  # how many of the largest are looked at
    floor = 0.0  # a pair whose error is under this can no longer be among the held
    while True:
        leaders = largest(errors, n_leaders + 1)
        held, next_in_line = leaders[:number], leaders[number:n_leaders]
        largest_merged = errors[leaders[number:]].max(initial=0)
        in_doubt = held[assured[held] < largest_merged]
        if not in_doubt.size:
            return errors
        # Those next in line may lead in their turn, so they go along, and more of them each time.
        untried = next_in_line[(most_cells[next_in_line] == 0) & (errors[next_in_line] > floor)]
        pairs = np.sort(np.append(in_doubt, untried))
        most_cells[pairs] = np.maximum(DRAFT_REFINEMENT * most_cells[pairs], FIRST_DRAFT_CELLS)
        runs = bracketer.runs_between(breaks[2 * pairs], breaks[2 * pairs + 2])
        bracket = bracketer.bracket(runs, most_cells[pairs], exactly=False)
        errors[pairs] = np.minimum(errors[pairs], bracket.errors)
        assured[pairs] = np.maximum(assured[pairs], bracket.assured)
        floor = max(floor, np.sort(np.minimum(assured[leaders], errors[leaders]))[-number])
        n_leaders = min(2 * n_leaders, errors.size)


def _projected(bracketer: Bracketer, breaks: np.ndarray) -> Merged:
    """The pieces between the breaks, each from the first draft that brings it within tolerance."""
    cells, runs = bracketer.cells, bracketer.runs_between(breaks[:-1], breaks[1:])
    most_cells = FIRST_FINAL_DRAFT_CELLS
    bracket = bracketer.bracket(runs, most_cells, exactly=True)
    while (loose := bracket.errors > bracket.assured).any():
        most_cells *= DRAFT_REFINEMENT
        finer = bracketer.bracket(runs[loose], most_cells, exactly=True)
        for field, better in zip(bracket, finer, strict=True):
            field[loose] = better
    pieces = Partition(cells, len(runs), runs, bracket.coefficients)
    return Merged(
        pieces.breakpoints,
        pieces.counts,
        bracket.coefficients[:, : pieces.top_degree + 1],
        bracket.errors / np.where(bracket.counts > 0, bracket.counts, np.inf),
        bracket.lower_bounds,
    )
