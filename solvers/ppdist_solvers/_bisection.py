"""FindPolynomial: bisection over the distance, around a method that finds a point in a set."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._oracle import SeparationOracle
from ._problem import UNIFORM, Floats, Problem, Solution, check_iteration_limit, warn_if_unconverged


class HalfSpace(NamedTuple):
    """Every feasible y has normal . (y - x) <= -depth, where x was asked about."""

    normal: Floats
    depth: float


class OutOfIterations(Exception):
    """Ends a search from within the oracle."""


Separator = Callable[[Floats], HalfSpace | None]
Search = Callable[[Separator, Floats, float], Floats | None]


@dataclass(frozen=True)
class Bisection(ABC):
    """A solver that halves the gap by asking whether any polynomial is under a level between."""

    max_iterations: int = 500_000

    def __post_init__(self) -> None:
        check_iteration_limit(self.max_iterations)

    def solve(self, problem: Problem) -> Solution:
        solution = find_polynomial(problem, self._search, self.max_iterations)
        warn_if_unconverged(self, (solution.distance - solution.lower_bound) / problem.tol)
        return solution

    @abstractmethod
    def _search(self, separate: Separator, box: Floats, radius: float) -> Floats | None:
        """A point that `separate` accepts, or None if the set in `box` holds no such ball."""


def find_polynomial(problem: Problem, search: Search, max_iterations: int) -> Solution:
    """The paper's Algorithm 3, without the constant coefficient, which the mass fixes."""
    oracle = SeparationOracle(problem)
    best = oracle.repair(problem.start)
    if problem.degree == 0:
        return Solution(best.coefficients, best.distance, best.distance, 1)

    # Mixing a polynomial with `mixed` of the constant moves it by at most 2 * mixed and makes room
    # for a ball of this radius, which adds `mixed` again. So where no such ball fits under some
    # level, no polynomial at all is under that level less 3 * mixed.
    mixed = problem.tol / 12
    radius = mixed * UNIFORM / np.sqrt(problem.degree)
    lower_bound, calls = 0.0, 0

    def separate(point: Floats) -> HalfSpace | None:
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
            lower_bound = level - 3 * mixed
        else:
            best = oracle.repair(np.concatenate(([UNIFORM], point)))
    return Solution(best.coefficients, best.distance, lower_bound, calls)
