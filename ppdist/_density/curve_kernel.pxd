cimport cython

from ppdist_solvers._types cimport Index

ctypedef struct Decay:
    double start, length, scale, weight


@cython.final
cdef class Curve:
    cdef double* breakpoints  # owns the memory of all the arrays
    cdef double* scales
    cdef double* cumulative
    cdef double* heights  # a row of 2 * pairs powers for each piece, as has `integrals`
    cdef double* integrals
    cdef Index pieces, pairs
    cdef double unit, total
    cdef Decay left, right
    cdef int* table
    cdef Index entries
    cdef double centre, core
    cdef int shift

    cdef void _build_table(self) noexcept nogil
    cdef Index _table_entry(self, double x) noexcept nogil
    cdef Index _locate(self, double x) noexcept nogil
    cdef double height(self, Index piece, double x) noexcept nogil
    cdef double below(self, Index piece, double x) noexcept nogil
    cdef double _outer_height(self, double x) noexcept nogil
    cdef double _outer_below(self, double x) noexcept nogil
    cdef void _evaluate(self, const double* x, double* out, Index size, bint cumulative) noexcept nogil
