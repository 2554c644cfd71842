"""Continue the survival curve past the follow-up, where the data say nothing of it."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from .hazard import Table
from .study import Clock, Study

# The last hazard is measured on this many times the root of the number of events, and on at least
# so many. Fewer make the mean unsteady, and more miss a hazard that is still changing.
LAST_EVENTS_PER_ROOT, FEWEST_LAST_EVENTS = 1.5, 5
# The fitted hazard stands within this many standard errors of theirs, and the density has no step.
STANDARD_ERRORS = 2.0
# In nats. The density rises no more than this on its way to a bound, and would sooner jump.
STEEPEST_RISE = 1.5

# A bound that is this many mean lifetimes away changes nothing that float64 can hold.
OUT_OF_REACH = 40.0


def last_hazard(study: Study, table: Table, clock: Clock | None) -> float:
    """The fitted hazard at the end, as far as the last few events bear it out.

    A curve is least sure at its end, and a hazard that has fallen to nearly nothing there would
    make the mean anything at all. The events' exposure runs from the event before them.
    """
    times = np.union1d(study.knots, table.grid)
    to_come = study.n_events - study.events_before(times, True, clock)
    wanted = max(int(LAST_EVENTS_PER_ROOT * study.n_events**0.5), FEWEST_LAST_EVENTS)
    # Tied events are taken together, and so there may be more than were wanted.
    taken = to_come[to_come > wanted - 0.5].min(initial=study.n_events)
    times = times[np.argmax(to_come <= taken) :]
    rate = taken / (study.mean_at_risk(times, clock) @ np.diff(times))
    if not study.events.size:
        return float(rate)
    leeway = np.exp(STANDARD_ERRORS / np.sqrt(max(taken, wanted)))
    return float(np.clip(table.rates[-1, -1], rate / leeway, rate * leeway))


def decay_towards_bound(hazard: float, room: float) -> float:
    """The rate of the exponential density that starts at this hazard and is cut off after `room`.

    That is the r with r / (1 - exp(-r room)) = hazard. It is negative if the room is so short that
    the density must rise.
    """
    due = hazard * room
    if due > OUT_OF_REACH:
        return hazard
    if due * exprel(STEEPEST_RISE) <= 1:
        return -STEEPEST_RISE / room
    return float(brentq(lambda nats: due * exprel(-nats) - 1, -STEEPEST_RISE, due + 1) / room)
