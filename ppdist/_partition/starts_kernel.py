# mypy: disable-error-code="valid-type"
"""The polynomials that solvers start from, for spans (first cell, stop cell)."""

import cython
import numpy as np
from cython.cimports.ppdist._partition.least_squares_kernel import LeastSquares
from cython.cimports.ppdist._partition.pricing_kernel import Pricer
from cython.cimports.ppdist_solvers._types import DEGREE, FIRST, STOP, Index


def tuned_starts(pricer: Pricer, spans: Index[:, ::1]) -> tuple:
    """A row (first cell, stop cell, degree to project at) for each span, and where to start."""
    size: Index = spans.shape[0]
    runs, starts = np.empty((size, 3), np.intp), np.empty((size, pricer.max_degree + 1))
    run_rows: Index[:, ::1] = runs
    start_rows: cython.double[:, ::1] = starts
    with cython.nogil:
        for i in range(size):
            first, stop = spans[i, 0], spans[i, 1]
            run_rows[i, FIRST], run_rows[i, STOP] = first, stop
            run_rows[i, DEGREE] = pricer.average_degrees(
                first, stop, cython.address(start_rows[i, 0])
            )
    return runs, starts


def fixed_degree_starts(squares: LeastSquares, spans: Index[:, ::1], degree: Index) -> np.ndarray:
    """For each span, the least-squares polynomial, or the constant if there is none."""
    starts: cython.double[:, ::1] = np.zeros((spans.shape[0], degree + 1))
    with cython.nogil:
        for i in range(spans.shape[0] if degree else 0):
            squares.load(spans[i, 0], spans[i, 1], degree)
            if not squares.solve(max(squares.top, 0), cython.address(starts[i, 0])):
                for j in range(degree + 1):
                    starts[i, j] = 0
    np.asarray(starts)[:, 0] = 0.5
    return np.asarray(starts)
