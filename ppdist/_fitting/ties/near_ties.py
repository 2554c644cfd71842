"""Make one value of those that only arithmetic, or a little jitter, has parted.

The **variants** of a value are a run of neighbours that lie far nearer to each other than to the
next run. They show in three ways:

- They are a few ulps apart, as 0.3 and 0.1 + 0.2 are.
- Cancellation and float32 leave larger errors, which the values' size does not reveal. Those show
  as a jump in the sorted gaps: 1e-6, 2e-6, then 0.1, 0.1.
- Jitter is larger still, as when weights in pounds are turned into kilograms and subtracted. It is
  told from a row of real peaks by there being very many runs, all on one lattice.
"""

import numpy as np

from ppdist._data.tally import Tally

from .gaps_kernel import gaps_of_stretch
from .lattice import MOST, find_lattice

# Variants that arithmetic made are this much nearer to each other than to any other value.
ISOLATION = 1000
# It takes this many values with variants to show errors that are larger than a few ulps.
CONVINCING_VALUES = 6
# The gap around a random place is twice the mean gap, in values that do not cluster. From this many
# times, they may. That is measured in this many stretches.
CLUSTERED, STRETCHES = 2.6, 3
# In steps, jitter reaches this far for each run that there is, up to a limit. So ten narrow peaks
# in a row are real, and a hundred are rounding.
JITTER_PER_RUN, WIDEST_JITTER = 0.0025, 0.15
# This much of the sample must be that near. Heaped values leave more between their heaps.
JITTERED_SHARE = 0.95

# Numerical tolerance: a few roundings leave this relative error on equal values.
FUZZ = 2.0**-50


def join_near_ties(tally: Tally) -> Tally:
    """The tally, with each run of variants at one value."""
    return _without_jitter(_without_arithmetic_errors(tally) if tally.tied else tally)


def _without_arithmetic_errors(tally: Tally) -> Tally:
    """Each run of variants takes the value of its commonest."""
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

    firsts, sizes = _runs(linked)
    runs = tally.grouped(firsts)
    room = np.concatenate([[np.inf], runs.gaps, [np.inf]])
    isolated = runs.highs - runs.lows < np.minimum(room[1:], room[:-1]) / ISOLATION
    joined = np.repeat(isolated & (firsts.size > 1), sizes)
    values = np.repeat(tally.lows[_commonest(tally, firsts, sizes)], sizes)
    return tally.moved_to(*np.where(joined, values, [tally.lows, tally.highs]))


def _without_jitter(tally: Tally) -> Tally:
    """Each value goes to its place on the lattice, or to the value that most have there."""
    gap = _gap_between_clusters(tally)
    if not gap:
        return tally
    firsts, sizes = _runs(tally.gaps < gap / 2)
    runs, middles = tally.grouped(firsts), tally.lows + (tally.highs - tally.lows) / 2
    offsets = tally.counts * (middles - np.repeat(runs.lows, sizes))
    means = runs.lows + np.add.reduceat(offsets, firsts) / runs.counts
    lattice = find_lattice(runs.moved_to(means, means))
    if lattice is None:
        return tally
    errors = lattice.errors(middles)
    close = errors <= min(JITTER_PER_RUN * runs.size, WIDEST_JITTER)
    if tally.counts @ close < JITTERED_SHARE * runs.total_count or not (errors <= 0.5).all():
        return tally

    ends = lattice.nearest_ends(tally)
    firsts, sizes = _runs(ends[0, :-1] == ends[1, 1:])
    commonest = _commonest(tally, firsts, sizes)
    counts = (tally.counts * tally.single)[commonest]
    dominant = (counts > 1) & (2 * counts > np.add.reduceat(tally.counts, firsts))
    if counts @ dominant >= MOST * runs.total_count:  # an exact lattice, with a few strays
        return tally
    kept = np.repeat(tally.lows[commonest], sizes)
    return tally.moved_to(*np.where(np.repeat(dominant, sizes), kept, ends))


def _gap_between_clusters(tally: Tally) -> float:
    """The usual width of the gap that a random place falls in, or 0 if the values do not cluster.

    It is the median over a few stretches of the bulk, so that one valley has no say.
    """
    each = tally.size // (STRETCHES + 2)
    if each < 2:
        return 0.0
    stretches = [gaps_of_stretch(tally, i * each, (i + 1) * each) for i in range(1, STRETCHES + 1)]
    at_random, mean, least = sorted(stretches)[STRETCHES // 2]
    return at_random if at_random > CLUSTERED * mean and least < at_random / 4 else 0.0


def _runs(linked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first bucket and the size of each run, given which gaps are within one."""
    bounds = np.concatenate(([True], ~linked, [True])).nonzero()[0]
    return bounds[:-1], bounds[1:] - bounds[:-1]


def _commonest(tally: Tally, firsts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The bucket with the greatest count in each run."""
    return np.lexsort((-tally.counts, np.repeat(firsts, sizes)))[firsts]
