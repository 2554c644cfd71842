"""Bend a density as little as will bring its cdf within given limits.

In terms of the density's own cdf u = F(x), the new cdf is u + d(u). Of all shifts d that respect
the limits, the one with the least integral of d''^2 is taken: a stiff wire threaded through a tube.
The density is multiplied by 1 + d'(u), which is smooth. Trusting the data more instead would put
a spike on every heap.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solveh_banded

from ppdist._density import Curve, Density, make_pieces, scaled_to
from ppdist._fitting.ties import CdfTolerance
from ppdist._typing import Floats

from .mixture_kernel import GuidedMixture

# Steps of the wire. One is a tenth of the narrowest tube.
WIRE_STEPS = 1000
# The wire keeps to this share of the allowance, which leaves room to match the moments again.
TUBE = 0.85
# A bend fades out over about this many steps.
FADE = 40
# How hard the tube's wall is, against the wire's stiffness, in successive rounds.
HARDNESSES, MOST_CONTACT_ROUNDS = (1e-5, 1e-3, 1e-1, 10.0), 25
# The density keeps at least this share of itself everywhere.
LEAST_FACTOR = 0.02


def bent(density: Density, tolerance: CdfTolerance, size: float) -> tuple[Density, float]:
    """The new density, and the most that it was multiplied or divided by. Tails and atoms stay."""
    curve = density.curve
    start, stop = curve.evaluate(density.breakpoints[[0, -1]], True)
    grid = np.linspace(start, stop, WIRE_STEPS + 1)
    ceilings, floors = np.full(WIRE_STEPS + 1, np.inf), np.full(WIRE_STEPS + 1, -np.inf)
    for places, side, limits, tighter in (
        (tolerance.firsts, 1, ceilings, np.minimum),
        (tolerance.lasts, -1, floors, np.maximum),
    ):
        room = tolerance.sample_cdf + side * TUBE * tolerance.distance - density.cdf(places)
        ranks = curve.evaluate(np.floor(places) + 1 if density.discrete else places, True)
        steps = (
            np.rint((ranks - start) / (stop - start) * WIRE_STEPS).astype(int).clip(0, WIRE_STEPS)
        )
        tighter.at(limits, steps, room)

    shifted = np.maximum.accumulate(grid + _wire(floors, ceilings)).clip(start, stop)
    slopes = np.maximum(np.diff(shifted) / np.diff(grid), LEAST_FACTOR)
    factors = np.concatenate(([slopes[0]], (slopes[1:] + slopes[:-1]) / 2, [slopes[-1]]))
    series = np.column_stack([factors[1:] + factors[:-1], np.diff(factors)])
    series *= (stop - start) / (2 * series[:, 0].sum())
    # Just past its ends, so that rounding in a rank cannot fall off it.
    grid[[0, -1]] += [-1e-12, 1e-12]
    factor = Curve(grid, series, False, None, stop - start)

    degree = density.coefficients.shape[1] - 1
    mixture = GuidedMixture(curve, factor, None, 0.0, density.discrete)
    breakpoints, coefficients = make_pieces(
        mixture, density.breakpoints, np.empty(0), degree, density.discrete, size
    )
    coefficients = scaled_to(coefficients, 2 * density.coefficients[:, 0].sum())
    sharpness = max(factors.max(), 1 / factors.min())
    return replace(density, breakpoints=breakpoints, coefficients=coefficients), sharpness


def _wire(floors: Floats, ceilings: Floats) -> Floats:
    """The shifts, held at zero at both ends. Touching the tube costs the square of the overlap."""
    # In lower banded form: the squared second differences, and the first ones over FADE squared.
    tension = 2 / FADE**2
    stiffness = np.array([[6 + 2 * tension + FADE**-4], [-4 - tension], [1]]) * np.ones(
        WIRE_STEPS - 1
    )
    floors, ceilings = floors[1:-1], ceilings[1:-1]
    shifts = np.zeros(WIRE_STEPS - 1)
    for hardness in HARDNESSES:
        for _ in range(MOST_CONTACT_ROUNDS):
            under, over = shifts < floors, shifts > ceilings
            pull = np.where(under, floors, 0) + np.where(over, ceilings, 0)
            band = stiffness.copy()
            band[0] += hardness * (1.0 * under + over)
            shifts = solveh_banded(band, hardness * pull, lower=True)
            if (under == (shifts < floors)).all() and (over == (shifts > ceilings)).all():
                break
    return np.pad(shifts, 1)
