# The quantile function of cells that are each evenly filled.

cdef inline double place_of_rank(
    const double* edges, const double* counts, Py_ssize_t cells, double rank, double total
) noexcept nogil:
    """The place with a count of `rank` below it, found from the nearer end."""
    cdef Py_ssize_t onwards = 1 if 2 * rank <= total else -1
    cdef Py_ssize_t cell = 0 if onwards > 0 else cells - 1
    cdef double left = rank if onwards > 0 else total - rank
    while left > counts[cell] and 0 <= cell + onwards < cells:
        left -= counts[cell]
        cell += onwards
    cdef double share = min(left / counts[cell], 1.0) if counts[cell] else 0.0
    return edges[cell] + (edges[cell + 1] - edges[cell]) * (share if onwards > 0 else 1 - share)
