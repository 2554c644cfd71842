# Uninitialised scratch arrays for kernels. Each is a bytearray that is appended to the list
# `owner`, and so is freed when that list is. `size` counts elements.
#
# A numpy array and a view of it take ten times as long to make, and a small fit needs dozens.

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize

from ppdist_solvers._types cimport Index


cdef inline void* new_bytes(list owner, Index size) except NULL:
    cdef object block = PyByteArray_FromStringAndSize(NULL, size + 1)
    owner.append(block)
    return PyByteArray_AS_STRING(block)


cdef inline double* new_doubles(list owner, Index size) except NULL:
    return <double*> new_bytes(owner, size * sizeof(double))


cdef inline Index* new_indices(list owner, Index size) except NULL:
    return <Index*> new_bytes(owner, size * sizeof(Index))
