"""Choose the cells and the cost of a break for each partition that the default fit merges.

The *standard* cells are the finest ones, grouped into about 1.8 n^(1/3) + 32 of equal count. A
*variant* has their edges slid along, so that its fit has other noise, and the two can be averaged.
"""

from ppdist._fitting.cells import Cells

from .partition_kernel import Partition
from .tuned_kernel import Merger

# The number of standard cells grows as this times the cube root of the sample size.
CELLS_PER_CUBE_ROOT = 1.8
# The number of standard cells is greater by this, at any sample size.
FURTHER_CELLS = 32
# A break is kept only if it lowers the pieces' penalised deviance by more than this.
BREAK_COST = 8.0
# The flat candidate averages at most this many variants. More gain under 0.2%.
VARIANTS = 2
# A histogram stands or falls by where its breaks are, so it is merged from at least this many cells
# if it may win.
HISTOGRAM_CELLS = 200


def standard_cells(finest: Cells, variant: int = 0) -> Cells:
    """The standard cells, with their edges slid along by `variant` / VARIANTS of a cell."""
    phase = (0.5 + variant / VARIANTS) % 1
    return finest.coarsened(_standard_count(finest.total), phase)


def tuned_merger(
    finest: Cells, max_degree: int, variant: int = 0, extra_break_cost: float = 0.0
) -> Merger:
    """The job of joining the standard cells into pieces, for as long as that lowers their cost."""
    return Merger(standard_cells(finest, variant), max_degree, BREAK_COST + extra_break_cost)


def histogram_partition(flat: Partition, coarse: Partition, finest: Cells) -> Partition:
    """The histogram candidate's partition, which competes with the `flat` candidate's.

    `coarse` is the histogram on the standard cells. It is merged again from finer cells, unless it
    already shows that a histogram needs too many breaks to win.
    """
    count = finest.total / HISTOGRAM_CELLS
    if coarse.n_pieces > flat.n_pieces + 1 or count >= _standard_count(finest.total):
        return coarse
    return Merger(
        finest.coarsened(count, phase=0.5), max_degree=0, break_cost=BREAK_COST
    ).partition()


def _standard_count(size: float) -> float:
    """The count of a standard cell, in a sample of that size."""
    return size / (CELLS_PER_CUBE_ROOT * size ** (1 / 3) + FURTHER_CELLS)
