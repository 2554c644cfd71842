"""Tilt a density until its mean and variance are within a tolerance of its sample's.

The tilt is the factor exp(a z + b z^2), which `tilt_kernel.py` solves for. Here z is x standardised
by the sample's mean and standard deviation, so the sample has mean 0 and variance 1. Moments that
are within the tolerances are left alone, as forcing them adds up to 5% to a good fit's error.
"""

import math
from typing import NamedTuple

import numpy as np

from ppdist._data.tally import Tally
from ppdist._density import Density, make_pieces

from .tilt_kernel import Tilt

# The mean's tolerance, in standard errors.
MEAN_TOLERANCE = 0.18
# That is divided by 1 + this * skewness^2, as a fit of skewed data errs towards their long tail.
SKEWNESS_TIGHTENING = 2.0
# The variance's relative tolerance is this / sqrt(n): half its standard error in a normal sample.
VARIANCE_TOLERANCE = 0.7
# However small the sample, that is at most this, before rounding and wide buckets are allowed for.
WIDEST_VARIANCE_TOLERANCE = 0.06

# Numerical tolerance: a tilt may miss its aim by this share of the lesser of the two tolerances.
AIMING_ERROR = 0.1


class _Target(NamedTuple):
    """The sample's mean and standard deviation, and the tolerances in units of z."""

    mean: float
    spread: float
    mean_tolerance: float
    variance_tolerance: float

    def nearest(self, tilt: Tilt) -> tuple[float, float]:
        """The tilted density's mean and variance of z, each clipped to within its tolerance."""
        mean = min(max(tilt.mean, -self.mean_tolerance), self.mean_tolerance)
        variance = min(max(tilt.variance, 1 - self.variance_tolerance), 1 + self.variance_tolerance)
        return mean, variance


def with_sample_moments(density: Density, tally: Tally, step: float, size: float) -> Density:
    """The density, tilted as little as brings its mean and variance near to the sample's.

    `tally` is the sample less its atoms, `step` is its rounding step, and `size` its real size.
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
    # Each tail keeps its shape, and is multiplied by the factor at the pieces' end.
    (left, right), discrete = density.tails, density.discrete
    tails = left.times(tilt.factor(left.start)), right.times(tilt.factor(right.start - discrete))
    return Density.normalised(breakpoints, coefficients, discrete, tails, density.atoms)


def _aim(tilt: Tilt, target: _Target) -> None:
    """Bring both moments within tolerance, by moving only one of them if that will do.

    To hold one while the other moves can take a wild tilt, as when both hang on a far cluster.
    """
    accuracy = AIMING_ERROR * min(target.mean_tolerance, target.variance_tolerance)
    mean, variance = target.nearest(tilt)
    # Each move aims one moment, and NaN leaves the other free.
    moves = [(mean, np.nan)] if mean != tilt.mean else []
    moves += [(np.nan, variance)] if variance != tilt.variance else []
    for move in moves:
        tilt.aim(*move, accuracy)
        mean, variance = target.nearest(tilt)
        if abs(tilt.mean - mean) + abs(tilt.variance - variance) <= accuracy:
            return
    tilt.aim(mean, variance, accuracy)


def _target(tally: Tally, step: float, size: float) -> _Target | None:
    """The sample's moments and their tolerances, or None if it has no spread to speak of."""
    if size < 2 or tally.size < 2:
        return None
    moments = tally.moments()
    variance = moments.second * size / (size - 1)
    if not variance > 1e-100:  # in `moments.unit`, the greatest distance from the mean
        return None

    skewness = moments.third / variance**1.5
    mean_tolerance = MEAN_TOLERANCE / size**0.5 / (1 + SKEWNESS_TIGHTENING * skewness**2)
    variance_tolerance = min(VARIANCE_TOLERANCE / size**0.5, WIDEST_VARIANCE_TOLERANCE)
    # Rounding adds about step^2 / 12 to the variance (Sheppard), and more if it was done twice.
    # `rounding` is step^2 over the variance, capped so that it cannot overflow.
    rounding = min(step / moments.unit, 1e50) ** 2 / variance
    variance_tolerance += rounding / 10 + min(rounding / 4, WIDEST_VARIANCE_TOLERANCE / 3)
    # Where the values lie within wide buckets is not known, which leaves both moments uncertain.
    # The two `hidden` sums grow with those buckets' widths and masses, and are 0 if there are none.
    mean_tolerance += moments.hidden_first / 4 / variance**0.5
    variance_tolerance += moments.hidden_second / 2 / variance
    return _Target(moments.mean, moments.unit * variance**0.5, mean_tolerance, variance_tolerance)
