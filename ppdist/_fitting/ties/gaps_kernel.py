# mypy: disable-error-code="valid-type"
"""The two looks at a tally's gaps that every fit takes, tied or not."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, floor, nextafter
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._types import Index


def gaps_of_stretch(tally: Tally, first: Index, stop: Index) -> tuple:
    """Of the gaps after buckets `first` up to `stop`: that at a random place, the mean, the least.

    The mean is the stretch's length over its count, as if no values were tied or in one bucket.
    """
    lows, highs, counts = tally.low, tally.high, tally.count
    length: cython.double = lows[stop] - lows[first]
    at_random: cython.double = 0.0
    count: cython.double = 0.0
    least: cython.double = INFINITY
    for i in range(first, stop):
        gap: cython.double = lows[i + 1] - highs[i]
        at_random += gap / length * gap
        count += counts[i]
        least = min(least, gap)
    return at_random, length / count, least


def gaps_at_levels(tally: Tally, stride: cython.double) -> tuple:
    """The gaps on both sides of each bucket in which the cdf passes a multiple of `stride`.

    They are given by the bucket before, their first and last places, and the cdf in them.
    """
    room: Index = min(tally.size, 2 * cython.cast(Index, 1 / stride) + 6)
    indices, table = np.empty(room, np.intp), np.empty((3, room))
    gaps: Index[::1] = indices
    rows: cython.double[:, ::1] = table
    found: Index = 0
    total: cython.double = tally.total_mass
    below: cython.double = tally.mass[0]
    level: cython.double = 0.0
    for i in range(tally.size - 1):
        following: cython.double = below + tally.mass[i + 1]
        if following >= level and found < room:
            gaps[found], rows[2, found] = i, below / total
            rows[0, found], rows[1, found] = tally.high[i], nextafter(tally.low[i + 1], -INFINITY)
            found += 1
            level = (floor(below / total / stride) + 1) * stride * total
        below = following
    return indices[:found], table[0, :found], table[1, :found], table[2, :found]
