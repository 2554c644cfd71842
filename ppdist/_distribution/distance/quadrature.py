"""Adaptive quadrature over many panels at once, on the real line or on the integers.

A *panel* is an interval on which the integrand should be smooth. Each gets a Gauss rule, and is
halved until its two halves add up to the whole. `scipy.integrate.quad` does the same one point at
a time, which takes seconds on the thousands of panels of two fits, and it cannot sum.

On the integers a panel is [start, stop). A short one is summed term by term. On a long one, the
sum is the integral of the terms' linear interpolant, plus half of the first and the last term.
"""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.integrate import IntegrationWarning

from ppdist._typing import Floats

Function = Callable[[Floats], Floats]

NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)
# The interpolant's kinks cost a longer panel less than a millionth of its own sum.
LONGEST_SUMMED_PANEL = 1024
# The error allowed on one panel and on all, as shares of the result or of its unit.
PANEL_TOLERANCE, TOTAL_TOLERANCE = 1e-12, 1e-7
# Beyond these, halving only chases rounding errors.
MOST_HALVINGS, MOST_PANELS = 50, 20_000


def integrate(
    function: Function, edges: Floats, discrete: bool, unit: float = 1.0, rounding: float = 0.0
) -> float:
    """The integral or sum between the outer edges.

    An error passes if it is small beside the result or beside `unit`, or if the `rounding` in the
    function's own values explains it.
    """
    starts, stops = edges[:-1], edges[1:]
    wholes = panel_sums(function, starts, stops, discrete)
    size = max(unit, np.abs(wholes).sum())
    total = 0.0
    for _ in range(MOST_HALVINGS):
        middles = starts + (stops - starts) / 2
        middles = np.floor(middles) if discrete else middles
        lefts = panel_sums(function, starts, middles, discrete)
        rights = panel_sums(function, middles, stops, discrete)
        if np.isinf(lefts + rights).any():
            return np.inf
        errors = np.abs(lefts + rights - wholes)
        rough = errors > PANEL_TOLERANCE * size + rounding * (stops - starts)
        total += (lefts + rights)[~rough].sum()
        starts = np.append(starts[rough], middles[rough])
        stops = np.append(middles[rough], stops[rough])
        wholes = np.append(lefts[rough], rights[rough])
        if not 0 < wholes.size <= MOST_PANELS:
            break
    if errors[rough].sum() > TOTAL_TOLERANCE * size:
        warn_of_error(errors[rough].sum())
    return float(total + wholes.sum())


def warn_of_error(error: float) -> None:
    message = f"an integral did not converge, so the distance may be off by {error:.1g} or more"
    warnings.warn(message, IntegrationWarning, stacklevel=5)


def panel_sums(function: Function, starts: Floats, stops: Floats, discrete: bool) -> Floats:
    """The integral or sum on each panel, with no refinement."""
    if not discrete:
        return _gauss(function, starts, stops)

    def interpolant(x: Floats) -> Floats:
        below = np.floor(x)
        return function(below) * (1 - (x - below)) + function(below + 1) * (x - below)

    long = stops - starts > LONGEST_SUMMED_PANEL
    lengths = np.where(long, 0, stops - starts).astype(np.intp)
    panels = np.repeat(np.arange(starts.size), lengths)
    steps = np.arange(panels.size) - (lengths.cumsum() - lengths)[panels]
    sums = np.bincount(panels, function(starts[panels] + steps), starts.size).astype(float)
    if long.any():
        first, last = starts[long], stops[long] - 1
        sums[long] = _gauss(interpolant, first, last) + (function(first) + function(last)) / 2
    return sums


def _gauss(function: Function, starts: Floats, stops: Floats) -> Floats:
    """The Gauss-Legendre rule on each panel."""
    radii = (stops - starts) / 2
    points = starts[:, None] + radii[:, None] * (NODES + 1)
    # In a panel a few ulps wide, nodes round onto its ends, beyond which the density may be zero.
    first, last = np.nextafter(starts, stops), np.nextafter(stops, starts)
    points = points.clip(first[:, None], last[:, None])
    heights = np.where((first <= last)[:, None], function(points.ravel()).reshape(points.shape), 0)
    return np.where(radii > 0, heights @ WEIGHTS, 0) * radii
