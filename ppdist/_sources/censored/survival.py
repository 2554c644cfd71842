"""Turn a fitted hazard into a density, and continue it past the end of the follow-up.

The survival is exp(-cumulative hazard), times 1 - d / Y for each atom that has been passed, where d
is the atom's number of events and Y the number at risk. The density is the hazard times the
survival. It is computed as a straight line on each interval of the hazard's fine grid, and those
lines are then approximated by a few polynomial pieces.

The data do not say where the mass lies that survives the follow-up. It gets an exponential density
that starts at the last hazard, as far as STEEPEST_RISE allows, and is cut off at any upper bound.

A `Study` holds the data, for lifetimes between its `start` and its `bound`. Its `events` leave out
the atoms, and its `n_events` does not. Its `knots` are the times between which Y is linear, and the
last is the `end` of the follow-up. A `HazardTable` has a `grid` of m + 1 times, the hazard at two
Gauss nodes in each interval as `rates`, of shape (2, m), and the cumulative hazard `before` the
grid.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from ppdist._data.tally import Tally
from ppdist._density import (
    SMOOTH_DEGREE,
    Atoms,
    Curve,
    Density,
    Pieces,
    Tail,
    make_pieces,
    scaled_to,
)
from ppdist._fitting.assembly.mixture_kernel import GuidedMixture
from ppdist._typing import Floats

from .hazard import GAUSS_SHARES, Hazard, HazardTable, gauss_nodes
from .risk_set import Study, TimeFunction, merged
from .risk_set_kernel import count_before

# The last hazard is checked against the last k events, where
# k = max(LAST_EVENTS_PER_ROOT * sqrt(number of events), FEWEST_LAST_EVENTS). Fewer make the mean
# unsteady, and more miss a hazard that is still changing.
LAST_EVENTS_PER_ROOT = 1.5
# The least such k.
FEWEST_LAST_EVENTS = 5
# The fitted hazard is kept if its log is within this many standard errors, 1 / sqrt(k), of the log
# of those events' rate, and is otherwise clipped to that range.
STANDARD_ERRORS = 2.0
# Between the follow-up and an upper bound, the log density rises by at most this. If the surviving
# mass needs more, the density jumps up at the end of the follow-up.
STEEPEST_RISE = 1.5

# An upper bound is ignored in finding the decay if hazard * distance to it > OUT_OF_REACH, as its
# effect is then below the precision of float64.
OUT_OF_REACH = 40.0
# The surviving mass is stored as a tail if its log density falls by at least this before the bound.
LEAST_FALL = 0.1
# Otherwise it is drawn as this many straight lines, and becomes part of the pieces.
LINES_TO_BOUND = 200
# Pieces follow the density as closely as a sample this many times as large would need. Late on, the
# result's hazard, pdf / sf, is a ratio of small numbers, and shows errors that its pdf does not.
EXTRA_PRECISION = 10


class Lines(NamedTuple):
    """A density that is linear in each of m intervals, which have m + 1 `edges`.

    `masses` has each interval's probability, and `rises` its height at the right end over its mean
    height, less one.
    """

    edges: Floats
    masses: Floats
    rises: Floats

    def followed_by(self, other: "Lines") -> "Lines":
        later = other._replace(edges=other.edges[1:])
        return Lines(*map(np.concatenate, zip(self, later, strict=True)))


def density_of(study: Study, hazard: Hazard) -> Density:
    """The density, with its tails and atoms, of lifetimes that have this hazard."""
    table = _with_room_before_bound(hazard.table, study)
    grid, increments = table.grid, table.increments
    # d / Y at each time of the grid, and then the survival just before and just after each.
    at_atoms = np.zeros(grid.size)
    atom_places = np.searchsorted(grid, study.atoms.lows)
    at_atoms[atom_places] = np.minimum(study.atoms.counts / study.at_risk(study.atoms.lows), 1)
    alive_before = np.exp(-table.cumulative) * np.append(1, (1 - at_atoms[:-1]).cumprod())
    alive_after = alive_before * (1 - at_atoms)

    # The density at the two Gauss nodes of each interval, up to a factor, gives the line's slope.
    early, late = table.rates * np.exp(-GAUSS_SHARES * increments)
    rises = np.sqrt(3) * (late - early) / np.where(late + early > 0, late + early, 1)
    lines = Lines(grid, alive_after[:-1] * -np.expm1(-increments), rises.clip(-1, 1))
    atoms = Atoms(study.atoms.lows, (alive_before * at_atoms)[atom_places])
    atoms = Atoms(*(column[atoms.masses > 0] for column in atoms))

    right = Tail.absent(float(grid[-1]))
    if alive_after[-1] > 0:
        rate = _last_hazard(study, table, hazard.survival)
        lines, right = _continued(lines, float(alive_after[-1]), rate, study.bound)
    left = _left_tail(table, study.start)

    # Y / survival is the size of a plain sample that would have as many at risk. With delayed
    # entry it can exceed the number of subjects.
    size = (study.at_risk(grid) / np.maximum(alive_before, 1 / study.size**2)).max()
    jumps = np.concatenate([hazard.jumps, atoms.values, grid[-1:]])
    pieces = _as_pieces(lines, jumps, hazard.breaks, EXTRA_PRECISION * size)
    return Density(
        pieces.breakpoints, pieces.coefficients, discrete=False, tails=(left, right), atoms=atoms
    )


def _with_room_before_bound(table: HazardTable, study: Study) -> HazardTable:
    """The table, cut short if the follow-up ends on the upper bound and no atom is there.

    The surviving mass would otherwise have no room. The table then ends at the study's last knot
    but one, though it keeps at least one interval and loses at least one.
    """
    if study.end < study.bound or study.bound in study.atoms.lows:
        return table
    kept = max(int(np.searchsorted(table.grid, study.knots[-2])), 1)
    kept = min(kept, table.grid.size - 2)
    return HazardTable(table.grid[: kept + 1], table.rates[:, :kept], table.before)


def _left_tail(table: HazardTable, start: float) -> Tail:
    """The exponential tail from the grid's first time back to `start`, for the earlier mass."""
    first = float(table.grid[0])
    if not (table.before > 0 and table.rates[0, 0] > 0):
        return Tail.absent(first)
    # With this scale, the tail's height at `first` is about the hazard there.
    scale = float(table.before / table.rates[0, 0])
    return Tail(first, limit=start, mass=-math.expm1(-table.before), scale=scale)


