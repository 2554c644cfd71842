"""``pieces=``: the paper's algorithm, which merges down to that many pieces and projects each."""

from ppdist_solvers._border import DEGREE

from .._assembly.tails import with_tails
from .._cells import Cells, lay_out_on_range
from .._cells.single_values import single_value_cells
from .._density import Pieces
from .._input import Sample
from .._partition import cells_needed, merge_pairs, starting_cells
from .._tally import Tally, count_by_sorting
from .._ties import Reading, read_ties
from .method import Attempt, Method, Task

# The solver's gap, as a share of the sampling noise.
PAPER_PRECISION = 0.1


class Paper(Method):
    """It works on the data's own range, with no blending, tails, matched moments or mending."""

    stops_at_zero = False
    read_ties = staticmethod(read_ties)

    def count(self, sample: Sample, fewest_buckets: float = 0) -> Tally:
        if self.options.start == "samples":
            return count_by_sorting(sample)
        pieces, _ = self._pieces_and_degree(sample.size)
        return super().count(sample, cells_needed(pieces, sample.size))

    def fit(self, task: Task) -> Attempt:
        reading = task.reading_by(self.read_ties)
        if not reading.rest.size:
            return Attempt.of_atoms(reading, task)
        layout, atoms = task.lay_out(lay_out_on_range, reading)
        n_pieces, degree = self._pieces_and_degree(task.size)
        cells = self._starting_cells(layout.cells, reading, n_pieces, degree)

        projector = task.new_projector()
        partition = merge_pairs(
            cells, n_pieces, degree, lambda pairs: projector.distances(pairs, PAPER_PRECISION)
        )
        polynomials = projector.polynomials(partition, PAPER_PRECISION)
        terms = partition.runs[:, DEGREE].max() + 1
        coefficients = polynomials[:, :terms] * partition.counts[:, None]
        pieces = Pieces.normalised(partition.breakpoints, coefficients, cells.discrete)
        density = with_tails(pieces, layout, atoms, estimated=False)
        return Attempt(density, layout, reading, projector)

    def _pieces_and_degree(self, size: float) -> tuple[int, int]:
        options = self.options
        if options.family is not None:
            return options.family.pieces_and_degree(size)
        assert options.pieces is not None
        return options.pieces, 1 if options.degree is None else options.degree

    def _starting_cells(self, finest: Cells, reading: Reading, pieces: int, degree: int) -> Cells:
        if self.options.start == "cells":
            return starting_cells(finest, pieces, degree)
        if reading.resolution:  # a rounded value's own cell is its rounding interval
            return finest
        return single_value_cells(reading.smoothed, finest.discrete, *finest.edges[[0, -1]])
