"""What equal values mean: from a tally of real numbers to a tie model.

Draws from a density never tie, yet most real columns do. One model covers the causes:

1. Values that only arithmetic or jitter has parted are one value (`rounding`).
2. If the values lie on a lattice, they were rounded to its step, and each stands for an interval
   (`lattice`). A value's excess is its count beyond what rounding explains (`excess_kernel`).
3. A value whose excess stands far out from those around it is an atom, such as a cap or a code. It
   keeps its mass for itself (`atoms`).
4. All other excess is overdispersion, as from heaping or repeated rows. Such values count as fewer
   observations of greater weight, so the fit smooths over them (`dispersion`).

Among dependent draws, only separate visits to a value are ties (`visits`).

The first `model` has as few atoms as the ties allow. If its fit then exceeds the `cdf_tolerance` at
a value too heavy for any smooth cdf to pass, that value becomes an atom too.
"""

from .cdf_tolerance import CdfTolerance, cdf_tolerance_of, is_well_within_tolerance
from .model import TieModel, model_ties, model_ties_for_smoothing
from .visits import as_visits

__all__ = [
    "CdfTolerance",
    "TieModel",
    "as_visits",
    "cdf_tolerance_of",
    "is_well_within_tolerance",
    "model_ties",
    "model_ties_for_smoothing",
]
