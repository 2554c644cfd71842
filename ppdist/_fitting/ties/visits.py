"""Allow for the order of dependent draws, by changing what their tally counts.

A Markov chain repeats its value whenever it rejects a move. So equal draws in a row are one visit,
and only separate visits to a value are ties. `as_visits` makes a weighted tally in which

- a tied value's count is its number of visits, which is what the tie model reads;
- each mass is as it was, so that every draw still shapes the fit;
- the squared weights are raised until Kish's size is the draws' effective size. The stages that
  smooth take their noise from those.

A long visit is ordinary at a value that has many, as a dry spell is. So a value's **stuck** draws
are only those by which its longest visit exceeds all its others together.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppdist._data.input.source import Dependence
from ppdist._data.tally import Tally
from ppdist._typing import Floats

from .atoms import AtomShares
from .excess_kernel import FEWEST_TIES
from .rounding import Rounding

# A sample of a smaller effective size is still smoothed as if of up to this many values. Chains
# that keep to separate peaks are worth about one draw each, and so few would be fitted by one bell,
# with its top where no draw fell.
LEAST_SMOOTHING_SIZE = 50
# Stuck draws are spread over the neighbours that hold this many times their mass, on each side. The
# density there rises by 1 / (2 * this).
STUCK_SPREAD = 4
# On each side, those neighbours are at most this share of the buckets. So the states of a chain
# that has only a few keep their masses.
WIDEST_SPREAD = 0.25


class _Visits(NamedTuple):
    """Arrays with an entry for each bucket. Where no tie is known, each draw is a visit."""

    number: Floats
    longest: Floats  # the draws in the longest visit
    stuck: Floats  # the stuck draws, or 0
    stuck_shares: Floats  # the same, as a share of the bucket's draws

    @classmethod
    def of(cls, tally: Tally, dependence: Dependence) -> "_Visits":
        buckets = np.searchsorted(tally.lows, dependence.tied).clip(max=tally.size - 1)
        stuck = np.maximum(2 * dependence.longest - dependence.draws, 0)
        known = np.array([dependence.visits, dependence.longest, stuck, stuck / dependence.draws])
        rows = np.zeros((4, tally.size))
        rows[0], rows[1] = tally.counts, 1
        found = tally.lows[buckets] == dependence.tied
        rows[:, buckets[found]] = known[:, found]
        return cls(*rows)


def as_visits(tally: Tally, dependence: Dependence) -> Tally:
    """The tally of draws as one of visits, whose Kish's size is the one to smooth by.

    The variance that dependence adds goes first to stuck draws, as k of them are one observation of
    weight k. The rest is shared in proportion to mass.
    """
    visits, size = _Visits.of(tally, dependence), dependence.effective_size
    # A short series gets only halfway, in ratio, from its effective size to its number of visits.
    size = max(size, min(np.sqrt(size * visits.number.sum()), LEAST_SMOOTHING_SIZE))
    masses, squares = tally.masses, tally.squares
    to_add = max(tally.total_mass**2 / size - squares.sum(), 0.0)
    from_sticking = squares * visits.stuck_shares * (visits.stuck - 1)
    if from_sticking.sum() > to_add:
        from_sticking *= to_add / from_sticking.sum()
    shared = max(to_add - from_sticking.sum(), 0.0) * (masses / tally.total_mass)
    return tally.with_sums(np.array([visits.number, masses, squares + from_sticking + shared]))


def recurrent_atoms(
    rounding: Rounding, dependence: Dependence, find_atoms: Callable[[Rounding], AtomShares]
) -> AtomShares:
    """The atoms that stand out by their draws, among the values that the series keeps returning to.

    Long dry spells make few visits to zero, perhaps no more than to the least rainfall. So the
    search is made again on the draws, less each value's longest visit. They are counted in units of
    a typical longest visit, which gives them about the noise of Poisson counts. `rounding.tally` is
    from `as_visits`.
    """
    tally = rounding.tally
    visits = _Visits.of(tally, dependence)
    recurrent = tally.single & (tally.counts >= FEWEST_TIES)
    if not recurrent.any():
        return {}
    draws = tally.masses * (dependence.n_draws / tally.total_mass)
    counts = 1 + np.maximum(draws - visits.longest, 0) / np.median(visits.longest)
    found = find_atoms(replace(rounding, tally=tally.with_sums(counts[None])))
    return {index: share for index, share in found.items() if recurrent[index]}


def with_stuck_draws_spread(tally: Tally, dependence: Dependence) -> Tally:
    """The tally of visits with its stuck draws dealt out among their neighbours, or itself if none.

    However little it is trusted, a heavy pile on one spot makes a spike. So a value keeps only as
    many stuck draws as one effective observation has. The neighbours take the others, with their
    variance, in proportion to their own masses, which keeps the shape that they have.
    """
    visits = _Visits.of(tally, dependence)
    draws_kept = dependence.n_draws / max(dependence.effective_size, LEAST_SMOOTHING_SIZE)
    piles = np.flatnonzero(visits.stuck > max(draws_kept, 1))
    most_buckets = int(WIDEST_SPREAD * tally.size)
    if not (piles.size and most_buckets):
        return tally
    shares = visits.stuck_shares[piles] * (1 - draws_kept / visits.stuck[piles])
    sums = tally.sums.copy()
    moved = sums[1:, piles] * shares  # the masses, and the squared weights
    sums[1:, piles] -= moved

    # Each pile goes to the buckets first <= i < stop, which include its own.
    below = np.append(0, sums[1].cumsum())
    reach = STUCK_SPREAD * moved[0]
    firsts = below.searchsorted(below[piles] - reach).clip(piles - most_buckets, piles)
    stops = below.searchsorted(below[piles + 1] + reach).clip(piles + 1, piles + 1 + most_buckets)
    stops = np.minimum(stops, tally.size)
    per_mass = moved / np.maximum(below[stops] - below[firsts], sums[1, piles])
    # What a bucket receives per mass is a running sum, which each pile raises and then lowers.
    changes = [
        np.bincount(firsts, row, tally.size + 1) - np.bincount(stops, row, tally.size + 1)
        for row in per_mass
    ]
    sums[1:] += sums[1] * np.maximum(np.cumsum(changes, axis=1)[:, :-1], 0)
    return tally.with_sums(sums)
