"""Say where among rounded events the limits and the entries lie.

A rounded event stands for the interval of one step around its value. A limit on the same lattice
can mean three places in that interval:

- Its start, if no event has that value. "13 or more" is above 12.5.
- Its end, which is the convention of Kaplan and Meier. "Over 12" is above 12.5 too.
- The limit itself, if values were compared with it before they were rounded. Then that value's
  events come from half an interval, and are about half as many as its neighbours would suggest.

An entry is at the end of its interval, so that its subject is not at risk at that value itself.
"""

from dataclasses import replace

import numpy as np

from ppdist._data.tally import Tally
from ppdist._fitting.ties import TieModel
from ppdist._sources.censored.exact import atoms_of
from ppdist._typing import Floats

from .study import Study

# The deviance by which the limit itself must suit the hazard before it better than the convention.
AGAINST_CONVENTION = 2.0

# In steps. Values that are nearer together are the same place of the lattice.
SAME_SITE = 0.02


def study_of(
    ties: TieModel, limits: Tally, entries: Tally, bounds: tuple[float, float], on_the_left: bool
) -> Study:
    """`ties` is of the events. If the limits are `on_the_left`, it is the mirror image's."""
    parts = [ties.rounded, ties.smoothed, atoms_of(ties), limits]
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
    """`raw` has every observation at its own value, and `step` is the events' rounding, or 0."""
    half = step / 2
    limit_shifts = _limit_shifts(raw, step) if step else np.zeros(raw.limits.size)
    limits = _moved(raw.limits, raw.limits.lows + limit_shifts, raw)
    entries = _moved(raw.entries, _entry_places(raw, step, limit_shifts), raw)
    # The events of an interval in which the follow-up stops came before it did.
    last_limit = limits.highs.max(initial=-np.inf)
    stops_within = raw.events.size and last_limit > raw.events.highs[-1] - half / 2
    last = last_limit if stops_within else raw.bound
    events, smoothed = (
        _widened(tally, half, raw.start, last) for tally in (raw.events, raw.smoothed)
    )
    return replace(raw, events=events, smoothed=smoothed, limits=limits, entries=entries)


def _limit_shifts(raw: Study, step: float) -> Floats:
    """How far each limit is from its value. One that is off the events' lattice stays."""
    events, limits = raw.events, raw.limits
    values, nearest = limits.lows, _nearest(events.lows, limits.lows)
    steps = (values - events.lows[nearest]) / step
    on_lattice = limits.single & events.single[nearest]
    on_lattice &= np.abs(steps - np.rint(steps)) < SAME_SITE
    tied = on_lattice & (np.abs(steps) < SAME_SITE)

    shifts = np.where(on_lattice & ~np.isin(values, raw.atoms.lows), -step / 2, 0.0)
    halved = _is_halved(raw, nearest[tied], limits.counts[tied], step)
    shifts[tied] = np.where(halved, 0, step / 2)
    return shifts


def _is_halved(raw: Study, sites: np.ndarray, censored: Floats, step: float) -> np.ndarray:
    """Whether the hazard at these events' values is smoother if the `censored` left halfway.

    The log hazards of the two values before it are continued in a line, as far as their slope
    stands out from its noise.
    """
    events = raw.events
    cells = _widened(events, step / 2, raw.start, raw.bound)
    # A value's events stand for the whole stretch since the value before it.
    widths = np.diff(cells.highs, prepend=cells.lows[0]) / step
    at_risk = np.maximum(raw.at_risk(events.lows), events.counts) - events.counts / 2
    logs, variances = np.log(events.counts / (at_risk * widths.clip(SAME_SITE))), 1 / events.counts

    near, far = np.maximum(sites - 1, 0), np.maximum(sites - 2, 0)
    slopes = logs[near] - logs[far]
    trust = slopes**2 / (slopes**2 + variances[near] + variances[far])
    variance = variances[sites] + (1 + trust) ** 2 * variances[near] + trust**2 * variances[far]
    by_convention = logs[sites] - (logs[near] + trust * slopes)
    halved = by_convention - np.log1p(-np.minimum(censored / at_risk[sites], 1) / 2)
    return (by_convention**2 - halved**2) / variance > AGAINST_CONVENTION


def _entry_places(raw: Study, step: float, limit_shifts: Floats) -> Floats:
    """Each is no later than the limits of its value, which may be its own subjects'.

    Where nobody else would outlive a value, those who enter at it are at risk there too.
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
    """With its single values at these places, and all within the bounds and in order."""
    lows = np.where(tally.single, places, tally.lows).clip(raw.start, raw.bound)
    highs = np.where(tally.single, places, tally.highs).clip(raw.start, raw.bound)
    order = lows.argsort(kind="stable")
    return _without_overlaps(Tally(lows[order], highs[order], tally.sums[:, order]))


def _widened(tally: Tally, half: float, low: float, high: float) -> Tally:
    lows, highs = (ends.clip(low, high) for ends in (tally.lows - half, tally.highs + half))
    return _without_overlaps(tally.with_ends(lows, highs))


def _without_overlaps(tally: Tally) -> Tally:
    ends = np.maximum.accumulate(tally.ends)
    return tally.with_ends(ends[::2], ends[1::2])
