"""A fitted density as a scipy distribution, with what can be asked of it."""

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
