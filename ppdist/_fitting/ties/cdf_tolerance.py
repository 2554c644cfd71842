"""The cdf tolerance: how near the default fit's cdf must stay to the sample's.

Between each two neighbouring values the sample's cdf is level. Somewhere in that gap the fit's cdf
must come within max(1.63 / sqrt(n), 0.01) of it. A gap that is narrower than the data's own
resolution is widened to that. So a smooth curve through rounded values is within the tolerance, and
one that misses a pile of 5% of the sample is not.
"""

from typing import NamedTuple

import numpy as np

from ppdist._data.tally import Tally
from ppdist._density import Density
from ppdist._typing import Floats

from .gaps_kernel import gaps_at_levels
from .lattice import usual_gap

# The tolerance is this / sqrt(n), which is the 99% point of Kolmogorov's statistic.
KOLMOGOROV_99 = 1.63
# However large the sample, the tolerance is at least this.
LEAST_TOLERANCE = 0.01
# A gap is checked only where the sample's cdf passes a multiple of this share of the tolerance.
# Those gaps are held to the remaining share, which then covers the gaps between them.
STRIDE = 0.05
# The same share for a quick first check of fewer gaps, which nearly every fit passes.
QUICK_STRIDE = 0.25


class CdfTolerance(NamedTuple):
    """The bounds on a fit's cdf F, as arrays with an entry for each gap that is checked.

    A fit passes if F(firsts) <= sample_cdf + distance and F(lasts) >= sample_cdf - distance.
    """

    gaps: np.ndarray  # the index of the bucket before the gap
    firsts: Floats  # where the gap starts
    lasts: Floats  # the last float before the next bucket
    sample_cdf: Floats
    distance: float

    def exceeded_by(self, density: Density) -> np.ndarray:
        """Those of `gaps` in which the density's cdf is too far from the sample's."""
        above = density.cdf(self.firsts) - self.sample_cdf
        below = self.sample_cdf - density.cdf(self.lasts)
        return self.gaps[np.maximum(above, below) > self.distance]

    def to_resolution(self, tally: Tally) -> "CdfTolerance":
        """The same, with each gap widened to at least the median gap between frequent values."""
        widening = np.maximum(usual_gap(tally) - (self.lasts - self.firsts), 0) / 2
        return self._replace(firsts=self.firsts - widening, lasts=self.lasts + widening)


def cdf_tolerance_of(tally: Tally, real_size: float) -> CdfTolerance:
    """The bounds that a sample sets on the cdf of its fit, with no gap yet widened."""
    return _tolerance(tally, real_size, STRIDE, allowed=1 - STRIDE)


def is_well_within_tolerance(density: Density, tally: Tally, real_size: float) -> bool:
    """A quick check with fewer gaps and tighter bounds. True means that the full one would pass."""
    tolerance = _tolerance(tally, real_size, QUICK_STRIDE, allowed=1 - STRIDE - QUICK_STRIDE)
    return not tolerance.exceeded_by(density).size


def _tolerance(tally: Tally, real_size: float, stride: float, allowed: float) -> CdfTolerance:
    """`stride` and the `allowed` distance are both shares of the whole tolerance."""
    whole = max(KOLMOGOROV_99 / real_size**0.5, LEAST_TOLERANCE)
    gaps, firsts, lasts, sample_cdf = gaps_at_levels(tally, stride * whole)
    return CdfTolerance(gaps, firsts, lasts, sample_cdf, allowed * whole)
