# mypy: disable-error-code="valid-type"
"""Kelley's cutting-plane method, compiled from the oracle to the linear programme."""

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.string import memcpy
from cython.cimports.ppdist_solvers._oracle_kernel import Oracle, coefficient_bound
from cython.cimports.ppdist_solvers._polynomial_kernel import lift
from cython.cimports.ppdist_solvers._simplex_kernel import Simplex
from cython.cimports.ppdist_solvers._types import Index, Run, Series

# Kelley's vertices jump about. Querying this far from the best point towards them (the in-out
# rule of Ben-Ameur and Neto) yields cuts where they matter.
STEP = cython.declare(cython.double, 0.3)
# Two densities are never further apart.
LARGEST_DISTANCE = cython.declare(cython.double, 2.0)
# Cells to visit between two looks for Ctrl-C: some tens of milliseconds.
CELLS_BETWEEN_SIGNALS = cython.declare(Index, 1 << 20)


@cython.final
@cython.cclass
class Kelley:
    oracle: Oracle
    programme: Simplex
    max_iterations: Index
    iterations: Index
    visited: Index
    distance: cython.double
    lower_bound: cython.double

    def __init__(self, cells: Index, degree: Index, max_iterations: Index) -> None:
        self.oracle = Oracle(cells, degree)
        self.programme = Simplex(degree, 2 * max_iterations)
        self.max_iterations = max_iterations

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cut_at(self, query: cython.p_double) -> cython.double:
        """Make `query` non-negative, add the cuts that it yields, and return its distance.

        The constant coefficient is fixed, so in the programme its place holds the distance.
        """
        normal = cython.declare(Series)
        degree = self.oracle.degree
        lowest = self.oracle.lowest(query, normal)
        if lowest < 0:
            normal[0] = 0
            self.programme.add(normal, -query[0])
            lift(query, degree, lowest)
        distance = offset = self.oracle.distance(query, normal)
        normal[0] = 1
        for j in range(1, degree + 1):
            offset -= normal[j] * query[j]
            normal[j] = -normal[j]
        self.programme.add(normal, offset)
        self.iterations += 1
        return distance

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _minimise(self, start: cython.p_double, tol: cython.double) -> cython.int:
        """Move `start` towards the optimum, only as far as brings it within `tol` of it."""
        bounds = cython.declare(Series)
        best = cython.declare(Series)
        query = cython.declare(Series)
        degree = self.oracle.degree
        bounds[0] = LARGEST_DISTANCE
        for j in range(1, degree + 1):
            bounds[j] = coefficient_bound(j, degree, self.oracle.points)
        self.programme.reset(degree, bounds)
        self.iterations, self.lower_bound = 0, 0
        self.distance = least = self._cut_at(start)
        memcpy(best, start, (degree + 1) * cython.sizeof(cython.double))

        while True:
            self.lower_bound = min(max(self.lower_bound, self.programme.solve()), least)
            if self.distance - self.lower_bound <= tol:
                return 0
            if least - self.lower_bound <= tol / 2 or self.iterations >= self.max_iterations:
                break
            query[0] = best[0]
            for j in range(1, degree + 1):
                query[j] = best[j] + STEP * (self.programme.vertex[j] - best[j])
            distance = self._cut_at(query)
            if distance < least:
                least = distance
                memcpy(best, query, (degree + 1) * cython.sizeof(cython.double))
            self._heed_signals()

        # The distance is convex, so this point of the segment is near enough.
        target = max(self.lower_bound + 0.99 * tol, least)
        share = (self.distance - target) / (self.distance - least) if self.distance > least else 0.0
        for j in range(1, degree + 1):
            start[j] += share * (best[j] - start[j])
        self.distance = self.oracle.distance(start, query)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _heed_signals(self) -> cython.int:
        self.visited += self.oracle.size
        if self.visited > CELLS_BETWEEN_SIGNALS:
            self.visited = 0
            with cython.gil:
                PyErr_CheckSignals()
        return 0

    def project(
        self,
        edges: cython.const[cython.double][::1],
        masses: cython.const[cython.double][::1],
        runs: cython.const[Index][:, ::1],
        points: cython.const[cython.double][::1],
        tolerances: cython.const[cython.double][::1],
        coefficients: cython.double[:, ::1],
        outcomes: cython.double[:, ::1],
    ) -> float:
        """Project each run (first cell, stop cell, degree), starting from its `coefficients`.

        Its column of `outcomes` gets the distance, the lower bound and the iterations. Returns the
        largest gap that is left, over its tolerance.
        """
        worst: cython.double = 0.0
        with cython.nogil:
            for i in range(runs.shape[0]):
                run = cython.cast(cython.pointer[Run], cython.address(runs[i, 0]))
                self.oracle.load(
                    cython.address(edges[run.first]),
                    cython.address(masses[run.first]),
                    run.stop - run.first,
                    run.degree,
                    points[i],
                )
                self._minimise(cython.address(coefficients[i, 0]), tolerances[i])
                outcomes[0, i], outcomes[1, i] = self.distance, self.lower_bound
                outcomes[2, i] = self.iterations
                excess = (self.distance - self.lower_bound) / tolerances[i]
                worst = excess if excess > worst or excess != excess else worst
        return worst
