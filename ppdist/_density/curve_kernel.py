# mypy: disable-error-code="valid-type"
"""Evaluate and integrate polynomial pieces between two exponential tails.

In go breakpoints, Legendre coefficients and tails. Out come heights and masses at any points. Each
piece maps its interval to t in [-1, 1), and is kept in powers of t for Horner's rule. On the
integers, the height at k is the integral over [k, k + 1), so both domains integrate alike.

`unit` is 1 on the integers, and otherwise 0. A `Decay` is a tail, whose `weight` is the mass that
it would have without its limit. curve_kernel.pxd describes the other fields.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.mem import PyMem_Calloc, PyMem_Free
from cython.cimports.libc.math import exp, expm1, fabs
from cython.cimports.libc.stdint import int64_t
from cython.cimports.ppdist._density.curve_kernel import CurveParts, Decay, paired_horner
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    average_over,
    legendre_to_powers,
)
from cython.cimports.ppdist_solvers._types import Index, Series, bits_of

# A lookup table leads from a point to its piece. On each side of the centre it has this many
# entries for each piece, so that few entries span a breakpoint and a search is seldom needed.
ENTRIES_PER_PIECE = cython.declare(Index, 32)
# The table has at most this many entries on each side.
MOST_ENTRIES = cython.declare(Index, 1024)
# The interpreter's lock is released for at least this many points. Fewer take less time than
# handing it to another thread.
FEWEST_UNLOCKED = cython.declare(Index, 4096)


@cython.cfunc
def _decay(start: cython.double, tail: Any) -> Decay:
    """The compiled form of a `Tail`, or for None of an absent one."""
    if tail is None:
        return Decay(start, start, 0, 1, 0, 0)
    limit: cython.double = tail.limit
    scale: cython.double = tail.scale
    mass: cython.double = tail.mass
    length: cython.double = fabs(limit - start)
    return Decay(start, limit, length, scale, mass, mass / -expm1(-length / scale) if mass else 0.0)


@cython.cfunc
def _mirrored(tail: Decay) -> Decay:
    return Decay(-tail.start, -tail.limit, tail.length, tail.scale, tail.mass, tail.weight)


def curve_parts(
    breakpoints: cython.const[cython.double][::1],
    coefficients: cython.const[cython.double][:, ::1],
    discrete: cython.bint,
    tails: Any,
) -> CurveParts:
    """Pointers into the two arrays, which the caller must keep alive, and the compiled tails."""
    pieces: Index = coefficients.shape[0]
    left, right = tails or (None, None)
    return CurveParts(
        cython.address(breakpoints[0]),
        cython.address(coefficients[0, 0]),
        pieces,
        coefficients.shape[1] - 1,
        discrete,
        _decay(breakpoints[0], left),
        _decay(breakpoints[pieces], right),
    )


def mass_between(tail: Decay, near: cython.double, width: cython.double) -> cython.double:
    """A tail's mass between the distances `near` and `near + width` from its start."""
    return tail.weight * exp(-near / tail.scale) * -expm1(-width / tail.scale)


