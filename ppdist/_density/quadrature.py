"""Gauss quadrature over many panels at once, on the real line or on the integers.

In go the edges of *panels*, which are intervals on which the integrand should be smooth. With
`discrete`, the integral over a panel is the sum over the integers k with start <= k < stop. The
edges need not be whole: the panel from 0.5 to 3.2 holds 1, 2 and 3.

| Function | Gives | On a long panel of integers, the integrand |
|---|---|---|
| `gauss_rule` | The Gauss-Legendre nodes and weights | |
| `composite_rule` | Points and weights, for any number of integrands | Is called between integers |
| `panel_integrals` | The integral on each panel | Is called on integers only |
| `integrate` | The whole integral, adaptively | Is called on integers only |

`scipy.integrate.quad` calls its integrand one point at a time, which takes seconds on the thousands
of panels of two fits, and it cannot sum.
"""

import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import IntegrationWarning

from ppdist._typing import Floats

# It takes a one-dimensional array of points, and returns its value at each.
Integrand = Callable[[Floats], Floats]

# `panel_integrals` and `integrate` use a Gauss rule of this many nodes on each panel.
PANEL_NODES = 16
# They sum a panel of at most this many integers term by term. On a longer one they integrate the
# terms' linear interpolant, whose kinks cost less than a millionth of the panel's sum.
LONGEST_SUMMED_PANEL = 1024
# `integrate` accepts a panel once its error is at most this share of the integral's magnitude.
PANEL_TOLERANCE = 1e-12
# It warns if the errors of the panels that it never accepted add up to more than this share.
TOTAL_TOLERANCE = 1e-7
# It halves a panel at most this many times. Further halving only chases rounding errors.
MOST_HALVINGS = 50
# For the same reason, it stops once more than this many panels are waiting to be halved.
MOST_PANELS = 20_000


class Rule(NamedTuple):
    """A quadrature rule: the integral of f is about the sum of weights * f(points)."""

    points: Floats
    weights: Floats


@cache
def legendre_rule(n_nodes: int) -> Rule:
    """The Gauss-Legendre rule on [-1, 1]. It is exact for polynomials of degree below 2 n_nodes.

    All callers share the two arrays, and must not change them.
    """
    return Rule(*np.polynomial.legendre.leggauss(n_nodes))


def gauss_rule(n_nodes: int) -> Rule:
    """The same on [0, 1], where the points are shares of an interval and the weights add to one."""
    nodes, weights = legendre_rule(n_nodes)
    return Rule((nodes + 1) / 2, weights / 2)


def gauss_rule_on(starts: Floats, stops: Floats, n_nodes: int = PANEL_NODES) -> Rule:
    """The Gauss-Legendre rule on each real panel. Both arrays have the shape (panels, n_nodes)."""
    shares, weights = gauss_rule(n_nodes)
    widths = (stops - starts)[:, None]
    return Rule(starts[:, None] + widths * shares, widths * weights)


def composite_rule(
    edges: Floats,
    discrete: bool,
    n_nodes: int,
    longest_summed: int = 0,
    kept: np.ndarray | slice = slice(None),
) -> Rule:
    """One rule, as two flat arrays, for all the panels between increasing `edges`.

    It is exact for a function that is a polynomial of degree below 2 n_nodes on each panel. A panel
    of at most max(n_nodes, longest_summed) integers gets each of them as a point of weight one.
    `kept` picks the panels that are wanted.
    """
    if not discrete:
        points, weights = gauss_rule_on(edges[:-1][kept], edges[1:][kept], n_nodes)
        return Rule(points.ravel(), weights.ravel())
    edges = np.ceil(edges)
    starts, lengths = edges[:-1][kept], np.diff(edges)[kept]
    short = lengths <= max(n_nodes, longest_summed)
    integers, _ = integers_in(starts[short], lengths[short])
    points, weights = discrete_gauss_rule_on(starts[~short], lengths[~short], n_nodes)
    return Rule(np.append(integers, points), np.append(np.ones(integers.size), weights))


