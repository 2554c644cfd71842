cimport cython

from ppdist_solvers._types cimport Index

ctypedef struct Decay:
    double start, length, scale, weight


@cython.final
cdef class Curve:
    cdef double[::1] breakpoints, scales, cumulative
    cdef double[:, ::1] heights, integrals
    cdef Index pieces, pairs
    cdef double unit, total
    cdef Decay left, right
    cdef int[::1] guide
    cdef double centre, core
    cdef int shift

    cdef void _build_guide(self) except *
    cdef Index _guide_entry(self, double x) noexcept nogil
    cdef Index _locate(self, double x) noexcept nogil
    cdef double height(self, Index piece, double x) noexcept nogil
    cdef double below(self, Index piece, double x) noexcept nogil
    cdef double _outer_height(self, double x) noexcept nogil
    cdef double _outer_below(self, double x) noexcept nogil
    cdef void _evaluate(self, const double* x, double* out, Index size, bint cumulative) noexcept nogil
