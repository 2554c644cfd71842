"""Bend a density as little as will bring its cdf within the cdf tolerance.

In terms of the density's own cdf u = F(x), the new cdf is u + d(u). The tolerance checks some gaps
between the sample's values, each from `firsts[i]` to `lasts[i]`. There the cdf must be within
`distance` of `sample_cdf[i]`, which sets a lower and an upper bound on the shift d. Of all shifts
within those bounds, the smoothest is taken: the one with the least integral of

    d''^2 + 2 d'^2 / L^2 + d^2 / L^4

which is a spline under tension that decays over a length L. The density is multiplied by the
smooth factor 1 + d'(u). Trusting the data more instead would put a spike on every heap.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solveh_banded

from ppdist._density import Curve, Density, make_pieces, scaled_to
from ppdist._fitting.ties import CdfTolerance
from ppdist._typing import Floats

from .mixture_kernel import GuidedMixture

# The shift is solved on this many equal steps of u. One is a tenth of the least tolerance, 0.01.
GRID_STEPS = 1000
# The bounds use only this share of the tolerance, which leaves room to match the moments again.
TOLERANCE_USED = 0.85
# The length L, in grid steps, over which a shift dies away from where it is needed.
DECAY_STEPS = 40
# A shift that is v past a bound is penalised by weight * v^2. These weights are used in turn, each
# starting from the solution for the one before.
PENALTY_WEIGHTS = (1e-5, 1e-3, 1e-1, 10.0)
# For each weight, the set of violated bounds is updated at most this many times.
MOST_ACTIVE_SET_ROUNDS = 25
# The slope 1 + d' is raised to at least this, so that the density stays positive.
LEAST_FACTOR = 0.02


def bent(density: Density, tolerance: CdfTolerance, size: float) -> tuple[Density, float]:
    """The bent density, and its *sharpness*: the most that it was multiplied or divided by.

    Tails and atoms stay as they are. The sample's `size` sets the accuracy of the new pieces.
    """
    # The range of u over the pieces.
    start, stop = density.curve.evaluate(density.breakpoints[[0, -1]], cumulative=True)
    grid = np.linspace(start, stop, GRID_STEPS + 1)
    shifts = _smoothest_shifts(*_bounds_on_shifts(density, tolerance, start, stop))
    new_cdf = np.maximum.accumulate(grid + shifts).clip(start, stop)
    slopes = np.maximum(np.diff(new_cdf) / np.diff(grid), LEAST_FACTOR)
    factors = np.concatenate(([slopes[0]], (slopes[1:] + slopes[:-1]) / 2, [slopes[-1]]))

    # The factor as a curve in u: the Legendre series of a line on each step, with a mean of one.
    series = np.column_stack([factors[1:] + factors[:-1], np.diff(factors)])
    series *= (stop - start) / (2 * series[:, 0].sum())
    grid[[0, -1]] += [-1e-12, 1e-12]  # so that a rounding error in u cannot fall off its ends
    factor = Curve(grid, series, discrete=False, tails=None, total=stop - start)

    # f(x) factor(F(x)) has the form of a guided fit, with the density as its own guide.
    product = GuidedMixture(
        density.curve, factor, unguided=None, weight=0.0, discrete=density.discrete
    )
    degree = density.coefficients.shape[1] - 1
    breakpoints, coefficients = make_pieces(
        product, density.breakpoints, np.empty(0), degree, density.discrete, size
    )
    coefficients = scaled_to(coefficients, 2 * density.coefficients[:, 0].sum())
    sharpness = max(factors.max(), 1 / factors.min())
    return replace(density, breakpoints=breakpoints, coefficients=coefficients), sharpness


def _bounds_on_shifts(
    density: Density, tolerance: CdfTolerance, start: float, stop: float
) -> tuple[Floats, Floats]:
    """The least and the greatest shift at each point of the grid from u = start to u = stop.

    Each gap bounds the shift at its nearest point. Where there is none, the bounds are infinite.
    """

    def nearest_points(places: Floats) -> np.ndarray:
        past = np.floor(places) + 1 if density.discrete else places  # k's mass ends at k + 1
        u = density.curve.evaluate(past, cumulative=True)
        return np.rint((u - start) / (stop - start) * GRID_STEPS).astype(int).clip(0, GRID_STEPS)

    firsts, lasts = tolerance.firsts, tolerance.lasts
    distance = TOLERANCE_USED * tolerance.distance
    lower, upper = np.full(GRID_STEPS + 1, -np.inf), np.full(GRID_STEPS + 1, np.inf)
    least = tolerance.sample_cdf - distance - density.cdf(lasts)
    greatest = tolerance.sample_cdf + distance - density.cdf(firsts)
    np.maximum.at(lower, nearest_points(lasts), least)
    np.minimum.at(upper, nearest_points(firsts), greatest)
    return lower, upper


def _smoothest_shifts(lower: Floats, upper: Floats) -> Floats:
    """The shift at each point of the grid, zero at both ends, by a quadratic penalty method."""
    # The matrix of the module's integral in finite differences, as its diagonal and two below it.
    tension = 2 / DECAY_STEPS**2
    diagonals = np.array([[6 + 2 * tension + DECAY_STEPS**-4], [-4 - tension], [1]])
    roughness = diagonals * np.ones(GRID_STEPS - 1)
    lower, upper = lower[1:-1], upper[1:-1]
    shifts = np.zeros(GRID_STEPS - 1)
    for weight in PENALTY_WEIGHTS:
        for _ in range(MOST_ACTIVE_SET_ROUNDS):
            under, over = shifts < lower, shifts > upper
            violated_bounds = np.where(under, lower, 0) + np.where(over, upper, 0)
            matrix = roughness.copy()
            matrix[0] += weight * (1.0 * under + over)
            shifts = solveh_banded(matrix, weight * violated_bounds, lower=True)
            if (under == (shifts < lower)).all() and (over == (shifts > upper)).all():
                break
    return np.pad(shifts, 1)
