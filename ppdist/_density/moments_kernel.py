# mypy: disable-error-code="valid-type, attr-defined"
"""Closed forms for a `Curve`'s first two moments, its partial moment and its mean difference.

With C(x) the curve's mass below x, and X and X' independent draws:

- The lower *partial moment* E[max(x - X, 0)] is the integral of C up to x.
- Half of Gini's *mean difference*, E|X - X'| / 2, is the integral of C times the mass above.

On the integers, these integrals are sums of C over whole numbers. A piece maps its interval to t
in [-1, 1), where neighbouring integers are `step` = 2 / width apart. On the real line the step is
0, and each formula for a sum becomes that of the integral. The curve's mass need not be one.

A tail is an exponential distribution that is cut off at some length. The integer and fractional
parts of a draw are independent, so a tail on the integers has the mean and variance of the
continuous one, less those of one that is cut off at 1. `unit` is 1 on the integers, and otherwise
0. moments_kernel.pxd and curve_kernel.pxd describe the fields.
"""

import cython
from cython.cimports.cpython.mem import PyMem_Calloc, PyMem_Free
from cython.cimports.libc.math import expm1, fabs, floor, sinh, sqrt, tanh
from cython.cimports.ppdist._density.curve_kernel import (
    Curve,
    Decay,
    mass_between,
    paired_horner,
)
from cython.cimports.ppdist._density.moments_kernel import Moments
from cython.cimports.ppdist_solvers._polynomial_kernel import horner
from cython.cimports.ppdist_solvers._types import Index, Series

# A piece of at most this many integers is summed term by term. There the closed form of a product's
# sum would cancel, and one integer would not get a variance of exactly zero.
LONGEST_DIRECT_SUM = cython.declare(cython.double, 32)
# A tail with length / scale under this is nearly flat. Its closed forms cancel, so their Taylor
# series are used, which are exact to rounding here.
NEARLY_FLAT = cython.declare(cython.double, 0.05)
# A tail with length / scale over this has the moments of an endless one, to rounding.
NEARLY_ENDLESS = cython.declare(cython.double, 50)

