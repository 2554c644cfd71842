from ppdist_solvers._types cimport Index

cdef void legendre_integrals(double t, Index degree, double* out) noexcept nogil
cdef void legendre_to_powers(double* legendre, Index degree, double* out) noexcept nogil
cdef void average_over(double* powers, Index degree, double width) noexcept nogil
cdef void from_averages(double* powers, Index degree, double width, double* out) noexcept nogil
cdef void unit_means(double t, Index degree, double points, double* out) noexcept nogil
cdef Index turning_points(double* powers, Index degree, double* out) noexcept nogil
cdef Index roots(
    double* powers, Index degree, double* turns, Index n_turns, double* out
) noexcept nogil
cdef double minimum(double* legendre, Index degree, double points, double* where) noexcept nogil
cdef double lift(double* legendre, Index degree, double lowest) noexcept nogil


cdef inline double horner(double* powers, Index degree, double t) noexcept nogil:
    """The sum of powers[j] * t^j, for j from 0 to `degree`."""
    cdef double value = powers[degree]
    cdef Index j
    for j in range(degree - 1, -1, -1):
        value = value * t + powers[j]
    return value
