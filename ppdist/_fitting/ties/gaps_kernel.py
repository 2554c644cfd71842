# mypy: disable-error-code="valid-type"
"""The two scans of a tally's gaps that every fit makes, tied or not.

`rounding.py` uses the first to see whether values cluster, and `cdf_tolerance.py` uses the second
to choose the gaps in which it checks the cdf.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, floor, nextafter
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._types import Index


def gap_statistics(tally: Tally, first: Index, stop: Index) -> tuple:
    """The size-biased mean, the mean and the least of the gaps after buckets first <= i < stop.

    With L the distance from bucket `first` to bucket `stop`, the size-biased mean is
    sum(gap^2) / L. The mean is L / count, as if no values were tied or shared a bucket.
    """
    lows, highs, counts = tally.low, tally.high, tally.count
    length: cython.double = lows[stop] - lows[first]
    size_biased: cython.double = 0.0
    count: cython.double = 0.0
    least: cython.double = INFINITY
    for i in range(first, stop):
        gap: cython.double = lows[i + 1] - highs[i]
        size_biased += gap / length * gap
        count += counts[i]
        least = min(least, gap)
    return size_biased, length / count, least


def gaps_at_levels(tally: Tally, stride: cython.double) -> tuple:
    """The gaps on both sides of each bucket in which the cdf passes a multiple of `stride`.

    Returns four arrays with an entry for each such gap: the index of the bucket before it, where it
    starts, the last float before the next bucket, and the sample's cdf in it.
    """
    capacity: Index = min(tally.size, 2 * cython.cast(Index, 1 / stride) + 6)
    indices, table = np.empty(capacity, np.intp), np.empty((3, capacity))
    gaps: Index[::1] = indices
    rows: cython.double[:, ::1] = table
    found: Index = 0
    total: cython.double = tally.total_mass
    below: cython.double = tally.mass[0]  # the mass below gap i
    next_level: cython.double = 0.0  # the next multiple of `stride`, as a mass
    for i in range(tally.size - 1):
        below_next_gap: cython.double = below + tally.mass[i + 1]
        if below_next_gap >= next_level and found < capacity:
            gaps[found] = i
            rows[0, found] = tally.high[i]
            rows[1, found] = nextafter(tally.low[i + 1], -INFINITY)
            rows[2, found] = below / total
            found += 1
            next_level = (floor(below / total / stride) + 1) * stride * total
        below = below_next_gap
    return indices[:found], table[0, :found], table[1, :found], table[2, :found]
