"""Give each bucket of a tally an interval, and each empty stretch a cell of its own."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._arrays import Floats
from .._tally import Tally
from .cells_kernel import Cells
from .reach_kernel import edges_around

# The density of a narrower cell could overflow.
NARROWEST_CELL = 1e-300
# Edges that followed single weights would hug the heavy ones, and make spikes of them. So they
# follow weights that are smoothed over this many effective samples.
SMOOTHED_OVER = 12


def finest_cells(tally: Tally, step: float, discrete: bool, low: float, high: float) -> Cells:
    """Edges fall midway between buckets, and never inside a rounding interval."""
    step = 1.0 if discrete else step
    edges, empty = edges_around(tally.lows, tally.highs, tally.counts, step, discrete, (low, high))
    sums = _weighted_sums(tally) if tally.weighted else tally.sums
    sums = np.insert(sums, empty, 0, axis=1) if empty else sums
    cells = Cells(edges, sums, discrete).without_slivers(NARROWEST_CELL)
    if edges[-1] - edges[0] < NARROWEST_CELL:
        raise ValueError(
            f"data's values are all within {np.ptp(edges):g} of each other, too close for "
            "float64 to hold a density; rescale them"
        )
    return cells


def _weighted_sums(tally: Tally) -> Floats:
    masses, variances = tally.masses / tally.dispersion, tally.squares / tally.dispersion**2
    window = int(SMOOTHED_OVER * tally.size / masses.sum()) + 1
    smoothed = uniform_filter1d([masses, tally.counts], min(window, tally.size)).clip(1e-300)
    placing = tally.counts * (smoothed[0] / smoothed[1])
    return np.array([masses, variances, placing * (masses.sum() / placing.sum())])
