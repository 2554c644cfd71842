"""Halve a density's pieces until each part is nearly flat.

On such a slice, a series about either end has no cancellation, so float32 evaluates it to its full
precision. And a fixed few of Newton's steps invert its integral, with no bracket and no loop.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leg2poly
from numpy.typing import NDArray

from ppdist._density import Density
from ppdist._typing import Floats

# The steepest that a slice may be, in heights at its lower end for each width. Just over 1, so that
# a straight rise from zero takes one slice for each halving.
STEEPEST_SLICE = 1.25
# The slice with the median faces one way, so it must end well short of the other end.
HEAVIEST_SLICE = 0.25

# Numerical tolerances.
# Next to a root no slice is flat. Halving stops at this share of the piece's mass.
LIGHTEST_SLICE = 1e-18


class Slices(NamedTuple):
    """Slice i runs from `edges[i]` to `edges[i + 1]`, in offsets, within piece `pieces[i]`."""

    edges: Floats
    pieces: NDArray[np.intp]


def slice_up(density: Density) -> Slices:
    lows, highs = density.breakpoints[:-1], density.breakpoints[1:]
    pieces = np.arange(len(lows))
    kept_lows, kept_pieces = [], []
    while pieces.size:
        rightwards = mass_series(density, pieces, lows, highs)
        leftwards = mass_series(density, pieces, highs, lows)
        middles = lows + (highs - lows) / 2
        middles = np.floor(middles) if density.discrete else middles

        fine = is_gentle(rightwards) & is_gentle(leftwards)
        fine &= integral_series(rightwards).sum(axis=1) <= HEAVIEST_SLICE
        piece_masses = 2 * np.abs(density.coefficients[pieces, 0])
        negligible = np.abs(rightwards).sum(axis=1) <= LIGHTEST_SLICE * piece_masses
        kept = fine | negligible | (middles <= lows) | (middles >= highs)
        kept_lows.append(lows[kept])
        kept_pieces.append(pieces[kept])

        lows = np.concatenate([lows[~kept], middles[~kept]])
        highs = np.concatenate([middles[~kept], highs[~kept]])
        pieces = np.tile(pieces[~kept], 2)
    lows, pieces = np.concatenate(kept_lows), np.concatenate(kept_pieces)
    order = lows.argsort()
    return Slices(np.append(lows[order], density.breakpoints[-1]), pieces[order])


def is_gentle(series: Floats) -> NDArray[np.bool_]:
    """Whether each power series has a slope on [0, 1] that is small beside its value at 0."""
    slopes = np.abs(series) @ np.arange(series.shape[1])
    return slopes <= STEEPEST_SLICE * np.abs(series[:, 0])


def integral_series(series: Floats) -> Floats:
    """The power series of the integral from 0 to u, divided by u."""
    return series / np.arange(1, series.shape[1] + 1)


def mass_series(
    density: Density, pieces: NDArray[np.intp], starts: Floats, stops: Floats
) -> Floats:
    """The mass per unit of u in powers of u, which runs from 0 at `starts` to 1 at `stops`."""
    terms = density.coefficients.shape[1]
    to_powers = np.zeros((terms, terms))
    for order, unit in enumerate(np.eye(terms)):
        to_powers[order, : order + 1] = leg2poly(unit)
    powers = density.coefficients[pieces] @ to_powers
    half_widths = np.diff(density.breakpoints)[pieces] / 2
    t = (starts - density.breakpoints[pieces]) / half_widths - 1
    steps = (stops - starts) / half_widths
    return _substitute(powers, t, steps) * np.abs(steps)[:, None]


def height_series(
    density: Density, pieces: NDArray[np.intp], starts: Floats, stops: Floats
) -> tuple[Floats, Floats]:
    """The density, or an integer's mass, as a power series in the same u and the log of a factor.

    The series has no unit, so that float32 holds it whatever the scale of the data.
    """
    powers = density.curve.height_powers()[pieces, : density.coefficients.shape[1]]
    half_widths = np.diff(density.breakpoints)[pieces] / 2
    t = (starts - density.breakpoints[pieces] + density.discrete / 2) / half_widths - 1
    series = _substitute(powers, t, (stops - starts) / half_widths)
    sizes = np.abs(series).max(axis=1)
    sizes[sizes == 0] = 1
    return series / sizes[:, None], np.log(sizes) - np.log(half_widths)


def _substitute(powers: Floats, starts: Floats, steps: Floats) -> Floats:
    """From each row's p(t) to p(start + step * u), by Horner's rule on whole series."""
    series = np.zeros_like(powers)
    for coefficients in powers.T[::-1]:
        raised = series[:, :-1] * steps[:, None]
        series *= starts[:, None]
        series[:, 1:] += raised
        series[:, 0] += coefficients
    return series
