"""Share the censored observations among cells, in proportion to a smooth estimate.

The first estimate is the `pilot`. The shares are fitted, and shared again by that fit, which lets
through the edges and narrow peaks that narrow intervals show. A cell's share counts as fewer
observations the wider the intervals are that it came from.
"""

from dataclasses import replace

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.tally import Tally
from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats

from .grid import Grid, edges_among
from .observations import Observations, observations_of
from .pilot import pilot_masses
from .shares import Shares
from .turnbull import turnbull

# The grid has this many cells for each root of the sample size, and one for each exact value, up to
# a limit on the cost of EM.
GRID_CELLS_PER_ROOT, MOST_CELLS = 4, 400
# The probability of a typical feature, such as a peak. An interval that is k times as likely
# says as much about such a feature as 1 / k exact values do.
FEATURE = 0.3
# This much of one observation is spread over all cells, as EM never fills one that is empty.
SPREAD_OVER_GRID = 0.1
# A bound is near within this share of the ends' interquartile range.
NEAR_BOUND = 0.05
# With less than this beyond a horizon, that end gets the ordinary tail of a sample.
LEAST_BEYOND = 0.5


def fit_intervals(data: CensoredSample, options: Options) -> Estimate:
    """`options` are in offsets, as is the result."""
    low, high = options.bounds_on(Axis())
    observations = observations_of(data, options)
    counts, atoms = observations.counts, observations.atoms
    lowers, uppers = _closed_by_near_bounds(observations.lowers, observations.uppers, low, high)
    ends = np.concatenate([lowers, uppers]).clip(low, high)
    repeats = np.tile(np.rint(counts).clip(1).astype(int), 2)
    ends = np.repeat(ends, repeats * np.isfinite([lowers, uppers]).ravel())
    number = int(min(GRID_CELLS_PER_ROOT * data.size**0.5 + data.exact.size, MOST_CELLS))
    edges = edges_among(ends, number, atoms)
    grid = Grid.of(edges, lowers, uppers, counts)

    options = replace(options, resolution=0, atoms=atoms)
    smooth = Options(bounds=options.bounds, resolution=0, atoms=atoms, progress=False)
    masses = pilot_masses(grid, atoms) * data.size
    if not grid.confined.all():  # further rounds do not lower the error
        density = _shares(grid, masses, observations).fitted(smooth, data).density
        masses = np.diff(density.cdf(edges), prepend=0, append=1).clip(0) * data.size
    estimate = _shares(grid, masses, observations).fitted(options, data)
    return replace(estimate, resolution=observations.resolution, nonparametric=turnbull(grid))


def _closed_by_near_bounds(
    lowers: Floats, uppers: Floats, low: float, high: float
) -> tuple[Floats, Floats]:
    """An open-ended cell may take any mass, which in front of a near bound would be a spike."""
    ends = np.append(lowers, uppers)
    first, lower, upper, last = np.quantile(ends[np.isfinite(ends)], [0, 0.25, 0.75, 1])
    near = NEAR_BOUND * (upper - lower)
    return (
        np.maximum(lowers, low) if first - low <= near else lowers,
        np.minimum(uppers, high) if high - last <= near else uppers,
    )


def _shares(grid: Grid, start: Floats, observations: Observations) -> Shares:
    """One step of EM from `start`, as a weighted tally.

    A cell of mass m that is worth c exact values gets the square m^2 / c, as c equal weights would.
    """
    masses = start + SPREAD_OVER_GRID / grid.size
    worth = np.where(grid.confined, 1, np.minimum(FEATURE / grid.chances(masses), 1))
    counts = grid.shared(masses, grid.counts * worth * observations.discount)
    masses = grid.shared(masses, grid.counts)

    edges, kept = grid.edges, np.flatnonzero(counts[1:-1] > 1e-9) + 1
    lows = np.where(np.isin(edges[kept], observations.atoms), edges[kept], edges[kept - 1])
    sums = np.array([counts[kept], masses[kept], masses[kept] ** 2 / counts[kept]])
    below, above = masses[[0, -1]] * (masses[[0, -1]] > LEAST_BEYOND)
    return Shares(Tally(lows, edges[kept], sums), (below, above), (edges[0], edges[-1]))
