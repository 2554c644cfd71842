# mypy: disable-error-code="valid-type"
"""The separation oracle: TestNonneg and AkSeparator, each with the gradient that makes a cut."""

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
    """No non-negative polynomial of mass one has a larger j-th Legendre coefficient.

    On integers it may swing between them, by exp(O(degree^2 / points)) (Coppersmith and Rivlin).
    """
    return (j + 0.5) * (exp(degree * degree / points) if points > 0 else 1.0)


class Oracle:
    """Scratch space for one problem at a time, of up to `cells` cells and that `degree`."""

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
        """The A_(degree+1) distance to the cells, and its subgradient."""
        powers = cython.declare(Series)
        integrals = cython.declare(Series)
        degree, size = self.degree, self.size
        path, edges = self.path, self.edges
        legendre_to_powers(legendre, degree, powers)
        # Horner's rule on the antiderivative, with the edges innermost so that it vectorises.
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
        for j in range(degree + 1):
            gradient[j] = 0
        for i in range(extremes):
            if self.signs[i] != 0:
                legendre_integrals(edges[self.places[i]], degree, integrals)
                for j in range(degree + 1):
                    gradient[j] += self.signs[i] * integrals[j]
        return norm

    def lowest(self, legendre: cython.p_double, gradient: cython.p_double) -> cython.double:
        """The least value on the domain, and its supergradient."""
        where: cython.double = 0.0
        value = minimum(legendre, self.degree, self.points, cython.address(where))
        unit_means(where, self.degree, self.points, gradient)
        return value

    # The same for Python, where the caller has checked the shapes.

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
        gradient = cython.declare(Series)
        series = cython.address(legendre[0])
        lift(series, self.degree, self.lowest(series, gradient))
