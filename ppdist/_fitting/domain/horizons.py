"""Join the mass beyond the horizons of censored data to the rest.

A **horizon** is the outermost limit of censoring: the end of a study, or the lowest detection
limit. Some mass is known to lie past it, but not where. That is like an open-ended bin.
"""

import numpy as np

from ppdist._data.tally import Tally
from ppdist._fitting.cells import End
from ppdist._fitting.cells.margins import INNER_SHARE

# A gap before a horizon is an empty stretch if it is this many times the outermost values' spacing.
EMPTY_GAP, OUTERMOST = 10, 10
# A bound closes the open end if it is within this many times the room that the mass there would
# need, at the density inside the horizon. A tail that was cut off so soon would start with a step.
CLOSE_BOUND = 3


def out_to_horizons(
    tally: Tally, ends: tuple[End, End], horizons: tuple[float, float], step: float
) -> tuple[Tally, tuple[End, End]]:
    """What stays beyond an end is in effective counts, as cells are."""
    tally, high = _out_to(horizons[1], tally, ends[1], step)
    tally, low = _out_to(-horizons[0], mirrored(tally), _mirrored_end(ends[0]), step)
    low, high = (end._replace(beyond=end.beyond / tally.dispersion) for end in (low, high))
    return mirrored(tally), (_mirrored_end(low), high)


def stops_short_of(horizon: float, tally: Tally) -> bool:
    """Whether the gap from the last value up to the horizon is too long for chance."""
    outermost = min(OUTERMOST, tally.size)
    spacing = (tally.highs[-1] - tally.lows[-outermost]) / max(tally.counts[-outermost:].sum(), 1)
    return bool(horizon - tally.highs[-1] > EMPTY_GAP * spacing)


def stretched_to(horizon: float, tally: Tally) -> Tally:
    """With the last bucket taking in the gap up to the horizon."""
    return tally.with_ends(tally.lows, np.append(tally.highs[:-1], horizon))


def _out_to(horizon: float, tally: Tally, end: End, step: float) -> tuple[Tally, End]:
    """At the upper end. `step` is the rounding, which sets values that far apart."""
    if not end.beyond:
        return tally, end
    if horizon - tally.highs[-1] > step / 2:
        if stops_short_of(horizon, tally):
            tally = _extended(tally, min(tally.highs[-1] + step, horizon), horizon, 0.0)
        else:
            tally = stretched_to(horizon, tally)

    start = min(tally.highs[-1] + step, end.limit)
    inwards = tally.masses[::-1].cumsum()
    inner = np.searchsorted(inwards, min(end.beyond, INNER_SHARE * inwards[-1]))
    room = (start - tally.lows[-1 - inner]) * end.beyond / inwards[inner]
    if end.limit - start > CLOSE_BOUND * room:
        return tally, end
    return _extended(tally, start, end.limit, end.beyond), end._replace(beyond=0.0)


def _extended(tally: Tally, low: float, high: float, mass: float) -> Tally:
    sums = np.column_stack([tally.sums, [mass / tally.dispersion, mass, mass * tally.dispersion]])
    extended = Tally(np.append(tally.lows, low), np.append(tally.highs, high), sums)
    return extended.moved_to(extended.lows, extended.highs)


def mirrored(tally: Tally) -> Tally:
    """The tally of the values with their signs changed."""
    return Tally(-tally.highs[::-1], -tally.lows[::-1], tally.sums[:, ::-1].copy())


def _mirrored_end(end: End) -> End:
    return end._replace(limit=-end.limit)
