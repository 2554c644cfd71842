"""Pieces and windows, as runs of cells that are ready to be projected."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ppdist_solvers._problem import Floats

from .._cells import Cells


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
        # Differences of ranks would lose a tiny weight that follows a large one.
        sums = np.add.reduceat(np.append(self.cells.counts, 0), self.runs[:, :2].ravel())[::2]
        return sums * (self.runs[:, 0] < self.runs[:, 1])

    @property
    def breaks(self) -> NDArray[np.intp]:
        """The indices of the edges that bound the pieces."""
        return np.concatenate(([0], self.runs[: self.n_pieces, 1]))

    @property
    def breakpoints(self) -> Floats:
        return self.cells.edges[self.breaks]
