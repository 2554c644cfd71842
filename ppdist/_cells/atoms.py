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
# An atom has at least this many times the count that its neighbours predict.
EXCESS = 2
# Neighbouring gaps between random draws differ by a median factor of 3, and on a lattice by 1.
IRREGULAR = 1.7


def find_atoms(tally: Tally, step: float) -> Floats:
    """The share of each bucket that is an atom. On rounded data, that is only its excess."""
    shares = np.zeros(tally.size)
    candidates = np.flatnonzero(tally.points & (tally.counts >= FEWEST_TIES))
    if not candidates.size:
        return shares
    # A wide bucket shows only its average count on the lattice.
    steps = 1 + (tally.highs - tally.lows) / step if step else np.inf
    ties = np.where(tally.points, tally.counts, np.maximum(tally.counts / steps, 1))
    counts = ties[candidates]

    level, forecast, peers, near = np.array(
        [_look(tally, ties, candidates, step, direction) for direction in (-1, 1)]
    ).transpose(1, 0, 2)
    level, forecast = level.max(axis=0), forecast.max(axis=0)
    # A few neighbours can be untied by luck, so the rate allows for that, and for ties elsewhere.
    elsewhere = np.minimum(ties - 1, 2).mean() * (tally.size > 2 * NEIGHBOURS)
    rate = level + np.sqrt(level / 2) + elsewhere * near.max(axis=0) + LEAST_RATE
    unlikely = gammainc(counts - 1, rate) * tally.size < FALSE_ALARM
    large = counts > EXCESS * forecast + 3 * np.sqrt(counts) * (forecast > 1)
    if not step:
        large &= counts > 3 * level

    background = np.sqrt(peers.prod(axis=0)) if step else 0
    shares[candidates] = np.where(unlikely & large, 1 - background / counts, 0)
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


def discount_repeats(tally: Tally) -> Tally:
    """Count a repeated record as one of greater weight: copies add no information.

    Ties are repeats if the tied values are spaced like random draws, as in a bootstrap sample.
    """
    points = tally.points
    counts = tally.counts[points]
    if counts.size < NEIGHBOURS or (counts > 1).mean() < 0.1:
        return tally
    gaps = np.diff(tally.lows)[points[1:] & points[:-1]]
    if gaps.size < 4 or np.median(np.abs(np.diff(np.log(gaps)))) < np.log(IRREGULAR):
        return tally
    # Wide buckets hide their ties, and are taken to be like the rest.
    copies = np.where(points, tally.counts, counts @ counts / counts.sum())
    sums = np.array([np.maximum(tally.counts / copies, 1), tally.masses, tally.squares * copies])
    return replace(tally, sums=sums)
