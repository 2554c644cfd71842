"""The expectation of the caller's own function, which may jump, diverge, or refuse floats.

The range is cut into panels on which the density is smooth. An unlimited tail is followed only so
far, so each result is checked against an estimate of what lies beyond.
"""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate

from .density import Density
from .integrals import panels, weighted_points

Function = Callable[[Any], Any]

# Runs of integers up to this long are summed term by term.
LONGEST_EXACT_SUM = 1 << 14
# What quadrature aims at, and the error that is worth a warning, relative to E|function|.
AIMED_ERROR, TOLERATED_ERROR = 1e-10, 1e-6
# Each jump of the function takes about thirty.
MOST_SUBDIVISIONS = 1000
# A function that takes only integers is often a table, which ends soon after the data do. So it is
# not asked about the outermost share of the mass, which is far below scipy's tolerance of 1e-10.
NEGLIGIBLE_SHARE = 1e-13
# Such a function is called on every integer, which for this many takes about a gigabyte.
MOST_INTEGERS = 2 * 10**7


class Integral(NamedTuple):
    """`magnitude` is roughly E|function|. `first` and `last` are the outermost points used."""

    value: Any
    magnitude: float
    first: Any
    last: Any


def expectation(
    density: Density, function: Function, low: float, high: float, **quad_options: Any
) -> Any:
    """The integral or sum of function(x) from `low` to `high`, both included."""
    if density.discrete:
        low, high = np.ceil(low), np.floor(high)
        integral = _sum(density, function, low, high)
    else:
        integral = _integral(density, function, low, high, **quad_options)
    if np.isinf(integral.value):
        _warn("the expectation of func is infinite, or overflows")
        return integral.value
    left, right = density.tails
    cuts = []
    if max(low, left.limit) < integral.first < left.start:
        cuts.append((integral.first, left.scale))
    if right.start <= integral.last < min(high, right.limit - density.discrete):
        cuts.append((integral.last, right.scale))
    for end, scale in cuts:
        value = function(np.array([end]) if density.discrete else end)
        beyond = np.abs(value) * density.pdf(float(end)) * scale
        if not (np.isfinite(beyond) and beyond <= TOLERATED_ERROR * integral.magnitude):
            _warn("func does not die out in the fit's tail, so its expectation may diverge")
    return integral.value


def _warn(cause: str) -> None:
    remedy = "pass lb= and ub= to leave that part out"
    warnings.warn(f"{cause}; {remedy}", integrate.IntegrationWarning, stacklevel=5)


def _sum(density: Density, function: Function, low: float, high: float) -> Integral:
    """The sum of function(k) pmf(k), by a Gauss rule on long runs if the function takes floats."""
    edges = np.unique(np.clip(panels(density, graded=True), low, high + 1))
    points, masses = weighted_points(density, edges, LONGEST_EXACT_SUM)
    try:
        terms = masses * function(points)
    except (LookupError, TypeError):  # as from table[k] or k & 1
        points = _likely_integers(density, edges)
        terms = density.pdf(points.astype(float)) * function(points)
    if not points.size:
        return Integral(0.0, 0.0, low, high)
    return Integral(np.sum(terms), np.abs(terms).sum(), points.min(), points.max())


def _likely_integers(density: Density, edges: np.ndarray) -> np.ndarray:
    """Those from the first edge up to the last, but for the far ends of the tails."""
    first, last = edges[0], edges[-1] - 1
    below, above = density.cdf(first - 1), density.sf(last)
    # Of two ways to write the mass between them, one may have lost all its digits.
    spared = NEGLIGIBLE_SHARE * max(density.cdf(last) - below, density.sf(first - 1) - above)
    first, last = max(first, density.ppf(below + spared)), min(last, density.isf(above + spared))
    if last - first > MOST_INTEGERS:
        raise ValueError(
            f"func refuses floats, and {last - first:.3g} integers are too many to pass it one by "
            "one; let it take real numbers, or pass lb= and ub="
        )
    return np.arange(int(first), int(last) + 1)


def _integral(
    density: Density,
    function: Function,
    low: float,
    high: float,
    points: Any = None,
    weight: Any = None,
    complex_func: bool = False,
    **options: Any,
) -> Integral:
    """The integral of function(x) pdf(x), by `quad` on each panel, and the atoms' terms."""
    if weight is not None:
        raise TypeError(f"expect does not take weight={weight!r}; multiply func by the weight")
    if complex_func:
        real = _integral(density, lambda x: np.real(function(x)), low, high, points, **options)
        imaginary = _integral(density, lambda x: np.imag(function(x)), low, high, points, **options)
        magnitude = real.magnitude + imaginary.magnitude
        return Integral(real.value + 1j * imaginary.value, magnitude, real.first, real.last)

    def integrand(share: float, left: float, width: float) -> float:
        x = left + share * width
        return function(x) * (density.pdf(x) * width)

    edges = panels(density) if points is None else np.append(panels(density), points)
    edges = np.unique(np.clip(edges, low, high))
    spans = [(left, right - left) for left, right in pairwise(edges)]
    # Adaptive, as the function may jump. There is no natural absolute tolerance: it has units.
    quietly = {"epsabs": 0, "epsrel": AIMED_ERROR, **options, "full_output": 1}
    atoms = zip(*density.atoms, strict=True)
    parts = [mass * function(x) for x, mass in atoms if low <= x <= high]
    hard_spans = []
    for span in spans:
        value, _, _, *complaint = integrate.quad(integrand, 0, 1, span, **quietly)
        if complaint:
            hard_spans.append(span)
        else:
            parts.append(value)

    # A relative aim is also missed where a part is tiny or cancels. So `quad` tries those again
    # with a tolerance that suits the whole, and this time gives its own warning if it fails.
    # Their size is the lesser of two values, as one may lie beside a pole.
    sizes = [min(abs(integrand(share, *span)) for share in (0.3, 0.8)) for span in hard_spans]
    magnitude = float(np.abs(parts).sum() + sum(sizes))
    patiently = {"epsabs": TOLERATED_ERROR * magnitude, "limit": MOST_SUBDIVISIONS, **options}
    parts += [integrate.quad(integrand, 0, 1, span, **patiently)[0] for span in hard_spans]
    return Integral(sum(parts), float(np.abs(parts).sum()), edges[0], edges[-1])
