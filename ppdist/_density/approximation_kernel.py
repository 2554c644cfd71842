# mypy: disable-error-code="valid-type"
"""Turn any positive function into polynomial pieces, to a small part of the sampling error.

In go a `Function`, the places where it may jump, and a sample size. Out come breakpoints and
Legendre coefficients, as `Pieces` holds them: each piece maps its interval to t in [-1, 1), and its
series is the mass per unit of t.

A piece interpolates the function at the Gauss-Lobatto nodes. These include both ends, so on the
reals such pieces meet wherever the function is continuous. A piece whose error is too large is
split in two, and each part is tried again. One that cannot be split becomes a constant.
"""

from functools import cache

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs, floor, nextafter, sqrt
from cython.cimports.ppdist._jobs_kernel import Job
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    from_averages,
    legendre_to_powers,
    minimum,
)
from cython.cimports.ppdist_solvers._types import Index, Series
from numpy.polynomial import legendre

# A piece of mass m may have an error of this share of sqrt(m / size), the sampling noise in m.
TOLERANCE = cython.declare(cython.double, 0.04)
# A larger sample is treated as of this size. Its noise would be below the function's rounding
# error, which no splitting removes.
LARGEST_SIZE = cython.declare(cython.double, 1e15)
# A piece's error must also be at most this share of its lowest value, which keeps the log density
# right in the tails.
RELATIVE_TOLERANCE = cython.declare(cython.double, 0.5)
# A piece that misses those tolerances becomes a straight line, and is not split, if even at its
# greatest height it would hold at most this many of the sample's values.
STRAIGHT_LINE_COUNT = cython.declare(cython.double, 0.003)
# A piece that comes from this many splits in a row, and still misses, becomes a constant.
MOST_SPLITS = cython.declare(Index, 60)
# So does a piece that is at most this wide, since 2 / width would soon overflow.
NARROWEST_SPLIT = cython.declare(cython.double, 1e-299)
# More than 2 * degree pieces for each break, plus this many, raise an error. Only a function that
# overflows needs so many, and it could be split into 2^MOST_SPLITS.
MOST_EXTRA_PIECES = cython.declare(Index, 1000000)


class Function(Job):
    """The base class of what can be made into pieces: a density of mass about one.

    A subclass must override `height`, and may override the others. The .pxd file makes them C
    methods. On the integers, the height is the mass of [x, x + 1). It is a `Job`, so that a
    subclass which has to be fitted first can do that in `run`.
    """

    def height(self, x: cython.double) -> cython.double:
        return 0.0

    def mass(self, left: cython.double, right: cython.double) -> cython.double:
        """The integral, or NaN if it is not known."""
        return NAN

    def kink_after(self, x: cython.double) -> cython.double:
        """The first place after x where the function is not smooth, so that a piece must end."""
        return INFINITY


@cython.final
@cython.cclass
class _Lobatto:
    """Nodes as shares of an interval, and the matrix from values there to Legendre coefficients."""

    shares: cython.double[::1]
    to_legendre: cython.double[:, ::1]

    def __init__(self, degree: int) -> None:
        roots = legendre.Legendre.basis(degree).deriv().roots().real  # a complex type in numpy 2.5
        nodes = np.concatenate([[-1], np.sort(roots), [1]])
        self.shares = (nodes + 1) / 2
        self.to_legendre = np.linalg.inv(legendre.legvander(nodes, degree)).copy()


_lobatto = cache(_Lobatto)


