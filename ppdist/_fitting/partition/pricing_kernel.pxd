cimport cython

from ppdist._fitting.partition.least_squares_kernel cimport LeastSquares
from ppdist_solvers._types cimport Index


@cython.final
cdef class Pricer:
    cdef LeastSquares squares
    cdef Index cells, max_degree
    cdef double piece_cost, degree_cost

    cdef double price(self, Index first, Index stop) noexcept nogil
    cdef double _price_of_constant(self, Index first, Index stop) noexcept nogil
    cdef Index average_degrees(self, Index first, Index stop, double* out) noexcept nogil
    cdef double _cost(self, Index degree, double* out, double to_beat) noexcept nogil
