"""Check the times of entry against the data, and say how a study with them began."""

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.tally import Tally
from ppdist._fitting.estimate import Entry
from ppdist._sources.censored.shape import written

from .study import Study, count_before

# With fewer at risk than this, or than this share of the most that ever are, one event more or less
# moves the whole later curve by a tenth.
FEW_AT_RISK, FEW_OF_THE_MOST = 10, 0.5


def require_unbroken(entries: Tally, exits: list[Tally], axis: Axis) -> None:
    """Nobody leaves before entering, and somebody is at risk from the first entry to the end.

    Wide buckets get the benefit of the doubt: their entries come early, and their exits late.
    """
    earliest = Tally(entries.lows, entries.lows, entries.sums)
    latest = [Tally(tally.highs, tally.highs, tally.sums) for tally in exits]

    times = np.concatenate([tally.highs for tally in exits])
    entered = count_before(earliest, times, inclusive=True)
    left = sum(count_before(tally, times, inclusive=True) for tally in latest)
    if (wrong := np.flatnonzero(left > entered)).size:
        first = wrong[times[wrong].argmin()]
        raise ValueError(
            f"entry cannot belong to these data: by {written(times[first], axis)}, "
            f"{np.asarray(left)[first]:.0f} have ended but only {entered[first]:.0f} have entered; "
            "no entry may be later than its own observation, and both must be on one time scale"
        )

    later = entries.lows[1:]
    at_risk = count_before(earliest, later) - sum(count_before(tally, later) for tally in latest)
    if (at_risk <= 0).any():
        stop = later[np.argmax(at_risk <= 0)]
        start, stop_text = written(times[times < stop].max(), axis), written(stop, axis)
        raise ValueError(
            f"nobody is at risk between {start} and {stop_text}, so the data cannot say how many "
            f"survive that stretch; fit those who enter from {stop_text} on, or the others, alone"
        )


def entry_of(study: Study) -> Entry:
    at_risk = study.at_risk(study.knots, after=True)
    enough = min(FEW_AT_RISK, FEW_OF_THE_MOST * at_risk.max())
    return Entry(study.start, float(study.knots[np.argmax(at_risk >= enough)]))
