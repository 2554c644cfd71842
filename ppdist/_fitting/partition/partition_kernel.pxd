cimport cython

from ppdist._fitting.cells.cells_kernel cimport Cells
from ppdist_solvers._types cimport Index, Run


@cython.final
cdef class Partition:
    cdef readonly Cells cells
    cdef readonly Index n_pieces, n_runs, max_degree, top_degree, n_empty
    cdef readonly object runs, starts, counts
    # The same arrays as kernels see them. Each row of starts follows the last.
    cdef const Run* run
    cdef const double* start
    cdef double* count
