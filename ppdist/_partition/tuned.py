"""The default fit's partitions: several, on different cells, so that their fits can be averaged."""

import math

import numpy as np

from .._cells import Cells
from .least_squares_kernel import LeastSquares
from .merge_kernel import merge
from .partition import Partition
from .pricing_kernel import Pricer
from .starts_kernel import tuned_starts
from .windows_kernel import windows

# A sample of n values gets this many times n^(1/3) standard cells, and this many more.
CELLS_PER_CUBE_ROOT, FURTHER_CELLS = 1.8, 32
# With fewer values, the noise in a cell's width misleads least squares.
SMALLEST_CELL = 4
# A break costs this much deviance, up to this size of sample. A larger one offers more places for
# a break to fit noise, so each e-fold costs this much more.
BREAK_COST, SMALL_SAMPLE, BREAK_COST_PER_E_FOLD = 6.0, 100, 0.5
# How many partitions to average, by the number of standard cells that they have fewer than. Each
# further one gains less, and is cheap only where cells are few.
VARIANTS = {40: 8, 60: 5, 190: 4, math.inf: 3}
# Across the partitions, cells range from this many times smaller than standard to as much larger.
CELL_SIZE_SPREAD = 2.0
# Break costs vary by this much too, as few distinct values give every partition the same cells.
BREAK_COST_SPREAD = 2.0
# Successive multiples of these, modulo one, cover the unit square as evenly as can be.
PHASE_STEP, WIDTH_STEP = 0.618, 0.755
# A histogram stands or falls by where its breaks are, so it gets at least this many cells.
HISTOGRAM_CELLS = 200
# With more steps than this beyond the flat pieces, it is climbing a slope and will get no weight.
MOST_EXTRA_STEPS = 1


def standard_cells(finest: Cells) -> Cells:
    """The cells that the first partition merges, and that a fit keeps the counts of."""
    return finest.coarsened(_standard_count(finest.total), phase=0.5)


def tuned_partition(
    finest: Cells, max_degree: int, variant: int = 0, extra_break_cost: float = 0.0
) -> Partition:
    """The cheapest pieces of up to that degree that greedy merging finds.

    Variant 0 merges the standard cells. Each other has cells of its own size and phase.
    """
    phase, width = (0.5 + PHASE_STEP * variant) % 1, (0.5 + WIDTH_STEP * variant) % 1
    cells = finest.coarsened(
        _standard_count(finest.total) * CELL_SIZE_SPREAD ** (2 * width - 1), phase
    )
    return _merged(cells, max_degree, extra_break_cost + BREAK_COST_SPREAD * (2 * phase - 1))


def histogram_beside(flat: Partition, finest: Cells) -> Partition:
    """A partition into constant pieces, as a rival to `flat`.

    It gets fine cells, unless those of `flat` already show that it needs too many breaks to win.
    """
    coarse = _merged(flat.cells, 0)
    if coarse.n_pieces > flat.n_pieces + MOST_EXTRA_STEPS:
        return coarse
    count = min(finest.total / HISTOGRAM_CELLS, _standard_count(finest.total))
    return _merged(finest.coarsened(count, phase=0.5), 0)


def variants_to_average(finest: Cells) -> int:
    """How many variants of the flat partition to average, if it has all the weight."""
    cells = min(finest.total / _standard_count(finest.total), finest.counts.size)
    return next(variants for fewer_than, variants in VARIANTS.items() if cells < fewer_than)


def with_windows(partition: Partition) -> Partition:
    """The partition with a window across each break. A histogram gets none, to keep steps."""
    max_degree = partition.starts.shape[1] - 1
    if partition.n_pieces == 1 or max_degree == 0:
        return partition
    pricer = _pricer(partition.cells, max_degree)
    runs, starts = tuned_starts(pricer, windows(pricer, partition.breaks))
    runs, starts = (
        np.concatenate([partition.runs, runs]),
        np.concatenate([partition.starts, starts]),
    )
    return Partition(partition.cells, partition.n_pieces, runs, starts)


def _standard_count(size: float) -> float:
    """The count of a standard cell, in a sample of that size."""
    return max(size / (CELLS_PER_CUBE_ROOT * size ** (1 / 3) + FURTHER_CELLS), SMALLEST_CELL)


def _merged(cells: Cells, max_degree: int, extra_break_cost: float = 0.0) -> Partition:
    """The cells, joined into pieces for as long as that lowers their price."""
    e_folds = math.log(max(cells.total / SMALL_SAMPLE, 1))
    break_cost = BREAK_COST + BREAK_COST_PER_E_FOLD * e_folds + extra_break_cost
    pricer = _pricer(cells, max_degree)
    runs, starts = tuned_starts(pricer, merge(pricer, break_cost))
    return Partition(cells, len(runs), runs, starts)


def _pricer(cells: Cells, max_degree: int) -> Pricer:
    squares = LeastSquares(cells.edges, cells.counts, cells.precisions, cells.discrete, max_degree)
    return Pricer(squares, max_degree)
