"""The number at risk at any time, in a study with right censoring and delayed entry.

A subject is at risk from its entry until its event or its **limit**, which is its censoring time.
A `Study` holds the tallies of those times. The number at risk is the count of entries so far, less
those of events and limits. It need not be whole, as counts are interpolated within wide buckets.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ppdist._data.tally import Tally
from ppdist._fitting.estimate import Entry
from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .risk_set_kernel import count_before

# The number at risk is raised to at least this. Interpolation within wide buckets could otherwise
# leave nothing to divide by.
LEAST_AT_RISK = 0.05
# The summary warns of the time before the number at risk first reaches
# min(FEW_AT_RISK, FEW_AT_RISK_SHARE * its maximum). With fewer at risk than FEW_AT_RISK, one event
# more or less moves the whole later survival curve by a tenth.
FEW_AT_RISK = 10
# This share lowers that threshold in a study that never has many at risk.
FEW_AT_RISK_SHARE = 0.5
# The end of a wide bucket is no knot if the gap after it is at most this share of its width. That
# halves the knots of a large study.
NEGLIGIBLE_GAP = 0.25

# The tally of no values.
EMPTY_TALLY = Tally(np.empty(0), np.empty(0), np.empty((1, 0)))

# A monotone function that is evaluated at an array of times, such as a survival curve.
TimeFunction = Callable[[Floats], Floats]


def merged(*runs: Floats) -> Floats:
    """The distinct times, sorted. This is `np.unique`, but quicker where each run is sorted."""
    times = np.sort(np.concatenate(runs), kind="stable")
    distinct = np.ones(times.size, bool)
    distinct[1:] = times[1:] > times[:-1]
    return times[distinct]


def _highs_before_gaps(tally: Tally) -> Floats:
    """The ends of the wide buckets, less those that the next bucket's start can stand for."""
    if tally.all_single:
        return tally.highs[:0]
    widths = tally.highs - tally.lows
    kept = widths > 0
    kept[:-1] &= tally.gaps > NEGLIGIBLE_GAP * widths[:-1]
    return tally.highs[kept]


@dataclass(frozen=True, eq=False)
class Study:
    """Right-censored lifetimes. At tied times, events come first, then limits, then entries."""

    events: Tally  # without the atoms; a rounded value's bucket is its rounding interval
    smoothed: Tally  # the same, with heaps spread and copies discounted; the hazard fits these
    atoms: Tally  # the events at times that have a probability of their own
    limits: Tally  # the censoring times
    entries: Tally  # the times of entry, without those of the first cohort
    first_cohort: float  # the number at risk from the outset
    start: float  # no lifetime is below this, which may be -inf
    bound: float  # no lifetime is above this, which may be inf

    @cached_property
    def size(self) -> float:
        """The number of subjects."""
        return self.first_cohort + self.entries.total_count

    @cached_property
    def n_events(self) -> float:
        return self.events.total_count + self.atoms.total_count

    @property
    def discount(self) -> float:
        """The effective number of the `smoothed` events, as a share of their number."""
        return min(1 / self.smoothed.dispersion, 1.0) if self.smoothed.size else 1.0

    @cached_property
    def knots(self) -> Floats:
        """The sorted times between which the number at risk is constant or nearly linear."""
        ends = [np.array([self.start] if np.isfinite(self.start) else [])]
        for tally in (self.events, self.atoms, self.limits, self.entries):
            ends += [tally.lows, _highs_before_gaps(tally)]
        return merged(*ends)

    @property
    def end(self) -> float:
        """The end of the follow-up."""
        return float(self.knots[-1])

    def events_before(
        self, times: Floats, inclusive: bool = False, survival: TimeFunction | None = None
    ) -> Floats:
        """The number of events, atoms included, before each time. See `count_before`."""
        smooth = count_before(self.events, times, inclusive, survival)
        return smooth + count_before(self.atoms, times, inclusive)

    def at_risk(
        self, times: Floats, after: bool = False, survival: TimeFunction | None = None
    ) -> Floats:
        """The number at risk just before each time, or just `after` it."""
        entered = self.first_cohort + count_before(self.entries, times, after)
        gone = self.events_before(times, after, survival) + count_before(self.limits, times, after)
        return np.maximum(entered - gone, LEAST_AT_RISK)

    def mean_at_risk(self, times: Floats, survival: TimeFunction | None = None) -> Floats:
        """The mean number at risk between neighbouring `times`, over which it is nearly linear."""
        return (
            self.at_risk(times[:-1], True, survival) + self.at_risk(times[1:], False, survival)
        ) / 2


def entry_of(study: Study) -> Entry:
    """The time of the first entry, and the time until which few were at risk."""
    at_risk = study.at_risk(study.knots, after=True)
    enough = min(FEW_AT_RISK, FEW_AT_RISK_SHARE * at_risk.max())
    return Entry(study.start, float(study.knots[np.argmax(at_risk >= enough)]))
