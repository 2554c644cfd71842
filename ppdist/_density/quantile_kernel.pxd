cimport cython

from ppdist._density.curve_kernel cimport Curve
from ppdist_solvers._types cimport Index

# A narrow part of one piece, on which a cubic stands in for the quantile function.
ctypedef struct Slice:
    int piece
    bint trusted  # whether the cubic needs no refinement
    double low, high  # its two ends
    double low_mass, high_mass  # the curve's mass below each end
    double extra_low_slope, extra_high_slope  # dx/dq at each end over its mean dx/dq, less one


cdef inline Index count_below(
    const double* values, Index size, double x, bint inclusive
) noexcept nogil:
    """How many of the increasing values are below x, or if `inclusive` at most x. 0 for NaN."""
    cdef Index passed = 0, half
    cdef bint is_below
    if not size:
        return 0
    while size > 1:  # a bisection with no branch that the processor could mispredict
        half = size >> 1
        is_below = values[passed + half] <= x if inclusive else values[passed + half] < x
        passed = passed + half if is_below else passed
        size -= half
    return passed + (values[passed] <= x if inclusive else values[passed] < x)


@cython.final
cdef class Inverse:
    cdef Curve curve
    cdef Index asked  # the number of quantiles asked for so far
    cdef Slice* slices  # all of them in order, or NULL; this pointer owns the table's memory too
    cdef int* table  # table[i] is the first slice whose high_mass >= i / ENTRIES

    cdef int prepare(self, Index size) except -1
    cdef int _build_table(self) except -1
    cdef Index _count_slices(self, Index piece) noexcept nogil
    cdef double _edge(self, Index piece, Index i, Index count) noexcept nogil
    cdef double _mass_at_edge(self, Index piece, double edge) noexcept nogil
    cdef void _write_slice(
        self, Index piece, double low, double high, double below, double above, Slice* out
    ) noexcept nogil
    cdef void _find_slice(self, double q, Slice* out) noexcept nogil
    cdef bint _is_trusted(self, Slice* part) noexcept nogil
    cdef double _refine(self, Slice* part, double q, double x) noexcept nogil
    cdef double _in_tail(self, double q) noexcept nogil
    cdef void write(self, const double* q, double* out, Index size, bint tabled) noexcept nogil
