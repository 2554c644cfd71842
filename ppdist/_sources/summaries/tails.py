"""How a curve goes on past an outer knot, be that a quantile or the edge of a bin.

A tail is given by its local scale dx/dt, where t is the log odds of the cdf. A constant scale makes
it exponential far out. There are two models of that scale:

- The trend's own. It is right if the knots lie in the trend's family, and can be wild otherwise.
- A cautious one, s exp(g d), where d is the depth in log odds past the knot. The first scale s is
  `Knots.outer_slope`. The growth g makes it a generalised Pareto tail of shape g.

The tail's log scale is a weighted mean of the two. The trend's weight falls as its misfit rises.
"""

import math

import numpy as np
from scipy.special import expit

from ppdist._typing import Floats

from .knots import NARROWEST_GAP, Knots, differences
from .trend import Profile, Trend

# The growth g past an outer quantile. The tail then has three moments. On real forecasts and
# columns, a smaller g calls more outcomes impossible, and a larger inflates the standard deviation.
QUANTILE_GROWTH = 0.25
# The growth g in an outer bin. Bins are mostly left open where the tail is long, as that of incomes
# is, and on real incomes a smaller g leaves the mean too low.
BIN_GROWTH = 0.4
# The trend's weight is 1 / (1 + (misfit / this)^3). Exact quantiles of smooth distributions mostly
# miss the family by less than this, and those of samples and forecasts by far more.
TRUSTED_MISFIT = 0.025
# The cautious model needs a knot at least this far out in log odds, which is a quartile's. Nearer
# to the median it fades into the trend, whose scale may then shrink but not grow.
LEAST_CAUTIOUS_LOG_ODDS = math.log(3)
# A tail is followed until its scale shrinks to this many times the first, and is exponential from
# there. So the density does not end abruptly at an edge that is only inferred.
SHORTEST_SCALE = 0.2
# A tail also turns exponential once its scale grows to this many times the first, which keeps the
# moments in reason.
LONGEST_SCALE = 30.0
# The first scale is at most this many times the distance to the limit, as the tail is flat by then.
FLAT_SCALE = 1e6
# The first scale is at most this, so that the others stay finite.
WIDEST_SCALE = 1e304


def tail_profile(knots: Knots, trend: Trend, outwards: int, growth: float) -> Profile:
    """The tail past the first (-1) or last (1) knot, as far as it is followed, in the knots' unit.

    If the knots give the curve's height there, that sets the first scale.
    """
    own = trend.profile(outwards)
    log_odds = own.log_odds
    first, changes = _first_and_changes(knots, trend, own, outwards, growth)
    if knots.heights is not None:
        height = knots.heights[0, 1] if outwards < 0 else knots.heights[1, -2]
        if height > 0:
            first = expit(log_odds[0]) * expit(-log_odds[0]) / height
    side = 0 if outwards < 0 else -1
    room = abs(knots.limits[side] - knots.values[side])
    first = min(max(first, NARROWEST_GAP), FLAT_SCALE * room, WIDEST_SCALE)
    factors = np.exp(changes)
    size = 2 * Profile(log_odds, factors).steps_within(SHORTEST_SCALE, LONGEST_SCALE) + 1
    return Profile(log_odds[:size], factors[:size] * first)


def _first_and_changes(
    knots: Knots, trend: Trend, own: Profile, outwards: int, growth: float
) -> tuple[float, Floats]:
    """The scale at the knot, and the log of its change at each point of the trend's `own` tail."""
    own_changes = np.log(own.scales / own.scales[0])
    if knots.values.size == 1:  # only the gap to the other limit shows a scale
        other = 0 if outwards > 0 else -1
        slope = abs(knots.limits[other] - knots.values[0]) / trend.gaps[other]
        return own.scales[0] * slope, own_changes
    own_first = own.scales[0] * knots.outer_slope(trend.gaps[1:-1], outwards)

    log_odds_gaps = differences(trend.log_odds[trend.ends[1:-1]])
    depths = own.log_odds - own.log_odds[0]
    far = min(max(own.log_odds[0] / LEAST_CAUTIOUS_LOG_ODDS, 0), 1)
    cautious_first = knots.outer_slope(log_odds_gaps, outwards) ** far * own_first ** (1 - far)
    cautious_changes = far * growth * depths + (1 - far) * np.minimum(own_changes, 0)

    trust = 1 / (1 + (max(trend.misfit, knots.raw_misfit) / TRUSTED_MISFIT) ** 3)
    first = own_first**trust * cautious_first ** (1 - trust)
    return first, trust * own_changes + (1 - trust) * cautious_changes
