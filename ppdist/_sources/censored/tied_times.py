"""Make a `Study` from tallies, deciding what tied and rounded times mean.

The events (the exact values) get a tie model, as any sample does, which finds their rounding step
and their atoms. A rounded event then stands for the interval of one step around its value. A
**limit** (a censoring time) on the same lattice can mean three places in that interval:

- Its start, if no event has that value. "13 or more" is above 12.5.
- Its end, which is the convention of Kaplan and Meier. "Over 12" is above 12.5 too.
- Its middle, if values were compared with the limit before they were rounded. Then that value's
  events come from half an interval, and are about half as many as its neighbours would suggest.

An entry is at the end of its interval, so that its subject is not at risk at that value itself.
"""

from dataclasses import replace

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._fitting.methods import method_for
from ppdist._fitting.ties import TieModel
from ppdist._typing import Floats

from .risk_set import Study

# A limit that ties with events is put at the middle of their rounding interval, and not at its end,
# if that lowers the squared z-score of their log hazard by more than this.
EVIDENCE_FOR_MIDDLE = 2.0

# Two values are at the same place of the lattice if they differ by less than this many steps.
LATTICE_TOLERANCE = 0.02


def source_of(axis: Axis) -> Source:
    """The `Source` of exact values on this axis. It keeps their type, as times are whole ticks."""
    return Source(Axis(), "values", axis.dtype.kind)


def model_exact_ties(exact: Tally, axis: Axis, options: Options) -> TieModel:
    """The tie model of the exact values.

    It is that of a plain sample, unless that would make every value an atom without being told to.
    Then a single value is no atom, and values on a lattice are taken to be rounded.
    """
    model, source = method_for(options).model_ties, source_of(axis)
    ties = model(exact, source, options)
    if ties.rest.size or options.named_atoms:
        return ties
    if exact.total_count == 1:  # one value beside censored ones is not constant data
        return replace(ties, atom_shares={})
    # Naming the step makes a few whole years rounded times, and not small counts.
    return model(exact, source, replace(options, resolution=ties.resolution or options.resolution))


def with_last_atom_as_excess(ties: TieModel, limits: Tally, on_the_left: bool) -> TieModel:
    """The tie model in which an atom on the last rounded value keeps only its excess.

    In a plain sample, an atom at an end is a cap, and takes all of that value's count. If any
    subject outlasts it, it is no cap. Its rounding interval then has ordinary events too, about as
    many as the one before, and without them the hazard would seem to fall to zero there.
    """
    tally = ties.tally
    last, previous = (0, 1) if on_the_left else (tally.size - 1, tally.size - 2)
    shares = ties.atom_shares
    if not (ties.finds_atoms and ties.resolution and limits.size) or last not in shares:
        return ties
    value = tally.lows[last]
    outlasted = limits.lows[0] <= value if on_the_left else limits.highs[-1] >= value
    excess = 1 - ties.rounding.explained.larger_neighbour[last] / tally.counts[last]
    if previous in shares or not (outlasted and excess > 0):
        return ties
    return replace(ties, atom_shares=shares | {last: float(excess)})


def atoms_of(ties: TieModel) -> Tally:
    """The tally of the events that belong to atoms."""
    tally, shares = ties.tally, ties.bucket_atom_shares
    return tally.with_sums(tally.sums * shares).select(shares > 0)


def study_of(
    ties: TieModel, limits: Tally, entries: Tally, bounds: tuple[float, float], on_the_left: bool
) -> Study:
    """The study of the events that `ties` models, with these limits and entries.

    If the limits are `on_the_left`, all times are negated, which makes them right-censored.
    """
    smoothed = ties.smoothed
    if ties.resolution:
        # Ties beyond what rounding explains are heaps: separate subjects, whose times were rounded
        # further. They are spread over their neighbours, but are not discounted as copies.
        smoothed = smoothed.with_sums(smoothed.masses[None])
    parts = [ties.rounded, smoothed, atoms_of(ties), limits]
    start, bound = bounds
    if on_the_left:
        parts, start, bound = [part.mirrored() for part in parts], -bound, -start
    first_cohort = ties.tally.total_count + limits.total_count
    if entries.size:
        start = max(start, float(entries.lows[0]))
        first_cohort = entries.counts[0] if entries.single[0] else 1.0
        later = entries.sums.copy()
        later[0, 0] -= first_cohort
        entries = entries.with_sums(later).select(later[0] > 0)
    events, smoothed, atoms, limits = parts
    raw = Study(events, smoothed, atoms, limits, entries, float(first_cohort), start, bound)
    return _placed(raw, ties.resolution if events.size else 0.0)


def _placed(raw: Study, step: float) -> Study:
    """The study with events widened to their rounding intervals, and limits and entries moved.

    `raw` has every observation at its recorded value. `step` is the events' rounding step, or 0.
    """
    if not (step or raw.entries.size):  # as is usual, only the bounds move anything
        ends = (ends.clip(raw.start, raw.bound) for ends in (raw.limits.lows, raw.limits.highs))
        return replace(raw, limits=raw.limits.with_ends(*ends))
    half = step / 2
    limit_shifts = _limit_shifts(raw, step) if step else np.zeros(raw.limits.size)
    limits = _moved(raw.limits, raw.limits.lows + limit_shifts, raw)
    entries = raw.entries
    if entries.size:
        entries = _moved(entries, _entry_places(raw, step, limit_shifts), raw)
    # If the follow-up ends within the last rounding interval, that interval ends there too.
    last_limit = limits.highs.max(initial=-np.inf)
    stops_within = raw.events.size and last_limit > raw.events.highs[-1] - half / 2
    last = last_limit if stops_within else raw.bound
    events = smoothed = _widened(raw.events, half, raw.start, last)
    if raw.smoothed is not raw.events:
        smoothed = _widened(raw.smoothed, half, raw.start, last)
    return replace(raw, events=events, smoothed=smoothed, limits=limits, entries=entries)


