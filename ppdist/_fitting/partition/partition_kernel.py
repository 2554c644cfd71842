# mypy: disable-error-code="valid-type"
"""Pieces and windows, as runs of cells that are ready to be projected."""

import cython
import numpy as np
from cython.cimports.libc.math import log, sqrt
from cython.cimports.ppdist._fitting.cells.cells_kernel import Cells
from cython.cimports.ppdist_solvers._polynomial_kernel import legendre_integrals
from cython.cimports.ppdist_solvers._types import Index, Run, Series, sum_of


class Partition:
    """`runs` has a row (first cell, stop cell, degree) for each piece, then for each window.

    Window i lies across the break after piece i. It has no cells if that break is a jump. There
    may be no windows at all.

    `starts` has each run's least-squares Legendre coefficients of mass one, up to `max_degree`.
    `top_degree` is the highest that a run has, and `n_empty` runs have no count.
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
        """Those of the pieces, past each one's constant."""
        total: Index = 0
        for i in range(self.n_pieces):
            total += self.run[i].degree
        return total

    def tolerances(self, precision: cython.double, least: cython.double) -> np.ndarray:
        """`precision` times each run's sampling noise, sqrt((degree + 1) / count), or `least`."""
        result = np.empty(self.n_runs)
        gaps: cython.double[::1] = result
        for i in range(self.n_runs):
            noise = sqrt((self.run[i].degree + 1) / max(self.count[i], 1.0))
            gaps[i] = max(precision * noise, least)
        return result

    def log_likelihood(self, edges: cython.const[cython.double][::1], cells: Cells) -> float:
        """The Poisson log likelihood of other `cells` under the pieces' least-squares starts.

        `edges` are those cells' edges in this partition's terms: as values, or as ranks.
        """
        integrals = cython.declare(Series)
        own_edges, precisions = self.cells.edge, cells.precisions()
        likelihood: cython.double = 0.0
        before: cython.double = 0.0  # the count of the pieces that are passed
        previous: cython.double = 0.0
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
