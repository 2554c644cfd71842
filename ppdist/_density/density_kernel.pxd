# What `Evaluator` can compute. `FUNCTIONS` in density_kernel.py has the name of each.
cdef enum Function:
    PDF, LOGPDF, CDF, LOGCDF, SF, LOGSF, NEAREST_JUMP
    QUANTILE, PPF, ISF
    EXCESS, CRPS, LOWER_SHORTFALL, UPPER_SHORTFALL
    MEAN, STD
