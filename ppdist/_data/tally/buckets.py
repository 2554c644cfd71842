"""Tally a large sample into buckets of about equal count, in a pass or a few, without a copy.

Buckets are the **leaves** of a tree over the bits of a float. Each **level** of the tree has a row
(shift, offset) for each bucket of the level above, which sends a value in that bucket on to the
child (bits >> shift) + offset. The **root** is one such row, and its buckets are the classes of a
census. Each pass over the data adds a level, and splits the buckets that were found too full.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from ppdist._data.input.rows import Rows
from ppdist._data.input.survey import CENSUS_BITS, Census
from ppdist._typing import Floats

from .counting_kernel import count_at_leaves
from .tables import BITS, COUNT, HIGH, LOW, Passes, WeightScale
from .tally_kernel import Tally

# Many more than the cells of any fit, and few enough to stay in cache. Weights take more room.
FEWEST_BUCKETS, MOST_PLANNED_BUCKETS, MOST_WEIGHTED_BUCKETS = 1 << 12, 1 << 16, 1 << 15
BUCKETS_PER_ROOT_OF_SIZE = 10
# A census with more than this share of the sample in one class is too coarse to plan buckets by.
# Another is then taken, with this many classes over the sample's own range.
FULLEST_CLASS, CLASSES_IN_RANGE = 1 / 8, 1 << 14
# This many neighbouring classes are split as one if they are sparse, as those near zero are.
CLASSES_JOINED = 8
# A bucket with more than this share of the sample, in several values, calls for another pass. So
# an atom of this size is always found.
CROWDED = 1e-3
# So do this many buckets that each have over so many times the count of both their neighbours, by
# so many standard errors. Heaps, as of whole numbers among finer ones, must be parted to be read.
FEWEST_HEAPS, HEAP_HEIGHT, HEAP_STANDARD_ERRORS = 16, 2.0, 4.0
MOST_LEVELS_FOR_HEAPS = 3
# One heavy weight is no atom, and is worth passes to find its exact place only above this share.
DOMINANT_WEIGHT = 0.05
# Cells shrink to single values at the ends, so buckets there are split this finely.
CHILDREN_AT_THE_ENDS = 32


class Nodes(NamedTuple):
    """The buckets of one level that hold values, in the order of those values."""

    n_rows: int  # of the level, with the empty ones
    rows: np.ndarray
    sizes: np.ndarray | int  # how many of those rows each bucket has
    firsts: np.ndarray  # the least bits in each, which are its greatest value's if it is negative
    lasts: np.ndarray
    counts: Floats
    masses: Floats  # in any unit


def count_in_buckets(passes: Passes, fewest: float) -> Tally:
    """Split the classes of a census, and then the crowded buckets until none is left."""
    usual = BUCKETS_PER_ROOT_OF_SIZE * passes.sample.total**0.5
    most = MOST_PLANNED_BUCKETS if passes.sample.weights is None else MOST_WEIGHTED_BUCKETS
    budget = max(fewest, FEWEST_BUCKETS, min(usual, most))
    census, scale = _fine_enough_census(passes), WeightScale.of(passes.sample)
    levels = [np.array([[census.shift, -census.first % 2**64]], BITS)]
    nodes = _classes_of(census, budget)
    while len(levels) < 64:  # each pass at least halves a crowded bucket's 64 bits
        splits, n_leaves = _split(nodes.firsts, nodes.lasts, _children_wanted(nodes, budget))
        level = np.zeros((nodes.n_rows, 2), BITS)
        level[nodes.rows] = splits.repeat(nodes.sizes, axis=0)
        levels.append(level)
        nodes, tally = _read_leaves(_count_leaves(passes, scale, levels, n_leaves), scale)
        if not (
            _is_crowded(tally) or (len(levels) <= MOST_LEVELS_FOR_HEAPS and _hides_heaps(tally))
        ):
            return tally.moved_to(tally.lows + 0.0, tally.highs + 0.0)  # -0.0 is 0.0
    raise RuntimeError("data changed while it was being read; fit a copy of it")


def _fine_enough_census(passes: Passes) -> Census:
    """The survey's, unless it took none or one over the sample's own range would be better."""
    sample = passes.sample
    one_sign = sample.low > 0 or sample.high < 0
    taken = None if sample.axis.origin else sample.census  # it has to be of the offsets
    if taken and not (one_sign and taken.counts.max() > FULLEST_CLASS * sample.total):
        return taken
    shift, first, classes = 64 - CENSUS_BITS, 0, 1 << CENSUS_BITS
    if one_sign:
        least, greatest = sorted(np.array([sample.low, sample.high]).view(BITS).tolist())
        shift = ((greatest - least) // CLASSES_IN_RANGE).bit_length()
        first, classes = least >> shift, (greatest >> shift) - (least >> shift) + 1

    def work(blocks: Iterator[Rows]) -> Census:
        census = Census.empty(shift, first, classes, sample.weights is not None)
        for block in blocks:
            census.add(block)
        return census

    return reduce(Census.joined, passes.run(work))


def _classes_of(census: Census, budget: float) -> Nodes:
    """Their ends are the classes' own, and their masses are as if each weight were the greatest."""
    rows, shift = np.flatnonzero(census.counts != 0), BITS(census.shift)
    classes = rows.astype(BITS) + BITS(census.first)
    order = _by_value(classes << shift)
    rows, classes = rows[order], classes[order]
    masses = counts = census.counts[rows].astype(float)
    if census.heaviest.size:
        masses = counts * (census.heaviest[rows] / census.heaviest.max())

    groups = classes // BITS(CLASSES_JOINED)
    starts_group = np.append(True, groups[1:] != groups[:-1])
    group = starts_group.cumsum() - 1
    dense = np.bincount(group, _shares(counts, masses)) > CLASSES_JOINED / budget
    starts = np.flatnonzero(starts_group | dense[group])
    return Nodes(
        census.counts.size,
        rows,
        np.diff(starts, append=rows.size),
        np.minimum.reduceat(classes, starts) << shift,
        ((np.maximum.reduceat(classes, starts) + BITS(1)) << shift) - BITS(1),
        np.add.reduceat(counts, starts),
        np.add.reduceat(masses, starts),
    )


