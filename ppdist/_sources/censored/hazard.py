"""Fit a smooth hazard to the events of a `Study` that are not atoms.

Let Y(t) be the number at risk, h(t) the hazard, and R(t) any positive function. The **exposure** up
to t is the integral of Y / R. With R = 1 it is the total time on test. On that time scale, the
events come at the rate h R. So they can be fitted there as a plain sample, and

    h(t) = the number of events * their density at exposure(t) / R(t).

This is done twice:

- With R = 1 it is the hazard itself that is smoothed. That is best where many are censored, or the
  hazard is nearly constant.
- With R the survival, as that first fit gives it, the density is smoothed. That is best for a peak
  whose far side is seen, where the hazard rises steeply. Without censoring, this exposure is
  proportional to time.

The result is a weighted mean of the two hazards, tabulated on a fine grid of times.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Pieces, subdivided
from ppdist._density.quadrature import gauss_rule
from ppdist._fitting.estimate import Estimate
from ppdist._fitting.pipeline import fit_tally
from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .risk_set import Study, TimeFunction, merged
from .risk_set_kernel import interpolate

# Let r be the late hazard over the early one. The two fits weigh the same if r <= STEEP_RISE, and
# otherwise the second has the weight 1 / (1 + (STEEP_RISE / r)^2). Equal weights throughout add up
# to a third to the error on a sharp peak or edge.
STEEP_RISE = 2.5
# The exposure is measured from the median event, and not from time zero, if |median| >
# FAR_FROM_ZERO * the events' interquartile range. That keeps the digits that tell them apart.
FAR_FROM_ZERO = 100

# The exposure is linear between the study's knots, if those are at most this many.
FEW_KNOTS = 2000
# Of more knots, only enough are kept for log Y to change by under AT_RISK_CHANGE / n^(1/3) between
# two, for n subjects. The relative noise in one of the pipeline's cells is over six times that.
AT_RISK_CHANGE = 0.2

# The hazard is taken to be linear between the times of its grid. Each piece of a fit is cut into
# this many parts for that grid. So is each bucket that FULL_BUCKET selects, for the exposure.
PARTS_OF_PIECE = 16
# The starts of those parts, as shares of the whole.
PART_STARTS = np.arange(PARTS_OF_PIECE) / PARTS_OF_PIECE
# The grid also gets a time whenever the log of the exposure's slope has changed by this much.
SLOPE_CHANGE = 0.02
# An interval of the grid is cut again if the cumulative hazard rises by more than this within it.
SURVIVAL_CHANGE = 0.03
# A bucket with more than this share of the events is cut into parts, as Y changes much within it.
FULL_BUCKET = 0.005
# The two nodes of Gauss's rule, as shares of an interval, in an array of shape (2, 1).
GAUSS_SHARES = gauss_rule(2).points[:, None]
# The pipeline treats an end as open if any count lies beyond it. This fraction of one event is
# passed only to say so, and is too small to take mass from the others.
TOKEN_BEYOND = 0.01

# Runs the pipeline on a tally of the events' exposures, given the least and the greatest exposure.
FitEvents = Callable[[Tally, float, float], Estimate]


class Exposure(NamedTuple):
    """The exposure as an increasing, piecewise linear function of time.

    It is `places[i]` at `times[i]`, and has `slopes[i]` from there to the next time. Beyond both
    ends it goes on with the outermost slope.
    """

    times: Floats
    places: Floats
    slopes: Floats

    @classmethod
    def accumulated(cls, times: Floats, slopes: Floats, origin: float) -> "Exposure":
        """The integral of the slopes, outwards from the time nearest to `origin`.

        If it began at the first time, one far outlier would round away the digits of all the rest.
        """
        lengths, zero = slopes * np.diff(times), int(np.abs(times - origin).argmin())
        before, after = lengths[:zero][::-1].cumsum()[::-1], lengths[zero:].cumsum()
        return cls(times, np.concatenate([-before, [0], after]), slopes)

    def at(self, times: Floats) -> Floats:
        """The exposure at each time."""
        return interpolate(self.times, self.places, self.slopes, times)

    def time_of(self, places: Floats) -> Floats:
        """The time at which the exposure reaches each place."""
        return interpolate(self.places, self.times, 1 / self.slopes, places)


class HazardTable(NamedTuple):
    """A hazard on a grid of m + 1 times."""

    grid: Floats
    rates: Floats  # shape (2, m): the hazard at the two Gauss nodes of each interval
    before: float  # the cumulative hazard up to the grid's first time

    @property
    def increments(self) -> Floats:
        """The hazard's integral over each interval."""
        return (self.rates[0] + self.rates[1]) / 2 * (self.grid[1:] - self.grid[:-1])

    @property
    def cumulative(self) -> Floats:
        """The cumulative hazard at each time of the grid."""
        return self.before + np.append(0, self.increments.cumsum())


