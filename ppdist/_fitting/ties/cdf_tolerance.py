"""The promise of the default fit: its cdf stays with the sample's.

Between each two neighbouring values the sample's cdf is level. Somewhere in that gap the fit's cdf
must come within max(1.63 / sqrt(n), 0.01) of it, which is the 99% point of Kolmogorov's statistic.
A gap that is narrower than the data's own resolution is widened to that. So a smooth curve through
rounded values keeps the promise, and one that misses a pile of 5% of the sample does not.
"""

from typing import NamedTuple

import numpy as np

from ppdist._arrays import Floats
from ppdist._data.tally import Tally
from ppdist._density import Density

from .gaps_kernel import gaps_at_levels
from .lattice import usual_gap

KOLMOGOROV, LEAST_ALLOWANCE = 1.63, 0.01
# Only the gaps where the sample's cdf passes a multiple of this share of the allowance are looked
# at. The rest of the allowance then covers those between.
STRIDE = 0.05
# A first look takes this stride, and still clears nearly every fit.
LONG_STRIDE = 0.25


class CdfTolerance(NamedTuple):
    """For each gap: cdf(first) <= share + allowance, and cdf(last) >= share - allowance."""

    gaps: np.ndarray  # by the index of the bucket before
    firsts: Floats
    lasts: Floats
    shares: Floats
    allowance: float

    def exceeded_by(self, density: Density) -> np.ndarray:
        """The gaps at which the density's cdf leaves the sample's."""
        above = density.cdf(self.firsts) - self.shares
        below = self.shares - density.cdf(self.lasts)
        return self.gaps[np.maximum(above, below) > self.allowance]

    def to_resolution(self, tally: Tally) -> "CdfTolerance":
        """The promise with narrow gaps widened."""
        widening = np.maximum(usual_gap(tally) - (self.lasts - self.firsts), 0) / 2
        return self._replace(firsts=self.firsts - widening, lasts=self.lasts + widening)


def cdf_tolerance_of(tally: Tally, size: float) -> CdfTolerance:
    """The limits that a sample sets on the cdf of its fit.

    `size` is the sample's real one: effective if it is weighted, but with no tie discounted.
    """
    return _tolerance(tally, size, STRIDE, 1 - STRIDE)


def is_well_within_tolerance(density: Density, tally: Tally, size: float) -> bool:
    """Whether a quick look at fewer gaps, with less allowed, shows that no gap can be broken."""
    return (
        not _tolerance(tally, size, LONG_STRIDE, 1 - STRIDE - LONG_STRIDE).exceeded_by(density).size
    )


def _tolerance(tally: Tally, size: float, stride: float, allowed: float) -> CdfTolerance:
    allowance = max(KOLMOGOROV / size**0.5, LEAST_ALLOWANCE)
    gaps, firsts, lasts, shares = gaps_at_levels(tally, stride * allowance)
    return CdfTolerance(gaps, firsts, lasts, shares, allowed * allowance)
