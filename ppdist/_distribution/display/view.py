"""Which part of a fit a picture shows, and at which points the curve is evaluated.

The *bulk* is the middle 90% of the curve's mass. The *follow-up* of censored data is the range over
which they were observed; beyond it the fit is an extrapolation.
"""

import numpy as np

from ppdist._density.comb import comb_of
from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats

# The curve is evaluated at this many evenly spaced points, which is more than a figure has pixels.
GRID_POINTS = 1500
# It is evaluated at this many quantiles too, which find a narrow peak.
QUANTILE_POINTS = GRID_POINTS // 3
# It is evaluated at this many points in the spare room on each side of the view.
SPARE_POINTS = GRID_POINTS // 30
# Breakpoints join those points only if at most this many are in view. A comb has far more, and they
# are too close together to see.
MOST_JUMPS = 5000
# The x axis has this share of the view's width to spare on each side.
SPARE_SHARE = 0.03
# On the integers it has at least this many steps, which is room for an integer's bar.
LEAST_SPARE_ON_INTEGERS = 0.6
# A log x axis is refused if less than this much of the mass is positive.
LEAST_POSITIVE_MASS = 0.01
# The share of the curve's mass that the view leaves out at each end.
LEFT_OUT = 2e-4
# With more atoms than this, a derived distribution's view follows its atoms and curve together.
MANY_ATOMS = 20
# A sample of n leaves out this / n, if that is more, but none of the bulk.
COUNT_LEFT_OUT = 0.3
# The view reaches at most this many times the bulk's width beyond the bulk, so that a
# heavy tail does not squeeze the bulk. It does not apply on a log x axis.
FENCE = 0.75
# The same on a log y axis, where the tails can be seen.
LOG_Y_FENCE = 5
# For censored data the view is first chosen within the follow-up. It is then extended on each side
# by at most this share of its width, to show some of the extrapolation.
PAST_FOLLOW_UP = 0.25
# That extension stops where only this much of the mass lies further out.
MASS_PAST_EXTENSION = 0.005


