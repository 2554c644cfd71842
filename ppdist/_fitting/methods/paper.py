"""The paper's algorithm, which ``pieces=`` or ``family=`` asks for.

It merges neighbouring cells in rounds, down to the number of pieces, and projects each piece onto a
non-negative polynomial. The paper is Acharya, Diakonikolas, Li and Schmidt's, and docs/paper.md
describes it. With ``start="samples"`` the merging starts from single values, as it does there.
"""

from ppdist._data.input import Sample
from ppdist._data.tally import Tally, count_by_sorting, thinned
from ppdist._density import Pieces
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import Layout, lay_out_on_range, single_value_cells
from ppdist._fitting.domain.domain import Ends
from ppdist._fitting.partition import cells_needed, merge_pairs, starting_cells
from ppdist._fitting.ties import model_ties

from .method import Attempt, Method, Task

# The solver's tolerance in each projection, as a share of the sampling noise.
PAPER_PRECISION = 0.1


class PaperMethod(Method):
    """It works on the data's own range, with no blending, estimated tails, tilt or mending."""

    stops_at_zero = False
    follows_a_step = False
    model_ties = staticmethod(model_ties)

    def count(self, sample: Sample, fewest_buckets: float = 0) -> Tally:
        if self.options.start == "samples":
            return count_by_sorting(sample)
        pieces, _ = self._pieces_and_degree(sample.size)
        return super().count(sample, cells_needed(pieces, sample.size))

    def thin(self, tally: Tally, discrete: bool) -> Tally:
        """Nothing is joined, since many pieces may need more cells than a thinned tally gives."""
        return tally

    def fit(self, task: Task) -> Attempt:
        ties = task.ties_by(self.model_ties)
        if not ties.rest.size:
            return Attempt.of_atoms(ties, task)
        # Rounded values need no cells of their own, as the layout gives each its rounding interval.
        from_values = self.options.start == "samples" and not ties.resolution
        layout, atoms = task.lay_out(_lay_out_roughly if from_values else lay_out_on_range, ties)
        n_pieces, degree = self._pieces_and_degree(task.real_size)
        cells = layout.cells
        if from_values:
            values = task.domain.wrapped_tally(ties.smoothed, cells.discrete)
            cells = single_value_cells(values, cells.discrete, *cells.edges[[0, -1]])
        elif self.options.start == "cells":
            cells = starting_cells(cells, n_pieces, degree)

        projector = task.new_projector()
        merged = merge_pairs(
            cells, n_pieces, degree, projector.projections, PAPER_PRECISION, self.options.threads
        )
        occupied = merged.counts > 0
        projector.keep(merged.distances[occupied], merged.lower_bounds[occupied])
        coefficients = merged.coefficients * merged.counts[:, None]
        pieces = Pieces.normalised(merged.breakpoints, coefficients, cells.discrete)
        density = with_tails(pieces, layout, atoms, estimated=False)
        return Attempt(density, layout, ties, projector)

    def _pieces_and_degree(self, size: float) -> tuple[int, int]:
        """The family's choice for a sample of this size, or the caller's. The default is lines."""
        options = self.options
        if options.family is not None:
            return options.family.pieces_and_degree(size)
        assert options.pieces is not None
        return options.pieces, 1 if options.degree is None else options.degree


def _lay_out_roughly(tally: Tally, step: float, discrete: bool, ends: Ends) -> Layout:
    """A quick layout for when the merging starts from values. Only ends and summaries use it."""
    return lay_out_on_range(thinned(tally), step, discrete, ends)
