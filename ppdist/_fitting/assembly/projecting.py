"""Have the solver project runs of cells onto polynomials, and record its work for the report.

A run's *projection* is the non-negative polynomial of mass one that is nearest to its cells'
counts, in the paper's A_k distance. The solver stops when its distance exceeds a proved lower bound
by no more than a tolerance. A *precision* is that tolerance as a share of the run's sampling noise,
sqrt((degree + 1) / count).
"""

from collections.abc import Callable

import numpy as np

from ppdist._fitting.partition import Partition, Projections
from ppdist._typing import Floats
from ppdist_solvers import Solver
from ppdist_solvers._border import UNIFORM, Batch, Solutions, solve_batch

# No tolerance is below this. Every solver reaches it, and only samples of over 10^8 values would
# ask for less.
SMALLEST_TOLERANCE = 1e-5


class Projector:
    """Makes the projections of one fit. `advance` is told how many have just finished."""

    def __init__(self, solver: Solver, advance: Callable[[int], None]) -> None:
        self.solver, self.advance = solver, advance
        self.iterations = 0
        # The distance and its lower bound, for every polynomial that goes into the fit.
        self.kept_distances: list[float] = []
        self.kept_lower_bounds: list[float] = []

    def polynomials(self, partition: Partition, precision: float) -> Floats:
        """The Legendre coefficients of each run's projection, with shape (runs, degree + 1).

        All are taken to go into the fit, and so are recorded for the report.
        """
        solutions = self._solve(partition, partition.tolerances(precision, SMALLEST_TOLERANCE))
        self.keep(solutions.distances, solutions.lower_bounds)
        return _with_empty_runs(solutions.coefficients, partition)

    def projections(self, partition: Partition, precisions: Floats) -> Projections:
        """Each run's projection at its own precision, with its distance and lower bound.

        The paper's merging discards most of them, so they are recorded only if passed to `keep`.
        """
        sampling_noise = partition.tolerances(noise_share=1, least=0)
        tolerances = np.maximum(precisions * sampling_noise, SMALLEST_TOLERANCE)
        solutions = self._solve(partition, tolerances)
        occupied = partition.counts > 0
        distances, lower_bounds = np.zeros((2, partition.n_runs))
        distances[occupied], lower_bounds[occupied] = solutions.distances, solutions.lower_bounds
        coefficients = _with_empty_runs(solutions.coefficients, partition)
        return Projections(coefficients, distances, lower_bounds, tolerances)

    def keep(self, distances: Floats, lower_bounds: Floats) -> None:
        """Record projections that go into the fit."""
        self.kept_distances += distances.tolist()
        self.kept_lower_bounds += lower_bounds.tolist()

    def _solve(self, partition: Partition, tolerances: Floats) -> Solutions:
        """The solver's results, with a row for each run whose count is not zero."""
        cells, runs, starts = partition.cells, partition.runs, partition.starts
        if partition.n_empty:
            occupied = partition.counts > 0
            runs, starts, tolerances = runs[occupied], starts[occupied], tolerances[occupied]
        if not runs.size:
            return Solutions(starts, *np.empty((3, 0)))
        batch = Batch(cells.edges, cells.counts, cells.discrete, runs, tolerances, starts)
        solutions = solve_batch(self.solver, batch, self.advance)
        self.iterations += int(sum(solutions.iterations.tolist()))
        return solutions


def _with_empty_runs(coefficients: Floats, partition: Partition) -> Floats:
    """The rows from `_solve`, with a constant of mass one put in for each run of count zero."""
    if not partition.n_empty:
        return coefficients
    every = np.zeros((partition.n_runs, coefficients.shape[1]))
    every[:, 0] = UNIFORM
    every[partition.counts > 0] = coefficients
    return every
