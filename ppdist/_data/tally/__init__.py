"""From a sample to a tally: sorted buckets, each with the count of the values in it.

A **bucket** runs from the least value in it to the greatest, so there are **gaps** between buckets.
It is **single** if it holds one distinct value, however often, and otherwise **wide**. A small
sample gets a single bucket for each distinct value, and loses nothing. A large one gets about
10 sqrt(n) buckets, so a typical one holds less probability than the sampling noise of the cdf. One
in between is sorted, and then **thinned** to a few thousand buckets if it has hardly any ties.

A bucket's **count** is its number of observations, and its **mass** is the sum of their weights.
Without weights the two are equal.

A `Tally` comes from values (`counting`, with `buckets` and `tables`), from adding or thinning
others (`regrouping`), or from a histogram. No later stage touches the raw data, so all sources are
fitted by the same code. What the order of dependent draws says is measured here too (`dependence`).
"""

from .counting import count_by_sorting, count_finely
from .dependence import measure_dependence
from .regrouping import bounded, combined, thinned, thinned_if_untied
from .tally_kernel import Tally

__all__ = [
    "Tally",
    "bounded",
    "combined",
    "count_by_sorting",
    "count_finely",
    "measure_dependence",
    "thinned",
    "thinned_if_untied",
]
