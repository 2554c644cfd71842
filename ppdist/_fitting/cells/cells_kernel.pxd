cimport cython

from ppdist_solvers._types cimport Index


@cython.final
cdef class Coarsener:
    cdef list memory
    cdef const double* edges
    cdef double* cumulative  # the count below each fine edge
    cdef Index last  # the index of the last fine edge
    cdef Index* fixed  # the edges of empty cells, which always stay, and then `last`
    cdef Index n_fixed
    cdef Index* chosen  # the first `size` are the edges chosen so far, and the rest is scratch
    cdef Index size
    cdef Index next_fixed  # the first entry of `fixed` that is not yet chosen

    cdef void load(
        self, const double* edges, const double* counts, const double* smoothed, Index cells
    ) except *
    cdef void choose_evenly(self, Index number) noexcept nogil
    cdef void choose(self, double count, double phase) noexcept nogil
    cdef void _add_at(self, double below) noexcept nogil
    cdef void _add(self, Index edge) noexcept nogil
    cdef Index _nearest(self, double below, Index low, Index high) noexcept nogil
    cdef void _split_at_jumps(self) noexcept nogil
    cdef Index _where_to_split(
        self, Index before, Index first, Index stop, Index after
    ) noexcept nogil
    cdef bint _densities_differ(self, Index first, Index middle, Index stop) noexcept nogil
    cdef Index _likeliest_jump(self, Index first, Index stop) noexcept nogil
    cdef double _deviance(self, Index first, Index middle, Index stop) noexcept nogil


@cython.final
cdef class Cells:
    cdef readonly object edges, sums
    cdef readonly bint discrete
    cdef readonly Index size
    cdef readonly double total, low, high
    # The same arrays as kernels see them. Each row of sums follows the last.
    cdef const double* edge
    cdef const double* count
    cdef Index rows
    cdef list memory
    cdef double* precision
    cdef Coarsener coarsener
    cdef dict coarser  # the results of `coarsened` so far

    cpdef double quantile(self, double below) noexcept nogil
    cpdef Cells between(self, Index first, Index stop)
    cdef double* precisions(self) except *
    cdef Cells _grouped(self, const Index* kept, Index size)
    cdef Coarsener _coarsener(self)
