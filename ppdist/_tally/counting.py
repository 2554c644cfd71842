"""Tally a sample: by sorting if it is small, and otherwise in a few passes, without a copy.

A large sample is first tried in a hash table, which is exact if few of its values are distinct.
Failing that, buckets are the **leaves** of a tree over the bits of a float. Each **level** of the
tree has a row (shift, offset) for each bucket of the level above, which sends a value in that
bucket on to the child (bits >> shift) + offset. The **root** is one such row. Each pass over the
data adds a level, and splits the buckets that the last pass found too full.

The result depends on neither the order of the values nor the number of threads.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import TypeVar

import numpy as np

from .._arrays import Floats
from .._input import Sample
from .._progress import progress_bar
from .counting_kernel import count_at_leaves, count_at_root, count_distinct
from .tally import Tally

Result = TypeVar("Result")
BITS = np.uint64
# The columns of a table of buckets, as `count_at_leaves` fills them.
COUNT, LOW, HIGH = range(3)

# Up to here, sorting is about as quick as counting, and loses nothing.
LARGEST_SORTED = 1 << 16
# Data with no more distinct values than this are tallied exactly. Integers get more room, as each
# may have a probability of its own.
DISTINCT_FLOATS, DISTINCT_INTEGERS = 1 << 14, 1 << 17
# Many more than the cells of any fit, and few enough to stay in cache.
FEWEST_BUCKETS = 1 << 12
BUCKETS_PER_ROOT_OF_SIZE = 10
# Over all floats, these are two to each power of two.
COARSE_BUCKETS = 1 << 14
# A bucket with more than this share of the sample, in several values, calls for another pass. So
# an atom of this size is always found.
CROWDED = 1e-3
# Cells shrink to single values at the ends, so buckets there are split this finely.
CHILDREN_AT_THE_ENDS = 32
# Starting a thread costs about as much as counting two blocks.
BLOCKS_PER_THREAD = 6


def count(
    sample: Sample, threads: int = 1, progress: bool | None = False, fewest_buckets: float = 0
) -> Tally:
    """`fewest_buckets` is for a fit of so many pieces that the usual number would be too few."""
    if sample.size <= LARGEST_SORTED or sample.counts is not None or sample.weights is not None:
        return count_by_sorting(sample)
    with progress_bar(progress and None, "blocks") as advance:
        passes = _Passes(sample, threads, advance)
        return _count_distinct(passes) or _count_in_buckets(passes, fewest_buckets)


def count_by_sorting(sample: Sample) -> Tally:
    """A bucket for each distinct value."""
    values, counts, weights = sample.offsets() + 0.0, sample.counts, sample.weights
    if counts is None and weights is None:
        values.sort()
        return _distinct(values, np.ones((1, values.size)))
    counts = np.ones(values.size) if counts is None else counts
    if weights is None:
        order = values.argsort()
        return _distinct(values[order], counts[None, order])
    unit = float(weights.max())
    weights = weights / unit
    order = values.argsort()
    if (np.diff(values[order]) == 0).any():  # sums must not depend on the order of ties
        order = np.lexsort((counts, weights, values))
    sums = np.array([counts, counts * weights, counts * weights**2])
    return _distinct(values[order], sums[:, order], unit)


def _distinct(values: Floats, sums: Floats, weight_unit: float = 1.0) -> Tally:
    """The tally of sorted values, with equal ones joined."""
    return Tally(values, values, sums, weight_unit).moved_to(values, values)


class _Passes:
    """Runs a function over the sample's blocks, each thread taking its own share of them."""

    def __init__(self, sample: Sample, threads: int, advance: Callable[[int], None]) -> None:
        self.sample, self.advance = sample, advance
        self.threads = max(1, min(threads, sample.n_blocks // BLOCKS_PER_THREAD))
        self.stopped = False

    def run(self, work: Callable[[Iterator[Floats]], Result]) -> list[Result]:
        if self.threads == 1:
            return [work(self._blocks(0))]
        with ThreadPoolExecutor(self.threads - 1) as pool:
            others = [pool.submit(work, self._blocks(i)) for i in range(1, self.threads)]
            try:
                return [work(self._blocks(0)), *(other.result() for other in others)]
            except BaseException:
                self.stopped = True
                raise

    def _blocks(self, thread: int) -> Iterator[Floats]:
        for index in range(thread, self.sample.n_blocks, self.threads):
            if self.stopped:
                return
            yield self.sample.block(index)
            if thread == 0:
                self.advance(self.threads)


def _count_distinct(passes: _Passes) -> Tally | None:
    """The exact tally, unless there are too many distinct values."""
    limit = DISTINCT_INTEGERS if passes.sample.axis.discrete else DISTINCT_FLOATS

    def work(blocks: Iterator[Floats]) -> np.ndarray | None:
        table, room = np.zeros((2 * limit, 2), BITS), limit
        for block in blocks:
            room = count_distinct(block, table, room)
            if room < 0:
                return None
        return table[table[:, 1].nonzero()]

    head = passes.sample.block(0)[: limit + limit // 16]
    if head.size > limit and work(iter([head])) is None:  # a look that needs no second thread
        return None
    tables = [table for table in passes.run(work) if table is not None]
    if len(tables) < passes.threads:
        return None
    bits, counts = np.concatenate(tables).T
    order = bits.view(float).argsort()
    tally = _distinct(bits.view(float)[order], counts[None, order].astype(float))
    return tally if tally.size <= limit else None


def _count_in_buckets(passes: _Passes, fewest: float) -> Tally:
    """Split the buckets of a first, coarse count, and then the crowded ones until none is left."""
    size = passes.sample.size
    budget = max(fewest, FEWEST_BUCKETS, BUCKETS_PER_ROOT_OF_SIZE * size**0.5)
    root, buckets = _coarse_buckets(passes)
    levels = [root]

    def work(blocks: Iterator[Floats]) -> Floats:
        leaves = np.zeros((n_leaves, 3))
        leaves[:, LOW], leaves[:, HIGH] = np.inf, -np.inf
        for block in blocks:
            count_at_leaves(block, levels, leaves)
        return leaves

    while len(levels) < 64:  # each pass at least halves a crowded bucket's 64 bits
        occupied = np.flatnonzero(buckets[:, COUNT])
        occupied = occupied[buckets[:, LOW][occupied].argsort(kind="stable")]
        counts, lows, highs = np.take(buckets, occupied, axis=0).T.copy()
        if len(levels) > 1 and not ((counts > CROWDED * size) & (lows < highs)).any():
            return Tally(lows, highs, counts[None]).moved_to(lows + 0.0, highs + 0.0)

        wanted = _children_wanted(counts, lows < highs, budget)
        level = np.zeros((len(buckets), 2), BITS)
        level[:, 0] = 63  # the shift of empty buckets, which no value should reach
        ends = lows.view(BITS), highs.view(BITS)
        firsts, lasts = np.minimum(*ends), np.maximum(*ends)
        level[occupied], n_leaves = _split(firsts, lasts, wanted)
        levels.append(level)
        buckets, *others = passes.run(work)
        for other in others:
            buckets[:, COUNT] += other[:, COUNT]
            np.minimum(buckets[:, LOW], other[:, LOW], out=buckets[:, LOW])
            np.maximum(buckets[:, HIGH], other[:, HIGH], out=buckets[:, HIGH])
    raise RuntimeError("data changed while it was being read; fit a copy of it")


def _coarse_buckets(passes: _Passes) -> tuple[np.ndarray, Floats]:
    """The root, and (count, low, high) rows whose ends are the buckets' own, not the values'."""
    low, high = passes.sample.low, passes.sample.high
    one_sign = low > 0 or high < 0
    ends = np.sort(np.array([low, high]).view(BITS)) if one_sign else np.array([0, 2**64 - 1], BITS)
    root, size = _split(ends[:1], ends[1:], np.array([COARSE_BUCKETS]))

    def work(blocks: Iterator[Floats]) -> np.ndarray:
        counts = np.zeros(size, BITS)
        for block in blocks:
            count_at_root(block, root, counts)
        return counts

    counts = reduce(np.add, passes.run(work))
    occupied, (shift, offset) = np.flatnonzero(counts), root[0]
    firsts = (occupied.astype(BITS) - offset) << shift
    lasts = firsts + ((BITS(1) << shift) - BITS(1))
    buckets = np.zeros((size, 3))
    buckets[occupied, COUNT] = counts[occupied]
    values = firsts.view(float), lasts.view(float)
    buckets[occupied, LOW], buckets[occupied, HIGH] = np.minimum(*values), np.maximum(*values)
    return root, buckets


def _split(firsts: np.ndarray, lasts: np.ndarray, wanted: Floats) -> tuple[np.ndarray, int]:
    """Rows (shift, offset) that cut ranges of bits into about `wanted` parts; their total."""
    shifts = np.frexp((lasts - firsts) / wanted)[1].clip(0, 63).astype(BITS)
    children = (lasts >> shifts) - (firsts >> shifts) + BITS(1)
    offsets = children.cumsum() - children - (firsts >> shifts)  # modulo 2**64, as in the kernel
    return np.column_stack([shifts, offsets]), int(children.sum())


def _children_wanted(counts: Floats, divisible: np.ndarray, budget: float) -> Floats:
    """Into how many parts to split each bucket, given their counts in order.

    Those with more than an even share of the sample divide the `budget` by their counts. Those near
    either end, with under four times their own count outside them, are split even if small.
    """
    ranks = counts.cumsum()
    full = counts * (divisible & (counts > ranks[-1] / budget))
    outermost = np.minimum(ranks - counts, ranks[-1] - ranks) < 4 * counts
    at_ends = np.where(outermost, np.minimum(2 * counts, CHILDREN_AT_THE_ENDS), 1)
    return np.maximum(np.ceil(budget * full / max(full.sum(), 1)), at_ends)
