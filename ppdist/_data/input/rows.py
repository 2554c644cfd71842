"""Values side by side with their counts and weights, checked and read one block at a time.

The arrays stay the caller's own, so a memory map is never copied whole.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ppdist._typing import Floats

from .axis import EXACT_INTEGERS
from .column import Column, read_column
from .containers import is_dask, warn_if_shuffled_apart, with_known_partitions

# The rows in a block, which is small enough to stay in cache while it is converted and counted.
BLOCK = 1 << 16


class Rows(NamedTuple):
    """Arrays of one length. A row is **kept** unless its value is missing or it weighs nothing.

    That is, it is dropped for a NaN or NaT, a count of zero, or a weight of zero.
    """

    values: np.ndarray
    counts: np.ndarray | None = None
    weights: np.ndarray | None = None

    @property
    def plain(self) -> bool:
        return self.counts is None and self.weights is None

    @property
    def n_blocks(self) -> int:
        return -(-self.values.size // BLOCK)

    def select(self, rows: slice | np.ndarray) -> "Rows":
        return Rows(
            self.values[rows],
            None if self.counts is None else self.counts[rows],
            None if self.weights is None else self.weights[rows],
        )

    def block(self, index: int) -> "Rows":
        return self.select(slice(index * BLOCK, (index + 1) * BLOCK))

    def blocks(self) -> Iterator["Rows"]:
        return map(self.block, range(self.n_blocks))

    def are_kept(self) -> np.ndarray:
        kept = ~np.isnan(self.values)
        for given in (self.counts, self.weights):
            if given is not None:
                kept &= given > 0
        return kept

    def kept(self) -> "Rows":
        kept = self.are_kept()
        return self if kept.all() else self.select(np.flatnonzero(kept))

    def for_kernels(self) -> "Rows":
        """Contiguous and aligned, with values and weights as float64 and counts as int64."""
        return Rows(
            _contiguous(self.values, np.float64),
            None if self.counts is None else _contiguous(self.counts, np.int64),
            None if self.weights is None else _contiguous(self.weights, np.float64),
        )


def _contiguous(array: np.ndarray, dtype: type) -> np.ndarray:
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()


def read_multiplicities(given: Any, name: str) -> Floats:
    """Counts or weights as floats, with NaN for the missing ones."""
    return _read_uncopied(given, name).astype(float)


def _read_uncopied(given: Any, name: str) -> np.ndarray:
    """Counts or weights, in the caller's own array unless some are null or masked."""
    column = read_column(given, name)
    if column.values.dtype.kind in "Mm":
        raise TypeError(f"{name} has type {column.values.dtype}; convert it to numbers")
    if column.absent is None:
        return column.values.astype(float) if column.values.itemsize > 8 else column.values
    numbers = np.full(column.absent.size, np.nan)
    numbers[~column.absent] = column.values
    return numbers


def read_alongside(column: Column, given: Any, name: str) -> np.ndarray | None:
    """The `given` counts or weights, less the rows that the column lacks. Checks length only."""
    if given is None:
        return None
    if is_dask(given):
        given = with_known_partitions(given)
        warn_if_shuffled_apart(column.values, given, name)
    numbers = _read_uncopied(given, name)
    length = column.values.size if column.absent is None else column.absent.size
    if numbers.size != length:
        raise ValueError(f"{name} has {numbers.size} entries and data {length}; pass one for each")
    return numbers if column.absent is None else numbers[~column.absent]


def is_valid_and_kept(block: Rows) -> bool:
    """Whether every row is valid and is kept. That is usual, and quicker to see than which are."""
    counts, weights = block.counts, block.weights
    if weights is not None and not 0 < weights.min() <= weights.max() < np.inf:
        return False
    if counts is not None:
        if not 0 < float(counts.min()) <= float(counts.max()) <= EXACT_INTEGERS:
            return False
        if counts.dtype.kind == "f" and (counts != np.floor(counts)).any():
            return False
    return not np.isnan(block.values).any()


def require_valid(block: Rows, start: int, absent: np.ndarray | None) -> None:
    """Refuse invalid counts and weights in the block that begins at row `start`.

    Those of missing values are not checked.
    `absent` marks the caller's rows that were left out before, so that an error gives their index.
    """
    for name, numbers in (("counts", block.counts), ("weights", block.weights)):
        if numbers is None:
            continue
        valid, rule = numbers >= 0, "finite and not negative"
        if numbers.dtype.kind == "f":
            valid &= numbers < np.inf
        if name == "counts":
            rule = "whole numbers from 0 to 2**53 (use weights= for fractions)"
            valid &= numbers.astype(float) <= EXACT_INTEGERS
            if numbers.dtype.kind == "f":
                valid &= numbers == np.floor(numbers)
        if valid.all() or (valid := valid | np.isnan(block.values)).all():
            continue
        first = int(valid.argmin())
        index = callers_index(start + first, absent)
        raise ValueError(
            f"{name} has {float(numbers[first])} at index {index}; they must be {rule}"
        )


def callers_index(index: int, absent: np.ndarray | None) -> int:
    """A row's index in the caller's column, before the `absent` rows were left out."""
    return index if absent is None else int(np.flatnonzero(~absent)[index])
