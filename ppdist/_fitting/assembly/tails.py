"""Add exponential tails beyond the outer breakpoints, so that new data there are possible.

The pieces were fitted over an empty margin at each open end, which shows how fast the density falls
past the data. A tail takes the margin's place: it starts at the curve's height, and falls as the
curve began to. So the log density has no step there, and on smooth data hardly a kink.

At a distance u into a tail, the density is proportional to exp(-u / scale). Until `with_tails`
normalises them, heights are counts per unit of x, and a tail's mass is a count of values. At a
*hard end* the data stop though the curve has hardly begun to fall, as in a uniform sample. An
*open-ended bin*, such as "65 and over", is a count `end.beyond` that is known to lie past an end.
"""

import math

import numpy as np

from ppdist._density import Atoms, Density, Pieces, Tail, cut_at
from ppdist._fitting.cells import End, Layout

# The slope of the log density is measured over this inner share of the margin. Further out, a
# polynomial plunges to zero.
MEASURED_SHARE = 0.5
# An estimated tail holds at most this many values. A sample would hardly have missed more.
MOST_IN_A_TAIL = 2.5
# The tail past a hard end holds this many values, as a new value passes the greatest of n with
# probability 1 / (n + 1).
COUNT_PAST_A_HARD_END = 1.0
# A tail's scale is raised to this many spacings, as far as MOST_IN_A_TAIL allows. Even past a hard
# end, a new value some way out must not be all but impossible.
NARROWEST_SCALE = 0.7
# A tail's scale is at most this many spacings, so that a curve that is level beside an outlier does
# not run on for ever.
WIDEST_SCALE = 12.0
# On the integers the scale is at least this. Less would leave nothing for the second value out.
NARROWEST_INTEGER_SCALE = 0.5
# The tail of an open-ended bin starts at the curve's height if that takes a scale of at most
# this * spacing * (the bin's count): this many times the width that as many values fill inside.
WIDEST_OPEN_BIN = 3.0


def with_tails(pieces: Pieces, layout: Layout, atoms: Atoms, estimated: bool) -> Density:
    """The density made of `pieces`, which have mass one, their two tails and the atoms.

    The pieces lose their margins, and are scaled with the tails to the mass that the atoms leave.
    Unless tails are `estimated`, only open-ended bins get one.
    """
    left, right = (_tail(pieces, layout, outwards, estimated) for outwards in (-1, 1))
    breakpoints, coefficients = pieces.breakpoints, pieces.coefficients
    if (left.start, right.start) != (breakpoints[0], breakpoints[-1]):
        inner = [place for place in breakpoints.tolist() if left.start < place < right.start]
        breakpoints = np.array([left.start, *inner, right.start])
        coefficients = cut_at(pieces.breakpoints, coefficients, breakpoints)
    tails = left.times(1 / layout.cells.total), right.times(1 / layout.cells.total)
    return Density.normalised(breakpoints, coefficients, pieces.discrete, tails, atoms)


def atoms_alone(atoms: Atoms) -> Density:
    """The density that has these atoms, and no pieces or tails."""
    tail = Tail.absent(float(atoms.values[0]))
    return Density(
        atoms.values[:1], np.empty((0, 1)), discrete=False, tails=(tail, tail), atoms=atoms
    )


def _tail(pieces: Pieces, layout: Layout, outwards: int, estimated: bool) -> Tail:
    """The tail to the left (-1) or right (1) of the pieces, with a mass that is still a count."""
    cells, discrete = layout.cells, pieces.discrete
    side = 0 if outwards < 0 else -1
    end, edge = layout.ends[side], float(pieces.breakpoints[side])
    if end.limit == edge or not (estimated or end.beyond):
        return Tail.absent(edge)
    limit = float(end.limit)
    has_margin = cells.counts[side] == 0 and not end.beyond
    start = float(cells.edges[side - outwards]) if has_margin else edge
    # The last integer or float before the tail, where the curve's height is taken.
    inside = start - (outwards > 0) if discrete else math.nextafter(start, -outwards * math.inf)
    height = cells.total * float(pieces.curve.evaluate(inside, cumulative=False))
    if end.beyond:
        return Tail(start, limit, end.beyond, float(_scale_of_open_bin(end, height, discrete)))
    if not height > 0:
        return Tail.absent(start)

    # The log density's rate of decay is measured between there and `depth` further out. Without a
    # margin, as when integers are too close together for one, it is measured one spacing inwards.
    depth = MEASURED_SHARE * abs(edge - start) if has_margin else -end.spacing
    depth = math.copysign(math.ceil(abs(depth)), depth) if discrete else depth
    further = cells.total * float(
        pieces.curve.evaluate(inside + outwards * depth, cumulative=False)
    )
    decay = math.log(height / further) / depth if further > 0 and depth else math.inf
    scale = _scale_of_tail(height, decay, float(end.spacing))
    if not discrete:
        return Tail.cut_off(start, limit, height * scale, scale)
    scale = max(scale, NARROWEST_INTEGER_SCALE)
    count = min(height / math.expm1(1 / scale), MOST_IN_A_TAIL)  # a geometric series
    return Tail.cut_off(start, limit, count, scale)


def _scale_of_tail(height: float, decay: float, spacing: float) -> float:
    """The scale of a tail that starts at `height`, where the log density falls at the rate `decay`.

    To go on at that rate takes height / decay values. If that is over MOST_IN_A_TAIL, the sample
    could not have missed them, so the end is a hard one. The further it is over, the nearer the
    tail's count comes to COUNT_PAST_A_HARD_END.
    """
    count = height / decay if decay > 0 else math.inf
    if count > MOST_IN_A_TAIL:
        count = max(MOST_IN_A_TAIL**2 / count, COUNT_PAST_A_HARD_END)
    scale = min(max(count / height, NARROWEST_SCALE * spacing), WIDEST_SCALE * spacing)
    return min(scale, MOST_IN_A_TAIL / height)


def _scale_of_open_bin(end: End, height: float, discrete: bool) -> float:
    """The scale of the tail that holds an open-ended bin's count, `end.beyond`.

    The scale count / height continues the curve without a jump. But after empty bins the open one
    is a lump by itself, such as the requests that timed out, and nothing shows its extent but the
    width of the last bin. So the further that scale is past WIDEST_OPEN_BIN, the nearer the result
    comes to that width.
    """
    continuing = end.beyond / height if height > 0 else math.inf
    widest = WIDEST_OPEN_BIN * end.spacing * end.beyond
    scale = min(continuing, max(widest * (widest / continuing), end.bin_width))
    return max(scale, NARROWEST_INTEGER_SCALE * discrete)
