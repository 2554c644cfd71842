"""The cells that the paper's own algorithm starts from."""

import numpy as np

from .._tally import Tally
from .cells_kernel import Cells


def single_value_cells(tally: Tally, discrete: bool, low: float, high: float) -> Cells:
    """The paper's partition: each distinct value, and each stretch between two."""
    edges, counts = np.empty(2 * tally.size + 2), np.zeros(2 * tally.size + 1)
    edges[0], edges[1:-1:2], edges[-1] = low, tally.lows, high
    np.add(tally.lows, discrete, out=edges[2:-1:2])
    np.divide(tally.masses, tally.dispersion, out=counts[1::2])
    useful = (edges[1:] > edges[:-1]) | (counts > 0)
    if useful[1:-1].all():  # as is usual, and then nothing need be copied
        first, stop = int(not useful[0]), useful.size - int(not useful[-1])
        return Cells(edges[first : stop + 1], counts[None, first:stop], discrete)
    return Cells(edges[np.append(useful, True)], counts[None, useful], discrete)
