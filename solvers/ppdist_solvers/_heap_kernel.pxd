cimport cython

from ppdist_solvers._types cimport Index


@cython.final
cdef class Heap:
    cdef list memory
    cdef double* keys
    cdef Index* items
    cdef Index* places
    cdef Index size

    cdef void put(self, Index item, double key) noexcept nogil
    cdef void remove(self, Index item) noexcept nogil
    cdef void _settle(self, Index item, Index place) noexcept nogil
