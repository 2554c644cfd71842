cimport cython

from ppdist_solvers._types cimport Index


@cython.final
cdef class Oracle:
    cdef list memory
    cdef double* edges
    cdef double* cumulative
    cdef double* path
    cdef double* best
    cdef double* signs
    cdef Index* places
    cdef unsigned char* choices
    cdef Index size, degree
    cdef double points

    cdef void load(
        self, const double* edges, const double* masses, Index cells, Index degree, double points
    ) noexcept nogil
    cdef double distance(self, double* legendre, double* gradient) noexcept nogil
    cdef double lowest(self, double* legendre, double* gradient) noexcept nogil

cpdef double coefficient_bound(Index j, Index degree, double points) noexcept nogil
