"""ConstructHistogram and General-Merging (Algorithms 1 and 2 of the paper).

They are one loop: at degree 0 the projection is the flattening, and its distance the A_1 error.

A round needs to know only which pairs have the largest errors. So each pair starts with a cheap
upper bound, the error of its flattening, and goes to the solver only if that leaves it in doubt.
"""

from typing import NamedTuple

import numpy as np

from ppdist._arrays import Floats
from ppdist._fitting.cells import Cells

from .brackets import Bracketer, Project
from .partition_kernel import Partition
from .rounds_kernel import largest, merge_all_but

# With fewer starting cells than this times sqrt(n), high degrees suffer.
CELLS_PER_ROOT_OF_SIZE = 4
# Up to here that is enough for the breaks too: it reproduces the paper's error with 40 pieces.
FEW_PIECES = 40
# The cells in the first draft of a pair and of a final piece, and how much finer each next one is.
FIRST_DRAFT, FIRST_FINAL_DRAFT, FINER = 128, 1024, 8
# With no more cells than this, solving every pair at once is quicker than choosing among them.
# So it is if the first drafts of the pairs to hold out would have as many.
FEW_CELLS = 8192


class Merged(NamedTuple):
    """The pieces, each with its count and its projection, which has mass one."""

    breakpoints: Floats
    counts: Floats
    coefficients: Floats
    distances: Floats
    lower_bounds: Floats


def cells_needed(pieces: int, size: float) -> float:
    """How many cells of equal count keep the cost of breaking only at their edges small.

    A jump inside one of m cells misplaces up to 1 / m of the mass, so all jumps cost pieces / m.
    That stays a fixed share of the sampling noise, sqrt(pieces / n), if m grows as sqrt(pieces n).
    """
    return CELLS_PER_ROOT_OF_SIZE * (size * max(pieces / FEW_PIECES, 1)) ** 0.5


def starting_cells(finest: Cells, pieces: int, degree: int) -> Cells:
    """What ``start="cells"`` merges in place of single samples: at least two to a coefficient."""
    number = max(cells_needed(pieces, finest.total), 2 * pieces * (degree + 1))
    return finest.of_equal_count(int(number)) if number < finest.size else finest


def merge_pairs(
    cells: Cells, pieces: int, degree: int, project: Project, precision: float
) -> Merged:
    """Merge down to `pieces`, which is the paper's 2 alpha t, and project each piece.

    Errors are told apart, and minimised, to within `precision` times the sampling noise.
    """
    bracketer = Bracketer(cells, degree, project, precision)
    breaks = np.arange(cells.edges.size)
    while (excess := breaks.size - 1 - pieces) > 0:
        pairs = (breaks.size - 1) // 2
        # The pseudocode stalls once every pair is held out, so at least one is merged.
        merged = min(max(pairs - pieces // 2, 1), excess)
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
    if bracketer.degree == 0:  # the flattening is the only polynomial there is
        errors = bracketer.errors.of_flattened_pairs(breaks, 0)
    elif breaks[-1] <= max(FEW_CELLS, FIRST_DRAFT * number):
        errors = bracketer.solved_whole(breaks[:-2:2], breaks[2::2])
    else:
        errors = _errors_where_they_matter(bracketer, breaks, number)
    return np.sort(largest(errors, number))


def _errors_where_they_matter(bracketer: Bracketer, breaks: np.ndarray, number: int) -> np.ndarray:
    """Upper bounds on the pairs' errors, narrowed until the `number` largest are beyond doubt."""
    errors = bracketer.errors.of_flattened_pairs(breaks, bracketer.degree)
    assured, most_cells = np.zeros(errors.size, np.float32), np.zeros(errors.size, np.intp)
    width, floor = min(2 * number, errors.size), 0.0
    while True:
        leaders = largest(errors, width + 1)
        held, next_in_line = leaders[:number], leaders[number:width]
        in_doubt = held[assured[held] < errors[leaders[number:]].max(initial=0)]
        if not in_doubt.size:
            return errors
        # Those next in line may lead in their turn, so they go along, and more of them each time.
        untried = next_in_line[(most_cells[next_in_line] == 0) & (errors[next_in_line] > floor)]
        pairs = np.sort(np.append(in_doubt, untried))
        most_cells[pairs] = np.maximum(FINER * most_cells[pairs], FIRST_DRAFT)
        runs = bracketer.runs_between(breaks[2 * pairs], breaks[2 * pairs + 2])
        bracket = bracketer.bracket(runs, most_cells[pairs], exactly=False)
        errors[pairs] = np.minimum(errors[pairs], bracket.errors)
        assured[pairs] = np.maximum(assured[pairs], bracket.assured)
        # A pair whose error is under this can no longer be among the held.
        floor = max(floor, np.sort(np.minimum(assured[leaders], errors[leaders]))[-number])
        width = min(2 * width, errors.size)


def _projected(bracketer: Bracketer, breaks: np.ndarray) -> Merged:
    """The pieces between the breaks, each from the first draft that brings it within tolerance."""
    cells, runs = bracketer.cells, bracketer.runs_between(breaks[:-1], breaks[1:])
    most_cells = FIRST_FINAL_DRAFT
    bracket = bracketer.bracket(runs, most_cells, exactly=True)
    while (loose := bracket.errors > bracket.assured).any():
        most_cells *= FINER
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
