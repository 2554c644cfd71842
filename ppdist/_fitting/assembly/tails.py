"""Put mass beyond the outer breakpoints, so that new data there are possible.

The pieces were fitted over an empty margin at each open end, which shows how fast the density falls
past the data. A tail takes the margin's place: it starts at the curve's height, and falls as the
curve began to. So the log density has no step there, and on smooth data hardly a kink.
"""

import math

import numpy as np

from ppdist._density import Atoms, Density, Pieces, Tail, cut_at
from ppdist._fitting.cells import End, Layout

# The fall is measured over this share of the margin. Further out, a polynomial plunges to zero.
MEASURED_SHARE = 0.5
# In values: the most that a sample can have missed beyond its end, and what lies past a wall.
# That is one, as a new value passes the greatest of n with probability 1 / (n + 1).
MOST_IN_A_TAIL, PAST_A_WALL = 2.5, 1.0
# In spacings. Even past a wall, a new value some way out must not be all but impossible. And a
# curve that is level beside an outlier must not run on for ever.
NARROWEST_SCALE, WIDEST_SCALE = 0.7, 12.0
# On the integers, a steeper tail would leave nothing for the second value out.
STEEPEST_INTEGER_SCALE = 0.5
# An open-ended bin continues the curve if that takes at most this many times the room that as many
# values take up inside it.
CONTINUING_ROOM = 3.0


def with_tails(pieces: Pieces, layout: Layout, atoms: Atoms, estimated: bool) -> Density:
    """Scale pieces of mass one to what the atoms and tails leave.

    Unless tails are `estimated`, only open-ended bins get one.
    """
    left, right = _tail(pieces, layout, -1, estimated), _tail(pieces, layout, 1, estimated)
    breakpoints, coefficients = pieces.breakpoints, pieces.coefficients
    if (left.start, right.start) != (breakpoints[0], breakpoints[-1]):
        inner = [place for place in breakpoints.tolist() if left.start < place < right.start]
        breakpoints = np.array([left.start, *inner, right.start])
        coefficients = cut_at(pieces.breakpoints, coefficients, breakpoints)
    tails = left.times(1 / layout.cells.total), right.times(1 / layout.cells.total)
    return Density.normalised(breakpoints, coefficients, pieces.discrete, tails, atoms)


def atoms_alone(atoms: Atoms) -> Density:
    tail = Tail.absent(float(atoms.values[0]))
    return Density(atoms.values[:1], np.empty((0, 1)), False, (tail, tail), atoms)


def _tail(pieces: Pieces, layout: Layout, outwards: int, estimated: bool) -> Tail:
    """The tail to the left (-1) or right (1) of the pieces, with a mass that is still a count."""
    side, cells, discrete = 0 if outwards < 0 else -1, layout.cells, pieces.discrete
    end, edge = layout.ends[side], float(pieces.breakpoints[side])
    if end.limit == edge or not (estimated or end.beyond):
        return Tail.absent(edge)
    limit = float(end.limit)
    has_margin = cells.counts[side] == 0 and not end.beyond
    start = float(cells.edges[side - outwards]) if has_margin else edge
    inside = start - (outwards > 0) if discrete else math.nextafter(start, -outwards * math.inf)
    height = cells.total * float(pieces.curve.evaluate(inside, False))
    if end.beyond:
        return Tail(start, limit, end.beyond, float(_scale_of_open_bin(end, height, discrete)))
    if not height > 0:
        return Tail.absent(start)

    # Integers may be too close together for a margin, and then the fall is that just inside.
    depth = MEASURED_SHARE * abs(edge - start) if has_margin else -end.spacing
    depth = math.copysign(math.ceil(abs(depth)), depth) if discrete else depth
    further = cells.total * float(pieces.curve.evaluate(inside + outwards * depth, False))
    fall = math.log(height / further) / depth if further > 0 and depth else math.inf
    scale = _scale_of_tail(height, fall, float(end.spacing))
    if not discrete:
        return Tail.cut_off(start, limit, height * scale, scale)
    scale = max(scale, STEEPEST_INTEGER_SCALE)
    count = min(height / math.expm1(1 / scale), MOST_IN_A_TAIL)
    return Tail.cut_off(start, limit, count, scale)


def _scale_of_tail(height: float, fall: float, spacing: float) -> float:
    """The scale past a place where the density has this height, and its log falls at this rate.

    To go on at that rate may take more values than the sample could have missed. Then the curve
    stops there, as at a wall, and the tail's count falls back towards that of a wall.
    """
    count = height / fall if fall > 0 else math.inf
    if count > MOST_IN_A_TAIL:
        count = max(MOST_IN_A_TAIL**2 / count, PAST_A_WALL)
    scale = min(max(count / height, NARROWEST_SCALE * spacing), WIDEST_SCALE * spacing)
    return min(scale, MOST_IN_A_TAIL / height)


def _scale_of_open_bin(end: End, height: float, discrete: bool) -> float:
    """The scale that continues the curve, as far as the open-ended bin can be its continuation.

    After empty bins it is a lump by itself, such as the requests that timed out, and nothing shows
    its extent but the width of the last bin. So past the most that could continue, the scale falls
    back towards that width.
    """
    continuing = end.beyond / height if height > 0 else math.inf
    most = CONTINUING_ROOM * end.spacing * end.beyond
    scale = min(continuing, max(most * (most / continuing), end.bin_width))
    return max(scale, STEEPEST_INTEGER_SCALE * discrete)
