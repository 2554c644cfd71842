"""Find the values that carry mass of their own.

A cap, a code, an imputed mean or a pile of zeros is far more frequent than its neighbours explain,
and is alone in that. Among wages of 3.00 (30 times), 3.25 (12), 3.50 (19) and 4.00 (17), no value
is an atom, however rare those between are: they are heaps among heaps.

A column that is a short list of values has no density to speak of, and is atoms alone. So is one
of small counts that are held as floats.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammainc

from .._arrays import Floats
from .._tally import Tally
from .excess import Explained
from .rounding import Rounding

# Two or three equal values are too often an accident of entry.
FEWEST_TIES = 4
# The chance that a sample without atoms is given one, and the rate of chance ties that is assumed
# where there is no sign of any.
FALSE_ATOM, LEAST_RATE = 1e-3, 0.01
# An atom has this many times the count that its neighbours explain, and this many times the third
# largest excess around it. At an end, where caps are, less will do.
ABOVE_NEIGHBOURS, ABOVE_HEAPS, DISCOUNT_AT_AN_END = 2.0, 3.5, 0.72
# Around it are this many values on each side, or this share of them all.
NEIGHBOURS, SURROUNDINGS = 8, 0.15
# No more are tried, as any others would be among larger heaps.
MOST_CANDIDATES = 24
# A short list has up to this many values, or up to that many if each is seen so often.
SHORT_LIST, PRICE_LIST, SEEN_FOR_A_PRICE = 8, 50, 200
# Whole numbers are small counts if they start at 0 or 1, that is common, and they spread so little.
COMMON_START, SMALL_SPREAD = 0.02, 3.0


def atoms_for_smoothing(rounding: Rounding) -> Floats:
    """The share of each bucket that is an atom: as it stands out, or as no density would serve."""
    if _is_short_list(rounding):
        return np.ones(rounding.tally.size)
    shares = outstanding_atoms(rounding)
    return np.maximum(shares, _atoms_of_counts(rounding)) if rounding.may_be_counts else shares


def outstanding_atoms(rounding: Rounding) -> Floats:
    """The share of each bucket that is an atom. Amid rounded values, that is only its excess.

    Rounding explains nothing of a value off the lattice, so strays are judged among strays.
    """
    tally, strays = rounding.tally, rounding.strays
    if not strays.any():
        return _standing_out(rounding)
    shares = np.zeros(tally.size)
    shares[strays] = _standing_out(Rounding(tally.select(strays))) > 0
    shares[~strays] = _standing_out(replace(rounding, tally=tally.select(~strays)))
    return shares


def _standing_out(rounding: Rounding) -> Floats:
    """The atoms' shares, among values that are all on the lattice, or all off it."""
    tally = rounding.tally
    shares = np.zeros(tally.size)
    if not (tally.single & (tally.counts >= FEWEST_TIES)).any():
        return shares
    explained = rounding.explained
    counts, forecast, _ = explained
    leniency = np.ones(tally.size)
    leniency[[0, -1]] = DISCOUNT_AT_AN_END
    frequent = tally.single & (counts >= FEWEST_TIES)
    candidates = np.flatnonzero(frequent & (counts > leniency * ABOVE_NEIGHBOURS * forecast))
    if not candidates.size:
        return shares

    excess, clusters = np.maximum(counts - forecast, 0), _cluster_starts(tally)
    # If wide buckets hide heaps, those may be as large as the buckets.
    hidden_heaps = tally.counts[~tally.single].max() if rounding.hidden_dispersion > 1 else 0
    priority = np.where(leniency[candidates] < 1, np.inf, excess[candidates])  # the ends first
    for index in candidates[np.argsort(-priority, kind="stable")][:MOST_CANDIDATES].tolist():
        after = np.searchsorted(clusters, index, "right")
        cluster = range(clusters[after - 1], clusters[after])
        heaps = max(_heaps(excess, index, cluster), hidden_heaps)
        above_heaps = excess[index] > leniency[index] * ABOVE_HEAPS * heaps
        shares[index] = above_heaps and _is_beyond_chance(explained, index, cluster)
    return shares * excess_shares(explained)


