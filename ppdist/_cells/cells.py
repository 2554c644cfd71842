"""Adjoining intervals with their counts, and coarser groupings of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from ppdist_solvers._problem import Floats

from .coarsen_kernel import Coarsener

# A cell's own weights say little about their variance, so this many cells are pooled.
POOLED_CELLS = 7
# Even where all weights are tiny, no cell counts for more than this many times its mass.
GREATEST_PRECISION = 30.0


@dataclass(frozen=True, eq=False)
class Cells:
    """On the integers, cell i holds those from edges[i] up to, but not including, edges[i + 1].

    The first row of `sums` has the counts. For weighted data these add up to the effective sample
    size, and two more rows have their variances and the smoothed counts that place edges.
    """

    edges: Floats
    sums: Floats
    discrete: bool

    @property
    def counts(self) -> Floats:
        return self.sums[0]

    @cached_property
    def ranks(self) -> Floats:
        return np.concatenate(([0.0], self.counts.cumsum()))

    @property
    def total(self) -> float:
        return float(self.ranks[-1])

    @property
    def precisions(self) -> Floats:
        """Each count over its variance: one, unless the data are weighted."""
        if len(self.sums) == 1:
            return np.ones(self.counts.size)
        counts, variances = uniform_filter1d(self.sums[:2], POOLED_CELLS)
        with np.errstate(divide="ignore", invalid="ignore"):
            dispersions = np.fmax(variances / counts, self.sums[1] / self.counts)
        known = np.isfinite(dispersions)
        return 1 / np.where(known, dispersions, 1).clip(1 / GREATEST_PRECISION, self.total + 1)

    def grouped(self, kept: np.ndarray) -> "Cells":
        """With only the edges that `kept` indexes, which include both ends."""
        return Cells(self.edges[kept], np.add.reduceat(self.sums, kept[:-1], axis=1), self.discrete)

    def of_equal_count(self, number: int) -> "Cells":
        """About that many cells, and one for each empty stretch."""
        return self.grouped(self._coarsener.nearest(np.linspace(0, self.total, number + 1)))

    def coarsened(self, count: float, phase: float) -> "Cells":
        """Cells of about that count, halving towards the ends and split where the density jumps.

        `phase`, from 0 to 1, slides the edges along by up to one cell.
        """
        total = self.total
        ends = [0.0, 2 ** (phase - 0.5)]
        while ends[-1] < min(count, total / 4):
            ends.append(2 * ends[-1])
        middle = np.arange(ends[-1] + count * (0.5 + phase), total - ends[-1] - count / 2, count)
        ranks = np.concatenate([ends, middle, np.subtract(total, ends)])
        return self.grouped(self._coarsener.refined(self._coarsener.nearest(ranks)))

    @cached_property
    def _coarsener(self) -> Coarsener:
        ranks = self.ranks if len(self.sums) == 1 else np.append(0, self.sums[2].cumsum())
        return Coarsener(self.edges, ranks, np.flatnonzero(self.counts == 0))
