"""How much of each value's count rounding explains.

It assumes that the density is smooth from one step to the next. Then a rounded value is about as
frequent as the values one step away. Of the counts 30, 34, 95, 36, 33 on a lattice, rounding
explains about 40 of the 95, and the other 55 are that value's excess. A value with no neighbour
one step away has nothing explained.

The step may be local, as with significant digits or the logs of counts. So a gap is one step if it
is the lattice's, or if it is one of three equal gaps in a row.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._tally import Tally

# It takes this many evenly spaced values to show rounding. Fewer are codes, such as 97, 98, 99.
SHORTEST_RUN = 4
# Gaps within this ratio are equal. Three in a row are so for one in ten of random gaps.
EQUAL_GAPS = 1.55


class Explained(NamedTuple):
    """An entry for each bucket. One that is wide is described by a typical value in it."""

    counts: Floats
    forecast: Floats  # the most that its neighbours explain, if their rise goes on
    level: Floats  # the count of the larger neighbour


def explain(tally: Tally, step: float) -> Explained:
    """What the neighbours of each bucket explain, where they are one step away."""
    gaps = tally.gaps
    counts = _counts_of_single_values(tally, gaps, step)
    equal = (gaps[1:] < EQUAL_GAPS * gaps[:-1]) & (gaps[:-1] < EQUAL_GAPS * gaps[1:])
    linked = _in_runs(gaps < 1.5 * step, SHORTEST_RUN - 1)
    regular = _in_runs(equal, 2)
    linked[1:] |= regular
    linked[:-1] |= regular

    before, after = np.zeros((2, tally.size + 1))  # of value i - 1, and of value i + 1
    before[1:-1], after[:-2] = counts[:-1] * linked, counts[1:] * linked
    before, two_before = before[:-1], np.concatenate(([0], before[:-2]))
    after, two_after = after[:-1], after[1:]
    forecast = np.maximum(_continued(before, two_before), _continued(after, two_after))
    return Explained(counts, forecast, np.maximum(before, after))


def _continued(near: Floats, far: Floats) -> Floats:
    """Counts that rise towards a value may go on rising, as at the peak of coarse data."""
    return near * np.maximum(near / np.where(far > 0, far + np.sqrt(far), np.inf), 1)


def _in_runs(flags: np.ndarray, length: int) -> np.ndarray:
    """The flags that are in a run of at least `length`."""
    starts = flags[: max(flags.size - length + 1, 0)].copy()
    for shift in range(1, length):
        starts &= flags[shift:][: starts.size]
    kept = np.zeros(flags.size, bool)
    for shift in range(length):
        kept[shift:][: starts.size] |= starts
    return kept


def _counts_of_single_values(tally: Tally, gaps: Floats, step: float) -> Floats:
    """A wide bucket hides its ties, but the gaps beside it show how far apart its values are."""
    if tally.all_single:
        return tally.counts
    beside = np.concatenate(([np.inf], gaps, [np.inf]))
    pitch = np.minimum(beside[1:], beside[:-1]).clip(max(step, 1e-300), 1e300)
    return np.maximum(tally.counts * (pitch / (pitch + (tally.highs - tally.lows))), 1)
