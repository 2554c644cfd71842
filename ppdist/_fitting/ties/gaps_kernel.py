# mypy: disable-error-code="valid-type"
"""The scans of a tally and its gaps that a fit makes, whether or not any values are tied.

`rounding.py` uses the first to see whether values cluster, `dispersion.py` the second to measure
the noise in the counts, and `cdf_tolerance.py` the third to choose where it checks the cdf.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, floor, log, nextafter
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._types import Index, sum_of

# A group of buckets is mostly empty if one gap takes over this share of its width. Chance seldom
# does that, even where each bucket holds only a few values, many times over.
MOSTLY_EMPTY = cython.declare(cython.double, 0.65)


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


def squared_residuals(tally: Tally, group_size: Index) -> np.ndarray:
    """How far each group's log density is from the line between its two neighbours', squared.

    The unit is the Poisson standard error. Groups have `group_size` buckets, from the second bucket
    on, and meet in the middles of gaps. There must be at least three.

    A group is left out if it or a neighbour is mostly one gap, as where a cluster ends. The density
    is then truly far from a line.
    """
    groups: Index = (tally.size - 2) // group_size
    table: cython.double[:, ::1] = np.empty((4, groups))
    widths, logs = cython.address(table[0, 0]), cython.address(table[1, 0])
    variances, squares = cython.address(table[2, 0]), cython.address(table[3, 0])
    for i in range(groups):
        first: Index = 1 + i * group_size
        stop: Index = first + group_size
        left: cython.double = tally.low[first] - (tally.low[first] - tally.high[first - 1]) / 2
        right: cython.double = tally.low[stop] - (tally.low[stop] - tally.high[stop - 1]) / 2
        widths[i] = right - left
        longest_gap: cython.double = max(tally.low[first] - left, right - tally.high[stop - 1])
        for bucket in range(first + 1, stop):
            longest_gap = max(longest_gap, tally.low[bucket] - tally.high[bucket - 1])
        count: cython.double = sum_of(tally.count + first, group_size)
        logs[i], variances[i] = log(count) - log(widths[i]), 1 / count
        if longest_gap > MOSTLY_EMPTY * widths[i]:
            logs[i] = NAN
    size: Index = 0
    for i in range(1, groups - 1):
        # The neighbours' weights, in linear interpolation between the groups' middles.
        after: cython.double = (widths[i - 1] + widths[i]) / (
            widths[i - 1] + 2 * widths[i] + widths[i + 1]
        )
        before: cython.double = 1 - after
        residual: cython.double = logs[i] - before * logs[i - 1] - after * logs[i + 1]
        variance = variances[i] + before**2 * variances[i - 1] + after**2 * variances[i + 1]
        squares[size] = residual**2 / variance
        size += squares[size] == squares[size]  # NaN is not equal to itself
    return np.asarray(table)[3, :size]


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
