"""Make one value of those that only arithmetic has parted.

It assumes that a column with such variants has exact ties too. Values are joined if they are a few
ulps apart, as 0.3 and 0.1 + 0.2 are. Cancellation and float32 leave larger errors, which the
values' size does not reveal. Those show as a jump in the sorted gaps: 1e-6, 2e-6, then 0.1, 0.1.
"""

import numpy as np

from .._tally import Tally

# A few roundings leave this relative error on equal values.
FUZZ = 2.0**-50
# Variants of one value are at least this much nearer to each other than to any other value.
ISOLATION = 1000
# It takes this many values with variants to show errors that are larger than a few ulps.
CONVINCING_VALUES = 6


def join_near_ties(tally: Tally) -> Tally:
    """Each run of variants takes the value of its commonest."""
    if not tally.tied:
        return tally
    gaps = tally.gaps
    ordered = np.sort(gaps)
    if not ordered.size or ordered[0] > ordered[-1] / ISOLATION:
        return tally
    jumps = np.flatnonzero((ordered[1:] / ISOLATION > ordered[:-1]) & (ordered[:-1] > 0))
    jumps = jumps[jumps < gaps.size - CONVINCING_VALUES]
    linked = gaps <= FUZZ * np.maximum(np.abs(tally.lows[1:]), tally.magnitude)
    if jumps.size:
        close = gaps <= ordered[jumps[-1]]
        linked |= close & (np.count_nonzero(close[1:] > close[:-1]) >= CONVINCING_VALUES)
    if not linked.any():
        return tally

    firsts = np.flatnonzero(np.append(True, ~linked))
    runs, sizes = tally.grouped(firsts), np.diff(firsts, append=tally.size)
    room = np.concatenate([[np.inf], runs.gaps, [np.inf]])
    isolated = runs.highs - runs.lows < np.minimum(room[1:], room[:-1]) / ISOLATION
    commonest = np.lexsort((-tally.counts, np.repeat(firsts, sizes)))[firsts]
    joined = np.repeat(isolated & (firsts.size > 1), sizes)
    values = np.repeat(tally.lows[commonest], sizes)
    return tally.moved_to(*np.where(joined, values, [tally.lows, tally.highs]))
