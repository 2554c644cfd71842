"""Join values that stand for the same one: parted by arithmetic, or given with extra digits."""

import numpy as np

from ppdist_solvers._problem import Floats

from .._tally import Tally

# Relative errors that arithmetic leaves on equal values: a few roundings, a cancellation, and a
# passage through float32. Each has the most variants of one value that it makes, and the fewest
# values that must show it, as a tight cluster of real values looks the same.
FUZZ = ((2.0**-50, 16, 1), (2.0**-38, 64, 3), (2.0**-22, 4, 4))
# Variants of one value are at least this much nearer to each other than to any other value.
ISOLATION = 1000
# Data are rounded to a coarse step if this share of them lies on it. With less they are heaped,
# and the heaps are real.
DOMINANT = 0.85
# The step is measured on the most frequent values, which hold this share of the data. The same
# share of their gaps must be one step.
COMMON = 0.75
# It takes this many values, each seen this often, to show that step, and as many strays.
CONVINCING_VALUES, OFTEN = 6, 10
# How far, in steps, a second rounding may have moved a value.
OFF_LATTICE = 0.15


def join_near_ties(tally: Tally) -> Tally:
    """Make one value of those that are a few ulps apart, if they stand clear of all others."""
    if tally.size < 2 or tally.counts.max() < 2:
        return tally
    typical = np.abs(tally.lows[[tally.size // 4, 3 * tally.size // 4]]).max()
    widest = FUZZ[-1][0] * np.maximum(np.abs(tally.lows), typical)
    if not ((tally.highs - tally.lows <= widest) & (tally.counts > 1)).any():
        return tally
    for fuzz, most_variants, fewest_values in FUZZ:
        tolerances = fuzz * np.maximum(np.abs(tally.lows), typical)
        narrow = tally.highs - tally.lows <= tolerances
        gaps = tally.lows[1:] - tally.highs[:-1]
        linked = (gaps <= tolerances[1:]) & narrow[1:] & narrow[:-1]
        if not (linked.any() or (narrow & ~tally.points).any()):
            continue
        firsts = np.flatnonzero(np.append(True, ~linked))
        clusters, sizes = tally.grouped(firsts), np.diff(firsts, append=tally.size)
        room = np.concatenate([[np.inf], gaps[firsts[1:] - 1], [np.inf]])
        clear = ISOLATION * (clusters.highs - clusters.lows) < np.minimum(room[1:], room[:-1])
        joined = clear & narrow[firsts] & (sizes <= most_variants) & (clusters.counts > 2)
        if np.count_nonzero(joined & ~clusters.points) < fewest_values:
            continue
        values, joined = _commonest(tally, np.repeat(firsts, sizes)), np.repeat(joined, sizes)
        lows, highs = np.where(joined, values, [tally.lows, tally.highs])
        tally = tally.moved_to(lows, highs)
        if tally.size < 2:
            break
    return tally


def round_strays(tally: Tally) -> Tally:
    """Round the few values that have more digits than all the others."""
    if tally.size < 2 * CONVINCING_VALUES or tally.counts.max() < OFTEN or not tally.points.all():
        return tally
    order = np.argsort(-tally.counts, kind="stable")
    shares = tally.counts[order].cumsum() / tally.counts.sum()
    common = np.sort(order[: max(np.searchsorted(shares, COMMON) + 1, CONVINCING_VALUES)])
    if tally.counts[common].min() < OFTEN:
        return tally
    gaps = np.diff(tally.lows[common])
    guess = np.median(gaps)
    multiples = np.rint(gaps / guess)
    if not multiples.all() or (multiples == 1).mean() < COMMON or multiples.max() > OFTEN:
        return tally

    first = tally.lows[common[0]]
    slope, offset = np.polyfit(
        np.append(0, multiples.cumsum()), (tally.lows[common] - first) / guess, 1
    )
    with np.errstate(over="ignore", invalid="ignore"):
        places = ((tally.lows - first) / guess - offset) / slope
        steps = np.rint(places)
        strays = np.abs(places - steps) > OFF_LATTICE
    # Rounding to significant digits is finer in a range of its own, not among the common values.
    among = strays & (steps >= -2) & (steps <= multiples.sum() + 2)
    total = tally.counts[strays].sum()
    if (
        strays[common].any()
        or among.sum() < CONVINCING_VALUES
        or not total / 2 < tally.counts[among].sum() <= total <= (1 - DOMINANT) * tally.counts.sum()
        or not np.isfinite(steps).all()
    ):
        return tally
    values = _commonest(tally, steps)
    stranded = strays[np.searchsorted(tally.lows, values)]
    values = np.where(stranded, first + guess * (offset + slope * steps), values)
    return tally.moved_to(values, values)


def _commonest(tally: Tally, groups: np.ndarray) -> Floats:
    """For each bucket, the most frequent value of its group. `groups` is in rising order."""
    return tally.lows[np.lexsort((-tally.counts, groups))[np.searchsorted(groups, groups)]]
