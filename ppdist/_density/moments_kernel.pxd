cimport cython

from ppdist._density.curve_kernel cimport Curve
from ppdist_solvers._types cimport Index

# The first two moments about some centre. The second is divided by reach^2, where `reach` is about
# the greatest distance of any mass from the centre, so that it neither overflows nor vanishes.
ctypedef struct Moments:
    double centre, reach, first, second


cdef void add_moments(Moments* sums, double mass, double deviation, double std) noexcept nogil
cdef void add_curve_moments(Moments* sums, Curve curve) noexcept nogil
cdef double half_mean_difference(Curve curve) noexcept nogil


@cython.final
cdef class PartialMoment:
    cdef Curve curve
    cdef double* at_breakpoints  # its value at each; this pointer owns the memory of both arrays
    # For each piece, 2 * pairs powers of t. At a distance d into the piece, they give what the
    # piece's own mass adds, divided by d.
    cdef double* quotients
    cdef Index pairs

    cdef double _in_piece(self, Index piece, double x) noexcept nogil
    cdef double _at_edge(self, double x) noexcept nogil
    cdef double at(self, double x) noexcept nogil
