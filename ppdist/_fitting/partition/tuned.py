"""The default fit's partitions: several, on different cells, so that their fits can be averaged."""

from ppdist._fitting.cells import Cells

from .merge_kernel import Merger
from .partition_kernel import Partition

# A sample of n values gets this many times n^(1/3) standard cells, and this many more.
CELLS_PER_CUBE_ROOT, FURTHER_CELLS = 1.8, 32
# The deviance that a break must save.
BREAK_COST = 8.0
# The flat partitions that are averaged, if they have all the weight. More gain under 0.2%.
VARIANTS = 2
# A histogram stands or falls by where its breaks are, so it gets at least this many cells.
HISTOGRAM_CELLS = 200


def standard_cells(finest: Cells, variant: int = 0) -> Cells:
    """The cells that the first partition merges, and that a fit keeps the counts of.

    Those of another `variant` are slid along by a part of one.
    """
    return finest.coarsened(_standard_count(finest.total), (0.5 + variant / VARIANTS) % 1)


def tuned_merger(
    finest: Cells, max_degree: int, variant: int = 0, extra_break_cost: float = 0.0
) -> Merger:
    """The job of joining the standard cells into pieces, for as long as that lowers their price."""
    return Merger(standard_cells(finest, variant), max_degree, BREAK_COST + extra_break_cost)


def histogram_beside(flat: Partition, coarse: Partition, finest: Cells) -> Partition:
    """A partition into constant pieces, as a rival to `flat`.

    It gets fine cells, unless the `coarse` one already shows that it needs too many breaks to win.
    """
    count = finest.total / HISTOGRAM_CELLS
    if coarse.n_pieces > flat.n_pieces + 1 or count >= _standard_count(finest.total):
        return coarse
    return Merger(finest.coarsened(count, phase=0.5), 0, BREAK_COST).partition()


def _standard_count(size: float) -> float:
    """The count of a standard cell, in a sample of that size."""
    return size / (CELLS_PER_CUBE_ROOT * size ** (1 / 3) + FURTHER_CELLS)
