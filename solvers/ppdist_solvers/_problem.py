"""What a solver is given, what it returns, and how it reports trouble.

A `Problem` is one projection, checked and mapped to [-1, 1], and its answer is a `Solution`. A fit
needs many projections on the same cells, which travel unchecked as a `Batch`, with `Solutions`.
"""

import numbers
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._warning import warn

Floats = NDArray[np.float64]

# The highest degree of a projection. Beyond it, float64 cannot evaluate a polynomial in powers of t
# to a useful accuracy.
MAX_DEGREE = 12
# By default, a solver stops once distance - lower bound <= this. It is below the sampling noise of
# 10^8 values, and within every solver's reach.
DEFAULT_TOLERANCE = 1e-4
# The uniform density on [-1, 1]. It is the first Legendre coefficient of any polynomial of mass
# one, as every other Legendre polynomial has mass zero.
UNIFORM = 0.5
# The indices of the columns of `Batch.runs`: a run's first cell, the cell after its last, and the
# degree of its polynomial. Kernels read a row as the `Run` of `_types.pxd`.
FIRST, STOP, DEGREE = range(3)


class SolverError(RuntimeError):
    """A solver failed, or returned something that is not a density."""


class ConvergenceWarning(RuntimeWarning):
    """A solver stopped before it could prove its answer to be within the tolerance."""


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Find the non-negative polynomial of mass one on [-1, 1] that is nearest to some cells.

    Nearness is the A_k distance with k = degree + 1, over intervals that end on `edges`.

    Parameters
    ----------
    edges : array_like
        The cells' edges, from -1 to 1. A raw sample is a cell of zero width.
    masses : array_like
        The cells' masses, which sum to one.
    degree : int
        From 0 to 12. It is lowered to ``points - 1`` where that is less.
    points : int, optional
        The domain: None for the reals, or a number of integers. Each integer owns an equal share
        of [-1, 1], and its probability is the integral over that share. Only those integrals have
        to be non-negative.
    tol : float
        How far above the optimum the answer's distance may be.
    start : array_like, optional
        Legendre coefficients to start from. The default is the constant.

    Examples
    --------
    >>> from ppdist.solvers import CuttingPlane, Problem
    >>> problem = Problem(edges=[-1, 0, 1], masses=[0.25, 0.75], degree=1)
    >>> CuttingPlane().solve(problem).coefficients.round(3).tolist()
    [0.5, 0.5]
    """

    edges: Floats
    masses: Floats
    degree: int
    points: int | None
    tol: float
    start: Floats

    def __init__(
        self,
        edges: ArrayLike,
        masses: ArrayLike,
        degree: int,
        *,
        points: int | None = None,
        tol: float = DEFAULT_TOLERANCE,
        start: ArrayLike | None = None,
    ) -> None:
        edges, masses = np.array(edges, dtype=float), np.array(masses, dtype=float)
        _check_cells(edges, masses)
        check_degree(degree)
        if points is not None:
            if not isinstance(points, int | np.integer) or points < 1:
                raise ValueError(f"points={points!r} must be None or a positive integer")
            degree = min(degree, points - 1)
        if not 0 < tol < np.inf:
            raise ValueError(f"tol={tol!r} must be positive and finite; try {DEFAULT_TOLERANCE}")
        initial = np.zeros(degree + 1)
        if start is not None:
            given = np.asarray(start, dtype=float)[: degree + 1]
            if given.ndim != 1 or not np.isfinite(given).all():
                raise ValueError("start must be a sequence of finite Legendre coefficients")
            initial[: given.size] = given
        initial[0] = UNIFORM
        for array in (edges, masses, initial):
            array.flags.writeable = False
        vars(self).update(
            edges=edges, masses=masses, degree=int(degree), points=points, tol=tol, start=initial
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer.

    Attributes
    ----------
    coefficients : ndarray
        The polynomial, as ``degree + 1`` Legendre coefficients. Mass one makes the first 1/2.
    distance : float
        Its A_k distance to the cells.
    lower_bound : float
        No feasible polynomial is nearer than this. A solver that proves nothing leaves it at 0.
    iterations : int
        The solver's own count of its work.
    """

    coefficients: Floats
    distance: float
    lower_bound: float = 0.0
    iterations: int = 0


