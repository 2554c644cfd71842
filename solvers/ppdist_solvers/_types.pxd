# The C types that all kernels share.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

# Room for any polynomial's coefficients: degree 12, a cubic fade, and an integral.
ctypedef double Series[18]
ctypedef Py_ssize_t Index

# One row of a table of runs, as in _batch.py: cells first to stop - 1, and a polynomial's degree.
ctypedef struct Run:
    Index first, stop, degree


cdef inline uint64_t bits_of(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    return bits


cdef inline double sum_of(const double* terms, Index size) noexcept nogil:
    """Unlike a difference of running totals, it keeps a tiny weight that follows a large one."""
    # Four sums go side by side, as the compiler may not reorder one.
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
