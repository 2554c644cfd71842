"""The survey: the first pass over a sample, which checks it and finds its range.

Of a sample with several blocks it also takes a census, which is a coarse histogram that the tally's
buckets are planned from. Reading a large array from memory takes about as long as any of these
tasks, so they share one pass.
"""

from collections.abc import Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from .axis import EXACT_INTEGERS
from .census_kernel import add_to_census
from .rows import BLOCK, Rows, is_valid_and_kept, require_valid
from .threads import on_threads

# A census classes floats by this many leading bits: the sign, the exponent and four more. That
# gives 16 classes to each power of two.
CENSUS_BITS = 16


class Census(NamedTuple):
    """A histogram in which a float's class is (bits >> shift) - first, its bits as an integer."""

    shift: int
    first: int
    counts: np.ndarray  # the number of observations in each class, as int64
    heaviest: np.ndarray  # the greatest weight in each class, or empty if there are no weights

    @classmethod
    def empty(cls, shift: int, first: int, classes: int, weighted: bool) -> "Census":
        return cls(shift, first, np.zeros(classes, np.int64), np.zeros(classes * weighted))

    def add(self, block: Rows) -> tuple[float, float, int]:
        """Count a block from `Rows.for_kernels`. Returns its least, greatest, and number of NaN."""
        return add_to_census(*block, *self)

    def joined(self, other: "Census") -> "Census":
        """The census of both parts of a sample. Their classes must be the same."""
        heaviest = np.maximum(self.heaviest, other.heaviest)
        return self._replace(counts=self.counts + other.counts, heaviest=heaviest)


class Survey(NamedTuple):
    """What the pass found. All but `n_missing` is about the rows that `Rows.kept` keeps."""

    size: int  # the number of rows
    n_missing: int  # the number of NaN or NaT
    low: Any  # the least value, in the data's own type, or None if there is no value
    high: Any
    total: float  # the number of observations, which is `size` unless there are counts
    heaviest: float  # the greatest weight, or 0 if there are none
    census: Census | None


def survey_of(rows: Rows, absent: np.ndarray | None = None, threads: int = 1) -> Survey:
    """Survey the rows. `absent` marks the caller's rows left out before, for errors' indices."""

    def by_threads(with_census: bool) -> Survey:
        work = partial(_survey, rows, absent, with_census)
        return reduce(_joined, on_threads(work, rows.n_blocks, threads))

    dtype = rows.values.dtype
    if rows.n_blocks > 1 and dtype.kind in "biuf" and dtype.itemsize <= 8:
        survey = by_threads(with_census=True)
        # A census reads values as float64, which would round the largest integers.
        if dtype.kind == "f" or not survey.size or max(-survey.low, survey.high) < EXACT_INTEGERS:
            return survey
    return by_threads(with_census=False)


def _joined(first: Survey, second: Survey) -> Survey:
    ends = [end for part in (first, second) if part.size for end in (part.low, part.high)]
    return Survey(
        first.size + second.size,
        first.n_missing + second.n_missing,
        min(ends, default=None),
        max(ends, default=None),
        first.total + second.total,
        max(first.heaviest, second.heaviest),
        first.census and second.census and first.census.joined(second.census),
    )


def _survey(
    rows: Rows, absent: np.ndarray | None, with_census: bool, indices: Iterator[int]
) -> Survey:
    """One thread's survey, of the blocks with those indices."""
    census = None
    if with_census:
        census = Census.empty(64 - CENSUS_BITS, 0, 1 << CENSUS_BITS, rows.weights is not None)
    ends: list[Any] = []
    size, n_missing, total, heaviest = 0, 0, 0.0, 0.0
    for index in indices:
        block = rows.block(index)
        if not (block.plain or is_valid_and_kept(block)):
            require_valid(block, index * BLOCK, absent)
            n_missing += int(np.count_nonzero(np.isnan(block.values)))
            block = block.kept()
            if not block.values.size:
                continue
        if block.counts is not None:
            total += float(block.counts.sum(dtype=float))
        if block.weights is not None:
            heaviest = max(heaviest, float(block.weights.max()))
        low, high, missing = census.add(block.for_kernels()) if census else _ends(block.values)
        size += block.values.size - missing
        n_missing += missing
        if missing < block.values.size:
            ends += [low, high]
    low, high = min(ends, default=None), max(ends, default=None)
    return Survey(size, n_missing, low, high, total or size, heaviest, census)


def _ends(values: np.ndarray) -> tuple[Any, Any, int]:
    """The least and the greatest value, and the number of NaN or NaT."""
    low = values[values.argmin()]  # `min` has more overhead
    if low == low:  # `argmin` would have found any NaN
        return low, values[values.argmax()], 0
    present = values[~np.isnan(values)]
    if not present.size:
        return None, None, values.size
    return present.min(), present.max(), values.size - present.size
