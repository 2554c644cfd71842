cimport cython

from ppdist_solvers._types cimport Index, Series


@cython.final
cdef class LeastSquares:
    cdef const double[::1] edges, counts, precisions
    cdef double[:, ::1] design
    cdef double[::1] weights, scratch
    cdef bint discrete
    cdef Index first, size, top
    cdef double total, points, misfit
    cdef Series reduced
    cdef double[13][13] triangle

    cdef void load(self, Index first, Index stop, Index max_degree) noexcept nogil
    cdef bint solve(self, Index degree, double* out) noexcept nogil
    cdef double deviance(self, double* legendre, Index degree) noexcept nogil
    cdef void _lay_out(self) noexcept nogil
    cdef void _factorise(self) noexcept nogil
