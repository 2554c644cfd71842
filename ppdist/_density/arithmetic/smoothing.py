"""Two aids for a sum or a product that has too much detail to be worked out in full.

`coarsened` takes the fine detail out of an operand, so that each point of the result costs less.
`with_moments` gives a smoothed sum back its mean and variance, which are known exactly.
"""

import numpy as np

from ppdist._density.density import Density
from ppdist._density.integrals import expectation_rule

from .exact import landmarks, noise_of
from .tabulation import MOST_SMOOTHING, Cdf, record_smoothing, tabulate_coarsely

# An operand is coarsened to about this many pieces, if it has more.
COARSE_PIECES = 500
# In `with_moments`, pieces beyond the quantiles at this level and at one minus it get the factor
# at that quantile, since the quadratic grows without bound.
UNTILTED_TAIL = 1e-7


def coarsened(density: Density) -> Density:
    """Nearly the same cdf in few pieces. The difference is recorded as smoothing."""
    if len(density.coefficients) <= COARSE_PIECES:
        return density
    cdf = Cdf(
        lambda z: density.curve.evaluate(z, True),
        lambda z: density.mirrored.curve.evaluate(-z, True),
        density.support,
        landmarks(density),
        density.breakpoints,
        density.discrete,
        density.atoms,
        noise=noise_of(density.tails),
    )
    return tabulate_coarsely(cdf, COARSE_PIECES)


def with_moments(density: Density, mean: float, std: float) -> Density:
    """The density with each piece scaled a little, so that it has this mean and std.

    The factor is 1 + a + b u + c u^2, where u is the piece's middle in stds from the mean. The
    density is left alone if no such factors will do without moving its cdf by `MOST_SMOOTHING`.
    """
    if len(density.coefficients) < 3 or not 0 < std < np.inf:
        return density
    points, masses = expectation_rule(density)
    powers = ((points - mean) / std) ** np.arange(3)[:, None]
    missing = np.array([1.0, 0.0, 1.0]) - powers @ masses

    # The atoms come last among the points. They and the tails keep their masses.
    breakpoints, on_curve = density.breakpoints, slice(points.size - density.atoms.values.size)
    pieces = breakpoints.searchsorted(points[on_curve], "right")
    moments = [
        np.bincount(pieces, terms, breakpoints.size + 1)[1:-1]
        for terms in (powers * masses)[:, on_curve]
    ]
    middles = breakpoints[:-1] + np.diff(breakpoints) / 2
    middles = middles.clip(*density.quantiles(np.array([UNTILTED_TAIL, 1 - UNTILTED_TAIL])))
    basis = ((middles - mean) / std)[:, None] ** np.arange(3)
    changes = basis @ np.linalg.lstsq(moments @ basis, missing, rcond=None)[0]

    moved = np.abs(np.cumsum(changes * moments[0])).max()
    if not (moved <= MOST_SMOOTHING and changes.min() > -1):
        return density
    record_smoothing(moved)
    coefficients = density.coefficients * (1 + changes)[:, None]
    return Density.normalised(
        breakpoints, coefficients, density.discrete, density.tails, density.atoms
    )
