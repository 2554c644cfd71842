"""ConstructHistogram and General-Merging (Algorithms 1 and 2 of the paper).

They are one loop: at degree 0 the projection is the flattening, and its distance the A_1 error.
"""

from collections.abc import Callable

import numpy as np

from ppdist_solvers._border import FIRST, STOP

from .._arrays import Floats
from .._cells import Cells
from .least_squares_kernel import LeastSquares
from .partition import Partition
from .starts_kernel import fixed_degree_starts

# With fewer starting cells than this times sqrt(n), high degrees suffer.
CELLS_PER_ROOT_OF_SIZE = 4
# Up to here that is enough for the breaks too: it reproduces the paper's error with 40 pieces.
FEW_PIECES = 40


def cells_needed(pieces: int, size: float) -> float:
    """How many cells of equal count keep the cost of breaking only at their edges small.

    A jump inside one of m cells misplaces up to 1 / m of the mass, so all jumps cost pieces / m.
    That stays a fixed share of the sampling noise, sqrt(pieces / n), if m grows as sqrt(pieces n).
    """
    return CELLS_PER_ROOT_OF_SIZE * (size * max(pieces / FEW_PIECES, 1)) ** 0.5


def starting_cells(finest: Cells, pieces: int, degree: int) -> Cells:
    """What ``start="cells"`` merges in place of single samples: at least two to a coefficient."""
    number = max(cells_needed(pieces, finest.total), 2 * pieces * (degree + 1))
    return finest.of_equal_count(int(number)) if number < finest.counts.size else finest


def merge_pairs(
    cells: Cells, pieces: int, degree: int, distances: Callable[[Partition], Floats]
) -> Partition:
    """Merge down to `pieces`, which is the paper's 2 alpha t. `distances` projects each run."""
    squares = LeastSquares(cells.edges, cells.counts, cells.precisions, cells.discrete, degree)

    def runs_between(firsts: np.ndarray, stops: np.ndarray) -> Partition:
        runs = np.column_stack([firsts, stops, np.minimum(degree, stops - firsts - 1)])
        starts = fixed_degree_starts(squares, runs[:, FIRST : STOP + 1].copy(), degree)
        return Partition(cells, firsts.size, runs, starts)

    breaks = np.arange(cells.edges.size)
    # A held-out pair often comes up again in the next round. Pairs go by their first cell.
    known_stops, errors = np.zeros_like(breaks), np.zeros(breaks.size)
    while (excess := breaks.size - 1 - pieces) > 0:
        firsts, stops = breaks[:-2:2], breaks[2::2]
        new = known_stops[firsts] != stops
        if new.any():
            pairs = runs_between(firsts[new], stops[new])
            known_stops[firsts[new]], errors[firsts[new]] = (
                stops[new],
                distances(pairs) * pairs.counts,
            )
        # The pseudocode stalls once every pair is held out, so at least one is merged.
        merged = min(max(firsts.size - pieces // 2, 1), excess)
        cheapest = errors[firsts].argsort(kind="stable")[:merged]
        breaks = np.delete(breaks, 2 * cheapest + 1)

    # A single sample has no width to hold a density, so it joins the piece before it.
    wide = np.flatnonzero(np.diff(cells.edges[breaks]) > 0)
    breaks = np.concatenate([[0], breaks[wide[1:]], breaks[-1:]])
    return runs_between(breaks[:-1], breaks[1:])
