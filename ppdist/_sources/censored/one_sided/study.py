"""Who is at risk when."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ppdist._data.tally import Tally
from ppdist._lazy import cached_property
from ppdist._typing import Floats

# Counts in wide buckets are interpolated, and so may leave less than this at risk, or nothing.
LEAST_AT_RISK = 0.05

# A monotone function of time, such as a survival curve.
Clock = Callable[[Floats], Floats]


def count_before(
    tally: Tally, times: Floats, inclusive: bool = False, clock: Clock | None = None
) -> Floats:
    """The count below each time. A wide bucket's is spread evenly, in time or along `clock`."""
    if not tally.size:
        return np.zeros(np.shape(times))
    passed = np.searchsorted(tally.highs, times, "right" if inclusive else "left")
    counts = np.append(0, tally.counts.cumsum())[passed]
    within = np.flatnonzero(np.append(tally.lows, np.inf)[passed] < times)
    buckets = passed[within]
    places = np.array([tally.lows[buckets], times[within], tally.highs[buckets]])
    if clock is not None:
        readings = clock(places)
        places = np.where(readings[0] != readings[2], readings, places)
    low, time, high = places
    counts[within] += tally.counts[buckets] * ((time - low) / (high - low))
    return counts


@dataclass(frozen=True, eq=False)
class Study:
    """Right-censored lifetimes. At one and the same time, events come first and entries last.

    `events` leaves out the `atoms`, and a rounded value's bucket is its rounding interval.
    `smoothed` is the same with copies discounted. `entries` leaves out the `first_cohort`, which
    is at risk from the outset. No lifetime is below `start` or above `bound`; both may be infinite.
    """

    events: Tally
    smoothed: Tally
    atoms: Tally
    limits: Tally
    entries: Tally
    first_cohort: float
    start: float
    bound: float

    @cached_property
    def size(self) -> float:
        return self.first_cohort + self.entries.total_count

    @cached_property
    def n_events(self) -> float:
        return self.events.total_count + self.atoms.total_count

    @cached_property
    def knots(self) -> Floats:
        """The times between which the number at risk is constant or changes evenly."""
        ends = [np.array([self.start] if np.isfinite(self.start) else [])]
        for tally in (self.events, self.atoms, self.limits, self.entries):
            ends += [tally.lows, tally.highs[~tally.single]]
        return np.unique(np.concatenate(ends))

    @property
    def end(self) -> float:
        """The end of the follow-up."""
        return float(self.knots[-1])

    def events_before(
        self, times: Floats, inclusive: bool = False, clock: Clock | None = None
    ) -> Floats:
        """Atoms included."""
        smooth = count_before(self.events, times, inclusive, clock)
        return smooth + count_before(self.atoms, times, inclusive)

    def at_risk(self, times: Floats, after: bool = False, clock: Clock | None = None) -> Floats:
        """The number at risk just before each time, or just `after` it."""
        entered = self.first_cohort + count_before(self.entries, times, after)
        gone = self.events_before(times, after, clock) + count_before(self.limits, times, after)
        return np.maximum(entered - gone, LEAST_AT_RISK)

    def mean_at_risk(self, times: Floats, clock: Clock | None = None) -> Floats:
        """The mean number at risk between each two times, which include all knots among them."""
        return (self.at_risk(times[:-1], True, clock) + self.at_risk(times[1:], False, clock)) / 2
