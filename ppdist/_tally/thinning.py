"""Join the values of a sorted sample into fewer buckets, so that later stages have less to do.

They need single values at the ends, and to read ties by. Elsewhere a few thousand buckets serve as
well, as they do for samples that are too large to sort.
"""

import numpy as np

from .tally_kernel import Tally

# About as many as counting gives to a sample that is just too large to sort.
THINNED_BUCKETS = 4096
# Joining fewer values than this in a bucket saves no more time than it takes.
LEAST_STRIDE = 4
# Cells shrink to single values at the ends. So a bucket holds up to this share of those outside it.
OUTER_BUCKET_SHARE = 0.05
# A gap stays a gap if it is wider than a stretch of this many values nearby.
VALUES_IN_STRETCH = 16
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
    most, tied = tally.counts.max(), np.count_nonzero(tally.counts > 1)
    if most > LARGEST_CHANCE_TIE or tied > RARELY_TIED * tally.size:
        return tally
    return thinned(tally) if discrete or not _looks_rounded(tally) else tally


def _looks_rounded(tally: Tally) -> bool:
    """Whether the middle values have equal gaps, and not just because they are float32."""
    middle = tally.lows[(tally.size - GAPS_LOOKED_AT) // 2 :][:GAPS_LOOKED_AT]
    gaps = np.sort(np.diff(middle))
    finest = FLOAT32_STEPS * 2.0**-23 * np.abs(middle).max()
    only_float32 = (np.frexp(middle)[0] * 2**24 % 1 == 0).all() and gaps[0] < finest
    return not only_float32 and bool(np.count_nonzero(gaps[1:] <= gaps[:-1] * (1 + 1e-7)) > 1)


def thinned(tally: Tally) -> Tally:
    """Neighbours are joined, but not near the ends or across a wide gap."""
    size = tally.size
    stride = size // THINNED_BUCKETS
    if stride < LEAST_STRIDE:
        return tally
    outer = [0]
    while (step := max(int(OUTER_BUCKET_SHARE * outer[-1]), 1)) < stride:
        outer.append(outer[-1] + step)
    starts = np.zeros(size + 1, bool)
    starts[outer[-1] : size - outer[-1] : stride] = True
    starts[outer] = starts[::-1][outer] = True
    starts[_wide_gaps(tally) + 1] = True
    return tally.grouped(np.flatnonzero(starts[:-1]))


def _wide_gaps(tally: Tally) -> np.ndarray:
    """The indices of the buckets before them. The last few are not looked at."""
    widths = np.diff(tally.lows[::VALUES_IN_STRETCH])
    nearby = np.minimum(np.append(widths[1:], np.inf), np.append(np.inf, widths[:-1]))
    gaps = tally.gaps[: widths.size * VALUES_IN_STRETCH].reshape(-1, VALUES_IN_STRETCH)
    return np.flatnonzero(gaps > nearby[:, None])