def integrate(
    function: Integrand, edges: Floats, discrete: bool, unit: float = 1.0, rounding: float = 0.0
) -> float:
    """The integral or sum over all the panels between increasing `edges`.

    The error of a panel is taken to be the difference between its integral and those of its two
    halves. A panel is replaced by its halves until

        error <= PANEL_TOLERANCE * magnitude + rounding * width.

    The magnitude is the sum of the panels' absolute integrals, or `unit` if that is greater, so
    unit=0 asks for relative accuracy. `rounding` is the absolute error in the function's values.
    """
    starts, stops = edges[:-1], edges[1:]
    wholes = panel_integrals(function, starts, stops, discrete)
    magnitude = max(unit, np.abs(wholes).sum())
    accepted = 0.0
    for _ in range(MOST_HALVINGS):
        middles = starts + (stops - starts) / 2
        lefts = panel_integrals(function, starts, middles, discrete)
        rights = panel_integrals(function, middles, stops, discrete)
        if np.isinf(lefts + rights).any():
            return np.inf
        errors = np.abs(lefts + rights - wholes)
        rough = errors > PANEL_TOLERANCE * magnitude + rounding * (stops - starts)
        accepted += (lefts + rights)[~rough].sum()
        starts = np.append(starts[rough], middles[rough])
        stops = np.append(middles[rough], stops[rough])
        wholes = np.append(lefts[rough], rights[rough])
        if not 0 < wholes.size <= MOST_PANELS:
            break
    warn_if_inaccurate(errors[rough].sum(), magnitude)
    return float(accepted + wholes.sum())


def warn_if_inaccurate(error: float, magnitude: float = 1.0) -> None:
    """Give an `IntegrationWarning` if error > TOTAL_TOLERANCE * magnitude."""
    if error > TOTAL_TOLERANCE * magnitude:
        message = f"an integral did not converge, so the result may be off by {error:.1g} or more"
        warnings.warn(message, IntegrationWarning, stacklevel=5)


def panel_integrals(function: Integrand, starts: Floats, stops: Floats, discrete: bool) -> Floats:
    """The integral or sum on each panel, with no refinement.

    On a long panel of integers, the trapezoid rule is read backwards: the sum is the integral of
    the terms' linear interpolant, plus half of the first term and half of the last.
    """
    if not discrete:
        return _gauss_integrals(function, starts, stops)

    def interpolant(x: Floats) -> Floats:
        below = np.floor(x)
        return function(below) * (1 - (x - below)) + function(below + 1) * (x - below)

    starts, stops = np.ceil(starts), np.ceil(stops)
    long = stops - starts > LONGEST_SUMMED_PANEL
    integers, panels = integers_in(starts, np.where(long, 0, stops - starts))
    sums = np.bincount(panels, function(integers), starts.size).astype(float)
    if long.any():
        first, last = starts[long], stops[long] - 1
        end_terms = function(first) + function(last)
        sums[long] = _gauss_integrals(interpolant, first, last) + end_terms / 2
    return sums


def _gauss_integrals(function: Integrand, starts: Floats, stops: Floats) -> Floats:
    """The integral on each real panel, from values strictly inside it.

    In a panel a few ulps wide, nodes round onto its ends, where the function may jump or have a
    pole. So they are moved inside, and a panel with no float inside it counts as zero.
    """
    shares, weights = gauss_rule(PANEL_NODES)
    widths = stops - starts
    first, last = np.nextafter(starts, stops), np.nextafter(stops, starts)
    points = (starts[:, None] + widths[:, None] * shares).clip(first[:, None], last[:, None])
    values = function(points.ravel()).reshape(points.shape)
    has_inside = (widths > 0) & (first <= last)
    return np.where(has_inside[:, None], values, 0) @ weights * widths


def integers_in(starts: Floats, lengths: Floats) -> tuple[Floats, np.ndarray]:
    """The `lengths[i]` integers from each `starts[i]` in one array, and the index i of each."""
    counts = lengths.astype(np.intp)
    panels = np.repeat(np.arange(starts.size), counts)
    places_in_panel = np.arange(panels.size) - (counts.cumsum() - counts)[panels]
    return starts[panels] + places_in_panel, panels


def discrete_gauss_rule_on(starts: Floats, lengths: Floats, n_nodes: int) -> Rule:
    """The Gauss rule for the sum over N = lengths[i] > n_nodes integers from each starts[i].

    Both arrays have the shape (panels, n_nodes). By the method of Golub and Welsch, the nodes on
    [-1, 1] are the eigenvalues of the Jacobi matrix, and the weights are the squares of the
    eigenvectors' first entries. That matrix has

        k sqrt((1 - k^2 / N^2) / (4 k^2 - 1)),   k = 1, 2, ...

    beside a diagonal of zeros. This is the recurrence of the discrete Chebyshev polynomials, which
    become Legendre's as N grows.
    """
    distinct, rows = np.unique(lengths, return_inverse=True)
    k = np.arange(1, n_nodes)
    jacobi = np.zeros((distinct.size, n_nodes, n_nodes))
    jacobi[:, k, k - 1] = k * np.sqrt((1 - (k / distinct[:, None]) ** 2) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    starts, lengths = starts[:, None], lengths[:, None]
    return Rule(starts + ((nodes[rows] + 1) * lengths - 1) / 2, vectors[rows, 0] ** 2 * lengths)
