# mypy: disable-error-code="valid-type"
"""Fit polynomials to a run of cells by weighted least squares, one degree after another.

The run is mapped to [-1, 1]. The design matrix X has X[i, j] = the integral of the Legendre
polynomial P_j over cell i. The coefficients c minimise the sum of w_i (count_i - (X c)_i)^2, where
w_i is one over the count's variance. With X'WX = L L' by Cholesky's method, each degree adds a row
to L, and the leading rows serve for each lower degree.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, log, sqrt
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._types import Index

# An unweighted count's variance is taken as count + this, so that an empty cell's is not zero.
EXTRA_VARIANCE = cython.declare(cython.double, 0.5)
# A degree is given up if its Cholesky pivot is at most this share of its diagonal entry in X'WX.
# Its column then differs from the earlier ones only by rounding error.
SMALLEST_PIVOT = cython.declare(cython.double, 1e-11)


class LeastSquares:
    """`load` a run, `raise_degree` as often as needed, and then `solve` for any degree up to `top`.

    `points` is the run's number of integers, or 0 on the reals. A cell's *precision* is its count
    over its variance, 1 without weights.

    `misfit` is the residual sum of squares at degree `top`. That is the weighted sum of the squared
    counts less the squares of reduced[0 .. top], where `reduced` is inverse(L) X'W counts.
    """

    if not cython.compiled:  # the .pxd file declares these arrays, and mypy does not read it
        design: Any
        reduced: Any
        triangle: Any

    def __init__(self, cells: Cells, max_degree: Index) -> None:
        self.cells, self.edges, self.counts = cells, cells.edge, cells.count
        self.precisions = cells.precisions()
        self.memory: list = []
        self.weights = new_doubles(self.memory, cells.size)
        self.places = new_doubles(self.memory, cells.size + 1)
        self.scratch = new_doubles(self.memory, (max_degree + 4) * (cells.size + 1))
        for j in range(max_degree + 3):
            self.design[j] = self.scratch + (j + 1) * (cells.size + 1)
        for i in range(cells.size):
            precision: cython.double = self.precisions[i]
            self.weights[i] = precision / (self.counts[i] + EXTRA_VARIANCE / precision)

    def load(self, first: Index, stop: Index, max_degree: Index) -> cython.void:
        """Take cells `first` to `stop` - 1, with no degree as yet, so that `top` is -1."""
        self.first, self.size, self.top = first, stop - first, -1
        self.points = self.edges[stop] - self.edges[first] if self.cells.discrete else 0
        total: cython.double = 0.0
        misfit: cython.double = 0.0
        for i in range(first, stop):
            total += self.counts[i]
            misfit += self.weights[i] * self.counts[i] * self.counts[i]
        self.total, self.misfit = total, misfit
        self.highest = min(max_degree, self.size - 1) if self.size > 1 and total else -1

    def raise_degree(self) -> cython.bint:
        """Add one to `top`, or return False if the cells determine no higher degree.

        A run with one cell, or with no count, determines none.
        """
        degree: Index = self.top + 1
        if degree > self.highest:
            return False
        self._fill_design(degree)
        if not self._factorise(degree):
            self.highest = self.top
            return False
        self.top = degree
        self.misfit -= self.reduced[degree] * self.reduced[degree]
        return True

    def solve(self, degree: Index, out: cython.p_double) -> cython.bint:
        """Write Legendre coefficients of mass one, the first being 1/2. False if it has no mass."""
        for j in range(degree, -1, -1):
            value: cython.double = self.reduced[j]
            for k in range(j + 1, degree + 1):
                value -= self.triangle[k][j] * out[k]
            out[j] = value * self.triangle[j][j]
        if degree and not out[0] > 0:
            return False
        for j in range(1, degree + 1):
            out[j] *= 0.5 / out[0]
        out[0] = 0.5
        return True

    def deviance(self, legendre: cython.p_double, degree: Index) -> cython.double:
        """The run's Poisson deviance, if its count is spread by this polynomial of mass one."""
        size = self.size
        expected = self.scratch
        counts = self.counts + self.first
        precisions = self.precisions + self.first
        for i in range(size):
            expected[i] = 1e-300  # not 0, as it is divided by
        for j in range(degree + 1):
            coefficient: cython.double = legendre[j] * self.total
            row = self.design[j]
            for i in range(size):
                expected[i] += coefficient * row[i]
        deviance: cython.double = 0.0
        for i in range(size):
            mean: cython.double = fabs(expected[i])
            residual: cython.double = counts[i] - mean
            # Near the mean, this rational form agrees with the logarithm to third order.
            if fabs(residual) < 0.5 * mean:
                term = 3 * residual * residual / (counts[i] + 2 * mean)
            elif counts[i] > 0:
                term = 2 * (counts[i] * log(counts[i] / mean) - residual)
            else:
                term = 2 * mean
            deviance += precisions[i] * term
        return deviance

    def _fill_design(self, j: Index) -> cython.void:
        """Fill row j of `design` with the integral of P_j over each cell.

        Rows j + 1 and j + 2 are left with P_j and P_(j+1) at the edges, for Bonnet's recurrence.
        """
        size, t = self.size, self.places
        out, current, following = self.design[j], self.design[j + 1], self.design[j + 2]
        if j == 0:
            edges = self.edges + self.first
            left: cython.double = edges[0]
            scale: cython.double = 2 / (edges[size] - left)
            for i in range(size):
                out[i] = (edges[i + 1] - edges[i]) * scale
            for i in range(size + 1):
                t[i] = following[i] = (edges[i] - left) * scale - 1
                current[i] = 1
            return
        rise: cython.double = (2.0 * j + 1) / (j + 1)
        norm: cython.double = 1 / (2.0 * j + 1)
        for i in range(size + 1):
            following[i] = rise * (t[i] * current[i] - out[i]) + out[i]
            out[i] = following[i] - out[i]
        for i in range(size):
            out[i] = (out[i + 1] - out[i]) * norm

    def _factorise(self, j: Index) -> cython.bint:
        """Set reduced[j], and row j of L with its diagonal inverted. False if the pivot is lost."""
        size = self.size
        weighted, weights, row = self.scratch, self.weights + self.first, self.design[j]
        for i in range(size):
            weighted[i] = weights[i] * row[i]
        reduced = _dot(weighted, self.counts + self.first, size)
        for k in range(j + 1):
            entry = whole = _dot(weighted, self.design[k], size)
            for earlier in range(k):
                entry -= self.triangle[j][earlier] * self.triangle[k][earlier]
            if k < j:
                self.triangle[j][k] = entry * self.triangle[k][k]
                reduced -= self.triangle[j][k] * self.reduced[k]
            elif entry > SMALLEST_PIVOT * whole:
                self.triangle[j][j] = 1 / sqrt(entry)
            else:
                return False
        self.reduced[j] = reduced * self.triangle[j][j]
        return True


