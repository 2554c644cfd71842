"""The projection by bisection over the distance: FindPolynomial, of Acharya et al.

The non-negative polynomials whose A_k distance to the cells is at most some *level* form a convex
set, the *feasible set*. A subclass, such as the ellipsoid method, finds a point in that set or
shows that it is all but empty. Either answer about halves the range that holds the least distance.

A *point* is a polynomial's Legendre coefficients without the first, which mass one fixes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._oracle import SeparationOracle
from ._problem import UNIFORM, Floats, Problem, Solution, check_iteration_limit, warn_if_unconverged


class HalfSpace(NamedTuple):
    """A cut that excludes a point x: every feasible y has normal . (y - x) <= -depth."""

    normal: Floats
    depth: float


class OutOfIterations(Exception):
    """Raised by a `Separator` to end the search, once it has used up its calls."""


# Takes a point, and returns None if it is feasible, or else a cut that excludes it.
Separator = Callable[[Floats], HalfSpace | None]
# The signature of `Bisection._search`.
Search = Callable[[Separator, Floats, float], Floats | None]


@dataclass(frozen=True)
class Bisection(ABC):
    """The base of the solvers that bisect. Each implements `_search`."""

    max_iterations: int = 500_000

    def __post_init__(self) -> None:
        check_iteration_limit(self.max_iterations)

    def solve(self, problem: Problem) -> Solution:
        solution = find_polynomial(problem, self._search, self.max_iterations)
        warn_if_unconverged(self, (solution.distance - solution.lower_bound) / problem.tol)
        return solution

    @abstractmethod
    def _search(self, separate: Separator, box: Floats, radius: float) -> Floats | None:
        """A feasible point, or None once the feasible set is known to hold no ball of `radius`.

        Every feasible point x has |x[j]| <= box[j].
        """


def find_polynomial(problem: Problem, search: Search, max_iterations: int) -> Solution:
    """Bisect until distance - lower bound <= tol, or the oracle has had `max_iterations` calls.

    This is the paper's Algorithm 3, without the constant coefficient.
    """
    oracle = SeparationOracle(problem)
    best = oracle.repair(problem.start)
    if problem.degree == 0:
        return Solution(best.coefficients, best.distance, best.distance, 1)

    # Mix any non-negative polynomial with the uniform density, at a weight w. Its distance grows by
    # at most 2 w. The ball of this radius around the mixture is non-negative, and adds at most w
    # more. So if the feasible set holds no such ball, no polynomial is nearer than level - 3 w.
    uniform_weight = problem.tol / 12
    radius = uniform_weight * UNIFORM / np.sqrt(problem.degree)
    lower_bound, calls = 0.0, 0

    def separate(point: Floats) -> HalfSpace | None:
        """The `Separator` for the current `level`."""
        nonlocal calls
        if calls == max_iterations:
            raise OutOfIterations
        calls += 1
        coefficients = np.concatenate(([UNIFORM], point))
        lowest, gradient = oracle.minimum(coefficients)
        if lowest < 0:
            return HalfSpace(-gradient[1:], -lowest)
        distance, gradient = oracle.distance(coefficients)
        return HalfSpace(gradient[1:], distance - level) if distance > level else None

    while best.distance - lower_bound > problem.tol:
        level = (lower_bound + best.distance) / 2
        try:
            point = search(separate, oracle.bounds[1:], radius)
        except OutOfIterations:
            break
        if point is None:
            lower_bound = level - 3 * uniform_weight
        else:
            best = oracle.repair(np.concatenate(([UNIFORM], point)))
    return Solution(best.coefficients, best.distance, lower_bound, calls)