# Of the distance into a tail: its mean, its standard deviation, and half its mean difference.
Spread = cython.struct(mean=cython.double, std=cython.double, half_difference=cython.double)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _cut_mean(length: cython.double, scale: cython.double) -> cython.double:
    """The mean of an exponential distribution that is cut off at `length`."""
    z = length / scale
    if z > NEARLY_ENDLESS:
        return scale
    if z < NEARLY_FLAT:
        return length * (0.5 - z * (1.0 / 12 - z * z * (1.0 / 720 - z * z / 30240)))
    return scale - length / expm1(z)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _cut_spread(length: cython.double, scale: cython.double) -> Spread:
    """The spread of an exponential distribution that is cut off at `length`."""
    z = length / scale
    if z > NEARLY_ENDLESS:
        return Spread(scale, scale, scale / 2)
    # The variance is in units of length^2, and the difference in units of length.
    if z < NEARLY_FLAT:
        variance = 1.0 / 12 - z * z * (1.0 / 240 - z * z * (1.0 / 6048 - z * z / 172800))
        difference = 1.0 / 6 - z * z * (1.0 / 180 - z * z * (1.0 / 5040 - z * z / 151200))
    else:
        inverse_square = 0.25 / (sinh(z / 2) * sinh(z / 2))
        variance = 1 / (z * z) - inverse_square
        difference = 0.5 / (z * tanh(z / 2)) - inverse_square
    return Spread(_cut_mean(length, scale), length * sqrt(variance), length * difference)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _mean_distance(
    length: cython.double, scale: cython.double, unit: cython.double
) -> cython.double:
    """The mean distance into a tail of that length. On the integers, the first is at distance 0."""
    mean = _cut_mean(length, scale)
    return max(mean - _cut_mean(1, scale), 0.0) if unit else mean


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _tail_spread(tail: Decay, unit: cython.double) -> Spread:
    """The spread of the distance into a tail. On the integers, the first is at distance 0."""
    whole: Spread = _cut_spread(tail.length, tail.scale)
    if not (unit and tail.mass):
        return whole
    fraction: Spread = _cut_spread(1, tail.scale)
    # The fractions add to the mean difference only if two draws have the same whole part.
    tie_chance = tanh(0.5 / tail.scale) / tanh(0.5 * tail.length / tail.scale)
    return Spread(
        _mean_distance(tail.length, tail.scale, unit),
        sqrt(max(whole.std - fraction.std, 0.0) * (whole.std + fraction.std)),
        whole.half_difference - tie_chance * fraction.half_difference,
    )


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _antidifference(powers: cython.p_double, degree: Index, step: cython.double) -> cython.void:
    """Replace a polynomial p by the S with (S(t) - S(t - step)) / step = p(t) and S(0) = 0.

    With a step of 0 that is its antiderivative. `powers` needs room for one more coefficient.
    """
    for n in range(degree + 1, 0, -1):
        # The difference quotient of t^n is the sum over k >= 1 of (n choose k) (-step)^(k - 1)
        # t^(n - k). Its first term fixes powers[n], and the others are taken off what is left of p.
        term: cython.double = powers[n - 1]
        powers[n] = term / n
        if step:
            for k in range(2, n + 1):
                term *= -step * (n - k + 1) / k
                powers[n - k] -= term
    powers[0] = 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _sum_of_product(
    a: cython.p_double,
    a_degree: Index,
    b: cython.p_double,
    b_degree: Index,
    step: cython.double,
    shift: cython.double,
) -> cython.double:
    """The sum of step a(t) b(t) over the 2 / step places t = -1 + shift, -1 + shift + step, ...

    With a step of 0 it is the integral from -1 to 1.
    """
    product = cython.declare(cython.double[36])
    total: cython.double = 0.0
    if step * LONGEST_DIRECT_SUM >= 2:
        for i in range(cython.cast(Index, 2 / step + 0.5)):
            t = -1 + shift + i * step
            total += horner(a, a_degree, t) * horner(b, b_degree, t)
        return step * total
    degree: Index = a_degree + b_degree
    for i in range(degree + 1):
        product[i] = 0
    for i in range(a_degree + 1):
        for j in range(b_degree + 1):
            product[i + j] += a[i] * b[j]
    _antidifference(product, degree, step)
    last = 1 + shift - step
    return horner(product, degree + 1, last) - horner(product, degree + 1, last - 2)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _write_mass_within(curve: Curve, piece: Index, out: cython.p_double) -> cython.void:
    """Write a piece's own mass from -1 to t, as a polynomial of degree 2 * curve.pairs."""
    row: Index = 2 * curve.pairs
    out[0] = 0
    for j in range(row):  # the curve keeps it divided by t + 1
        out[j] += curve.integrals[piece * row + j]
        out[j + 1] = curve.integrals[piece * row + j]


def add_moments(
    sums: cython.pointer[Moments], mass: cython.double, deviation: cython.double, std: cython.double
) -> cython.void:
    """Add a mass whose mean is `deviation` from the centre, and which has that std of its own."""
    reach = max(fabs(deviation), std)
    if not (mass and reach):
        return
    if reach > sums.reach:
        sums.second *= (sums.reach / reach) ** 2
        sums.reach = reach
    sums.first += mass * deviation
    sums.second += mass * ((deviation / sums.reach) ** 2 + (std / sums.reach) ** 2)


def add_curve_moments(sums: cython.pointer[Moments], curve: Curve) -> cython.void:
    """Add both tails, and each piece."""
    left: Spread = _tail_spread(curve.left, curve.unit)
    right: Spread = _tail_spread(curve.right, curve.unit)
    below_centre = sums.centre - curve.left.start + curve.unit + left.mean
    add_moments(sums, curve.left.mass, -below_centre, left.std)
    add_moments(sums, curve.right.mass, curve.right.start - sums.centre + right.mean, right.std)

    square = cython.declare(cython.double[3])  # t^2; square + 1 is then t, and square + 2 is 1
    square[0], square[1], square[2] = 0, 0, 1
    row: Index = 2 * curve.pairs
    for piece in range(curve.pieces):
        heights = curve.heights + piece * row
        step = curve.unit * curve.scales[piece]
        mass = _sum_of_product(heights, row - 1, square + 2, 0, step, step / 2)
        if mass <= 0:
            continue
        mean_t = _sum_of_product(heights, row - 1, square + 1, 1, step, step / 2) / mass
        mean_square = _sum_of_product(heights, row - 1, square, 2, step, step / 2) / mass
        std_t = sqrt(max(mean_square - mean_t * mean_t, 0.0))
        half = (curve.breakpoints[piece + 1] - curve.breakpoints[piece]) / 2
        middle = curve.breakpoints[piece] - sums.centre + (half - curve.unit / 2)
        add_moments(sums, mass, middle + half * mean_t, half * std_t)


