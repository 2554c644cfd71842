"""The default solver, Kelley's cutting-plane method. This file drives its two kernels.

The A_k distance D is convex, so each oracle call at coefficients c, with subgradient g, gives a cut
D(y) >= D(c) + g . (y - c). A place where the polynomial is negative gives a linear constraint. The
least value of the highest cut, under those constraints, is a linear programme (`_simplex_kernel`).
Its optimum is a lower bound, and its solution shows where to ask next (`_cutting_plane_kernel`).
"""

from dataclasses import dataclass

import numpy as np

from ._cutting_plane_kernel import Kelley
from ._problem import (
    Batch,
    Floats,
    Problem,
    Solution,
    Solutions,
    check_iteration_limit,
    warn_if_unconverged,
)


@dataclass(frozen=True)
class CuttingPlane:
    """Kelley's cutting-plane method on a compiled dual simplex: ``solver="cutting-plane"``.

    Parameters
    ----------
    max_iterations : int
        The most oracle calls for one projection. Running out gives a `ConvergenceWarning`.
    """

    max_iterations: int = 2000

    def __post_init__(self) -> None:
        check_iteration_limit(self.max_iterations)

    def solve(self, problem: Problem) -> Solution:
        batch_of_one = Batch(
            problem.edges,
            problem.masses,
            discrete=False,  # the edges are on [-1, 1], so `points` is passed separately
            runs=np.array([[0, problem.masses.size, problem.degree]], np.intp),
            tolerances=np.array([problem.tol], float),
            starts=problem.start[None],
        )
        points = np.array([problem.points or 0], float)
        coefficients, *outcome = self._solve_batch(batch_of_one, points)
        distance, lower_bound, iterations = np.concatenate(outcome).tolist()
        return Solution(coefficients[0], distance, lower_bound, int(iterations))

    def _solve_batch(self, batch: Batch, points: Floats) -> Solutions:
        """Solve all in one compiled loop. `points` has each run's number of integers, or 0."""
        coefficients, outcomes = batch.starts.copy(), np.empty((3, points.size))
        # The kernel fills the rows of `outcomes` with distances, lower bounds and iterations.
        kelley = Kelley(batch.masses.size, coefficients.shape[1] - 1, self.max_iterations)
        worst_gap_ratio = kelley.project(
            batch.edges, batch.masses, batch.runs, points, batch.tolerances, coefficients, outcomes
        )
        warn_if_unconverged(self, worst_gap_ratio)
        return Solutions(coefficients, outcomes[0], outcomes[1], outcomes[2])
