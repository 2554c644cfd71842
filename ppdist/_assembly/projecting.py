"""Send runs of cells to the solver, and keep account of how it went."""

from collections.abc import Callable

import numpy as np

from ppdist_solvers import Solver
from ppdist_solvers._border import DEGREE, UNIFORM, Batch, Solutions, solve_batch

from .._arrays import Floats
from .._partition import Partition, Projections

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
        """A polynomial of mass one for each run. They go into the fit, and so into the report."""
        occupied, solutions = self._solve(partition, _tolerances(partition, precision))
        self.keep(solutions.distances, solutions.lower_bounds)
        if len(solutions.coefficients) == len(partition.runs):
            return solutions.coefficients
        return _with_empty_runs(solutions.coefficients, occupied)

    def projections(self, partition: Partition, precisions: Floats) -> Projections:
        """Of every run. They go into the report only if they are then passed to `keep`."""
        tolerances = _tolerances(partition, precisions)
        occupied, solutions = self._solve(partition, tolerances)
        distances, lower_bounds = np.zeros((2, occupied.size))
        distances[occupied], lower_bounds[occupied] = solutions.distances, solutions.lower_bounds
        coefficients = _with_empty_runs(solutions.coefficients, occupied)
        return Projections(coefficients, distances, lower_bounds, tolerances)

    def keep(self, distances: Floats, lower_bounds: Floats) -> None:
        self.kept_distances += distances.tolist()
        self.kept_lower_bounds += lower_bounds.tolist()

    def _solve(self, partition: Partition, tolerances: Floats) -> tuple[np.ndarray, Solutions]:
        """Which runs have some count, and the solutions of those."""
        cells, counts = partition.cells, partition.counts
        occupied = counts > 0
        runs, starts = partition.runs, partition.starts
        if np.count_nonzero(occupied) < occupied.size:
            runs, starts, tolerances = runs[occupied], starts[occupied], tolerances[occupied]
        if not runs.size:
            return occupied, Solutions(starts, *np.empty((3, 0)))
        batch = Batch(cells.edges, cells.counts, cells.discrete, runs, tolerances, starts)
        solutions = solve_batch(self.solver, batch, self.advance)
        self.iterations += int(sum(solutions.iterations.tolist()))
        return occupied, solutions


def _tolerances(partition: Partition, precision: Floats | float) -> Floats:
    """The gaps allowed: `precision` times the sampling noise, sqrt((degree + 1) / count)."""
    noise = np.sqrt((partition.runs[:, DEGREE] + 1) / np.maximum(partition.counts, 1))
    return np.maximum(precision * noise, SMALLEST_TOLERANCE)


def _with_empty_runs(coefficients: Floats, occupied: np.ndarray) -> Floats:
    """The coefficients of the `occupied` runs, and a constant for each of the others."""
    every = np.zeros((occupied.size, coefficients.shape[1]))
    every[:, 0] = UNIFORM
    every[occupied] = coefficients
    return every
