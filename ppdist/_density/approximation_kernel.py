# mypy: disable-error-code="valid-type"
"""Turn any positive function into polynomial pieces, to a small part of the sampling error.

A piece interpolates the function at Lobatto's nodes. These include both ends, so pieces meet
wherever the function is continuous. A piece that misses is split in two, and each half tried again.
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

# The error allowed in a piece, as a share of the sampling noise in its count...
TOLERANCE = cython.declare(cython.double, 0.04)
# ...and as a share of its lowest height, which keeps the log density right in the tails.
RELATIVE_TOLERANCE = cython.declare(cython.double, 0.5)
# A piece with less than this much of one value may be a straight line.
STRAIGHT_LINE_COUNT = cython.declare(cython.double, 0.003)
# Halvings after which a piece is given up on, and becomes a constant of the right mass.
DEEPEST = cython.declare(Index, 60)
# So many pieces more than the breaks explain mean a function that is not finite, and no end.
RUNAWAY = cython.declare(Index, 1000000)


class Function(Job):
    """A density of mass about one. On the integers, its height is the mass of [x, x + 1).

    One that has to be fitted first does that when it is run.
    """

    def height(self, x: cython.double) -> cython.double:
        return 0.0

    def mass(self, left: cython.double, right: cython.double) -> cython.double:
        """The integral, or NaN if it is not known."""
        return NAN

    def kink_after(self, x: cython.double) -> cython.double:
        """The next place where a piece has to end."""
        return INFINITY


@cython.final
@cython.cclass
class _Lobatto:
    """Nodes as shares of an interval, and the matrix from values there to Legendre coefficients."""

    shares: cython.double[::1]
    to_legendre: cython.double[:, ::1]

    def __init__(self, degree: int) -> None:
        roots = legendre.Legendre.basis(degree).deriv().roots().real  # complex from numpy 2.5
        nodes = np.concatenate([[-1], np.sort(roots), [1]])
        self.shares = (nodes + 1) / 2
        self.to_legendre = np.linalg.inv(legendre.legvander(nodes, degree)).copy()


_lobatto = cache(_Lobatto)


@cython.final
@cython.cclass
class Approximation(Job):
    """The job of making pieces of a function, for a sample of this `size`.

    `breaks` has both ends and every jump. `hints`, also in order, are the best places for more.
    """

    function: Function
    degree: Index
    unit: cython.double  # 1 on the integers, and otherwise 0
    size: cython.double
    rule: _Lobatto
    breaks: cython.const[cython.double][::1]
    hints: cython.const[cython.double][::1]
    memory: list
    rows: cython.p_double  # for each piece, its right end and then its coefficients
    made: Index
    room: Index

    def __init__(
        self,
        function: Function,
        breaks: np.ndarray,
        hints: np.ndarray,
        degree: Index,
        discrete: cython.bint,
        size: cython.double,
    ) -> None:
        self.function, self.degree, self.unit, self.size = function, degree, discrete, size
        self.rule, self.breaks, self.hints = _lobatto(degree), breaks, hints
        self._make_room(self.breaks.shape[0] + 64)

    def pieces(self) -> tuple:
        """The breakpoints and the Legendre coefficients."""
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
    def _make_room(self, pieces: Index) -> cython.int:
        if self.made > 2 * self.degree * self.breaks.shape[0] + RUNAWAY:
            raise FloatingPointError("the fitted density overflows; rescale the data")
        memory: list = []
        rows = new_doubles(memory, pieces * (self.degree + 2))
        for i in range(self.made * (self.degree + 2)):
            rows[i] = self.rows[i]
        self.memory, self.rows, self.room = memory, rows, pieces
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _cover(
        self, left: cython.double, right: cython.double, first: Index, stop: Index, depth: Index
    ) -> cython.int:
        """Add pieces from `left` to `right`. Hints `first` to `stop` lie strictly between them."""
        if self.made == self.room:
            with cython.gil:
                self._make_room(2 * self.room)
        row = self.rows + self.made * (self.degree + 2)
        out = row + 1
        middle: cython.double = left + (right - left) / 2
        hint: Index = (first + stop) // 2
        if first < stop:
            middle = self.hints[hint]
        elif self.unit:
            middle = floor(middle)

        if not self._interpolate(left, right, out):
            if left < middle < right and depth < DEEPEST and right - left > 1e-299:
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
        """Write the piece's coefficients, and say whether it is near enough."""
        rates = cython.declare(Series)  # mass per unit of the piece's own t
        degree = self.degree
        width: cython.double = right - left
        if self.unit and width <= degree:
            return False
        # Just inside, as a jump at the right end belongs to the next piece.
        last = right - 1 if self.unit else min(right - 1e-10 * width, nextafter(right, left))
        for node in range(degree + 1):
            x: cython.double = min(left + self.rule.shares[node] * (width - self.unit), last)
            rates[node] = self.function.height(x) * (width / 2)
        lowest: cython.double = INFINITY
        highest: cython.double = 0.0
        for j in range(degree + 1):
            lowest, highest = min(lowest, rates[j]), max(highest, rates[j])
            out[j] = 0
            for node in range(degree + 1):
                out[j] += self.rule.to_legendre[j, node] * rates[node]

        # The last coefficients show a curve that is not resolved, and the mass a missed spike.
        error: cython.double = fabs(out[degree]) + fabs(out[degree - 1])
        if self.unit:
            _from_integers(out, degree, width)
        missed: cython.double = fabs(self.function.mass(left, right) - 2 * out[0])
        error += missed if missed == missed else 0.0
        # Past a mass of one the noise is relative, so that even a wild function comes to an end.
        noise = sqrt(2 * out[0] / self.size) * sqrt(max(2 * out[0], 1.0))
        if error <= min(TOLERANCE * noise, RELATIVE_TOLERANCE * lowest):
            return _stays_above(out, degree, width * self.unit, lowest / 2)
        if (2 * highest + error) * self.size > STRAIGHT_LINE_COUNT:
            return False
        for j in range(degree + 1):
            out[j] = 0
        out[0], out[1] = (rates[degree] + rates[0]) / 2, (rates[degree] - rates[0]) / 2
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _flatten(
        self, left: cython.double, right: cython.double, out: cython.p_double
    ) -> cython.void:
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
    bound: cython.double = series[0]  # as no Legendre polynomial passes 1
    for j in range(1, degree + 1):
        bound -= fabs(series[j])
    return bound >= level or minimum(series, degree, points, cython.address(bound)) >= level


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _from_integers(series: cython.p_double, degree: Index, points: cython.double) -> cython.void:
    """From a series that runs from the first integer to the last, to the piece's own."""
    powers = cython.declare(Series)
    legendre_to_powers(series, degree, powers)
    stretch: cython.double = 1.0
    for j in range(degree + 1):
        powers[j] *= stretch
        stretch *= points / (points - 1)
    from_averages(powers, degree, 2 / points, series)


def make_pieces(
    function: Function,
    breaks: np.ndarray,
    hints: np.ndarray,
    degree: int,
    discrete: bool,
    size: float,
) -> tuple:
    """The pieces of an `Approximation`, made at once."""
    job: Approximation = Approximation(function, breaks, hints, degree, discrete, size)
    job.run()
    return job.pieces()
