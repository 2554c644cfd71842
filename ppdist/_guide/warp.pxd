# An axis of the guide, as the kernels see it: a rising function of x, and the spline's basis on it.

from libc.math cimport asinh, cbrt, fabs, hypot, log

# The shapes of an axis, in the order of `Shape` in axes.py.
cdef enum:
    LINEAR, ASINH, LOG, CUBE_ROOT, LOGIT

# A row of the table that `candidate_axes` returns.
ctypedef struct Warp:
    double shape, origin, scale, low_wall, high_wall, price


cdef inline double warped(const Warp* axis, double x) noexcept nogil:
    """The place of x on an axis. It rises with x, and is infinite past the end of a log."""
    cdef double v = (x - axis.origin) / axis.scale
    if axis.shape == ASINH:
        return asinh(v)
    if axis.shape == LOG:
        return log(max(v, 0.0)) if axis.scale > 0 else -log(max(v, 0.0))
    if axis.shape == CUBE_ROOT:
        return cbrt(max(v, 0.0)) if axis.scale > 0 else -cbrt(max(v, 0.0))
    if axis.shape == LOGIT:
        return log(max(v, 0.0) / max(1 - v, 0.0))
    return v


cdef inline double slope(const Warp* axis, double x, double place) noexcept nogil:
    """The derivative of `warped` at x, whose place is known."""
    cdef double v = (x - axis.origin) / axis.scale
    cdef double stretch = 1
    if axis.shape == ASINH:
        stretch = hypot(1, v)
    elif axis.shape == LOG:
        stretch = v
    elif axis.shape == CUBE_ROOT:
        stretch = 3 * place * place
    elif axis.shape == LOGIT:
        stretch = v * (1 - v)
    return 1 / stretch / fabs(axis.scale)


cdef inline bint is_singular_below(const Warp* axis) noexcept nogil:
    return axis.shape >= LOG and axis.origin == axis.low_wall


cdef inline bint is_singular_above(const Warp* axis) noexcept nogil:
    return axis.shape == LOGIT or (axis.shape >= LOG and axis.origin == axis.high_wall)


cdef inline void cubic_basis(double t, double* out) noexcept nogil:
    """The four cubic B-splines that are not zero, at a share t of the way between two knots."""
    cdef double r = 1 - t
    out[0], out[3] = r * r * r * (1.0 / 6), t * t * t * (1.0 / 6)
    out[1] = 2.0 / 3 - t * t + 3 * out[3]
    out[2] = 2.0 / 3 - r * r + 3 * out[0]