@cython.cclass
class Curve:
    """Pieces and tails, prepared for fast evaluation."""

    def __init__(
        self,
        breakpoints: cython.const[cython.double][::1],
        coefficients: cython.const[cython.double][:, ::1],
        discrete: bool,
        tails: Any,
        total: cython.double,
    ) -> None:
        """`coefficients` has the shape (pieces, degree + 1), and `tails` is two `Tail`s or None.

        Row i is the Legendre series of piece i's mass per unit of t. `total` is the mass of the
        pieces and the tails together, which no cumulative mass will pass.
        """
        parts: CurveParts = curve_parts(breakpoints, coefficients, discrete, tails)
        self.load(cython.address(parts), False, total, MOST_ENTRIES)

    def load(
        self,
        parts: cython.pointer[CurveParts],
        mirrored: cython.bint,
        total: cython.double,
        points: Index,
    ) -> cython.int:
        """Fill a new curve from its parts, or if `mirrored` with their mirror image about zero.

        It will be evaluated at about `points` points. The lookup table gets no more entries than
        that on each side, which changes only the speed.
        """
        legendre = cython.declare(Series)
        degree: Index = parts.degree
        self.pieces, self.pairs = parts.pieces, degree // 2 + 1
        self.unit, self.total = parts.discrete, total
        self.entries = min(ENTRIES_PER_PIECE * (self.pieces + 1), MOST_ENTRIES, max(points, 1))
        # All the arrays share one allocation.
        row: Index = 2 * self.pairs
        doubles: Index = (3 + 2 * row) * (self.pieces + 1) + self.entries + 1
        self.breakpoints = cython.cast(cython.p_double, PyMem_Calloc(doubles, 8))
        if not self.breakpoints:
            raise MemoryError
        self.scales = self.breakpoints + self.pieces + 1
        self.cumulative = self.scales + self.pieces + 1
        self.heights = self.cumulative + self.pieces + 1
        self.integrals = self.heights + row * self.pieces
        self.table = cython.cast(cython.p_int, self.integrals + row * self.pieces)
        self.left = _mirrored(parts.right) if mirrored else parts.left
        self.right = _mirrored(parts.left) if mirrored else parts.right
        self.breakpoints[0] = self.left.start
        self.cumulative[0] = min(self.left.mass, total)

        for i in range(self.pieces):
            source: Index = self.pieces - 1 - i if mirrored else i
            end = -parts.breakpoints[source] if mirrored else parts.breakpoints[source + 1]
            self.breakpoints[i + 1] = end
            self.scales[i] = 2 / (end - self.breakpoints[i])
            for j in range(degree + 1):
                coefficient: cython.double = parts.coefficients[source * (degree + 1) + j]
                legendre[j] = -coefficient if mirrored and j % 2 else coefficient
            powers = self.heights + i * row
            legendre_to_powers(legendre, degree, powers)
            # The integral from -1 to t is stored divided by t + 1, by synthetic division. Putting
            # that factor back last keeps the relative accuracy of masses near the left end.
            quotient: cython.double = 0.0
            for j in range(degree, -1, -1):
                quotient = powers[j] / (j + 1) - quotient
                self.integrals[i * row + j] = quotient
            if parts.discrete:
                average_over(powers, degree, self.scales[i])
            self.cumulative[i + 1] = min(self.cumulative[i] + 2 * legendre[0], total)
        if not self.right.weight:
            self.cumulative[self.pieces] = total
        self._build_table()
        return 0

    def __dealloc__(self) -> None:
        PyMem_Free(self.breakpoints)

    def _build_table(self) -> cython.void:
        """Fill `table`, where table[i] is the first piece that a point of entry i can lie in."""
        self.centre = self.breakpoints[self.pieces // 2]
        self.core = (
            self.breakpoints[(3 * self.pieces + 3) // 4] - self.breakpoints[self.pieces // 4]
        )
        half_range = max(self.centre - self.left.start, self.right.start - self.centre)
        self.shift = 0
        span: int64_t = bits_of(half_range + self.core) - bits_of(self.core)
        while span >> self.shift >= self.entries:
            self.shift += 1
        for piece in range(1, self.pieces):
            self.table[self._table_entry(self.breakpoints[piece]) + 1] += 1
        for entry in range(2 * self.entries):
            self.table[entry + 1] += self.table[entry]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _table_entry(self, x: cython.double) -> Index:
        """The entry of `table` for a point within the pieces. It never falls as x rises.

        Read as an integer, the bits of |x - centre| + core grow like its logarithm. So entries are
        about evenly spaced within `core` of the centre, and widen beyond, which suits heavy tails.
        """
        offset: cython.double = x - self.centre
        steps: int64_t = (bits_of(fabs(offset) + self.core) - bits_of(self.core)) >> self.shift
        sign: int64_t = cython.cast(int64_t, bits_of(offset)) >> 63
        return self.entries + ((steps ^ sign) - sign)  # -steps left of the centre, with no branch

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _locate(self, x: cython.double) -> Index:
        """The piece that holds x, by bisection among those that the table leaves possible."""
        entry = self._table_entry(x)
        low: Index = self.table[entry]
        high: Index = self.table[entry + 1]
        while high - low > 1:
            middle: Index = (low + high + 1) // 2
            if self.breakpoints[middle] <= x:
                low = middle
            else:
                high = middle - 1
        return low + (self.breakpoints[low + 1] <= x)

    def height(self, piece: Index, x: cython.double) -> cython.double:
        """The height at a point of that piece. Rounding never makes it negative."""
        scale: cython.double = self.scales[piece]
        t = (x - self.breakpoints[piece] + self.unit / 2) * scale - 1
        return max(paired_horner(self.heights + 2 * self.pairs * piece, self.pairs, t), 0.0) * scale

    def below(self, piece: Index, x: cython.double) -> cython.double:
        """The curve's whole mass below a point of that piece."""
        along: cython.double = (x - self.breakpoints[piece]) * self.scales[piece]
        mass = along * paired_horner(self.integrals + 2 * self.pairs * piece, self.pairs, along - 1)
        return min(self.cumulative[piece] + max(mass, 0.0), self.cumulative[piece + 1])

    def _outer_height(self, x: cython.double) -> cython.double:
        """The height at a point that no piece holds. NaN gives NaN."""
        if x != x:
            return x
        if x == self.right.start and self.pieces and not self.unit:
            return self.height(self.pieces - 1, x)
        tail = self.left if x < self.left.start else self.right
        distance = tail.start - x - self.unit if x < self.left.start else x - tail.start
        if distance + self.unit > tail.length:
            return 0.0
        if self.unit:
            return mass_between(tail, distance, 1)
        return tail.weight * exp(-distance / tail.scale) / tail.scale

    def _outer_below(self, x: cython.double) -> cython.double:
        """The mass below a point that no piece holds. NaN gives NaN."""
        if x != x:
            return x
        if x < self.left.start:
            distance = self.left.start - x
            if distance >= self.left.length:
                return 0.0
            mass = mass_between(self.left, distance, self.left.length - distance)
            return min(mass, self.cumulative[0])
        distance = x - self.right.start
        if distance >= self.right.length:
            return self.total
        beyond = mass_between(self.right, distance, self.right.length - distance)
        before: cython.double = self.cumulative[self.pieces]
        return max(self.total - beyond, before) if distance else before

    def _evaluate(
        self, x: cython.p_const_double, out: cython.p_double, size: Index, cumulative: cython.bint
    ) -> cython.void:
        """Write the height at each x, or if `cumulative` the mass below it. `out` may be `x`."""
        pieces = cython.declare(Index[128])
        first: Index
        # Locating 128 points first lets the processor overlap the work on several of them.
        for first in range(0, size, 128):
            batch: Index = min(128, size - first)
            for i in range(batch):
                point = x[first + i]
                pieces[i] = (
                    self._locate(point) if self.left.start <= point < self.right.start else -1
                )
            for i in range(batch):
                point = x[first + i]
                if pieces[i] < 0:
                    value = self._outer_below(point) if cumulative else self._outer_height(point)
                elif cumulative:
                    value = self.below(pieces[i], point)
                else:
                    value = self.height(pieces[i], point)
                out[first + i] = value

    def evaluate(self, x: Any, cumulative: cython.bint) -> Any:
        """The height at x, or the mass strictly below it, for a float or an array of any shape."""
        if isinstance(x, float):
            point: cython.double = x
            self._evaluate(cython.address(point), cython.address(point), 1, cumulative)
            return np.float64(point)
        x = np.asarray(x)
        result = np.empty(x.shape)
        points: cython.const[cython.double][::1] = x.ravel()
        out: cython.double[::1] = result.ravel()
        source, target = cython.address(points[0]), cython.address(out[0])
        if out.shape[0] < FEWEST_UNLOCKED:
            self._evaluate(source, target, out.shape[0], cumulative)
        else:
            with cython.nogil:
                self._evaluate(source, target, out.shape[0], cumulative)
        return result[()]

    def height_powers(self) -> np.ndarray:
        """Each piece's height times half its width, as a row of coefficients of 1, t, t^2, ...

        Rows are padded with a zero to an even length. On the integers, the height at k is the
        row's value at the t of k + 1/2.
        """
        powers = [self.heights[i] for i in range(2 * self.pairs * self.pieces)]
        return np.reshape(powers, (self.pieces, 2 * self.pairs))

    def jumps(self, least_share: cython.double) -> list:
        """The inner breakpoints at which the height changes by more than that share of it."""
        found = []
        for piece in range(1, self.pieces):
            place: cython.double = self.breakpoints[piece]
            edge: cython.double = place - self.unit / 2
            before, after = self.height(piece - 1, edge), self.height(piece, edge)
            if fabs(after - before) > least_share * before:
                found.append(place)
        return found
