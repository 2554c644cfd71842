"""The smoothest quantiles that round to the given ones.

Each quantile x_i may lie anywhere in a box (l_i, h_i), within half a step of its rounded value. Let
r_j be the log of gap j between the x_i, less the log of the trend's gap. The x_i minimise

    sum_j (r_(j+1) - r_j)^2 / (2 ROUGHNESS^2 w_j) - sum_i (u_i log(x_i - l_i) + v_i log(h_i - x_i)),

where w_j is the distance in log odds between the two gaps' middles. The first sum asks for a smooth
density. The second is a barrier that keeps each x_i inside its box. Its weights u_i + v_i = 1 put
its minimum at a first guess. The trend is fitted to the x_i, so the two are found in turn.
"""

import numpy as np
from scipy.linalg import solveh_banded

from ppdist._typing import Floats

from .knots import Knots, differences, log_odds_between
from .trend import Trend, fit_trend

# How far the log density is expected to wander from the trend's in one unit of log odds. It is
# small, so that the boxes and not the barrier hold the quantiles back.
ROUGHNESS = 0.05
# The trend is fitted this many times. The first guess still has the ripples of rounding.
TREND_FITS = 2
# The most Gauss-Newton steps for each trend. Any of them leaves valid quantiles.
MOST_STEPS = 30
# A step is the last if it would lower the objective by less than about this.
LAST_GAIN = 0.01
# A step uses up at most this share of any gap, or of any distance to the end of a box.
MOST_USED = 0.8
# This share of a first guess's place in its box rises with its index, which keeps ties apart.
ORDER_SHARE = 0.1
# A w_j counts as at least this, since rounding can give neighbouring points the same log odds.
LEAST_LOG_ODDS_DISTANCE = 1e-9
# The Hessian's diagonal is raised by this share, so that rounding leaves it positive definite.
RIDGE = 1e-10


def unrounded(probabilities: Floats, values: Floats, step: float) -> Knots:
    """Knots within half a `step` of the values, at the same probabilities.

    The probabilities run from 0 to 1, and the first and last values are the limits.
    """
    limits = float(values[0]), float(values[-1])
    lows, highs = (values - step / 2).clip(*limits), (values + step / 2).clip(*limits)
    # A point whose box is that of both its neighbours stays in the box if they do.
    changes = values[1:] != values[:-1]
    kept = (changes[:-1] & (lows[1:-1] > limits[0])) | (changes[1:] & (highs[1:-1] < limits[1]))
    guesses = _first_guesses(probabilities[1:-1], values[1:-1], lows[1:-1], highs[1:-1])
    kept &= (lows[1:-1] < guesses) & (guesses < highs[1:-1])
    masses = differences(np.concatenate([[0], probabilities[1:-1][kept], [1]]))
    knots = Knots(guesses[kept], masses, limits)
    if knots.values.size > 2:
        for _ in range(TREND_FITS):
            trend = fit_trend(knots)
            boxes = lows[1:-1][kept], highs[1:-1][kept]
            smooth = _smoothest(knots, trend, guesses[kept], boxes, step)
            knots = knots._replace(values=smooth, raw_misfit=max(knots.raw_misfit, trend.misfit))
    return knots


def _first_guesses(probabilities: Floats, values: Floats, lows: Floats, highs: Floats) -> Floats:
    """Quantiles inside their boxes, on straight lines through the middle of each run of ties."""
    firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    lasts = np.append(firsts[1:], values.size) - 1
    middles = (probabilities[firsts] + probabilities[lasts]) / 2
    centres = (lows + (highs - lows) / 2)[firsts]
    on_lines = np.interp(probabilities, [0, *middles, 1], [lows[0], *centres, highs[-1]])
    by_order = np.linspace(0.25, 0.75, values.size)
    shares = (on_lines.clip(lows, highs) - lows) / (highs - lows)
    return lows + (highs - lows) * ((1 - ORDER_SHARE) * shares + ORDER_SHARE * by_order)


def _smoothest(
    knots: Knots, trend: Trend, guesses: Floats, boxes: tuple[Floats, Floats], step: float
) -> Floats:
    """The minimum for this trend, by damped Gauss-Newton steps from the knots' values."""
    lows, highs = boxes
    trend_logs = np.log(trend.gaps[1:-1])
    log_odds = log_odds_between(knots.masses)
    stiffness = 2 / np.maximum(log_odds[2:] - log_odds[:-2], LEAST_LOG_ODDS_DISTANCE) / ROUGHNESS**2
    lower_weights = (guesses - lows) / (highs - lows)
    x = knots.values
    for _ in range(MOST_STEPS):
        gaps, below, above = differences(x) / step, (x - lows) / step, (highs - x) / step
        r_changes = differences(np.log(gaps) - trend_logs)
        # The derivatives of each r_(j+1) - r_j by the three quantiles that it depends on.
        jacobian = 1 / gaps[:-1], -1 / gaps[:-1] - 1 / gaps[1:], 1 / gaps[1:]
        gradient = (1 - lower_weights) / above - lower_weights / below
        band = np.zeros((3, x.size))  # the Hessian's diagonal, and the two below it
        band[0] = lower_weights / below**2 + (1 - lower_weights) / above**2
        for i, row in enumerate(jacobian):
            gradient[i : i + r_changes.size] += stiffness * r_changes * row
            for j in range(i, 3):
                band[j - i, i : i + r_changes.size] += stiffness * row * jacobian[j]
        band[0] *= 1 + RIDGE
        move = -solveh_banded(band, gradient, lower=True, check_finite=False)

        used = max((-move / below).max(), (move / above).max(), (-differences(move) / gaps).max())
        moved = x + step * move * (MOST_USED / max(used, MOST_USED))
        if not ((moved > lows) & (moved < highs)).all() or not (moved[1:] > moved[:-1]).all():
            break  # float64 has no room left
        x = moved
        if -gradient @ move < LAST_GAIN:
            break
    return x
