cimport cython

from ppdist_solvers._types cimport Index

# An exponential tail. At a distance u <= length from `start`, its height is
# weight / scale * exp(-u / scale). So `weight` is the mass that it would have without a limit.
ctypedef struct Decay:
    double start, length, scale, weight


@cython.final
cdef class Curve:
    cdef double* breakpoints  # pieces + 1 of them; this pointer owns the memory of all the arrays
    cdef double* scales  # 2 / width for each piece, which is dt / dx
    cdef double* cumulative  # the mass below each breakpoint, with the left tail's
    cdef double* heights  # for each piece, its mass per unit of t, in 2 * pairs powers of t
    cdef double* integrals  # likewise, its mass from -1 to t, divided by t + 1
    cdef Index pieces  # the number of pieces
    cdef Index pairs  # half the number of powers in a row
    cdef double unit  # 1 on the integers, and otherwise 0
    cdef double total  # the mass of the pieces and the tails
    cdef Decay left, right

    # The lookup table from a point to its piece: see `_table_entry`.
    cdef int* table
    cdef Index entries  # on each side of the centre
    cdef double centre  # the middle breakpoint
    cdef double core  # the width of the middle half of the pieces
    cdef int shift  # the low bits dropped, so that the outer breakpoints fit in the table

    cdef void _build_table(self) noexcept nogil
    cdef Index _table_entry(self, double x) noexcept nogil
    cdef Index _locate(self, double x) noexcept nogil
    cdef double height(self, Index piece, double x) noexcept nogil
    cdef double below(self, Index piece, double x) noexcept nogil
    cdef double _outer_height(self, double x) noexcept nogil
    cdef double _outer_below(self, double x) noexcept nogil
    cdef void _evaluate(self, const double* x, double* out, Index size, bint cumulative) noexcept nogil
