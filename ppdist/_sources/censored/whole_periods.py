"""Fit lifetimes in whole periods, which are censored on one side and may have delayed entry.

An event at k ends in period k. A right-censored value at k, and an entry at k, both say that the
lifetime is more than k. So the first is at risk up to period k, and the second from period k + 1.
A left-censored value at k is less than k, which is the mirror image.

1. The observations make a `LifeTable`.
2. A smooth hazard is fitted to the table less its outliers, in continuous time.
3. Periods whose events depart from it get a hazard of their own (see `own_hazards`).
4. The smooth density is cut at whole numbers, and rescaled to those hazards.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit, kolmogi

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.tally import Tally, count_by_sorting, count_finely
from ppdist._density import Atoms, Density, Tail, cut_at
from ppdist._distribution.inference.agreement import nonparametric_gaps
from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats

from .checks import (
    no_shape_error,
    position_as_text,
    require_entry_before_events,
    require_unbroken_risk_set,
)
from .hazard import fit_hazard, fit_with_open_end
from .kaplan_meier import kaplan_meier
from .life_table import LifeTable
from .own_hazards import posterior_hazards
from .risk_set import EMPTY_TALLY, Study
from .study_fit import StudyFit, estimate_of, without_form
from .survival import density_of

# The hazards move nearer to the life table's until the fit's cdf is within Hall and Wellner's band
# of this confidence around the Kaplan-Meier estimate.
BAND_CONFIDENCE = 0.95
# A smooth hazard is kept at least this far from 0 and from 1, so that its log odds are finite.
HAZARD_MARGIN = 1e-15


def fit_whole_periods(data: CensoredSample, entries: Sample | None, options: Options) -> Estimate:
    """Fit data on a discrete axis with at least one event. `options` and the result are offsets."""
    study = _study_of(data, entries, options)
    # Without an event in period 0, it is not known whether the periods are counted from 0 or 1.
    zero = -data.axis.origin
    may_count_from_one = not data.left.size and study.start + 1 == zero < study.events.lows[0]
    table = LifeTable.of(replace(study, start=zero) if may_count_from_one else study)
    if not table.events.size:
        place = position_as_text(data.exact.low, data.axis)
        raise no_shape_error(f"the only period within the bounds is {place}")

    # Without a lower bound, a tail runs back from the first events, if the table has any.
    start = -np.inf if np.isinf(study.start) and table.events.any() else table.edges[0]
    timed = table.without_outliers().in_continuous_time(start, study.bound + 1)
    continuous = replace(without_form(options), discrete=False)
    hazard = fit_hazard(timed, partial(fit_with_open_end, continuous))
    smooth = density_of(timed, hazard)

    smooth_hazards = _hazards_in_rows(smooth, table)
    for hazards in posterior_hazards(table, smooth_hazards):
        density = _with_hazards(smooth, table, smooth_hazards, hazards)
        if may_count_from_one:
            density = _with_period_zero(density, study.first_cohort)
        nonparametric, _ = kaplan_meier(study, density)
        gaps = nonparametric_gaps(density, nonparametric, resolution=0)
        if (gaps <= kolmogi(1 - BAND_CONFIDENCE) * nonparametric.noise).all():
            break
    fit = StudyFit(study, density, nonparametric, hazard.estimates, "none")
    return estimate_of(fit, data, entries is not None, options)


def _study_of(data: CensoredSample, entries: Sample | None, options: Options) -> Study:
    """The study with each time at its whole number. Left-censored data are mirrored, k to -k - 1.

    Its `start` is the period before the first in which a lifetime can end.
    """
    low, high = options.bounds_on(Axis(np.dtype(np.int64)))
    first, last = float(np.ceil(low)), float(np.floor(high))
    events = _count_each(data.exact, options)
    limits = _count_each(data.left if data.left.size else data.right, options)
    if data.left.size:
        events, limits = (_mirrored(tally) for tally in (events, limits))
        first, last = -last - 1, -first - 1

    start, first_cohort, later = first - 1, float(data.size), EMPTY_TALLY
    if entries is not None:
        entered = _count_each(entries, options)
        # A single time of entry stands for every subject.
        entered = entered.with_sums(entered.sums * (data.size // entries.size))
        require_unbroken_risk_set(entered, [events, limits], data.axis)
        if entered.size == 1 and entered.lows[0] == events.lows[0]:
            # All enter together, and some end in that very period, so all were at risk in it.
            entered = entered.with_ends(entered.lows - 1, entered.lows - 1)
        entered = _raised_to(entered, start)
        start, first_cohort = float(entered.lows[0]), float(entered.counts[0])
        later = entered.select(slice(1, None))
    limits = _raised_to(limits, start)
    study = Study(events, events, EMPTY_TALLY, limits, later, first_cohort, start, last)
    require_entry_before_events(study, data.axis)
    return study


def _count_each(sample: Sample, options: Options) -> Tally:
    """A bucket for each distinct value, since any one period may be a spike."""
    if not sample.size:
        return EMPTY_TALLY
    tally = count_finely(sample, options.threads, options.progress)
    return tally if tally.all_single else count_by_sorting(sample)


def _mirrored(tally: Tally) -> Tally:
    """The tally of -k - 1, whose period is the mirror image of [k, k + 1)."""
    values = -tally.lows[::-1] - 1
    return Tally(values, values, tally.sums[:, ::-1])


def _raised_to(tally: Tally, least: float) -> Tally:
    values = tally.lows.clip(least)
    return tally.moved_to(values, values)


def _hazards_in_rows(smooth: Density, table: LifeTable) -> Floats:
    """For each row, the hazard per period that leaves as many survivors as `smooth` does."""
    log_survival = smooth.logsf(table.edges).clip(np.log(np.finfo(float).tiny))
    hazards = -np.expm1(np.diff(log_survival) / table.lengths)
    return hazards.clip(HAZARD_MARGIN, 1 - HAZARD_MARGIN)


def _with_hazards(smooth: Density, table: LifeTable, before: Floats, after: Floats) -> Density:
    """The continuous density `smooth` on the integers, with each row's hazard changed.

    `before` has its hazards per period, and `after` the new ones. A change in one row scales the
    mass in that row, and by another factor all the mass beyond it.
    """
    changed = np.flatnonzero(after != before)
    starts, stops = table.edges[changed], table.edges[changed + 1]
    old, new = (table.lengths[changed] * np.log1p(-h[changed]) for h in (before, after))
    # Entry i is the factor on the survival once i of the changed rows have passed.
    factors = np.exp(np.append(0, (new - old).cumsum()))
    row_masses = smooth.sf(starts) * factors[:-1] * -np.expm1(new)

    whole = np.floor(smooth.breakpoints), np.ceil(smooth.breakpoints)
    breakpoints = np.unique(np.concatenate([*whole, table.edges[[0, -1]], starts, stops]))
    coefficients = _cut_at_integers(smooth, breakpoints)
    passed = np.searchsorted(stops, breakpoints[:-1], "right")
    inside = np.append(starts, np.inf)[passed] <= breakpoints[:-1]
    coefficients[~inside] *= factors[passed[~inside], None]
    # The pieces of a changed row share its new mass as they did the old. The least positive mass is
    # added first, so that they share it evenly if they had none.
    rows = passed[inside]
    coefficients[inside, 0] += np.finfo(float).tiny * np.diff(breakpoints)[inside]
    old_masses = np.bincount(rows, 2 * coefficients[inside, 0])
    coefficients[inside] = coefficients[inside] / old_masses[rows, None] * row_masses[rows, None]

    first, last = breakpoints[[0, -1]].tolist()
    left = _restarted(smooth.tails[0], first, float(smooth.cdf(first)))
    right = _restarted(smooth.tails[1], last, float(smooth.sf(last) * factors[-1]))
    return Density.normalised(breakpoints, coefficients, True, (left, right), Atoms())


def _cut_at_integers(smooth: Density, breakpoints: Floats) -> Floats:
    """The coefficients of `smooth` between whole `breakpoints`.

    Those must include the whole numbers on both sides of each of its own. A piece of one period,
    or one in a tail, becomes a constant of the same mass.
    """
    lefts, rights = breakpoints[:-1], breakpoints[1:]
    own = smooth.breakpoints
    coefficients = cut_at(own, smooth.coefficients, breakpoints)
    flat = (rights - lefts == 1) | (lefts < own[0]) | (rights > own[-1])
    # Each mass is a difference of whichever is the smaller, the cdf or the sf, to keep its digits.
    below, above = smooth.cdf(breakpoints), smooth.sf(breakpoints)
    masses = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)).clip(0)
    coefficients[flat] = 0
    coefficients[flat, 0] = masses[flat] / 2
    return coefficients


def _restarted(tail: Tail, start: float, mass: float) -> Tail:
    """The part of a tail from `start` outwards, with this mass."""
    if not (tail.mass and mass and start != tail.limit):
        return Tail.absent(start)
    return tail._replace(start=start, mass=mass)


def _with_period_zero(density: Density, at_risk: float) -> Density:
    """The density with one more period before its first, in which none of `at_risk` ended.

    At even prior odds, either no lifetime can end in it or it has the hazard h of the next. Its
    posterior mean hazard is then h L / (1 + L), where L = (1 - h)^at_risk.
    """
    first = density.breakpoints[0]
    following = min(float(density.pdf(first)), 1 - HAZARD_MARGIN)
    hazard = following * expit(at_risk * np.log1p(-following))
    if hazard < HAZARD_MARGIN:
        return density
    coefficients = np.pad(density.coefficients * (1 - hazard), ((1, 0), (0, 0)))
    coefficients[0, 0] = hazard / 2
    tails = Tail.absent(float(first - 1)), density.tails[1].times(1 - hazard)
    return Density(np.append(first - 1, density.breakpoints), coefficients, True, tails, Atoms())
