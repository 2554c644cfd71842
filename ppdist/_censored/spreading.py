"""Share the censored observations among cells, in proportion to a smooth estimate.

The first estimate is the `pilot`. The shares are fitted, and shared again by that fit, which lets
through the edges and narrow peaks that narrow intervals show. A cell's share counts as fewer
observations the wider the intervals are that it came from.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._estimate import Estimate
from .._input.axis import Axis
from .._input.options import Options
from .._input.source import Source
from .._methods import method_for
from .._tally import Tally
from .grid import Grid, edges_among
from .observations import Observations
from .pilot import pilot_masses
from .shares import Shares

# The grid has this many cells for each root of the sample size, up to a limit on the cost of EM.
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


def fit_by_spreading(observations: Observations, options: Options) -> Estimate:
    lowers, uppers, counts, atoms, step = _as_intervals(observations, options)
    low, high = options.bounds_on(Axis())
    lowers, uppers = _closed_by_near_bounds(lowers, uppers, low, high)
    ends = np.concatenate([lowers, uppers]).clip(low, high)
    ends = np.repeat(ends, np.tile(counts.astype(int), 2) * np.isfinite([lowers, uppers]).ravel())
    number = int(min(GRID_CELLS_PER_ROOT * observations.size**0.5, MOST_CELLS))
    edges = edges_among(ends, number)
    if atoms.size:  # each gets a cell of no width
        apart = ~np.isclose(edges[:, None], atoms, rtol=1e-12, atol=0).any(axis=1)
        edges = np.unique(np.concatenate([edges[apart], atoms, np.nextafter(atoms, -np.inf)]))
    grid = Grid.of(edges, lowers, uppers, counts)

    options = replace(options, resolution=0, atoms=atoms)
    smooth = Options(bounds=options.bounds, resolution=0, atoms=atoms, progress=False)
    masses = pilot_masses(grid, atoms) * observations.size
    if not grid.confined.all():  # further rounds do not lower the error
        density = _shares(grid, masses, atoms).fitted(smooth, observations).density
        masses = np.diff(density.cdf(edges), prepend=0, append=1).clip(0) * observations.size
    return replace(_shares(grid, masses, atoms).fitted(options, observations), resolution=step)


def _as_intervals(
    observations: Observations, options: Options
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Lower ends, upper ends and counts, with the exact values' atoms and rounding step."""
    _, lowers, uppers = observations
    if not observations.exact.size:
        if options.step_on(Axis()) or (options.atoms != "auto" and options.atoms):
            raise ValueError(
                "resolution and atoms need uncensored values, and data has none; leave them out"
            )
        return lowers, uppers, np.ones(lowers.size), np.empty(0), 0.0
    reading = method_for(options).read_ties(observations.tally_of_exact(), Source(Axis()), options)
    exact, atoms = reading.tally, reading.atoms.values
    atoms = atoms[exact.counts[np.searchsorted(exact.lows, atoms)] > 1]  # a lone value is none
    half_step = reading.step / 2 * ~np.isin(exact.lows, atoms)
    return (
        np.append(exact.lows - half_step, lowers),
        np.append(exact.highs + half_step, uppers),
        np.append(exact.counts, np.ones(lowers.size)),
        atoms,
        reading.resolution,
    )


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


def _shares(grid: Grid, start: Floats, atoms: Floats) -> Shares:
    """One step of EM from `start`, as a weighted tally.

    A cell of mass m that is worth c exact values gets the square m^2 / c, as c equal weights would.
    """
    masses = start + SPREAD_OVER_GRID / grid.size
    worth = np.where(grid.confined, 1, np.minimum(FEATURE / grid.chances(masses), 1))
    counts = grid.shared(masses, grid.counts * worth)
    masses = grid.shared(masses, grid.counts)

    edges, kept = grid.edges, np.flatnonzero(counts[1:-1] > 1e-9) + 1
    lows = np.where(np.isin(edges[kept], atoms), edges[kept], edges[kept - 1])
    sums = np.array([counts[kept], masses[kept], masses[kept] ** 2 / counts[kept]])
    below, above = masses[[0, -1]] * (masses[[0, -1]] > LEAST_BEYOND)
    return Shares(Tally(lows, edges[kept], sums), (below, above), (edges[0], edges[-1]))