@runtime_checkable
class Solver(Protocol):
    """Any object with this method can be passed as ``solver=``."""

    def solve(self, problem: Problem) -> Solution:
        """Project the problem's cells onto the non-negative polynomials."""
        ...


class Batch(NamedTuple):
    """One problem for each of several runs of the same cells.

    Nothing is checked. The caller must give every run a positive width and mass, and on the
    integers a degree below its number of integers.
    """

    edges: Floats  # (cells + 1,), in any units; whole numbers if discrete
    masses: Floats  # (cells,), of any total
    discrete: bool
    runs: NDArray[np.intp]  # (problems, 3), with the columns FIRST, STOP and DEGREE
    tolerances: Floats  # (problems,), each as `Problem.tol`
    starts: Floats  # (problems, highest degree + 1), each as `Problem.start`, padded with zeros

    @property
    def points(self) -> Floats:
        """The number of integers in each run, or 0 on the reals."""
        if not self.discrete:
            return np.zeros(len(self.runs))
        return self.edges[self.runs[:, STOP]] - self.edges[self.runs[:, FIRST]]

    def problem(self, index: int) -> Problem:
        """One run by itself, mapped to [-1, 1] and mass one."""
        first, stop, degree = self.runs[index]
        from_start = self.edges[first : stop + 1] - self.edges[first]
        width = from_start[-1]
        masses = self.masses[first:stop]
        return Problem(
            2 * (from_start / width) - 1,
            masses / masses.sum(),
            degree,
            points=int(width) if self.discrete else None,
            tol=float(self.tolerances[index]),
            start=self.starts[index],
        )


class Solutions(NamedTuple):
    """The fields of `Solution`, with a row for each problem."""

    coefficients: Floats
    distances: Floats
    lower_bounds: Floats
    iterations: Floats


def is_integer(value: object) -> bool:
    """Whether it is a Python or numpy integer. A boolean is not, as it is surely a mistake."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def check_degree(degree: object) -> None:
    if not is_integer(degree) or degree not in range(MAX_DEGREE + 1):
        raise ValueError(
            f"degree={degree!r} is not allowed; pass an integer from 0 to {MAX_DEGREE}"
        )


def check_iteration_limit(limit: object) -> None:
    if not isinstance(limit, int | np.integer) or not 1 <= limit <= 10**7:
        raise ValueError(f"max_iterations={limit!r} must be an integer from 1 to 10**7")


def warn_if_unconverged(
    solver: Solver, gap_ratio: float, remedy: str = "raise max_iterations or tol"
) -> None:
    """Warn if `gap_ratio`, which is (distance - lower bound) / tolerance, is above 1 or NaN."""
    if not gap_ratio <= 1:
        warn(
            f"{solver!r} stopped with a gap of {gap_ratio:.3g} times the tolerance; {remedy}",
            ConvergenceWarning,
        )


def _check_cells(edges: Floats, masses: Floats) -> None:
    if masses.ndim != 1 or masses.size == 0 or edges.shape != (masses.size + 1,):
        raise ValueError(
            f"edges has shape {edges.shape} and masses {masses.shape}; "
            "pass one more edge than masses"
        )
    if edges[0] != -1 or edges[-1] != 1 or not (np.diff(edges) >= 0).all():
        raise ValueError("edges must rise from -1 to 1; map the interval to [-1, 1] first")
    if not (masses >= 0).all() or abs(masses.sum() - 1) > 1e-9:
        raise ValueError("masses must be non-negative and sum to one; divide them by their total")
