"""The projection as a semidefinite programme in cvxpy."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ._oracle import SeparationOracle
from ._polynomial_kernel import basis_values
from ._problem import (
    UNIFORM,
    Floats,
    Problem,
    Solution,
    SolverError,
    check_iteration_limit,
    warn_if_unconverged,
)

# Up to here each integer gets a constraint of its own, as the best polynomial may dip between two.
LONGEST_SHORT_RUN = 1000
# Beyond it, forbidding such dips raises the optimum by less than this.
LONG_RUN_EXCESS = 2e-6
# Back ends are asked for this share of the tolerance, and trusted to ten times that.
ACCURACY = 0.01
# A solve costs as much as a thousand oracle calls, so each is followed by cuts at all these points
# between the best polynomial and the solve's.
STEPS = (1.0, 0.5, 0.25, 0.1, 0.03)


@dataclass(frozen=True)
class SDP:
    """Semidefinite programming through cvxpy: ``solver="sdp"``.

    Non-negativity is a Markov-Lukács sum of squares. The A_k norm enters as the oracle's cuts,
    added until the gap closes. The answer is repaired, and measured again by the oracle.

    Parameters
    ----------
    backend : str
        Any cvxpy solver that takes semidefinite constraints, such as ``"CLARABEL"``.
    options : mapping
        Passed to that solver.
    max_iterations : int
        The most solves for one projection. Running out gives a `ConvergenceWarning`.
    """

    backend: str = "SCS"
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    max_iterations: int = 300

    def __post_init__(self) -> None:
        check_iteration_limit(self.max_iterations)

    def solve(self, problem: Problem) -> Solution:
        oracle = SeparationOracle(problem)
        best = oracle.repair(problem.start)
        if problem.degree == 0:
            return Solution(best.coefficients, best.distance, best.distance, 1)

        relaxation = _Relaxation(problem)
        margin = 10 * ACCURACY * problem.tol
        if (problem.points or 0) > LONGEST_SHORT_RUN:
            margin += LONG_RUN_EXCESS
        lower_bound, solves = 0.0, 0
        relaxation.add_cut(oracle, best.coefficients)
        while best.distance - lower_bound > problem.tol and solves < self.max_iterations:
            vertex, value = relaxation.solve(self.backend, self._settings(problem.tol))
            lower_bound, solves = max(lower_bound, value - margin), solves + 1
            for step in STEPS:
                query = oracle.repair(best.coefficients + step * (vertex - best.coefficients))
                relaxation.add_cut(oracle, query.coefficients)
                best = min(best, query, key=lambda solution: solution.distance)
        warn_if_unconverged(self, best.distance - lower_bound, problem.tol)
        return oracle.repair(best.coefficients, lower_bound, solves)

    def _settings(self, tol: float) -> dict[str, Any]:
        if self.backend.upper() != "SCS":
            return dict(self.options)
        # At its own defaults, SCS calls polynomials optimal that dip to -4e-5.
        accuracy = ACCURACY * tol
        return {"eps_abs": accuracy, "eps_rel": accuracy, **self.options}


class _Relaxation:
    """Minimise the largest of the cuts so far, over the non-negative polynomials."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.cuts: list[Floats] = []
        self.capacity = 0

    def add_cut(self, oracle: SeparationOracle, coefficients: Floats) -> None:
        value, gradient = oracle.distance(coefficients)
        self.cuts.append(np.concatenate(([value - gradient[1:] @ coefficients[1:]], gradient[1:])))

    def solve(self, backend: str, settings: dict[str, Any]) -> tuple[Floats, float]:
        import cvxpy

        if len(self.cuts) > self.capacity:
            self._build(max(32, 2 * len(self.cuts)))
        rows = np.zeros(self.rows.shape)
        rows[:, 0] = -1  # spare rows say that the distance is at least -1
        rows[: len(self.cuts)] = self.cuts
        self.rows.value = rows
        remedy = 'raise tol, or try SDP(backend="CLARABEL") or solver="cutting-plane"'
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # refused below
                self.programme.solve(solver=backend.upper(), warm_start=False, **settings)
        except cvxpy.SolverError as error:
            raise SolverError(f"the SDP back end {backend} failed ({error}); {remedy}") from error
        if self.programme.status != cvxpy.OPTIMAL:
            raise SolverError(f"the SDP back end {backend} was {self.programme.status}; {remedy}")
        return np.r_[UNIFORM, self.free.value], float(self.programme.value)

    def _build(self, capacity: int) -> None:
        """With the cuts as a parameter, cvxpy compiles the programme once for many solves."""
        import cvxpy

        degree = self.problem.degree
        self.capacity = capacity
        self.rows = cvxpy.Parameter((capacity, degree + 1))
        self.free = cvxpy.Variable(degree)
        distance = cvxpy.Variable(nonneg=True)
        constraints = [
            distance >= self.rows[:, 0] + self.rows[:, 1:] @ self.free,
            _non_negative(self.free, degree, self.problem.points or 0),
        ]
        self.programme = cvxpy.Problem(cvxpy.Minimize(distance), constraints)


def _non_negative(free: Any, degree: int, points: int) -> Any:
    import cvxpy

    end = 1 - 1 / points if points else 1.0

    def values_at(places: Floats) -> Any:
        return UNIFORM + basis_values(places * end, degree, points)[:, 1:] @ free

    if 0 < points <= LONGEST_SHORT_RUN:
        return values_at(np.linspace(-1, 1, points)) >= 0

    # Two polynomials of this degree that agree at these nodes are the same polynomial.
    nodes = chebyshev.chebpts1(degree + 1)

    def sum_of_squares(factor: Floats, factor_degree: int) -> Any:
        basis = chebyshev.chebvander(nodes, (degree - factor_degree) // 2)
        gram = cvxpy.Variable((basis.shape[1],) * 2, PSD=True)
        return cvxpy.multiply(factor, cvxpy.sum(cvxpy.multiply(basis @ gram, basis), axis=1))

    if degree % 2:
        return values_at(nodes) == sum_of_squares(1 + nodes, 1) + sum_of_squares(1 - nodes, 1)
    return values_at(nodes) == sum_of_squares(nodes**0, 0) + sum_of_squares(1 - nodes**2, 2)
