# mypy: disable-error-code="valid-type"
"""Multiply a density by exp(a z + b z^2), for the a and b that give it a mean and a variance.

z is the distance from the wanted mean, in units of the wanted standard deviation. Of all densities
with those moments, this is the nearest one in relative entropy.

The moments are sums over quadrature nodes, and Newton's method solves for a and b. In a tail the
factor stays at its value at the tail's start, so that the tail is still exponential.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, exp, fabs, fmax, isnan
from cython.cimports.ppdist._density.approximation_kernel import Function, height_of
from cython.cimports.ppdist._density.curve_kernel import Curve, Decay
from cython.cimports.ppdist_solvers._types import Index

from ppdist._density.quadrature import gauss_rule

# Each panel, which is a piece or a part of a tail, gets this many of Gauss's nodes.
TILT_NODES = cython.declare(Index, 8)
# On the integers, a panel up to this wide has a node at each integer instead.
LONGEST_SUM = cython.declare(Index, 64)
# A tail has this many panels, which end at 1, 3, 9 and 27 times its scale.
TAIL_PANELS = cython.declare(Index, 4)
# Gauss's nodes and weights on [0, 1].
NODE_SHARES = cython.declare(cython.double[8], gauss_rule(TILT_NODES).points.tolist())
NODE_WEIGHTS = cython.declare(cython.double[8], gauss_rule(TILT_NODES).weights.tolist())
# a z + b z^2 stays under this all over the pieces. Moments that need more are ones that the
# density's shape cannot reach, and are only approached.
LARGEST_LOG_FACTOR = cython.declare(cython.double, 6.0)
# The factor is at least this before it is normalised, so that the density stays positive.
LEAST_FACTOR = cython.declare(cython.double, 1e-6)
# Newton's method takes at most this many steps.
MOST_NEWTON_STEPS = cython.declare(Index, 40)
# It gives up if a step is no improvement after this many halvings.
MOST_HALVINGS = cython.declare(Index, 20)


@cython.final
@cython.cclass
class Tilt(Function):
    """`curve` times the factor, with z = (x - centre) / spread, normalised to mass one.

    `mean` and `variance` are those of z under the tilt, which has a = b = 0 until `aim` is called.
    """

    curve: Curve
    centre: cython.double
    spread: cython.double
    # A row for each node: its z, that z clipped to the pieces' range, and its mass before the tilt.
    nodes: cython.double[:, ::1]
    size: Index  # the number of nodes
    linear: cython.double  # a
    square: cython.double  # b
    total: cython.double  # the tilted curve's mass before it is normalised
    mean = cython.declare(cython.double, visibility="readonly")
    variance = cython.declare(cython.double, visibility="readonly")

    def __init__(self, curve: Curve, centre: float, spread: float) -> None:
        self.curve, self.centre, self.spread = curve, centre, spread
        capacity: Index = 2 * TAIL_PANELS * LONGEST_SUM
        for piece in range(curve.pieces):
            capacity += self._nodes_for(curve.breakpoints[piece + 1] - curve.breakpoints[piece])
        self.nodes = np.empty((capacity, 3))
        for piece in range(curve.pieces):
            self._add_nodes(curve.breakpoints[piece], curve.breakpoints[piece + 1])
        self._add_tail(curve.left, -1)
        self._add_tail(curve.right, 1)
        self._measure(0, 0, cython.NULL)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _nodes_for(self, width: cython.double) -> Index:
        """The number of nodes in a panel. `curve.unit` is 1 on the integers, and otherwise 0."""
        return cython.cast(Index, width) if self.curve.unit and width <= LONGEST_SUM else TILT_NODES

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_tail(self, tail: Decay, outwards: cython.int) -> cython.void:
        """Add the nodes of the left (-1) or right (1) tail, if it has any mass."""
        near: cython.double = 0.0
        for panel in range(TAIL_PANELS if tail.weight else 0):
            far: cython.double = min(tail.scale * 3 ** (panel + 0.0), tail.length)
            far = ceil(far) if self.curve.unit else far
            if far > near:
                ends = tail.start + outwards * near, tail.start + outwards * far
                self._add_nodes(min(ends[0], ends[1]), max(ends[0], ends[1]))
            near = far

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_nodes(self, left: cython.double, right: cython.double) -> cython.void:
        """Add one panel's nodes: Gauss's, or its own integers if it has few."""
        unit: cython.double = self.curve.unit
        width: cython.double = right - left
        exact: cython.bint = unit != 0 and width <= LONGEST_SUM
        for node in range(self._nodes_for(width)):
            x: cython.double = left + (node if exact else NODE_SHARES[node] * width - unit / 2)
            inside = min(max(x, left), right - unit)
            clipped = min(max(x, self.curve.left.start), self.curve.right.start - unit)
            row = cython.address(self.nodes[self.size, 0])
            row[0], row[1] = (x - self.centre) / self.spread, (clipped - self.centre) / self.spread
            row[2] = height_of(self.curve, inside) * (1.0 if exact else NODE_WEIGHTS[node] * width)
            self.size += 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def _measure(
        self, linear: cython.double, square: cython.double, jacobian: cython.p_double
    ) -> cython.void:
        """Set a and b, and compute `total`, `mean` and `variance` for them.

        Unless it is NULL, `jacobian` gets the 2 x 2 derivatives of (E z, E z^2) by (a, b), by rows.
        """
        sums = cython.declare(cython.double[3][3])  # of tilted mass * z^j * clipped^k
        for j in range(3):
            for k in range(3):
                sums[j][k] = 0
        for node in range(self.size):
            z, clipped, mass = self.nodes[node, 0], self.nodes[node, 1], self.nodes[node, 2]
            term: cython.double = mass * exp((linear + square * clipped) * clipped)
            for j in range(3):
                sums[j][0] += term
                sums[j][1] += term * clipped
                sums[j][2] += term * clipped * clipped
                term *= z
        self.linear, self.square, self.total = linear, square, sums[0][0]
        self.mean = sums[1][0] / self.total
        self.variance = sums[2][0] / self.total - self.mean * self.mean
        for j in range(2 if jacobian else 0):
            for k in range(2):
                product: cython.double = sums[j + 1][0] * sums[0][k + 1] / self.total
                jacobian[2 * j + k] = (sums[j + 1][k + 1] - product) / self.total

    def aim(self, mean: cython.double, variance: cython.double, accuracy: cython.double) -> None:
        """Solve for the a and b that give z this mean and variance, to within `accuracy`.

        Each of Newton's steps is halved until it brings the moments nearer. If `mean` is NaN it is
        left free, and a stays zero. The same goes for `variance` and b.
        """
        jacobian = cython.declare(cython.double[4])
        low: cython.double = (self.curve.left.start - self.centre) / self.spread
        high: cython.double = (self.curve.right.start - self.centre) / self.spread
        self._measure(0, 0, jacobian)
        for _ in range(MOST_NEWTON_STEPS):
            # The residuals in E z and in E z^2.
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
            for _halving in range(MOST_HALVINGS):
                a, b = linear + linear_step, square + square_step
                # The parabola is greatest at its vertex, or at an end of the pieces.
                top = min(max(-a / (2 * b), low), high) if b < 0 else low
                if max((a + b * top) * top, (a + b * high) * high) < LARGEST_LOG_FACTOR:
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
        return max(exp((self.linear + self.square * z) * z), LEAST_FACTOR) / self.total

    def factor(self, x: float) -> float:
        """What the curve is multiplied by at x, normalisation included."""
        return self._factor(x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        return height_of(self.curve, x) * self._factor(x)
