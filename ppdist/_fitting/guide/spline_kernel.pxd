cimport cython

from ppdist._fitting.cells.cells_kernel cimport Cells
from ppdist._fitting.guide.warp cimport Warp
from ppdist_solvers._types cimport Index

# The room in the arrays below. A spline must have at least three knots fewer.
cdef enum:
    KNOT_ROOM = 96

ctypedef double Coefficients[KNOT_ROOM]
# Row i of a symmetric band matrix holds its entries (i, i) to (i, i + 3).
ctypedef double Band[KNOT_ROOM][4]

# A cell, or an equal part of one, over which exp(spline) is integrated by the midpoint rule.
ctypedef struct Panel:
    double basis[4]  # at its midpoint, B-splines `knot` to `knot` + 3
    double log_width, expected
    int knot, cell


@cython.final
cdef class LogSpline:
    cdef Cells source
    cdef list memory
    cdef const double* edges
    cdef const double* counts
    cdef double* places  # the cells' edges on the warp, scaled to [0, 1]
    # These four have an entry for each cell, and then for the low and the high overhang.
    cdef double* expected
    cdef double* log_expected
    cdef double* weights  # the precisions
    cdef double* residuals  # count / expected - 1
    cdef Panel* panels
    cdef Index knots, cells, n_panels
    cdef readonly double first, last  # about where the least and the greatest value lie
    cdef double low, high  # the spline's range on the warp, before scaling
    cdef double centre  # the sample's mean on the scaled warp
    cdef double knot_step  # the distance between knots, in standard deviations
    cdef double total, tolerance
    cdef double saturated  # the log likelihood if each expected count were the observed one
    cdef double likelihood  # the log likelihood less `saturated`
    cdef Coefficients coefficients
    cdef Band information
    cdef Band factor  # the information plus the penalty's Hessian, and then its factors
    cdef double log_determinant  # of that sum
    cdef Band roughness  # the Hessian of the penalty at a stiffness of one

    cdef bint load(self, const Warp* warp) noexcept nogil
    cdef double iqr_in_knots(self) noexcept nogil
    cdef void start_from_normal(self) noexcept nogil
    cdef void start_from(self, const double* expected) noexcept nogil
    cdef double fit(self, double penalty) noexcept nogil
    cdef double freedom(self) noexcept nogil
    cdef void _add_panels(self, Index cell, double left, double right) noexcept nogil
    cdef double _evaluate(self, double* coefficients, double stiffness) noexcept nogil
    cdef bint _raises_no_peak(self, double* step) noexcept nogil
    cdef void _differentiate(self, double stiffness, double* gradient) noexcept nogil
    cdef void _factorise(self) noexcept nogil
    cdef void _solve(self, double* vector) noexcept nogil
