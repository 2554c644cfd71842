"""Fit the hazard of the events that are not atoms.

Let Y be the number at risk, h the hazard, and R any positive function. Along the integral of Y / R,
the events come at the rate h R. So a fit of their density there, over R, is a fit of h.

- With R = 1 it is the hazard itself that is smoothed. That is best where many are censored, or the
  hazard is nearly constant.
- With R the survival, as that first fit gives it, it is the density. That is best for a peak whose
  far side is seen, where the hazard soars. Without censoring, this axis is the data's own.

The result is the mean of the two, in which the second weighs more if the hazard does soar.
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
from ppdist._typing import Floats

from .exposure import Exposure
from .study import Clock, Study

# The two fits weigh the same until the hazard has risen this many times. Equal weights throughout
# add up to a third to the error on a sharp peak or edge.
SOARING = 2.5
# Events that are this many times further from zero than from each other need an origin among them.
FAR_FROM_ZERO = 100

# Numerical: between the times of a grid, the hazard is taken to be straight. So a grid has this
# many parts in each piece, and a time wherever the log of the axis's slope, or of the survival, has
# changed by this much.
PARTS_OF_PIECE, SLOPE_CHANGE, SURVIVAL_CHANGE = 16, 0.02, 0.03
# A bucket with more than this share of the events is parted too, as Y changes much within it.
FULL_BUCKET = 0.005
# The two nodes of Gauss's rule, as shares of an interval.
GAUSS_SHARES = gauss_rule(2).points[:, None]
# This much of an event marks an end as open, and is too little to take mass from the others.
TOKEN_BEYOND = 0.01

# Runs the pipeline on events along an exposure, given the two ends of that.
FitEvents = Callable[[Tally, float, float], Estimate]


class Table(NamedTuple):
    """A hazard at both nodes of each interval of a grid, and its integral `before` the grid."""

    grid: Floats
    rates: Floats
    before: float

    @property
    def increments(self) -> Floats:
        """The hazard's integral over each interval."""
        return self.rates.mean(axis=0) * np.diff(self.grid)

    @property
    def cumulative(self) -> Floats:
        return self.before + np.append(0, self.increments.cumsum())


class Hazard(NamedTuple):
    """The table, the times at which the hazard jumps or a piece of it ends, and how it was got."""

    table: Table
    jumps: Floats
    breaks: Floats
    clock: Clock | None  # a survival curve, which the events of a wide bucket follow
    estimates: list[Estimate]


@dataclass(frozen=True, eq=False)
class _AxisFit:
    """The pipeline's fit of the events along one exposure."""

    study: Study
    exposure: Exposure
    estimate: Estimate
    reference: Clock  # R, times whatever the exposure's slopes were divided by

    def rates(self, times: Floats) -> Floats:
        places = np.minimum(self.exposure.at(times), self.exposure.places[-1])
        heights = self.estimate.density.pdf(places)
        return self.study.events.total_count * heights / self.reference(times)

    def integral_before(self, time: float) -> float:
        """Of the hazard, up to a time so early that Y has hardly changed yet."""
        times = np.array([time])
        share = self.estimate.density.cdf(self.exposure.at(times)) * (time > self.study.start)
        return float(self.study.events.total_count * share[0] / self.study.at_risk(times)[0])

    def times_of(self, places: Floats) -> Floats:
        return self.exposure.time_of(places).clip(self.study.start, self.study.end)

    @property
    def breaks(self) -> Floats:
        return self.times_of(self.estimate.density.breakpoints)

    @property
    def jumps(self) -> Floats:
        density = self.estimate.density
        jumps = Pieces(density.breakpoints, density.coefficients, False).jumps
        return self.times_of(np.array(jumps))

    @property
    def grid(self) -> Floats:
        """Times between which `rates` is nearly straight, from the first piece to the end."""
        density, exposure = self.estimate.density, self.exposure
        in_tail = density.tails[1].knots(np.arange(1.0, PARTS_OF_PIECE))
        edges = np.append(density.breakpoints, in_tail)
        places = subdivided(edges, np.full(edges.size - 1, PARTS_OF_PIECE))
        changes = np.abs(np.diff(np.log(exposure.slopes))).cumsum() // SLOPE_CHANGE
        kinks = exposure.times[1:-1][np.diff(changes, prepend=0) > 0]
        times = np.concatenate([self.times_of(places), kinks, [self.study.end]])
        return np.unique(times[times >= times[0]])


def fit_hazard(study: Study, fit_events: FitEvents) -> Hazard:
    if not study.events.size:
        first = study.start if np.isfinite(study.start) else study.knots[0]
        grid = np.unique([first, *study.atoms.lows, study.end])
        return Hazard(Table(grid, np.zeros((2, grid.size - 1)), 0.0), grid[:0], grid[:0], None, [])

    events = study.events
    full = np.flatnonzero(events.counts > FULL_BUCKET * events.total_count)
    within = np.linspace(events.lows[full], events.highs[full], PARTS_OF_PIECE + 1)
    times = np.union1d(study.knots, within.clip(events.lows[full], events.highs[full]))
    first = _fit_on_axis(study, times, np.ones_like, _crude_survival(study), fit_events)
    pilot = _tabulated([first], [1.0])
    clock = _survival_of(pilot, study.size)
    second = _fit_on_axis(study, np.union1d(times, pilot.grid), clock, clock, fit_events)

    fits = [first, second]
    weight = _weight_of_second(first)
    return Hazard(
        _tabulated(fits, [1 - weight, weight]),
        np.unique(np.concatenate([fit.jumps for fit in fits])),
        np.unique(np.concatenate([fit.breaks for fit in fits])),
        clock,
        [fit.estimate for fit in fits],
    )


