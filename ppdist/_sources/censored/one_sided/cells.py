"""Cells for a fit that has no counts of its own in time."""

import numpy as np

from ppdist._density import Density
from ppdist._typing import Floats

# There are this many cells of equal mass for each root of the sample's size, up to a limit.
EQUAL_CELLS_PER_ROOT, MOST_EQUAL_CELLS = 8, 1000


def cell_edges(density: Density, size: float) -> Floats:
    """The breakpoints, and more edges between them at even steps of the curve's mass."""
    breakpoints = density.breakpoints
    number = min(int(EQUAL_CELLS_PER_ROOT * size**0.5), MOST_EQUAL_CELLS)
    first, last = density.curve.evaluate(breakpoints[[0, -1]], True)
    if not first < last:
        return breakpoints
    inner = density.inverse.evaluate(np.linspace(first, last, number + 1)[1:-1])
    return np.union1d(breakpoints, inner.clip(breakpoints[0], breakpoints[-1]))