def _heaps(excess: Floats, index: int, cluster: range) -> float:
    """The third largest excess around a value, if its own is the largest."""
    width = max(NEIGHBOURS, int(SURROUNDINGS * excess.size))
    start = max(min(index - width, cluster.stop - 2 * width - 1), cluster.start)
    around = excess[start : min(start + 2 * width + 1, cluster.stop)]  # as many at an end
    return np.partition(around, -4)[-4] if around.size >= 4 else 0.0


def _is_beyond_chance(explained: Explained, index: int, cluster: range) -> bool:
    """A Poisson test of its ties, at the rate that rounding or the ties nearby suggest."""
    counts, forecast, _ = explained
    near = counts[
        max(index - NEIGHBOURS, cluster.start) : min(index + NEIGHBOURS + 1, cluster.stop)
    ]
    amid_others = 0 < index < counts.size - 1 and near.size > NEIGHBOURS
    if amid_others and counts[index] <= ABOVE_NEIGHBOURS * np.median(near):
        return False  # they are as frequent, and only unevenly spaced
    # Each counts for two ties at most, so that one atom does not hide the next.
    ties_nearby = (np.minimum(near - 1, 2).sum() - 2) / NEIGHBOURS
    rate = max(forecast[index] + forecast[index] ** 0.5, ties_nearby + LEAST_RATE)
    return bool(gammainc(counts[index] - 1, rate) * counts.size < FALSE_ATOM)


def excess_shares(explained: Explained) -> Floats:
    """The share of each value that it would keep as an atom: all of it, at an end."""
    rounded = np.where(explained.level > 1, np.rint(explained.level), 0)  # whole, as counts are
    shares = np.maximum(1 - rounded / explained.counts, 0)
    shares[[0, -1]] = 1
    return shares


def _is_short_list(rounding: Rounding) -> bool:
    """Whether there are few values, each seen often, and rounding does not explain that."""
    tally = rounding.tally
    counts, least_mean = tally.counts, FEWEST_TIES if tally.size <= SHORT_LIST else SEEN_FOR_A_PRICE
    if tally.size > PRICE_LIST or counts.mean() < least_mean or not tally.all_single:
        return False
    unexplained = np.maximum(1 - rounding.explained.forecast / counts, 0)
    # One pile must not speak for them all.
    usual = np.minimum(counts, np.sort(counts)[-3]) if tally.size > 2 else counts
    return bool(usual @ unexplained > usual.sum() / 2)


def _atoms_of_counts(rounding: Rounding) -> Floats:
    """For floats with a step of one: the shares that are atoms because the values are counts.

    Read as rounded, a zero would stand for 0 to 0.5. It would then be half as frequent as the
    values next to it, and a count's zero seldom is.
    """
    tally = rounding.tally
    shares, counts = np.zeros(tally.size), tally.counts
    if tally.lows[0] not in (0, 1) or counts[0] < max(COMMON_START * counts.sum(), FEWEST_TIES):
        return shares
    spread = np.sqrt(np.cov(tally.lows, aweights=counts, bias=True))
    if spread < SMALL_SPREAD and (tally.lows % 1 == 0).all():
        shares[:] = 1
    elif tally.lows[0] == 0:
        forecast = rounding.explained.forecast[0]
        shares[0] = counts[0] - np.sqrt(counts[0]) > DISCOUNT_AT_AN_END * forecast
    return shares


def _cluster_starts(tally: Tally) -> np.ndarray:
    """Values beyond a gap that is wider than the bulk say nothing about each other."""
    bulk = tally.highs[tally.size * 4 // 5] - tally.lows[tally.size // 5]
    return np.concatenate(([0], np.flatnonzero(tally.gaps > 2 * bulk) + 1, [tally.size]))
