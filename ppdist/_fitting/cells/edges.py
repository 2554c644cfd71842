"""Give each bucket of a tally an interval, and each empty stretch a cell of its own."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ppdist._arrays import Floats
from ppdist._data.tally import Tally

from .cells_kernel import Cells
from .reach_kernel import cells_around

# The density of a narrower cell could overflow.
NARROWEST_CELL = 1e-300
# Edges that followed single weights would hug the heavy ones, and make spikes of them. So they
# follow weights that are smoothed over this many effective samples.
SMOOTHED_OVER = 12


def finest_cells(tally: Tally, step: float, discrete: bool, low: float, high: float) -> Cells:
    """Edges fall midway between buckets, and never inside a rounding interval."""
    step = 1.0 if discrete else step
    sums = _weighted_sums(tally) if tally.weighted else tally.sums
    cells = cells_around(tally, sums, step, discrete, low, high)
    if cells.high - cells.low < NARROWEST_CELL:
        raise ValueError(
            f"data's values are all within {cells.high - cells.low:g} of each other, too close for "
            "float64 to hold a density; rescale them"
        )
    return cells.without_slivers(NARROWEST_CELL)


def _weighted_sums(tally: Tally) -> Floats:
    masses, variances = tally.masses / tally.dispersion, tally.squares / tally.dispersion**2
    window = int(SMOOTHED_OVER * tally.size / masses.sum()) + 1
    smoothed = uniform_filter1d([masses, tally.counts], min(window, tally.size)).clip(1e-300)
    placing = tally.counts * (smoothed[0] / smoothed[1])
    return np.array([masses, variances, placing * (masses.sum() / placing.sum())])
