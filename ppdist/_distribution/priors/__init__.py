"""A fit in the form that a tensor library can evaluate and differentiate.

`ppdist.pymc` and `ppdist.numpyro` share all of this, and it imports neither library.

1. `placement` finds the density behind a fit, and the plain **numbers** that its offsets stand for.
2. `slices` cuts the pieces into **slices**, on each of which the height varies little.
3. `tables` lays those out in the library's float type, as **rows** beside the tails.
4. `formulas` searches for a point's row and works out the answer, in a `Backend`'s operations.

A row **faces** the nearer end of the distribution: left if it starts below the median, or else
right. Its **outer mass** at a point is the probability on that side of the point. Working with
that, and not with the cdf, keeps small probabilities accurate at both ends.
"""

from .formulas import Backend, Formulas
from .prior import Prior, prior_of
from .tables import Tables

__all__ = ["Backend", "Formulas", "Prior", "Tables", "prior_of"]
