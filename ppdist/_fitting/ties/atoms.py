"""Find the atoms of a sample: the values that carry mass of their own.

A cap, a code, an imputed mean or a pile of zeros is far more frequent than its neighbours explain,
and is alone in that. Among wages of 3.00 (30 times), 3.25 (12), 3.50 (19) and 4.00 (17), no value
is an atom, however rare those between are: they are heaps among heaps.

Two kinds of column have no density to speak of, and are atoms alone: a *short list* of values that
are each seen often, such as prices, and *small counts* that are held as floats.

A `Rounding` is a tally with its lattice. Its `explained.forecast` is the count that each value's
neighbours one step away explain. A value's *repeats* are its count less one.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammainc

from ppdist._data.tally import Tally

from .excess_kernel import (
    ABOVE_NEIGHBOURS,
    END_LENIENCY,
    FEWEST_TIES,
    NEIGHBOURS,
    Explained,
    above_the_heaps,
)
from .lattice import count_cap
from .rounding import Rounding

# Maps the index of each bucket that has an atom to the share of its mass, in (0, 1], that is one.
AtomShares = dict[int, float]

# The level of the Poisson test for atoms, after Bonferroni's correction for the number of buckets.
# It is the chance that a sample without atoms is given one.
FALSE_ATOM_CHANCE = 1e-3
# That test assumes at least this mean number of chance repeats of a value, even if none is seen.
LEAST_REPEAT_RATE = 0.01
# A short list has at most this many distinct values, with a mean count of at least FEWEST_TIES.
SHORT_LIST_SIZE = 8
# A list of up to this many distinct values also counts as short, if its mean count is high.
LONGER_LIST_SIZE = 50
# The least mean count of such a longer list.
LONGER_LIST_MEAN_COUNT = 200
# Floats with a step of 1 are taken for counts if their least value is 0 or 1, and holds at least
# this share of the sample.
LEAST_SHARE_AT_START = 0.02
# Counts are small, and so atoms alone, if their standard deviation is under this.
SMALL_COUNTS_SPREAD = 3.0


def atoms_for_smoothing(rounding: Rounding) -> AtomShares:
    """The default fit's atoms: those that stand out, and those of short lists and of counts."""
    if _is_short_list(rounding):
        return all_as_atoms(rounding.tally)
    shares = outstanding_atoms(rounding)
    return shares | _atoms_of_counts(rounding) if rounding.may_be_counts else shares


def all_as_atoms(tally: Tally) -> AtomShares:
    return dict.fromkeys(range(tally.size), 1.0)


def outstanding_atoms(rounding: Rounding) -> AtomShares:
    """The values whose excess stands out. On the lattice, the atom is only that excess.

    Rounding explains nothing of a stray. So strays are judged among strays, and are atoms whole.
    """
    tally = rounding.tally
    if not rounding.has_strays:
        return _standing_out(rounding)
    strays, others = np.flatnonzero(rounding.strays), np.flatnonzero(~rounding.strays)
    off = _standing_out(Rounding(tally.select(strays)))
    on = _standing_out(replace(rounding, tally=tally.select(others)))
    return {int(strays[i]): 1.0 for i in off} | {int(others[i]): on[i] for i in on}


def _standing_out(rounding: Rounding) -> AtomShares:
    """`outstanding_atoms`, for values that are all on the lattice or all off it."""
    tally = rounding.tally
    if not (tally.tied and np.count_nonzero(tally.counts[tally.single] >= FEWEST_TIES)):
        return {}
    explained = rounding.explained
    # If wide buckets hide heaps, those may be as large as the buckets.
    hidden_heaps = tally.counts[~tally.single].max() if rounding.hidden_dispersion > 1 else 0
    found = above_the_heaps(tally, explained.counts, explained.forecast, hidden_heaps)
    return {
        index: share
        for index, group in found
        if (share := explained.excess_share(index)) and _is_significant(explained, index, group)
    }


def _is_significant(explained: Explained, index: int, group: range) -> bool:
    """Whether bucket `index` has more repeats, count - 1, than a Poisson variable would.

    The Poisson mean is what rounding explains plus a standard error, or the mean number of repeats
    among its neighbours if that is more. Those are taken from its `group`: the buckets that no vast
    gap parts from it.
    """
    counts, count, forecast = explained.counts, explained.counts[index], explained.forecast[index]
    first, stop = max(index - NEIGHBOURS, group.start), min(index + NEIGHBOURS + 1, group.stop)
    near = counts[first:stop].tolist()
    amid_others = 0 < index < counts.size - 1 and len(near) > NEIGHBOURS
    if amid_others and count <= ABOVE_NEIGHBOURS * np.median(near):
        return False  # its neighbours are about as frequent, and only unevenly spaced
    # A neighbour counts for two repeats at most, so that one atom does not hide the next. The
    # value's own two are taken off.
    repeats_nearby = (sum(min(each - 1, 2) for each in near) - 2) / NEIGHBOURS
    rate = max(forecast + forecast**0.5, repeats_nearby + LEAST_REPEAT_RATE)
    p_value = gammainc(count - 1, rate)  # P(Poisson(rate) >= count - 1)
    return bool(p_value * counts.size < FALSE_ATOM_CHANCE)


def _is_short_list(rounding: Rounding) -> bool:
    """Whether there are few values, each seen often, and over half of their counts is excess."""
    tally = rounding.tally
    least_mean_count = FEWEST_TIES if tally.size <= SHORT_LIST_SIZE else LONGER_LIST_MEAN_COUNT
    if (
        tally.size > LONGER_LIST_SIZE
        or tally.total_count < least_mean_count * tally.size
        or not tally.all_single
    ):
        return False
    unexplained = np.maximum(1 - rounding.explained.forecast / tally.counts, 0)
    # Counts are capped at the third largest, so that one pile does not outweigh the rest.
    capped = np.minimum(tally.counts, count_cap(np.sort(tally.counts)))
    return bool(capped @ unexplained > capped.sum() / 2)


def _atoms_of_counts(rounding: Rounding) -> AtomShares:
    """For floats with a step of 1: every value if they are small counts, or else a common zero.

    As a rounded value, a zero would stand for 0 to 0.5. It would then be half as frequent as the
    values next to it, and a count's zero seldom is.
    """
    tally = rounding.tally
    least, count = tally.lows[0], tally.counts[0]
    if least not in (0, 1) or count < max(LEAST_SHARE_AT_START * tally.total_count, FEWEST_TIES):
        return {}
    with np.errstate(over="ignore"):
        spread = np.sqrt(np.cov(tally.lows, aweights=tally.counts, bias=True))
    if spread < SMALL_COUNTS_SPREAD and (tally.lows % 1 == 0).all():
        return all_as_atoms(tally)
    too_common = count - np.sqrt(count) > END_LENIENCY * rounding.explained.forecast[0]
    return {0: 1.0} if least == 0 and too_common else {}
