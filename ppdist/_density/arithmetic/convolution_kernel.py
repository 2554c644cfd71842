# mypy: disable-error-code="valid-type"
"""The cdf of X + Y or of X Y, where Y has a curve with cdf G and X has a curve f or atoms:

    P(X + Y < z) = E G(z - X),        P(X Y < z, X > 0) = E G(z / X) 1{X > 0}.

X is the *outer* variable and Y the *inner* one. Neither curve may have tails. The integral over x
is cut into panels at the breakpoints of f, and where y = z - x or z / x passes one of G. For a sum
the integrand is then a polynomial on each panel, and a Gauss rule is exact. If f is on the
integers, the integral is a sum, and has a Gauss rule too.

A *segment* is a piece of G, or with the index -1 all that lies below the pieces, or with the index
`pieces` all that lies above them. Places are measured by their distance u from the start of f's
piece, so that a sum loses no accuracy far from zero.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, floor
from cython.cimports.ppdist._density.curve_kernel import Curve
from cython.cimports.ppdist._density.quantile_kernel import count_below
from cython.cimports.ppdist_solvers._polynomial_kernel import horner
from cython.cimports.ppdist_solvers._types import Index

# G(z / x) is no polynomial in x. So a product's panel [a, b) is kept short, with b / a <= this.
PANEL_RATIO = cython.declare(cython.double, 2.0)
# Setting up a panel takes about as long as this many evaluations of the integrand.
PANEL_WORK = cython.declare(cython.double, 4.0)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _less_both(z: cython.double, first: cython.double, second: cython.double) -> cython.double:
    """z - first - second, with the rounding error of the first step put back (Knuth's two-sum)."""
    difference = z - first
    taken = z - difference
    error = (z - (difference + taken)) + (taken - first)
    return (difference - second) + error


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _evaluate_all(
    powers: cython.p_double, pairs: Index, t: cython.p_double, size: Index, out: cython.p_double
) -> cython.void:
    """Write the value at each t of the polynomial with these 2 * pairs coefficients."""
    if pairs == 4:  # the usual case, which the compiler can unroll and vectorise
        for k in range(size):
            out[k] = horner(powers, 7, t[k])
    else:
        for k in range(size):
            out[k] = horner(powers, 2 * pairs - 1, t[k])


@cython.final
@cython.cclass
class Convolution:
    """The formula for one pair of variables. `work` counts its evaluations of the integrand.

    X has the curve `outer`, which may have no pieces, and atoms of these `values` and `masses`.

    `rules` has the shape (2, nodes, terms). It gives each node on [0, 1], and then each weight, as
    a polynomial in (shortest / N)^2 for a panel of N >= `shortest` integers. So the first term is
    the rule for the real line. A shorter panel is summed term by term.
    """

    outer: Curve
    inner: Curve
    values: cython.const[cython.double][::1]
    masses: cython.const[cython.double][::1]
    masses_before: cython.const[cython.double][::1]
    product: cython.bint
    rules: cython.double[:, :, ::1]
    shortest: cython.double
    work = cython.declare(cython.double, visibility="readonly")

    def __init__(
        self,
        outer: Curve,
        values: np.ndarray,
        masses: np.ndarray,
        inner: Curve,
        product: cython.bint,
        rules: np.ndarray,
        shortest: cython.double,
    ) -> None:
        self.outer, self.inner, self.product = outer, inner, product
        self.values, self.masses = np.ascontiguousarray(values), np.ascontiguousarray(masses)
        self.masses_before = np.append(0.0, masses.cumsum())
        self.rules, self.shortest, self.work = rules, shortest, 0

    def below(self, points: cython.const[cython.double][:]) -> np.ndarray:
        """P(X + Y < z), or P(X Y < z, X > 0), at each point z."""
        result = np.empty(points.shape[0])
        out: cython.double[::1] = result
        with cython.nogil:
            for i in range(points.shape[0]):
                if self.product:
                    out[i] = self._product_of_atoms(points[i]) + self._product_of_curve(points[i])
                else:
                    out[i] = self._sum_of_atoms(points[i]) + self._sum_of_curve(points[i])
        return result

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _segment(self, y: cython.double) -> Index:
        return count_below(self.inner.breakpoints, self.inner.pieces + 1, y, True) - 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _inner_cdf(self, segment: Index, distance: cython.double) -> cython.double:
        """G at this distance past the start of a segment, which is not the one below the pieces."""
        if segment == self.inner.pieces:
            return self.inner.total
        along = min(max(distance * self.inner.scales[segment], 0.0), 2.0)
        powers = self.inner.integrals + 2 * self.inner.pairs * segment
        within = along * horner(powers, 2 * self.inner.pairs - 1, along - 1)
        return self.inner.cumulative[segment] + within

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _sum_of_atoms(self, z: cython.double) -> cython.double:
        if not self.values.shape[0]:
            return 0.0
        # For atoms before `first`, G(z - x) is all of the inner mass. One is spared for rounding.
        reach: cython.double = z - self.inner.breakpoints[self.inner.pieces]
        first = max(
            count_below(cython.address(self.values[0]), self.values.shape[0], reach, True) - 1, 0
        )
        total: cython.double = self.masses_before[first] * self.inner.total
        segment: Index = min(self._segment(z - self.values[first]) + 1, self.inner.pieces)
        for i in range(first, self.values.shape[0]):
            while (distance := _less_both(z, self.values[i], self.inner.breakpoints[segment])) <= 0:
                segment -= 1
                if segment < 0:
                    return total
            total += self.masses[i] * self._inner_cdf(segment, distance)
            self.work += 1
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _product_of_atoms(self, z: cython.double) -> cython.double:
        total: cython.double = 0.0
        for i in range(self.values.shape[0]):
            if self.values[i] > 0:
                y: cython.double = z / self.values[i]
                segment = self._segment(y)
                if segment >= 0:
                    distance: cython.double = y - self.inner.breakpoints[segment]
                    total += self.masses[i] * self._inner_cdf(segment, distance)
        self.work += self.values.shape[0]
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _sum_of_curve(self, z: cython.double) -> cython.double:
        starts = self.outer.breakpoints
        # For pieces before `first`, G(z - x) is all of the inner mass. One is spared for rounding.
        reach: cython.double = z - self.inner.breakpoints[self.inner.pieces]
        first: Index = max(count_below(starts, self.outer.pieces, reach, True) - 2, 0)
        total: cython.double = self.outer.cumulative[first] * self.inner.total
        segment: Index = min(self._segment(z - starts[first]) + 1, self.inner.pieces)
        for piece in range(first, self.outer.pieces):
            u: cython.double = 0.0
            width: cython.double = starts[piece + 1] - starts[piece]
            while u < width:
                # As u grows, y falls, and leaves the segment at its start.
                leaves = _less_both(z, starts[piece], self.inner.breakpoints[segment])
                if leaves <= u:
                    segment -= 1
                    if segment < 0:
                        return total
                    continue
                stop = min(ceil(leaves) if self.outer.unit else leaves, width)
                total += self._panel(piece, segment, u, stop, leaves)
                u = stop
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _product_of_curve(self, z: cython.double) -> cython.double:
        starts = self.outer.breakpoints
        total: cython.double = 0.0
        # As x grows from zero, y = z / x comes in from plus or minus infinity towards zero.
        step: Index = -1 if z > 0 else 1
        segment: Index = self._segment(0.0 if z == 0 else -step * INFINITY)
        first: Index = max(count_below(starts, self.outer.pieces, 0.0, True) - 1, 0)
        for piece in range(first, self.outer.pieces):
            u: cython.double = max(self.outer.unit - starts[piece], 0.0)
            width: cython.double = starts[piece + 1] - starts[piece]
            while u < width:
                stop = self._leaves_product(z, segment) - starts[piece]
                if stop <= u:
                    segment += step
                    continue
                x: cython.double = starts[piece] + u
                if 0 <= segment < self.inner.pieces and z != 0 and x > 0:
                    stop = min(stop, u + (PANEL_RATIO - 1) * x)
                stop = min(ceil(stop) if self.outer.unit else stop, width)
                if segment >= 0:
                    total += self._panel(piece, segment, u, stop, z)
                u = stop
        return total

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _leaves_product(self, z: cython.double, segment: Index) -> cython.double:
        """The x > 0 at which z / x leaves the segment on its way to zero, if it ever does."""
        if z > 0 and segment >= 0 and self.inner.breakpoints[segment] > 0:
            return z / self.inner.breakpoints[segment]
        if z < 0 and segment < self.inner.pieces and self.inner.breakpoints[segment + 1] < 0:
            return z / self.inner.breakpoints[segment + 1]
        return INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _panel(
        self,
        piece: Index,
        segment: Index,
        start: cython.double,
        stop: cython.double,
        reference: cython.double,
    ) -> cython.double:
        """The integral or sum of f(x) G(y) over start <= u < stop.

        `reference` is z for a product. For a sum it is the u at which y is the segment's start.
        """
        places = cython.declare(cython.double[128])
        weights = cython.declare(cython.double[128])
        t = cython.declare(cython.double[128])
        values = cython.declare(cython.double[128])
        powers = self.outer.heights + 2 * self.outer.pairs * piece
        if self.outer.integrals[2 * self.outer.pairs * piece] == 0 and powers[0] == 0:
            self.work += PANEL_WORK
            return 0.0  # the piece is empty
        size = self._rule(start, stop - start, places, weights)
        self.work += size + PANEL_WORK
        scale: cython.double = self.outer.scales[piece]
        half_unit: cython.double = self.outer.unit / 2
        for k in range(size):
            t[k] = (places[k] + half_unit) * scale - 1
        _evaluate_all(powers, self.outer.pairs, t, size, values)
        mass: cython.double = 0.0
        for k in range(size):
            weights[k] *= values[k]
            mass += weights[k]
        total: cython.double = mass * self.inner.cumulative[segment]
        if segment == self.inner.pieces:
            return scale * total

        # From here on, `places` are the distances of y past the segment's start.
        first_x: cython.double = self.outer.breakpoints[piece]
        first_y: cython.double = self.inner.breakpoints[segment]
        if self.product:
            for k in range(size):
                places[k] = reference / (first_x + places[k]) - first_y
        else:
            for k in range(size):
                places[k] = reference - places[k]
        inner_scale: cython.double = self.inner.scales[segment]
        for k in range(size):
            along: cython.double = min(max(places[k] * inner_scale, 0.0), 2.0)
            weights[k] *= along
            t[k] = along - 1
        powers = self.inner.integrals + 2 * self.inner.pairs * segment
        _evaluate_all(powers, self.inner.pairs, t, size, values)
        for k in range(size):
            total += weights[k] * values[k]
        return scale * total

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _rule(
        self,
        start: cython.double,
        width: cython.double,
        places: cython.p_double,
        weights: cython.p_double,
    ) -> Index:
        """Write the points and weights of the rule for one panel, and return their number."""
        if self.outer.unit and width < self.shortest:
            size: Index = cython.cast(Index, floor(width))
            for k in range(size):
                places[k], weights[k] = start + k, 1
            return size
        degree: Index = self.rules.shape[2] - 1 if self.outer.unit else 0
        shortness: cython.double = (self.shortest / width) * (self.shortest / width)
        for k in range(self.rules.shape[1]):
            share = horner(cython.address(self.rules[0, k, 0]), degree, shortness)
            places[k] = start + share * width - self.outer.unit / 2
            weights[k] = horner(cython.address(self.rules[1, k, 0]), degree, shortness) * width
        return self.rules.shape[1]
