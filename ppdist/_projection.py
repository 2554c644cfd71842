"""The A_k projection and the A_k distance, on raw samples.

They are the two oracles of Acharya, Diakonikolas, Li and Schmidt, "Sample-Optimal Density
Estimation in Nearly-Linear Time". The A_k norm of a signed measure is the largest sum of its
absolute masses on k disjoint intervals. `ppdist_solvers` does the work, on cells made here.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.polynomial import Legendre, chebyshev, legendre
from numpy.typing import ArrayLike

from ppdist_solvers import Problem, Solver, ak_norm
from ppdist_solvers._border import (
    DEFAULT_TOLERANCE,
    basis_values,
    check_degree,
    solver_from,
    verify_and_repair,
    warn_of_reported_gaps,
)

from ._data.input import read_sample
from ._data.input.axis import integer_edges
from ._data.input.units import converted_bound, magnitudes, unit_of
from ._data.tally import count_by_sorting
from ._distribution import Fitted
from ._fitting.cells import single_value_cells
from ._typing import ColumnLike, Floats


@dataclass(frozen=True)
class Projection:
    """The result of `project`.

    Attributes
    ----------
    polynomial : numpy.polynomial.Legendre
        In the data's units. It integrates to one over the interval, or sums to one over its
        integers.
    distance : float
        Its A_k distance to the data, with k = degree + 1.
    lower_bound : float
        No non-negative polynomial of mass one is nearer than this.
    iterations : int
        The solver's count.
    """

    polynomial: Legendre
    distance: float
    lower_bound: float
    iterations: int


def project(
    data: ColumnLike,
    degree: int,
    *,
    interval: tuple[float, float] | None = None,
    solver: str | Solver = "cutting-plane",
    discrete: bool | None = None,
    tol: float | None = None,
) -> Projection:
    """The non-negative polynomial that is nearest to a sample in the A_(degree + 1) norm.

    Parameters
    ----------
    data : array_like
        Numbers. Those outside `interval` are left out, and the rest have mass one.
    degree : int
        From 0 to 12. On N integers, at most N - 1 is used.
    interval : (low, high), optional
        A closed interval. The default is the data's range.
    solver, discrete
        As in `fit`.
    tol : float, optional
        How far above the optimum the distance may be. The default is 1e-4.

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> data = np.sqrt(np.random.default_rng(0).random(10_000))  # the density is 2x
    >>> projection = ppdist.project(data, 1, interval=(0, 1))
    >>> print(projection.polynomial(1.0).round(1))
    2.0
    """
    check_degree(degree)
    chosen = solver_from(solver)
    sample = read_sample(data).on_axis_for(discrete)
    axis = sample.axis
    value_width = axis.discrete  # 1 on the integers, where k stands for [k, k + 1), or else 0
    if axis.is_time or axis.origin:
        raise ValueError(
            "a polynomial cannot take times or integers past 2**53; subtract an origin"
        )
    if interval is not None and unit_of(interval) and np.shape(magnitudes(interval, None)) == (2,):
        interval = (
            converted_bound(interval[0], axis.unit, -1),
            converted_bound(interval[1], axis.unit, 1),
        )
    interval = magnitudes(interval, axis.unit)
    low, high = (sample.low, sample.high) if interval is None else _checked_interval(interval)
    low, high = integer_edges(low, high) if value_width else (low, high)
    tally = count_by_sorting(sample)
    tally = tally.select((tally.lows >= low) & (tally.lows + value_width <= high))
    if not tally.size or not low < high:
        raise ValueError(f"interval={interval!r} has no width or no data; pass a wider one")

    cells = single_value_cells(tally, value_width, low, high)
    problem = Problem(
        2 * ((cells.edges - low) / (high - low)) - 1,
        cells.counts / cells.total,
        degree,
        points=int(high - low) if value_width else None,
        tol=DEFAULT_TOLERANCE if tol is None else tol,
    )
    solution = verify_and_repair(chosen.solve(problem), chosen, problem)
    warn_of_reported_gaps(chosen, solution.distance, solution.lower_bound, problem.tol)
    coefficients = (
        _averaged(solution.coefficients, problem.points)
        if problem.points
        else solution.coefficients
    )
    polynomial = Legendre(
        coefficients * 2 / (high - low), domain=[low - value_width / 2, high - value_width / 2]
    )
    return Projection(polynomial, solution.distance, solution.lower_bound, solution.iterations)


def _checked_interval(interval: Any) -> tuple[float, float]:
    ends = np.asarray(interval, dtype=float)
    if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] > ends[1]:
        raise ValueError(f"interval={interval!r} must be two finite numbers, the lower first")
    return float(ends[0]), float(ends[1])


def _averaged(coefficients: Floats, points: int) -> Floats:
    """The Legendre series of the given one's moving average over a width of 2 / points.

    [-1, 1] is shared among `points` integers, so at the middle of an integer's interval the result
    is the mean over that interval.
    """
    nodes = chebyshev.chebpts1(coefficients.size)
    values = basis_values(nodes, coefficients.size - 1, points) @ coefficients
    return legendre.legfit(nodes, values, coefficients.size - 1).astype(float)


class HasCdf(Protocol):
    """Any distribution whose ``cdf`` takes an array."""

    def cdf(self, values: np.ndarray, /) -> ArrayLike: ...


def ak_distance(dist: HasCdf, data: ColumnLike, k: int) -> float:
    """The most that a distribution and a sample differ in mass, summed over `k` intervals.

    Parameters
    ----------
    dist : distribution
        A fit, or anything else with a ``cdf``, such as a frozen scipy distribution.
    data : array_like
        The sample.
    k : int
        The number of disjoint intervals. At 1 this is Kuiper's statistic.

    Examples
    --------
    >>> import ppdist, scipy.stats
    >>> ppdist.ak_distance(scipy.stats.uniform(), [0.25, 0.75], k=1)
    0.5
    """
    if not callable(getattr(dist, "cdf", None)):
        raise TypeError(f"dist is a {type(dist).__name__}, which has no cdf; pass a distribution")
    fit = getattr(dist, "dist", dist)  # it may be frozen
    sample = read_sample(data, unit=fit._axis.unit if isinstance(fit, Fitted) else None)
    sample.require_values()
    values, counts = np.unique(sample.values, return_counts=True)
    up_to = np.asarray(dist.cdf(values), dtype=float)
    on_values = _mass_on(dist, values, up_to)
    # The distribution's mass less the sample's, in each open interval between values and on each
    # value in turn. Within one of those it has a single sign, so no finer cut raises the norm.
    differences = np.empty(2 * values.size + 1)
    differences[::2] = np.append(up_to - on_values, 1) - np.append(0, up_to)
    differences[1::2] = on_values - counts / sample.size
    return ak_norm(differences, k)


def _mass_on(dist: Any, values: np.ndarray, up_to: Floats) -> Floats:
    """The probability of each single value, given the cdf `up_to` it."""
    if hasattr(dist, "pmf"):
        return dist.pmf(values)
    if values.dtype.kind in "Mm":
        atoms = getattr(dist, "atoms", {}).items()
        return sum((mass * (values == value) for value, mass in atoms), np.zeros(values.size))
    return up_to - dist.cdf(np.nextafter(values.astype(float), -np.inf))
