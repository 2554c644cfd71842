"""The last stage: from an `Estimate` to the scipy distribution that the caller holds.

An **estimate** is a fitted density, with the sample's cdf at the edges of its cells. The sample
itself is gone, so every answer comes from those two, and a loaded fit answers as the original did.
The classes take and return the caller's own values. The functions behind them work in **offsets**,
the float64 numbers that the estimate's axis makes of those values.

The classes are built in three layers:

1. `scipy_contract` replaces scipy's generic numerical methods with exact ones.
2. `fitted` adds what scipy lacks, each part from a module of its own:

   - how sure the fit is: `band` for the cdf, and `bootstrap` for the density;
   - where the mass is: `modes` and `regions`;
   - the fit in words: `description`, with `agreement` for the verdict and `notation` for digits;
   - the fit in pictures: `plotting`, `view` and `notebook`.

3. `classes` has what differs between the real line and the integers, and `loading` picks the class.
"""

from .classes import PiecewiseContinuous, PiecewiseDiscrete
from .fitted import Fitted
from .loading import distribution_of, from_dict, load

__all__ = [
    "Fitted",
    "PiecewiseContinuous",
    "PiecewiseDiscrete",
    "distribution_of",
    "from_dict",
    "load",
]
