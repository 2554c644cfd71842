# mypy: disable-error-code="valid-type"
"""The loops of `mixing.py`: blend pieces into their windows, and evaluate the candidates' mixture.

A polynomial is held as Legendre coefficients in its own interval's t, which runs from -1 to 1. Its
value is mass per unit of t, so its whole mass is twice its first coefficient.
"""

import cython
import numpy as np
from cython.cimports.ppdist._density.approximation_kernel import Function, height_of, mass_below
from cython.cimports.ppdist._density.curve_kernel import Curve
from cython.cimports.ppdist._density.fade import fade
from cython.cimports.ppdist._fitting.partition.partition_kernel import Partition
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    average_over,
    from_averages,
    horner,
    legendre_to_powers,
)
from cython.cimports.ppdist_solvers._types import Index, Series

# Each run gets this share of one observation, spread evenly, to keep the log density finite. A
# projection can be exactly zero at an observed value, and an empty run has no mass at all.
PSEUDOCOUNT = cython.declare(cython.double, 0.25)

# Numerical tolerance. An integer's mass under this is lost in the difference of two values of the
# cdf, so the density at its middle is used instead.
SMALLEST_DIFFERENCE = cython.declare(cython.double, 1e-7)

# One run's polynomial, as coefficients of the powers of its t, on [left, left + width].
Polynomial = cython.struct(left=cython.double, width=cython.double, powers=Series)


@cython.cfunc
@cython.exceptval(check=False)
def _load(
    out: cython.pointer[Polynomial],
    partition: Partition,
    row: Index,
    coefficients: cython.double[:, ::1],
) -> cython.void:
    """Set `out` to run `row`'s polynomial. On the integers, its moving mean over a width of 1."""
    degree: Index = coefficients.shape[1] - 1
    out.left = partition.cells.edge[partition.run[row].first]
    out.width = partition.cells.edge[partition.run[row].stop] - out.left
    legendre_to_powers(cython.address(coefficients[row, 0]), degree, out.powers)
    if partition.cells.discrete:
        average_over(out.powers, degree, 2 / out.width)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _value_in(
    polynomial: cython.pointer[Polynomial],
    degree: Index,
    left: cython.double,
    width: cython.double,
    share: cython.double,
) -> cython.double:
    """The polynomial at left + share * width, as mass per unit of that interval's own t."""
    ratio = width / polynomial.width
    along = (left - polynomial.left) / polynomial.width + share * ratio
    return horner(polynomial.powers, degree, 2 * along - 1) * ratio


def ends_of_runs(partitions: list) -> np.ndarray:
    """Every place where a piece or a window of some partition starts or stops, in order."""
    ends = set()
    partition: Partition
    for partition in partitions:
        for i in range(partition.n_runs):
            ends.add(partition.cells.edge[partition.run[i].first])
            ends.add(partition.cells.edge[partition.run[i].stop])
    return np.array(sorted(ends))


def scaled_to_counts(
    partition: Partition, polynomials: cython.double[:, ::1], weight: cython.double
) -> np.ndarray:
    """Each run's polynomial of mass one, times its count, plus a pseudocount, all times `weight`.

    The pieces' pseudocounts add up to one observation at most.
    """
    result = np.empty((partition.n_runs, polynomials.shape[1]))
    scaled: cython.double[:, ::1] = result
    floor: cython.double = min(PSEUDOCOUNT, 1.0 / partition.n_pieces) / 2
    for i in range(partition.n_runs):
        for j in range(polynomials.shape[1]):
            scaled[i, j] = weight * (polynomials[i, j] * partition.count[i] + (0 if j else floor))
    return result


