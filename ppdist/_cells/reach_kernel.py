# mypy: disable-error-code="valid-type"
"""Place edges between buckets, deciding of each gap if it is ordinary or an empty stretch."""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, floor, log1p
from cython.cimports.ppdist_solvers._types import Index

# Buckets on one side of a gap that measure the spacing there.
WINDOW = cython.declare(Index, 8)
# A gap is an empty stretch if this many values were due in it. The spacing is only estimated, so
# chance alone still makes such a gap about once in 10^7.
DUE_IN_EMPTY_STRETCH = cython.declare(cython.double, 60)
# An integer seen this often shows the density at its own place.
FREQUENT = cython.declare(cython.double, 4)
# Less than one missing step is no gap.
WIDE = cython.declare(cython.double, 1.9)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_chance(ratio: cython.double, gaps: cython.double) -> cython.bint:
    """Whether a gap may be `ratio` times the few `gaps` before it together, as near an end.

    Among exponential gaps, the chance of so long a one is (1 + ratio)^-gaps.
    """
    return gaps * log1p(ratio) < WINDOW * log1p(DUE_IN_EMPTY_STRETCH / WINDOW)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reach_into_gaps(
    lows: cython.p_double,
    highs: cython.p_double,
    counts: cython.p_double,
    size: Index,
    step: cython.double,
    discrete: cython.bint,
    reaches: cython.p_double,
) -> cython.void:
    """Half of each gap, or, where that is an empty stretch, half of the spacing before it."""
    count: cython.double = 0.0  # of the window's values, and then of its distinct ones
    distinct: cython.double = 0.0
    for i in range(size - 1):
        count += counts[i]
        distinct += 1 if lows[i] == highs[i] else counts[i]
        first: Index = max(i - WINDOW, 0)
        if first > 0:
            count -= counts[first - 1]
            distinct -= 1 if lows[first - 1] == highs[first - 1] else counts[first - 1]
        gap: cython.double = lows[i + 1] - highs[i]
        reaches[i] = gap / 2

        frequent: cython.bint = discrete and lows[i] == highs[i] and counts[i] >= FREQUENT
        extent: cython.double = highs[i] - lows[first]
        if not frequent and (distinct < 3 or count * gap <= DUE_IN_EMPTY_STRETCH * extent):
            continue
        if not frequent and count <= WINDOW and _is_chance(gap / extent, count - 1):
            continue
        spacing: cython.double = step if frequent else extent / (distinct - 1)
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


def edges_around(
    lows: cython.const[cython.double][:],
    highs: cython.const[cython.double][:],
    counts: cython.const[cython.double][:],
    step: cython.double,
    discrete: cython.bint,
    limits: tuple,
) -> tuple:
    """The cells' edges, and the indices of the buckets that an empty cell comes before."""
    size: Index = lows.shape[0]
    low: cython.double = limits[0]
    high: cython.double = limits[1]
    # Rows: lows, highs and counts as seen from one side, then the reaches from each side.
    memory = np.empty((5, size))
    work: cython.double[:, ::1] = memory
    work[3, 0] = work[4, 0] = 0  # one bucket alone has no gap to reach into
    out = cython.address(work[0, 0])  # the edges later take the place of the first three rows
    # Each gap is judged from both sides: as it is, and in a mirror.
    with cython.nogil:
        for side in range(2):
            for i in range(size):
                j: Index = size - 1 - i if side else i
                work[0, i] = -highs[j] if side else lows[j]
                work[1, i] = -lows[j] if side else highs[j]
                work[2, i] = counts[j]
            _reach_into_gaps(
                cython.address(work[0, 0]),
                cython.address(work[1, 0]),
                cython.address(work[2, 0]),
                size,
                step,
                discrete,
                cython.address(work[3 + side, 0]),
            )

    # The outermost buckets reach as far outwards as they do inwards.
    # On the integers, an edge is the first integer past the reach.
    outwards: cython.double = max(work[3, 0], step / 2)
    out[0] = lows[0] - (floor(outwards) if discrete else outwards)
    used: Index = 1
    empty = []
    for i in range(size - 1):
        after, before = work[3, i], work[4, size - 2 - i]
        if after + before < lows[i + 1] - highs[i]:
            out[used] = highs[i] + (floor(after) + 1 if discrete else after)
            used += 1
            empty.append(i + 1)
        out[used] = lows[i + 1] - (ceil(before) - 1 if discrete else before)
        used += 1
    outwards = max(work[4, 0], step / 2)
    out[used] = highs[size - 1] + (floor(outwards) + 1 if discrete else outwards)
    for i in range(used + 1):
        out[i] = min(max(out[i], low), high)
    return memory.ravel()[: used + 1].copy(), empty
