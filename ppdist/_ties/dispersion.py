"""How many times too sure of itself the sample is, for the ties that are left.

It assumes that such ties are copies: repeated rows, the rejections of a Markov chain, or values
that were heaped. If each value were there ten times, counts would vary ten times as much as
Poisson's, and 1,000 rows would say what 100 do. That ratio is the dispersion. It is measured
locally, as heaps may be in one part of the range alone.
"""

import numpy as np

from .._arrays import Floats
from .._tally import Tally
from .excess import Explained

# A lower dispersion is within the error of measuring it, and would hardly change the fit.
NOTICEABLE = 1.3
# A value shares its dispersion with this many on each side.
POOLED_VALUES = 8
# However many copies there seem to be, a large sample counts as at least this many values. Its
# tails are known better than fewer could tell.
LEAST_EFFECTIVE_SIZE, LEAST_CAP = 150, 3.0
# A heap is spread over this many times its own count on each side, but in a tail over no more
# than this share of what lies beyond it.
HEAP_SPREAD, TAIL_SHARE = 0.75, 0.3
# Rounding explains a count only to this share, as the density bends, and to this many standard
# errors, as the neighbours' counts are noisy.
BENDING, CHANCE = 0.05, 0.5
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
    # A value that nothing explains is `count` copies. One that is nearly explained has the square
    # of its excess in standard errors, times three as only a peak has any excess.
    counts, total = tally.counts, tally.total_count
    forecast = explained.forecast
    allowed = (1 + BENDING) * forecast + CHANCE * np.sqrt(forecast)
    unexplained = np.maximum(1 - allowed / counts, 0) * tally.single
    # A density may rise without limit at an end, and the outermost value has only part of a step.
    outermost = [0, 1, -2, -1]
    unexplained[outermost] *= forecast[outermost] == 0
    copies = np.where(tally.single, counts * unexplained**2 * (3 - 2 * unexplained), hidden)
    if hidden == 1 and counts @ copies < (NOTICEABLE + 3 / tally.size**0.5) * total:
        return tally

    local = _moving_sums(counts * copies, POOLED_VALUES) / _moving_sums(counts, POOLED_VALUES)
    sums = _spread_out(tally, unexplained * np.maximum(1 - 1 / counts, 0))
    cap = max(total / LEAST_EFFECTIVE_SIZE, LEAST_CAP)
    return _overdispersed(tally.with_sums(sums), local.clip(1, cap))


def _overdispersed(tally: Tally, dispersions: Floats | float) -> Tally:
    sums = np.array([tally.counts / dispersions, tally.masses, tally.squares * dispersions])
    return tally.with_sums(sums)


def _spread_out(tally: Tally, shares: Floats) -> Floats:
    """The sums, with that share of each bucket's dealt out among the buckets around it.

    Even a few observations on one spot make a spike. So a heap is spread until the stretch on each
    side holds about as much as it does itself.
    """
    ranks = tally.counts.cumsum()
    before, after = ranks - tally.counts, ranks[-1] - ranks
    spread_over = np.minimum(
        HEAP_SPREAD * shares * tally.counts, TAIL_SHARE * np.minimum(before, after)
    )
    firsts = np.searchsorted(ranks, before - spread_over, "right")
    lasts = np.searchsorted(ranks, ranks + spread_over).clip(max=tally.size - 1)
    firsts = np.minimum(firsts, np.arange(tally.size))
    # Each bucket takes by its room, so that a tight cluster does not make a spike of its own.
    gaps = tally.gaps
    room = tally.highs - tally.lows + (np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])) / 2
    room = (room / np.quantile(room[room > 0], 0.75)).clip(1e-6, 1)
    cumulative = np.concatenate(([0], room.cumsum()))
    sums = tally.sums * (1 - shares)
    for row, moved in zip(
        sums, tally.sums * shares / (cumulative[lasts + 1] - cumulative[firsts]), strict=True
    ):
        changes = np.bincount(firsts, moved, tally.size + 1) - np.bincount(
            lasts + 1, moved, tally.size + 1
        )
        row += room * np.maximum(changes.cumsum()[:-1], 0)
    return sums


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
        squares = np.nan_to_num(differences**2 / variances)
    kept = int((1 - TRIMMED) * squares.size)
    dispersion = float(np.partition(squares, kept)[:kept].mean()) / TRIMMED_CHI_SQUARED
    return dispersion if dispersion > NOTICEABLE else 1.0
