"""Moments, entropy and expectations, taken piece by piece so that no break is stepped over."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import integrate, special

from ppdist_solvers._problem import Floats

from .density import Density

# A Gauss rule of this size is exact for a piece's moments up to order 32.
NODES = 24
# Panels shrink towards the ends of a piece, where a zero makes the entropy's integrand singular.
GRADING = np.array([0, 1 / 512, 1 / 64, 1 / 8, 1 / 2, 7 / 8, 63 / 64, 511 / 512])
# In scales from the start of a tail. Past the last, under 1e-100 of its mass is left.
TAIL_PANELS = 2.0 ** np.arange(-2, 9)
# Runs of integers up to this long are summed term by term when the function is the caller's.
LONGEST_EXACT_SUM = 1 << 14


def mean_and_spread(density: Density) -> tuple[float, float, float, float]:
    """The mean, standard deviation, skewness and excess kurtosis."""
    points, masses = _weighted_points(density, _panels(density))
    middle = float(density.quantiles(np.array(0.5)))
    offsets = points - middle
    shift = float(masses @ offsets)
    # Powers of deviations scaled to at most one neither overflow nor vanish.
    reach = np.abs(offsets - shift).max()
    with np.errstate(divide="ignore", invalid="ignore"):  # a point mass has no shape
        second, third, fourth = (
            masses @ ((offsets - shift) / (reach or 1)) ** k for k in (2, 3, 4)
        )
        return middle + shift, reach * second**0.5, third / second**1.5, fourth / second**2 - 3


def raw_moment(density: Density, order: int, origin: float) -> float:
    points, masses = _weighted_points(density, _panels(density))
    return float(masses @ (points + origin) ** order)


def entropy(density: Density) -> float:
    """An atom adds -mass log(mass), as an integer does."""
    points, weights = _gauss_rule(_panels(density, graded=True), density.discrete, NODES)
    heights = density.curve.evaluate(points, False)
    return float(weights @ special.entr(heights) + special.entr(density.atoms.masses).sum())


def expectation(
    density: Density, function: Callable[[Any], Any], low: float, high: float, **quad_options: Any
) -> float:
    """The integral or sum of function(x) from `low` to `high`, both included."""
    if density.discrete:
        edges = np.clip(_panels(density, graded=True), np.ceil(low), np.floor(high) + 1)
        points, masses = _weighted_points(density, np.unique(edges), LONGEST_EXACT_SUM)
        return np.sum(masses * function(points))

    def integrand(share: float, left: float, width: float) -> float:
        x = left + share * width
        return function(x) * (density.pdf(x) * width)

    # Adaptive, as the function may jump. There is no natural absolute tolerance: it has units.
    options = {"epsabs": 0, "epsrel": 1e-10, "full_output": 1, **quad_options}
    panels = pairwise(np.unique(np.clip(_panels(density), low, high)))
    parts = [integrate.quad(integrand, 0, 1, (a, b - a), **options)[0] for a, b in panels]
    atoms = zip(*density.atoms, strict=True)
    return sum(parts) + sum(mass * function(x) for x, mass in atoms if low <= x <= high)


def _panels(density: Density, graded: bool = False) -> Floats:
    """Edges between which the density is smooth."""
    breakpoints, (left, right) = density.breakpoints, density.tails
    inner = breakpoints[:-1, None] + np.diff(breakpoints)[:, None] * (GRADING if graded else 0)
    edges = np.concatenate(
        [
            np.maximum(breakpoints[0] - left.scale * TAIL_PANELS, left.limit),
            inner.ravel(),
            breakpoints[-1:],
            np.minimum(breakpoints[-1] + right.scale * TAIL_PANELS, right.limit),
        ]
    )
    return np.unique(np.floor(edges) if density.discrete else edges)


def _weighted_points(
    density: Density, edges: Floats, longest_exact: int = NODES
) -> tuple[Floats, Floats]:
    points, weights = _gauss_rule(edges, density.discrete, longest_exact)
    masses = weights * density.curve.evaluate(points, False)
    return np.r_[points, density.atoms.values], np.r_[masses, density.atoms.masses]


def _gauss_rule(edges: Floats, discrete: bool, longest_exact: int) -> tuple[Floats, Floats]:
    """Points and weights that integrate, or sum over the integers, between the outer edges."""
    lefts, widths = edges[:-1], np.diff(edges)
    short = (widths <= longest_exact) & discrete
    lengths = widths[short].astype(np.intp)
    integers = np.repeat(lefts[short] - (lengths.cumsum() - lengths), lengths)
    integers += np.arange(integers.size)

    # Golub and Welsch, on the recurrence of the discrete Chebyshev polynomials. As the run grows,
    # they become Legendre's.
    lefts, widths = lefts[~short, None], widths[~short, None]
    k = np.arange(1, NODES)
    shortness = (k / widths) ** 2 if discrete else np.zeros((1, 1))
    jacobi = np.zeros((len(shortness), NODES, NODES))
    jacobi[:, k, k - 1] = k * np.sqrt((1 - shortness) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    points = lefts + ((nodes + 1) * widths - discrete) / 2
    weights = vectors[:, 0] ** 2 * widths
    return np.r_[integers, points.ravel()], np.r_[np.ones(integers.size), weights.ravel()]
