"""Choose how to share the censored observations out, and fit the shares."""

from dataclasses import replace

import numpy as np

from .._estimate import Estimate
from .._input.options import Options
from .observations import Observations
from .spreading import fit_by_spreading
from .weighting import as_weights

# Observations that are bounded on both sides, singly or in pairs, show a shape of their own, and
# weights would waste it. Up to this many for each exact value, that loss is small.
MOST_TWO_SIDED = 0.25
# Fewer distinct values have no spacing to give them a width.
FEWEST_VALUES = 2


def fit_censored(observations: Observations, options: Options) -> Estimate:
    """At least one observation is censored."""
    _require_applicable(options)
    observations = observations.within(options)
    exact, lowers, uppers = observations
    left, right = np.isinf(lowers).sum(), np.isinf(uppers).sum()
    two_sided = lowers.size - abs(left - right)
    # As for plain data. The pipeline cannot tell, since it sees only what is within the horizons.
    non_negative = (
        (exact >= 0).all() and (uppers > 0).all() and (lowers[lowers < 0] == -np.inf).all()
    )
    if options.bounds[0] is None and non_negative:
        options = replace(options, bounds=(0.0, options.bounds[1]))

    if two_sided <= MOST_TWO_SIDED * exact.size and np.unique(exact).size >= FEWEST_VALUES:
        return as_weights(observations).fitted(options, observations)
    return fit_by_spreading(observations, options)


def _require_applicable(options: Options) -> None:
    if options.periodic:
        raise ValueError(
            "periodic=True cannot go with censored data, as a circle has no left or right; "
            "for arcs that do not overlap, use fit_histogram"
        )
    if options.discrete or (options.family is not None and options.family.discrete):
        raise ValueError(
            "censored data get a continuous fit; leave out discrete=True or the discrete family, "
            "and whole numbers are read as rounded"
        )
    if options.start == "samples":
        raise ValueError('start="samples" needs the values, and some are censored; leave it out')
