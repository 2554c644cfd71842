cimport cython

from ppdist._fitting.cells.coarsen_kernel cimport Coarsener
from ppdist_solvers._types cimport Index


@cython.final
cdef class Cells:
    cdef readonly object edges, sums
    cdef readonly bint discrete
    cdef readonly Index size
    cdef readonly double total, low, high
    # The same arrays as kernels see them. Each row of sums follows the last.
    cdef const double* edge
    cdef const double* count
    cdef Index rows
    cdef list memory
    cdef double* precision
    cdef Coarsener coarsener
    cdef dict coarser

    cpdef double quantile(self, double rank) noexcept nogil
    cpdef Cells between(self, Index first, Index stop)
    cdef double* precisions(self) except *
    cdef Cells _grouped(self, const Index* kept, Index size)
    cdef Coarsener _coarsener(self)
