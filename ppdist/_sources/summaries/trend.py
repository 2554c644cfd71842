"""The trend: the simple distribution that best explains the gaps between some knots.

Let t be the log odds of a probability p, and z its normal score. A distribution's **local scale**
is dx/dt, the length that its quantile moves per unit of t. Far out, that is the scale of the
exponential tail that fits there. The trend's family has five coefficients:

    log dx/dt = c0 + c1 z + c2 (z^2 / 2 + log p + log(1 - p)) + c3 log p + c4 log(1 - p).

Any five give a distribution. With c2 = 1 and c3 = c4 = 0, it is normal or lognormal. With
c1 = c2 = 0, it has a power law at each end, as the logistic, log-logistic, uniform, exponential
and Pareto distributions have. Gamma, Weibull and Student's lie close to the family.

A few gaps cannot fix five coefficients, and many may fit none. So the estimate is a posterior mean,
over those two subfamilies and the whole, and over how far the log gaps may be from the trend's.

The knots come with two **limits**: the ends of the support, which may be infinite. A distribution's
**reach** is how far its quantile moves from an outer knot to the end of the grid (see `DEPTH`).
An end is **closed** if the trend's reach ends about at the limit, or if the limit leaves no room
for a tail. The curve is then tied to the limit as to a knot. Any other end is **open**: it has a
tail, which the limit only cuts off.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit, ndtri_exp

from ppdist._density import subdivided
from ppdist._typing import Floats

from .knots import Knots, differences, log_odds_between
from .regression_kernel import log_integrals, posterior_mean

# The prior means of c0 to c4. The rows are the lognormals, the power laws, and the whole family.
PRIOR_MEANS = np.array([[0, 0, 1, 0, 0], [0, 0, 0, 0.2, 0.2], [0, 0, 0.7, 0, 0]])
# Their prior standard deviations, which span the skews and tails that are common in practice.
PRIOR_SPREADS = np.array(
    [[100, 1, 1e-3, 1e-3, 1e-3], [100, 1e-3, 1e-3, 0.7, 0.7], [100, 0.7, 0.7, 0.3, 0.3]]
)
# The standard deviations of a log gap about the trend's, all equally likely. With the least, exact
# quantiles find their family. With the greatest, wild ones leave the trend near the prior's.
GAP_MISFITS = np.geomspace(1e-3, 30, 10)
# The further standard deviation of the log gap to a limit. The first is for a limit at which the
# distribution ends, and the second for one that is only a loose bound.
LIMIT_MISFITS = (1e-3, 30.0)
# A gap whose log mass has the sampling variance v gets the weight 1 / (1 + v / this^2).
NEGLIGIBLE_NOISE = 0.02
# The most Gauss-Newton steps. The log gaps are nearly linear in the coefficients.
MOST_STEPS = 4
# Gauss-Newton stops once c1 to c4 all move by less than this. The next step would be its square.
STEP_TOLERANCE = 0.03
# The trend is tabulated this far in log odds past the outer knots, or past the median if that is
# further. A ten-thousandth of the mass beyond the knot is then left.
DEPTH = 9.2
# The gap to a limit is fitted with the others if it is below this many times the reach of a normal
# tail. A distant limit would be taken for a sign of a heavy tail.
NEAR_LIMIT = 1.5
# An end with such a near limit is closed if |log(the gap to it / the trend's reach)| < this.
CLOSING_MISFIT = 0.2
# An end is also closed if the gap to its limit is below both the trend's reach and this many local
# scales at the outer knot. The density is then still high where it stops, as that of ages is at 0.
ABRUPT_ROOM = 2.5
# Towards a closed end, the trend is followed while its local scale is below this many times that
# at the outer knot.
LONGEST_CLOSED_SCALE = 30.0

# The widest step of a `Table`, in log odds. It then gives the density to about 1 part in 10,000.
LOG_ODDS_STEP = 0.2
# Knots are set at least this far apart in log odds. In a narrower gap, rounding would make the
# density look rough.
LEAST_LOG_ODDS_GAP = 1e-9
# The log of the local scale is kept within this of its greatest value between the knots, since any
# other would be lost in rounding.
LOG_SCALE_RANGE = 40.0
# Towards a closed end, the trend is followed while its local scale is above this many times that at
# the outer knot. Where the density rises without bound, further steps would be lost in rounding.
SHORTEST_CLOSED_SCALE = 1e-9

# A flag for the lower end, and one for the upper.
Sides = tuple[bool, bool]


class Profile(NamedTuple):
    """Local scales from an outer knot outwards, on a grid like a `Trend`'s.

    The log odds are those of the mass on the inner side, so they rise at either end.
    """

    log_odds: Floats
    scales: Floats

    def steps_within(self, shortest: float, longest: float) -> int:
        """The least i at which scales[2 i] / s is outside (shortest, longest), or else the last i.

        s is the scale at the knot. If the median lies further out, s and the search start there.
        """
        log_odds, scales = self.log_odds[::2], self.scales[::2]
        start = int(log_odds.searchsorted(0))
        changes = scales[start:] / scales[start]
        within = (changes > shortest) & (changes < longest)
        within[-1] = False
        return start + int(within.argmin())


class Table(NamedTuple):
    """The trend's quantiles, up to a shift and a factor, with their log odds and local scales.

    It runs from the first knot to the last, and on to each closed end. `anchors` are the indices of
    those knots and ends.
    """

    quantiles: Floats
    log_odds: Floats
    scales: Floats
    anchors: np.ndarray


class Trend(NamedTuple):
    """The trend's local scale, up to a factor, on a grid of log odds.

    The grid's odd points lie midway between its even ones, for Simpson's rule. `ends` are the even
    indices of the gaps' ends: the first point, each knot's, and the last. `gaps` are the scale's
    integrals between those, before any levelling at an abrupt end. `misfit` is the weighted
    standard deviation of log(the knots' gap / the trend's), over the gaps between two knots.
    """

    log_odds: Floats
    scales: Floats
    ends: np.ndarray
    gaps: Floats
    closed: Sides
    misfit: float

    def profile(self, outwards: int) -> Profile:
        """The part of the grid from the first (-1) or the last (1) knot outwards."""
        beyond = slice(self.ends[1] if outwards < 0 else self.ends[-2], None, outwards)
        return Profile(outwards * self.log_odds[beyond], self.scales[beyond])

    def table(self) -> Table:
        """The quantiles at the grid's even points, between the outer knots and closed ends."""
        ends = self.ends[with_limits(self.closed)].copy()
        for side, outwards in ((0, -1), (-1, 1)):
            if self.closed[side]:
                steps = self.profile(outwards).steps_within(
                    SHORTEST_CLOSED_SCALE, LONGEST_CLOSED_SCALE
                )
                ends[side] = self.ends[side - outwards] + outwards * 2 * steps
        kept = slice(ends[0], ends[-1] + 1)
        log_odds, scales = self.log_odds[kept], self.scales[kept]
        quantiles = _cumulative_places(simpson_steps(log_odds, scales))
        return Table(quantiles, log_odds[::2].copy(), scales[::2], (ends - ends[0]) // 2)


def simpson_steps(grid: Floats, heights: Floats) -> Floats:
    """The integral of the heights between each two even points of a grid like a `Trend`'s."""
    return differences(grid[::2]) * (heights[:-1:2] + 4 * heights[1::2] + heights[2::2]) / 6


def with_limits(sides: Sides) -> slice:
    """The slice of [lower limit, *knots, upper limit] that keeps a limit if its flag is true.

    Of a row of gaps, it likewise keeps or drops the gap to each limit.
    """
    return slice(0 if sides[0] else 1, None if sides[1] else -1)


def plain_trend(knots: Knots) -> Trend:
    """A trend that is not fitted: uniform with two finite limits, exponential with one."""
    log_odds, ends = _grid(knots)
    finite = knots.limits[0] > -np.inf, knots.limits[1] < np.inf
    scales = np.exp(_terms_at(log_odds)[:, 3:] @ finite)
    return Trend(log_odds, scales, ends, _gaps_of(log_odds, scales, ends), finite, 0.0)


def fit_trend(knots: Knots) -> Trend:
    """The posterior mean trend of one or more knots, with the ends that their limits close."""
    if knots.values.size == 1:
        return plain_trend(knots)
    log_odds, ends = _grid(knots)
    terms, gaps = _terms_at(log_odds), differences(knots.ends)
    normal_gaps = differences(terms[ends, 1])  # in normal scores z
    near = (
        bool(_gap_to_limit(knots, normal_gaps, -1) < NEAR_LIMIT * normal_gaps[0]),
        bool(_gap_to_limit(knots, normal_gaps, 1) < NEAR_LIMIT * normal_gaps[-1]),
    )
    used = with_limits(near)
    weights, noise = np.ones(gaps.size), 0.0
    if knots.variances is not None:
        weights /= 1 + knots.variances / NEGLIGIBLE_NOISE**2
        noise = float(np.sqrt(weights @ knots.variances / gaps.size))
    coefficients = _posterior_coefficients(
        terms, log_odds, ends[used], gaps[used], weights[used], noise, near
    )

    logs = terms @ coefficients
    logs -= logs[ends[1] : ends[-2] + 1].max()
    scales = np.exp(np.minimum(np.maximum(logs, -LOG_SCALE_RANGE), LOG_SCALE_RANGE))
    own_gaps = _gaps_of(log_odds, scales, ends)
    closed = []
    for side, outwards, knot in ((0, -1, ends[1]), (-1, 1, ends[-2])):
        room = _gap_to_limit(knots, own_gaps, outwards)
        reaches = near[side] and abs(np.log(room / own_gaps[side])) < CLOSING_MISFIT
        stops = not reaches and room < min(own_gaps[side], ABRUPT_ROOM * scales[knot])
        if stops:
            beyond = slice(knot, None, outwards)
            scales[beyond] = _levelled(log_odds[beyond], scales[beyond])
        closed.append(bool(reaches or stops))

    residuals, weights = (np.log(gaps) - np.log(own_gaps))[1:-1], weights[1:-1]
    residuals -= residuals @ weights / weights.sum()
    misfit = np.sqrt(residuals**2 @ weights / weights.sum())
    return Trend(log_odds, scales, ends, own_gaps, (closed[0], closed[1]), float(misfit))


def _grid(knots: Knots) -> tuple[Floats, np.ndarray]:
    """The `log_odds` and the `ends` of a `Trend`."""
    inner = log_odds_between(knots.masses)
    corners = np.concatenate([[min(inner[0], 0) - DEPTH], inner, [max(inner[-1], 0) + DEPTH]])
    widths = differences(corners)
    if widths.min() < LEAST_LOG_ODDS_GAP:
        corners[1:] += np.maximum(LEAST_LOG_ODDS_GAP - widths, 0).cumsum()
    parts = 2 * (widths // LOG_ODDS_STEP + 1).clip(1).astype(np.intp)
    return subdivided(corners, parts), np.concatenate([[0], parts.cumsum()])


def _gaps_of(log_odds: Floats, scales: Floats, ends: np.ndarray) -> Floats:
    """The `gaps` of a `Trend`."""
    return np.add.reduceat(simpson_steps(log_odds, scales), ends[:-1] // 2)


def _terms_at(log_odds: Floats) -> Floats:
    """What the five coefficients multiply, in a row for each of the log odds."""
    below, above = log_expit(log_odds), log_expit(-log_odds)
    scores = np.copysign(ndtri_exp(np.minimum(below, above)), log_odds)
    normal = scores**2 / 2 + below + above
    return np.array([np.ones(scores.size), scores, normal, below, above]).T


def _gap_to_limit(knots: Knots, model_gaps: Floats, outwards: int) -> float:
    """The gap to the lower (-1) or upper (1) limit, in the unit of a model that has these gaps."""
    side = 0 if outwards < 0 else -1
    gap = abs(knots.limits[side] - knots.values[side])
    return gap / knots.outer_slope(model_gaps[1:-1], outwards) if gap < np.inf else np.inf


def _levelled(log_odds: Floats, scales: Floats) -> Floats:
    """Scales from a knot outwards, changed so that the density levels off towards an abrupt end.

    The slope of their log fades from its own into a uniform distribution's, whose scale is
    p (1 - p). At d log odds past the knot, its own has the weight exp(-d).
    """
    level = differences(log_expit(log_odds) + log_expit(-log_odds))
    weights = np.exp(-np.abs(log_odds[1:] - log_odds[0]))
    changes = weights * differences(np.log(scales)) + (1 - weights) * level
    return scales[0] * np.exp(np.concatenate([[0], changes.cumsum()]))


def _posterior_coefficients(
    terms: Floats,
    log_odds: Floats,
    ends: np.ndarray,
    gaps: Floats,
    weights: Floats,
    noise: float,
    to_limits: Sides,
) -> Floats:
    """The coefficients whose integrals of the local scale between the `ends` match the `gaps`.

    A log gap's variance about the trend's is (m^2 + noise^2) / its weight, for an unknown m among
    `GAP_MISFITS`. `to_limits` says whether the first gap, and the last, end at a limit.
    """
    log_gaps = np.log(gaps)
    log_gaps -= log_gaps.sum() / gaps.size
    # A gap to a limit gets a coefficient of its own, which takes up its misfit if that is loose.
    outer = np.array([0, gaps.size - 1])[list(to_limits)]
    indicators = np.arange(gaps.size)[:, None] == outer
    means, spreads = _priors(outer.size)
    roots, misfits = np.sqrt(weights), np.hypot(GAP_MISFITS, noise)
    coefficients = PRIOR_MEANS[0]
    for _ in range(MOST_STEPS):
        log_lengths, jacobian = log_integrals(terms, log_odds, ends, coefficients)
        observed = roots * (log_gaps - log_lengths + jacobian @ coefficients)
        design = roots[:, None] * np.concatenate([jacobian, indicators], axis=1)
        before = coefficients
        coefficients = posterior_mean(design, observed, means, spreads, misfits)[: before.size]
        if abs(coefficients - before)[1:].max() < STEP_TOLERANCE:
            break
    return coefficients


@cache
def _priors(limits: int) -> tuple[Floats, Floats]:
    """The means and spreads of each family's prior, with each of the limits tight or loose."""
    misfits = list(product(LIMIT_MISFITS, repeat=limits))
    means = [[*row, *np.zeros(limits)] for row in PRIOR_MEANS for _ in misfits]
    return np.array(means), np.array([[*row, *more] for row in PRIOR_SPREADS for more in misfits])


def _cumulative_places(widths: Floats) -> Floats:
    """Strictly rising places with these widths between them.

    Zero is at the start of the least width, which would be lost in rounding far from zero.
    """
    least = widths.argmin()
    before, after = (
        np.maximum(side, 8 * np.spacing(side.cumsum())).cumsum()
        for side in (widths[:least][::-1], widths[least:])
    )
    return np.concatenate([-before[::-1], [0], after])
