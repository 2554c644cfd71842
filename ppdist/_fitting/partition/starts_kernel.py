# mypy: disable-error-code="valid-type"
"""The polynomials that the solver starts from in the paper's merging."""

import cython
import numpy as np
from cython.cimports.ppdist._fitting.partition.least_squares_kernel import LeastSquares
from cython.cimports.ppdist_solvers._types import Index


def fixed_degree_starts(squares: LeastSquares, spans: Index[:, ::1], degree: Index) -> np.ndarray:
    """For each span (first cell, stop cell), the least-squares polynomial, or else the constant."""
    starts: cython.double[:, ::1] = np.zeros((spans.shape[0], degree + 1))
    with cython.nogil:
        for i in range(spans.shape[0] if degree else 0):
            squares.load(spans[i, 0], spans[i, 1], degree)
            if not squares.solve(max(squares.top, 0), cython.address(starts[i, 0])):
                for j in range(degree + 1):
                    starts[i, j] = 0
    np.asarray(starts)[:, 0] = 0.5
    return np.asarray(starts)
