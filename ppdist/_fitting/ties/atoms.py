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

from ppdist._data.tally import Tally

from .excess_kernel import Explained
from .heaps_kernel import (
    ABOVE_NEIGHBOURS,
    DISCOUNT_AT_AN_END,
    FEWEST_TIES,
    NEIGHBOURS,
    above_the_heaps,
)
from .rounding import Rounding

# The share that is an atom, above 0 and up to 1, by the index of each bucket that has one.
AtomShares = dict[int, float]

# The chance that a sample without atoms is given one, and the rate of chance ties that is assumed
# where there is no sign of any.
FALSE_ATOM, LEAST_RATE = 1e-3, 0.01
# A short list has up to this many values, or up to that many if each is seen so often.
SHORT_LIST, PRICE_LIST, SEEN_FOR_A_PRICE = 8, 50, 200
# Whole numbers are small counts if they start at 0 or 1, that is common, and they spread so little.
COMMON_START, SMALL_SPREAD = 0.02, 3.0


def atoms_for_smoothing(rounding: Rounding) -> AtomShares:
    """Values are atoms as they stand out, or as no density would serve."""
    if _is_short_list(rounding):
        return all_as_atoms(rounding.tally)
    shares = outstanding_atoms(rounding)
    return shares | _atoms_of_counts(rounding) if rounding.may_be_counts else shares


def all_as_atoms(tally: Tally) -> AtomShares:
    return dict.fromkeys(range(tally.size), 1.0)


def outstanding_atoms(rounding: Rounding) -> AtomShares:
    """Amid rounded values, an atom is only a value's excess.

    Rounding explains nothing of a value off the lattice, so strays are judged among strays.
    """
    tally = rounding.tally
    if not rounding.has_strays:
        return _standing_out(rounding)
    strays, others = np.flatnonzero(rounding.strays), np.flatnonzero(~rounding.strays)
    off = _standing_out(Rounding(tally.select(strays)))
    on = _standing_out(replace(rounding, tally=tally.select(others)))
    return {int(strays[i]): 1.0 for i in off} | {int(others[i]): on[i] for i in on}


def _standing_out(rounding: Rounding) -> AtomShares:
    """Among values that are all on the lattice, or all off it."""
    tally = rounding.tally
    if not (tally.tied and np.count_nonzero(tally.counts[tally.single] >= FEWEST_TIES)):
        return {}
    explained = rounding.explained
    # If wide buckets hide heaps, those may be as large as the buckets.
    hidden_heaps = tally.counts[~tally.single].max() if rounding.hidden_dispersion > 1 else 0
    found = above_the_heaps(tally, explained.counts, explained.forecast, hidden_heaps)
    return {
        index: share
        for index, cluster in found
        if (share := explained.excess_share(index)) and _is_beyond_chance(explained, index, cluster)
    }


def _is_beyond_chance(explained: Explained, index: int, cluster: range) -> bool:
    """A Poisson test of its ties, at the rate that rounding or the ties nearby suggest."""
    counts, count, forecast = explained.counts, explained.counts[index], explained.forecast[index]
    first, stop = max(index - NEIGHBOURS, cluster.start), min(index + NEIGHBOURS + 1, cluster.stop)
    near = counts[first:stop].tolist()
    amid_others = 0 < index < counts.size - 1 and len(near) > NEIGHBOURS
    if amid_others and count <= ABOVE_NEIGHBOURS * np.median(near):
        return False  # they are as frequent, and only unevenly spaced
    # Each counts for two ties at most, so that one atom does not hide the next.
    ties_nearby = (sum(min(each - 1, 2) for each in near) - 2) / NEIGHBOURS
    rate = max(forecast + forecast**0.5, ties_nearby + LEAST_RATE)
    return bool(gammainc(count - 1, rate) * counts.size < FALSE_ATOM)


def _is_short_list(rounding: Rounding) -> bool:
    """Whether there are few values, each seen often, and rounding does not explain that."""
    tally = rounding.tally
    counts, least_mean = tally.counts, FEWEST_TIES if tally.size <= SHORT_LIST else SEEN_FOR_A_PRICE
    if (
        tally.size > PRICE_LIST
        or tally.total_count < least_mean * tally.size
        or not tally.all_single
    ):
        return False
    unexplained = np.maximum(1 - rounding.explained.forecast / counts, 0)
    # One pile must not speak for them all.
    usual = np.minimum(counts, np.sort(counts)[-3]) if tally.size > 2 else counts
    return bool(usual @ unexplained > usual.sum() / 2)


def _atoms_of_counts(rounding: Rounding) -> AtomShares:
    """For floats with a step of one: the atoms that there are because the values are counts.

    Read as rounded, a zero would stand for 0 to 0.5. It would then be half as frequent as the
    values next to it, and a count's zero seldom is.
    """
    tally = rounding.tally
    least, count = tally.lows[0], tally.counts[0]
    if least not in (0, 1) or count < max(COMMON_START * tally.total_count, FEWEST_TIES):
        return {}
    with np.errstate(over="ignore"):
        spread = np.sqrt(np.cov(tally.lows, aweights=tally.counts, bias=True))
    if spread < SMALL_SPREAD and (tally.lows % 1 == 0).all():
        return all_as_atoms(tally)
    too_common = count - np.sqrt(count) > DISCOUNT_AT_AN_END * rounding.explained.forecast[0]
    return {0: 1.0} if least == 0 and too_common else {}
