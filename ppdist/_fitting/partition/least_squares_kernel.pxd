cimport cython

from ppdist._fitting.cells.cells_kernel cimport Cells
from ppdist_solvers._types cimport Index, Series


@cython.final
cdef class LeastSquares:
    cdef Cells cells
    cdef list memory
    cdef const double* edges
    cdef const double* counts
    cdef const double* precisions
    cdef double* design[15]  # a row for each degree, and two spare
    cdef double* weights
    cdef double* places  # the run's edges, from -1 to 1
    cdef double* scratch
    cdef Index first, size, top
    cdef Index highest  # the most that `top` may rise to
    cdef double total, misfit
    cdef double points  # the number of integers in the run, or 0 on the real line
    cdef Series reduced
    cdef double[13][13] triangle

    cdef void load(self, Index first, Index stop, Index max_degree) noexcept nogil
    cdef bint raise_degree(self) noexcept nogil
    cdef bint solve(self, Index degree, double* out) noexcept nogil
    cdef double deviance(self, double* legendre, Index degree) noexcept nogil
    cdef void _fill_design(self, Index j) noexcept nogil
    cdef bint _factorise(self, Index j) noexcept nogil
