"""Send runs of cells to the solver, and keep account of how it went."""

from collections.abc import Callable

import numpy as np

from ppdist._fitting.partition import Partition, Projections
from ppdist._typing import Floats
from ppdist_solvers import Solver
from ppdist_solvers._border import UNIFORM, Batch, Solutions, solve_batch

# Every solver reaches this, and only samples of over 10^8 values would ask for less.
SMALLEST_TOLERANCE = 1e-5


class Projector:
    def __init__(self, solver: Solver, advance: Callable[[int], None]) -> None:
        self.solver, self.advance = solver, advance
        self.iterations = 0
        # One of each for every polynomial that goes into the fit.
        self.kept_distances: list[float] = []
        self.kept_lower_bounds: list[float] = []

    def polynomials(self, partition: Partition, precision: float) -> Floats:
        """A polynomial of mass one for each run. They go into the fit, and so into the report.

        The gap allowed is `precision` times the sampling noise.
        """
        solutions = self._solve(partition, partition.tolerances(precision, SMALLEST_TOLERANCE))
        self.keep(solutions.distances, solutions.lower_bounds)
        return _with_empty_runs(solutions.coefficients, partition)

    def projections(self, partition: Partition, precisions: Floats) -> Projections:
        """Of every run. They go into the report only if they are then passed to `keep`."""
        tolerances = np.maximum(precisions * partition.tolerances(1, 0), SMALLEST_TOLERANCE)
        solutions, occupied = self._solve(partition, tolerances), partition.counts > 0
        distances, lower_bounds = np.zeros((2, partition.n_runs))
        distances[occupied], lower_bounds[occupied] = solutions.distances, solutions.lower_bounds
        coefficients = _with_empty_runs(solutions.coefficients, partition)
        return Projections(coefficients, distances, lower_bounds, tolerances)

    def keep(self, distances: Floats, lower_bounds: Floats) -> None:
        self.kept_distances += distances.tolist()
        self.kept_lower_bounds += lower_bounds.tolist()

    def _solve(self, partition: Partition, tolerances: Floats) -> Solutions:
        """The solutions of the runs that have some count."""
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
    """The coefficients of the runs that have some count, and a constant for each of the others."""
    if not partition.n_empty:
        return coefficients
    every = np.zeros((partition.n_runs, coefficients.shape[1]))
    every[:, 0] = UNIFORM
    every[partition.counts > 0] = coefficients
    return every
