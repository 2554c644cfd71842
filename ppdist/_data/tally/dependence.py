"""Measure what a tally loses of a Markov chain or a time series: all that depends on its order.

One more pass over the draws gives a `Dependence`. It has the effective size, and each tied value's
visits, which are its separate series of draws in a row and tell a stuck chain from an atom.

The effective size is that of the sample's cdf, since that is what a fit rests on. If a share p of
the draws is at or below some value, and that share has the variance v, then p (1 - p) / v
independent draws would be as good. The least such size at the three quartiles is taken. It does not
change under an increasing map of the values, and needs no moments.

The variance comes from Geyer's initial monotone sequence ("Practical Markov chain Monte Carlo",
1992). Deviations are taken from the share in all chains together. So a chain that disagrees with
the others is correlated at every lag, and counts as about one draw.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ppdist._data.input.chains import Chains
from ppdist._data.input.rows import BLOCK
from ppdist._data.input.source import Dependence
from ppdist._data.input.threads import on_threads
from ppdist._typing import Floats

from .dependence_kernel import VisitCounter, batch_sums
from .tally_kernel import Tally

# The levels of the cdf at which the effective size is measured. `batch_sums` takes three.
QUARTILES = np.array([0.25, 0.5, 0.75])
# Consecutive draws are added up into at most about this many batches. That keeps the variance of
# their total, and still measures it to within a few percent.
MOST_BATCHES = 1 << 14
# Geyer's sum stops where the autocorrelation sinks into its noise, and so misses one that is faint
# but long, as when chains differ slightly. So it is repeated on batches this many times as long.
BATCH_GROWTH = 8
# That goes on while there would be at least this many batches.
FEWEST_BATCHES = 24
# A variance from b longer batches is divided by 1 + this / sqrt(b) before the greatest is taken.
# That is about two of its standard errors, so that noise seldom lowers the effective size.
LONG_BATCH_MARGIN = 5.0


class _Block(NamedTuple):
    """What is kept of up to BLOCK consecutive rows of one chain."""

    chain: int
    sums: Floats  # from `batch_sums`
    outer_visits: list[tuple[float, int]]  # from `VisitCounter.add_inner`


def measure_dependence(chains: Chains, tally: Tally, threads: int = 1) -> Dependence:
    """The dependence among the draws. `tally` is that of `chains.sample`."""
    sample = chains.sample
    are_tied = tally.single & (tally.counts > 1)
    tied, draws = tally.lows[are_tied], tally.counts[are_tied]
    blocks, counters = _read_blocks(chains, _thresholds(tally), tied, threads)
    by_chain = [list(own) for _, own in groupby(blocks, lambda block: block.chain)]

    for value, length in _joined_outer_visits(by_chain) if tied.size else ():
        counters[0].add(value, length)
    totals = np.array([counter.totals() for counter in counters])
    visits, longest = totals[:, :, 0].sum(axis=0), totals[:, :, 1].max(axis=0)

    lengths = np.array([sum(len(block.sums) for block in own) for own in by_chain])
    size = _effective_size(np.concatenate([block.sums for block in blocks]), lengths)
    if_independent = tally.total_mass / tally.dispersion
    size = max(min(size, if_independent), 1.0)
    return Dependence(len(by_chain), sample.total, size, tied, draws, visits, longest)


def _read_blocks(
    chains: Chains, thresholds: Floats, tied: Floats, threads: int
) -> tuple[list[_Block], list[VisitCounter]]:
    """The pass: the blocks that have draws, in order, and each thread's count of inner visits."""
    sample = chains.sample
    length = math.ceil(sample.total / MOST_BATCHES)
    parts = [
        (chain, slice(first, min(first + BLOCK, stop)))
        for chain, (start, stop) in enumerate(pairwise([0, *chains.stops]))
        for first in range(start, stop, BLOCK)
    ]
    blocks: dict[int, _Block] = {}

    def work(indices: Iterator[int]) -> VisitCounter:
        counter = VisitCounter(tied, min(sample.values.size, BLOCK))
        for index in indices:
            chain, part = parts[index]
            if (rows := sample.part(part)).values.size:
                sums = batch_sums(*rows, thresholds, length, sample.heaviest or 1.0)
                outer = counter.add_inner(rows.values, rows.counts) if tied.size else []
                blocks[index] = _Block(chain, sums, outer)
        return counter

    counters = on_threads(work, len(parts), threads if sample.n_blocks > 1 else 1)
    return [blocks[index] for index in sorted(blocks)], counters


