# mypy: disable-error-code="valid-type"
"""Pieces and windows, as runs of cells that are ready to be projected."""

import cython
import numpy as np
from cython.cimports.libc.math import log, sqrt
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist_solvers._polynomial_kernel import legendre_integrals
from cython.cimports.ppdist_solvers._types import Index, Run, Series, sum_of


class Partition:
    """`n_pieces` pieces that cover the `cells`, and perhaps a window across each break.

    `runs` has shape (n_runs, 3): a row (first cell, stop cell, degree) for each piece, and then for
    each window. A run holds cells `first` to `stop` - 1. Window i lies across the break after piece
    i, and has no cells if the density jumps there.

    `starts` has shape (n_runs, max_degree + 1): each run's least-squares polynomial, from which the
    solver sets out. These are Legendre coefficients on [-1, 1], scaled to mass one.

    `counts` has each run's count, and `n_empty` of those are zero. `top_degree` is the highest
    degree that a run has.
    """

    def __init__(self, cells: Cells, n_pieces: Index, runs: np.ndarray, starts: np.ndarray) -> None:
        self.cells, self.n_pieces, self.runs, self.starts = cells, n_pieces, runs, starts
        rows: cython.const[Index][:, ::1] = runs
        polynomials: cython.const[cython.double][:, ::1] = starts
        self.n_runs, self.max_degree = rows.shape[0], polynomials.shape[1] - 1
        self.run = cython.cast(cython.pointer[Run], cython.address(rows[0, 0]))
        self.start = cython.address(polynomials[0, 0])

        self.counts = np.empty(self.n_runs)
        counts: cython.double[::1] = self.counts
        self.count = cython.address(counts[0])
        self.top_degree = self.n_empty = 0
        for i in range(self.n_runs):
            first, stop = self.run[i].first, self.run[i].stop
            self.count[i] = sum_of(cells.count + first, stop - first)
            self.n_empty += not self.count[i] > 0
            self.top_degree = max(self.top_degree, self.run[i].degree)

    @property
    def breakpoints(self) -> np.ndarray:
        """The edges that bound the pieces."""
        result = np.empty(self.n_pieces + 1)
        places: cython.double[::1] = result
        places[0] = self.cells.low
        for i in range(self.n_pieces):
            places[i + 1] = self.cells.edge[self.run[i].stop]
        return result

    @property
    def n_coefficients(self) -> int:
        """The number of the pieces' coefficients besides their constants: the sum of degrees."""
        total: Index = 0
        for i in range(self.n_pieces):
            total += self.run[i].degree
        return total

    def tolerances(self, noise_share: cython.double, least: cython.double) -> np.ndarray:
        """The solver's tolerance for each run: max(noise_share * sampling noise, least).

        A run's sampling noise is sqrt((degree + 1) / count).
        """
        result = np.empty(self.n_runs)
        tolerances: cython.double[::1] = result
        for i in range(self.n_runs):
            noise = sqrt((self.run[i].degree + 1) / max(self.count[i], 1.0))
            tolerances[i] = max(noise_share * noise, least)
        return result

    def log_likelihood(self, edges: cython.const[cython.double][::1], cells: Cells) -> float:
        """The Poisson log likelihood of other `cells` under the pieces' least-squares starts.

        It is the sum of precision * (count * log(expected) - expected), where a cell's precision is
        its count over its variance. `edges` are those cells' edges on this partition's own scale:
        as values, or as ranks.
        """
        integrals = cython.declare(Series)
        own_edges, precisions = self.cells.edge, cells.precisions()
        likelihood: cython.double = 0.0
        before: cython.double = 0.0  # the count of the pieces that are passed
        previous: cython.double = 0.0  # the expected count below this cell
        piece: Index = 0
        for cell in range(cells.size):
            x: cython.double = edges[cell + 1]
            while piece < self.n_pieces - 1 and x > own_edges[self.run[piece].stop]:
                before += self.count[piece]
                piece += 1
            run, start = self.run + piece, self.start + piece * (self.max_degree + 1)
            left, right = own_edges[run.first], own_edges[run.stop]
            t = min(2 * ((x - left) / (right - left)) - 1, 1.0)
            legendre_integrals(t, run.degree, integrals)
            below: cython.double = before
            for j in range(run.degree + 1):
                below += self.count[piece] * start[j] * integrals[j]
            expected: cython.double = max(below - previous, 1e-300)
            likelihood += precisions[cell] * (cells.count[cell] * log(expected) - expected)
            previous = below
        return likelihood