def _shares(counts: Floats, masses: Floats) -> Floats:
    """Each bucket's share of the sample: the mean of its shares of the count and of the mass."""
    return (counts / counts.sum() + masses / masses.sum()) / 2


def _by_value(bits: np.ndarray) -> np.ndarray:
    """The order that sorts floats. They come in long runs, which a stable sort is quick on."""
    return bits.view(float).argsort(kind="stable")


def _count_leaves(
    passes: Passes, scale: WeightScale, levels: list[np.ndarray], n_leaves: int
) -> np.ndarray:
    def work(blocks: Iterator[Rows]) -> np.ndarray:
        leaves = scale.new_table(n_leaves, HIGH + 1)
        ends = leaves.view(float)
        ends[:, LOW], ends[:, HIGH] = np.inf, -np.inf
        for block in blocks:
            count_at_leaves(*block, *scale, levels, leaves)
        return leaves

    leaves, *others = passes.run(work)
    for other in others:
        lows = np.minimum(leaves[:, LOW].view(float), other[:, LOW].view(float))
        highs = np.maximum(leaves[:, HIGH].view(float), other[:, HIGH].view(float))
        leaves += other
        leaves[:, LOW], leaves[:, HIGH] = lows.view(BITS), highs.view(BITS)
    return leaves


def _read_leaves(leaves: np.ndarray, scale: WeightScale) -> tuple[Nodes, Tally]:
    """The leaves that hold values, both as nodes to split further and as a tally."""
    rows = np.flatnonzero(leaves[:, COUNT] != 0)
    rows = rows[_by_value(leaves[:, LOW][rows])]
    table = leaves.take(rows, axis=0)
    lows, highs = table[:, LOW].copy(), table[:, HIGH].copy()
    tally = Tally(lows.view(float), highs.view(float), scale.sums(table), scale.unit)
    firsts, lasts = np.minimum(lows, highs), np.maximum(lows, highs)
    return Nodes(len(leaves), rows, 1, firsts, lasts, tally.counts, tally.masses), tally


def _is_crowded(tally: Tally) -> bool:
    """Whether some bucket of several values holds too much of the count, or of the weight."""
    crowded = tally.counts > CROWDED * tally.total_count
    if tally.weighted:
        # No one weight in a bucket exceeds the root of their squares.
        beside_the_heaviest, total = tally.masses - np.sqrt(tally.squares), tally.total_mass
        crowded |= beside_the_heaviest > CROWDED * total
        crowded |= tally.masses > DOMINANT_WEIGHT * total
    return bool((crowded & ~tally.single).any())


def _hides_heaps(tally: Tally) -> bool:
    counts = tally.counts
    excess = counts[1:-1] - HEAP_HEIGHT * np.maximum(counts[:-2], counts[2:])
    heaps = (excess > HEAP_STANDARD_ERRORS * np.sqrt(counts[1:-1])) & ~tally.single[1:-1]
    return bool(np.count_nonzero(heaps) >= FEWEST_HEAPS)


def _split(firsts: np.ndarray, lasts: np.ndarray, wanted: Floats) -> tuple[np.ndarray, int]:
    """Rows (shift, offset) that cut ranges of bits into about `wanted` parts; their total."""
    shifts = np.frexp((lasts - firsts) / wanted)[1].clip(0, 63).astype(BITS)
    children = (lasts >> shifts) - (firsts >> shifts) + BITS(1)
    offsets = children.cumsum() - children - (firsts >> shifts)  # modulo 2**64, as in the kernel
    return np.column_stack([shifts, offsets]), int(children.sum())


def _children_wanted(nodes: Nodes, budget: float) -> Floats:
    """Into how many parts to split each bucket.

    Those with more than an even share of the sample divide the `budget` by their shares. Those near
    either end, with under four times their own count outside them, are split even if small.
    """
    counts, ranks = nodes.counts, nodes.counts.cumsum()
    shares = _shares(counts, nodes.masses)
    full = shares * ((nodes.firsts < nodes.lasts) & (shares > 1 / budget))
    outermost = np.minimum(ranks - counts, ranks[-1] - ranks) < 4 * counts
    at_ends = np.where(outermost, np.minimum(2 * counts, CHILDREN_AT_THE_ENDS), 1)
    return np.maximum(np.ceil(budget * full / (full.sum() or 1)), at_ends)
