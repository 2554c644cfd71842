# mypy: disable-error-code="valid-type"
"""A dense dual simplex method for the cutting plane's small linear programmes.

It minimises x[0] subject to normal . x >= offset for each row, x[0] >= 0, and |x[j]| <= bounds[j].
For the caller, x[0] is a polynomial's distance from the data, and x[1:] are its Legendre
coefficients after the constant. A new row leaves the last basis dual feasible, so each solve takes
a few pivots.

The *basis* is the rows, one for each variable, that hold with equality at the current vertex.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._types import Index

# A row is violated if offset - normal . x > this. Rows have entries of order one, so this and the
# next tolerance are also relative ones. The ratio test adds this to each multiplier too.
FEASIBILITY_TOLERANCE = cython.declare(cython.double, 1e-12)
# A row may leave the basis only if its pivot element > this.
SMALLEST_PIVOT = cython.declare(cython.double, 1e-9)
# A solve starts again, once, after this many pivots for each variable, or if no row can leave the
# basis. A warm solve takes about one for each, so far more means that it is cycling among ties.
PIVOTS_PER_VARIABLE = cython.declare(Index, 50)
# From that second attempt until the next `reset`, the objective is perturbed by about this much to
# break the ties. The lower bound still holds for the true objective.
PERTURBATION = cython.declare(cython.double, 1e-8)


@cython.cclass
class Simplex:
    """A programme in `size` = degree + 1 variables, with room for `cuts` added rows.

    Call `reset` before use. The .pxd file gives the arrays below a fixed room, for `size` <= 18.
    The first `size` rows are the variables' lower bounds, and the next `size` their upper bounds.

    basis : (size,), the indices of the basis rows
    vertex : (size,), the x at which they meet
    multipliers : (size,), their dual variables, which are never negative
    inverse : (size, size), whose row i is the direction that loosens basis row i alone
    expansion : (size,), the entering row's normal as a combination of the basis rows' normals
    """

    if not cython.compiled:  # the .pxd file declares these arrays, and mypy does not read it
        inverse: Any
        bounds: Any
        vertex: Any
        multipliers: Any
        expansion: Any
        basis: Any

    def __init__(self, degree: Index, cuts: Index) -> None:
        room: Index = 2 * (degree + 1) + cuts
        self.memory: list = []
        self.normals = new_doubles(self.memory, room * (degree + 1))
        self.offsets = new_doubles(self.memory, room)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _normal(self, row: Index) -> cython.p_double:
        return self.normals + row * self.size

    def reset(self, degree: Index, bounds: cython.p_double) -> cython.void:
        """Start a new programme, whose only rows are the variables' bounds."""
        size: Index = degree + 1
        self.size = size
        self.rows = 2 * size
        for j in range(size):
            for column in range(size):
                self._normal(j)[column] = column == j
                self._normal(size + j)[column] = -self._normal(j)[column]
            self.bounds[j] = bounds[j]
            self.offsets[j] = -bounds[j] if j else 0.0
            self.offsets[size + j] = -bounds[j]
        self._return_to_corner(0)

    def add(self, normal: cython.p_double, offset: cython.double) -> cython.void:
        """Add the row normal . x >= offset."""
        for j in range(self.size):
            self._normal(self.rows)[j] = normal[j]
        self.offsets[self.rows] = offset
        self.rows += 1

    def solve(self) -> cython.double:
        """Move `vertex` towards the optimum, and return a lower bound on the optimum's value.

        The bound always holds. If both attempts fail, the vertex is still infeasible, and the bound
        is merely weaker.
        """
        for attempt in range(2):
            if attempt:
                self._return_to_corner(PERTURBATION)
            for _ in range(PIVOTS_PER_VARIABLE * self.size):
                row = self._most_violated()
                if row < 0:
                    return self._certified_bound()
                if not self._pivot(row):
                    break
        return self._certified_bound()

    def _return_to_corner(self, perturbation: cython.double) -> cython.void:
        """Make the lower bounds the basis, whose matrix is then the identity.

        Each x[j] but the first gets a different small cost, in proportion to `perturbation`.
        """
        for j in range(self.size):
            self.basis[j] = j
            self.vertex[j] = self.offsets[j]
            self.multipliers[j] = perturbation * sqrt(j + 1.0) / self.bounds[j] if j else 1.0
            for column in range(self.size):
                self.inverse[j][column] = column == j

    def _most_violated(self) -> Index:
        """The row that the vertex violates most, or -1 if it satisfies them all."""
        worst: Index = -1
        largest: cython.double = FEASIBILITY_TOLERANCE
        for row in range(self.rows):
            violation: cython.double = self.offsets[row]
            for j in range(self.size):
                violation -= self._normal(row)[j] * self.vertex[j]
            if violation > largest:
                worst, largest = row, violation
        return worst

    def _pivot(self, row: Index) -> cython.bint:
        """Bring a row into the basis. Returns False, and keeps the basis, if none can leave."""
        size = self.size
        violation: cython.double = self.offsets[row]
        for i in range(size):
            violation -= self._normal(row)[i] * self.vertex[i]
            along: cython.double = 0.0
            for j in range(size):
                along += self.inverse[i][j] * self._normal(row)[j]
            self.expansion[i] = along

        # The ratio test. The tolerance in it breaks ties in favour of the largest pivot.
        leaving: Index = -1
        least = INFINITY
        for i in range(size):
            if self.expansion[i] > SMALLEST_PIVOT:
                ratio = (self.multipliers[i] + FEASIBILITY_TOLERANCE) / self.expansion[i]
                if ratio < least:
                    leaving, least = i, ratio
        if leaving < 0:
            return False

        pivot = self.expansion[leaving]
        step = self.multipliers[leaving] / pivot
        for j in range(size):
            self.inverse[leaving][j] /= pivot
            self.vertex[j] += violation * self.inverse[leaving][j]
        for i in range(size):
            if i != leaving:
                along = self.expansion[i]
                self.multipliers[i] = max(self.multipliers[i] - step * along, 0.0)
                for j in range(size):
                    self.inverse[i][j] -= along * self.inverse[leaving][j]
        self.multipliers[leaving] = step
        self.basis[leaving] = row
        return True

    def _certified_bound(self) -> cython.double:
        """A lower bound on the optimum by weak duality, even from inexact multipliers.

        It is multipliers . offsets - |residual| . bounds, over the basis rows. The residual is the
        objective less the multipliers' combination of the normals, and would ideally be zero.
        """
        bound: cython.double = 0.0
        for j in range(self.size):
            bound += self.multipliers[j] * self.offsets[self.basis[j]]
            residual: cython.double = j == 0
            for i in range(self.size):
                residual -= self.multipliers[i] * self._normal(self.basis[i])[j]
            bound -= fabs(residual) * self.bounds[j]
        return bound