class View:
    """The range of offsets that is worth showing, from `low` to `high`.

    It holds nearly all of the curve's mass, and any atom that is within one width of that range.
    """

    def __init__(self, estimate: Estimate, logx: bool, logy: bool) -> None:
        self.estimate, self.density, self.logx = estimate, estimate.density, logx
        # The distance between neighbouring values of a discrete fit, or 0.
        comb = comb_of(self.density)
        self.step = comb.step.size if comb else int(self.density.discrete)
        if logx and (
            estimate.axis.is_time
            or estimate.axis.origin
            or self.density.sf(0.0) < LEAST_POSITIVE_MASS
        ):
            raise ValueError("logx=True needs positive numbers; leave it out")
        # The range comes from quantiles of the curve's mass between the cumulative masses `start`
        # and `stop`. On a log axis only the positive part counts.
        curve = self.density.curve
        start = curve.evaluate(float(self.density.discrete), cumulative=True) if logx else 0.0
        stop = curve.evaluate(np.inf, cumulative=True)
        if estimate.nonparametric is not None:  # most of the mass may be extrapolated
            follow_up = estimate.nonparametric.edges[[0, -1]]
            start, stop = curve.evaluate(follow_up, cumulative=True).clip(start)
        mass = stop - start
        if estimate.derivation is not None and self.density.atoms.values.size > MANY_ATOMS:
            start = self.density.cdf(0.0) if logx else 0.0
            levels = np.array([LEFT_OUT, 0.05, 0.95, 1 - LEFT_OUT])
            low, bulk_low, bulk_high, high = self.density.quantiles(start + (1 - start) * levels)
        elif mass > 0:
            left_out = LEFT_OUT
            if estimate.provenance.sampled:
                left_out = max(left_out, COUNT_LEFT_OUT / estimate.report.effective_size)
            levels = np.array([min(left_out, 0.05), 0.05, 0.95, max(1 - left_out, 0.95)])
            low, bulk_low, bulk_high, high = self.density.inverse.evaluate(start + mass * levels)
        else:
            low, bulk_low, bulk_high, high = self._range_of_atoms()
        fence = (bulk_high - bulk_low + self.step) * (LOG_Y_FENCE if logy else FENCE)
        if not logx:
            low, high = max(low, bulk_low - fence), min(high, bulk_high + fence)
        if estimate.nonparametric is not None:
            low, high = self._with_some_extrapolation(low, high)
        atoms, width = self.density.atoms.values, high - low
        drawable = (atoms > 0) | (not logx)
        if estimate.derivation is not None:  # whose atoms may go on far into its tails
            drawable &= self.density.atoms.masses > LEFT_OUT
        near = atoms[(atoms >= low - width) & (atoms <= high + width) & drawable]
        self.low, self.high = min([low, *near]), max([high, *near])
        if self.density.discrete:
            self.low, self.high = np.floor(self.low), np.ceil(self.high)

    def _with_some_extrapolation(self, low: float, high: float) -> tuple[float, float]:
        past = PAST_FOLLOW_UP * (high - low or abs(high))
        lowest, highest = self.density.quantiles(
            np.array([MASS_PAST_EXTENSION, 1 - MASS_PAST_EXTENSION])
        )
        # A log axis cannot go below zero, so there the same number serves as a factor.
        earliest = PAST_FOLLOW_UP * low if self.logx else low - past
        return min(low, max(earliest, lowest)), max(high, min(high + past, highest))

    def _range_of_atoms(self) -> Floats:
        """The first atom twice and the last twice, in place of the four quantiles of a curve."""
        values = self.density.atoms.values
        return (values[values > 0] if self.logx else values)[[0, 0, -1, -1]]

    def limits(self) -> Floats:
        """The two ends of the x axis: the view, with some room to spare on each side."""
        if self.logx:
            factor = max(self.high / self.low, 10) ** SPARE_SHARE  # of at least one decade
            return np.array([self.low / factor, self.high * factor])
        # The fallbacks are for a view of one point.
        spare = SPARE_SHARE * (self.high - self.low) or 0.1 * abs(self.low) or 1
        spare = max(spare, LEAST_SPARE_ON_INTEGERS * self.step)
        return np.array([self.low - spare, self.high + spare])

    def spaced(self, number: int) -> Floats:
        """This many points from `low` to `high`, evenly spaced as the axis shows them."""
        return (np.geomspace if self.logx else np.linspace)(self.low, self.high, number)

    def grid(self) -> Floats:
        """Where to evaluate: evenly, at quantiles, and on both sides of each jump."""
        quantiles = self.density.quantiles(np.linspace(0, 1, QUANTILE_POINTS)[1:-1])
        ends = [tail.limit for tail in self.density.tails]
        breakpoints = self.density.breakpoints
        if self.density.discrete and self.inside(breakpoints).size > MOST_JUMPS:
            breakpoints = breakpoints[[0, -1]]
        jumps = np.concatenate([breakpoints, self.density.atoms.values, ends])
        points = np.concatenate([self.spaced(GRID_POINTS), quantiles, jumps])
        if self.density.discrete:
            return np.unique(np.rint(self.inside(np.append(points, jumps - 1))))
        sides = np.nextafter(jumps, [[-np.inf], [np.inf]]).ravel()
        outside = np.linspace(self.limits(), [self.low, self.high], SPARE_POINTS).ravel()
        return np.unique(np.concatenate([points, sides, outside]).clip(*self.limits()))

    def widths(self, edges: Floats, step: int = 1) -> Floats:
        """The widths between edges, in the unit that heights are per: a `step` of x, or log x."""
        return np.diff(np.log(edges)) if self.logx else np.diff(edges) / step

    def jacobian(self, x: Floats, step: int = 1) -> Floats:
        """dx / d(log x) on a log axis, or else 1. Times a density, it makes area equal mass.

        With a `step`, it is for the probability of a whole step, and dx is counted in steps.
        """
        if not self.logx:
            return np.ones(x.size)
        if step > 1:
            return x / step
        return 1 / np.log1p(1 / (x - 0.5)) if self.density.discrete else x

    def inside(self, offsets: Floats) -> Floats:
        """Those of the offsets that are in view."""
        return offsets[(offsets >= self.low) & (offsets <= self.high)]

    def shown(self, offsets: Floats) -> np.ndarray:
        """Offsets as Matplotlib takes them: datetimes as such, and all else as numbers."""
        axis = self.estimate.axis
        if axis.dtype.kind != "M":
            return offsets + float(axis.origin) * axis.is_time
        fractions = (offsets - np.rint(offsets)) * (axis.tick / np.timedelta64(1, "us"))
        return axis.from_offsets(offsets).astype("M8[us]") + fractions.astype("m8[us]")
