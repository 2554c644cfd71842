# mypy: disable-error-code="valid-type, attr-defined"
"""The quantile function of a `Curve`: in go masses q, and out come the points with q below them.

Each piece is cut into *slices* of equal width. In the slice that holds q, a cubic Hermite
interpolant of the quantile function gives a guess. In a *trusted* slice the guess is the answer.
Elsewhere Newton's method refines it, inside a bracket. Tails are inverted in closed form.

For a few masses, each one's slice is found by bisection and made on the spot. For many, all the
slices are made once, with a table that leads from q to its slice. The slices are the same either
way, and so are the quantiles. quantile_kernel.pxd describes the fields.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.mem import PyMem_Free, PyMem_Malloc
from cython.cimports.libc.math import ceil, exp, fabs, floor, log
from cython.cimports.ppdist._density.curve_kernel import Curve, Decay
from cython.cimports.ppdist._density.quantile_kernel import Slice, count_below
from cython.cimports.ppdist_solvers._types import Index

# A piece of mass m is cut into 4 + m * SLICES slices, which are so fine that most are trusted.
SLICES = cython.declare(Index, 4096)
# The table from q to its slice has an entry for each of this many equal steps of q.
ENTRIES = cython.declare(Index, 16384)
# The table, of 300 kB, is made once this many quantiles have been asked for in all. Finding their
# slices by bisection takes about as long as making it.
FEWEST_TABLED = cython.declare(Index, 1024)
# A slice is trusted if two trial guesses miss their q by at most this share of the mass below it.
TRUSTED_ERROR = cython.declare(cython.double, 4e-13)
# Newton's method stops at a step of at most this share of the slice's width. That leaves an error
# of about its square.
LAST_STEP = cython.declare(cython.double, 1e-7)
# After this many steps Newton's method is not converging, and bisection takes over.
NEWTON_STEPS = cython.declare(Index, 8)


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


@cython.cclass
class Inverse:
    """The quantile function of a curve."""

    def __init__(self, curve: Curve) -> None:
        self.curve = curve

    def __dealloc__(self) -> None:
        PyMem_Free(self.slices)

    def prepare(self, size: Index) -> cython.int:
        """Make ready for that many more quantiles, and return whether the table is there.

        The interpreter's lock must be held, so that no other thread sees half a table.
        """
        self.asked += size
        if not self.slices and self.asked >= FEWEST_TABLED:
            self._build_table()
        return self.slices != cython.NULL

    def _build_table(self) -> cython.int:
        curve: Curve = self.curve
        most: Index = SLICES + 4 * curve.pieces + 1
        memory = PyMem_Malloc(
            most * cython.sizeof(Slice) + (ENTRIES + 1) * cython.sizeof(cython.int)
        )
        if not memory:
            raise MemoryError
        self.slices = cython.cast(cython.pointer[Slice], memory)
        self.table = cython.cast(cython.p_int, self.slices + most)
        size: Index = 0
        for piece in range(curve.pieces):
            count: Index = self._count_slices(piece)
            low: cython.double = curve.breakpoints[piece]
            below: cython.double = curve.cumulative[piece]
            for i in range(1, count + 1):
                high: cython.double = self._edge(piece, i, count)
                if high > low:
                    above: cython.double = max(self._mass_at_edge(piece, high), below)
                    self._write_slice(piece, low, high, below, above, self.slices + size)
                    size += 1
                    low, below = high, above
        found: Index = 0
        for entry in range(ENTRIES + 1):
            while found < size - 1 and self.slices[found].high_mass * ENTRIES < entry:
                found += 1
            self.table[entry] = found
        return 0

    def _count_slices(self, piece: Index) -> Index:
        mass: cython.double = self.curve.cumulative[piece + 1] - self.curve.cumulative[piece]
        return 4 + cython.cast(Index, mass * SLICES)

    def _edge(self, piece: Index, i: Index, count: Index) -> cython.double:
        """The right end of the i-th of a piece's `count` slices. On the integers it is whole."""
        left: cython.double = self.curve.breakpoints[piece]
        right: cython.double = self.curve.breakpoints[piece + 1]
        edge: cython.double = left + (right - left) / count * i
        return min(floor(edge) if self.curve.unit else edge, right) if i < count else right

    def _mass_at_edge(self, piece: Index, edge: cython.double) -> cython.double:
        """The curve's mass below a point of that piece, which may be its right end."""
        if edge < self.curve.breakpoints[piece + 1]:
            return self.curve.below(piece, edge)
        return self.curve.cumulative[piece + 1]

    def _write_slice(
        self,
        piece: Index,
        low: cython.double,
        high: cython.double,
        below: cython.double,
        above: cython.double,
        out: cython.pointer[Slice],
    ) -> cython.void:
        """Make the slice from `low` to `high`, where the cumulative mass is `below` and `above`."""
        mean = (above - below) / (high - low)
        # The slopes dx/dq at the ends, over the mean slope. They are kept at most 3, past which
        # the cubic need not be monotone (Fritsch and Carlson).
        low_slope = mean / max(self.curve.height(piece, low - self.curve.unit / 2), mean / 3)
        high_slope = mean / max(self.curve.height(piece, high - self.curve.unit / 2), mean / 3)
        out[0] = Slice(piece, False, low, high, below, above, low_slope - 1, high_slope - 1)
        out.trusted = self._is_trusted(out)

    def _find_slice(self, q: cython.double, out: cython.pointer[Slice]) -> cython.void:
        """Make the slice with low_mass < q <= high_mass, by bisecting the pieces, then slices."""
        piece: Index = count_below(self.curve.cumulative + 1, self.curve.pieces, q, False)
        count: Index = self._count_slices(piece)
        first: Index = 0
        last: Index = count
        low, high = self.curve.breakpoints[piece], self.curve.breakpoints[piece + 1]
        below, above = self.curve.cumulative[piece], self.curve.cumulative[piece + 1]
        while last - first > 1:
            middle: Index = (first + last) // 2
            edge = self._edge(piece, middle, count)
            mass = self._mass_at_edge(piece, edge)
            if mass < q:
                first, low, below = middle, edge, mass
            else:
                last, high, above = middle, edge, mass
        self._write_slice(piece, low, high, below, above, out)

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

    def _refine(
        self, part: cython.pointer[Slice], q: cython.double, x: cython.double
    ) -> cython.double:
        """The quantile, by Newton's method from the guess x.

        With C(x) the mass below x, the bracket keeps C(low) < q <= C(high). On the integers it
        shrinks to one integer's interval [low, low + 1).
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

    def write(
        self, q: cython.p_const_double, out: cython.p_double, size: Index, tabled: cython.bint
    ) -> cython.void:
        """Write the quantiles of at most 128 masses. `tabled` is what `prepare` returned.

        Finding slices, guessing and refining each take all the points in turn, so that the
        processor overlaps the work on several of them. So `out` must not be `q`.
        """
        parts = cython.declare(cython.pointer[Slice][128])
        made = cython.declare(Slice[128])
        inner_low: cython.double = self.curve.cumulative[0]
        inner_high: cython.double = self.curve.cumulative[self.curve.pieces]
        for i in range(size):
            if not inner_low < q[i] <= inner_high:
                parts[i] = cython.NULL
            elif tabled:
                part = self.slices + self.table[cython.cast(Index, q[i] * ENTRIES)]
                part += 1 if part.high_mass < q[i] else 0
                while part.high_mass < q[i]:
                    part += 1
                parts[i] = part
            else:
                parts[i] = cython.address(made[i])
                self._find_slice(q[i], parts[i])
        for i in range(size):
            out[i] = _guess(parts[i], q[i]) if parts[i] else self._in_tail(q[i])
        for i in range(size):
            if parts[i] and not parts[i].trusted:
                out[i] = self._refine(parts[i], q[i], out[i])

    def evaluate(self, q: Any) -> np.ndarray:
        """The least point with a mass of q up to and including it, for an array of any shape."""
        result = np.empty(np.shape(q))
        levels: cython.const[cython.double][::1] = np.ravel(q)
        out: cython.double[::1] = result.reshape(-1)
        tabled: cython.bint = self.prepare(out.shape[0])
        first: Index
        with cython.nogil:
            for first in range(0, out.shape[0], 128):
                size: Index = min(128, out.shape[0] - first)
                self.write(cython.address(levels[first]), cython.address(out[first]), size, tabled)
        return result
