"""A family of simple distributions, and the member that best explains the gaps between quantiles.

Let t be the log odds of a probability p, and z its normal score. A distribution's **stretch** is
dx/dt, the length that its quantile moves per unit of t. Far out, that is the scale of the
exponential tail that fits there. A **shape** is five coefficients of the log stretch:

    log dx/dt = c0 + c1 z + c2 (z^2 / 2 + log p + log(1 - p)) + c3 log p + c4 log(1 - p).

Any shape is a distribution. With c2 = 1 and c3 = c4 = 0, it is normal or lognormal. With
c1 = c2 = 0, it has a power law at each end, as the logistic, log-logistic, uniform, exponential
and Pareto distributions have. Gamma, Weibull and Student's lie close to the family.

A few gaps cannot fix five coefficients, and many may fit none. So the estimate is a posterior mean,
over those two subfamilies and the whole, and over how far the log gaps may be from the shape's.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.special import log_expit, ndtri_exp

from ppdist._typing import Floats

from .regression_kernel import log_integrals, posterior_mean

# The prior means and standard deviations of the coefficients, in the lognormal subfamily, the one
# of power laws, and the whole. Each spans the skews and tails that are common in practice.
SHAPE_MEANS = np.array([[0, 0, 1, 0, 0], [0, 0, 0, 0.2, 0.2], [0, 0, 0.7, 0, 0]])
SHAPE_SPREADS = np.array(
    [[100, 1, 1e-3, 1e-3, 1e-3], [100, 1e-3, 1e-3, 0.7, 0.7], [100, 0.7, 0.7, 0.3, 0.3]]
)
# The standard deviations of a log gap about the shape's, all equally likely. With the least, exact
# quantiles find their family. With the greatest, wild ones leave the shape near the prior's.
GAP_MISFITS = np.geomspace(1e-3, 30, 10)
# The same for the gap to a limit, which may be where the distribution ends, or only a bound on it.
LIMIT_MISFITS = (1e-3, 30.0)
# Gauss-Newton steps. The log gaps are nearly linear in the shape, and a spline mends what is left.
SHAPE_STEPS = 4
# A step that moves no coefficient further than this is the last, as the next would be its square.
LAST_SHAPE_STEP = 0.03

NORMAL_SHAPE = SHAPE_MEANS[0]


def terms_at(log_odds: Floats) -> Floats:
    """What a shape multiplies to give the log stretch, in a row for each place."""
    below, above = log_expit(log_odds), log_expit(-log_odds)
    scores = np.copysign(ndtri_exp(np.minimum(below, above)), log_odds)
    normal = scores**2 / 2 + below + above
    return np.array([np.ones(scores.size), scores, normal, below, above]).T


def likeliest_shape(
    terms: Floats, weights: Floats, starts: np.ndarray, gaps: Floats, to_limits: tuple[bool, bool]
) -> Floats:
    """The shape, up to its scale c0, whose integrals of the stretch best match the `gaps`.

    `terms` and `weights` are a quadrature rule's, whose nodes for each gap begin at `starts`.
    `to_limits` says whether the first gap, and the last, end at a limit and not at a quantile.
    """
    log_gaps = np.log(gaps)
    log_gaps -= log_gaps.sum() / gaps.size
    # Each such gap gets a coefficient of its own, which takes up its misfit if the limit is loose.
    outer = np.array([0, gaps.size - 1])[list(to_limits)]
    indicators = np.arange(gaps.size)[:, None] == outer
    means, spreads = _priors(outer.size)
    shape = NORMAL_SHAPE
    for _ in range(SHAPE_STEPS):
        log_lengths, jacobian = log_integrals(terms, weights, starts, shape)
        observed = log_gaps - log_lengths + jacobian @ shape
        design = np.concatenate([jacobian, indicators], axis=1)
        before = shape
        shape = posterior_mean(design, observed, means, spreads, GAP_MISFITS)[: shape.size]
        if abs(shape - before)[1:].max() < LAST_SHAPE_STEP:
            break
    return shape


@cache
def _priors(limits: int) -> tuple[Floats, Floats]:
    """The means and spreads of each family's prior, with each of the limits tight or loose."""
    misfits = list(product(LIMIT_MISFITS, repeat=limits))
    means = [[*row, *np.zeros(limits)] for row in SHAPE_MEANS for _ in misfits]
    return np.array(means), np.array([[*row, *more] for row in SHAPE_SPREADS for more in misfits])
