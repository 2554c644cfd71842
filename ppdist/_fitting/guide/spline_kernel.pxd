cimport cython

from ppdist._fitting.cells.cells_kernel cimport Cells
from ppdist._fitting.guide.warp cimport Warp
from ppdist_solvers._types cimport Index

cdef enum:
    MOST_KNOTS = 96

ctypedef double Coefficients[MOST_KNOTS]
# Row i of a symmetric band matrix holds its entries (i, i) to (i, i + 3).
ctypedef double Band[MOST_KNOTS][4]

ctypedef struct Panel:
    double basis[4]
    double log_width, expected
    int knot, cell


@cython.final
cdef class LogSpline:
    cdef Cells source
    cdef list memory
    cdef const double* edges
    cdef const double* counts
    cdef double* places
    cdef double* expected
    cdef double* log_expected
    cdef double* weights
    cdef double* surpluses
    cdef Panel* panels
    cdef Index knots, cells, n_panels
    cdef readonly double first, last
    cdef double total, low, high, centre, knot_step, saturated
    cdef double converged, likelihood, log_determinant
    cdef Coefficients coefficients
    cdef Band information, factor
    cdef Band roughness  # the Hessian of the penalty at a stiffness of one

    cdef bint load(self, const Warp* warp) noexcept nogil
    cdef double resolution(self) noexcept nogil
    cdef void start_from_a_bell(self) noexcept nogil
    cdef void start_from(self, const double* expected) noexcept nogil
    cdef double fit(self, double penalty) noexcept nogil
    cdef double freedom(self) noexcept nogil
    cdef void _add_panels(self, Index cell, double left, double right) noexcept nogil
    cdef double _evaluate(self, double* coefficients, double stiffness) noexcept nogil
    cdef bint _is_safe(self, double* step) noexcept nogil
    cdef void _linearise(self, double stiffness, double* gradient) noexcept nogil
    cdef void _factorise(self) noexcept nogil
    cdef void _solve(self, double* vector) noexcept nogil
