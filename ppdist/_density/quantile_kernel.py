# mypy: disable-error-code="valid-type"
"""Invert a curve's integral: a table, a cubic guess, and Newton steps inside a bracket."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import ceil, exp, fabs, floor, log
from cython.cimports.ppdist._density.curve_kernel import Curve, Decay
from cython.cimports.ppdist_solvers._types import Index

# Pieces are cut into about this many slices, so fine that in most of them the guess is the answer.
SLICES = cython.declare(Index, 4096)
ENTRIES = cython.declare(Index, 16384)
# The relative error in probability at which a slice's guesses need no Newton step.
TRUSTED_ERROR = cython.declare(cython.double, 4e-13)
# A step this small, as a share of the slice, leaves an error of about its square.
LAST_STEP = cython.declare(cython.double, 1e-7)
# After this many steps Newton's method is not converging, and bisection takes over.
NEWTON_STEPS = cython.declare(Index, 8)

Slice = cython.struct(
    piece=cython.int,
    trusted=cython.bint,
    low=cython.double,
    high=cython.double,
    below=cython.double,
    above=cython.double,
    low_bend=cython.double,
    high_bend=cython.double,
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _guess(part: cython.pointer[Slice], q: cython.double) -> cython.double:
    """The cubic that has the quantile function's values and slopes at the slice's ends."""
    u = (q - part.below) / (part.above - part.below)
    u += u * (1 - u) * ((1 - u) * part.low_bend - u * part.high_bend)
    return min(part.low + u * (part.high - part.low), part.high)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _distance_into(tail: Decay, beyond: cython.double) -> cython.double:
    """How far into a tail it is that leaves this much mass beyond."""
    distance = -tail.scale * log(beyond / tail.weight + exp(-tail.length / tail.scale))
    return min(max(distance, 0.0), tail.length)


@cython.final
@cython.cclass
class Inverse:
    curve: Curve
    storage: cython.uchar[::1]
    slices: cython.pointer[Slice]
    table: cython.int[::1]

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.storage = np.empty((SLICES + 4 * curve.pieces + 1) * cython.sizeof(Slice), np.uint8)
        self.slices = cython.cast(cython.pointer[Slice], cython.address(self.storage[0]))
        size: Index = 0
        for piece in range(curve.pieces):
            size += self._slice(piece, self.slices + size)
        self.table = np.empty(ENTRIES + 1, np.intc)
        found: Index = 0
        for entry in range(ENTRIES + 1):
            while found < size - 1 and self.slices[found].above * ENTRIES < entry:
                found += 1
            self.table[entry] = found

    @cython.cfunc
    def _slice(self, piece: Index, out: cython.pointer[Slice]) -> Index:
        curve: Curve = self.curve
        left: cython.double = curve.breakpoints[piece]
        right: cython.double = curve.breakpoints[piece + 1]
        mass: cython.double = curve.cumulative[piece + 1] - curve.cumulative[piece]
        count: Index = 4 + cython.cast(Index, mass * SLICES)
        size: Index = 0
        low: cython.double = left
        below: cython.double = curve.cumulative[piece]
        for i in range(1, count + 1):
            high: cython.double = left + (right - left) / count * i
            high = min(floor(high) if curve.unit else high, right) if i < count else right
            if high <= low:
                continue
            above = curve.below(piece, high) if high < right else curve.cumulative[piece + 1]
            above = max(above, below)
            mean = (above - below) / (high - low)
            # Slopes past 3 would make the cubic guess overshoot (Fritsch and Carlson).
            low_slope = mean / max(curve.height(piece, low - curve.unit / 2), mean / 3)
            high_slope = mean / max(curve.height(piece, high - curve.unit / 2), mean / 3)
            out[size] = Slice(piece, False, low, high, below, above, low_slope - 1, high_slope - 1)
            out[size].trusted = self._is_trusted(out + size)
            size += 1
            low, below = high, above
        return size

    @cython.cfunc
    def _is_trusted(self, part: cython.pointer[Slice]) -> cython.bint:
        if self.curve.unit:
            return False
        for third in range(1, 3):
            q: cython.double = part.below + (part.above - part.below) * third / 3
            error = self.curve.below(part.piece, _guess(part, q)) - q
            if not fabs(error) <= TRUSTED_ERROR * part.below:
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _refine(
        self, part: cython.pointer[Slice], q: cython.double, x: cython.double
    ) -> cython.double:
        """From a guess x to the quantile. The mass below `low` stays under q, and `high` has it."""
        low: cython.double = part.low
        high: cython.double = part.high
        discrete: cython.bint = self.curve.unit != 0
        steps: Index = 0
        while True:
            if discrete:
                x = min(max(ceil(x), low + 1), high - 1)
                if not low < x < high:
                    return low
            missing: cython.double = q - self.curve.below(part.piece, x)
            if missing > 0:
                low = x
            else:
                high = x
            step: cython.double = missing / self.curve.height(part.piece, x - self.curve.unit / 2)
            if not discrete and fabs(step) <= LAST_STEP * (part.high - part.low):
                return min(max(x + step, low), high)
            x += step
            steps += 1
            if steps > NEWTON_STEPS or not low <= x <= high:
                x = low + (high - low) / 2
                if not discrete and not low < x < high:
                    return high

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _in_tail(self, q: cython.double) -> cython.double:
        if q != q:
            return q
        left: Decay = self.curve.left
        right: Decay = self.curve.right
        x: cython.double
        if q <= self.curve.cumulative[0]:
            x = left.start - (_distance_into(left, q) if left.weight else 0.0)
            lowest: cython.double = left.start - left.length
        else:
            beyond = max(self.curve.total - q, 0.0)
            x = right.start + (_distance_into(right, beyond) if right.weight else 0.0)
            lowest = right.start if right.weight else right.start - 1
        if not self.curve.unit:
            return x
        # Rounding can put x a hair to either side of an integer, so let the cdf decide.
        x = floor(x + 0.5)
        if x == left.start or self.curve._outer_below(x) >= q:
            x -= 1
        return min(max(x, lowest), right.start + right.length - 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _invert(self, q: cython.p_const_double, out: cython.p_double, size: Index) -> cython.void:
        """Each stage takes a whole block, so that the processor overlaps several points."""
        parts = cython.declare(cython.pointer[Slice][128])
        inner_low: cython.double = self.curve.cumulative[0]
        inner_high: cython.double = self.curve.cumulative[self.curve.pieces]
        for i in range(size):
            parts[i] = cython.NULL
            if inner_low < q[i] <= inner_high:
                part = self.slices + self.table[cython.cast(Index, q[i] * ENTRIES)]
                part += 1 if part.above < q[i] else 0
                while part.above < q[i]:
                    part += 1
                parts[i] = part
        for i in range(size):
            out[i] = _guess(parts[i], q[i]) if parts[i] else self._in_tail(q[i])
        for i in range(size):
            if parts[i] and not parts[i].trusted:
                out[i] = self._refine(parts[i], q[i], out[i])

    def evaluate(self, q: Any, overwrite: bool = False) -> np.ndarray:
        """The least point with a mass of q up to and including it, for an array of any shape."""
        result = q if overwrite else np.empty(np.shape(q))
        levels: cython.const[cython.double][::1] = np.ravel(q)
        out: cython.double[::1] = result.reshape(-1)
        block = cython.declare(cython.double[128])
        first: Index
        with cython.nogil:
            for first in range(0, out.shape[0], 128):
                size: Index = min(128, out.shape[0] - first)
                for i in range(size):
                    block[i] = levels[first + i]
                self._invert(block, cython.address(out[first]), size)
        return result