def half_mean_difference(curve: Curve) -> cython.double:
    """The integral of the mass below x times the mass above it."""
    below = cython.declare(Series)
    above = cython.declare(Series)
    left: Spread = _tail_spread(curve.left, curve.unit)
    right: Spread = _tail_spread(curve.right, curve.unit)
    degree: Index = 2 * curve.pairs
    # The mass above is added up from the right, as total - below would lose a long, thin tail.
    beyond: cython.double = curve.right.mass
    total = beyond * (beyond * right.half_difference + curve.cumulative[curve.pieces] * right.mean)
    for piece in range(curve.pieces - 1, -1, -1):
        _write_mass_within(curve, piece, below)
        beyond += horner(below, degree, 1)
        for j in range(degree + 1):
            above[j] = -below[j]
        below[0] += curve.cumulative[piece]
        above[0] += beyond
        step = curve.unit * curve.scales[piece]
        total += _sum_of_product(below, degree, above, degree, step, step) / curve.scales[piece]
    mass = curve.left.mass
    return total + mass * (mass * left.half_difference + beyond * (left.mean + curve.unit))


@cython.cclass
class PartialMoment:
    """E[max(x - X, 0)] as a function of x, over the curve's mass alone."""

    def __init__(self, curve: Curve) -> None:
        summed = cython.declare(Series)
        self.curve, self.pairs = curve, curve.pairs + 1
        row: Index = 2 * self.pairs
        memory = PyMem_Calloc((row + 1) * (curve.pieces + 1), 8)
        if not memory:
            raise MemoryError
        self.at_breakpoints = cython.cast(cython.p_double, memory)
        self.quotients = self.at_breakpoints + curve.pieces + 1
        distance = _mean_distance(curve.left.length, curve.left.scale, curve.unit)
        self.at_breakpoints[0] = curve.left.mass * (distance + curve.unit)
        for piece in range(curve.pieces):
            _write_mass_within(curve, piece, summed)
            _antidifference(summed, row - 2, curve.unit * curve.scales[piece])
            # Synthetic division gives (S(t) - S(-1)) / (t + 1).
            quotient: cython.double = 0.0
            for j in range(row - 2, -1, -1):
                quotient = summed[j + 1] - quotient
                self.quotients[piece * row + j] = quotient
            self.at_breakpoints[piece + 1] = self._in_piece(piece, curve.breakpoints[piece + 1])

    def __dealloc__(self) -> None:
        PyMem_Free(self.at_breakpoints)

    def _in_piece(self, piece: Index, x: cython.double) -> cython.double:
        distance = x - self.curve.breakpoints[piece]
        t = distance * self.curve.scales[piece] - 1
        own = paired_horner(self.quotients + 2 * self.pairs * piece, self.pairs, t)
        mean_below = self.curve.cumulative[piece] + max(own, 0.0)
        return self.at_breakpoints[piece] + distance * mean_below

    def _at_edge(self, x: cython.double) -> cython.double:
        """Its value at x, which on the integers must be whole."""
        if self.curve.left.start <= x < self.curve.right.start:
            return self._in_piece(self.curve._locate(x), x)
        unit = self.curve.unit
        if x < self.curve.left.start:
            # What is left of the tail beyond x is a shorter tail of the same scale.
            mass = self.curve._outer_below(x)
            if not mass:
                return 0.0
            length = x - self.curve.left.limit
            return mass * (_mean_distance(length, self.curve.left.scale, unit) + unit)
        if not self.curve.total:
            return 0.0
        tail: Decay = self.curve.right
        distance = x - tail.start
        before = self.curve.cumulative[self.curve.pieces]
        moment = self.at_breakpoints[self.curve.pieces] + before * distance
        if not tail.mass:
            return moment
        # The part of the tail that x has passed is also a shorter tail.
        length = min(distance, tail.length)
        mean_to_x = distance - _mean_distance(length, tail.scale, unit)
        return moment + mass_between(tail, 0, length) * mean_to_x

    def at(self, x: cython.double) -> cython.double:
        """Its value at a finite x. Between two integers it is linear."""
        edge = floor(x) if self.curve.unit else x
        moment = self._at_edge(edge)
        if edge == x:
            return moment
        slope: cython.double = edge + 1
        self.curve._evaluate(cython.address(slope), cython.address(slope), 1, True)
        return moment + (x - edge) * slope
