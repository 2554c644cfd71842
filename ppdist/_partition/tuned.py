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

# Each degree up to here takes 1 to 2% off the error of large samples, and costs small ones nothing.
DEFAULT_MAX_DEGREE = 8
# With fewer values, the noise in a cell's width misleads least squares.
SMALLEST_CELL = 4
# Across the partitions, cells range from this many times smaller than standard to as much larger.
SPREAD = 2.0
# Break costs vary by this much too, as few distinct values give every partition the same cells.
BREAK_COST_SPREAD = 2.0
# Successive multiples of this, modulo one, stay as far apart as can be.
GOLDEN = (math.sqrt(5) - 1) / 2


def standard_cells(finest: Cells) -> Cells:
    return finest.coarsened(_standard_count(finest.total), phase=0.5)


def tuned_partitions(finest: Cells, max_degree: int | None) -> list[Partition]:
    size = finest.total
    if max_degree == 0:  # a histogram is neither blended nor averaged
        return [_partition(standard_cells(finest), 0, _break_cost(size))]
    degree = DEFAULT_MAX_DEGREE if max_degree is None else max_degree
    count = _standard_count(size)
    number = _number_to_average(min(size / count, finest.counts.size))
    partitions = []
    for index in range(number):
        phase = (0.5 + GOLDEN * index) % 1
        cells = finest.coarsened(count * SPREAD ** (2 * index / (number - 1) - 1), phase)
        break_cost = _break_cost(size) + BREAK_COST_SPREAD * (2 * phase - 1)
        partitions.append(_partition(cells, degree, break_cost))
    return partitions


def _standard_count(size: float) -> float:
    return max(size / (1.8 * size ** (1 / 3) + 32), SMALLEST_CELL)


def _number_to_average(cells: float) -> int:
    """Each further fit gains less, and is cheap only where cells are few."""
    return 8 if cells < 40 else 5 if cells < 60 else 4 if cells < 190 else 3


def _break_cost(size: float) -> float:
    """A larger sample offers more places for a break to fit noise."""
    return 6 + 0.5 * math.log(max(size / 100, 1))


def _partition(cells: Cells, max_degree: int, break_cost: float) -> Partition:
    squares = LeastSquares(cells.edges, cells.counts, cells.precisions, cells.discrete, max_degree)
    pricer = Pricer(squares, max_degree)
    breaks = merge(pricer, break_cost)
    spans = np.array([breaks[:-1], breaks[1:]]).T.copy()
    if max_degree:
        spans = np.concatenate([spans, windows(pricer, breaks)])
    degrees, starts = tuned_starts(pricer, spans)
    return Partition(cells, breaks.size - 1, np.column_stack([spans, degrees]), starts)
