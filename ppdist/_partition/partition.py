"""Pieces and windows, as runs of cells that are ready to be projected."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppdist_solvers._border import STOP

from .._arrays import Floats
from .._cells import Cells
from .._lazy import cached_property
from .runs_kernel import counts_of_runs, log_likelihood


@dataclass(frozen=True, eq=False)
class Partition:
    """`runs` has a row (first cell, stop cell, degree) for each piece, then for each window.

    Window i lies across the break after piece i. It has no cells if that break is a jump. There
    may be no windows at all.
    """

    cells: Cells
    n_pieces: int
    runs: NDArray[np.intp]
    starts: Floats  # least-squares Legendre coefficients of mass one

    @cached_property
    def counts(self) -> Floats:
        return counts_of_runs(self.cells.counts, self.runs)

    @property
    def breaks(self) -> NDArray[np.intp]:
        """The indices of the edges that bound the pieces."""
        return np.concatenate(([0], self.runs[: self.n_pieces, STOP]))

    @property
    def breakpoints(self) -> Floats:
        return self.cells.edges[self.breaks]

    def log_likelihood(self, edges: Floats, cells: Cells) -> float:
        """The Poisson log likelihood of other `cells` under the pieces' least-squares starts.

        `edges` are those cells' edges in this partition's terms: as values, or as ranks.
        """
        return log_likelihood(
            self.cells.edges,
            self.runs,
            self.counts,
            self.starts,
            edges,
            cells,
        )
