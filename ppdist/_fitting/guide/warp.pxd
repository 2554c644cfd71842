# A warp of the guide, as the kernels see it: a rising function of x, and the spline's basis on it.

from libc.math cimport asinh, cbrt, fabs, hypot, log

# The shapes of a warp, in the order of `Shape` in warps.py.
cdef enum:
    LINEAR, ASINH, LOG, CUBE_ROOT, LOGIT

# One of the rows that `warps_to_try` returns. The shape is applied to (x - origin) / scale, between
# the two walls. `cost` is minus the log of the warp's prior weight.
ctypedef struct Warp:
    double shape, origin, scale, low_wall, high_wall, cost


cdef inline double warped(const Warp* warp, double x) noexcept nogil:
    """The place of x on a warp. It rises with x, and is infinite past the end of a log."""
    cdef double v = (x - warp.origin) / warp.scale
    if warp.shape == ASINH:
        return asinh(v)
    if warp.shape == LOG:
        return log(max(v, 0.0)) if warp.scale > 0 else -log(max(v, 0.0))
    if warp.shape == CUBE_ROOT:
        return cbrt(max(v, 0.0)) if warp.scale > 0 else -cbrt(max(v, 0.0))
    if warp.shape == LOGIT:
        return log(max(v, 0.0) / max(1 - v, 0.0))
    return v


cdef inline double jacobian(const Warp* warp, double x, double place) noexcept nogil:
    """The derivative of `warped` at x, given that place = warped(x)."""
    cdef double v = (x - warp.origin) / warp.scale
    cdef double inverse = 1
    if warp.shape == ASINH:
        inverse = hypot(1, v)
    elif warp.shape == LOG:
        inverse = v
    elif warp.shape == CUBE_ROOT:
        inverse = 3 * place * place
    elif warp.shape == LOGIT:
        inverse = v * (1 - v)
    return 1 / inverse / fabs(warp.scale)


cdef inline bint is_singular_below(const Warp* warp) noexcept nogil:
    """Whether the Jacobian is infinite at the low wall, so that the density may have a pole."""
    return warp.shape >= LOG and warp.origin == warp.low_wall


cdef inline bint is_singular_above(const Warp* warp) noexcept nogil:
    """Whether the Jacobian is infinite at the high wall."""
    return warp.shape == LOGIT or (warp.shape >= LOG and warp.origin == warp.high_wall)


cdef inline void cubic_basis(double t, double* out) noexcept nogil:
    """The four cubic B-splines that are not zero, at a share t of the way between two knots."""
    cdef double r = 1 - t
    out[0], out[3] = r * r * r * (1.0 / 6), t * t * t * (1.0 / 6)
    out[1] = 2.0 / 3 - t * t + 3 * out[3]
    out[2] = 2.0 / 3 - r * r + 3 * out[0]
