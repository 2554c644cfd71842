"""Cut the circle open twice, fit both lines, and fade the fits into each other."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._cells import End
from .._circle import Circle
from .._density import Density, Pieces
from .._density.approximation_kernel import approximate
from .._tally import Tally
from .fade_kernel import Fade, Opened

# Emptiness is the mass within each of these shares of the period, added up. One window alone would
# take a chance gap, or a narrow notch between two peaks.
WINDOWS = (1 / 32, 1 / 16, 1 / 8)
# The share of the period, on each side of the cut, in which the second fit has a say. It is the
# worse fit, as it is usually cut through a peak.
FADE_SHARE = 1 / 6
# This much of one value is spread over the circle, so that no place on it is impossible.
FLOOR = 1e-3
# That of a default fit on the line.
DEGREE = 7


def around_the_circle(
    tally: Tally, circle: Circle, discrete: bool, fit: Callable[[Tally, tuple[End, End]], Density]
) -> Pieces:
    """`tally` is wrapped and has two buckets or more. `fit` takes a line between two ends."""
    places, widths = _gaps(tally, circle, discrete)
    emptiest = places[np.lexsort((-widths, _mass_around(places, tally, circle)))[0]]
    opposite = places[circle.distance(places, emptiest).argmax()]
    half_width = min(FADE_SHARE * circle.period, circle.distance(emptiest, opposite) / 2)

    def opened_at(cut: float) -> tuple[Opened, Floats]:
        ends = End(cut, 0.0), End(cut + circle.period, 0.0)
        after = fit(_starting_at(cut, tally, circle), ends)
        before = _shifted(after, -circle.period)
        breakpoints = np.append(before.breakpoints, after.breakpoints)
        return Opened(cut, before.curve, after.curve), breakpoints

    (main, main_breaks), (patch, patch_breaks) = opened_at(emptiest), opened_at(opposite)
    patch_breaks = patch_breaks[circle.distance(patch_breaks, emptiest) < half_width]
    kinks = circle.wrapped(emptiest + np.array([-half_width, 0, half_width]))
    breaks = np.concatenate([circle, main_breaks, patch_breaks, kinks]).clip(*circle)
    breaks = np.unique(np.floor(breaks) if discrete else breaks)
    size = tally.masses.sum() / tally.dispersion
    fade = Fade(main, patch, circle.period, half_width, FLOOR / size / circle.period)
    breakpoints, coefficients = approximate(fade, breaks, np.empty(0), DEGREE, discrete, size)
    return Pieces.normalised(breakpoints, coefficients, discrete)


def _gaps(tally: Tally, circle: Circle, discrete: bool) -> tuple[Floats, Floats]:
    """The middle and the width of the gap before each bucket."""
    starts = np.append(tally.highs[-1] - circle.period, tally.highs[:-1]) + discrete
    widths = tally.lows - starts
    middles = tally.lows - (widths // 2 if discrete else widths / 2)
    return circle.wrapped(middles), widths


def _mass_around(places: Floats, tally: Tally, circle: Circle) -> Floats:
    """The mass in each of `WINDOWS` around each place, added up, from the cdf of three turns."""
    turns = circle.period * np.array([[-1], [0], [1]])
    ends = (np.column_stack([tally.lows, tally.highs]).ravel() + turns).ravel()
    below = np.append(0, np.tile(tally.masses, 3).cumsum()).repeat(2)[1:-1]
    half_widths = circle.period * np.array(WINDOWS)[:, None]
    within = np.interp(places + half_widths, ends, below) - np.interp(
        places - half_widths, ends, below
    )
    return within.sum(axis=0)


def _starting_at(cut: float, tally: Tally, circle: Circle) -> Tally:
    """The buckets before the cut come last, a period later."""
    first = np.searchsorted(tally.lows, cut)
    order = np.roll(np.arange(tally.size), -first)
    rolled, shifts = tally.select(order), circle.period * (order < first)
    return rolled.moved_to(rolled.lows + shifts, rolled.highs + shifts)


def _shifted(density: Density, shift: float) -> Density:
    left, right = (tail.shifted(shift) for tail in density.tails)
    return replace(density, breakpoints=density.breakpoints + shift, tails=(left, right))
