# The C types, and two small functions, that all kernels share.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

# A polynomial's coefficients. There is room for the highest degree, 12, after it has been
# multiplied by a cubic in blending and then integrated.
ctypedef double Series[18]
# An index or a size: numpy's intp.
ctypedef Py_ssize_t Index

# One row of `Batch.runs` in _problem.py: the cells first to stop - 1, and a polynomial's degree.
ctypedef struct Run:
    Index first, stop, degree


cdef inline uint64_t bits_of(double value) noexcept nogil:
    """The 64 bits of a float, as an unsigned integer."""
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    return bits


cdef inline double sum_of(const double* terms, Index size) noexcept nogil:
    """The sum of `size` terms.

    A difference of cumulative sums would lose a tiny term that follows a large one. This does not.
    """
    # Four partial sums can be added in parallel. The compiler may not reorder a single one.
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Index done = 0, lane
    while done + 4 <= size:
        for lane in range(4):
            sums[lane] += terms[done + lane]
        done += 4
    cdef double total = (sums[0] + sums[2]) + (sums[1] + sums[3])
    for lane in range(done, size):
        total += terms[lane]
    return total
