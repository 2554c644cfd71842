cimport cython

from ppdist_solvers._types cimport Index, Series


@cython.final
cdef class Simplex:
    cdef list memory
    cdef double* normals  # a row of `size` for each offset
    cdef double* offsets
    cdef Series[18] inverse
    cdef Series bounds, vertex, multipliers, expansion
    cdef Index[18] basis
    cdef Index size, rows

    cdef void reset(self, Index degree, double* bounds) noexcept nogil
    cdef void add(self, double* normal, double offset) noexcept nogil
    cdef double solve(self) noexcept nogil
    cdef inline double* _normal(self, Index row) noexcept nogil
    cdef void _return_to_corner(self, double perturbation) noexcept nogil
    cdef Index _most_violated(self) noexcept nogil
    cdef bint _pivot(self, Index row) noexcept nogil
    cdef double _certified_bound(self) noexcept nogil
