# mypy: disable-error-code="valid-type"
"""Add two tallies. Where their buckets overlap, each is taken to be evenly filled."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.ppdist_solvers._types import Index


@cython.final
@cython.cclass
class Cursor:
    """What is left of a tally: the rest of one bucket, from `low`, and all that follow."""

    lows: cython.const[cython.double][:]
    highs: cython.const[cython.double][:]
    sums: cython.const[cython.double][:, :]
    unit: cython.double
    index: Index
    low: cython.double
    high: cython.double

    def __init__(self, lows: np.ndarray, highs: np.ndarray, sums: np.ndarray, unit: float) -> None:
        self.lows, self.highs, self.sums, self.unit, self.index = lows, highs, sums, unit, -1
        self._advance()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _advance(self) -> cython.void:
        self.index += 1
        if self.index < self.lows.shape[0]:
            self.low, self.high = self.lows[self.index], self.highs[self.index] + self.unit
        else:
            self.low = self.high = INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _pour(self, stop: cython.double, out: cython.p_double) -> cython.void:
        """Add the bucket's part up to `stop` to `out`."""
        width: cython.double = self.highs[self.index] + self.unit - self.lows[self.index]
        share = (stop - self.low) / width if width else 1.0
        for row in range(self.sums.shape[0]):
            out[row] += share * self.sums[row, self.index]
        self.low = stop
        if stop == self.high:
            self._advance()


def overlay(first: Cursor, second: Cursor) -> np.ndarray:
    """A row (low, high, sums...) for each bucket of the sum. With a unit, highs are exclusive."""
    capacity: Index = 2 * (first.lows.shape[0] + second.lows.shape[0]) + 1
    rows: cython.double[:, ::1] = np.zeros((capacity, 2 + first.sums.shape[0]))
    size: Index = 0
    with cython.nogil:
        while (first.low < INFINITY or second.low < INFINITY) and size < capacity:
            start: cython.double = min(first.low, second.low)
            stop: cython.double = min(
                first.high if first.low == start else first.low,
                second.high if second.low == start else second.low,
            )
            rows[size, 0], rows[size, 1] = start, stop
            if first.low == start and (stop > start or first.high == start):
                first._pour(stop, cython.address(rows[size, 2]))
            if second.low == start and (stop > start or second.high == start):
                second._pour(stop, cython.address(rows[size, 2]))
            size += 1
    return np.asarray(rows)[:size]
