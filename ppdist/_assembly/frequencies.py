"""On the integers, give values back their own frequencies where a smooth fit cannot explain them.

Each value's probability is taken to be the smooth one times a gamma variable of mean one. The
data choose its shape, and the posterior lies between the smooth fit and plain frequencies.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from .._arrays import Floats
from .._density import Density
from .._density.cutting_kernel import cut_at
from .._tally import Tally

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
    # Units are the buckets and the gaps between them, in turn.
    edges = np.column_stack([tally.lows, tally.highs + 1]).ravel()
    points = np.diff(edges)
    smooth = np.diff(density.cdf(edges - 1)).clip(0)
    single = np.flatnonzero(points[::2] == 1)
    smooth[2 * single] = density.pdf(tally.lows[single])

    weights = np.full(points.size, tally.dispersion)
    weights[::2] = np.maximum(tally.squares / tally.masses, 1e-100)
    counts = np.zeros(points.size)
    counts[::2] = tally.masses / weights[::2]
    expected = np.maximum(smooth * tally.total_mass / weights, 1e-100) / np.maximum(points, 1)

    firsts = 2 * np.arange(0, max(tally.size - STRETCH // 2, 1), STRETCH)
    lengths = np.diff(firsts, append=points.size)
    exact = np.logical_and.reduceat(tally.single, firsts // 2)
    shapes = np.repeat(_likeliest_shapes(counts, expected, points, firsts, exact), lengths)
    rough = np.isfinite(shapes)
    if not rough.any():
        return density
    factors = np.ones(points.size)
    shapes, seen, due = shapes[rough], counts[rough], expected[rough]
    # At small shapes the posterior is skewed, and its median, which has the least L1 error, lies
    # nearer to the plain frequency than its mean does.
    plain = np.minimum(1 / (1 + 3 * shapes), MOST_PLAIN)
    factors[rough] = (1 - plain) * (shapes + seen) / (shapes + due) + plain * seen / due
    # Each rough stretch gets the mass that was seen in it.
    seen, fitted = np.add.reduceat([counts * weights, factors * smooth], firsts, axis=1)
    factors[rough] *= np.repeat(seen / seen.sum() * smooth.sum() / fitted, lengths)[rough]
    return _rescaled(density, edges, factors)


def _likeliest_shapes(
    counts: Floats, expected: Floats, points: Floats, firsts: np.ndarray, exact: np.ndarray
) -> Floats:
    """For each stretch; infinite where the smooth fit will do, or values are not `exact`."""
    tied = np.flatnonzero(counts > 1)
    gains = np.empty((SHAPES.size, firsts.size))
    for row, shape in enumerate(SHAPES):
        # The log likelihood of the negative binomial, less that of the Poisson.
        terms = points * expected - (points * shape + counts) * np.log1p(expected / shape)
        terms[tied] += gammaln(shape + counts[tied]) - gammaln(shape) - counts[tied] * np.log(shape)
        gains[row] = np.add.reduceat(terms, firsts) * exact

    shapes = np.where(gains.max(axis=0) > ROUGH_STRETCH, SHAPES[gains.argmax(axis=0)], np.inf)
    rest = np.isinf(shapes) & exact
    pooled = gains[:, rest].sum(axis=1)
    if pooled.max() > (ROUGH_OVERALL if firsts.size == 1 else 2 * ROUGH_OVERALL):
        shapes[rest] = SHAPES[pooled.argmax()]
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
    coefficients *= density.coefficients[:, 0].sum() / coefficients[:, 0].sum()
    return replace(density, breakpoints=breakpoints, coefficients=coefficients)
