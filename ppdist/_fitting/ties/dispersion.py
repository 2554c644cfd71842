"""How many times too sure of itself the sample is, for the ties that are left.

It assumes that such ties are copies: repeated rows, the rejections of a Markov chain, or values
that were heaped. If each value were there ten times, counts would vary ten times as much as
Poisson's, and 1,000 rows would say what 100 do. That ratio is the dispersion. It is measured
locally, as heaps may be in one part of the range alone.
"""

import numpy as np

from ppdist._arrays import Floats
from ppdist._data.tally import Tally

from .copies_kernel import copies_in, spread_out
from .excess_kernel import Explained

# A lower dispersion is within the error of measuring it, and would hardly change the fit.
NOTICEABLE = 1.3
# A value shares its dispersion with this many on each side.
POOLED_VALUES = 8
# However many copies there seem to be, a large sample counts as at least this many values. Its
# tails are known better than fewer could tell.
LEAST_EFFECTIVE_SIZE, LEAST_CAP = 150, 3.0
# Wide buckets are compared in groups of this many, if there are this many groups. Their widths are
# powers of two, so groups of four could each hold exactly one heap of whole numbers.
BUCKETS_IN_GROUP, FEWEST_GROUPS = 3, 250
# This share of the groups, the noisiest, is left out. A chi-squared variable with one degree of
# freedom then has this mean.
TRIMMED, TRIMMED_CHI_SQUARED = 0.05, 0.759


def discounted(tally: Tally, explained: Explained | None, hidden: float = 1.0) -> Tally:
    """The same mass as fewer observations of greater weight, if the sample is overdispersed.

    `explained` is None if no value is tied. `hidden` is the dispersion within wide buckets.
    """
    if explained is None:
        return _overdispersed(tally, hidden) if hidden > 1 else tally
    counts, total = tally.counts, tally.total_count
    heaped, copies = copies_in(tally, explained.forecast, hidden)
    if hidden == 1 and counts @ copies < (NOTICEABLE + 3 / tally.size**0.5) * total:
        return tally

    local = _moving_sums(counts * copies, POOLED_VALUES) / _moving_sums(counts, POOLED_VALUES)
    sums = spread_out(tally, heaped, _room(tally))
    cap = max(total / LEAST_EFFECTIVE_SIZE, LEAST_CAP)
    return _overdispersed(tally.with_sums(sums), local.clip(1, cap))


def _overdispersed(tally: Tally, dispersions: Floats | float) -> Tally:
    sums = np.array([tally.counts / dispersions, tally.masses, tally.squares * dispersions])
    return tally.with_sums(sums)


def _room(tally: Tally) -> Floats:
    """What each bucket takes of a heap, so that a tight cluster makes no spike of its own."""
    gaps = np.concatenate((tally.gaps[:1], tally.gaps, tally.gaps[-1:]))
    room = tally.highs - tally.lows + (gaps[:-1] + gaps[1:]) / 2
    ordered = np.sort(room[room > 0])
    # The upper quartile. `np.quantile` would take longer than all the rest.
    upper = np.interp(0.75 * (ordered.size - 1), np.arange(ordered.size), ordered)
    return np.minimum(np.maximum(room / upper, 1e-6), 1)


def _moving_sums(values: Floats, width: int) -> Floats:
    cumulative = np.concatenate((np.zeros(width + 1), values, np.zeros(width))).cumsum()
    return np.maximum(cumulative[2 * width + 1 :] - cumulative[: values.size], values)


def hidden_dispersion(tally: Tally) -> float:
    """The dispersion of wide buckets, which hide their ties but not the noise in their counts.

    Each group's log density is compared with the line between its neighbours'. The mean of the
    squared differences, in standard errors, is trimmed so that a few peaks and edges do not count.
    """
    if tally.size < BUCKETS_IN_GROUP * FEWEST_GROUPS or tally.all_single:
        return 1.0
    firsts = np.arange(1, tally.size, BUCKETS_IN_GROUP)
    edges = tally.lows[firsts] - tally.gaps[firsts - 1] / 2
    counts, widths = np.add.reduceat(tally.counts, firsts)[:-1], edges[1:] - edges[:-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(counts) - np.log(widths)
        right = (widths[:-2] + widths[1:-1]) / (widths[:-2] + 2 * widths[1:-1] + widths[2:])
        differences = logs[1:-1] - (1 - right) * logs[:-2] - right * logs[2:]
        variances = 1 / counts[1:-1] + (1 - right) ** 2 / counts[:-2] + right**2 / counts[2:]
        squares = np.fmax(differences**2 / variances, 0)  # NaN becomes 0
    kept = int((1 - TRIMMED) * squares.size)
    dispersion = float(np.partition(squares, kept)[:kept].mean()) / TRIMMED_CHI_SQUARED
    return dispersion if dispersion > NOTICEABLE else 1.0
