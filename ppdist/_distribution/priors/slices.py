"""Halve a density's pieces until each part, or **slice**, is nearly flat.

On a slice, the power series about either end has no cancellation, so float32 evaluates it to its
full precision. And a fixed few of Newton's steps invert its integral, with no bracket and no loop.

A **series** here is an array of shape (slices, degree + 1). Each row has the coefficients of the
powers of u, from the lowest, where u runs from 0 at one end of the slice to 1 at the other.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leg2poly
from numpy.typing import NDArray

from ppdist._density import Density
from ppdist._typing import Floats

# A slice is nearly flat if |d height / du| <= STEEPEST_SLICE * the height at either end. It is just
# over 1, so that a straight rise from zero takes one slice for each halving.
STEEPEST_SLICE = 1.25
# A slice with more mass than this is halved. The slice that holds the median measures probability
# from the left, which is accurate only if it stops well short of the distribution's right end.
HEAVIEST_SLICE = 0.25
# A slice whose mass <= LIGHTEST_SLICE * its piece's mass is not halved again. Next to a root of the
# density, no slice would ever be nearly flat.
LIGHTEST_SLICE = 1e-18


class Slices(NamedTuple):
    """Slice i runs from `edges[i]` to `edges[i + 1]`, in offsets, within piece `pieces[i]`."""

    edges: Floats
    pieces: NDArray[np.intp]


def cut_into_slices(density: Density) -> Slices:
    """Halve until each slice is nearly flat and light, is negligible, or is too narrow to halve."""
    lows, highs = density.breakpoints[:-1], density.breakpoints[1:]
    pieces = np.arange(len(lows))
    kept_lows, kept_pieces = [], []
    while pieces.size:
        rightwards = mass_series(density, pieces, lows, highs)
        leftwards = mass_series(density, pieces, highs, lows)
        middles = lows + (highs - lows) / 2
        middles = np.floor(middles) if density.discrete else middles

        flat = is_nearly_flat(rightwards) & is_nearly_flat(leftwards)
        light = integral_series(rightwards).sum(axis=1) <= HEAVIEST_SLICE
        piece_masses = 2 * np.abs(density.coefficients[pieces, 0])
        negligible = np.abs(rightwards).sum(axis=1) <= LIGHTEST_SLICE * piece_masses
        indivisible = (middles <= lows) | (middles >= highs)
        kept = (flat & light) | negligible | indivisible
        kept_lows.append(lows[kept])
        kept_pieces.append(pieces[kept])

        lows = np.concatenate([lows[~kept], middles[~kept]])
        highs = np.concatenate([middles[~kept], highs[~kept]])
        pieces = np.tile(pieces[~kept], 2)
    lows, pieces = np.concatenate(kept_lows), np.concatenate(kept_pieces)
    order = lows.argsort()
    return Slices(np.append(lows[order], density.breakpoints[-1]), pieces[order])


def is_nearly_flat(series: Floats) -> NDArray[np.bool_]:
    """Whether sum(j |c_j|), which bounds each series' slope on [0, 1], is small beside |c_0|."""
    slopes = np.abs(series) @ np.arange(series.shape[1])
    return slopes <= STEEPEST_SLICE * np.abs(series[:, 0])


def integral_series(series: Floats) -> Floats:
    """The series of (the integral from 0 to u) / u. A row's sum is its integral over [0, 1]."""
    return series / np.arange(1, series.shape[1] + 1)


def mass_series(
    density: Density, pieces: NDArray[np.intp], starts: Floats, stops: Floats
) -> Floats:
    """The series of the mass per unit of u, which runs from 0 at `starts` to 1 at `stops`.

    Those are offsets within `pieces`, in either order. A piece's coefficients are the Legendre
    series of its mass per unit of t, which runs from -1 to 1 across the piece.
    """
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
    """``(series, log_factor)``: the density, or an integer's mass, is exp(log_factor) * series(u).

    The arguments and u are as in `mass_series`. Each series is scaled to a largest coefficient of
    1, so that float32 holds it whatever the scale of the data.
    """
    powers = density.curve.height_powers()[pieces, : density.coefficients.shape[1]]
    half_widths = np.diff(density.breakpoints)[pieces] / 2
    # The mass of the integer k is read at the middle of [k, k + 1).
    t = (starts - density.breakpoints[pieces] + density.discrete / 2) / half_widths - 1
    series = _substitute(powers, t, (stops - starts) / half_widths)
    sizes = np.abs(series).max(axis=1)
    sizes[sizes == 0] = 1
    return series / sizes[:, None], np.log(sizes) - np.log(half_widths)


def _substitute(powers: Floats, starts: Floats, steps: Floats) -> Floats:
    """The series of p(start + step * u), for each row p of `powers`, by Horner's rule."""
    series = np.zeros_like(powers)
    for coefficients in powers.T[::-1]:
        raised = series[:, :-1] * steps[:, None]
        series *= starts[:, None]
        series[:, 1:] += raised
        series[:, 0] += coefficients
    return series
