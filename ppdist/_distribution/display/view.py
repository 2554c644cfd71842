"""Which part of a fit a picture shows, and at which points the curve is evaluated."""

import numpy as np

from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats

# More than a figure is wide in pixels.
GRID_POINTS = 1500
# The view shows all but this much mass at each end...
LEFT_OUT = 2e-4
# ...unless that is further than this many times the middle 90% beyond it, as in a heavy tail.
FENCE = 0.75
# For censored data those are shares of the follow-up's mass. The view goes on past that by this
# share of its width, unless only this much of the mass is left.
PAST_FOLLOW_UP, SHOWN_BEYOND = 0.25, 0.005


class View:
    """The range worth showing, as offsets."""

    def __init__(self, estimate: Estimate, logx: bool, logy: bool) -> None:
        self.estimate, self.density, self.logx = estimate, estimate.density, logx
        if logx and (estimate.axis.is_time or estimate.axis.origin or self.density.sf(0.0) < 0.01):
            raise ValueError("logx=True needs positive numbers; leave it out")
        # Quantiles of all but the atoms, and on a log axis of its positive part.
        curve = self.density.curve
        start = curve.evaluate(float(self.density.discrete), cumulative=True) if logx else 0.0
        stop = curve.evaluate(np.inf, cumulative=True)
        if estimate.nonparametric is not None:  # most of the mass may be extrapolated
            start, stop = curve.evaluate(estimate.nonparametric.edges[[0, -1]], True).clip(start)
        rest = stop - start
        if rest > 0:
            sampled = estimate.provenance.form != "quantiles"
            left_out = max(LEFT_OUT, sampled * 0.3 / estimate.report.effective_size)
            levels = np.array([min(left_out, 0.05), 0.05, 0.95, max(1 - left_out, 0.95)])
            low, inner_low, inner_high, high = self.density.inverse.evaluate(start + rest * levels)
        else:
            low, inner_low, inner_high, high = self._range_of_atoms()
        fence = (inner_high - inner_low + self.density.discrete) * (5 if logy else FENCE)
        if not logx:
            low, high = max(low, inner_low - fence), min(high, inner_high + fence)
        if estimate.nonparametric is not None:
            low, high = self._with_some_extrapolation(low, high)
        atoms, margin = self.density.atoms.values, high - low
        near = atoms[
            (atoms >= low - margin) & (atoms <= high + margin) & ((atoms > 0) | (not logx))
        ]
        self.low, self.high = min([low, *near]), max([high, *near])
        if self.density.discrete:
            self.low, self.high = np.floor(self.low), np.ceil(self.high)

    def _with_some_extrapolation(self, low: float, high: float) -> tuple[float, float]:
        past = PAST_FOLLOW_UP * (high - low or abs(high))
        lowest, highest = self.density.quantiles(np.array([SHOWN_BEYOND, 1 - SHOWN_BEYOND]))
        earliest = PAST_FOLLOW_UP * low if self.logx else low - past
        return min(low, max(earliest, lowest)), max(high, min(high + past, highest))

    def _range_of_atoms(self) -> Floats:
        values = self.density.atoms.values
        return (values[values > 0] if self.logx else values)[[0, 0, -1, -1]]

    def limits(self) -> Floats:
        if self.logx:
            margin = max(self.high / self.low, 10) ** 0.03
            return np.array([self.low / margin, self.high * margin])
        margin = 0.03 * (self.high - self.low) or 0.1 * abs(self.low) or 1
        margin = max(margin, 0.6 * self.density.discrete)  # room for an integer's bar
        return np.array([self.low - margin, self.high + margin])

    def spaced(self, number: int) -> Floats:
        return (np.geomspace if self.logx else np.linspace)(self.low, self.high, number)

    def grid(self) -> Floats:
        """Where to evaluate: evenly, at quantiles, and on both sides of each jump."""
        quantiles = self.density.quantiles(np.linspace(0, 1, GRID_POINTS // 3)[1:-1])
        ends = [tail.limit for tail in self.density.tails]
        jumps = np.concatenate([self.density.breakpoints, self.density.atoms.values, ends])
        points = np.concatenate([self.spaced(GRID_POINTS), quantiles, jumps])
        if self.density.discrete:
            return np.unique(np.rint(self.inside(np.append(points, jumps - 1))))
        sides = np.nextafter(jumps, [[-np.inf], [np.inf]]).ravel()
        margins = np.linspace(self.limits(), [self.low, self.high], GRID_POINTS // 30).ravel()
        return np.unique(np.concatenate([points, sides, margins]).clip(*self.limits()))

    def widths(self, edges: Floats) -> Floats:
        """The widths between edges, in the unit that heights are per: x, or log x."""
        return np.diff(np.log(edges) if self.logx else edges)

    def stretch(self, x: Floats) -> Floats:
        """What turns a density at x into a height, so that on a log axis too area is mass."""
        if not self.logx:
            return np.ones(x.size)
        return 1 / np.log1p(1 / (x - 0.5)) if self.density.discrete else x

    def inside(self, offsets: Floats) -> Floats:
        return offsets[(offsets >= self.low) & (offsets <= self.high)]

    def shown(self, offsets: Floats) -> np.ndarray:
        """Offsets as Matplotlib takes them: datetimes as such, and all else as numbers."""
        axis = self.estimate.axis
        if axis.dtype.kind != "M":
            return offsets + float(axis.origin) * axis.is_time
        fractions = (offsets - np.rint(offsets)) * (axis.tick / np.timedelta64(1, "us"))
        return axis.from_offsets(offsets).astype("M8[us]") + fractions.astype("m8[us]")
