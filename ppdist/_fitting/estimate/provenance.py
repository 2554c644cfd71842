"""Where a fit came from, and what was done to it. Summaries and bands read this record."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ppdist._arrays import Floats
from ppdist._data.input.source import Form

from .report import Report

# What it took to bring the fit's cdf back to the sample's. After several steps, it is the last.
Mending = Literal["none", "bend", "atoms", "histogram"]

# An effective size above this share of another is the same but for rounding.
NEARLY_ALL = 0.999


@dataclass(frozen=True)
class Provenance:
    """The sample's size has three stages, of which `Report` holds the first and the last.

    They are the number of values, `real_size` once weights are allowed for, and the effective size
    once ties are discounted too.
    """

    form: Form
    real_size: float
    weighted: bool = False
    discounted: bool = False
    mending: Mending = "none"
    censored: float = 0.0  # the share of the observations
    # The shares of the mass that the data place only somewhere below, and above, all they show.
    extrapolated: tuple[float, float] = (0.0, 0.0)
    guessed: bool = False  # whether it was read off a saved fit that had no such record

    @property
    def counted(self) -> bool:
        """Whether the estimate's cells hold a sample's own counts, and so have its noise."""
        return self.form in ("values", "histogram")

    @classmethod
    def guess(cls, report: Report, shares: Floats) -> "Provenance":
        """For a fit of values that was saved without the record, from the `shares` in its cells.

        Weights and discounted ties both lower the effective size, but only weights leave fractions
        of a value in the cells. Weights that happen to leave none are taken for ties.
        """
        size = report.sample_size
        if report.effective_size >= NEARLY_ALL * size:
            return cls("values", size, guessed=True)
        counts = shares.clip(0, 1) * float(size)  # numpy 1 takes a huge integer for an object
        if np.abs(counts - np.rint(counts)).max(initial=0) <= 1e-6 + 1e-13 * size:
            return cls("values", size, discounted=True, guessed=True)
        return cls("values", report.effective_size, weighted=True, guessed=True)