def _fit_on_axis(
    study: Study, times: Floats, divisor: Clock, survival: Clock, fit_events: FitEvents
) -> _AxisFit:
    """R is the `divisor`. The events of a wide bucket are taken to follow the `survival`."""
    slopes = study.mean_at_risk(times, survival) / divisor(nodes_of(times)).mean(axis=0)
    steepest = slopes.max()  # with slopes up to 1, no place can overflow
    exposure = Exposure.accumulated(times, slopes / steepest, _origin(study))

    events = study.smoothed
    ends = np.maximum.accumulate(exposure.at(events.ends))
    if ends[0] == ends[-1]:  # one event shows a rate, and no shape
        ends[0], ends[-1] = exposure.places[[0, -1]]
    low = exposure.places[0] if np.isfinite(study.start) else -np.inf
    moved = events.moved_to(ends[::2].copy(), ends[1::2].copy())
    estimate = fit_events(moved, float(low), float(exposure.places[-1]))
    return _AxisFit(study, exposure, estimate, lambda times: steepest * divisor(times))


def with_open_end(options: Options, events: Tally, low: float, high: float) -> Estimate:
    """The events go on past the follow-up, so their density has no pole or zero at its end."""
    if events.stops_short_of(high):  # they have ceased by themselves
        return held_to_cdf(options, events, low, high)
    source = Source(Axis(), "histogram", beyond=(0.0, TOKEN_BEYOND))
    open_ended = replace(options, bounds=(low, None), resolution=0, atoms=None)
    return fit_tally(events.widened_to(high), source, open_ended)


def held_to_cdf(options: Options, events: Tally, low: float, high: float) -> Estimate:
    """Between two bounds the pipeline checks its fit against the events' cdf, and mends it."""
    source = Source(Axis(), "values" if events.single.any() else "histogram")
    return fit_tally(events, source, replace(options, bounds=(low, high), resolution=0, atoms=None))


def _weight_of_second(first: _AxisFit) -> float:
    """It grows with the hazard of the last tenth of the events, over that of the early ones."""
    early, median, late = first.estimate.density.ppf(np.array([0.1, 0.5, 0.9]))
    early_wait, late_wait = (median - early) / 0.4, (first.exposure.places[-1] - late) / 0.1
    if not early_wait > SOARING * max(late_wait, 0):
        return 0.5
    return float(1 / (1 + (SOARING * max(late_wait, 0) / early_wait) ** 2))


def _origin(study: Study) -> float:
    """The time around which the exposure must be as finely resolved as the times themselves."""
    events = study.events
    ranks = events.counts.cumsum()
    lower, median, upper = np.searchsorted(ranks, ranks[-1] * np.array([0.25, 0.5, 0.75]))
    spread = events.highs[upper] - events.lows[lower]
    return float(events.lows[median]) if abs(events.lows[median]) > FAR_FROM_ZERO * spread else 0.0


def _crude_survival(study: Study) -> Clock:
    """With a constant hazard in each of the events' buckets, and none between them."""
    events = study.events
    at_risk = np.maximum(study.at_risk(events.lows, after=True), events.counts)
    increments = -np.log1p(-events.counts / (at_risk + 1))
    ends = events.ends
    cumulative = np.repeat(np.append(0, increments.cumsum()), 2)[1:-1]
    return lambda times: np.exp(-np.interp(times, ends, cumulative))


def _survival_of(table: Table, size: float) -> Clock:
    """With one subject's share added, as less than that is not known."""
    grid, cumulative = table.grid, table.cumulative
    return lambda times: np.exp(-np.interp(times, grid, cumulative)) + 1 / size


def _tabulated(fits: list[_AxisFit], weights: list[float]) -> Table:
    """The mean of the fits' hazards, on a grid that is fine for all and has the atoms."""

    def on(grid: Floats) -> Table:
        nodes = nodes_of(grid).ravel()
        rates = np.dot(weights, [fit.rates(nodes) for fit in fits]).reshape(2, -1)
        return Table(
            grid, rates, float(np.dot(weights, [fit.integral_before(grid[0]) for fit in fits]))
        )

    study = fits[0].study
    table = on(np.unique(np.concatenate([study.atoms.lows, *(fit.grid for fit in fits)])))
    parts = np.ceil(table.increments / SURVIVAL_CHANGE).clip(1, 4 * PARTS_OF_PIECE).astype(int)
    return on(np.unique(subdivided(table.grid, parts)))


def nodes_of(grid: Floats) -> Floats:
    return grid[:-1] + GAUSS_SHARES * np.diff(grid)
