"""The projection as a semidefinite programme in cvxpy.

Non-negativity is a semidefinite constraint. The A_k distance is convex, so each of its tangent
planes, or *cuts*, is a lower bound on it. The *relaxation* minimises the largest of the cuts so
far. Cuts are added until its optimum is within the tolerance of the best distance found. A *back
end* is the solver that cvxpy calls.
"""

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

# On at most this many integers, each gets a non-negativity constraint of its own, as the best
# polynomial may be negative between two. On more, it must be non-negative between them too.
MOST_SEPARATE_INTEGERS = 1000
# On more integers, that stricter rule raises the optimum by less than this. So this much is
# subtracted from the lower bound.
STRICTER_RULE_ERROR = 2e-6
# The back end's tolerance is this share of the problem's.
BACKEND_ACCURACY = 0.01
# The optimum that the back end reports is trusted to within this many times its tolerance.
TRUSTED_TOLERANCES = 10
# What each back end calls its tolerances. Their own defaults do not follow ours: SCS calls
# polynomials optimal that dip to -4e-5, and Clarabel gives up on digits that nobody needs.
TOLERANCE_OPTIONS = {
    "SCS": ("eps_abs", "eps_rel"),
    "CLARABEL": ("tol_gap_abs", "tol_gap_rel", "tol_feas"),
    "CVXOPT": ("abstol", "reltol", "feastol"),
    "MOSEK": ("eps",),
}
# A back end has failed once this many answers that it calls inaccurate have not narrowed the
# optimality gap, which is the best distance less the lower bound.
MOST_FRUITLESS_SOLVES = 5
# `proved_bound` requires non-negativity at no more than this many places. They are enough to pin
# down each zero of a polynomial of the highest degree.
MOST_CONSTRAINED_PLACES = 60
# After each solve, a cut is added at best + step * (the solve's polynomial - best) for each of
# these steps. A solve costs as much as a thousand cuts.
CUT_STEPS = (1.0, 0.5, 0.25, 0.1, 0.03)


