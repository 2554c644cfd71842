"""Refuse censored data that cannot be fitted, with an error that names the cause and the remedy.

The options must apply to censored data, and the data must lie within the bounds and say something
of the distribution's shape. With delayed entry, somebody must be at risk throughout.

A `CensoredSample` has five parts: `exact` values, `left` and `right` censoring limits, and the
`lowers` and `uppers` of intervals. Each has a least value `low` and a greatest `high`, which are
inf and -inf if it is empty.
"""

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis, outside_bounds
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.tally import Tally
from ppdist._distribution.display.notation import Notation

from .risk_set import Study, count_before


def require_applicable_options(options: Options) -> None:
    """Refuse the options that only uncensored data can have."""
    if options.periodic:
        raise ValueError(
            "periodic=True cannot go with censored data or entry, as a circle has no left or "
            "right; for arcs that do not overlap, use fit_histogram"
        )
    if options.family is not None and options.family.discrete and not options.discrete:
        raise ValueError(f"{options.family} lives on the integers; pass discrete=True")
    if options.start == "samples":
        raise ValueError(
            'start="samples" needs all the values, and some are censored or entered late; '
            "leave it out"
        )


def require_one_side(data: CensoredSample) -> None:
    """Refuse intervals, and limits on both sides, which a fit in whole periods cannot have."""
    if data.lowers.size or (data.left.size and data.right.size):
        found = "intervals" if data.lowers.size else "limits on both sides"
        raise ValueError(
            f"discrete=True takes censoring on one side only, and these data have {found}; "
            "leave it out for a continuous fit"
        )


def require_whole_entries(entries: Sample) -> None:
    if (fraction := entries.first_fraction()) is not None:
        raise ValueError(
            f"discrete=True needs whole numbers, but entry has {fraction!r}; give the number of "
            "periods that each subject had completed when it entered, or leave discrete unset"
        )


def require_within_bounds(data: CensoredSample, options: Options) -> None:
    """An exact value may lie on a bound, but a censored one needs some room within the bounds.

    A value that is left-censored at the lower bound, for example, would have none.
    """
    low, high = options.bounds_on(data.axis)
    if data.axis.discrete:
        low, high = np.ceil(low), np.floor(high)
    violations = [part.offsets() <= low for part in (data.left, data.uppers) if part.low <= low]
    violations += [
        part.offsets() >= high for part in (data.right, data.lowers) if part.high >= high
    ]
    if data.exact.low < low or data.exact.high > high:
        # A value that is a bound rounded to float32 or float16 is not outside. Both types are
        # allowed for, as `CensoredData` has converted the values to float64.
        violations.append(outside_bounds(data.exact.offsets(), low, high, np.float32, np.float16))
    if outside := sum(map(np.count_nonzero, violations)):
        raise ValueError(
            f"data has {outside} observations outside bounds={options.bounds!r}; "
            "widen the bounds, or drop those observations"
        )


def require_identifiable_shape(data: CensoredSample) -> None:
    """Refuse data that distributions of any shape would fit equally well.

    Under right censoring one event is enough, as the time that it took to come gives a rate. Left
    censoring is its mirror image. Otherwise some observation must lie wholly above another. They
    may touch at one point only if the data have intervals.
    """
    if data.exact.size and not data.lowers.size and not (data.left.size and data.right.size):
        return
    latest_start = max(data.exact.high, data.right.high, data.lowers.high)
    earliest_end = min(data.exact.low, data.left.low, data.uppers.low)
    if latest_start > earliest_end or (latest_start == earliest_end and data.lowers.size):
        return
    low, high = min(part.low for part in data), max(part.high for part in data)
    if low == high:
        point = position_as_text(low, data.axis)
        cause = f"all observations are censored at one point, {point}"
    elif np.isinf(latest_start) or np.isinf(earliest_end):
        cause = f"all observations are {'left' if np.isinf(latest_start) else 'right'}-censored"
    else:
        point = position_as_text(earliest_end, data.axis)
        cause = f"all observations could be the one value {point}"
    raise no_shape_error(cause)


def no_shape_error(cause: str) -> ValueError:
    """The error for data that say nothing of the shape. `cause` begins its message."""
    return ValueError(
        f"{cause}, which says nothing about the distribution's shape; "
        "add uncensored values, or fit a parametric family with scipy"
    )


def position_as_text(offset: float, axis: Axis) -> str:
    """An offset as the caller's own number or time, in full, for an error message."""
    return Notation(axis, spread=0).exact(offset)


def require_unbroken_risk_set(entries: Tally, exits: list[Tally], axis: Axis) -> None:
    """At no time may more have left than entered. Somebody must be at risk up to the last entry.

    `exits` are the tallies of the events and of the censoring times. The times within a wide bucket
    are not known, so its entries are taken at its start and its exits at its end.
    """
    earliest = Tally(entries.lows, entries.lows, entries.sums)
    latest = [Tally(tally.highs, tally.highs, tally.sums) for tally in exits]

    times = np.concatenate([tally.highs for tally in exits])
    entered = count_before(earliest, times, inclusive=True)
    ended = sum(count_before(tally, times, inclusive=True) for tally in latest)
    if (wrong := np.flatnonzero(ended > entered)).size:
        first = wrong[times[wrong].argmin()]
        time = position_as_text(times[first], axis)
        raise ValueError(
            f"entry cannot belong to these data: by {time}, {np.asarray(ended)[first]:.0f} have "
            f"ended but only {entered[first]:.0f} have entered; "
            "no entry may be later than its own observation, and both must be on one time scale"
        )

    later = entries.lows[1:]
    at_risk = count_before(earliest, later) - sum(count_before(tally, later) for tally in latest)
    if (at_risk <= 0).any():
        stop = later[np.argmax(at_risk <= 0)]
        start = position_as_text(times[times < stop].max(), axis)
        stop_text = position_as_text(stop, axis)
        raise ValueError(
            f"nobody is at risk between {start} and {stop_text}, so the data cannot say how many "
            f"survive that period; fit those who enter from {stop_text} on, or the others, alone"
        )


def require_entry_before_events(study: Study, axis: Axis) -> None:
    """In whole periods, no more may end in one than had entered before it."""
    periods = study.events.lows
    too_many = (study.events.counts > study.at_risk(periods)) | (periods <= study.start)
    if too_many.any():
        period = position_as_text(periods[too_many.argmax()], axis)
        raise ValueError(
            f"entry cannot belong to these data: more end in period {period} than had entered "
            "before it; with discrete=True, an entry of k means at risk from period k + 1 on, so "
            "if yours are the first periods at risk, pass entry - 1"
        )
