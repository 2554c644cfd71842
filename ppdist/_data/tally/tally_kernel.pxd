cimport cython

from ppdist_solvers._types cimport Index


@cython.final
cdef class Tally:
    cdef readonly object lows, highs, sums
    cdef readonly double weight_unit, total_count, total_mass, dispersion
    cdef readonly Index size, n_tied
    cdef readonly bint weighted, all_single
    # The same arrays as kernels see them. Each row of sums follows the last.
    cdef const double* low
    cdef const double* high
    cdef const double* count
    cdef const double* mass
    cdef Index rows  # of `sums`
    # Caches of the properties `single` and `gaps`, or None.
    cdef object known_single, known_gaps

    cdef Tally joined(self, const Index* firsts, Index size)


cdef object grouped_sums(
    const double* table, Index rows, Index columns, const Index* firsts, Index groups
)