def _limit_shifts(raw: Study, step: float) -> Floats:
    """What to add to each limit: -step / 2, 0 or step / 2, for the three places described above.

    A limit that is off the events' lattice is not moved.
    """
    events, limits = raw.events, raw.limits
    values, nearest = limits.lows, _nearest(events.lows, limits.lows)
    steps = (values - events.lows[nearest]) / step
    on_lattice = limits.single & events.single[nearest]
    on_lattice &= np.abs(steps - np.rint(steps)) < LATTICE_TOLERANCE
    tied = on_lattice & (np.abs(steps) < LATTICE_TOLERANCE)

    on_atom = np.isin(values, raw.atoms.lows)
    shifts = np.where(on_lattice & ~on_atom, -step / 2, 0.0)
    at_middle = _censored_at_middle(raw, nearest[tied], limits.counts[tied], step)
    # Beside an atom, a value's other events are its neighbours' number, and so are no evidence.
    shifts[tied] = np.where(at_middle & ~on_atom[tied], 0, step / 2)
    return shifts


def _censored_at_middle(raw: Study, tied: np.ndarray, censored: Floats, step: float) -> np.ndarray:
    """For each event bucket in `tied`, whether its `censored` subjects left halfway through it.

    The bucket's log hazard is predicted by a line through those of the two before it, whose slope
    is shrunk by slope^2 / (slope^2 + its variance). The residual is computed with the censored at
    risk throughout the bucket, and again for half of it. The second must be clearly the smaller.
    """
    events = raw.events
    cells = _widened(events, step / 2, raw.start, raw.bound)
    # A value's events are spread over all the time since the value before it.
    widths = np.diff(cells.highs, prepend=cells.lows[0]) / step
    at_risk = np.maximum(raw.at_risk(events.lows), events.counts) - events.counts / 2
    log_hazards = np.log(events.counts / (at_risk * widths.clip(LATTICE_TOLERANCE)))
    variances = 1 / events.counts

    near, far = np.maximum(tied - 1, 0), np.maximum(tied - 2, 0)
    slopes = log_hazards[near] - log_hazards[far]
    shrinkage = slopes**2 / (slopes**2 + variances[near] + variances[far])
    variance = variances[tied] + (1 + shrinkage) ** 2 * variances[near]
    variance += shrinkage**2 * variances[far]
    residual_at_end = log_hazards[tied] - (log_hazards[near] + shrinkage * slopes)
    residual_at_middle = residual_at_end - np.log1p(-np.minimum(censored / at_risk[tied], 1) / 2)
    return (residual_at_end**2 - residual_at_middle**2) / variance > EVIDENCE_FOR_MIDDLE


def _entry_places(raw: Study, step: float, limit_shifts: Floats) -> Floats:
    """Each entry's time: the end of its rounding interval, or the place of a limit of its value.

    That limit may be the same subject's, and so must not come before the entry. If the events at a
    value would leave nobody at risk, those who enter at it do so just before its interval.
    """
    values = raw.entries.lows
    shifts = np.full(values.size, step / 2)
    if raw.limits.size:
        nearest = _nearest(raw.limits.lows, values)
        shifts = np.where(raw.limits.lows[nearest] == values, limit_shifts[nearest], shifts)
    events = raw.events_before(values, inclusive=True) - raw.events_before(values)
    needed = (events > 0) & (raw.at_risk(values) <= events)
    return np.where(needed, np.nextafter(values - step / 2, -np.inf), values + shifts)


def _nearest(values: Floats, places: Floats) -> np.ndarray:
    """The index of the sorted value that is nearest to each place."""
    return np.searchsorted(values[:-1] + np.diff(values) / 2, places)


def _moved(tally: Tally, places: Floats, raw: Study) -> Tally:
    """The tally with its single values moved to `places`, sorted, and within `raw`'s bounds."""
    lows = np.where(tally.single, places, tally.lows).clip(raw.start, raw.bound)
    highs = np.where(tally.single, places, tally.highs).clip(raw.start, raw.bound)
    order = lows.argsort(kind="stable")
    return _without_overlaps(Tally(lows[order], highs[order], tally.sums[:, order]))


def _widened(tally: Tally, half: float, low: float, high: float) -> Tally:
    """The tally with each bucket wider by `half` on both sides, but within `low` and `high`."""
    lows, highs = (ends.clip(low, high) for ends in (tally.lows - half, tally.highs + half))
    return _without_overlaps(tally.with_ends(lows, highs))


def _without_overlaps(tally: Tally) -> Tally:
    """The tally with each bucket's ends raised to at least the end of the bucket before."""
    ends = np.maximum.accumulate(tally.ends)
    return tally.with_ends(ends[::2], ends[1::2])
