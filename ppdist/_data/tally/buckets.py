"""Tally a large sample into buckets of about equal count, in a pass or a few, without a copy.

This is a radix tree over the 64 bits of a float, read as an integer. Each **level** is a table of
rows (shift, base). A row sends a value on to row (bits >> shift) + base of the next level. So
(4, -2) sends the bits 32 to 47 to row 0, and 48 to 63 to row 1.

The root is one row, and the next level has a row for each **class**, or bin, of the sample's
census. Each pass counts the values that the last level sends to each **leaf**. If some leaves are
too full, all become the rows of a new level, which splits those. Otherwise they are the buckets.

Each pass splits the full classes or leaves into about **budget** leaves in all, as `radix_kernel`
plans. No pass joins leaves, so several may give several budgets.

`Passes` runs a function over the sample's blocks on each thread. `WeightScale` is the fixed point
in which weights are summed. Both are in `tables`, with the columns of a table of leaves.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ppdist._data.input.rows import Rows
from ppdist._data.input.survey import CENSUS_BITS, Census

from .counting_kernel import count_at_leaves
from .radix_kernel import nodes_of_census, nodes_of_leaves
from .tables import BITS, COUNT, HIGH, LOW, Passes, WeightScale
from .tally_kernel import Tally

# For n observations the budget is this times sqrt(n), within the three limits below.
BUCKETS_PER_ROOT_OF_SIZE = 10
# The least budget, which is still many more than the cells of any fit.
FEWEST_BUCKETS = 1 << 12
# The greatest budget, unless the caller asks for more. So many buckets still stay in cache.
MOST_PLANNED_BUCKETS = 1 << 16
# The greatest budget for weighted data, whose buckets take more room.
MOST_WEIGHTED_BUCKETS = 1 << 15
# A census with more than this share of the sample in one class is too coarse to plan buckets by.
# If the values have one sign, their bits lie in one range, and another is taken over just that.
FULLEST_CLASS = 1 / 8
# A census over the sample's own range has up to about this many classes.
CLASSES_IN_RANGE = 1 << 14
# A wide bucket with more than this share of the sample is crowded, and calls for another pass. So
# an atom of this size always ends up in a bucket of its own.
CROWDED_SHARE = 1e-3
# A wide bucket with more than this share of the total weight is crowded even if one observation has
# nearly all of that. Below it, one heavy observation is not worth a pass to find its exact place.
DOMINANT_WEIGHT = 0.05
# A wide bucket may hide a heap if its count exceeds this many times that of both its neighbours.
HEAP_HEIGHT = 2.0
# A heap's count c must exceed that multiple by this many standard errors, sqrt(c).
HEAP_STANDARD_ERRORS = 4.0
# This many hidden heaps call for another pass. Heaps, as of whole numbers among finer ones, must be
# in buckets of their own for the tie model to see them.
FEWEST_HEAPS = 16
# Heaps call for another pass only while the tree has at most this many levels, the root included.
MOST_LEVELS_FOR_HEAPS = 3


def count_in_buckets(passes: Passes, fewest: float) -> Tally:
    """Split a census's classes, then crowded buckets until none is left. Budget >= `fewest`."""
    usual = BUCKETS_PER_ROOT_OF_SIZE * passes.sample.total**0.5
    most = MOST_PLANNED_BUCKETS if passes.sample.weights is None else MOST_WEIGHTED_BUCKETS
    budget = max(fewest, FEWEST_BUCKETS, min(usual, most))
    census, scale = _fine_enough_census(passes), WeightScale.of(passes.sample)
    levels = [np.array([[census.shift, -census.first % 2**64]], BITS)]
    nodes = nodes_of_census(*census, budget)
    # Each pass at least halves a crowded bucket's range of bits, which starts below 2**64. So the
    # loop can run out only if the passes do not all see the same values.
    while len(levels) < 64:
        level, n_leaves = nodes.split(budget)
        levels.append(level)
        tally, rows = _read_leaves(_count_leaves(passes, scale, levels, n_leaves), scale)
        if not (
            _is_crowded(tally) or (len(levels) <= MOST_LEVELS_FOR_HEAPS and _hides_heaps(tally))
        ):
            return tally.moved_to(tally.lows + 0.0, tally.highs + 0.0)  # adding 0 makes -0.0 0.0
        nodes = nodes_of_leaves(tally, rows, n_leaves)
    raise RuntimeError("data changed while it was being read; fit a copy of it")


def _fine_enough_census(passes: Passes) -> Census:
    """The sample's own census, or a new one if it has none or `FULLEST_CLASS` calls for one."""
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


def _count_leaves(
    passes: Passes, scale: WeightScale, levels: list[np.ndarray], n_leaves: int
) -> np.ndarray:
    """One pass: a table with each leaf's count, least and greatest value, and sums of weights."""

    def work(blocks: Iterator[Rows]) -> np.ndarray:
        leaves = scale.new_table(n_leaves, columns=HIGH + 1)
        as_floats = leaves.view(float)
        as_floats[:, LOW], as_floats[:, HIGH] = np.inf, -np.inf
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


def _read_leaves(leaves: np.ndarray, scale: WeightScale) -> tuple[Tally, np.ndarray]:
    """The tally of the leaves that hold values, and the leaf of each of its buckets."""
    rows = (leaves[:, COUNT] != 0).nonzero()[0]
    # A stable sort is quick, as most are in order.
    rows = rows[leaves[:, LOW].view(float)[rows].argsort(kind="stable")]
    table = leaves.take(rows, axis=0)
    lows, highs = table[:, LOW].view(float), table[:, HIGH].view(float)
    return Tally(lows, highs, scale.sums(table), scale.unit), rows


def _is_crowded(tally: Tally) -> bool:
    """Whether some wide bucket holds too much of the count, or of the weight."""
    crowded = tally.counts > CROWDED_SHARE * tally.total_count
    if tally.weighted:
        # One heavy observation is no atom, so the first test is of the mass without it. That is at
        # least mass - sqrt(sum of squares), as no weight exceeds that root.
        without_heaviest, total = tally.masses - np.sqrt(tally.squares), tally.total_mass
        crowded |= without_heaviest > CROWDED_SHARE * total
        crowded |= tally.masses > DOMINANT_WEIGHT * total
    return bool((crowded & ~tally.single).any())


def _hides_heaps(tally: Tally) -> bool:
    """Whether many wide buckets stand far above both their neighbours."""
    counts = tally.counts
    excess = counts[1:-1] - HEAP_HEIGHT * np.maximum(counts[:-2], counts[2:])
    heaps = (excess > HEAP_STANDARD_ERRORS * np.sqrt(counts[1:-1])) & ~tally.single[1:-1]
    return bool(np.count_nonzero(heaps) >= FEWEST_HEAPS)
