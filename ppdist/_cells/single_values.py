"""The cells that the paper's own algorithm starts from."""

import numpy as np

from .._tally import Tally
from .cells import Cells


def single_value_cells(tally: Tally, discrete: bool, low: float, high: float) -> Cells:
    """The paper's partition: each distinct value, and each stretch between two."""
    edges = np.concatenate(
        [[low], np.column_stack([tally.lows, tally.lows + discrete]).flat, [high]]
    )
    counts = np.zeros(edges.size - 1)
    counts[1::2] = tally.masses / tally.dispersion
    useful = (np.diff(edges) > 0) | (counts > 0)
    return Cells(edges[np.append(useful, True)], counts[None, useful], discrete)
