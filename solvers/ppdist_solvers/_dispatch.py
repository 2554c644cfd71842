"""Find a solver by name, run it on a batch of problems, and check what it returns.

A problem asks for the non-negative polynomial of mass one on [-1, 1] that is nearest to some cells'
masses in the A_k distance. A solver returns its Legendre coefficients, that distance, and a lower
bound on the least distance possible. The *optimality gap* is the distance less the bound.

The solver may be a user's own, so its polynomial is *repaired*: mixed with just enough of the
uniform density to be non-negative. Its distance is then computed again.
"""

from collections.abc import Callable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from ._cutting_plane import CuttingPlane
from ._ellipsoid import Ellipsoid
from ._oracle import SeparationOracle
from ._problem import (
    UNIFORM,
    Batch,
    Problem,
    Solution,
    Solutions,
    Solver,
    SolverError,
    warn_if_unconverged,
)
from ._sdp import SDP
from ._vaidya import Vaidya

# The names that ``solver=`` takes. Each stands for a built-in solver with its default settings.
SOLVERS: dict[str, Solver] = {
    "cutting-plane": CuttingPlane(),
    "sdp": SDP(),
    "ellipsoid": Ellipsoid(),
    "vaidya": Vaidya(),
}
# The name of each built-in class.
NAMES = {type(solver): name for name, solver in SOLVERS.items()}
# An answer is refused if |its first coefficient - 1/2| > this. A Legendre series has mass one on
# [-1, 1] just if that coefficient is 1/2, the `UNIFORM` density.
MASS_TOLERANCE = 1e-6
# A user's solver gets no warning while its optimality gap <= `Problem.tol` + this, as rounding may
# make the distance that is measured here exceed the solver's own.
DISTANCE_ROUNDING = 1e-12


def solver_from(choice: str | Solver) -> Solver:
    """The solver that a ``solver=`` argument stands for, or a ValueError."""
    if isinstance(choice, str) and choice in SOLVERS:
        return SOLVERS[choice]
    if isinstance(choice, type):
        raise ValueError(f"solver={choice.__name__} is a class; pass {choice.__name__}() instead")
    if isinstance(choice, str) or not callable(getattr(choice, "solve", None)):
        raise ValueError(
            f"solver={choice!r} is unknown; pass one of {', '.join(map(repr, SOLVERS))}, "
            "or an object with a solve(problem) method"
        )
    return choice


def solver_name(solver: Solver) -> str:
    """A built-in solver's name, such as "sdp", or else the name of the solver's class."""
    return NAMES.get(type(solver), type(solver).__name__)


def verify_and_repair(solution: Solution, solver: Solver, problem: Problem) -> Solution:
    """Refuse an answer of the wrong shape or mass, and repair and measure any other."""
    if not isinstance(solution, Solution):
        raise SolverError(f"{solver_name(solver)} returned {solution!r}; return a Solution")
    coefficients = np.asarray(solution.coefficients, dtype=float)
    valid = coefficients.shape == problem.start.shape and np.isfinite(coefficients).all()
    if not valid or abs(coefficients[0] - UNIFORM) > MASS_TOLERANCE:
        raise SolverError(
            f"{solver_name(solver)} returned the coefficients {coefficients}; return "
            f"{problem.degree + 1} finite Legendre coefficients, the first of them {UNIFORM}"
        )
    bound, iterations = solution.lower_bound, solution.iterations
    is_number = isinstance(bound, Real) and bound == bound  # NaN is not equal to itself
    if not (is_number and isinstance(iterations, Integral)):
        raise SolverError(
            f"{solver_name(solver)} returned lower_bound={bound!r} and iterations={iterations!r}; "
            "return a number and an integer, or leave them out"
        )
    return SeparationOracle(problem).repair(coefficients, max(bound, 0.0), max(iterations, 0))


def warn_of_reported_gaps(
    solver: Solver, distances: ArrayLike, lower_bounds: ArrayLike, tolerances: ArrayLike
) -> None:
    """Warn if a user's solver left any distance - lower bound above its tolerance.

    The built-in solvers warn by themselves. A lower bound of 0 claims nothing, and is passed over.
    """
    if type(solver) in NAMES:
        return
    gaps = np.where(np.greater(lower_bounds, 0), np.subtract(distances, lower_bounds), 0)
    worst_gap_ratio = np.divide(gaps - DISTANCE_ROUNDING, tolerances).max()
    warn_if_unconverged(solver, worst_gap_ratio, remedy="let it run for longer")


def solve_batch(solver: Solver, batch: Batch, advance: Callable[[int], object]) -> Solutions:
    """Solve every problem. `advance(n)` is called as n more are done, for a progress bar."""
    # The default solver takes the whole batch in one compiled loop, which makes its own answers
    # non-negative. A subclass does not qualify, as that loop would never call its `solve`.
    if type(solver) is CuttingPlane:
        solutions = solver._solve_batch(batch, batch.points)
        advance(len(batch.runs))
        return solutions
    coefficients, outcomes = np.zeros_like(batch.starts), np.empty((len(batch.runs), 3))
    for index in range(len(batch.runs)):
        problem = batch.problem(index)
        solution = verify_and_repair(solver.solve(problem), solver, problem)
        coefficients[index, : solution.coefficients.size] = solution.coefficients
        outcomes[index] = solution.distance, solution.lower_bound, solution.iterations
        advance(1)
    solutions = Solutions(coefficients, *outcomes.T)
    warn_of_reported_gaps(solver, solutions.distances, solutions.lower_bounds, batch.tolerances)
    return solutions
