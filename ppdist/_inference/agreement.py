"""Whether a fit follows its own sample as closely as sampling noise allows.

An estimate keeps the sample's cdf at the edges of its cells. Two comparisons are made there:

- The largest gap between the two cdfs, as in Kolmogorov's test, sees mass that is shifted.
- The largest total error in the mass of a few intervals, the A_k distance, sees missed peaks,
  whose errors cancel in the cdf.

Noise is that of the real sample size. A fit that took ties for copies smoothed as if the sample
were smaller, and must not be excused by its own choice. But tied data say nothing of the cdf
between two of their values, so there the fit may meet the sample anywhere.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import kolmogi

from ppdist_solvers import ak_norm

from .._arrays import Floats
from .._estimate import Estimate

# The share of samples whose true distribution either comparison would call too far.
FALSE_ALARMS = 0.005
# Enough intervals to see several missed peaks, and few enough that noise does not drown them.
INTERVALS = 8
# Just enough to place the quantile that `FALSE_ALARMS` asks for.
RESAMPLES = 200
# An effective size above this share of the sample size is the same but for rounding.
NEARLY_ALL = 0.999


class Discrepancy(NamedTuple):
    """A difference in probability between fit and sample, and the most that noise would give."""

    seen: float
    noise: float

    @property
    def too_large(self) -> bool:
        return self.seen > self.noise


def is_weighted(estimate: Estimate) -> bool:
    """Whether weights made the effective size smaller than the sample size."""
    return _is_reduced(estimate) and not _holds_whole_counts(estimate)


def ties_were_discounted(estimate: Estimate) -> bool:
    """Whether ties alone made the effective size smaller than the sample size."""
    return _is_reduced(estimate) and _holds_whole_counts(estimate)


def cdf_gap(estimate: Estimate) -> Discrepancy:
    """The largest gap between the cdfs of the fit and of the sample."""
    gap = np.abs(_nearest_reading(estimate) - estimate.cumulative).max()
    # sqrt(n) times the gap to the true cdf tends to Kolmogorov's distribution.
    return Discrepancy(gap, kolmogi(FALSE_ALARMS) / np.sqrt(_real_size(estimate)))


def misplaced_mass(estimate: Estimate) -> Discrepancy:
    """The fit's A_k distance to the cells, beside those of resamples of the cells."""
    rest = 1 - estimate.density.atoms.total
    observed = np.diff(estimate.cumulative, prepend=0, append=rest).clip(0)
    fitted = np.diff(_nearest_reading(estimate), prepend=0, append=rest)
    size = min(max(round(_real_size(estimate) * rest), 1), 2**62)
    resamples = np.random.default_rng(0).multinomial(size, observed / observed.sum(), RESAMPLES)
    noise = [ak_norm(counts / size * rest - observed, INTERVALS) for counts in resamples]
    # No resample puts mass in an empty cell, where a fit rightly keeps a value's worth or two.
    allowed = np.quantile(noise, 1 - FALSE_ALARMS) + 2 / _real_size(estimate)
    return Discrepancy(ak_norm(fitted - observed, INTERVALS), allowed)


def _real_size(estimate: Estimate) -> float:
    return estimate.report.effective_size if is_weighted(estimate) else estimate.report.sample_size


def _is_reduced(estimate: Estimate) -> bool:
    return estimate.report.effective_size < NEARLY_ALL * estimate.report.sample_size


def _holds_whole_counts(estimate: Estimate) -> bool:
    """The saved format has no field for weights, but they leave fractions of a value in cells."""
    size = estimate.report.sample_size
    counts = np.append(estimate.cumulative, estimate.density.atoms.masses) * size
    rounding = 1e-6 + 1e-13 * size
    return bool(np.abs(counts - np.rint(counts)).max() <= rounding)


def _nearest_reading(estimate: Estimate) -> Floats:
    """Around each edge, the value of the fit's cdf that is nearest to the sample's."""
    earliest = estimate.edges - estimate.resolution / 2
    latest = estimate.edges + estimate.resolution / 2
    if ties_were_discounted(estimate):
        # The values on either side of an edge are not kept. Their cells' middles stand for them.
        occupied = np.flatnonzero(np.diff(estimate.cumulative) > 0)
        middles = (estimate.edges[occupied] + estimate.edges[occupied + 1]) / 2
        passed = np.searchsorted(middles, estimate.edges)
        earliest = np.minimum(earliest, np.append(-np.inf, middles)[passed])
        latest = np.maximum(latest, np.append(middles, np.inf)[passed])
    curve = estimate.density.curve
    least, most = (curve.evaluate(x, cumulative=True) for x in (earliest, latest))
    return np.clip(estimate.cumulative, least, most)
