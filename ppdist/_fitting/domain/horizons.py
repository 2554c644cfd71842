"""Join the mass beyond the horizons of censored data to the rest.

A **horizon** is the outermost limit of censoring: the end of a study, or the lowest detection
limit. Some mass is known to lie past it, but not where. That is like an open-ended bin.
"""

import numpy as np

from ppdist._data.tally import Tally
from ppdist._fitting.cells import End
from ppdist._fitting.cells.margins import INNER_SHARE

# A bound closes the open end if it is within this many times the room that the mass there would
# need, at the density inside the horizon. A tail that was cut off so soon would start with a step.
CLOSE_BOUND = 3


def out_to_horizons(
    tally: Tally, ends: tuple[End, End], horizons: tuple[float, float], step: float
) -> tuple[Tally, tuple[End, End]]:
    """What stays beyond an end is in effective counts, as cells are."""
    tally, high = _out_to(horizons[1], tally, ends[1], step)
    tally, low = _out_to(-horizons[0], tally.mirrored(), _mirrored_end(ends[0]), step)
    low, high = (end._replace(beyond=end.beyond / tally.dispersion) for end in (low, high))
    return tally.mirrored(), (_mirrored_end(low), high)


def _out_to(horizon: float, tally: Tally, end: End, step: float) -> tuple[Tally, End]:
    """At the upper end. `step` is the rounding, which sets values that far apart."""
    if not end.beyond:
        return tally, end
    if horizon - tally.highs[-1] > step / 2:
        if tally.stops_short_of(horizon):
            tally = _extended(tally, min(tally.highs[-1] + step, horizon), horizon, 0.0)
        else:
            tally = tally.widened_to(horizon)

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


def _mirrored_end(end: End) -> End:
    return end._replace(limit=-end.limit)
