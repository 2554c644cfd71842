"""The tables of integers that the counting kernels fill, and the tallies that they stand for.

A sum of floats depends on the order of its terms, and a sum of integers does not. So weights are
added in fixed point, as shares of the greatest. They have up to 62 binary digits, so their sum
overflows, and is known only modulo 2**64. A second sum, of the upper half of their digits alone,
does not overflow, and the two together give the whole.

A row starts with its COUNT. Then come the bits of floats: a bucket's LOW and HIGH, or a distinct
value as its LOW alone. If there are weights, a row ends with four sums: of the weights' upper
halves, of the weights, and the same for their squares.
"""

from collections.abc import Callable, Iterator
from threading import get_ident
from typing import NamedTuple

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.rows import Result, Rows, on_threads
from ppdist._typing import Floats

BITS = np.uint64
COUNT, LOW, HIGH = range(3)
WEIGHT_SUMS = 4

# More observations than this would overflow a count, or leave a weight under 46 binary digits.
MOST_COUNTED, MOST_WEIGHED = 2**53, 2**40


class Passes:
    """Runs a function over the sample's blocks, each thread taking its own share of them."""

    def __init__(self, sample: Sample, threads: int, advance: Callable[[int], None]) -> None:
        self.sample, self.threads, self.advance = sample, threads, advance
        self._caller, self._done = get_ident(), 0

    def run(self, work: Callable[[Iterator[Rows]], Result]) -> list[Result]:
        n_blocks = self.sample.n_blocks
        return on_threads(lambda indices: work(map(self._block, indices)), n_blocks, self.threads)

    def _block(self, index: int) -> Rows:
        self._done += 1
        if get_ident() == self._caller:  # a notebook shows only this thread's output in its cell
            self.advance(self._done)
            self._done = 0
        return self.sample.block(index)


class WeightScale(NamedTuple):
    unit: float  # the greatest weight, or 1
    digits: int  # in each half of a weight, or 0 if there are no weights

    @classmethod
    def of(cls, sample: Sample) -> "WeightScale":
        if sample.weights is None:
            return cls(1.0, 0)
        return cls(sample.heaviest, min(31, 63 - int(sample.total).bit_length()))

    def new_table(self, rows: int, columns: int) -> np.ndarray:
        """An empty table with those columns, and after them any that the weights need."""
        return np.zeros((rows, columns + WEIGHT_SUMS * bool(self.digits)), BITS)

    def sums(self, table: np.ndarray) -> Floats:
        """The rows' counts, masses and squares, as a `Tally` holds them."""
        counts = table[:, COUNT].astype(float)
        if not self.digits:
            return counts[None]
        words, step = table[:, -WEIGHT_SUMS:].T.copy(), 2.0**-self.digits
        uppers = words[::2]
        lowers = words[1::2] - (uppers << BITS(self.digits))
        masses, squares = (uppers.astype(float) + lowers.astype(float) * step) * step
        # Rounding up overstates the squares of the lightest, which cannot exceed this.
        return np.array([counts, masses, np.minimum(squares, masses**2)])


def fits_in_tables(sample: Sample) -> bool:
    return sample.total < (MOST_COUNTED if sample.weights is None else MOST_WEIGHED)
