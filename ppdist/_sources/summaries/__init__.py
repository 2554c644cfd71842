"""Input that is a summary of a sample, or of a belief: a histogram, or a few quantiles.

A histogram becomes a tally, and is fitted as values are. `bins` reads its several forms, and
`binned` checks the counts and fits their tally.

Quantiles have no counts and no noise to smooth away, so they are interpolated instead:

1. A **point** is a probability with its value. Equal values are taken out as atoms, which leaves
   the points of the curve (`points`).
2. The **trend** is a simple distribution that passes near the points. It gives the shape between
   them, and the tails (`trend`, `shapes`, `regression_kernel`).
3. An increasing spline takes each value to the trend's quantile of the same probability
   (`rational_spline_kernel`). The trend's cdf of that spline passes through every point, and is
   made into pieces (`interpolation`, `parabolas_kernel`).
"""

from .binned import fit_bins
from .bins import Bins, Plottable, read_bins
from .interpolation import fit_points
from .points import read_points

__all__ = ["Bins", "Plottable", "fit_bins", "fit_points", "read_bins", "read_points"]
