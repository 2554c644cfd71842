"""Send runs of cells to the solver, and keep account of how it went."""

from collections.abc import Callable

import numpy as np

from ppdist_solvers import Solver
from ppdist_solvers._border import DEGREE, UNIFORM, Batch, Solutions, solve_batch

from .._arrays import Floats
from .._partition import Partition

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
        occupied, solutions = self._solve(partition, precision)
        self.kept_distances += solutions.distances.tolist()
        self.kept_lower_bounds += solutions.lower_bounds.tolist()
        if len(solutions.coefficients) == len(partition.runs):
            return solutions.coefficients
        coefficients = np.zeros_like(partition.starts)
        coefficients[:, 0] = UNIFORM
        coefficients[occupied] = solutions.coefficients
        return coefficients

    def distances(self, partition: Partition, precision: float) -> Floats:
        occupied, solutions = self._solve(partition, precision)
        distances = np.zeros(occupied.size)
        distances[occupied] = solutions.distances
        return distances

    def _solve(self, partition: Partition, precision: float) -> tuple[np.ndarray, Solutions]:
        """The gap allowed is `precision` times the sampling noise, sqrt((degree + 1) / count)."""
        cells, counts = partition.cells, partition.counts
        occupied = counts > 0
        runs, starts = partition.runs, partition.starts
        if 0 in counts.tolist():
            runs, starts, counts = runs[occupied], starts[occupied], counts[occupied]
        if not runs.size:
            return occupied, Solutions(starts, *np.empty((3, 0)))
        noise = np.sqrt((runs[:, DEGREE] + 1) / np.maximum(counts, 1))
        tolerances = np.maximum(precision * noise, SMALLEST_TOLERANCE)
        batch = Batch(cells.edges, cells.counts, cells.discrete, runs, tolerances, starts)
        solutions = solve_batch(self.solver, batch, self.advance)
        self.iterations += int(sum(solutions.iterations.tolist()))
        return occupied, solutions