class Hazard(NamedTuple):
    """A fitted hazard, with what is needed to turn it into a density."""

    table: HazardTable
    jumps: Floats  # the times at which the hazard is discontinuous
    breaks: Floats  # the times at which a piece of either fit ends
    survival: TimeFunction | None  # the first fit's, which spreads the events of a wide bucket
    estimates: list[Estimate]  # the pipeline's two fits, or none if all events are atoms


@dataclass(frozen=True, eq=False)
class _ExposureFit:
    """The pipeline's fit of the events along one exposure."""

    study: Study
    exposure: Exposure
    estimate: Estimate
    reference: TimeFunction  # R, times the constant that scaled the exposure's slopes

    def rates(self, times: Floats) -> Floats:
        """The hazard at each time."""
        places = np.minimum(self.exposure.at(times), self.exposure.places[-1])
        heights = self.estimate.density.pdf(places)
        return self.study.events.total_count * heights / self.reference(times)

    def integral_before(self, time: float) -> float:
        """The cumulative hazard up to a time so early that Y has hardly changed yet."""
        times = np.array([time])
        share = self.estimate.density.cdf(self.exposure.at(times)) * (time > self.study.start)
        return float(self.study.events.total_count * share[0] / self.study.at_risk(times)[0])

    def times_of(self, places: Floats) -> Floats:
        """The time at each of these exposures, kept within the follow-up."""
        return self.exposure.time_of(places).clip(self.study.start, self.study.end)

    @property
    def breaks(self) -> Floats:
        return self.times_of(self.estimate.density.breakpoints)

    @property
    def jumps(self) -> Floats:
        density = self.estimate.density
        jumps = Pieces(density.breakpoints, density.coefficients, False).jumps
        return self.times_of(np.array(jumps))

    @cached_property
    def grid(self) -> Floats:
        """Times between which the hazard is nearly linear, from the first piece to the end."""
        density, exposure = self.estimate.density, self.exposure
        in_tail = density.tails[1].knots(np.arange(1.0, PARTS_OF_PIECE))
        edges = np.append(density.breakpoints, in_tail)
        places = subdivided(edges, np.full(edges.size - 1, PARTS_OF_PIECE))
        kinks = exposure.times[1:-1][_passes_a_change(exposure.slopes, SLOPE_CHANGE)]
        times = self.times_of(places)
        return merged(times, kinks[kinks >= times[0]], np.array([self.study.end]))


def _passes_a_change(values: Floats, change: float) -> np.ndarray:
    """For each step between values, whether the sum of |log ratios| passes a multiple of that."""
    logs = np.log(values)
    marks = np.zeros(values.size)
    marks[1:] = np.floor(np.abs(logs[1:] - logs[:-1]).cumsum() / change)
    return marks[1:] > marks[:-1]


def _exposure_times(study: Study) -> Floats:
    """Times between which Y is nearly linear, and which cut each full bucket into parts."""
    knots, events = study.knots, study.events
    if knots.size > FEW_KNOTS:
        change = AT_RISK_CHANGE / study.size ** (1 / 3)
        changes = _passes_a_change(study.at_risk(knots, after=True), change)
        # Y may change on the way to a knot, or at it. So both knots of such a step are kept.
        knots = knots[np.concatenate([[True], changes[:-1] | changes[1:], [True]])]
    full = np.flatnonzero(events.counts > FULL_BUCKET * events.total_count)
    lows, highs = events.lows[full, None], events.highs[full, None]
    within = np.minimum(lows + (highs - lows) * PART_STARTS, highs)
    return merged(knots, within.ravel(), highs.ravel())


def fit_hazard(study: Study, fit_events: FitEvents) -> Hazard:
    """The weighted mean of the two fits, or a hazard of zero if all events are atoms."""
    if not study.events.size:
        first = study.start if np.isfinite(study.start) else study.knots[0]
        grid = np.unique([first, *study.atoms.lows, study.end])
        return Hazard(
            HazardTable(grid, np.zeros((2, grid.size - 1)), 0.0), grid[:0], grid[:0], None, []
        )

    times = _exposure_times(study)
    first = _fit_on_exposure(study, times, np.ones_like, _crude_survival(study), fit_events)
    pilot = _tabulated([first], [1.0])
    survival = _survival_of(pilot, study.size)
    second = _fit_on_exposure(study, merged(times, pilot.grid), survival, survival, fit_events)

    fits = [first, second]
    weight = _weight_of_second(first)
    return Hazard(
        _tabulated(fits, [1 - weight, weight]),
        merged(first.jumps, second.jumps),
        merged(first.breaks, second.breaks),
        survival,
        [fit.estimate for fit in fits],
    )


