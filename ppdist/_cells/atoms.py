"""Tell three kinds of ties apart: atoms, rounded values, and records that were repeated."""

from dataclasses import replace

import numpy as np
from scipy.special import gammainc

from ppdist_solvers._problem import Floats

from .._tally import Tally

# Two or three equal values are too often an accident of entry.
FEWEST_TIES = 4
# The chance that a sample without atoms is given one.
FALSE_ALARM = 1e-3
# The rate of chance ties that is assumed where there is no sign of any.
LEAST_RATE = 0.01
# Values on each side that show how common ties are around a candidate.
NEIGHBOURS = 8
# Those beyond a gap this many times their own spacing say nothing about it.
REMOTE = 20
# An atom has at least this many times the count that its neighbours predict. Less will do at an
# end, where caps are; a run of codes there must stand out more.
EXCESS, END_EXCESS, CODE_EXCESS = 2, 1.5, 10
# Neighbouring gaps differ by this factor for 40% of random draws, and seldom on a full lattice.
UNLIKE, IRREGULAR = 3.9, 0.17


def find_atoms(tally: Tally, step: float) -> Floats:
    """The share of each bucket that is an atom. On rounded data, that is only its excess."""
    shares = np.zeros(tally.size)
    candidates = np.flatnonzero(tally.points & (tally.counts >= FEWEST_TIES))
    if not candidates.size:
        return shares
    # A wide bucket hides its ties. The gaps beside it show how far apart its values are.
    gaps = np.pad(tally.gaps, 1, constant_values=np.inf)
    pitch = np.minimum(gaps[1:], gaps[:-1]).clip(max(step, 1e-300), 1e300)
    share = pitch / (pitch + (tally.highs - tally.lows))
    ties = np.maximum(tally.counts * share, 1)
    counts = ties[candidates]

    level, forecast, peers, near = np.array(
        [_look(tally, ties, candidates, step, direction) for direction in (-1, 1)]
    ).transpose(1, 0, 2)
    level, forecast = level.max(axis=0), forecast.max(axis=0)
    # A few neighbours can be untied by luck, so the rate allows for that, and for ties elsewhere.
    elsewhere = np.minimum(ties - 1, 2).mean() * (tally.size > 2 * NEIGHBOURS)
    rate = level + np.sqrt(level / 2) + elsewhere * near.max(axis=0) + LEAST_RATE
    unlikely = gammainc(counts - 1, rate) * tally.size < FALSE_ALARM
    excess = np.where((candidates == 0) | (candidates == tally.size - 1), END_EXCESS, EXCESS)
    large = counts > excess * forecast + 3 * np.sqrt(counts) * (forecast > 1)
    if not step:
        large &= counts > 3 * level
    if _are_repeats(tally, step, least_tied=0.5):
        large &= counts > _most_copies(ties)

    background = np.sqrt(peers.prod(axis=0)) if step else 0
    shares[candidates] = np.where(unlikely & large, 1 - background / counts, 0)
    for ends in (slice(None), slice(None, None, -1)):
        shares[ends][: _codes_at_the_start(ties[ends], tally.points[ends])] = 1
    return shares


def _look(
    tally: Tally, ties: Floats, candidates: np.ndarray, step: float, direction: int
) -> tuple[Floats, ...]:
    """On one side: the level of ties, their forecast, the next step's count, and if any is near."""
    indices = candidates[:, None] + direction * np.arange(NEIGHBOURS + 1)
    exists = (indices >= 0) & (indices < tally.size)
    indices = indices.clip(0, tally.size - 1)
    counts = ties[indices] * exists
    inner, outer = (tally.lows, tally.highs)[::direction]
    gaps = np.abs(inner[indices[:, 1:]] - outer[indices[:, :-1]]) * exists[:, 1:]
    own, following = gaps[:, 0], gaps[:, 1]

    # A capped median, so that one atom does not hide the next.
    level = np.median(np.minimum(counts[:, 1:] - 1, counts[:, :1] / 2).clip(0), axis=1)
    near = exists[:, 1] & (own <= REMOTE * gaps[:, 1:].max(axis=1))

    adjacent = own <= 1.5 * step
    regular = (own < 2.5 * following) & (following < 2.5 * own)
    # Off a lattice it takes a run of tied values to show rounding, or codes would hide each other.
    in_a_run = (counts[:, 1:4] * [1, 4, 16]).min(axis=1)
    peer = np.where(adjacent, counts[:, 1], regular * in_a_run)
    # Counts that rise towards the candidate may go on rising, as on coarsely rounded data.
    beyond = np.where(exists[:, 2], counts[:, 2], 1)
    rise = np.maximum(1, peer / (beyond + np.sqrt(beyond)))
    return level * near, peer * rise, peer * adjacent, near


def _codes_at_the_start(ties: Floats, points: np.ndarray) -> int:
    """The length of a run such as -3, -2, -1, each far more tied than the values that follow."""
    for length in range(NEIGHBOURS if ties.size > 3 * NEIGHBOURS else 0, 1, -1):
        if (ties[:length] * points[:length]).min() >= CODE_EXCESS * ties[
            length : length + NEIGHBOURS
        ].max():
            return length
    return 0


def discount_repeats(tally: Tally, step: float) -> Tally:
    """Count a repeated record as one of greater weight: copies add no information."""
    if not _are_repeats(tally, step, least_tied=0.1):
        return tally
    copies = np.minimum(tally.counts, _most_copies(tally.counts[tally.points]))
    # Wide buckets hide their ties, and are taken to be like the rest.
    known = copies[tally.points]
    copies = np.where(tally.points, copies, known @ known / known.sum())
    squares = np.minimum(tally.squares * copies, np.maximum(tally.masses**2, tally.squares))
    return replace(
        tally, sums=np.array([np.maximum(tally.counts / copies, 1), tally.masses, squares])
    )


def _most_copies(counts: Floats) -> float:
    """The largest count to expect of repeats, if their numbers have an exponential tail."""
    return float(np.median(counts) / np.log(2) * np.log(counts.size / FALSE_ALARM))


def _are_repeats(tally: Tally, step: float, least_tied: float) -> bool:
    """Whether tied values are spaced like random draws, and more tied than rounding explains."""
    points = tally.points
    counts = tally.counts[points]
    if counts.size < 2 * NEIGHBOURS or (counts > 1).mean() < least_tied:
        return False
    gaps = np.diff(tally.lows)[points[1:] & points[:-1]]
    if (
        gaps.size < NEIGHBOURS
        or (np.abs(np.diff(np.log(gaps))) > np.log(UNLIKE)).mean() < IRREGULAR
    ):
        return False
    occupied = min((gaps < 1.5 * step).mean(), 0.99)
    by_chance = 1 - np.log1p(-occupied)
    return bool(occupied < 0.5 and counts @ counts / counts.sum() > (1 + occupied) * by_chance)
