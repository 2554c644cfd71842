"""Join the values of a sorted sample into fewer buckets, so that later stages have less to do.

They need single values at the ends, and to read ties by. Elsewhere a few thousand buckets serve as
well, as they do for samples that are too large to sort.
"""

import numpy as np

from .tally_kernel import Tally
from .thinning_kernel import in_strides

# About as many as counting gives to a sample that is just too large to sort.
THINNED_BUCKETS = 4096
# Joining fewer values than this in a bucket saves no more time than it takes.
LEAST_STRIDE = 4
# Chance ties, as float32 makes, are of up to this many values, and among this share of them all.
# More may be an atom, copies or heaps.
LARGEST_CHANCE_TIE, RARELY_TIED = 3, 0.02
# Rounding is looked for among this many values. A gap under so many of float32's steps is its own.
GAPS_LOOKED_AT, FLOAT32_STEPS = 512, 8


def thinned_if_untied(tally: Tally, discrete: bool) -> Tally:
    """Thinned, unless it has more ties than chance gives, or a step that is still to be read.

    Weighted values stay apart, since a few of them may hold nearly all the weight.
    """
    if tally.size < LEAST_STRIDE * THINNED_BUCKETS or tally.weighted or not tally.all_single:
        return tally
    if tally.n_tied > RARELY_TIED * tally.size:
        return tally
    if tally.tied and tally.counts.max() > LARGEST_CHANCE_TIE:
        return tally
    return thinned(tally) if discrete or not _looks_rounded(tally) else tally


def _looks_rounded(tally: Tally) -> bool:
    """Whether the middle values have equal gaps, and not just because they are float32."""
    if tally.repeated_gaps(GAPS_LOOKED_AT) <= 1:
        return False
    middle = tally.lows[(tally.size - GAPS_LOOKED_AT) // 2 :][:GAPS_LOOKED_AT]
    finest = FLOAT32_STEPS * 2.0**-23 * np.abs(middle).max()
    return not ((np.frexp(middle)[0] * 2**24 % 1 == 0).all() and np.diff(middle).min() < finest)


def thinned(tally: Tally) -> Tally:
    """Neighbours are joined, but not near the ends or across a wide gap."""
    stride = tally.size // THINNED_BUCKETS
    return tally if stride < LEAST_STRIDE else in_strides(tally, stride)
