"""Cut the circle open twice, fit both lines, and fade the fits into each other."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppdist._data.tally import Tally
from ppdist._density import SMOOTH_DEGREE, Density, Pieces, make_pieces
from ppdist._fitting.cells import End
from ppdist._typing import Floats

from .fade_kernel import Fade, Opened
from .turn import Turn

# Emptiness is the mass within each of these shares of the period, added up. One window alone would
# take a chance gap, or a narrow notch between two peaks.
WINDOWS = (1 / 32, 1 / 16, 1 / 8)
# The share of the period, on each side of the cut, in which the second fit has a say. It is the
# worse fit, as it is usually cut through a peak.
FADE_SHARE = 1 / 6
# This much of one value is spread over the circle, so that no place on it is impossible.
SPREAD_OVER_CIRCLE = 1e-3


def emptiest_place(tally: Tally, turn: Turn, discrete: bool) -> float:
    """The middle of the gap with the least mass around it. `tally` is within the turn."""
    places, widths = _gaps(tally, turn, discrete)
    # Rounded, so that among equally empty places the choice does not hang on the seam.
    masses = np.round(_mass_around(places, tally, turn) / tally.total_mass, 9)
    return float(places[np.lexsort((-widths, masses))[0]])


def around_the_circle(
    tally: Tally, turn: Turn, discrete: bool, fit: Callable[[Tally, tuple[End, End]], Density]
) -> Pieces:
    """Pieces over one turn that are smooth across its seam.

    `tally` is within the turn, and has two buckets or more. `fit` fits a line between two ends.
    """
    places, emptiest = _gaps(tally, turn, discrete)[0], emptiest_place(tally, turn, discrete)
    opposite = places[turn.distance(places, emptiest).argmax()]
    half_width = min(FADE_SHARE * turn.period, turn.distance(emptiest, opposite) / 2)

    def opened_at(cut: float) -> tuple[Opened, Floats]:
        ends = End(cut, 0.0), End(cut + turn.period, 0.0)
        after = fit(_starting_at(cut, tally, turn), ends)
        before = _shifted(after, -turn.period)
        breakpoints = np.append(before.breakpoints, after.breakpoints)
        return Opened(cut, before.curve, after.curve), breakpoints

    (main, main_breaks), (patch, patch_breaks) = opened_at(emptiest), opened_at(opposite)
    patch_breaks = patch_breaks[turn.distance(patch_breaks, emptiest) < half_width]
    kinks = turn.wrapped(emptiest + np.array([-half_width, 0, half_width]))
    breaks = np.concatenate([turn, main_breaks, patch_breaks, kinks]).clip(*turn)
    breaks = np.unique(np.floor(breaks) if discrete else breaks)
    size = tally.total_mass / tally.dispersion
    fade = Fade(main, patch, turn.period, half_width, SPREAD_OVER_CIRCLE / size / turn.period)
    breakpoints, coefficients = make_pieces(
        fade, breaks, np.empty(0), SMOOTH_DEGREE, discrete, size
    )
    return Pieces.normalised(breakpoints, coefficients, discrete)


def _gaps(tally: Tally, turn: Turn, discrete: bool) -> tuple[Floats, Floats]:
    """The middle and the width of the gap before each bucket."""
    starts = np.append(tally.highs[-1] - turn.period, tally.highs[:-1]) + discrete
    widths = tally.lows - starts
    middles = tally.lows - (widths // 2 if discrete else widths / 2)
    return turn.wrapped(middles), widths


def _mass_around(places: Floats, tally: Tally, turn: Turn) -> Floats:
    """The mass in each of `WINDOWS` around each place, added up, from the cdf of three turns."""
    turns = turn.period * np.array([[-1], [0], [1]])
    ends = (tally.ends + turns).ravel()
    below = np.append(0, np.tile(tally.masses, 3).cumsum()).repeat(2)[1:-1]
    half_widths = turn.period * np.array(WINDOWS)[:, None]
    within = np.interp(places + half_widths, ends, below) - np.interp(
        places - half_widths, ends, below
    )
    return within.sum(axis=0)


def _starting_at(cut: float, tally: Tally, turn: Turn) -> Tally:
    """The tally as a line from `cut`: the buckets before it come last, a period later."""
    first = np.searchsorted(tally.lows, cut)
    order = np.roll(np.arange(tally.size), -first)
    rolled, shifts = tally.select(order), turn.period * (order < first)
    return rolled.moved_to(rolled.lows + shifts, rolled.highs + shifts)


def _shifted(density: Density, shift: float) -> Density:
    left, right = (tail.shifted(shift) for tail in density.tails)
    return replace(density, breakpoints=density.breakpoints + shift, tails=(left, right))
