"""The last stage: from an `Estimate` to the scipy distribution that the caller holds.

The classes take and return the caller's own values. The functions behind them work in **offsets**,
the float64 numbers that the estimate's axis makes of those values. There are three layers:

1. `scipy_contract` replaces scipy's generic numerical methods with exact ones.
2. `fitted` adds what scipy lacks, by calling `inference`, `display` and the estimate's `schema`.
3. `classes` has what differs between the real line and the integers.

`array` holds many estimates and answers for all at once, and `loading` opens either from a file.
`arithmetic` gives the classes their operators, and `combining` has `mixture` and `approximate`.
`distance` compares two distributions, and `priors` has the formulas for PyMC and NumPyro.
"""

from .array import PiecewiseArray
from .classes import PiecewiseContinuous, PiecewiseDiscrete, distribution_of
from .combining import approximate, mixture
from .fitted import Fitted
from .loading import from_dict, load

__all__ = [
    "Fitted",
    "PiecewiseArray",
    "PiecewiseContinuous",
    "PiecewiseDiscrete",
    "approximate",
    "distribution_of",
    "from_dict",
    "load",
    "mixture",
]
