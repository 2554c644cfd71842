"""Whether a fit follows its own sample as closely as sampling noise allows.

An estimate keeps the sample's cdf at the edges of its cells. Two tests of fit are made there:

- The largest *gap*, here a difference between the two cdfs, as in Kolmogorov's test, detects mass
  that is shifted.
- The A_k distance is the largest sum of |fitted mass - sample's mass| over k disjoint intervals. It
  detects missed peaks, whose errors cancel in the cdf.

The critical values are those of the real size. A fit whose ties were discounted was smoothed as if
the sample were smaller, but that does not loosen its test. Tied data say nothing of the cdf between
two of their values, so the fit may reach the sample's cdf anywhere between them.

A histogram gets a third test, of each bin's count, since a light bin can be far off unseen by both.

Censored data have no empirical cdf. They get only the first test, against their `NonparametricCdf`,
which is the Kaplan-Meier estimate or Turnbull's.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import kolmogi, ndtri

from ppdist._density import Density
from ppdist._fitting.estimate import Estimate, NonparametricCdf
from ppdist._typing import Floats
from ppdist_solvers import ak_norm

# The level of each test: the share of samples whose true distribution it would reject.
SIGNIFICANCE_LEVEL = 0.005
# The k of the A_k distance: enough intervals to see several missed peaks, and few enough that noise
# does not drown them.
AK_INTERVALS = 8
# The number of resamples that give the A_k distance's critical value. It is just enough to place
# the quantile at 1 - SIGNIFICANCE_LEVEL.
RESAMPLES = 200
# Anscombe's constant c: 2 sqrt(count + c) has a variance of nearly one, even for small counts.
ANSCOMBE = 3 / 8
# The A_k distance's critical value is raised by this many observations' mass. No resample puts mass
# in an empty cell, where a fit rightly keeps a value's worth or two.
COUNT_IN_EMPTY_CELLS = 2


class Discrepancy(NamedTuple):
    """A test's statistic, `seen`, and its critical value, `noise`. Both have the same unit."""

    seen: float
    noise: float

    @property
    def too_large(self) -> bool:
        return self.seen > self.noise


def cdf_gap(estimate: Estimate) -> Discrepancy:
    """The largest gap between the cdfs of the fit and of the sample."""
    gap = np.abs(_nearest_fitted_cdf(estimate) - estimate.cumulative).max()
    # sqrt(n) times the gap to the true cdf tends to Kolmogorov's distribution.
    return Discrepancy(gap, kolmogi(SIGNIFICANCE_LEVEL) / np.sqrt(estimate.provenance.real_size))


def worst_nonparametric_gap(
    density: Density, nonparametric: NonparametricCdf, resolution: float
) -> Discrepancy:
    """The gap to the nonparametric cdf, at the edge where gap / noise is largest."""
    gaps = nonparametric_gaps(density, nonparametric, resolution)
    worst = (gaps / nonparametric.noise).argmax()
    return Discrepancy(gaps[worst], kolmogi(SIGNIFICANCE_LEVEL) * nonparametric.noise[worst])


def nonparametric_gaps(
    density: Density, nonparametric: NonparametricCdf, resolution: float
) -> Floats:
    """|fitted cdf - nonparametric cdf| at each edge of the latter.

    The gap is zero if the fit reaches the nonparametric cdf's value anywhere in the range over
    which that cdf is constant, widened on each side by half the rounding step, `resolution`.
    """
    edges, shares = nonparametric.edges, nonparametric.shares
    # For each edge, the first and the last edge that have the same share.
    firsts = np.searchsorted(shares, shares)
    lasts = np.searchsorted(shares, shares, "right") - 1
    least = density.cdf(edges[firsts] - resolution / 2)
    most = density.cdf(edges[lasts] + resolution / 2)
    return np.abs(np.clip(shares, least, most) - shares)


def misplaced_mass(estimate: Estimate) -> Discrepancy:
    """The A_k distance between fit and sample, with a critical value from the bootstrap."""
    off_atoms = 1 - estimate.density.atoms.total
    observed = np.diff(estimate.cumulative, prepend=0, append=off_atoms).clip(0)
    fitted = np.diff(_nearest_fitted_cdf(estimate), prepend=0, append=off_atoms)
    size = min(max(round(estimate.provenance.real_size * off_atoms), 1), 2**62)  # within int64
    resamples = np.random.default_rng(0).multinomial(size, observed / observed.sum(), RESAMPLES)
    noise = [ak_norm(counts / size * off_atoms - observed, AK_INTERVALS) for counts in resamples]
    allowed = np.quantile(noise, 1 - SIGNIFICANCE_LEVEL)
    allowed += COUNT_IN_EMPTY_CELLS / estimate.provenance.real_size
    return Discrepancy(ak_norm(fitted - observed, AK_INTERVALS), allowed)


def worst_bin(estimate: Estimate) -> Discrepancy:
    """The largest error in the count of any cell or open-ended bin, in standard errors."""
    density, size = estimate.density, estimate.provenance.real_size
    off_atoms = 1 - density.atoms.total
    observed, fitted = (
        size * np.diff(cumulative, prepend=0, append=off_atoms).clip(0)
        for cumulative in (
            estimate.cumulative,
            density.curve.evaluate(estimate.edges, cumulative=True),
        )
    )
    errors = np.abs(root_counts(fitted) - root_counts(observed))
    errors[[0, -1]] *= np.greater(estimate.provenance.extrapolated, 0)  # or else there is no bin
    return Discrepancy(errors.max(), greatest_error(SIGNIFICANCE_LEVEL, errors.size))


def root_counts(counts: Floats) -> Floats:
    """Anscombe's transform, after which the noise of a Poisson count is about standard normal."""
    return 2 * np.sqrt(counts + ANSCOMBE)


def counts_of_roots(roots: Floats) -> Floats:
    """The inverse of `root_counts`, or zero for a root below that of zero."""
    return np.maximum(np.maximum(roots, 0) ** 2 / 4 - ANSCOMBE, 0)


def greatest_error(level: float, bins: int) -> float:
    """The size that any of so many standard normal errors exceeds with a chance of `level`."""
    return float(-ndtri(level / 2 / bins))


def _nearest_fitted_cdf(estimate: Estimate) -> Floats:
    """For each edge, the value of the fit's cdf around it that is nearest to the sample's cdf.

    "Around" is within half a rounding step or, if ties were discounted, as far as the values on
    either side. Atoms are left out of both cdfs.
    """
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
    nearest = np.clip(estimate.cumulative, least, most)
    if estimate.provenance.form == "histogram":  # a tail past a closed bin counts as part of it
        closed = np.array([0, -1])[np.equal(estimate.provenance.extrapolated, 0)]
        nearest[closed] = estimate.cumulative[closed]
    return nearest
