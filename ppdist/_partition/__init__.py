"""From cells to pieces: the self-tuned merging of the default fit, and the paper's."""

from .paper import merge_pairs
from .partition import Partition
from .tuned import standard_cells, tuned_partitions

__all__ = ["Partition", "merge_pairs", "standard_cells", "tuned_partitions"]
