"""Discount the ties that neither rounding nor atoms explain, as overdispersion.

Such ties are taken to be copies: repeated rows, the rejections of a Markov chain, or values that
were heaped. If each value were there ten times, counts would vary ten times as much as Poisson's,
and 1,000 rows would say what 100 do. That ratio is the dispersion. It is measured locally, as heaps
may be in one part of the range alone.

`discounted` spreads each heap over its neighbours, and divides each count by its dispersion while
it keeps the mass.
"""

import numpy as np

from ppdist._data.tally import Tally
from ppdist._typing import Floats

from .excess_kernel import Explained
from .gaps_kernel import squared_residuals

# Nothing is discounted unless the dispersion is above this. A lower one is within the error of
# measuring it, and would hardly change the fit.
LEAST_DISPERSION = 1.3
# For ties among m buckets, that threshold is higher by this / sqrt(m), as few measure it less well.
DISPERSION_NOISE = 3
# A bucket's dispersion is the mean over itself and this many buckets on each side.
POOLED_BUCKETS = 8
# The dispersion is at most max(n / this, LOWEST_DISPERSION_CAP), so that a large sample counts as
# at least this many values. Its tails are known better than fewer could tell.
LEAST_EFFECTIVE_SIZE = 150
# That cap is never below this, so that a small sample can be discounted too.
LOWEST_DISPERSION_CAP = 3.0

# Rounding explains a count of up to (1 + this) * forecast + FORECAST_ERRORS * sqrt(forecast), where
# the forecast comes from its neighbours' counts. This term allows for the density's curvature.
CURVATURE_MARGIN = 0.05
# That term allows for this many standard errors of noise in the neighbours' counts.
FORECAST_ERRORS = 0.5

# A heap is spread over the neighbours that hold this many times its own count, on each side.
HEAP_SPREAD = 0.75
# Near an end, those neighbours hold at most this share of the count between the heap and the end.
TAIL_SHARE = 0.3
# A bucket's relative width is raised to at least this, as sums of widths are divided by.
LEAST_RELATIVE_WIDTH = 1e-6

# `hidden_dispersion` adds up wide buckets in groups of this many. Their widths are powers of two,
# so groups of four could each hold exactly one heap of whole numbers.
BUCKETS_IN_GROUP = 3
# With fewer groups than this, the dispersion of wide buckets is taken to be 1.
FEWEST_GROUPS = 250
# This share of the groups, those with the largest residuals, is left out of the mean square.
TRIMMED_SHARE = 0.05
# The mean of a chi-squared variable with one degree of freedom, after the same trimming.
TRIMMED_CHI_SQUARED = 0.759


def discounted(
    tally: Tally, explained: Explained | None, hidden: float = 1.0, allowed_for: float = 1.0
) -> Tally:
    """The same mass as fewer observations of greater weight, or `tally` if not overdispersed.

    `explained` has each bucket's forecast, or is None if no value is tied. `hidden` is the result
    of `hidden_dispersion`.
    `allowed_for` is a dispersion that the tally's squared weights hold already.
    """
    if explained is None:
        return _with_dispersions(tally, hidden, allowed_for) if hidden > 1 else tally
    counts, total = tally.counts, tally.total_count
    unexplained = _unexplained_shares(tally, explained.forecast)
    # With a share u unexplained, a count c stands for c u^2 (3 - 2u) copies. That is c if u = 1.
    # For small u it is three times c u^2, the squared excess in standard errors, as only the peaks
    # among the counts have any excess.
    copies = counts * (unexplained * unexplained) * (3 - 2 * unexplained)
    if not tally.all_single:
        copies[~tally.single] = hidden
    noticeable = LEAST_DISPERSION + DISPERSION_NOISE / tally.size**0.5
    if hidden == 1 and counts @ copies < noticeable * total:
        return tally

    local = _moving_sums(counts * copies, POOLED_BUCKETS) / _moving_sums(counts, POOLED_BUCKETS)
    cap = max(total / LEAST_EFFECTIVE_SIZE, LOWEST_DISPERSION_CAP)
    heap_shares = unexplained * np.maximum(1 - 1 / counts, 0)  # a value seen once is no heap
    sums = spread_heaps(tally, heap_shares, _relative_widths(tally))
    return _with_dispersions(tally.with_sums(sums), local.clip(1, cap), allowed_for)


