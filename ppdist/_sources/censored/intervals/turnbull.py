"""Turnbull's estimate of the cdf, which is the most likely of all, and its noise."""

import numpy as np

from ppdist._fitting.estimate import NonparametricCdf

from .grid import Grid

# In nats. EM is then much nearer to its end than the noise is.
EM_GAIN = 1e-3
# A cell that EM is emptying never quite gets to zero.
NEGLIGIBLE_COUNT = 0.05


def turnbull(grid: Grid) -> NonparametricCdf:
    """The noise comes from the information on the cdf's levels between the cells that have mass.

    An observation that spans the levels i to j, with chance p, ties them together with a weight of
    1 / p^2. The information is the Laplacian of that graph, less the levels 0 and 1.
    """
    size = grid.counts.sum()
    counts = grid.improved(1.0 * grid.innermost(), EM_GAIN)
    levels = np.append(0, (counts > NEGLIGIBLE_COUNT).cumsum())
    links = np.zeros((levels[-1] + 1, levels[-1] + 1))
    weights = grid.counts / np.maximum(grid.chances(counts), 0.5 / size) ** 2
    np.add.at(links, (levels[grid.firsts], levels[grid.stops]), weights)
    links = links + links.T
    information = (np.diag(links.sum(axis=0)) - links)[1:-1, 1:-1]
    # The identity stands for knowing that a level is between 0 and 1.
    variances = np.pad(np.diag(np.linalg.inv(information + np.eye(len(information)))), 1)
    heights = np.append(0, counts[counts > NEGLIGIBLE_COUNT].cumsum())
    heights /= heights[-1]
    # Without censoring, twice the largest standard error is 1 / sqrt(n).
    noise = np.sqrt(np.maximum(4 * variances, 1 / size))
    # The levels 0 and 1 have no such error, yet the step to either may rest on one observation.
    noise[[0, -1]] = noise[[1, -2]] + np.diff(heights)[[0, -1]] / 2
    return NonparametricCdf("intervals", grid.edges, heights[levels[1:-1]], noise[levels[1:-1]])
