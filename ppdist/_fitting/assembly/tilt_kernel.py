# mypy: disable-error-code="valid-type"
"""Multiply a density by exp(a z + b z^2), for the a and b that give it a mean and a variance.

z is the distance from the wanted mean, in units of the wanted standard deviation. Of all densities
with those moments, this is the nearest one in relative entropy.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, exp, fabs, fmax, isnan
from cython.cimports.ppdist._density.approximation_kernel import Function, height_of
from cython.cimports.ppdist._density.curve_kernel import Curve, Decay
from cython.cimports.ppdist_solvers._types import Index

from ppdist._density.quadrature import gauss_rule

TILT_NODES = cython.declare(Index, 8)
# Runs of up to this many integers are summed one by one.
LONGEST_SUM = cython.declare(Index, 64)
# A tail's panels end at 1, 3, 9 and 27 times its scale.
TAIL_PANELS = cython.declare(Index, 4)
NODE_SHARES = cython.declare(cython.double[8], gauss_rule(TILT_NODES).points.tolist())
NODE_WEIGHTS = cython.declare(cython.double[8], gauss_rule(TILT_NODES).weights.tolist())
# The factor's log is kept under this all over the pieces. A target that needs more is one
# that the density's shape cannot reach, and is only approached.
STRONGEST = cython.declare(cython.double, 6.0)
MOST_TILT_STEPS = cython.declare(Index, 40)


@cython.final
@cython.cclass
class Tilt(Function):
    curve: Curve
    centre: cython.double
    spread: cython.double
    # For each node: its z, the z at which the factor is taken, and its mass.
    nodes: cython.double[:, ::1]
    size: Index
    linear: cython.double
    square: cython.double
    total: cython.double
    mean = cython.declare(cython.double, visibility="readonly")
    variance = cython.declare(cython.double, visibility="readonly")

    def __init__(self, curve: Curve, centre: float, spread: float) -> None:
        """`mean` and `variance` are then the curve's own, in units of z."""
        self.curve, self.centre, self.spread = curve, centre, spread
        room: Index = 2 * TAIL_PANELS * LONGEST_SUM
        for piece in range(curve.pieces):
            room += self._nodes_for(curve.breakpoints[piece + 1] - curve.breakpoints[piece])
        self.nodes = np.empty((room, 3))
        for piece in range(curve.pieces):
            self._add_nodes(curve.breakpoints[piece], curve.breakpoints[piece + 1], 0)
        self._add_tail(curve.left, -1)
        self._add_tail(curve.right, 1)
        self._measure(0, 0, cython.NULL)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _nodes_for(self, width: cython.double) -> Index:
        return cython.cast(Index, width) if self.curve.unit and width <= LONGEST_SUM else TILT_NODES

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_tail(self, tail: Decay, outwards: cython.int) -> cython.void:
        near: cython.double = 0.0
        for panel in range(TAIL_PANELS if tail.weight else 0):
            far: cython.double = min(tail.scale * 3 ** (panel + 0.0), tail.length)
            far = ceil(far) if self.curve.unit else far
            if far > near:
                ends = tail.start + outwards * near, tail.start + outwards * far
                self._add_nodes(min(ends[0], ends[1]), max(ends[0], ends[1]), outwards)
            near = far

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_nodes(
        self, left: cython.double, right: cython.double, side: cython.int
    ) -> cython.void:
        """Gauss's rule, or a short run's own integers. A tail takes the factor at its start."""
        unit: cython.double = self.curve.unit
        width: cython.double = right - left
        exact: cython.bint = unit != 0 and width <= LONGEST_SUM
        for node in range(self._nodes_for(width)):
            x: cython.double = left + (node if exact else NODE_SHARES[node] * width - unit / 2)
            inside = min(max(x, left), right - unit)
            held = min(max(x, self.curve.left.start), self.curve.right.start - unit)
            row = cython.address(self.nodes[self.size, 0])
            row[0], row[1] = (x - self.centre) / self.spread, (held - self.centre) / self.spread
            row[2] = height_of(self.curve, inside) * (1.0 if exact else NODE_WEIGHTS[node] * width)
            self.size += 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def _measure(
        self, linear: cython.double, square: cython.double, jacobian: cython.p_double
    ) -> cython.void:
        """The moments under a tilt, and the derivatives of E z and E z^2 by its two terms."""
        sums = cython.declare(cython.double[3][3])  # of mass z^j held^k
        for j in range(3):
            for k in range(3):
                sums[j][k] = 0
        for node in range(self.size):
            z, held, mass = self.nodes[node, 0], self.nodes[node, 1], self.nodes[node, 2]
            term: cython.double = mass * exp((linear + square * held) * held)
            for j in range(3):
                sums[j][0] += term
                sums[j][1] += term * held
                sums[j][2] += term * held * held
                term *= z
        self.linear, self.square, self.total = linear, square, sums[0][0]
        self.mean = sums[1][0] / self.total
        self.variance = sums[2][0] / self.total - self.mean * self.mean
        for j in range(2 if jacobian else 0):
            for k in range(2):
                product: cython.double = sums[j + 1][0] * sums[0][k + 1] / self.total
                jacobian[2 * j + k] = (sums[j + 1][k + 1] - product) / self.total

    def aim(self, mean: cython.double, variance: cython.double, accuracy: cython.double) -> None:
        """Newton's method, whose steps are shortened until they bring the moments nearer.

        A moment that is NaN is left free, and its term of the tilt stays zero.
        """
        jacobian = cython.declare(cython.double[4])
        low: cython.double = (self.curve.left.start - self.centre) / self.spread
        high: cython.double = (self.curve.right.start - self.centre) / self.spread
        self._measure(0, 0, jacobian)
        for _ in range(MOST_TILT_STEPS):
            first: cython.double = mean - self.mean
            second: cython.double = variance + mean * mean - self.variance - self.mean * self.mean
            miss = self._miss(mean, variance, accuracy)
            if miss < 1:
                return
            determinant = jacobian[0] * jacobian[3] - jacobian[1] * jacobian[2]
            linear, square = self.linear, self.square
            linear_step = (jacobian[3] * first - jacobian[1] * second) / determinant
            square_step = (jacobian[0] * second - jacobian[2] * first) / determinant
            if isnan(variance):
                linear_step, square_step = first / jacobian[0], 0.0
            elif isnan(mean):
                slope = jacobian[3] - 2 * self.mean * jacobian[1]
                linear_step, square_step = 0.0, (variance - self.variance) / slope
            for _halving in range(20):
                a, b = linear + linear_step, square + square_step
                top = min(max(-a / (2 * b), low), high) if b < 0 else low
                if max((a + b * top) * top, (a + b * high) * high) < STRONGEST:
                    self._measure(a, b, jacobian)
                    if self._miss(mean, variance, accuracy) < miss:
                        break
                linear_step, square_step = linear_step / 2, square_step / 2
            else:
                self._measure(linear, square, cython.NULL)
                return

    @cython.cfunc
    @cython.exceptval(check=False)
    def _miss(
        self, mean: cython.double, variance: cython.double, accuracy: cython.double
    ) -> cython.double:
        """How far the moments that are not free are from their aims, in units of `accuracy`."""
        of_mean = fmax(fabs(self.mean - mean), 0)  # fmax drops a NaN
        of_variance = fmax(fabs(self.variance - variance) / max(self.variance, 1.0), 0)
        return (of_mean + of_variance) / accuracy if self.variance < INFINITY else INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _factor(self, x: cython.double) -> cython.double:
        z: cython.double = (x - self.centre) / self.spread
        return max(exp((self.linear + self.square * z) * z), 1e-6) / self.total

    def factor(self, x: float) -> float:
        return self._factor(x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        return height_of(self.curve, x) * self._factor(x)
