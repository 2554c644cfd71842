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

# With fewer values, the noise in a cell's width misleads least squares.
SMALLEST_CELL = 4
# Across the partitions, cells range from this many times smaller than standard to as much larger.
SPREAD = 2.0
# Break costs vary by this much too, as few distinct values give every partition the same cells.
BREAK_COST_SPREAD = 2.0
# Successive multiples of these, modulo one, cover the unit square as evenly as can be.
PHASE_STEP, WIDTH_STEP = 0.618, 0.755
# A histogram stands or falls by where its breaks are, so it gets at least this many cells.
HISTOGRAM_CELLS = 200
# With more steps than this beyond the flat pieces, it is climbing a slope and will get no weight.
MOST_EXTRA_STEPS = 1


def standard_cells(finest: Cells) -> Cells:
    return finest.coarsened(_standard_count(finest.total), phase=0.5)


def tuned_partition(
    finest: Cells, max_degree: int, variant: int = 0, extra_break_cost: float = 0.0
) -> Partition:
    """Variant 0 is on the standard cells. Each other has a size and a phase of its own."""
    phase, width = (0.5 + PHASE_STEP * variant) % 1, (0.5 + WIDTH_STEP * variant) % 1
    cells = finest.coarsened(_standard_count(finest.total) * SPREAD ** (2 * width - 1), phase)
    return _merged(cells, max_degree, extra_break_cost + BREAK_COST_SPREAD * (2 * phase - 1))


def histogram_beside(flat: Partition, finest: Cells) -> Partition:
    """On fine cells, unless the flat partition's own already show a need for many more breaks."""
    coarse = _merged(flat.cells, 0)
    if coarse.n_pieces > flat.n_pieces + MOST_EXTRA_STEPS:
        return coarse
    count = min(finest.total / HISTOGRAM_CELLS, _standard_count(finest.total))
    return _merged(finest.coarsened(count, phase=0.5), 0)


def variants_to_average(finest: Cells) -> int:
    """Each further fit gains less, and is cheap only where cells are few."""
    cells = min(finest.total / _standard_count(finest.total), finest.counts.size)
    return 8 if cells < 40 else 5 if cells < 60 else 4 if cells < 190 else 3


def with_windows(partition: Partition) -> Partition:
    """A histogram gets none, and so keeps its steps."""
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
    return max(size / (1.8 * size ** (1 / 3) + 32), SMALLEST_CELL)


def _merged(cells: Cells, max_degree: int, extra_break_cost: float = 0.0) -> Partition:
    # A larger sample offers more places for a break to fit noise.
    break_cost = 6 + 0.5 * math.log(max(cells.total / 100, 1)) + extra_break_cost
    pricer = _pricer(cells, max_degree)
    runs, starts = tuned_starts(pricer, merge(pricer, break_cost))
    return Partition(cells, len(runs), runs, starts)


def _pricer(cells: Cells, max_degree: int) -> Pricer:
    squares = LeastSquares(cells.edges, cells.counts, cells.precisions, cells.discrete, max_degree)
    return Pricer(squares, max_degree)
