cimport cython

from ppdist_solvers._types cimport Index


@cython.final
cdef class Coarsener:
    cdef list memory
    cdef const double* edges
    cdef double* ranks
    cdef Index* fixed  # the edges of empty cells, which always stay
    cdef Index* chosen  # the first `size` are the edges chosen so far, and the rest is scratch
    cdef Index n_fixed, last, size
    cdef Index passed  # the number of fixed edges among those chosen

    cdef void load(
        self, const double* edges, const double* counts, const double* placing, Index cells
    ) except *
    cdef void choose_evenly(self, Index number) noexcept nogil
    cdef void choose(self, double count, double phase) noexcept nogil
    cdef Index _nearest(self, double rank, Index low, Index high) noexcept nogil
    cdef double _contrast(self, Index first, Index middle, Index stop) noexcept nogil
    cdef bint _differ(self, Index first, Index middle, Index stop) noexcept nogil
    cdef Index _likeliest_jump(self, Index first, Index stop) noexcept nogil
    cdef Index _split(self, Index before, Index first, Index stop, Index after) noexcept nogil
    cdef void _add_at(self, double rank) noexcept nogil
    cdef void _add(self, Index edge) noexcept nogil
    cdef void _refine(self) noexcept nogil
