# mypy: disable-error-code="valid-type"
"""Give cells their outer edges, and join the few outermost where that hides a chance cluster."""

import cython
import numpy as np
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist_solvers._types import Index

# It takes more values than this to show a pole.
FEW_AT_AN_END = cython.declare(Index, 4)


def with_outer_edges(cells: Cells, below: list, above: list, joining: cython.bint) -> Cells:
    """Each list has the new outer edge at one end and then, if there is a margin, that one's."""
    first: Index = 1  # how many cells become the first, and how many the last
    last: Index = 1
    if joining and not cells.discrete and cells.size >= 4 * FEW_AT_AN_END:
        first, last = _least_dense_run(cells, 1), _least_dense_run(cells, -1)
    before: Index = len(below) - 1
    filled: Index = cells.size - first - last + 2
    size: Index = before + filled + len(above) - 1
    edges, sums = np.empty(size + 1), np.empty((cells.rows, size))
    places: cython.double[::1] = edges
    table: cython.double[:, ::1] = sums

    places[0], places[before] = below[before], below[0]
    for i in range(1, filled):
        places[before + i] = cells.edge[first - 1 + i]
    places[before + filled], places[size] = above[0], above[len(above) - 1]
    for row in range(cells.rows):
        old, new = cells.count + row * cells.size, cython.address(table[row, before])
        table[row, 0] = table[row, size - 1] = 0
        for i in range(filled):
            new[i] = old[first - 1 + i]
        for i in range(first - 1):
            new[0] += old[i]
        for i in range(cells.size - last + 1, cells.size):
            new[filled - 1] += old[i]
    return Cells(edges, sums, cells.discrete)


@cython.cfunc
@cython.exceptval(check=False)
def _least_dense_run(cells: Cells, inwards: Index) -> Index:
    """How many cells from one end have the most room for each value, among the first few.

    A cell of one value is as narrow as its gaps, so values that are near by chance would pass for a
    needle, which at an end costs only one break. A real pole shows in the values that follow.
    """
    edges = cells.edge if inwards > 0 else cells.edge + cells.size
    counts = cells.count if inwards > 0 else cells.count + cells.size - 1
    best: Index = 1
    count = most_room = 0.0
    for run in range(1, FEW_AT_AN_END + 1):
        own: cython.double = counts[inwards * (run - 1)]
        count += own
        if not own or count > FEW_AT_AN_END:
            break
        room: cython.double = inwards * (edges[inwards * run] - edges[0]) / count
        if room > most_room:
            best, most_room = run, room
    return best
