"""The first stage: from whatever the caller passed to checked numbers.

In goes one column in any container, perhaps with counts or weights. Out comes a `Sample`, or an
error that names the first bad value.

1. A **column** is the container's content as a plain array, less the rows that are **masked**
   (always left out) or **null** (missing, so that `nan_policy` decides) (`column`, with
   `containers`).
2. A **sample** is a column whose range is known and whose counts and weights are checked
   (`sample`, `rows`). A **count** says how often a value was seen. A **weight** says only how much
   it matters beside the others. One pass, the **survey**, does all the measuring and checking. Of a
   large sample it also takes a **census**: a coarse histogram, from which the tally starts
   (`survey`). Censored data are several samples on one axis (`censored`), and Markov chains are
   laid end to end as one (`chains`).

Later stages work in float64, which cannot hold every date or 64-bit integer. So a sample has an
**axis**, which turns each value into an **offset** from an origin, and back (`axis`, with `times`
and `units`). Offsets are made one **block** at a time, so that a memory map is never copied whole.

The caller's keywords are checked here too, before any work is done (`options`). Once the data are
counted, a **source** says what the counts came from (`source`).
"""

from .column import read_column
from .containers import is_dask
from .rows import read_multiplicities
from .sample import Sample, read_sample, resolve_axis

__all__ = ["Sample", "is_dask", "read_column", "read_multiplicities", "read_sample", "resolve_axis"]
