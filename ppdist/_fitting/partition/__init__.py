"""From cells to a partition: the runs of cells that each get one polynomial.

A **run** is some adjoining cells, with a degree. A **piece** is a run of the partition itself, and
pieces meet at **breaks**. A **window** is a run across a break, which lets the two sides fade into
each other. Each run has a **start**: its least-squares polynomial, from which the solver sets out.

`paper` merges pairs of runs down to a given number, by their A_k error. `tuned`, which the default
fit uses, merges for as long as that lowers the **cost**: the deviance of the fit, plus a penalty
for each parameter. Each has its loops in a kernel of the same name.
"""

from .paper import Projections, cells_needed, merge_pairs, starting_cells
from .partition_kernel import Partition
from .tuned import VARIANTS, histogram_partition, standard_cells, tuned_merger
from .tuned_kernel import with_windows

__all__ = [
    "VARIANTS",
    "Partition",
    "Projections",
    "cells_needed",
    "histogram_partition",
    "merge_pairs",
    "standard_cells",
    "starting_cells",
    "tuned_merger",
    "with_windows",
]
