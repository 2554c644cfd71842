cimport cython

from ppdist_solvers._types cimport Index


@cython.final
cdef class Simplex:
    cdef double[:, ::1] normals, inverse
    cdef double[::1] offsets, bounds, vertex, multipliers, expansion
    cdef Index[::1] basis
    cdef Index size, rows

    cdef void reset(self, Index degree, double* bounds) noexcept nogil
    cdef void add(self, double* normal, double offset) noexcept nogil
    cdef double solve(self) noexcept nogil
    cdef void _return_to_corner(self, double tilt) noexcept nogil
    cdef Index _most_violated(self) noexcept nogil
    cdef bint _pivot(self, Index row) noexcept nogil
    cdef double _certified_bound(self) noexcept nogil
