"""Input that is a summary of a sample, or of a belief: a histogram, or a few quantiles.

Both give the cdf at some places, and both come to **knots**: values, with the mass that is due in
each gap between them (`knots`). One curve passes through any knots:

1. The **trend** is a simple distribution that passes near them (`trend`, `regression_kernel`).
2. Past the outer knots, a tail follows the trend as far as that can be trusted (`tails`).
3. A spline bends the trend through every knot (`interpolation`, `interpolant_kernel`).

| Input | Read by | Its noise | Fitted by |
|---|---|---|---|
| A histogram | `bins`, `binned` | Smoothed, within limits (`holding`) | `histogram_fit` |
| Quantiles | `points` | None, unless from rounding (`unrounding`) or a sample | `quantile_fit` |
"""

from .binned import check_bins
from .bins import Bins, Plottable, read_bins
from .histogram_fit import fit_binned
from .points import read_points
from .quantile_fit import fit_points

__all__ = [
    "Bins",
    "Plottable",
    "check_bins",
    "fit_binned",
    "fit_points",
    "read_bins",
    "read_points",
]
