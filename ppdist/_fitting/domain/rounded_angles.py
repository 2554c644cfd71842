"""Rounding on a circle, whose step need not divide its period.

Values are rounded within a turn of the data's own, such as 0 to 2 pi, whatever bounds are given
later. So the lattice is found before any value is wrapped, and repeats with the period. Where that
turn closes, the last value and the first are less than a step apart, or are the same angle.
"""

from dataclasses import dataclass

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.tally import Tally
from ppdist._fitting.ties.lattice import EXACT_TOLERANCE, Lattice
from ppdist._fitting.ties.rounding import Rounding
from ppdist._typing import Floats
from ppdist_solvers._border import warn

from .turn import Turn, wrapped_tally

# Whole numbers with a period under this are likely to be labels, such as months, and not angles.
# Only they get the warning that both bounds are one point.
LONGEST_LABEL_PERIOD = 60
# That warning also needs the count on each bound to be at least this share of its neighbour's.
COMMON_ON_A_BOUND = 0.2


@dataclass(frozen=True, kw_only=True)
class RepeatingLattice(Lattice):
    """A lattice over the data's own turn, which starts again in every other."""

    own_turn: Turn

    def nearest(self, values: Floats) -> Floats:
        own = self.own_turn.wrapped(values)
        return super().nearest(own) + self.own_turn.period * np.rint(
            (values - own) / self.own_turn.period
        )

    def errors(self, values: Floats) -> Floats:
        return super().errors(self.own_turn.wrapped(values))


def rounding_within(turn: Turn, rounding: Rounding) -> Rounding:
    """The values and their lattice, wrapped into `turn`.

    Whole numbers on a circle are angles, so the result never says that they may be counts.
    """
    tally, lattice = rounding.tally, rounding.lattice
    if lattice is not None and tally.highs[-1] - tally.lows[0] < turn.period + lattice.step:
        tally = _with_the_last_as_the_first(tally, turn.period, lattice.step)
        gap = max(tally.lows[0] + turn.period - tally.highs[-1], 0)
        own_turn = turn.starting_at(tally.lows[0] - min(gap, lattice.step) / 2)
        lattice = RepeatingLattice(
            lattice.step, lattice.anchor, lattice.tolerance, own_turn=own_turn
        )
    return Rounding(wrapped_tally(tally, turn, discrete=False), lattice, rounding.resolution)


def _with_the_last_as_the_first(tally: Tally, period: float, step: float) -> Tally:
    """A value that was rounded up past the period, as 6.3 is past 2 pi, joins the first."""
    past = tally.lows[-1] - tally.lows[0] >= period - EXACT_TOLERANCE * step
    if not (past and tally.single[0] and tally.single[-1]):
        return tally
    sums = tally.sums[:, :-1].copy()
    sums[:, 0] += tally.sums[:, -1]
    return tally.select(slice(-1)).with_sums(sums)


def without_short_steps(tally: Tally, step: float) -> Tally:
    """The rounded tally, with neighbours that are under a step apart in one bucket.

    How such a pair shares the interval around it depends on where the data's own turn closed, which
    is not known. An edge midway between them would make a bump and a dip. A turn closes only once,
    so nothing is joined unless there is exactly one such pair.
    """
    short = (tally.gaps < (1 - EXACT_TOLERANCE) * step) & tally.single[1:] & tally.single[:-1]
    if np.count_nonzero(short) != 1 or tally.size < 3:
        return tally
    return tally.grouped(np.flatnonzero(np.append(True, ~short)))


def warn_if_bounds_are_two_labels(tally: Tally, turn: Turn, axis: Axis) -> None:
    """Warn if the two bounds look like different labels, which a continuous fit makes one point.

    For example, months from 1 to 12 have a period of 12. With bounds=(1, 12), December is January.
    """
    on_both_bounds = (tally.lows[0], tally.highs[-1]) == turn and tally.size > 2
    # A histogram's outer bins reach the bounds too, but hold no value on them.
    on_both_bounds = on_both_bounds and tally.single[[0, -1]].all()
    if not on_both_bounds or turn.period >= LONGEST_LABEL_PERIOD or (tally.lows % 1).any():
        return
    if (tally.counts[[0, -1]] < COMMON_ON_A_BOUND * tally.counts[[1, -2]]).any():
        return
    if axis.is_time:
        remedy = "put the upper bound one step past the last value"
    else:
        remedy = f"pass bounds=({turn.low:g}, {turn.high + 1:g})"
    warn(
        "data has many values on both bounds, which periodic=True makes one point; if they differ, "
        f"as December and January do, {remedy}; if not, replace the upper one by the lower",
    )
