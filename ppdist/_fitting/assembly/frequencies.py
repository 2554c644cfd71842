"""On the integers, move probabilities towards their own frequencies where the counts are rough.

Counts are *rough* if they scatter around the smooth fit more than Poisson's law allows. The model
is empirical Bayes: each integer's probability is the smooth one times a gamma variable of mean one
and shape a, so its count is negative binomial. An integer that was seen c times and expected e
times then has the posterior mean factor (a + c) / (a + e). A large a keeps the smooth fit, and a
small one gives the plain frequency, c / e.

The shape is chosen by maximum likelihood, for each *segment* of consecutive buckets.
"""

from dataclasses import replace

import numpy as np

from ppdist._data.tally import Tally
from ppdist._density import Density, cut_at, scaled_to
from ppdist._typing import Floats

from .roughness_kernel import intervals_of, likelihood_gains

# The shapes a that are tried, from nearly plain frequencies to factors within 0.1% or so of one.
SHAPES = 3.0 ** np.arange(-12, 13)
# A segment has this many buckets. The last has from a half to one and a half times as many.
SEGMENT_BUCKETS = 64
# A segment gets a shape of its own if that gains more than this in log likelihood over Poisson's.
OWN_SHAPE_GAIN = 8.0
# The other segments share one shape if together they gain more than this, or twice this if the
# sample has several segments. So low a threshold costs smooth distributions 2% of their accuracy,
# but predicts real columns better.
SHARED_SHAPE_GAIN = 1.5
# The plain frequency has at most this weight beside the posterior mean, so that values not yet seen
# remain possible.
MOST_PLAIN_WEIGHT = 0.75


def with_own_frequencies(density: Density, tally: Tally) -> Density:
    """The posterior mass function, or `density` itself if it is continuous or not rough."""
    if not (density.discrete and tally.size > 1 and tally.tied):
        return density
    # Interval 2i is bucket i, and 2i + 1 is the gap after it. `bounds` cut them into segments.
    lengths, smooth, weights, counts, expected = intervals_of(density.curve, tally)
    firsts = [*range(0, 2 * max(tally.size - SEGMENT_BUCKETS // 2, 1), 2 * SEGMENT_BUCKETS)]
    bounds = [*firsts, lengths.size]
    gains = likelihood_gains(counts, expected, lengths, bounds, SHAPES)
    first_buckets = np.array(firsts) // 2
    all_single = np.logical_and.reduceat(tally.single, first_buckets)
    shapes = _likeliest_shapes(gains, all_single)
    if shapes.min() == np.inf:
        return density

    n_intervals = np.diff(bounds)
    each_shape = np.repeat(shapes, n_intervals)
    rough = np.isfinite(each_shape)
    factors = np.ones(lengths.size)
    coverage = np.repeat(_coverage(tally, first_buckets), n_intervals)
    factors[rough] = _posterior_factors(
        each_shape[rough], counts[rough], expected[rough], coverage[rough]
    )
    # Each rough segment gets the share of the mass that was seen in it.
    seen, fitted = np.add.reduceat([counts * weights, factors * smooth], firsts, axis=1)
    factors[rough] *= np.repeat(seen / seen.sum() * smooth.sum() / fitted, n_intervals)[rough]
    edges = np.column_stack([tally.lows, tally.highs + 1]).ravel()
    return rescaled(density, edges, factors)


def _likeliest_shapes(gains: Floats, all_single: np.ndarray) -> Floats:
    """The shape of each segment, from `gains` with shape (segments, SHAPES).

    It is infinite where the smooth fit will do, or where wide buckets hide the values' own counts.
    """
    has_own = all_single & (gains.max(axis=1) > OWN_SHAPE_GAIN)
    shapes = np.where(has_own, SHAPES[gains.argmax(axis=1)], np.inf)
    others = all_single ^ has_own
    pooled = gains[others].sum(axis=0)
    best = pooled.argmax()
    if pooled[best] > (SHARED_SHAPE_GAIN if shapes.size == 1 else 2 * SHARED_SHAPE_GAIN):
        shapes[others] = SHAPES[best]
    return shapes


def _coverage(tally: Tally, first_buckets: np.ndarray) -> Floats:
    """For each segment, the chance that a new value in it has been seen before.

    By Good and Turing's estimate, that is the share of its count on values seen more than once.
    """
    counts = tally.counts
    repeated, total = np.add.reduceat([counts * (counts > 1), counts], first_buckets, axis=1)
    return repeated / total


def _posterior_factors(
    shapes: Floats, counts: Floats, expected: Floats, coverage: Floats
) -> Floats:
    """What to multiply each smooth probability by: the posterior mean, moved towards c / e.

    At small shapes the posterior is skewed. Its median, which has the least L1 error, then lies
    nearer to the plain frequency than its mean does. The plain frequencies' weight is never more
    than the `coverage`, or one tie would take most of the mass from the values not yet seen.
    """
    plain = np.minimum(1 / (1 + 3 * shapes), np.minimum(coverage, MOST_PLAIN_WEIGHT))
    return (1 - plain) * (shapes + counts) / (shapes + expected) + plain * counts / expected


def rescaled(density: Density, edges: Floats, factors: Floats) -> Density:
    """The density times factors[i] from edges[i] to edges[i + 1], scaled to its former mass."""
    changed = np.flatnonzero(factors != 1)
    breakpoints = np.unique(
        np.concatenate([density.breakpoints, edges[changed], edges[changed + 1]])
    )
    lefts, one_wide = breakpoints[:-1], np.diff(breakpoints) == 1
    coefficients = cut_at(density.breakpoints, density.coefficients, breakpoints)
    coefficients[one_wide] = 0  # one integer needs only its mass, which is shorter to save
    coefficients[one_wide, 0] = density.pdf(lefts[one_wide]) / 2
    padded = np.concatenate([[1], factors, [1]])  # nothing changes outside the edges
    coefficients *= padded[np.searchsorted(edges, lefts, "right"), None]
    coefficients = scaled_to(coefficients, 2 * density.coefficients[:, 0].sum())
    return replace(density, breakpoints=breakpoints, coefficients=coefficients)
