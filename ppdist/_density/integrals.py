"""Integrals under a `Density`: higher moments, the entropy, and any function's expectation.

Each is taken panel by panel, so that no breakpoint is stepped over. Moments and entropy use fixed
Gauss rules. The caller's own function may jump, diverge, or refuse floats, so `expectation` is
adaptive on the real line, and checks its result against what lies beyond the last panel.
"""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special

from ppdist._typing import Floats

from .density import Density
from .quadrature import Rule, composite_rule

# The caller's function. It gets one float at a time on the real line, and arrays on the integers.
UserFunction = Callable[[Any], Any]

# The nodes of the Gauss rule on each panel. They make a piece's moments exact up to order 32.
GAUSS_NODES = 24
# Of more pieces than this, the empty ones are left out of a rule. Squared integers have thousands.
MANY_PIECES = 1000
# A tail's panels end where its height has fallen by these many nats. Past the last, under 1e-100 of
# its mass is left.
TAIL_DEPTHS = np.exp2(np.arange(-2.0, 9))
# A *graded* piece is cut into panels that start at these shares of its width. They shrink towards
# its ends, where a zero of the density makes the entropy's integrand singular.
GRADING = np.array([0, 1 / 512, 1 / 64, 1 / 8, 1 / 2, 7 / 8, 63 / 64, 511 / 512])

# For `least_unsettled_moment`, the far tails are the outermost this much of the mass on each side.
FAR_MASS = 1e-6
# The share of a moment that may come from there. Student's t on 3 degrees of freedom has 2%.
FAR_SHARE = 0.1
# The masses beyond the edges of two bands in the tails, whose parts of a moment are compared.
DIVERGENCE_LEVELS = (1e-13, 1e-11, 1e-9)

# `expectation` sums a panel of at most this many integers term by term. The longest panel of a
# graded piece is 3/8 of it, so this covers the pieces of 40,000 integers that the manual states.
LONGEST_EXACT_SUM = 1 << 14
# The relative error that `quad` first aims at, on each panel.
AIMED_ERROR = 1e-10
# An error of more than this share of E|function| gives a warning.
TOLERATED_ERROR = 1e-6
# `quad` may cut a hard panel into this many parts. Each jump of the function takes about thirty.
MOST_SUBDIVISIONS = 1000
# A function that takes only integers is often a table, which ends soon after the data do. So it is
# not called on this share of the mass at either end, far below scipy's tolerance of 1e-10.
NEGLIGIBLE_SHARE = 1e-13
# Such a function is called on every integer, and more than this many are refused. This many take
# about a gigabyte.
MOST_INTEGERS = 2 * 10**7


def skewness_and_kurtosis(density: Density) -> tuple[float, float]:
    """The skewness and the excess kurtosis. The density must not be a point mass."""
    points, masses = expectation_rule(density)
    deviations = points - float(density.quantiles(0.5))
    deviations -= masses @ deviations
    # Powers of deviations scaled to at most one neither overflow nor vanish.
    deviations /= np.abs(deviations).max()
    with np.errstate(divide="ignore", invalid="ignore"):
        second, third, fourth = (masses @ deviations**order for order in (2, 3, 4))
        return float(third / second**1.5), float(fourth / second**2 - 3)


def least_unsettled_moment(density: Density) -> int | None:
    """1 if the mean rests on the far tails, 2 if only the variance does, and otherwise None.

    A moment does if over `FAR_SHARE` of it comes from the outermost `FAR_MASS` on either side, or
    if what it gains from each hundredfold fall in that mass has not begun to shrink.
    """
    points, masses = expectation_rule(density)
    order = points.argsort()
    points, masses = points[order], masses[order]
    outwards = np.minimum(masses.cumsum(), masses[::-1].cumsum()[::-1])  # the mass from each point
    distances = np.abs(points - float(density.quantiles(np.array(0.5))))
    distances /= distances.max() or 1
    deepest, deep, shallow = DIVERGENCE_LEVELS
    for moment in (1, 2):
        terms = masses * distances**moment
        inner = terms[(deep <= outwards) & (outwards < shallow)].sum()
        outer = terms[(deepest <= outwards) & (outwards < deep)].sum()
        if terms[outwards < FAR_MASS].sum() > FAR_SHARE * terms.sum() or outer > inner / 2 > 0:
            return moment
    return None


