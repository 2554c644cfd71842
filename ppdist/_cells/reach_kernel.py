# mypy: disable-error-code="valid-type"
"""Decide whether the gap after a bucket is ordinary spacing or an empty stretch."""

import cython
import numpy as np
from cython.cimports.ppdist_solvers._types import Index

# Buckets on one side of a gap that measure the spacing there.
WINDOW = cython.declare(Index, 8)
# A gap is an empty stretch if this many values were due in it. The spacing is only estimated, so
# chance alone still makes such a gap about once in 10^7.
DUE_IN_EMPTY_STRETCH = cython.declare(cython.double, 60)
# A value seen this often shows the density at its own place.
FREQUENT = cython.declare(cython.double, 4)
# Less than one missing step is no gap.
WIDE = cython.declare(cython.double, 1.9)


def reach_into_gaps(
    lows: cython.double[::1],
    highs: cython.double[::1],
    counts: cython.double[::1],
    step: cython.double,
    discrete: cython.bint,
) -> np.ndarray:
    """Half of each gap, or, where that is an empty stretch, half of the spacing before it."""
    size: Index = lows.shape[0]
    reaches: cython.double[::1] = np.empty(size - 1)
    count: cython.double = 0.0  # of the window's values, and then of its distinct ones
    distinct: cython.double = 0.0
    with cython.nogil:
        for i in range(size - 1):
            count += counts[i]
            distinct += 1 if lows[i] == highs[i] else counts[i]
            first: Index = max(i - WINDOW, 0)
            if first > 0:
                count -= counts[first - 1]
                distinct -= 1 if lows[first - 1] == highs[first - 1] else counts[first - 1]
            gap: cython.double = lows[i + 1] - highs[i]
            reaches[i] = gap / 2

            frequent: cython.bint = lows[i] == highs[i] and counts[i] >= FREQUENT
            extent: cython.double = highs[i] - lows[first]
            if not frequent and (distinct < 3 or count * gap <= DUE_IN_EMPTY_STRETCH * extent):
                continue
            spacing: cython.double = extent / max(distinct - 1, 1.0)
            if frequent and (discrete or (i == 0 and step)):
                spacing = step
            elif frequent:
                spacing = min(spacing, lows[i] - highs[i - 1]) if i else gap
            if distinct > i - first + 1 and i:  # wide buckets hide ties, but not the gaps between
                spacing = max(spacing, lows[i] - highs[i - 1])
            spacing = max(spacing, step)
            ties: cython.double = counts[i] if frequent else count / distinct
            if gap <= WIDE * spacing or ties * (gap - spacing) <= DUE_IN_EMPTY_STRETCH * spacing:
                continue
            # Rounding to significant digits coarsens from here on, if the next gap is as wide.
            coarser: cython.bint = (
                i + 2 < size
                and counts[i + 1] >= counts[i] / FREQUENT
                and gap / WIDE <= lows[i + 2] - highs[i + 1] <= gap * WIDE
            )
            if discrete or not (coarser and counts[i] >= FREQUENT):
                reaches[i] = spacing / 2
    return np.asarray(reaches)