@cython.final
@cython.cclass
class Approximation(Job):
    """The job of making pieces of a function, as accurate as a sample of this `size` needs.

    `breaks` holds both ends and every jump, in order, and each becomes a breakpoint. `hints`, also
    in order, are where to split: a piece is split at the median hint in it, or else in the middle.
    """

    function: Function
    degree: Index
    unit: cython.double  # 1 on the integers, and otherwise 0
    size: cython.double
    rule: _Lobatto
    breaks: cython.const[cython.double][::1]
    hints: cython.const[cython.double][::1]
    memory: list  # owns the memory of `rows`
    rows: cython.p_double  # for each piece, its right end and then its coefficients
    made: Index  # the number of pieces so far
    capacity: Index  # the number that `rows` can hold

    def __init__(
        self,
        function: Function,
        breaks: np.ndarray,
        hints: np.ndarray,
        degree: Index,
        discrete: cython.bint,
        size: cython.double,
    ) -> None:
        self.function, self.degree, self.unit = function, degree, discrete
        self.size = min(size, LARGEST_SIZE)
        self.rule, self.breaks, self.hints = _lobatto(degree), breaks, hints
        self._reserve(self.breaks.shape[0] + 64)

    def pieces(self) -> tuple:
        """Once it has run: the breakpoints, and coefficients of shape (pieces, degree + 1)."""
        breakpoints, coefficients = np.empty(self.made + 1), np.empty((self.made, self.degree + 1))
        places: cython.double[::1] = breakpoints
        series: cython.double[:, ::1] = coefficients
        places[0] = self.breaks[0]
        for i in range(self.made):
            row = self.rows + i * (self.degree + 2)
            places[i + 1] = row[0]
            for j in range(self.degree + 1):
                series[i, j] = row[j + 1]
        return breakpoints, coefficients

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def run(self) -> cython.int:
        """Cover each interval between breaks and kinks, from left to right."""
        left: cython.double = self.breaks[0]
        stop: Index = 0
        for i in range(1, self.breaks.shape[0]):
            while left < self.breaks[i]:
                right = min(self.breaks[i], self.function.kink_after(left))
                first: Index = stop
                while first < self.hints.shape[0] and self.hints[first] <= left:
                    first += 1
                stop = first
                while stop < self.hints.shape[0] and self.hints[stop] < right:
                    stop += 1
                self._cover(left, right, first, stop, 0)
                left = right
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def _reserve(self, pieces: Index) -> cython.int:
        """Move the rows to memory that holds this many pieces."""
        if self.made > 2 * self.degree * self.breaks.shape[0] + MOST_EXTRA_PIECES:
            raise FloatingPointError("the fitted density overflows; rescale the data")
        memory: list = []
        rows = new_doubles(memory, pieces * (self.degree + 2))
        for i in range(self.made * (self.degree + 2)):
            rows[i] = self.rows[i]
        self.memory, self.rows, self.capacity = memory, rows, pieces
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _cover(
        self, left: cython.double, right: cython.double, first: Index, stop: Index, depth: Index
    ) -> cython.int:
        """Add pieces from `left` to `right`, an interval that `depth` splits have led to.

        hints[first:stop] are those that lie strictly inside it.
        """
        if self.made == self.capacity:
            with cython.gil:
                self._reserve(2 * self.capacity)
        row = self.rows + self.made * (self.degree + 2)
        out = row + 1
        middle: cython.double = left + (right - left) / 2
        hint: Index = (first + stop) // 2
        if first < stop:
            middle = self.hints[hint]
        elif self.unit:
            middle = floor(middle)

        if not self._interpolate(left, right, out):
            if left < middle < right and depth < MOST_SPLITS and right - left > NARROWEST_SPLIT:
                self._cover(left, middle, first, hint, depth + 1)
                return self._cover(middle, right, min(hint + 1, stop), stop, depth + 1)
            self._flatten(left, right, out)
        row[0] = right
        self.made += 1
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _interpolate(
        self, left: cython.double, right: cython.double, out: cython.p_double
    ) -> cython.bint:
        """Write the interpolant or, by STRAIGHT_LINE_COUNT, a line. Return whether it will do."""
        at_nodes = cython.declare(Series)  # the mass per unit of the piece's own t
        degree = self.degree
        width: cython.double = right - left
        if self.unit and width <= degree:  # too few integers to determine the polynomial
            return False
        # The last node is just inside, as a jump at the right end belongs to the next piece.
        last = right - 1 if self.unit else min(right - 1e-10 * width, nextafter(right, left))
        for node in range(degree + 1):
            x: cython.double = min(left + self.rule.shares[node] * (width - self.unit), last)
            at_nodes[node] = self.function.height(x) * (width / 2)
        lowest: cython.double = INFINITY
        highest: cython.double = 0.0
        for j in range(degree + 1):
            lowest, highest = min(lowest, at_nodes[j]), max(highest, at_nodes[j])
            out[j] = 0
            for node in range(degree + 1):
                out[j] += self.rule.to_legendre[j, node] * at_nodes[node]

        # The error is estimated as the last two coefficients, which show unresolved detail, plus
        # the error in the mass where that is known, which shows a spike between the nodes.
        error: cython.double = fabs(out[degree]) + fabs(out[degree - 1])
        if self.unit:
            _from_integers(out, degree, width)
        missed: cython.double = fabs(self.function.mass(left, right) - 2 * out[0])
        error += missed if missed == missed else 0.0
        # The last factor is a guard, for a failed fit whose mass is far above one. It lets the
        # tolerance grow in proportion to the mass, as such a function would else be split without
        # end.
        noise = sqrt(2 * out[0] / self.size) * sqrt(max(2 * out[0], 1.0))
        if error <= min(TOLERANCE * noise, RELATIVE_TOLERANCE * lowest):
            return _stays_above(out, degree, width * self.unit, lowest / 2)
        if (2 * highest + error) * self.size > STRAIGHT_LINE_COUNT:
            return False
        for j in range(degree + 1):
            out[j] = 0
        out[0], out[1] = (at_nodes[degree] + at_nodes[0]) / 2, (at_nodes[degree] - at_nodes[0]) / 2
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _flatten(
        self, left: cython.double, right: cython.double, out: cython.p_double
    ) -> cython.void:
        """Write a constant of the function's mass. If unknown, or of one integer, use `height`."""
        mass = self.function.mass(left, right)
        if right - left == self.unit or mass != mass:
            mass = self.function.height(left) * (right - left)
        for j in range(self.degree + 1):
            out[j] = 0
        out[0] = max(mass, 0.0) / 2


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _stays_above(
    series: cython.p_double, degree: Index, points: cython.double, level: cython.double
) -> cython.bint:
    """Whether a series is at least `level` all over its piece.

    `points` is the number of integers in the piece, or 0 on the real line.
    """
    bound: cython.double = series[0]  # a cheap lower bound, since |P_j| <= 1
    for j in range(1, degree + 1):
        bound -= fabs(series[j])
    place: cython.double = 0.0  # `minimum` writes this, which is not needed
    return bound >= level or minimum(series, degree, points, cython.address(place)) >= level


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _from_integers(series: cython.p_double, degree: Index, points: cython.double) -> cython.void:
    """Turn the interpolant of the masses of `points` integers into their piece's series, in place.

    The interpolant has t = -1 at the first integer and t = 1 at the last. The piece spans their
    whole intervals [k, k + 1), and its mean over each of those is the interpolant's value at k.
    So t is first rescaled to the whole piece, and then a moving mean of width 2 / points is undone.
    """
    powers = cython.declare(Series)
    legendre_to_powers(series, degree, powers)
    factor: cython.double = 1.0
    for j in range(degree + 1):
        powers[j] *= factor
        factor *= points / (points - 1)
    from_averages(powers, degree, 2 / points, series)


def make_pieces(
    function: Function,
    breaks: np.ndarray,
    hints: np.ndarray,
    degree: int,
    discrete: bool,
    size: float,
) -> tuple:
    """Run an `Approximation` with these arguments, and return its breakpoints and coefficients."""
    job: Approximation = Approximation(function, breaks, hints, degree, discrete, size)
    job.run()
    return job.pieces()
