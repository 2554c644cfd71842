"""Pieces with given masses, whose heights meet at the breakpoints."""

import numpy as np

from .._arrays import Floats

# The height of a narrower piece could overflow.
NARROWEST_PIECE = 1e-300


def differences(row: Floats) -> Floats:
    """`np.diff` without its checks, which on rows as short as these take most of its time."""
    return row[1:] - row[:-1]


def quadratic_pieces(breakpoints: Floats, heights: Floats, masses: Floats) -> Floats:
    """The Legendre coefficients of the parabola with each mass and those heights at its two ends.

    A piece is flat instead where that parabola might be negative: where the middle coefficient of
    its Bernstein form, which is three times its mean less its two ends, is.
    """
    half_widths, means = differences(breakpoints) / 2, masses / 2
    first, last = heights[:-1] * half_widths, heights[1:] * half_widths
    coefficients = np.column_stack([means, (last - first) / 2, (last + first) / 2 - means])
    coefficients[~(first + last <= 3 * means), 1:] = 0
    return coefficients
