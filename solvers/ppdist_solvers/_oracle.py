"""The separation oracle for solvers written in Python: a checked wrapper of `_oracle_kernel`.

For a polynomial's Legendre coefficients it gives the A_k distance to the problem's cells, and the
polynomial's least value. Each comes with a gradient, from which a solver makes a linear constraint.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._oracle_kernel import Oracle, coefficient_bound
from ._problem import UNIFORM, Floats, Problem, Solution


class Cut(NamedTuple):
    """A function's value at some coefficients, and its (sub)gradient there."""

    value: float
    gradient: Floats


class SeparationOracle:
    """Both halves of the paper's oracle for one problem. Use it from one thread at a time.

    Every method takes ``problem.degree + 1`` Legendre coefficients.

    Attributes
    ----------
    bounds : ndarray
        No feasible polynomial has coefficients that are larger in absolute value.

    Examples
    --------
    >>> from ppdist.solvers import Problem, SeparationOracle
    >>> oracle = SeparationOracle(Problem([-1, 0, 1], [0.25, 0.75], degree=1))
    >>> oracle.distance([0.5, 0.0]).value, oracle.minimum([0.5, 1.0]).value
    (0.5, -0.5)
    """

    def __init__(self, problem: Problem) -> None:
        degree, points = problem.degree, problem.points or 0
        self.bounds = np.array([coefficient_bound(j, degree, points) for j in range(degree + 1)])
        self._kernel = Oracle(problem.masses.size, degree)
        self._kernel.load_arrays(problem.edges, problem.masses, degree, points)

    def distance(self, coefficients: ArrayLike) -> Cut:
        """The A_k distance to the cells, a convex function of the coefficients."""
        gradient = np.empty(self.bounds.size)
        return Cut(self._kernel.distance_into(self._checked(coefficients), gradient), gradient)

    def minimum(self, coefficients: ArrayLike) -> Cut:
        """The polynomial's least value on the domain, a concave function of the coefficients."""
        gradient = np.empty(self.bounds.size)
        return Cut(self._kernel.lowest_into(self._checked(coefficients), gradient), gradient)

    def repair(
        self, coefficients: ArrayLike, lower_bound: float = 0.0, iterations: int = 0
    ) -> Solution:
        """Give a polynomial mass one, mix in the constant until it is non-negative, measure it."""
        repaired = self._checked(coefficients)
        repaired[0] = UNIFORM
        self._kernel.repair_in_place(repaired)
        distance = self.distance(repaired).value
        return Solution(repaired, distance, min(lower_bound, distance), iterations)

    def _checked(self, coefficients: ArrayLike) -> Floats:
        """A copy that is safe to give the kernel, or a ValueError."""
        copy = np.array(coefficients, dtype=float)
        if copy.shape != self.bounds.shape or not np.isfinite(copy).all():
            raise ValueError(f"expected {self.bounds.size} finite coefficients, got {copy}")
        return copy
