# A warp of the guide, as the kernels see it: a rising function of x, and the spline's basis on it.

from libc.math cimport asinh, cbrt, fabs, hypot, log

# The shapes of a warp, in the order of `Shape` in warps.py.
cdef enum:
    LINEAR, ASINH, LOG, CUBE_ROOT, LOGIT

# One of the rows that `candidate_warps` returns.
ctypedef struct Warp:
    double shape, origin, scale, low_wall, high_wall, price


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


cdef inline double slope(const Warp* warp, double x, double place) noexcept nogil:
    """The derivative of `warped` at x, whose place is known."""
    cdef double v = (x - warp.origin) / warp.scale
    cdef double stretch = 1
    if warp.shape == ASINH:
        stretch = hypot(1, v)
    elif warp.shape == LOG:
        stretch = v
    elif warp.shape == CUBE_ROOT:
        stretch = 3 * place * place
    elif warp.shape == LOGIT:
        stretch = v * (1 - v)
    return 1 / stretch / fabs(warp.scale)


cdef inline bint is_singular_below(const Warp* warp) noexcept nogil:
    return warp.shape >= LOG and warp.origin == warp.low_wall


cdef inline bint is_singular_above(const Warp* warp) noexcept nogil:
    return warp.shape == LOGIT or (warp.shape >= LOG and warp.origin == warp.high_wall)


cdef inline void cubic_basis(double t, double* out) noexcept nogil:
    """The four cubic B-splines that are not zero, at a share t of the way between two knots."""
    cdef double r = 1 - t
    out[0], out[3] = r * r * r * (1.0 / 6), t * t * t * (1.0 / 6)
    out[1] = 2.0 / 3 - t * t + 3 * out[3]
    out[2] = 2.0 / 3 - r * r + 3 * out[0]
