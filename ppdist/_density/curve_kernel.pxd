cimport cython

from ppdist_solvers._types cimport Index

# An exponential tail. At a distance u <= length from `start`, its height is
# weight / scale * exp(-u / scale). So `weight` is the mass that it would have without a limit.
ctypedef struct Decay:
    double start, limit, length, scale, mass, weight

# The numbers that define a curve. The two arrays belong to someone else, and `Curve.__init__`
# describes them.
ctypedef struct CurveParts:
    const double* breakpoints
    const double* coefficients
    Index pieces, degree
    bint discrete
    Decay left, right


cdef CurveParts curve_parts(
    const double[::1] breakpoints, const double[:, ::1] coefficients, bint discrete, object tails
)
cdef double mass_between(Decay tail, double near, double width) noexcept nogil


cdef inline double paired_horner(double* powers, Index pairs, double t) noexcept nogil:
    """The sum of powers[j] t^j over j < 2 * pairs.

    The even and the odd powers are summed side by side, which halves the latency.
    """
    cdef double square = t * t
    cdef double even = powers[2 * pairs - 2], odd = powers[2 * pairs - 1]
    cdef Index j
    for j in range(pairs - 2, -1, -1):
        even = even * square + powers[2 * j]
        odd = odd * square + powers[2 * j + 1]
    return even + t * odd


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

    cdef int load(self, CurveParts* parts, bint mirrored, double total, Index points) except -1
    cdef void _build_table(self) noexcept nogil
    cdef Index _table_entry(self, double x) noexcept nogil
    cdef Index _locate(self, double x) noexcept nogil
    cdef double height(self, Index piece, double x) noexcept nogil
    cdef double below(self, Index piece, double x) noexcept nogil
    cdef double _outer_height(self, double x) noexcept nogil
    cdef double _outer_below(self, double x) noexcept nogil
    cdef void _evaluate(self, const double* x, double* out, Index size, bint cumulative) noexcept nogil
