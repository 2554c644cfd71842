# mypy: disable-error-code="valid-type"
"""Kelley's cutting-plane method, for the non-negative polynomial nearest to some cells.

Nearness is the A_k distance D, which is convex in the Legendre coefficients. At a query c, the
`Oracle` gives D(c) and a subgradient g, and so the cut D(y) >= D(c) + g . (y - c). A place where
the polynomial is negative gives a second cut, that it be non-negative there. The `Simplex`
minimises the distance under all cuts so far. Its optimum is a lower bound, and its vertex guides
the next query.
"""

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.string import memcpy
from cython.cimports.ppdist_solvers._oracle_kernel import Oracle, coefficient_bound
from cython.cimports.ppdist_solvers._polynomial_kernel import lift
from cython.cimports.ppdist_solvers._simplex_kernel import Simplex
from cython.cimports.ppdist_solvers._types import Index, Run, Series

# The next query is best + IN_OUT_STEP * (vertex - best): the in-out rule of Ben-Ameur and Neto. The
# vertices jump about, and queries nearer to the best point give cuts where they matter.
IN_OUT_STEP = cython.declare(cython.double, 0.3)
# The programme's upper bound on the distance. No two distributions are further apart.
LARGEST_DISTANCE = cython.declare(cython.double, 2.0)
# Ctrl-C is checked for each time the oracle has visited this many cells: some tens of milliseconds.
CELLS_BETWEEN_SIGNALS = cython.declare(Index, 1 << 20)


@cython.final
@cython.cclass
class Kelley:
    """Work space for solving problems one after another, of up to `cells` cells and `degree`."""

    oracle: Oracle
    programme: Simplex
    max_iterations: Index
    visited: Index  # cells since the last check for Ctrl-C
    # The outcome of the latest problem.
    iterations: Index
    distance: cython.double
    lower_bound: cython.double

    def __init__(self, cells: Index, degree: Index, max_iterations: Index) -> None:
        self.oracle = Oracle(cells, degree)
        self.programme = Simplex(degree, 2 * max_iterations)  # a query adds up to two cuts
        self.max_iterations = max_iterations

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cut_at(self, query: cython.p_double) -> cython.double:
        """Make `query` non-negative, add the cuts that it yields, and return its distance.

        A cut is a row normal . x >= offset. Mass one fixes the constant coefficient, so x[0] is
        used for the distance, and x[1:] are the other coefficients.
        """
        normal = cython.declare(Series)
        degree = self.oracle.degree
        lowest = self.oracle.lowest(query, normal)
        if lowest < 0:  # require query[0] + normal[1:] . x[1:] >= 0 where the value is least
            normal[0] = 0
            self.programme.add(normal, -query[0])
            lift(query, degree, lowest)
        # With the subgradient g, require x[0] - g . x[1:] >= distance - g . query[1:].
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
        """Move `start` towards the optimum, only until its distance is within `tol` of the least.

        This keeps as much of a good start as it can. `self.distance` is the distance of `start`,
        and `least` is that of `best`, the best query so far. The result is 0, or -1 on Ctrl-C.
        """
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
                query[j] = best[j] + IN_OUT_STEP * (self.programme.vertex[j] - best[j])
            distance = self._cut_at(query)
            if distance < least:
                least = distance
                memcpy(best, query, (degree + 1) * cython.sizeof(cython.double))
            self._check_for_interrupt()

        # Move this share of the way from `start` to `best`. By convexity the distance there is at
        # most `target`, which is just inside the tolerance unless the iterations ran out.
        target = max(self.lower_bound + 0.99 * tol, least)
        share = (self.distance - target) / (self.distance - least) if self.distance > least else 0.0
        for j in range(1, degree + 1):
            start[j] += share * (best[j] - start[j])
        self.distance = self.oracle.distance(start, query)  # `query` takes the unused gradient
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _check_for_interrupt(self) -> cython.int:
        """Now and then take the interpreter's lock, so that Ctrl-C can raise its exception."""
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

        `points` has each run's number of integers, or 0 on the reals. The answers overwrite
        `coefficients`, of shape (runs, highest degree + 1). `outcomes`, of shape (3, runs), gets
        the distances, the lower bounds and the iterations. Returns the largest
        (distance - lower bound) / tolerance, or NaN if any is NaN.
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
                gap_ratio = (self.distance - self.lower_bound) / tolerances[i]
                worst = gap_ratio if gap_ratio > worst or gap_ratio != gap_ratio else worst
        return worst
