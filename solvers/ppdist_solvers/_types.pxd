# The C types that all kernels share.

# Room for any polynomial's coefficients: degree 12, a cubic fade, and an integral.
ctypedef double Series[18]
ctypedef Py_ssize_t Index
