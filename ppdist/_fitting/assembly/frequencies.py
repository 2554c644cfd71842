"""On the integers, give values back their own frequencies where a smooth fit cannot explain them.

Each value's probability is taken to be the smooth one times a gamma variable of mean one. The
data choose its shape, and the posterior lies between the smooth fit and plain frequencies.
"""

from dataclasses import replace

import numpy as np

from ppdist._data.tally import Tally
from ppdist._density import Density, cut_at, scaled_to
from ppdist._typing import Floats

from .roughness_kernel import gains_of, units_of

# From nearly plain frequencies up to departures of a thousandth.
SHAPES = 3.0 ** np.arange(-12, 13)
# Stretches of this many observed values may have a shape of their own.
STRETCH = 64
# The gain in log likelihood that shows a stretch to be rough, or all the others together. The
# second costs smooth distributions 2% of their accuracy, but predicts real columns better.
ROUGH_STRETCH, ROUGH_OVERALL = 8.0, 1.5
# Some of the posterior mean always stays, so that values not yet seen remain possible.
MOST_PLAIN = 0.75


def with_own_frequencies(density: Density, tally: Tally) -> Density:
    """The posterior mass function. A density on the real line is returned as it is."""
    if not (density.discrete and tally.size > 1 and tally.tied):
        return density
    points, smooth, weights, counts, expected = units_of(density.curve, tally)
    bounds = [*range(0, 2 * max(tally.size - STRETCH // 2, 1), 2 * STRETCH), points.size]
    gains = gains_of(counts, expected, points, bounds, SHAPES)
    exact = np.logical_and.reduceat(tally.single, np.array(bounds[:-1]) // 2)
    shapes = _likeliest_shapes(gains, exact)
    if shapes.min() == np.inf:
        return density

    firsts, lengths = bounds[:-1], np.diff(bounds)
    each_shape = np.repeat(shapes, lengths)
    rough = np.isfinite(each_shape)
    factors = np.ones(points.size)
    shape, seen, due = each_shape[rough], counts[rough], expected[rough]
    # At small shapes the posterior is skewed, and its median, which has the least L1 error, lies
    # nearer to the plain frequency than its mean does.
    plain = np.minimum(1 / (1 + 3 * shape), MOST_PLAIN)
    factors[rough] = (1 - plain) * (shape + seen) / (shape + due) + plain * seen / due
    # Each rough stretch gets the mass that was seen in it.
    seen, fitted = np.add.reduceat([counts * weights, factors * smooth], firsts, axis=1)
    factors[rough] *= np.repeat(seen / seen.sum() * smooth.sum() / fitted, lengths)[rough]
    return _rescaled(density, np.column_stack([tally.lows, tally.highs + 1]).ravel(), factors)


def _likeliest_shapes(gains: Floats, exact: np.ndarray) -> Floats:
    """For each stretch; infinite where the smooth fit will do, or values are not `exact`."""
    rough = exact & (gains.max(axis=1) > ROUGH_STRETCH)
    shapes, rest = np.where(rough, SHAPES[gains.argmax(axis=1)], np.inf), exact ^ rough
    pooled = gains[rest].sum(axis=0)
    if pooled[best := pooled.argmax()] > (ROUGH_OVERALL if exact.size == 1 else 2 * ROUGH_OVERALL):
        shapes[rest] = SHAPES[best]
    return shapes


def _rescaled(density: Density, edges: Floats, factors: Floats) -> Density:
    """Multiply the density by a factor between each two edges, keeping its total mass."""
    changed = np.flatnonzero(factors != 1)
    breakpoints = np.unique(
        np.concatenate([density.breakpoints, edges[changed], edges[changed + 1]])
    )
    lefts, lone = breakpoints[:-1], np.diff(breakpoints) == 1
    coefficients = cut_at(density.breakpoints, density.coefficients, breakpoints)
    coefficients[lone] = 0  # one integer needs only its mass, which is shorter to save
    coefficients[lone, 0] = density.pdf(lefts[lone]) / 2
    coefficients *= np.concatenate([[1], factors, [1]])[
        np.searchsorted(edges, lefts, "right"), None
    ]
    coefficients = scaled_to(coefficients, 2 * density.coefficients[:, 0].sum())
    return replace(density, breakpoints=breakpoints, coefficients=coefficients)