def raw_moment(density: Density, order: int, origin: float) -> float:
    """E (X + origin)^order."""
    points, masses = expectation_rule(density)
    return float(masses @ (points + origin) ** order)


def entropy(density: Density) -> float:
    """The integral or sum of -f log f. An atom adds -mass log(mass), as an integer does."""
    edges = _panel_edges(density, graded=True)
    points, weights = composite_rule(edges, density.discrete, GAUSS_NODES)
    heights = density.curve.evaluate(points, cumulative=False)
    return float(weights @ special.entr(heights) + special.entr(density.atoms.masses).sum())


def _panel_edges(density: Density, graded: bool = False) -> Floats:
    """Increasing edges between which the curve is smooth, from one tail's end to the other's."""
    edges = density.knots(TAIL_DEPTHS)
    if not graded:
        return edges
    inner = density.breakpoints[:-1, None] + np.diff(density.breakpoints)[:, None] * GRADING
    return np.union1d(edges, np.floor(inner) if density.discrete else inner)


def expectation_rule(
    density: Density, edges: Floats | None = None, longest_summed: int = 0
) -> Rule:
    """Points and masses such that masses @ g(points) is the expectation of a smooth g.

    It covers the curve between the outer edges, or by default the whole curve, and then the atoms.
    """
    edges = _panel_edges(density) if edges is None else edges
    kept: np.ndarray | slice = slice(None)
    if len(density.coefficients) > MANY_PIECES:
        has_mass = np.pad(density.coefficients[:, 0] > 0, 1, constant_values=True)
        kept = has_mass[density.breakpoints.searchsorted(edges[:-1], "right")]
    points, weights = composite_rule(edges, density.discrete, GAUSS_NODES, longest_summed, kept)
    masses = weights * density.curve.evaluate(points, cumulative=False)
    return Rule(np.append(points, density.atoms.values), np.append(masses, density.atoms.masses))


class _Integral(NamedTuple):
    """`magnitude` is roughly E|function|. `first` and `last` are the outermost points used."""

    value: Any
    magnitude: float
    first: Any
    last: Any


def expectation(
    density: Density, function: UserFunction, low: float, high: float, **quad_options: Any
) -> Any:
    """The expectation of function(X) 1{low <= X <= high}.

    It gives an `IntegrationWarning` if the result is infinite or may diverge. On the real line,
    `quad_options` go to `scipy.integrate.quad`.
    """
    if density.discrete:
        low, high = np.ceil(low), np.floor(high)
        integral = _sum(density, function, low, high)
    else:
        integral = _integral(density, function, low, high, **quad_options)
    if np.isinf(integral.value):
        _warn("the expectation of func is infinite, or overflows")
        return integral.value

    # Where the panels stop inside a tail, the part left out is about |function| * height * scale.
    left, right = density.tails
    truncations = []
    if max(low, left.limit) < integral.first < left.start:
        truncations.append((integral.first, left.scale))
    if right.start <= integral.last < min(high, right.limit - density.discrete):
        truncations.append((integral.last, right.scale))
    for end, scale in truncations:
        value = function(np.array([end]) if density.discrete else end)
        left_out = np.abs(value) * density.pdf(float(end)) * scale
        if not (np.isfinite(left_out) and left_out <= TOLERATED_ERROR * integral.magnitude):
            _warn("func does not die out in the fit's tail, so its expectation may diverge")
    return integral.value


def _warn(cause: str) -> None:
    remedy = "pass lb= and ub= to leave that part out"
    warnings.warn(f"{cause}; {remedy}", integrate.IntegrationWarning, stacklevel=5)


