"""Put mass beyond the outer breakpoints, so that new data there are possible."""

import numpy as np

from .._arrays import Floats
from .._cells import End, Layout
from .._density import Atoms, Density, Pieces, Tail

# One value in n + 1 falls beyond each end of a sample. A tail holds at most this much of it.
TAIL_COUNT = 0.45
# A tail continues the density without a step, at a scale of about so many outer spacings.
NARROWEST_SCALE, WIDEST_SCALE = 2, 4
# Where the pieces end near zero, a tail still gets this share of its usual mass.
LEAST_SHARE = 0.05
# On the integers, a steeper tail would leave nothing for the second value out.
STEEPEST_INTEGER_SCALE = 0.5


def with_tails(pieces: Pieces, layout: Layout, atoms: Atoms, estimated: bool) -> Density:
    """Scale pieces of mass one to what the atoms and tails leave.

    Unless tails are `estimated`, only open-ended bins get one.
    """
    size = layout.cells.total
    breakpoints, coefficients, discrete = pieces.breakpoints, pieces.coefficients, pieces.discrete
    edges = float(breakpoints[0]), float(breakpoints[-1])
    heights = (float(pieces.curve.evaluate(x, False)) for x in (edges[0], edges[1] - discrete))
    tails = [
        _tail(end, edge, size * height, discrete) if estimated or end.beyond else Tail.absent(edge)
        for end, edge, height in zip(layout.ends, edges, heights, strict=True)
    ]
    per_count = (1 - atoms.total) / (size + tails[0].mass + tails[1].mass)
    left, right = (tail.times(per_count) for tail in tails)
    return Density(breakpoints, coefficients * (size * per_count), discrete, (left, right), atoms)


def atoms_alone(atoms: Atoms) -> Density:
    breakpoints = atoms.values[:1]
    return Density(breakpoints, np.empty((0, 1)), False, _no_tails(breakpoints), atoms)


def _no_tails(breakpoints: Floats) -> tuple[Tail, Tail]:
    return Tail.absent(float(breakpoints[0])), Tail.absent(float(breakpoints[-1]))


def _tail(end: End, edge: float, height: float, discrete: bool) -> Tail:
    """A tail whose mass is still a count, as is `height`, the density at the edge."""
    if end.limit == edge:
        return Tail.absent(edge)
    if end.beyond:
        count, scale = end.beyond, end.beyond / max(height, 0.25 / end.spacing)
    else:
        widest = WIDEST_SCALE * end.spacing
        scale = max(TAIL_COUNT / max(height, TAIL_COUNT / widest), NARROWEST_SCALE * end.spacing)
        count = min(max(height * scale, LEAST_SHARE * TAIL_COUNT), TAIL_COUNT)
    if discrete:
        scale = max(scale, STEEPEST_INTEGER_SCALE)
    make = Tail if end.beyond else Tail.cut_off  # what is known to lie out there is all kept
    return make(edge, float(end.limit), count, float(scale))
