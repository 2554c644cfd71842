"""From a hazard to a density.

The survival is the exponential of minus the hazard's integral, times 1 - d / Y for each atom of d
events that has been passed. The density is the hazard times the survival. It is worked out as a
straight line on each interval of the hazard's fine grid, and those are then made into few pieces.
"""

import math
from typing import NamedTuple

import numpy as np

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

from .beyond import decay_towards_bound, last_hazard
from .hazard import GAUSS_SHARES, Hazard, Table, nodes_of
from .study import Study

# Numerical: what lies before a bound is a tail if it falls by this many nats on the way there, and
# is otherwise drawn as this many straight lines.
LEAST_FALL, LINES_TO_BOUND = 0.1, 200
# Pieces follow the density as closely as a sample this many times as large would need. The hazard
# is a ratio of two small numbers late on, and shows errors that the density does not.
EXTRA_PRECISION = 10


class Lines(NamedTuple):
    """A density that is straight between edges: each interval's mass, and its `tilts`.

    A tilt is the rise over the second half of the interval, as a share of the mean height.
    """

    edges: Floats
    masses: Floats
    tilts: Floats

    def followed_by(self, other: "Lines") -> "Lines":
        later = other._replace(edges=other.edges[1:])
        return Lines(*map(np.concatenate, zip(self, later, strict=True)))


def density_of(study: Study, hazard: Hazard) -> Density:
    table = _with_room_before_bound(hazard.table, study)
    grid, increments = table.grid, table.increments
    at_atoms = np.zeros(grid.size)
    atom_places = np.searchsorted(grid, study.atoms.lows)
    at_atoms[atom_places] = np.minimum(study.atoms.counts / study.at_risk(study.atoms.lows), 1)
    before = np.exp(-table.cumulative) * np.append(1, (1 - at_atoms[:-1]).cumprod())
    after = before * (1 - at_atoms)

    early, late = table.rates * np.exp(-GAUSS_SHARES * increments)
    tilts = np.sqrt(3) * (late - early) / np.where(late + early > 0, late + early, 1)
    lines = Lines(grid, after[:-1] * -np.expm1(-increments), tilts.clip(-1, 1))
    atoms = Atoms(study.atoms.lows, (before * at_atoms)[atom_places])
    atoms = Atoms(*(column[atoms.masses > 0] for column in atoms))

    right = Tail.absent(float(grid[-1]))
    if after[-1] > 0:
        rate = last_hazard(study, table, hazard.clock)
        lines, right = _continued(lines, float(after[-1]), rate, study.bound)
    left = _left_tail(table, study.start)

    # Late entrants may keep many at risk where little mass is left.
    size = (study.at_risk(grid) / np.maximum(before, 1 / study.size**2)).max()
    jumps = np.concatenate([hazard.jumps, atoms.values, grid[-1:]])
    pieces = _as_pieces(lines, jumps, hazard.breaks, EXTRA_PRECISION * size)
    return Density(pieces.breakpoints, pieces.coefficients, False, (left, right), atoms)


def _with_room_before_bound(table: Table, study: Study) -> Table:
    """If the last event lies on the bound, whatever is left comes after the event before it."""
    if study.end < study.bound or study.bound in study.atoms.lows:
        return table
    kept = max(int(np.searchsorted(table.grid, study.knots[-2])), 1)
    kept = min(kept, table.grid.size - 2)
    return Table(table.grid[: kept + 1], table.rates[:, :kept], table.before)


def _left_tail(table: Table, start: float) -> Tail:
    first = float(table.grid[0])
    if not (table.before > 0 and table.rates[0, 0] > 0):
        return Tail.absent(first)
    return Tail(first, start, -math.expm1(-table.before), float(table.before / table.rates[0, 0]))


def _continued(lines: Lines, mass: float, hazard: float, bound: float) -> tuple[Lines, Tail]:
    """With the `mass` that is left at the end of the lines, which goes on from that `hazard`."""
    end = float(lines.edges[-1])
    decay = decay_towards_bound(hazard, bound - end)
    if decay * (bound - end) >= LEAST_FALL:
        return lines, Tail(end, bound, mass, 1 / decay)
    edges = np.unique(np.linspace(end, bound, LINES_TO_BOUND + 1))
    masses = np.exp(-decay * (nodes_of(edges) - end)).mean(axis=0) * np.diff(edges)
    last = Lines(edges, mass * masses / masses.sum(), -decay * np.diff(edges) / 2)
    return lines.followed_by(last), Tail.absent(bound)


def _as_pieces(lines: Lines, jumps: Floats, hints: Floats, size: float) -> Pieces:
    """Polynomials of the same total mass, which break at the `jumps` and preferably at `hints`."""
    edges, total = lines.edges, lines.masses.sum()
    breaks = np.union1d(edges[[0, -1]], jumps.clip(edges[0], edges[-1]))
    if not total:
        return Pieces(edges[[0, -1]], np.zeros((1, 1)), False)
    series = np.column_stack([lines.masses, lines.masses * lines.tilts]) / 2
    curve = Curve(edges, series, False, None, total)
    function = GuidedMixture(None, None, curve, 1.0, False)
    breakpoints, coefficients = make_pieces(function, breaks, hints, SMOOTH_DEGREE, False, size)
    return Pieces(breakpoints, scaled_to(coefficients, total), False)
