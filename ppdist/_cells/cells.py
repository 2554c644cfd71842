"""Adjoining intervals with their counts, and coarser groupings of them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._arrays import Floats
from .._lazy import cached_property
from .coarsen_kernel import Coarsener, quantile

COUNTS, VARIANCES = 0, 1
# A cell's own weights say little about their variance, so this many cells are pooled.
POOLED_CELLS = 7
# Even where all weights are tiny, no cell counts for more than this many times its mass.
GREATEST_PRECISION = 30.0


@dataclass(frozen=True, eq=False)
class Cells:
    """On the integers, cell i holds those from edges[i] up to, but not including, edges[i + 1].

    `sums` has a column for each cell, and the row COUNTS. For weighted data the counts add up to
    the effective sample size, and there are two more rows: their VARIANCES, and smoothed counts,
    which place the edges of coarser cells.
    """

    edges: Floats
    sums: Floats
    discrete: bool

    @property
    def counts(self) -> Floats:
        return self.sums[COUNTS]

    @cached_property
    def total(self) -> float:
        return float(np.add.reduce(self.counts))

    @cached_property
    def precisions(self) -> Floats:
        """Each count over its variance: one, unless the data are weighted."""
        if len(self.sums) == 1:
            return np.ones(self.counts.size)
        counts, variances = uniform_filter1d(self.sums[[COUNTS, VARIANCES]], POOLED_CELLS)
        with np.errstate(divide="ignore", invalid="ignore"):
            dispersions = np.fmax(variances / counts, self.sums[VARIANCES] / self.counts)
        known = np.isfinite(dispersions)
        return 1 / np.where(known, dispersions, 1).clip(1 / GREATEST_PRECISION, self.total + 1)

    def quantile(self, rank: float) -> float:
        """The place with that count below it."""
        return quantile(self.edges, np.ascontiguousarray(self.counts), rank, self.total)

    def grouped(self, kept: np.ndarray) -> "Cells":
        """With only the edges that `kept` indexes, which include both ends."""
        return Cells(self.edges[kept], np.add.reduceat(self.sums, kept[:-1], axis=1), self.discrete)

    def without_slivers(self, narrowest: float) -> "Cells":
        """With each narrower cell joined to a neighbour. Unless all are: then they become one."""
        wide = self.edges[1:] - self.edges[:-1] >= narrowest
        if np.count_nonzero(wide) == wide.size:
            return self
        return self.grouped(np.concatenate([[0], np.flatnonzero(wide)[1:], [wide.size]]))

    def of_equal_count(self, number: int) -> "Cells":
        """About that many cells, and one for each empty stretch."""
        edges, sums = self._coarsener.of_equal_count(number)
        return Cells(edges, sums, self.discrete)

    def coarsened(self, count: float, phase: float) -> "Cells":
        """Cells of about that count, halving towards the ends and split where the density jumps.

        `phase`, from 0 to 1, slides the edges along by up to one cell.
        """
        if (count, phase) not in self._coarser:
            edges, sums = self._coarsener.coarsened(count, phase)
            self._coarser[count, phase] = Cells(edges, sums, self.discrete)
        return self._coarser[count, phase]

    @cached_property
    def _coarser(self) -> dict[tuple[float, float], "Cells"]:
        return {}

    @cached_property
    def _coarsener(self) -> Coarsener:
        return Coarsener(self.edges, self.sums)
