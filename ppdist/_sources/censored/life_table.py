"""The life table of lifetimes in whole periods: how many were at risk in each, and how many ended.

Period k is the interval [k, k + 1), as every integer of a density is. Each period in which anything
happens is a **row** of the table by itself, and the periods between two such share one row. So the
table is no longer than the sample, however many periods it covers.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from ppdist._data.tally import Tally
from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .risk_set import EMPTY_TALLY, Study, count_before

# A period is compared with the rows on each side of it, as far as it takes to hold as many events
# as it has itself, but at least this many. A side that reached further would make a slope at either
# end of the table look like a spike.
FEWEST_SIDE_EVENTS = 5
# No side needs more events than this, which give its rate to about a fifth.
MOST_SIDE_EVENTS = 20
# A period is an outlier if its z-score against each side exceeds
# max(LEAST_OUTLIER_SCORE, sqrt(2 log(number of periods))). The second is about the greatest score
# that chance gives among so many.
LEAST_OUTLIER_SCORE = 3.0
# The last period is no outlier if the log hazard's change into it has the sign of the change
# before, and is under this many times as large. The hazard past the follow-up rests on that period.
STEEPENING = 2.0
# The events that replace an outlier's are at least this many, so that some are left to be smoothed.
LEAST_REPLACEMENT = 0.1
# The smooth hazard is fitted to about this many buckets of each kind at most. More only cost time.
MOST_BUCKETS = 4096


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Row i holds the periods from edges[i] up to, but not including, edges[i + 1]."""

    edges: Floats
    events: Floats  # zero in any row of several periods
    at_risk: Floats  # in each one of the row's periods

    @classmethod
    def of(cls, study: Study) -> "LifeTable":
        """The table of a study whose times are whole numbers, each in a bucket of its own.

        It runs from the period after `study.start`, or if that is -inf from the first exit, to the
        last exit. It stops before a period that is the upper bound, as the hazard there is one.
        """
        stop = min(study.end + 1, study.bound)
        exits = [] if np.isfinite(study.start) else [study.knots[:1]]
        edges = np.concatenate([*exits, study.events.lows, study.knots + 1, [stop]])
        edges = np.unique(edges.clip(study.start + 1, stop))
        ended = count_before(study.events, edges)
        entered = study.first_cohort + count_before(study.entries, edges)
        at_risk = entered - ended - count_before(study.limits, edges)
        return cls(edges, np.diff(ended), at_risk[:-1])

    @cached_property
    def lengths(self) -> Floats:
        """The number of periods in each row."""
        return np.diff(self.edges)

    @cached_property
    def trials(self) -> Floats:
        """Each row's number at risk, summed over its periods."""
        return self.at_risk * self.lengths

    @property
    def n_periods(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def without_outliers(self) -> "LifeTable":
        """The table with each spike or dip of one period replaced by what its neighbours suggest.

        Such a period is significantly above both its sides, or below both, which a step or a slope
        is not. Spikes go first, as a period between two of them would pass for a dip. The first
        and the last period go last, as they have only one side to be judged by.
        """
        singles = np.flatnonzero(self.lengths == 1)
        last = self.events.size - 1
        inner = singles[(singles > 0) & (singles < last)]
        table = self._with_replaced(inner, sign=1)._with_replaced(inner, sign=-1)
        for end in np.setdiff1d(singles, inner) if last else ():
            if end == last and table._ends_on_slope():
                break
            for sign in (1, -1):
                table = table._with_replaced(np.array([end]), sign)
        # A smooth hazard needs one whole event.
        total = table.events.sum()
        return replace(table, events=table.events / total) if 0 < total < 1 else table

    def _ends_on_slope(self) -> bool:
        """Whether the last row only continues the rise or the fall of those before it."""
        last = self.events.size - 1
        side_events, side_trials = self._sides(np.array([last, last - 1]))
        events = np.append(self.events[last], side_events[0])
        if not events.all():
            return False
        trials = np.append(self.at_risk[last], side_trials[0].clip(1))
        later, earlier = np.diff(np.log(events / trials))
        return bool(later * earlier > 0 and abs(later) < STEEPENING * abs(earlier))

    def _with_replaced(self, rows: np.ndarray, sign: int) -> "LifeTable":
        """The table less the spikes among these rows, or with a `sign` of -1 less the dips."""
        side_events, side_trials = self._sides(rows)
        present = side_trials > 0
        scores = _z_scores(self.events[rows], self.at_risk[rows], side_events, side_trials)
        critical = max(LEAST_OUTLIER_SCORE, np.sqrt(2 * np.log(self.n_periods)))
        outlying = ((sign * scores > critical) | ~present).all(axis=0) & present.any(axis=0)
        if not outlying.any():
            return self
        rates = (side_events / side_trials.clip(1)).sum(axis=0) / present.sum(axis=0).clip(1)
        events, outliers = self.events.copy(), rows[outlying]
        events[outliers] = np.maximum(rates[outlying] * self.at_risk[outliers], LEAST_REPLACEMENT)
        return replace(self, events=events)

    def _sides(self, rows: np.ndarray) -> tuple[Floats, Floats]:
        """The events and the trials just before each row, and just after it: two (2, rows) arrays.

        A side has the fewest rows that hold the wanted events, or else all up to the table's end.
        """
        events, trials = (np.append(0, column.cumsum()) for column in (self.events, self.trials))
        wanted = self.events[rows].clip(FEWEST_SIDE_EVENTS, MOST_SIDE_EVENTS)
        firsts = np.searchsorted(events, events[rows] - wanted, "right") - 1
        stops = np.searchsorted(events, events[rows + 1] + wanted)
        starts = np.array([firsts.clip(0), rows + 1])
        ends = np.array([rows, stops.clip(max=self.events.size)])
        return events[ends] - events[starts], trials[ends] - trials[starts]

    def in_continuous_time(self, start: float, bound: float) -> Study:
        """A study with these numbers at risk, whose events lie anywhere within their periods.

        Its lifetimes are between `start` and `bound`. Subjects leave and enter between periods.
        """
        ended = self.events > 0
        lows = self.edges[:-1][ended]
        events = _grouped(Tally(lows, lows + 1, self.events[None, ended]))
        leaving = self.at_risk - self.events - np.append(self.at_risk[1:], 0)
        between = Tally(self.edges[1:], self.edges[1:], leaving[None])
        limits = _grouped(between.select(leaving > 0))
        entries = _grouped(between.with_sums(-between.sums).select(leaving < 0))
        return Study(events, events, EMPTY_TALLY, limits, entries, self.at_risk[0], start, bound)


def _z_scores(events: Floats, trials: Floats, other_events: Floats, other_trials: Floats) -> Floats:
    """The signed root of the binomial deviance against one rate for both groups of trials."""

    def log_likelihood(ended: Floats, total: Floats) -> Floats:
        rate = (ended / total.clip(1)).clip(max=1)
        return xlogy(ended, rate) + xlogy(total * (1 - rate), 1 - rate)

    apart = log_likelihood(events, trials) + log_likelihood(other_events, other_trials)
    together = log_likelihood(events + other_events, trials + other_trials)
    signs = np.sign(events * other_trials - other_events * trials)
    return signs * np.sqrt(2 * (apart - together).clip(0))


def _grouped(tally: Tally) -> Tally:
    """The tally in about `MOST_BUCKETS` buckets at most, which narrow towards both ends."""
    if tally.size <= MOST_BUCKETS:
        return tally
    shares = np.sin(np.linspace(0, np.pi / 2, MOST_BUCKETS)) ** 2
    # A bucket that holds more than a group's even share of the count stays by itself.
    heavy = np.flatnonzero(tally.counts[:-1] > tally.total_count / MOST_BUCKETS)
    firsts = np.concatenate([shares * (tally.size - 1), heavy, heavy + 1])
    return tally.grouped(np.unique(firsts.astype(np.intp)))
