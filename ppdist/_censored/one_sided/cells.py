"""Cells for a fit that has no counts of its own in time."""

import numpy as np

from ..._arrays import Floats
from ..._density import Density

# There are this many cells of equal mass for each root of the number of events, up to a limit.
CELLS_PER_ROOT_OF_EVENTS, MOST_EQUAL_CELLS = 8, 1000


def cell_edges(density: Density, n_events: float) -> Floats:
    """The breakpoints, and more edges between them at even steps of the curve's mass."""
    breakpoints = density.breakpoints
    number = min(int(CELLS_PER_ROOT_OF_EVENTS * n_events**0.5), MOST_EQUAL_CELLS)
    first, last = density.curve.evaluate(breakpoints[[0, -1]], True)
    if not first < last:
        return breakpoints
    inner = density.inverse.evaluate(np.linspace(first, last, number + 1)[1:-1])
    return np.union1d(breakpoints, inner.clip(breakpoints[0], breakpoints[-1]))
