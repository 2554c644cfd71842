"""The tables of integers that a pass over a sample fills, one for each thread, and their sums.

A sum of floats depends on the order of its terms, and a sum of integers does not. So weights are
added in fixed point, as shares of the greatest. They have up to 62 binary digits, so their sum
overflows, and is known only modulo 2**64. A second sum, of the upper half of their digits alone,
does not overflow, and the two together give the whole.

A table has a row for each bucket. If there are weights, a row ends with four sums: of the weights'
upper halves, of the weights, and the same for their squares.
"""

from collections.abc import Callable, Iterator
from threading import get_ident
from typing import NamedTuple

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.rows import Rows
from ppdist._data.input.threads import Result, on_threads
from ppdist._typing import Floats

# The type of a table's entries, and of a float's bits when they are read as an integer.
BITS = np.uint64
# The column with a bucket's count.
COUNT = 0
# The column with the bits of its least value, or of its only one.
LOW = 1
# The column with the bits of its greatest value. Tables of distinct values have none.
HIGH = 2
# The number of columns that follow for weighted data.
WEIGHT_SUMS = 4

# Tables need fewer observations than this, so that each count is exact in float64.
MOST_COUNTED = 2**53
# With weights they need fewer than this, so that each weight keeps at least 46 binary digits.
MOST_WEIGHTED = 2**40


class Passes:
    """Makes passes over a sample's blocks, on several threads, and reports their progress.

    `advance` is told how many blocks were taken since it was last called.
    """

    def __init__(self, sample: Sample, threads: int, advance: Callable[[int], None]) -> None:
        self.sample, self.threads, self.advance = sample, threads, advance
        self._caller, self._done = get_ident(), 0

    def run(self, work: Callable[[Iterator[Rows]], Result]) -> list[Result]:
        """One pass. `work` is called on each thread with that thread's share of the blocks."""
        n_blocks = self.sample.n_blocks
        return on_threads(lambda indices: work(map(self._block, indices)), n_blocks, self.threads)

    def _block(self, index: int) -> Rows:
        self._done += 1
        if get_ident() == self._caller:  # a notebook shows only this thread's output in its cell
            self.advance(self._done)
            self._done = 0
        return self.sample.block(index)


class WeightScale(NamedTuple):
    """The fixed point of the sums: a weight w is held as w / unit * 2**(2 digits)."""

    unit: float  # the greatest weight, or 1
    digits: int  # the binary digits in each half of a weight, or 0 if there are no weights

    @classmethod
    def of(cls, sample: Sample) -> "WeightScale":
        if sample.weights is None:
            return cls(1.0, 0)
        return cls(sample.heaviest, min(31, 63 - int(sample.total).bit_length()))

    def new_table(self, rows: int, columns: int) -> np.ndarray:
        """An empty table with those columns, and after them any that the weights need."""
        return np.zeros((rows, columns + WEIGHT_SUMS * bool(self.digits)), BITS)

    def sums(self, table: np.ndarray) -> Floats:
        """The counts, then any sums of weights and of their squares. Shape (1 or 3, buckets)."""
        counts = table[:, COUNT].astype(float)
        if not self.digits:
            return counts[None]
        words, step = table[:, -WEIGHT_SUMS:].T.copy(), 2.0**-self.digits
        uppers = words[::2]
        # The lower halves' sum is small, so the difference modulo 2**64 is exact.
        lowers = words[1::2] - (uppers << BITS(self.digits))
        masses, squares = (uppers.astype(float) + lowers.astype(float) * step) * step
        # Rounding up overstates the squares of the lightest weights, but sum w^2 <= (sum w)^2.
        return np.array([counts, masses, np.minimum(squares, masses**2)])


def fits_in_tables(sample: Sample) -> bool:
    """Whether the sample has few enough observations to be summed in these tables."""
    return sample.total < (MOST_COUNTED if sample.weights is None else MOST_WEIGHTED)
