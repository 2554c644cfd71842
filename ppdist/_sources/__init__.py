"""Each kind of input, from the caller's arguments to a distribution.

`values`, `histogram` and `quantiles` hold the public functions, which check their options. Plain
values in memory then go straight to the pipeline, and other input first goes through a package:

- `censored`: observations that are only known to lie in a range.
- `summaries`: counts in bins, or a few quantiles.
- `streams`: chunks that are never in memory at once, from a `Sketch` or from Dask.

With ``axis=``, each public function hands `slices` its way of fitting one slice.
"""

from .histogram import fit_histogram
from .quantiles import fit_quantiles
from .values import fit

__all__ = ["fit", "fit_histogram", "fit_quantiles"]
