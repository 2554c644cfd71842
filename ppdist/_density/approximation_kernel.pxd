from ppdist._density.curve_kernel cimport Curve
from ppdist._jobs_kernel cimport Job


cdef class Function(Job):
    cdef double height(self, double x) noexcept nogil
    cdef double mass(self, double left, double right) noexcept nogil
    cdef double kink_after(self, double x) noexcept nogil


cdef inline double height_of(Curve curve, double x) noexcept nogil:
    """The height at any point, in a piece or not."""
    curve._evaluate(&x, &x, 1, False)
    return x


cdef inline double mass_below(Curve curve, double x) noexcept nogil:
    """The mass below any point, in a piece or not."""
    curve._evaluate(&x, &x, 1, True)
    return x
