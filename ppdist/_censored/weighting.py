"""Share the censored observations among the exact values, as weights.

This is the nonparametric maximum-likelihood estimate. A value that stands for w observations is
still only one, so its square is w^2, and the fit smooths more where few are left uncensored.
"""

import numpy as np

from .._tally import Tally
from .grid import Grid, cells_of, edges_among
from .observations import Observations
from .shares import Shares

# Weights are constant within a cell, which moves the cdf by far less than a cell's share.
CELLS = 1000
# In nats. EM has then converged to a small part of one observation.
LEAST_GAIN = 1e-7
# A cell that EM is emptying never quite gets to zero.
NEGLIGIBLE_COUNT = 0.01


def as_weights(observations: Observations) -> Shares:
    exact, (_, lowers, uppers) = observations.tally_of_exact(), observations
    # What is reported as below a detection limit is not among the values that equal it.
    room = 1e-12 * np.abs(np.append(exact.lows, uppers[np.isfinite(uppers)])).max()
    uppers = np.where(np.isinf(lowers), uppers - room, uppers)
    ends = np.concatenate([observations.exact, lowers, uppers, exact.lows[:1] - room / 2])
    edges = edges_among(ends, CELLS)
    grid = Grid.of(
        edges,
        np.append(exact.lows, lowers),
        np.append(exact.lows, uppers),
        np.append(exact.counts, np.ones(lowers.size)),
    )
    masses = grid.improved(1.0 * grid.innermost(), LEAST_GAIN)
    masses[masses < NEGLIGIBLE_COUNT] = 0

    cells = cells_of(edges, exact.lows)
    seen = np.bincount(cells, exact.counts, grid.size)
    weights = masses[cells] / seen[cells]
    # Intervals can need mass where no value was seen. Such a cell is a bucket by itself.
    unseen = 1 + np.flatnonzero((masses > 0)[1:-1] & (seen == 0)[1:-1])
    confined = np.bincount(grid.firsts, grid.counts * grid.confined, grid.size)
    counts = np.append(exact.counts, confined[unseen].clip(1))
    weights = np.append(weights, masses[unseen] / counts[exact.size :])
    lows, highs = np.append(exact.lows, edges[unseen - 1]), np.append(exact.lows, edges[unseen])
    tally = Tally(lows, highs, np.array([counts, counts * weights, counts * weights**2]))
    tally = tally.select(np.lexsort((highs, lows)))
    return Shares(tally, (masses[0], masses[-1]), (edges[0], edges[-1]))
