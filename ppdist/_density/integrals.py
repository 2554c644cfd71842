"""Moments and entropy, taken piece by piece so that no break is stepped over."""

import numpy as np
from scipy import special

from ppdist._typing import Floats

from .density import Density

# A Gauss rule of this size is exact for a piece's moments up to order 32.
MOMENT_NODES = 24
# Panels shrink towards the ends of a piece, where a zero makes the entropy's integrand singular.
GRADING = np.array([0, 1 / 512, 1 / 64, 1 / 8, 1 / 2, 7 / 8, 63 / 64, 511 / 512])
# In nats, how far a tail has fallen at each edge of its panels. Past the last, under 1e-100 of its
# mass is left.
PANEL_DEPTHS = np.exp2(np.arange(-2.0, 9))


def mean_and_spread(density: Density) -> tuple[float, float, float, float]:
    """The mean, standard deviation, skewness and excess kurtosis."""
    points, masses = weighted_points(density, panels(density))
    middle = float(density.quantiles(np.array(0.5)))
    offsets = points - middle
    shift = float(masses @ offsets)
    # Powers of deviations scaled to at most one neither overflow nor vanish.
    farthest = np.abs(offsets - shift).max()
    with np.errstate(divide="ignore", invalid="ignore"):  # a point mass has no shape
        second, third, fourth = (
            masses @ ((offsets - shift) / (farthest or 1)) ** k for k in (2, 3, 4)
        )
        return middle + shift, farthest * second**0.5, third / second**1.5, fourth / second**2 - 3


def raw_moment(density: Density, order: int, origin: float) -> float:
    points, masses = weighted_points(density, panels(density))
    return float(masses @ (points + origin) ** order)


def entropy(density: Density) -> float:
    """An atom adds -mass log(mass), as an integer does."""
    points, weights = _gauss_rule(panels(density, graded=True), density.discrete, MOMENT_NODES)
    heights = density.curve.evaluate(points, cumulative=False)
    return float(weights @ special.entr(heights) + special.entr(density.atoms.masses).sum())


def panels(density: Density, graded: bool = False) -> Floats:
    """Edges between which the density is smooth."""
    breakpoints, (left, right) = density.breakpoints, density.tails
    inner = breakpoints[:-1, None] + np.diff(breakpoints)[:, None] * (GRADING if graded else 0)
    edges = np.concatenate(
        [
            left.knots(PANEL_DEPTHS),
            inner.ravel(),
            breakpoints[-1:],
            right.knots(PANEL_DEPTHS),
        ]
    )
    return np.unique(np.floor(edges) if density.discrete else edges)


def weighted_points(
    density: Density, edges: Floats, longest_exact: int = MOMENT_NODES
) -> tuple[Floats, Floats]:
    """Points and masses such that masses @ g(points) is the expectation of a smooth g."""
    points, weights = _gauss_rule(edges, density.discrete, longest_exact)
    masses = weights * density.curve.evaluate(points, cumulative=False)
    return np.r_[points, density.atoms.values], np.r_[masses, density.atoms.masses]


def _gauss_rule(edges: Floats, discrete: bool, longest_exact: int) -> tuple[Floats, Floats]:
    """Points and weights that integrate, or sum over the integers, between the outer edges.

    A run of up to `longest_exact` integers gets each of them, with weight one. Any other panel gets
    the rule of Golub and Welsch: its nodes are the eigenvalues of the Jacobi matrix, and its
    weights the squares of the eigenvectors' first entries. For N integers, that matrix has

        k sqrt((1 - k^2 / N^2) / (4 k^2 - 1)),   k = 1, 2, ...

    beside a diagonal of zeros. This is the recurrence of the discrete Chebyshev polynomials, which
    become Legendre's as N grows.
    """
    lefts, widths = edges[:-1], np.diff(edges)
    short = (widths <= longest_exact) & discrete
    lengths = widths[short].astype(np.intp)
    integers = np.repeat(lefts[short] - (lengths.cumsum() - lengths), lengths)
    integers += np.arange(integers.size)

    lefts, widths = lefts[~short, None], widths[~short, None]
    k = np.arange(1, MOMENT_NODES)
    shortness = (k / widths) ** 2 if discrete else np.zeros((1, 1))
    jacobi = np.zeros((len(shortness), MOMENT_NODES, MOMENT_NODES))
    jacobi[:, k, k - 1] = k * np.sqrt((1 - shortness) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    points = lefts + ((nodes + 1) * widths - discrete) / 2
    weights = vectors[:, 0] ** 2 * widths
    return np.r_[integers, points.ravel()], np.r_[np.ones(integers.size), weights.ravel()]
