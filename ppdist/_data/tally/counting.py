"""Tally a sample: by sorting if it is small, and otherwise in a few passes, without a copy.

A large sample is first tried in a table with a row for each value, which is exact if few are
distinct. Failing that, it is counted into wide buckets of about equal count (`buckets`).

The result depends on neither the order of the values nor the number of threads.
"""

import math
from collections.abc import Iterator

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.rows import Rows
from ppdist._progress import ProgressBar
from ppdist._typing import Floats

from .buckets import count_in_buckets
from .counting_kernel import count_distinct, mark_hashes
from .sorting_kernel import sort
from .tables import COUNT, LOW, Passes, WeightScale, fits_in_tables
from .tally_kernel import Tally, tally_of_sorted

# A sample of up to this many rows is sorted, which is about as quick as counting and loses nothing.
LARGEST_SORTED = 1 << 16
# Up to this many values, numpy's sort is a small part of a fit even where it is slow.
LARGEST_FOR_NUMPY = 1 << 14
# A continuous sample above LARGEST_SORTED is tallied exactly if at most this many values differ.
DISTINCT_FLOATS = 1 << 14
# The same limit for a discrete fit. It is higher, as each integer may get its own frequency.
DISTINCT_INTEGERS = 1 << 17
# The quick test for too many distinct values sets a flag for each value's hash. It has this many
# flags for each value that is allowed, so that few values share one.
FLAGS_PER_VALUE = 8


def count_finely(
    sample: Sample, threads: int = 1, progress: bool | None = False, fewest_buckets: float = 0
) -> Tally:
    """The sample's tally, not thinned: each distinct value has a bucket where that is cheap.

    If wide buckets are needed, at least about `fewest_buckets` are planned.
    """
    if sample.size <= LARGEST_SORTED or not fits_in_tables(sample):
        return count_by_sorting(sample)
    # True is passed on as None, with which the bar shows only once counting has taken a while.
    with ProgressBar(progress and None, "blocks") as advance:
        passes = Passes(sample, threads, advance)
        return _count_each_value(passes) or count_in_buckets(passes, fewest_buckets)


def count_by_sorting(sample: Sample) -> Tally:
    """A bucket for each distinct value."""
    values, counts, weights = sample.all_rows()
    if counts is None and weights is None:
        if values.size <= LARGEST_FOR_NUMPY:
            values.sort()
        else:
            sort(values)
        return tally_of_sorted(values)
    values += 0.0  # makes -0.0 0.0
    counts = np.ones(values.size) if counts is None else counts.astype(float)
    if weights is None:
        order = values.argsort()
        return _with_ties_joined(values[order], counts[None, order])
    weight_unit = float(weights.max())
    weights = weights / weight_unit
    order = values.argsort()
    if (np.diff(values[order]) == 0).any():  # sums must not depend on the order of ties
        order = np.lexsort((counts, weights, values))
    sums = np.array([counts, counts * weights, counts * weights**2])
    return _with_ties_joined(values[order], sums[:, order], weight_unit)


def _with_ties_joined(values: Floats, sums: Floats, weight_unit: float = 1.0) -> Tally:
    """The tally of sorted values, with equal ones joined."""
    return Tally(values, values, sums, weight_unit).moved_to(values, values)


def _count_each_value(passes: Passes) -> Tally | None:
    """A bucket for each distinct value, or None if there are too many."""
    sample = passes.sample
    limit = DISTINCT_INTEGERS if sample.axis.discrete else DISTINCT_FLOATS
    n_integers = sample.high - sample.low + 1
    if sample.values.dtype.kind != "f" and n_integers <= limit:
        n_rows = 1 << int(n_integers).bit_length()
        return _count_in_table(passes, int(n_integers), n_rows, least=sample.low)
    # A small table is quicker, so it is tried first.
    for room in sorted({DISTINCT_FLOATS, limit}):
        if not _surely_exceeds(sample, room) and (tally := _count_in_table(passes, room, 2 * room)):
            return tally
    return None


def _surely_exceeds(sample: Sample, limit: int) -> bool:
    """True only if over `limit` values are distinct, as shown by their having that many hashes.

    This is far quicker than counting the values. It gives up, with False, once new hashes come too
    slowly to reach the limit. It can only save time, so the tally does not depend on the order.
    """
    flags = np.zeros(FLAGS_PER_VALUE * limit, np.uint8)
    found = checked = found_when_checked = 0
    for index in range(sample.n_blocks):
        found += mark_hashes(sample.block(index).values, flags, limit + 1 - found)
        if found > limit:
            return True
        if index + 1 >= 2 * checked:
            # Checked at each doubling of the blocks read. Each doubling still to come is expected
            # to bring no more new values than the last one did.
            doublings = math.log2(sample.n_blocks / (index + 1))
            if found + doublings * (found - found_when_checked) <= limit:
                break
            checked, found_when_checked = index + 1, found
    return False


def _count_in_table(
    passes: Passes, limit: int, n_rows: int, least: float | None = None
) -> Tally | None:
    """The exact tally from a hash table of `n_rows`, or None if over `limit` values are distinct.

    If `least` is given, the values are whole numbers, and each takes the row value - least.
    """
    scale = WeightScale.of(passes.sample)

    def work(blocks: Iterator[Rows]) -> np.ndarray | None:
        table, room = scale.new_table(n_rows, columns=LOW + 1), limit
        for block in blocks:
            room = count_distinct(*block, *scale, table, room, least)
            if room < 0:
                return None
        return table.take(np.flatnonzero(table[:, COUNT] != 0), axis=0)

    results = passes.run(work)
    tables = [table for table in results if table is not None]
    if len(tables) < len(results):
        return None
    table = np.concatenate(tables)
    values = table[:, LOW].view(float)
    order = values.argsort()
    values, table = values[order], table.take(order, axis=0)
    if len(tables) > 1:  # the threads' rows are added as integers, which is exact
        firsts = np.flatnonzero(np.append(True, values[1:] > values[:-1]))
        values, table = values[firsts], np.add.reduceat(table, firsts)
    return Tally(values, values, scale.sums(table), scale.unit) if values.size <= limit else None