def fixed_degree_starts(squares: LeastSquares, runs: Index[:, ::1], degree: Index) -> np.ndarray:
    """The polynomials that the solver starts from in the paper's merging.

    `runs` has a row (first cell, stop cell) for each run. The result has a row of degree + 1
    Legendre coefficients of mass one: the least-squares polynomial, or failing that the constant.
    """
    polynomials: cython.double[:, ::1] = np.zeros((runs.shape[0], degree + 1))
    with cython.nogil:
        for i in range(runs.shape[0] if degree else 0):
            squares.load(runs[i, 0], runs[i, 1], degree)
            while squares.raise_degree():
                pass
            if not squares.solve(max(squares.top, 0), cython.address(polynomials[i, 0])):
                for j in range(degree + 1):
                    polynomials[i, j] = 0
    np.asarray(polynomials)[:, 0] = 0.5
    return np.asarray(polynomials)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _dot(a: cython.p_const_double, b: cython.p_const_double, size: Index) -> cython.double:
    """The dot product, by four running sums, as the compiler may not reorder one."""
    sums = cython.declare(cython.double[4], [0, 0, 0, 0])
    done: Index = 0
    while done + 4 <= size:
        for lane in range(4):
            sums[lane] += a[done + lane] * b[done + lane]
        done += 4
    total: cython.double = (sums[0] + sums[2]) + (sums[1] + sums[3])
    for i in range(done, size):
        total += a[i] * b[i]
    return total
