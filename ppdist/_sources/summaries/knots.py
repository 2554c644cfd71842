"""What a curve must do to pass through given masses. Quantiles and histograms both come to this."""

from typing import NamedTuple

import numpy as np

from ppdist._typing import Floats

# The least distance between two knots. The height across a narrower gap could overflow.
NARROWEST_GAP = 1e-300
# The slope at an end is measured over the knots that have at most this share of the mass outside
# them. Knots further in may belong to another peak.
OUTER_SHARE = 1 / 3
# That slope is at least this many times the slope over all the knots, so that a cluster of outer
# knots does not make the density end abruptly.
LEAST_SLOPE_RATIO = 0.1
# It is at most this many times the slope over all the knots. A gap that holds next to no mass would
# otherwise make the tail past it endless.
GREATEST_SLOPE_RATIO = 3.0


class Knots(NamedTuple):
    """The curve must put `masses` below, between and above the `values`, within its `limits`.

    The n values rise strictly, and lie strictly between the limits, which may be infinite. They
    part the range into n + 1 gaps, whose masses are positive and add up to one.
    """

    values: Floats
    masses: Floats
    limits: tuple[float, float]
    # The sampling variance of the log of each mass, or None if the masses are exact.
    variances: Floats | None = None
    # Shape (2, n + 2): the curve's height just below each of `ends`, and just above. NaN is free.
    heights: Floats | None = None
    # If the knots were smoothed, the trend's misfit before that. Smoothing earns it no more trust.
    raw_misfit: float = 0.0

    @property
    def ends(self) -> Floats:
        """The ends of the gaps: the values, with a limit on each side."""
        return np.concatenate([self.limits[:1], self.values, self.limits[1:]])

    def outer_slope(self, model_gaps: Floats, outwards: int) -> float:
        """How far the values move per unit of a model's, near the first (-1) or last (1) knot.

        `model_gaps` are the n - 1 distances between the knots in that model, and n is at least 2.
        Each outer knot gives the slope of its chord to the outermost one. The result is the mean of
        those, or the first if that is greater, so one narrow gap changes it little.
        """
        values, masses = self.values[::-outwards], self.masses[::-outwards]
        chords = np.abs(values[1:] - values[0]) / model_gaps[::-outwards].cumsum()
        count = max(int(masses.cumsum()[1:-1].searchsorted(OUTER_SHARE)), 1)
        outer = np.maximum(chords[:count], LEAST_SLOPE_RATIO * chords[-1])
        return float(min(max(outer.sum() / count, outer[0]), GREATEST_SLOPE_RATIO * chords[-1]))


def log_odds_between(masses: Floats) -> Floats:
    """Between each two masses, the log of all the mass before over all the mass after."""
    return np.log(masses.cumsum()[:-1]) - np.log(masses[::-1].cumsum()[-2::-1])


def differences(row: np.ndarray) -> np.ndarray:
    """`np.diff` without its checks, which on rows as short as these take most of its time."""
    return row[1:] - row[:-1]
