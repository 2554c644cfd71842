"""Many problems over runs of the same cells, and their solutions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._problem import Floats, Problem

# The columns of a table of runs: the first cell, the cell after the last, and the degree.
FIRST, STOP, DEGREE = range(3)


class Batch(NamedTuple):
    """Unchecked: every run has some width and mass, and a degree that its domain allows."""

    edges: Floats  # in any units; whole numbers if discrete
    masses: Floats  # of any total
    discrete: bool
    runs: NDArray[np.intp]  # a row (first cell, stop cell, degree) for each problem
    tolerances: Floats
    starts: Floats  # a row of Legendre coefficients for each problem, padded with zeros

    @property
    def points(self) -> Floats:
        """The number of integers in each run, or 0 on the reals."""
        if not self.discrete:
            return np.zeros(len(self.runs))
        return self.edges[self.runs[:, STOP]] - self.edges[self.runs[:, FIRST]]

    def problem(self, index: int) -> Problem:
        """One run by itself, mapped to [-1, 1] and mass one."""
        first, stop, degree = self.runs[index]
        offsets, masses = self.edges[first : stop + 1] - self.edges[first], self.masses[first:stop]
        return Problem(
            2 * (offsets / offsets[-1]) - 1,
            masses / masses.sum(),
            degree,
            points=int(offsets[-1]) if self.discrete else None,
            tol=float(self.tolerances[index]),
            start=self.starts[index],
        )


class Solutions(NamedTuple):
    """The fields of `Solution`, with a row for each problem."""

    coefficients: Floats
    distances: Floats
    lower_bounds: Floats
    iterations: Floats