@dataclass(frozen=True)
class SDP:
    """Semidefinite programming through cvxpy: ``solver="sdp"``.

    Non-negativity is a Markov-Lukács sum of squares. The A_k norm enters as the oracle's cuts,
    added until the gap closes. The answer is repaired, and measured again by the oracle.
    Where the back end calls its answer inaccurate, a linear programme proves the lower bound.

    Parameters
    ----------
    backend : str
        Any cvxpy solver that takes semidefinite constraints, such as ``"CLARABEL"``.
    options : mapping
        Passed to that solver. SCS, Clarabel, CVXOPT and MOSEK get tolerances that follow the
        problem's, unless they are set here.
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
        # How far the relaxation's reported optimum may lie above the true least distance.
        value_error = TRUSTED_TOLERANCES * BACKEND_ACCURACY * problem.tol
        if (problem.points or 0) > MOST_SEPARATE_INTEGERS:
            value_error += STRICTER_RULE_ERROR
        lower_bound, solves, fruitless = 0.0, 0, 0
        relaxation.add_cut(oracle, best.coefficients)
        while best.distance - lower_bound > problem.tol and solves < self.max_iterations:
            gap = best.distance - lower_bound
            optimal, value = relaxation.solve(self.backend, self._settings(problem.tol))
            solves += 1
            for step in CUT_STEPS:
                query = oracle.repair(best.coefficients + step * (optimal - best.coefficients))
                relaxation.add_cut(oracle, query.coefficients)
                best = min(best, query, key=lambda solution: solution.distance)
            bound = relaxation.proved_bound(oracle) if value is None else value - value_error
            lower_bound = max(lower_bound, bound)
            fruitless += value is None and best.distance - lower_bound > gap - value_error
            if fruitless == MOST_FRUITLESS_SOLVES and best.distance - lower_bound > problem.tol:
                raise _failure(self.backend, "stayed inaccurate")
        warn_if_unconverged(self, (best.distance - lower_bound) / problem.tol)
        return oracle.repair(best.coefficients, lower_bound, solves)

    def _settings(self, tol: float) -> dict[str, Any]:
        """The back end's options: tolerances that follow `tol`, overridden by the caller's."""
        names = TOLERANCE_OPTIONS.get(self.backend.upper(), ())
        return {**dict.fromkeys(names, BACKEND_ACCURACY * tol), **self.options}


def _failure(backend: str, what_happened: str) -> SolverError:
    other = "SCS" if backend.upper() == "CLARABEL" else "CLARABEL"
    return SolverError(
        f"the SDP back end {backend} {what_happened}; "
        f'raise tol, or try SDP(backend="{other}") or solver="cutting-plane"'
    )


class _Relaxation:
    """Minimise the largest of the cuts so far, over the non-negative polynomials.

    The *free* coefficients are all but the first, which mass one fixes.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.cuts: list[Floats] = []
        self.capacity = 0

    def add_cut(self, oracle: SeparationOracle, coefficients: Floats) -> None:
        """Add the distance's tangent at `coefficients`, as its intercept and then its slopes."""
        value, gradient = oracle.distance(coefficients)
        slopes = gradient[1:]
        intercept = value - slopes @ coefficients[1:]
        self.cuts.append(np.concatenate(([intercept], slopes)))

    def solve(self, backend: str, settings: dict[str, Any]) -> tuple[Floats, float | None]:
        """The optimal coefficients and the optimum, which is None if it is called inaccurate."""
        import cvxpy

        if len(self.cuts) > self.capacity:
            self._build(max(32, 2 * len(self.cuts)))
        rows = np.zeros(self.rows.shape)
        rows[:, 0] = -1  # spare rows say that the distance is at least -1
        rows[: len(self.cuts)] = self.cuts
        self.rows.value = rows
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                self.programme.solve(solver=backend.upper(), warm_start=False, **settings)
        except cvxpy.SolverError as error:
            raise _failure(backend, f"failed ({error})") from error
        status = self.programme.status
        if self.free.value is None or not np.isfinite(self.free.value).all():
            raise _failure(backend, f"was {status}")
        value = float(self.programme.value) if status == cvxpy.OPTIMAL else None
        return np.r_[UNIFORM, self.free.value], value

    def proved_bound(self, oracle: SeparationOracle) -> float:
        """A lower bound on the optimum that owes nothing to the back end.

        Asking for non-negativity at a few points only gives a linear programme with a lower
        optimum. Each round adds the point where its solution dips most.
        """
        from scipy.optimize import linprog

        # The variables are the distance, then the free coefficients.
        cuts = np.array(self.cuts)
        rows, right_sides = np.column_stack([-np.ones(len(cuts)), cuts[:, 1:]]), -cuts[:, 0]
        objective = np.eye(rows.shape[1])[0]
        box = [(0, None), *((-bound, bound) for bound in oracle.bounds[1:])]
        bound = 0.0
        for _ in range(MOST_CONSTRAINED_PLACES):
            result = linprog(objective, rows, right_sides, bounds=box)
            if not result.success:
                break
            bound = result.fun
            lowest, gradient = oracle.minimum(np.r_[UNIFORM, result.x[1:]])
            if lowest > -BACKEND_ACCURACY * self.problem.tol:
                break
            rows = np.vstack([rows, np.r_[0, -gradient[1:]]])
            right_sides = np.append(right_sides, UNIFORM * gradient[0])
        return bound

    def _build(self, capacity: int) -> None:
        """Set up the programme with room for `capacity` cuts.

        The cuts are a cvxpy parameter, so that it compiles the programme once for many solves.
        """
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
    """The constraint that the polynomial with these `free` coefficients is nowhere negative.

    By the Markov-Lukács theorem, that holds on [-1, 1] just if it is (1 + t) s + (1 - t) r for an
    odd degree, or s + (1 - t^2) r for an even one, where s and r are sums of squares. A sum of
    squares is b(t)' Q b(t), for a basis b and a positive semidefinite Q.
    """
    import cvxpy

    # On `points` integers, each owns an equal part of [-1, 1], and the last is centred on `end`.
    end = 1 - 1 / points if points else 1.0

    def values_at(places: Floats) -> Any:
        """The polynomial at places * end, or on the integers its mean over a part centred there."""
        return UNIFORM + basis_values(places * end, degree, points)[:, 1:] @ free

    if 0 < points <= MOST_SEPARATE_INTEGERS:
        return values_at(np.linspace(-1, 1, points)) >= 0

    # Two polynomials of this degree that agree at these nodes are the same polynomial.
    nodes = chebyshev.chebpts1(degree + 1)

    def sum_of_squares(factor: Floats, factor_degree: int) -> Any:
        """`factor` times an unknown sum of squares, at the nodes. The product has `degree`."""
        basis = chebyshev.chebvander(nodes, (degree - factor_degree) // 2)
        gram = cvxpy.Variable((basis.shape[1],) * 2, PSD=True)
        return cvxpy.multiply(factor, cvxpy.sum(cvxpy.multiply(basis @ gram, basis), axis=1))

    if degree % 2:
        return values_at(nodes) == sum_of_squares(1 + nodes, 1) + sum_of_squares(1 - nodes, 1)
    return values_at(nodes) == sum_of_squares(nodes**0, 0) + sum_of_squares(1 - nodes**2, 2)
