# mypy: disable-error-code="valid-type"
"""Sums over runs, which are rows (first cell, stop cell, degree)."""

import cython
import numpy as np
from cython.cimports.libc.math import log
from cython.cimports.ppdist._cells.cells_kernel import Cells
from cython.cimports.ppdist_solvers._polynomial_kernel import legendre_integrals
from cython.cimports.ppdist_solvers._types import DEGREE, FIRST, STOP, Index, Series


def counts_of_runs(
    counts: cython.const[cython.double][:], runs: cython.const[Index][:, ::1]
) -> np.ndarray:
    result = np.zeros(runs.shape[0])
    totals: cython.double[::1] = result
    for run in range(runs.shape[0]):
        # Differences of ranks would lose a tiny weight that follows a large one.
        for cell in range(runs[run, FIRST], runs[run, STOP]):
            totals[run] += counts[cell]
    return result


def log_likelihood(
    own_edges: cython.const[cython.double][::1],
    runs: cython.const[Index][:, ::1],
    run_counts: cython.const[cython.double][::1],
    polynomials: cython.const[cython.double][:, ::1],
    edges: cython.const[cython.double][::1],
    cells: Cells,
) -> float:
    """The Poisson log likelihood of other cells over the same range, under adjoining runs."""
    counts, precisions = cells.count, cells.precisions()
    integrals = cython.declare(Series)
    likelihood: cython.double = 0.0
    before: cython.double = 0.0  # the count of the runs that are passed
    previous: cython.double = 0.0
    run: Index = 0
    for cell in range(cells.size):
        x: cython.double = edges[cell + 1]
        while run < runs.shape[0] - 1 and x > own_edges[runs[run, STOP]]:
            before += run_counts[run]
            run += 1
        left, right = own_edges[runs[run, FIRST]], own_edges[runs[run, STOP]]
        legendre_integrals(
            min(2 * ((x - left) / (right - left)) - 1, 1.0), runs[run, DEGREE], integrals
        )
        below: cython.double = before
        for j in range(runs[run, DEGREE] + 1):
            below += run_counts[run] * polynomials[run, j] * integrals[j]
        expected: cython.double = max(below - previous, 1e-300)
        likelihood += precisions[cell] * (counts[cell] * log(expected) - expected)
        previous = below
    return likelihood
