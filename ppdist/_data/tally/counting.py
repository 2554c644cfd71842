"""Tally a sample: by sorting if it is small, and otherwise in a few passes, without a copy.

A large sample is first tried in a table with a row for each value, which is exact if few are
distinct (`distinct`). Failing that, it is counted into buckets (`buckets`).

The result depends on neither the order of the values nor the number of threads.
"""

import numpy as np

from ppdist._data.input import Sample
from ppdist._progress import ProgressBar
from ppdist._typing import Floats

from .buckets import count_in_buckets
from .distinct import count_each_value
from .passes import Passes
from .tables import fits_in_tables
from .tally_kernel import Tally, tally_of_sorted
from .thinning import thinned_if_untied

# Up to here, sorting is about as quick as counting, and loses nothing.
LARGEST_SORTED = 1 << 16


def count(sample: Sample, threads: int = 1, progress: bool | None = False) -> Tally:
    """The sample's tally, thinned if it has hardly any ties."""
    return thinned_if_untied(count_finely(sample, threads, progress), sample.axis.discrete)


def count_finely(
    sample: Sample, threads: int = 1, progress: bool | None = False, fewest_buckets: float = 0
) -> Tally:
    """With every distinct value apart where that is cheap, as suits one that others will join."""
    if sample.size <= LARGEST_SORTED or not fits_in_tables(sample):
        return count_by_sorting(sample)
    with ProgressBar(progress and None, "blocks") as advance:
        passes = Passes(sample, threads, advance)
        return count_each_value(passes) or count_in_buckets(passes, fewest_buckets)


def count_by_sorting(sample: Sample) -> Tally:
    """A bucket for each distinct value."""
    values, counts, weights = sample.all_rows()
    if counts is None and weights is None:
        values.sort()
        return tally_of_sorted(values)
    values += 0.0  # -0.0 is 0.0
    counts = np.ones(values.size) if counts is None else counts.astype(float)
    if weights is None:
        order = values.argsort()
        return _distinct(values[order], counts[None, order])
    unit = float(weights.max())
    weights = weights / unit
    order = values.argsort()
    if (np.diff(values[order]) == 0).any():  # sums must not depend on the order of ties
        order = np.lexsort((counts, weights, values))
    sums = np.array([counts, counts * weights, counts * weights**2])
    return _distinct(values[order], sums[:, order], unit)


def _distinct(values: Floats, sums: Floats, weight_unit: float = 1.0) -> Tally:
    """The tally of sorted values, with equal ones joined."""
    return Tally(values, values, sums, weight_unit).moved_to(values, values)
