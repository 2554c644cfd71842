# mypy: disable-error-code="valid-type"
"""The quantile function of a `Curve`: in go masses q, and out come the points with q below them.

Each piece is cut into *slices* of equal width. A table leads from q to its slice, where a cubic
Hermite interpolant of the quantile function gives a guess. In a *trusted* slice the guess is the
answer. Elsewhere Newton's method refines it, inside a bracket. Tails are inverted in closed form.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import ceil, exp, fabs, floor, log
from cython.cimports.ppdist._density.curve_kernel import Curve, Decay
from cython.cimports.ppdist_solvers._types import Index

# A piece of mass m is cut into 4 + m * this many slices, so fine that most of them are trusted.
SLICES = cython.declare(Index, 4096)
# The table from q to its slice has an entry for each of this many equal steps of q.
ENTRIES = cython.declare(Index, 16384)
# A slice is trusted if two trial guesses miss their q by at most this share of the mass below it.
TRUSTED_ERROR = cython.declare(cython.double, 4e-13)
# Newton's method stops at a step of at most this share of the slice's width. That leaves an error
# of about its square.
LAST_STEP = cython.declare(cython.double, 1e-7)
# After this many steps Newton's method is not converging, and bisection takes over.
NEWTON_STEPS = cython.declare(Index, 8)

Slice = cython.struct(
    piece=cython.int,
    trusted=cython.bint,
    low=cython.double,  # its left end
    high=cython.double,  # its right end
    low_mass=cython.double,  # the curve's mass below `low`
    high_mass=cython.double,  # the curve's mass below `high`
    extra_low_slope=cython.double,  # dx/dq at `low` over the slice's mean dx/dq, less one
    extra_high_slope=cython.double,  # the same at `high`
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _guess(part: cython.pointer[Slice], q: cython.double) -> cython.double:
    """The cubic that has the quantile function's values and slopes at the slice's ends."""
    u = (q - part.low_mass) / (part.high_mass - part.low_mass)
    u += u * (1 - u) * ((1 - u) * part.extra_low_slope - u * part.extra_high_slope)
    return min(part.low + u * (part.high - part.low), part.high)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _distance_into(tail: Decay, beyond: cython.double) -> cython.double:
    """The distance from a tail's start at which the mass `beyond` is left before its limit."""
    distance = -tail.scale * log(beyond / tail.weight + exp(-tail.length / tail.scale))
    return min(max(distance, 0.0), tail.length)


@cython.final
@cython.cclass
class Inverse:
    """A curve's slices and their table, which are made once and serve any number of quantiles."""

    curve: Curve
    storage: cython.uchar[::1]  # owns the memory of `slices`
    slices: cython.pointer[Slice]
    table: cython.int[::1]  # table[i] is the first slice whose high_mass >= i / ENTRIES

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.storage = np.empty((SLICES + 4 * curve.pieces + 1) * cython.sizeof(Slice), np.uint8)
        self.slices = cython.cast(cython.pointer[Slice], cython.address(self.storage[0]))
        size: Index = 0
        for piece in range(curve.pieces):
            size += self._write_slices(piece, self.slices + size)
        self.table = np.empty(ENTRIES + 1, np.intc)
        found: Index = 0
        for entry in range(ENTRIES + 1):
            while found < size - 1 and self.slices[found].high_mass * ENTRIES < entry:
                found += 1
            self.table[entry] = found

    @cython.cfunc
    def _write_slices(self, piece: Index, out: cython.pointer[Slice]) -> Index:
        """Write a piece's slices, and return their number. On the integers their ends are whole."""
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
            # The slopes dx/dq at the ends, over the mean slope. They are kept at most 3, past which
            # the cubic need not be monotone (Fritsch and Carlson).
            low_slope = mean / max(curve.height(piece, low - curve.unit / 2), mean / 3)
            high_slope = mean / max(curve.height(piece, high - curve.unit / 2), mean / 3)
            out[size] = Slice(piece, False, low, high, below, above, low_slope - 1, high_slope - 1)
            out[size].trusted = self._is_trusted(out + size)
            size += 1
            low, below = high, above
        return size

    @cython.cfunc
    def _is_trusted(self, part: cython.pointer[Slice]) -> cython.bint:
        """Whether the guess is accurate at a third and at two thirds of the slice's mass."""
        if self.curve.unit:
            return False
        for third in range(1, 3):
            q: cython.double = part.low_mass + (part.high_mass - part.low_mass) * third / 3
            error = self.curve.below(part.piece, _guess(part, q)) - q
            if not fabs(error) <= TRUSTED_ERROR * part.low_mass:
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _refine(
        self, part: cython.pointer[Slice], q: cython.double, x: cython.double
    ) -> cython.double:
        """The quantile, by Newton's method from the guess x.

        The bracket keeps mass below `low` < q <= mass below `high`. On the integers it shrinks to
        one integer's interval [low, low + 1).
        """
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
        """The quantile for a q that no slice holds. NaN gives NaN."""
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
        """Write the quantiles of at most 128 masses.

        Finding slices, guessing and refining each take all the points in turn, so that the
        processor overlaps the work on several of them.
        """
        parts = cython.declare(cython.pointer[Slice][128])
        inner_low: cython.double = self.curve.cumulative[0]
        inner_high: cython.double = self.curve.cumulative[self.curve.pieces]
        for i in range(size):
            parts[i] = cython.NULL
            if inner_low < q[i] <= inner_high:
                part = self.slices + self.table[cython.cast(Index, q[i] * ENTRIES)]
                part += 1 if part.high_mass < q[i] else 0
                while part.high_mass < q[i]:
                    part += 1
                parts[i] = part
        for i in range(size):
            out[i] = _guess(parts[i], q[i]) if parts[i] else self._in_tail(q[i])
        for i in range(size):
            if parts[i] and not parts[i].trusted:
                out[i] = self._refine(parts[i], q[i], out[i])

    def evaluate(self, q: Any, overwrite: bool = False) -> np.ndarray:
        """The least point with a mass of q up to and including it, for an array of any shape.

        With `overwrite`, q must be a contiguous float64 array, and the result is written into it.
        """
        result = q if overwrite else np.empty(np.shape(q))
        levels: cython.const[cython.double][::1] = np.ravel(q)
        out: cython.double[::1] = result.reshape(-1)
        batch = cython.declare(cython.double[128])
        first: Index
        with cython.nogil:
            for first in range(0, out.shape[0], 128):
                size: Index = min(128, out.shape[0] - first)
                for i in range(size):
                    batch[i] = levels[first + i]
                self._invert(batch, cython.address(out[first]), size)
        return result
