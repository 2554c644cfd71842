# mypy: disable-error-code="valid-type"
"""The separation oracle: how far a polynomial is from some cells, and how negative it gets.

The polynomial comes as Legendre coefficients on [-1, 1]. `distance` is the AkSeparator of Acharya,
Diakonikolas, Li and Schmidt, and `lowest` is their TestNonneg. Each also writes its gradient in the
coefficients, from which a solver makes a linear constraint.

`points` is the number of integers that share [-1, 1] equally, or 0 on the reals.
"""

import cython
from cython.cimports.libc.math import exp
from cython.cimports.ppdist_solvers._ak_norm_kernel import best_intervals, keep_extremes
from cython.cimports.ppdist_solvers._memory import new_bytes, new_doubles, new_indices
from cython.cimports.ppdist_solvers._polynomial_kernel import (
    legendre_integrals,
    legendre_to_powers,
    lift,
    minimum,
    unit_means,
)
from cython.cimports.ppdist_solvers._types import Index, Series


def coefficient_bound(j: Index, degree: Index, points: cython.double) -> cython.double:
    """A bound on |c_j|, the j-th Legendre coefficient of any non-negative polynomial of mass one.

    On the reals it is j + 1/2, as |P_j| <= 1. On the integers the polynomial may swing between
    them, which multiplies the bound by exp(O(degree^2 / points)) (Coppersmith and Rivlin).
    """
    return (j + 0.5) * (exp(degree * degree / points) if points > 0 else 1.0)


class Oracle:
    """The oracle for one problem at a time, of up to `cells` cells and up to that `degree`.

    `load` sets `edges`, their number `size`, and `cumulative`, the cells' cdf at each. The other
    arrays are scratch space for the A_k norm.
    """

    def __init__(self, cells: Index, degree: Index) -> None:
        size: Index = cells + 1
        self.memory: list = []
        self.edges, self.cumulative = new_doubles(self.memory, size), new_doubles(self.memory, size)
        self.path, self.best = new_doubles(self.memory, size), new_doubles(self.memory, size)
        self.signs, self.places = new_doubles(self.memory, size), new_indices(self.memory, size)
        self.choices = cython.cast(cython.p_uchar, new_bytes(self.memory, size * (degree + 1)))

    def load(
        self,
        edges: cython.p_const_double,
        masses: cython.p_const_double,
        cells: Index,
        degree: Index,
        points: cython.double,
    ) -> cython.void:
        """Take cells in any units, mapping them to [-1, 1] and mass one."""
        self.size, self.degree, self.points = cells + 1, degree, points
        self.cumulative[0] = 0
        for i in range(cells):
            self.cumulative[i + 1] = self.cumulative[i] + masses[i]
        total, width = self.cumulative[cells], edges[cells] - edges[0]
        for i in range(cells + 1):
            self.edges[i] = 2 * ((edges[i] - edges[0]) / width) - 1
            self.cumulative[i] /= total

    def distance(self, legendre: cython.p_double, gradient: cython.p_double) -> cython.double:
        """The A_k distance to the cells, for k = degree + 1. `gradient` gets a subgradient."""
        powers = cython.declare(Series)
        integrals = cython.declare(Series)
        degree, size = self.degree, self.size
        path, edges = self.path, self.edges
        legendre_to_powers(legendre, degree, powers)
        # path = the polynomial's antiderivative less the cells' cdf, at each edge. The edges are
        # the inner loop of Horner's rule, so that it vectorises.
        for i in range(size):
            path[i] = 0
        for j in range(degree, -1, -1):
            coefficient = powers[j] / (j + 1)
            for i in range(size):
                path[i] = (path[i] + coefficient) * edges[i]
        for i in range(size):
            path[i] -= self.cumulative[i]

        extremes = keep_extremes(path, size, self.places)
        norm = best_intervals(path, extremes, degree + 1, self.best, self.choices, self.signs)
        # The norm is the sum of signs[i] * path[i], and path[i] is linear in the coefficients.
        for j in range(degree + 1):
            gradient[j] = 0
        for i in range(extremes):
            if self.signs[i] != 0:
                legendre_integrals(edges[self.places[i]], degree, integrals)
                for j in range(degree + 1):
                    gradient[j] += self.signs[i] * integrals[j]
        return norm

    def lowest(self, legendre: cython.p_double, gradient: cython.p_double) -> cython.double:
        """The polynomial's least value on the domain. `gradient` gets the P_j at that place."""
        where: cython.double = 0.0
        value = minimum(legendre, self.degree, self.points, cython.address(where))
        unit_means(where, self.degree, self.points, gradient)
        return value

    # Wrappers of those methods for Python. The caller must have checked the arrays' shapes.

    def load_arrays(
        self,
        edges: cython.const[cython.double][::1],
        masses: cython.const[cython.double][::1],
        degree: Index,
        points: cython.double,
    ) -> None:
        self.load(
            cython.address(edges[0]), cython.address(masses[0]), masses.shape[0], degree, points
        )

    def distance_into(self, legendre: cython.double[::1], gradient: cython.double[::1]) -> float:
        with cython.nogil:
            value = self.distance(cython.address(legendre[0]), cython.address(gradient[0]))
        return value

    def lowest_into(self, legendre: cython.double[::1], gradient: cython.double[::1]) -> float:
        return self.lowest(cython.address(legendre[0]), cython.address(gradient[0]))

    def repair_in_place(self, legendre: cython.double[::1]) -> None:
        """Mix the polynomial with the uniform density, just enough to make it non-negative."""
        gradient = cython.declare(Series)
        series = cython.address(legendre[0])
        lift(series, self.degree, self.lowest(series, gradient))
