"""From cells to pieces: the self-tuned merging of the default fit, and the paper's."""

from .paper import cells_needed, merge_pairs, starting_cells
from .partition import Partition
from .tuned import (
    histogram_beside,
    standard_cells,
    tuned_partition,
    variants_to_average,
    with_windows,
)

__all__ = [
    "Partition",
    "cells_needed",
    "histogram_beside",
    "merge_pairs",
    "standard_cells",
    "starting_cells",
    "tuned_partition",
    "variants_to_average",
    "with_windows",
]
