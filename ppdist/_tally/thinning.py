"""Join the values of a sorted sample into fewer buckets, so that later stages have less to do."""

import numpy as np

from .tally import Tally

# About as many as counting gives to a sample that is just too large to sort.
THINNED_BUCKETS = 4096
# Cells shrink to single values at the ends. So a bucket holds up to this share of those outside it.
OUTER_BUCKET_SHARE = 0.05
# A gap stays a gap if it is wider than a stretch of this many values nearby.
VALUES_IN_STRETCH = 16


def thinned(tally: Tally) -> Tally:
    """Neighbours are joined, but for those near the ends and those across a wide gap."""
    size = tally.size
    stride = size // THINNED_BUCKETS
    if stride < 2:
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
