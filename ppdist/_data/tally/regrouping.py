"""Add tallies, and keep the sum small.

Where two buckets overlap, each is cut at the other's ends, and its sums are shared by length. When
that leaves too many, neighbours are joined into **groups** of about equal count.
"""

import numpy as np

from ppdist._data.input.axis import EXACT_INTEGERS

from .regrouping_kernel import Cursor, in_strides, overlay
from .tally_kernel import Tally

# Exact values are kept until there are this many. With weights, that is 4 MB.
MOST_VALUES = 100_000
# Once buckets are wide there is nothing exact to keep, and fewer are quicker to add to.
MOST_BUCKETS = 40_000
GROUPS = 8192
# Towards the ends, each group holds this share of what lies outside it, down to single values.
OUTER_GROUP_SHARE = 0.05
# In spacings. A longer gap between two buckets is not there by chance.
ORDINARY_GAP = 20

# About as many as counting gives to a sample that is just too large to sort.
THINNED_BUCKETS = 4096
# Joining fewer values than this in a bucket saves no more time than it takes.
LEAST_STRIDE = 4
# Chance ties, as float32 makes, are of up to this many values, and among this share of them all.
# More may be an atom, copies or heaps.
LARGEST_CHANCE_TIE, RARELY_TIED = 3, 0.02
# Rounding is looked for among this many values. A gap under so many of float32's steps is its own.
GAPS_LOOKED_AT, FLOAT32_STEPS = 512, 8


def combined(first: Tally, second: Tally, whole: bool) -> Tally:
    """`whole` says that both hold only whole numbers, each of which then fills a unit."""
    if first.weighted or second.weighted:
        weight_unit = max(first.weight_unit, second.weight_unit)
        first, second = first.in_weight_unit(weight_unit), second.in_weight_unit(weight_unit)
    largest = max(-first.lows[0], -second.lows[0], first.highs[-1], second.highs[-1])
    unit = float(whole and largest < EXACT_INTEGERS)
    rows = overlay(_cursor(first, unit), _cursor(second, unit))
    lows, stops = rows[:, :2].T
    return bounded(Tally(lows.copy(), stops - unit, rows[:, 2:].T.copy(), first.weight_unit))


def _cursor(tally: Tally, unit: float) -> Cursor:
    """Wide buckets meet halfway across an ordinary gap.

    A bucket's own values stop short of its ends. Chunks share those ends, so the shortfalls would
    add up to notches that a long stream shows as real.
    """
    lows, highs = tally.lows.copy(), tally.highs.copy()
    spacings, gaps = (highs - lows) / np.maximum(tally.counts, 1), tally.gaps
    close = np.flatnonzero(
        (gaps > unit) & (gaps < ORDINARY_GAP * np.minimum(spacings[1:], spacings[:-1]))
    )
    highs[close] += np.floor(gaps[close] / 2) if unit else gaps[close] / 2
    lows[close + 1] = highs[close] + unit
    return Cursor(lows, highs, tally.sums, unit)


def bounded(tally: Tally) -> Tally:
    """The tally itself if it is small enough, and otherwise its buckets joined into groups."""
    if tally.size <= (MOST_VALUES if tally.all_single else MOST_BUCKETS):
        return tally
    # A group ends where the running count, or weight, passes the next mark.
    marks = _marks(tally.counts, least=1 / tally.total_count)
    if tally.weighted:
        marks += _marks(tally.masses, least=1 / tally.total_count)
    passes = np.diff(marks) > 0
    starts = np.append(True, passes[:-1])
    # A large bucket, such as an atom, stays apart from the one before it too.
    starts |= passes & (tally.counts > tally.total_count / GROUPS / 2)

    # So does one that would take up most of its group's width, alone or by the gap before it.
    firsts = np.flatnonzero(starts)
    lasts = np.append(firsts[1:], tally.size) - 1
    halves = np.repeat((tally.highs[lasts] - tally.lows[firsts]) / 2, lasts - firsts + 1)
    wide = tally.highs - tally.lows > halves
    starts[1:] |= wide[1:] | wide[:-1] | (tally.gaps > halves[1:])
    return tally.grouped(np.flatnonzero(starts))


def _marks(amounts: np.ndarray, least: float) -> np.ndarray:
    """At each edge, the number of marks passed: evenly spaced, and closer towards both ends.

    With s the share of the amounts below the edge, it is GROUPS s + logit(s) / OUTER_GROUP_SHARE,
    rounded down. `least` is one value's share, which keeps the logit finite at the ends.
    """
    shares = np.append(0, amounts.cumsum())
    shares /= shares[-1]
    odds = np.log((shares + least) / (1 - shares + least))
    return np.floor(GROUPS * shares + odds / OUTER_GROUP_SHARE)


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
