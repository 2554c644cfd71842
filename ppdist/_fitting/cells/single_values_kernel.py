# mypy: disable-error-code="valid-type"
"""The cells that the paper's own algorithm starts from."""

import cython
import numpy as np
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist_solvers._types import Index


def single_value_cells(
    tally: Tally, discrete: cython.bint, low: cython.double, high: cython.double
) -> Cells:
    """The partition that the paper's merging starts from, for a tally of single values.

    Each distinct value is a cell, of width zero or on the integers of width one. Each interval
    between two of them is an empty cell.
    """
    edges, counts = np.empty(2 * tally.size + 2), np.empty((1, 2 * tally.size + 1))
    places: cython.double[::1] = edges
    sums: cython.double[:, ::1] = counts
    size: Index = 0
    start: cython.double = low
    with cython.nogil:
        for i in range(tally.size + 1):
            stop: cython.double = tally.low[i] if i < tally.size else high
            places[size], sums[0, size] = start, 0
            size += stop > start  # an interval of no width is overwritten
            if i < tally.size:
                start = stop + discrete
                places[size], sums[0, size] = stop, tally.mass[i] / tally.dispersion
                size += start > stop or sums[0, size] > 0
        places[size] = high
    return Cells(edges[: size + 1], counts[:, :size], discrete)
