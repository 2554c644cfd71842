# mypy: disable-error-code="valid-type"
"""A dense dual simplex method for the cutting plane's small linear programmes.

It minimises x[0] subject to normal . x >= offset for each row, x[0] >= 0, and |x[j]| <= bounds[j].
A new row leaves the last basis dual feasible, so each solve takes a few pivots.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._types import Index

# Rows have entries of order one, so these are relative too.
FEASIBILITY = cython.declare(cython.double, 1e-12)
SMALLEST_PIVOT = cython.declare(cython.double, 1e-9)
# A warm solve takes about one pivot for each variable. Far more means that it is cycling among
# ties, so it starts again with the objective tilted slightly. The bound is charged for the tilt.
PIVOTS_PER_VARIABLE = cython.declare(Index, 50)
TILT = cython.declare(cython.double, 1e-8)


@cython.cclass
class Simplex:
    """Room for `cuts` rows beside those of the box."""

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
        """Forget all rows but the box."""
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
        for j in range(self.size):
            self._normal(self.rows)[j] = normal[j]
        self.offsets[self.rows] = offset
        self.rows += 1

    def solve(self) -> cython.double:
        """Move `vertex` to the optimum, and return a lower bound on its value."""
        for attempt in range(2):
            if attempt:
                self._return_to_corner(TILT)
            for _ in range(PIVOTS_PER_VARIABLE * self.size):
                row = self._most_violated()
                if row < 0:
                    return self._certified_bound()
                if not self._pivot(row):
                    break
        return self._certified_bound()

    def _return_to_corner(self, tilt: cython.double) -> cython.void:
        """Take the box's lowest corner, whose basis is the identity."""
        for j in range(self.size):
            self.basis[j] = j
            self.vertex[j] = self.offsets[j]
            self.multipliers[j] = tilt * sqrt(j + 1.0) / self.bounds[j] if j else 1.0
            for column in range(self.size):
                self.inverse[j][column] = column == j

    def _most_violated(self) -> Index:
        worst: Index = -1
        largest: cython.double = FEASIBILITY
        for row in range(self.rows):
            violation: cython.double = self.offsets[row]
            for j in range(self.size):
                violation -= self._normal(row)[j] * self.vertex[j]
            if violation > largest:
                worst, largest = row, violation
        return worst

    def _pivot(self, row: Index) -> cython.bint:
        """Bring a row into the basis. `inverse[i]` is the edge that relaxes basis row i alone."""
        size = self.size
        violation: cython.double = self.offsets[row]
        for i in range(size):
            violation -= self._normal(row)[i] * self.vertex[i]
            along: cython.double = 0.0
            for j in range(size):
                along += self.inverse[i][j] * self._normal(row)[j]
            self.expansion[i] = along

        # The slack in the ratio breaks ties in favour of the largest pivot (after Harris).
        leaving: Index = -1
        least = INFINITY
        for i in range(size):
            if self.expansion[i] > SMALLEST_PIVOT:
                ratio = (self.multipliers[i] + FEASIBILITY) / self.expansion[i]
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
        """Weak duality, charged for the multipliers' residual, so it holds despite rounding."""
        bound: cython.double = 0.0
        for j in range(self.size):
            bound += self.multipliers[j] * self.offsets[self.basis[j]]
            residual: cython.double = j == 0
            for i in range(self.size):
                residual -= self.multipliers[i] * self._normal(self.basis[i])[j]
            bound -= fabs(residual) * self.bounds[j]
        return bound