def _joined_outer_visits(by_chain: list[list[_Block]]) -> list[tuple[float, int]]:
    """(value, draws) for each visit that touches an end of a block.

    Chains that start at one value were put there, and did not each find it. So their first visits
    count as one, of their total length.
    """
    at_starts: defaultdict[float, int] = defaultdict(int)
    later = []
    for first, *others in by_chain:
        visits = first.outer_visits.copy()
        for block in others:
            (value, draws), *last = block.outer_visits
            if value == visits[-1][0]:
                draws += visits.pop()[1]
            visits += [(value, draws), *last]
        at_starts[visits[0][0]] += visits[0][1]
        later += visits[1:]
    return [*at_starts.items(), *later]


def _thresholds(tally: Tally) -> Floats:
    """For each quartile, the top of the bucket at which the sample's cdf is nearest to it.

    The last bucket is passed over, as every draw is at or below its top.
    """
    shares = tally.masses[: max(tally.size - 1, 1)].cumsum() / tally.total_mass
    return tally.highs[np.abs(shares - QUARTILES[:, None]).argmin(axis=1)]


def _effective_size(sums: Floats, lengths: np.ndarray) -> float:
    """The least p (1 - p) / v among the thresholds, or 1 if no threshold parts the draws.

    `sums` has the `batch_sums` of all chains, and `lengths` the number of batches in each.
    """
    below, weights = sums[:, :-1].T, sums[:, -1]
    total = weights.sum()
    shares = below.sum(axis=1) / total
    parts_the_draws = (shares > 0) & (shares < 1)
    if not parts_the_draws.any():
        return 1.0
    below, shares = below[parts_the_draws], shares[parts_the_draws]
    # The error of a share is the sum of these terms, which also holds for weights (delta method).
    # Shorter chains are padded with zeros.
    terms = np.zeros((shares.size, lengths.size, lengths.max()))
    in_chain = np.arange(lengths.max()) < lengths[:, None]
    terms[:, in_chain] = (below - np.outer(shares, weights)) / total

    variances = _variances_of_sums(terms)
    while terms.shape[-1] > 1 and lengths.sum() >= FEWEST_BATCHES * BATCH_GROWTH:
        terms = np.add.reduceat(terms, np.arange(0, terms.shape[-1], BATCH_GROWTH), axis=-1)
        lengths = -(-lengths // BATCH_GROWTH)
        margin = 1 + LONG_BATCH_MARGIN / math.sqrt(lengths.sum())
        variances = np.maximum(variances, _variances_of_sums(terms) / margin)
    greatest = float((variances / (shares * (1 - shares))).max())
    return 1 / greatest if greatest > 0 else math.inf


def _variances_of_sums(terms: Floats) -> Floats:
    """For terms of mean zero and shape (series, chain, time), the variance of each series' sum.

    With c_k the sum of the products of terms that are k apart in one chain, it is
    -c_0 + 2 sum_j (c_2j + c_2j+1). In a reversible chain those pairs are positive and falling. So
    each is cut down to the least before it, and to no less than zero, which leaves out the noise.
    """
    n_lags = terms.shape[-1] + terms.shape[-1] % 2
    padded = next_fast_len(2 * n_lags, real=True)  # so that no product wraps around
    power = (np.abs(rfft(terms, padded)) ** 2).sum(axis=1)
    products = irfft(power, padded)[:, :n_lags]
    pairs = np.minimum.accumulate(products[:, ::2] + products[:, 1::2], axis=1)
    return 2 * np.maximum(pairs, 0).sum(axis=1) - products[:, 0]