def _fit_on_exposure(
    study: Study,
    times: Floats,
    divisor: TimeFunction,
    survival: TimeFunction,
    fit_events: FitEvents,
) -> _ExposureFit:
    """Fit the events on the exposure whose R is `divisor`, and which is linear between `times`.

    The events of a wide bucket are spread over it in proportion to the fall of `survival`.
    """
    slopes = study.mean_at_risk(times, survival) / divisor(gauss_nodes(times)).mean(axis=0)
    steepest = slopes.max()  # with slopes up to 1, no place can overflow
    exposure = Exposure.accumulated(times, slopes / steepest, _origin(study))

    events = study.smoothed
    ends = np.maximum.accumulate(exposure.at(events.ends))
    if ends[0] == ends[-1]:  # one event shows a rate, and no shape
        ends[0], ends[-1] = exposure.places[[0, -1]]
    low = exposure.places[0] if np.isfinite(study.start) else -np.inf
    moved = events.moved_to(ends[::2].copy(), ends[1::2].copy())
    estimate = fit_events(moved, float(low), float(exposure.places[-1]))
    return _ExposureFit(study, exposure, estimate, lambda times: steepest * divisor(times))


def fit_with_open_end(options: Options, events: Tally, low: float, high: float) -> Estimate:
    """A `FitEvents` that takes the events to go on past `high`, the end of the follow-up.

    Their density then has no pole or zero there.
    """
    if events.stops_short_of(high):  # the events ceased well before the follow-up did
        return fit_between_bounds(options, events, low, high)
    source = Source(Axis(), "histogram", beyond=(0.0, TOKEN_BEYOND))
    open_ended = replace(options, bounds=(low, None), resolution=0, atoms=None)
    return fit_tally(events.widened_to(high), source, open_ended)


def fit_between_bounds(options: Options, events: Tally, low: float, high: float) -> Estimate:
    """A `FitEvents` with both ends closed, so that the pipeline enforces the cdf tolerance."""
    source = Source(Axis(), "values" if events.single.any() else "histogram")
    return fit_tally(events, source, replace(options, bounds=(low, high), resolution=0, atoms=None))


def _weight_of_second(first: _ExposureFit) -> float:
    """The weight of the second fit, from 0.5 to 1, by the rule at `STEEP_RISE`.

    The early hazard is the first fit's between its 10% and 50% quantiles, and the late one is that
    from its 90% quantile on.
    """
    early, median, late = first.estimate.density.ppf(np.array([0.1, 0.5, 0.9]))
    # The exposure per share of the events is inversely proportional to the hazard.
    early_inverse = (median - early) / 0.4
    late_inverse = max((first.exposure.places[-1] - late) / 0.1, 0)
    if not early_inverse > STEEP_RISE * late_inverse:
        return 0.5
    return float(1 / (1 + (STEEP_RISE * late_inverse / early_inverse) ** 2))


def _origin(study: Study) -> float:
    """The time from which exposure is measured: zero, or the median event if that is far off."""
    events = study.events
    ranks = events.counts.cumsum()
    lower, median, upper = np.searchsorted(ranks, ranks[-1] * np.array([0.25, 0.5, 0.75]))
    spread = events.highs[upper] - events.lows[lower]
    return float(events.lows[median]) if abs(events.lows[median]) > FAR_FROM_ZERO * spread else 0.0


def _crude_survival(study: Study) -> TimeFunction:
    """An unsmoothed survival curve, which falls by the factor 1 - d / (Y + 1) in each bucket.

    d is the bucket's number of events. The hazard is constant within buckets, and zero between.
    """
    events = study.events
    at_risk = np.maximum(study.at_risk(events.lows, after=True), events.counts)
    increments = -np.log1p(-events.counts / (at_risk + 1))
    ends = events.ends
    cumulative = np.repeat(np.append(0, increments.cumsum()), 2)[1:-1]
    return lambda times: np.exp(-np.interp(times, ends, cumulative))


def _survival_of(table: HazardTable, size: float) -> TimeFunction:
    """The table's survival curve plus 1 / size, as the data resolve no less than one subject."""
    grid, cumulative = table.grid, table.cumulative
    return lambda times: np.exp(-np.interp(times, grid, cumulative)) + 1 / size


def _tabulated(fits: list[_ExposureFit], weights: list[float]) -> HazardTable:
    """The weighted mean of the fits' hazards, on a grid that is fine for each and has the atoms."""
    grid = merged(fits[0].study.atoms.lows, *(fit.grid for fit in fits))
    before = float(np.dot(weights, [fit.integral_before(grid[0]) for fit in fits]))

    def on(grid: Floats) -> HazardTable:
        nodes = gauss_nodes(grid).ravel()
        rates = np.dot(weights, [fit.rates(nodes) for fit in fits]).reshape(2, -1)
        return HazardTable(grid, rates, before)

    table = on(grid)
    parts = np.ceil(table.increments / SURVIVAL_CHANGE).clip(1, 4 * PARTS_OF_PIECE).astype(int)
    return on(merged(subdivided(grid, parts)))


def gauss_nodes(grid: Floats) -> Floats:
    """The two Gauss nodes of each of the grid's m intervals, in an array of shape (2, m)."""
    return grid[:-1] + GAUSS_SHARES * (grid[1:] - grid[:-1])
