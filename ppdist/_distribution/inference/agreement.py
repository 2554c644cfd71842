"""Whether a fit follows its own sample as closely as sampling noise allows.

An estimate keeps the sample's cdf at the edges of its cells. Two comparisons are made there:

- The largest gap between the two cdfs, as in Kolmogorov's test, sees mass that is shifted.
- The largest total error in the mass of a few intervals, the A_k distance, sees missed peaks,
  whose errors cancel in the cdf.

Noise is that of the real sample size. A fit that took ties for copies smoothed as if the sample
were smaller, and must not be excused by its own choice. But tied data say nothing of the cdf
between two of their values, so there the fit may meet the sample anywhere.

Censored data have no cdf of their own. Only the first comparison is made, with their `Steps`.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import kolmogi

from ppdist._arrays import Floats
from ppdist._density import Density
from ppdist._fitting.estimate import Estimate, Steps
from ppdist_solvers import ak_norm

# The share of samples whose true distribution either comparison would call too far.
FALSE_ALARMS = 0.005
# Enough intervals to see several missed peaks, and few enough that noise does not drown them.
INTERVALS = 8
# Just enough to place the quantile that `FALSE_ALARMS` asks for.
RESAMPLES = 200


class Discrepancy(NamedTuple):
    """A difference in probability between fit and sample, and the most that noise would give."""

    seen: float
    noise: float

    @property
    def too_large(self) -> bool:
        return self.seen > self.noise


def cdf_gap(estimate: Estimate) -> Discrepancy:
    """The largest gap between the cdfs of the fit and of the sample."""
    gap = np.abs(_nearest_fitted_cdf(estimate) - estimate.cumulative).max()
    # sqrt(n) times the gap to the true cdf tends to Kolmogorov's distribution.
    return Discrepancy(gap, kolmogi(FALSE_ALARMS) / np.sqrt(estimate.provenance.real_size))


def worst_gap_to_steps(density: Density, steps: Steps, resolution: float) -> Discrepancy:
    """The gap to the steps of censored data, at the edge where it is largest beside their noise."""
    gaps = gaps_to_steps(density, steps, resolution)
    worst = (gaps / steps.noise).argmax()
    return Discrepancy(gaps[worst], kolmogi(FALSE_ALARMS) * steps.noise[worst])


def gaps_to_steps(density: Density, steps: Steps, resolution: float) -> Floats:
    """The gap at each edge. Where the steps are level, the fit's cdf may meet them anywhere."""
    edges, shares = steps.edges, steps.shares
    firsts, lasts = np.searchsorted(shares, shares), np.searchsorted(shares, shares, "right") - 1
    least = density.cdf(edges[firsts] - resolution / 2)
    most = density.cdf(edges[lasts] + resolution / 2)
    return np.abs(np.clip(shares, least, most) - shares)


def misplaced_mass(estimate: Estimate) -> Discrepancy:
    """The fit's A_k distance to the cells, beside those of resamples of the cells."""
    rest = 1 - estimate.density.atoms.total
    observed = np.diff(estimate.cumulative, prepend=0, append=rest).clip(0)
    fitted = np.diff(_nearest_fitted_cdf(estimate), prepend=0, append=rest)
    size = min(max(round(estimate.provenance.real_size * rest), 1), 2**62)
    resamples = np.random.default_rng(0).multinomial(size, observed / observed.sum(), RESAMPLES)
    noise = [ak_norm(counts / size * rest - observed, INTERVALS) for counts in resamples]
    # No resample puts mass in an empty cell, where a fit rightly keeps a value's worth or two.
    allowed = np.quantile(noise, 1 - FALSE_ALARMS) + 2 / estimate.provenance.real_size
    return Discrepancy(ak_norm(fitted - observed, INTERVALS), allowed)


def _nearest_fitted_cdf(estimate: Estimate) -> Floats:
    """Around each edge, the value of the fit's cdf that is nearest to the sample's."""
    earliest = estimate.edges - estimate.resolution / 2
    latest = estimate.edges + estimate.resolution / 2
    if estimate.provenance.discounted:
        # The values on either side of an edge are not kept. Their cells' middles stand for them.
        occupied = np.flatnonzero(np.diff(estimate.cumulative) > 0)
        middles = (estimate.edges[occupied] + estimate.edges[occupied + 1]) / 2
        passed = np.searchsorted(middles, estimate.edges)
        earliest = np.minimum(earliest, np.append(-np.inf, middles)[passed])
        latest = np.maximum(latest, np.append(middles, np.inf)[passed])
    curve = estimate.density.curve
    least, most = (curve.evaluate(x, cumulative=True) for x in (earliest, latest))
    return np.clip(estimate.cumulative, least, most)