def _sum(density: Density, function: UserFunction, low: float, high: float) -> _Integral:
    """The sum of function(k) pmf(k), by Gauss rules on long panels if the function takes floats."""
    edges = np.unique(np.clip(_panel_edges(density, graded=True), low, high + 1))
    points, masses = expectation_rule(density, edges, LONGEST_EXACT_SUM)
    try:
        terms = masses * function(points)
    except (LookupError, TypeError):  # as from table[k] or k & 1
        points = _likely_integers(density, edges)
        terms = density.pdf(points.astype(float)) * function(points)
    if not points.size:
        return _Integral(0.0, 0.0, low, high)
    return _Integral(np.sum(terms), np.abs(terms).sum(), points.min(), points.max())


def _likely_integers(density: Density, edges: Floats) -> np.ndarray:
    """The integers in [edges[0], edges[-1]), less NEGLIGIBLE_SHARE of their mass at either end."""
    first, last = edges[0], edges[-1] - 1
    below, above = density.cdf(first - 1), density.sf(last)
    # Of these two ways to write their mass, one may have lost all its digits.
    mass = max(density.cdf(last) - below, density.sf(first - 1) - above)
    first = max(first, density.ppf(below + NEGLIGIBLE_SHARE * mass))
    last = min(last, density.isf(above + NEGLIGIBLE_SHARE * mass))
    if last - first > MOST_INTEGERS:
        raise ValueError(
            f"func refuses floats, and {last - first:.3g} integers are too many to pass it one by "
            "one; let it take real numbers, or pass lb= and ub="
        )
    return np.arange(int(first), int(last) + 1)


def _integral(
    density: Density,
    function: UserFunction,
    low: float,
    high: float,
    points: Any = None,
    weight: Any = None,
    complex_func: bool = False,
    **options: Any,
) -> _Integral:
    """The integral of function(x) pdf(x), by `quad` on each panel, plus the atoms' terms.

    The arguments from `points` on are those of `quad`. `points` become further edges of panels.
    """
    if weight is not None:
        raise TypeError(f"expect does not take weight={weight!r}; multiply func by the weight")
    if complex_func:
        real = _integral(density, lambda x: np.real(function(x)), low, high, points, **options)
        imaginary = _integral(density, lambda x: np.imag(function(x)), low, high, points, **options)
        magnitude = real.magnitude + imaginary.magnitude
        return _Integral(real.value + 1j * imaginary.value, magnitude, real.first, real.last)

    def integrand(share: float, left: float, width: float) -> float:
        x = left + share * width
        return function(x) * (density.pdf(x) * width)

    edges = _panel_edges(density) if points is None else np.append(_panel_edges(density), points)
    edges = np.unique(np.clip(edges, low, high))
    panels = [(left, right - left) for left, right in pairwise(edges)]
    atoms = zip(*density.atoms, strict=True)
    terms = [mass * function(x) for x, mass in atoms if low <= x <= high]

    # The first try has no absolute tolerance, as that would depend on the function's units. With
    # `full_output`, `quad` returns its complaint and does not warn.
    first_try = {"epsabs": 0, "epsrel": AIMED_ERROR, **options, "full_output": 1}
    hard_panels = []
    for panel in panels:
        value, _, _, *complaint = integrate.quad(integrand, 0, 1, panel, **first_try)
        if complaint:
            hard_panels.append(panel)
        else:
            terms.append(value)

    # A relative tolerance is also missed where a panel's integral is tiny or cancels. So the second
    # try has an absolute tolerance that suits the whole, and `quad` itself warns if that fails. A
    # hard panel's size is guessed as the lesser of two values, since one may lie beside a pole.
    sizes = [min(abs(integrand(share, *panel)) for share in (0.3, 0.8)) for panel in hard_panels]
    magnitude = float(np.abs(terms).sum() + sum(sizes))
    second_try = {"epsabs": TOLERATED_ERROR * magnitude, "limit": MOST_SUBDIVISIONS, **options}
    terms += [integrate.quad(integrand, 0, 1, panel, **second_try)[0] for panel in hard_panels]
    return _Integral(sum(terms), float(np.abs(terms).sum()), edges[0], edges[-1])