def add_blended(
    partition: Partition,
    coefficients: cython.double[:, ::1],
    breakpoints: cython.double[::1],
    nodes: cython.double[::1],
    values: cython.double[:, ::1],
) -> None:
    """Add one partition's blended polynomials to `values`, which has shape (intervals, nodes).

    The intervals lie between `breakpoints`, which include the ends of all runs. `nodes` are shares
    of the way along an interval. `coefficients` has a row for each run.

    Under a window the blend is piece + fade(s) * (window - piece), where s runs from 0 at the
    window's end to 1 at the break. So the two pieces at a break both meet the window there.
    """
    own = cython.declare(Polynomial)
    window = cython.declare(Polynomial)
    edges, runs = partition.cells.edge, partition.run
    degree: Index = coefficients.shape[1] - 1
    stop: Index = 0
    for piece in range(partition.n_pieces):
        first: Index = stop  # the piece covers the intervals first <= i < stop
        while breakpoints[stop] < edges[runs[piece].stop]:
            stop += 1
        _load(cython.address(own), partition, piece, coefficients)
        for i in range(first, stop):
            left: cython.double = breakpoints[i]
            width: cython.double = breakpoints[i + 1] - left
            for node in range(nodes.shape[0]):
                values[i, node] += _value_in(cython.address(own), degree, left, width, nodes[node])

        for side in range(2):  # the windows across the piece's left and right breaks
            row: Index = partition.n_pieces + piece + side - 1
            if not partition.n_pieces <= row < partition.n_runs:
                continue
            low, high = edges[runs[row].first], edges[runs[row].stop]
            if low == high:  # the break is a jump
                continue
            _load(cython.address(window), partition, row, coefficients)
            end: cython.double = low if side else high
            at_break: cython.double = edges[runs[piece].stop if side else runs[piece].first]
            for i in range(first, stop):
                left, width = breakpoints[i], breakpoints[i + 1] - breakpoints[i]
                if not low <= left < high:
                    continue
                for node in range(nodes.shape[0]):
                    share: cython.double = nodes[node]
                    s = (left - end + share * width) / (at_break - end)
                    change = _value_in(cython.address(window), degree, left, width, share)
                    change -= _value_in(cython.address(own), degree, left, width, share)
                    values[i, node] += fade(s) * change


def to_series(
    values: cython.double[:, ::1],
    to_legendre: cython.double[:, :],
    breakpoints: cython.double[::1],
    discrete: cython.bint,
) -> np.ndarray:
    """The Legendre coefficients of the polynomial through each row of `add_blended`'s values.

    On the integers the values are means over a unit, and the polynomial is that with those means.
    """
    powers = cython.declare(Series)
    degree: Index = values.shape[1] - 1
    result = np.zeros((values.shape[0], degree + 1))
    series: cython.double[:, ::1] = result
    for i in range(values.shape[0]):
        for j in range(degree + 1):
            for node in range(degree + 1):
                series[i, j] += to_legendre[j, node] * values[i, node]
        if discrete:
            row = cython.address(series[i, 0])
            legendre_to_powers(row, degree, powers)
            from_averages(powers, degree, 2 / (breakpoints[i + 1] - breakpoints[i]), row)
    return result


@cython.final
@cython.cclass
class GuidedMixture(Function):
    """The density (1 - weight) g(x) p(G(x)) + weight f(x), for `make_pieces` to approximate.

    g and G are the density and the cdf of `guide`. The `correction` p is a density of the ranks
    G(x), and f is `unguided`. On the integers, the height at x is the mass of [x, x + 1).
    """

    guide: Curve
    correction: Curve
    unguided: Curve
    weight: cython.double
    unit: cython.double  # 1 on the integers, and otherwise 0

    def __init__(
        self,
        guide: Curve | None,
        correction: Curve | None,
        unguided: Curve | None,
        weight: float,
        discrete: bool,
    ) -> None:
        """A part that has no weight may be None."""
        self.unit = discrete
        self.guide, self.correction = guide, correction
        self.unguided, self.weight = unguided, weight

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        unguided = height_of(self.unguided, x) if self.weight else 0.0
        if self.weight == 1:
            return unguided
        unit: cython.double = self.unit
        guided = self._guided_mass(x, x + 1) if unit else 0.0
        if guided < SMALLEST_DIFFERENCE:
            middle: cython.double = x + unit / 2
            rank = mass_below(self.guide, middle)
            guided = height_of(self.guide, middle) * height_of(self.correction, rank)
        return (1 - self.weight) * guided + self.weight * unguided

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def mass(self, left: cython.double, right: cython.double) -> cython.double:
        guided = unguided = 0.0
        if self.weight:
            unguided = mass_below(self.unguided, right) - mass_below(self.unguided, left)
        if self.weight < 1:
            guided = self._guided_mass(left, right)
        return (1 - self.weight) * guided + self.weight * unguided

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _guided_mass(self, left: cython.double, right: cython.double) -> cython.double:
        """P(G(right)) - P(G(left)), where P is the correction's cdf."""
        before = mass_below(self.correction, mass_below(self.guide, left))
        return mass_below(self.correction, mass_below(self.guide, right)) - before
