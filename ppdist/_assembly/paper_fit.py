"""The paper's algorithm: merge down to a number of pieces, and project each."""

from ppdist_solvers._border import DEGREE

from .._cells import Cells
from .._cells.edges import single_value_cells
from .._density import Pieces
from .._input.options import Options
from .._partition import merge_pairs, starting_cells
from .._tally import Tally
from .projecting import Projector

# The solver's gap, as a share of the sampling noise.
PRECISION = 0.1


def paper_pieces(
    cells: Cells, tally: Tally, rounded: bool, options: Options, projector: Projector
) -> Pieces:
    assert options.pieces is not None
    degree = 1 if options.degree is None else options.degree
    if options.start == "cells":
        cells = starting_cells(cells, options.pieces, degree)
    elif not rounded:  # a rounded value's own cell is its rounding interval
        cells = single_value_cells(tally, cells.discrete, cells.edges[0], cells.edges[-1])
    partition = merge_pairs(
        cells, options.pieces, degree, lambda pairs: projector.distances(pairs, PRECISION)
    )
    polynomials = projector.polynomials(partition, PRECISION)
    coefficients = polynomials[:, : partition.runs[:, DEGREE].max() + 1] * partition.counts[:, None]
    return Pieces.normalised(partition.breakpoints, coefficients, cells.discrete)
