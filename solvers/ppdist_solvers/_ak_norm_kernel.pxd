from ppdist_solvers._types cimport Index

cdef Index keep_extremes(double* path, Index size, Index* places) noexcept nogil
cdef double best_intervals(
    double* path, Index size, Index k, double* best, unsigned char* choices, double* signs
) noexcept nogil
