cdef inline double fade(double s) noexcept nogil:
    """The cubic that rises from 0 at s = 0 to 1 at s = 1, and is level at both."""
    return s * s * (3 - 2 * s)
