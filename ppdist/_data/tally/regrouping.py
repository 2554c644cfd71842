"""Make new tallies from old ones: add two, and join neighbouring buckets into fewer.

- `combined` adds two tallies. Where buckets overlap, each is cut at the other's ends, and its sums
  are shared by length.
- `bounded` keeps such a sum small, by joining buckets into **groups** of about equal count.
- `thinned` joins the values of a sorted sample, so that later stages have less to do. They need
  single values at the ends, and to find ties by. Elsewhere a few thousand buckets serve as well,
  as they do for samples that are too large to sort.
"""

import numpy as np

from ppdist._data.input.axis import EXACT_INTEGERS

from .regrouping_kernel import Cursor, join_in_strides, overlay
from .tally_kernel import Tally

# `bounded` leaves a tally of single buckets alone up to this size. With weights, that is 4 MB.
MOST_VALUES = 100_000
# The same limit once any bucket is wide. Nothing exact is then lost, and fewer are quicker to add.
MOST_BUCKETS = 40_000
# Above those limits, buckets are joined into groups that hold about 1 / GROUPS of the count each.
GROUPS = 8192
# Towards the ends, each group holds this share of what lies outside it, down to single values.
OUTER_GROUP_SHARE = 0.05
# A gap between two wide buckets is put down to chance, and closed before tallies are added, if it
# is under this many times the mean spacing of the values in each of them.
CHANCE_GAP_SPACINGS = 20

# Thinning aims at this many buckets, about as many as a sample just too large to sort is given.
THINNED_BUCKETS = 4096
# A tally is thinned only if each bucket would get at least this many values. Joining fewer saves no
# more time than it takes.
LEAST_STRIDE = 4
# A tally is not thinned if any value is seen more often than this, as it may be an atom or a heap.
# Ties that come by chance, as in float32, are no larger.
LARGEST_CHANCE_TIE = 3
# A tally is not thinned if more than this share of its distinct values are tied.
MOST_TIED_SHARE = 0.02
# The test for rounded values, which are not thinned, looks at this many gaps in the middle.
GAPS_LOOKED_AT = 512
# Equal gaps between float32 values are put down to that type, and not to rounding, if the least gap
# is under this many of its steps, each taken as 2^-23 times the values' size.
FLOAT32_STEPS = 8


def combined(first: Tally, second: Tally, whole: bool) -> Tally:
    """The tally of both samples together, kept small by `bounded`.

    `whole` says that both hold only whole numbers. Each k is then taken to fill [k, k + 1), so that
    buckets are cut only between whole numbers.
    """
    if first.weighted or second.weighted:
        weight_unit = max(first.weight_unit, second.weight_unit)
        first, second = first.in_weight_unit(weight_unit), second.in_weight_unit(weight_unit)
    largest = max(-first.lows[0], -second.lows[0], first.highs[-1], second.highs[-1])
    value_width = float(whole and largest < EXACT_INTEGERS)
    rows = overlay(_cursor(first, value_width), _cursor(second, value_width))
    lows, stops = rows[:, :2].T
    return bounded(Tally(lows.copy(), stops - value_width, rows[:, 2:].T.copy(), first.weight_unit))


def _cursor(tally: Tally, value_width: float) -> Cursor:
    """The tally as `overlay` takes it, with wide buckets meeting halfway across each chance gap.

    A bucket's values stop short of the range that they were counted in. Chunks share those ranges,
    so the shortfalls would add up to notches that a long stream shows as real.
    """
    lows, highs = tally.lows.copy(), tally.highs.copy()
    spacings, gaps = (highs - lows) / np.maximum(tally.counts, 1), tally.gaps
    close = np.flatnonzero(
        (gaps > value_width)
        & (gaps < CHANCE_GAP_SPACINGS * np.minimum(spacings[1:], spacings[:-1]))
    )
    highs[close] += np.floor(gaps[close] / 2) if value_width else gaps[close] / 2
    lows[close + 1] = highs[close] + value_width
    return Cursor(lows, highs, tally.sums, value_width)


def bounded(tally: Tally) -> Tally:
    """The tally with a bounded size: itself if it is small, or else with its buckets in groups."""
    if tally.size <= (MOST_VALUES if tally.all_single else MOST_BUCKETS):
        return tally
    # A group ends where the running count, or weight, crosses one of the thresholds of `_marks`.
    marks = _marks(tally.counts, least=1 / tally.total_count)
    if tally.weighted:
        marks += _marks(tally.masses, least=1 / tally.total_count)
    crosses_mark = np.diff(marks) > 0
    starts = np.append(True, crosses_mark[:-1])
    # A large bucket, such as an atom, stays apart from the one before it too.
    starts |= crosses_mark & (tally.counts > tally.total_count / GROUPS / 2)

    # A bucket or a gap that would take up over half of its group's width also parts the group.
    firsts = np.flatnonzero(starts)
    lasts = np.append(firsts[1:], tally.size) - 1
    halves = np.repeat((tally.highs[lasts] - tally.lows[firsts]) / 2, lasts - firsts + 1)
    over_half = tally.highs - tally.lows > halves
    starts[1:] |= over_half[1:] | over_half[:-1] | (tally.gaps > halves[1:])
    return tally.grouped(np.flatnonzero(starts))


def _marks(amounts: np.ndarray, least: float) -> np.ndarray:
    """At each edge, the number of marks passed. Marks are evenly spaced, but closer at the ends.

    With s the share of the amounts below the edge, it is GROUPS s + logit(s) / OUTER_GROUP_SHARE,
    rounded down. `least` is one value's share, which keeps the logit finite at the ends.
    """
    shares = np.append(0, amounts.cumsum())
    shares /= shares[-1]
    log_odds = np.log((shares + least) / (1 - shares + least))
    return np.floor(GROUPS * shares + log_odds / OUTER_GROUP_SHARE)


def thinned_if_untied(tally: Tally, discrete: bool) -> Tally:
    """The tally thinned, if it is large enough and `may_be_thinned`."""
    large = tally.size >= LEAST_STRIDE * THINNED_BUCKETS
    return thinned(tally) if large and may_be_thinned(tally, discrete) else tally


def may_be_thinned(tally: Tally, discrete: bool) -> bool:
    """Whether the tally has single values, with no more ties than chance gives, and no rounding.

    Weighted values stay apart, since a few of them may hold nearly all the weight.
    """
    if tally.weighted or not tally.all_single or tally.n_tied > MOST_TIED_SHARE * tally.size:
        return False
    if tally.tied and tally.counts.max() > LARGEST_CHANCE_TIE:
        return False
    return discrete or not _looks_rounded(tally)


def _looks_rounded(tally: Tally) -> bool:
    """Whether the middle values have equal gaps, and not just because they are float32."""
    if tally.repeated_gaps(GAPS_LOOKED_AT) <= 1:
        return False
    middle = tally.lows[(tally.size - GAPS_LOOKED_AT) // 2 :][:GAPS_LOOKED_AT]
    finest = FLOAT32_STEPS * 2.0**-23 * np.abs(middle).max()
    are_float32 = (np.frexp(middle)[0] * 2**24 % 1 == 0).all()  # their mantissas have 24 bits
    return not (are_float32 and np.diff(middle).min() < finest)


def thinned(tally: Tally) -> Tally:
    """The tally with neighbouring buckets joined, but not near the ends or across a wide gap."""
    stride = tally.size // THINNED_BUCKETS
    return tally if stride < LEAST_STRIDE else join_in_strides(tally, stride)