def _unexplained_shares(tally: Tally, forecast: Floats) -> Floats:
    """The share of each single bucket's count that rounding does not explain. 0 for a wide one."""
    explicable = (1 + CURVATURE_MARGIN) * forecast + FORECAST_ERRORS * np.sqrt(forecast)
    shares = np.maximum(1 - explicable / tally.counts, 0)
    # A density may rise without limit at an end, where a value has only part of a step. So the
    # outer two values count as explained if they have any neighbour one step away.
    for outer in (0, 1, -2, -1):
        if forecast[outer]:
            shares[outer] = 0
    return shares if tally.all_single else shares * tally.single


def spread_heaps(tally: Tally, heap_shares: Floats, widths: Floats) -> Floats:
    """The tally's sums, with that share of each bucket dealt out among the buckets around it.

    Even a few observations on one spot make a spike. So a heap is spread until the neighbours on
    each side hold about as much as it does itself. They take it in proportion to their `widths`.
    """
    count_below = np.concatenate(([0], tally.counts)).cumsum()
    width_below = np.concatenate(([0], widths)).cumsum()
    heaps = heap_shares.nonzero()[0]
    shares, before, through = heap_shares[heaps], count_below[heaps], count_below[heaps + 1]
    to_nearer_end = np.minimum(before, count_below[-1] - through)
    reach = np.minimum(HEAP_SPREAD * shares * tally.counts[heaps], TAIL_SHARE * to_nearer_end)
    # Each heap goes to the buckets first <= i < stop, which include its own.
    firsts = np.minimum(count_below.searchsorted(before - reach, "right") - 1, heaps)
    stops = np.maximum(count_below.searchsorted(through + reach), heaps + 1)
    per_width = tally.sums[:, heaps] * shares / (width_below[stops] - width_below[firsts])

    # What a bucket receives per width is a running sum, which each heap raises and then lowers.
    places = np.array([firsts, stops]).T.ravel()
    signed = per_width.repeat(2, axis=1)
    signed[:, 1::2] *= -1
    changes = [np.bincount(places, row, tally.size + 1) for row in signed]
    received = np.maximum(np.array(changes).cumsum(axis=1)[:, :-1], 0)
    return tally.sums * (1 - heap_shares) + widths * received


def _with_dispersions(tally: Tally, dispersions: Floats | float, allowed_for: float) -> Tally:
    """The tally as if each observation were `dispersions` times as heavy, and as much rarer."""
    squares = tally.squares * np.maximum(dispersions / allowed_for, 1)
    return tally.with_sums(np.array([tally.counts / dispersions, tally.masses, squares]))


def _relative_widths(tally: Tally) -> Floats:
    """Each bucket's width with half of both its gaps, over their upper quartile, and at most 1.

    Buckets take heaps in this proportion, so that a few close values make no spike of its own.
    """
    gaps = np.concatenate((tally.gaps[:1], tally.gaps, tally.gaps[-1:]))
    widths = tally.highs - tally.lows + (gaps[:-1] + gaps[1:]) / 2
    ordered = np.sort(widths[widths > 0])
    # `np.quantile` would take longer than all the rest of this function.
    upper_quartile = np.interp(0.75 * (ordered.size - 1), np.arange(ordered.size), ordered)
    return np.minimum(np.maximum(widths / upper_quartile, LEAST_RELATIVE_WIDTH), 1)


def _moving_sums(values: Floats, each_side: int) -> Floats:
    """The sum of each value and `each_side` others before and after it, as far as there are any."""
    cumulative = np.concatenate((np.zeros(each_side + 1), values, np.zeros(each_side))).cumsum()
    sums = cumulative[2 * each_side + 1 :] - cumulative[: values.size]
    return np.maximum(sums, values)  # a small value can cancel out of the difference


def hidden_dispersion(tally: Tally) -> float:
    """The dispersion of wide buckets, which hide their ties but not the noise in their counts.

    Each group's log density is compared with the line between its neighbours'. The dispersion is
    the mean squared residual, in Poisson standard errors. The mean is trimmed so that a few peaks
    and edges do not count. It is returned as 1 unless it is above LEAST_DISPERSION.
    """
    if tally.size < BUCKETS_IN_GROUP * FEWEST_GROUPS or tally.all_single:
        return 1.0
    squares = squared_residuals(tally, BUCKETS_IN_GROUP)
    if squares.size < FEWEST_GROUPS:
        return 1.0
    kept = int((1 - TRIMMED_SHARE) * squares.size)
    squares.partition(kept)
    dispersion = float(squares[:kept].sum()) / kept / TRIMMED_CHI_SQUARED
    return dispersion if dispersion > LEAST_DISPERSION else 1.0
