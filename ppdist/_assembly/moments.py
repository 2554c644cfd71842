"""Give a density the mean and the variance of its sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._density import Density
from .._density.approximation_kernel import approximate
from .._tally import Tally
from .tilt_kernel import Tilt

# Moments this near are left alone, as forcing them adds up to 5% to a good fit's error. The mean's
# slack is in standard errors. The variance's is half of a normal sample's, up to a share of itself.
MEAN_SLACK, VARIANCE_SLACK, MOST_VARIANCE_SLACK = 0.18, 0.7, 0.06


class _Target(NamedTuple):
    mean: float
    spread: float
    # In units of the spread: how far the sample's own moments are uncertain.
    mean_slack: float
    variance_slack: float


def with_sample_moments(density: Density, tally: Tally, step: float, size: float) -> Density:
    """`tally` leaves out the atoms, `step` is its rounding, and `size` its real size."""
    target = _target(tally, step, size)
    if target is None:
        return density
    tilt = Tilt(density.curve, target.mean, target.spread)
    mean = min(max(tilt.mean, -target.mean_slack), target.mean_slack)
    variance = min(max(tilt.variance, 1 - target.variance_slack), 1 + target.variance_slack)
    if (mean, variance) == (tilt.mean, tilt.variance) or not np.isfinite(tilt.variance):
        return density
    tilt.aim(mean, variance, 0.1 * min(target.mean_slack, target.variance_slack))

    degree = density.coefficients.shape[1] - 1
    breakpoints, coefficients = approximate(
        tilt, density.breakpoints, np.empty(0), degree, density.discrete, size
    )
    ends = breakpoints[0], breakpoints[-1] - density.discrete
    tails = [tail.times(tilt.factor(end)) for tail, end in zip(density.tails, ends, strict=True)]
    total = 2 * coefficients[:, 0].sum() + sum(tail.mass for tail in tails)
    scale = (1 - density.atoms.total) / total
    left, right = (tail.times(scale) for tail in tails)
    return replace(
        density, breakpoints=breakpoints, coefficients=coefficients * scale, tails=(left, right)
    )


def _target(tally: Tally, step: float, size: float) -> _Target | None:
    """None if the sample has no spread that float64 can hold."""
    if size < 2 or tally.size < 2:
        return None
    shares, widths = tally.masses / tally.masses.sum(), tally.highs - tally.lows
    middles = tally.lows + widths / 2
    median = middles[tally.size // 2]
    mean = median + shares @ (middles - median)
    unit = max(tally.highs[-1] - mean, mean - tally.lows[0])  # keeps squares finite
    deviations = np.abs(middles - mean) / unit
    variance = shares @ deviations**2 * size / (size - 1)
    if not variance > 1e-100:
        return None

    mean_slack = MEAN_SLACK / size**0.5
    variance_slack = min(VARIANCE_SLACK / size**0.5, MOST_VARIANCE_SLACK)
    # Rounding adds about a twelfth of the squared step (Sheppard), and more if it was done twice.
    rounding = (step / unit) ** 2 / variance
    variance_slack += rounding / 10 + min(rounding / 4, MOST_VARIANCE_SLACK / 3)
    if widths.any():
        # Where in its bucket each value lies is lost. That tells only if the density changes
        # across the bucket, which it does the more the larger the bucket's share.
        widths /= unit
        hidden = shares * widths * np.sqrt(shares)
        mean_slack += hidden.sum() / 4 / variance**0.5
        variance_slack += hidden @ (deviations + widths) / 2 / variance
    return _Target(mean, unit * variance**0.5, mean_slack, variance_slack)