def _continued(lines: Lines, mass: float, hazard: float, bound: float) -> tuple[Lines, Tail]:
    """The lines and the right tail, once the `mass` that survives the lines has been placed.

    It starts at this `hazard` and ends at `bound`, as a tail or else as more lines.
    """
    end = float(lines.edges[-1])
    decay = _decay_towards_bound(hazard, bound - end)
    if decay * (bound - end) >= LEAST_FALL:
        return lines, Tail(end, bound, mass, 1 / decay)
    edges = np.unique(np.linspace(end, bound, LINES_TO_BOUND + 1))
    masses = np.exp(-decay * (gauss_nodes(edges) - end)).mean(axis=0) * np.diff(edges)
    last = Lines(edges, mass * masses / masses.sum(), -decay * np.diff(edges) / 2)
    return lines.followed_by(last), Tail.absent(bound)


def _as_pieces(lines: Lines, jumps: Floats, hints: Floats, size: float) -> Pieces:
    """Polynomials of the same total mass, which break at the `jumps` and preferably at `hints`.

    Their error is small beside the sampling noise of `size` values.
    """
    edges, total = lines.edges, lines.masses.sum()
    breaks = np.union1d(edges[[0, -1]], jumps.clip(edges[0], edges[-1]))
    if not total:
        return Pieces(edges[[0, -1]], np.zeros((1, 1)), discrete=False)
    series = np.column_stack([lines.masses, lines.masses * lines.rises]) / 2  # Legendre
    curve = Curve(edges, series, discrete=False, tails=None, total=total)
    # A mixture of this curve alone, which only gives it the type that `make_pieces` takes.
    function = GuidedMixture(
        guide=None, correction=None, unguided=curve, weight=1.0, discrete=False
    )
    breakpoints, coefficients = make_pieces(
        function, breaks, hints, SMOOTH_DEGREE, discrete=False, size=size
    )
    return Pieces(breakpoints, scaled_to(coefficients, total), discrete=False)


def _last_hazard(study: Study, table: HazardTable, survival: TimeFunction | None) -> float:
    """The hazard with which to continue past the follow-up.

    It is the fit's last value, clipped to a confidence interval around the rate of the last few
    events: their number over the time at risk since the event before them. A curve is least sure at
    its end, and a hazard that has fallen to nearly zero there would make the mean huge. If all
    events are atoms, there is no fit, and it is that rate itself.

    `survival` is a first estimate of the survival, or None. It spreads each wide bucket's events
    over its range, so that counts of events may be fractions.
    """
    counted = _events_of_rate(study)
    n_events = sum(tally.total_count for tally in counted)

    wanted = max(int(LAST_EVENTS_PER_ROOT * n_events**0.5), FEWEST_LAST_EVENTS)
    # No time is needed before the last bucket that enough events follow.
    followed = study.events.lows[study.events.counts.cumsum() <= study.events.total_count - wanted]
    earliest = followed.max(initial=-np.inf)
    times = merged(*(run[run >= earliest] for run in (study.knots, table.grid)))
    passed = [count_before(tally, times, inclusive=True, survival=survival) for tally in counted]
    to_come = n_events - np.sum(passed, axis=0)
    # Tied events are taken together, and so there may be more than were wanted.
    taken = to_come[to_come > wanted - 0.5].min(initial=n_events)
    times = times[np.argmax(to_come <= taken) :]
    rate = taken / (study.mean_at_risk(times, survival) @ np.diff(times))
    if not study.events.size:
        return float(rate)
    factor = np.exp(STANDARD_ERRORS / np.sqrt(max(taken, wanted)))
    return float(np.clip(table.rates[-1, -1], rate / factor, rate * factor))


def _events_of_rate(study: Study) -> list[Tally]:
    """The events that show at what rate more will come.

    An atom belongs to its own time, as a deadline does, and so is left out. The exceptions are an
    atom of very few events, which may be a chance tie, and atoms that are nearly all there is to go
    by, as when events are found only at inspections.
    """
    heavy = study.atoms.counts >= FEWEST_LAST_EVENTS
    ordinary = [study.events, study.atoms.select(~heavy)]
    n_ordinary = sum(tally.total_count for tally in ordinary)
    if not n_ordinary or (n_ordinary < FEWEST_LAST_EVENTS and heavy.sum() > 1):
        return [study.events, study.atoms]
    return ordinary


def _decay_towards_bound(hazard: float, room: float) -> float:
    """The rate of the exponential density that starts at this hazard and is cut off after `room`.

    That is the r with r / (1 - exp(-r room)) = hazard. It is negative if the room is so short that
    the density must rise. It is raised to at least -STEEPEST_RISE / room.
    """
    reach = hazard * room
    if reach > OUT_OF_REACH:
        return hazard
    if reach * exprel(STEEPEST_RISE) <= 1:
        return -STEEPEST_RISE / room
    return float(brentq(lambda nats: reach * exprel(-nats) - 1, -STEEPEST_RISE, reach + 1) / room)
