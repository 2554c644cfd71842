# The C types that all kernels share.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

# Room for any polynomial's coefficients: degree 12, a cubic fade, and an integral.
ctypedef double Series[18]
ctypedef Py_ssize_t Index

# The columns of a table of runs, as in _batch.py.
cdef enum:
    FIRST, STOP, DEGREE


cdef inline uint64_t bits_of(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    return bits
