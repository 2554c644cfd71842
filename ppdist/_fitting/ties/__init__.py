"""What equal values mean: from a tally of real numbers to a reading of its ties.

Draws from a density never tie, yet most real columns do. One model covers the causes:

1. **Near ties** are one value that arithmetic has parted (`near_ties`).
2. If the values lie on a **lattice**, they were rounded to its step, and each stands for an
   interval (`lattice`). What a value has beyond the count that rounding explains is its **excess**
   (`excess_kernel`).
3. An **atom** is a value whose excess stands far out from those around it, such as a cap or a code.
   It keeps its mass for itself (`atoms`).
4. All other excess is **overdispersion**, as from heaping or repeated rows. Such values count as
   fewer observations of greater weight, so the fit smooths over them (`dispersion`).

The `model` is as smooth as the ties allow. If the fit then exceeds its `cdf_tolerance`
at a value too heavy for any smooth curve to pass, that value becomes an atom too.
"""

from .cdf_tolerance import CdfTolerance, cdf_tolerance_of, is_well_within_tolerance
from .model import TieModel, model_ties, model_ties_for_smoothing

__all__ = [
    "CdfTolerance",
    "TieModel",
    "cdf_tolerance_of",
    "is_well_within_tolerance",
    "model_ties",
    "model_ties_for_smoothing",
]
