"""A fit in the form that a tensor library can evaluate and differentiate.

`ppdist.pymc` and `ppdist.numpyro` share all of this, and it imports neither library.

1. `placement` maps a fit's offsets to the bare numbers of a model, and checks the float type.
2. `slices` cuts the pieces into **slices**, on each of which the height varies little.
3. `tables` lays those out in the library's float type, with a **row** for each slice and tail.
4. `formulas` searches for a point's row and works out the answer, in a `Backend`'s operations.

`prior` runs the first three for a fit, and keeps the results.
"""

from .formulas import Backend, Formulas
from .prior import Prior, prior_of
from .tables import Tables

__all__ = ["Backend", "Formulas", "Prior", "Tables", "prior_of"]
