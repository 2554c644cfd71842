"""Give a density the mean and the variance of its sample."""

import math
from typing import NamedTuple

import numpy as np

from ppdist._data.tally import Tally
from ppdist._density import Density, make_pieces

from .tilt_kernel import Tilt

# Moments this near are left alone, as forcing them adds up to 5% to a good fit's error. The mean's
# slack is in standard errors. The variance's is half of a normal sample's, up to a share of itself.
MEAN_SLACK, VARIANCE_SLACK, MOST_VARIANCE_SLACK = 0.18, 0.7, 0.06
# A fit of skewed data errs towards their long tail, so the mean's slack is divided by
# 1 + this * skewness^2.
SLACK_LOST_TO_SKEW = 2.0

# Numerical tolerance: the share of the least slack by which a tilt may miss.
AIMING_ERROR = 0.1


class _Target(NamedTuple):
    mean: float
    spread: float
    # In units of the spread: how far the sample's own moments are uncertain.
    mean_slack: float
    variance_slack: float

    def nearest(self, tilt: Tilt) -> tuple[float, float]:
        """The mean and the variance within the slack that are nearest to the tilt's own."""
        mean = min(max(tilt.mean, -self.mean_slack), self.mean_slack)
        return mean, min(max(tilt.variance, 1 - self.variance_slack), 1 + self.variance_slack)


def with_sample_moments(density: Density, tally: Tally, step: float, size: float) -> Density:
    """The density, tilted as little as brings its mean and variance near to the sample's.

    `tally` leaves out the atoms, `step` is its rounding, and `size` its real size.
    """
    target = _target(tally, step, size)
    if target is None:
        return density
    tilt = Tilt(density.curve, target.mean, target.spread)
    if not math.isfinite(tilt.variance) or target.nearest(tilt) == (tilt.mean, tilt.variance):
        return density
    _aim(tilt, target)

    degree = density.coefficients.shape[1] - 1
    breakpoints, coefficients = make_pieces(
        tilt, density.breakpoints, np.empty(0), degree, density.discrete, size
    )
    (left, right), discrete = density.tails, density.discrete
    tails = left.times(tilt.factor(left.start)), right.times(tilt.factor(right.start - discrete))
    return Density.normalised(breakpoints, coefficients, discrete, tails, density.atoms)


def _aim(tilt: Tilt, target: _Target) -> None:
    """Bring both moments within their slack, by moving only one of them if that will do.

    To hold one while the other moves can take a wild tilt, as when both hang on a far cluster.
    """
    accuracy = AIMING_ERROR * min(target.mean_slack, target.variance_slack)
    mean, variance = target.nearest(tilt)
    moves = [(mean, np.nan)] if mean != tilt.mean else []
    moves += [(np.nan, variance)] if variance != tilt.variance else []
    for move in moves:
        tilt.aim(*move, accuracy)
        mean, variance = target.nearest(tilt)
        if abs(tilt.mean - mean) + abs(tilt.variance - variance) <= accuracy:
            return
    tilt.aim(mean, variance, accuracy)


def _target(tally: Tally, step: float, size: float) -> _Target | None:
    """The sample's moments, or None if it has no spread that float64 can hold."""
    if size < 2 or tally.size < 2:
        return None
    moments = tally.moments()
    variance = moments.second * size / (size - 1)
    if not variance > 1e-100:
        return None

    skewness = moments.third / variance**1.5
    mean_slack = MEAN_SLACK / size**0.5 / (1 + SLACK_LOST_TO_SKEW * skewness**2)
    variance_slack = min(VARIANCE_SLACK / size**0.5, MOST_VARIANCE_SLACK)
    # Rounding adds about a twelfth of the squared step (Sheppard), and more if it was done twice.
    rounding = min(step / moments.unit, 1e50) ** 2 / variance
    variance_slack += rounding / 10 + min(rounding / 4, MOST_VARIANCE_SLACK / 3)
    # Wide buckets leave both moments a little uncertain.
    mean_slack += moments.hidden_first / 4 / variance**0.5
    variance_slack += moments.hidden_second / 2 / variance
    return _Target(moments.mean, moments.unit * variance**0.5, mean_slack, variance_slack)
