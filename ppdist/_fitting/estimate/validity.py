"""Whether an estimate that came from outside is a distribution, and safe to give to the kernels."""

import numpy as np

from ppdist._arrays import Floats
from ppdist._data.input.axis import EXACT_INTEGERS
from ppdist._density import Density
from ppdist._density.curve_kernel import minima
from ppdist_solvers._border import MAX_DEGREE

from .estimate import Estimate

# A projection's degree, and the cubic that fades it.
HIGHEST_DEGREE = MAX_DEGREE + 3
# In units of mass: far above the rounding of a real fit, and far below any effect on a result.
ROUNDING = 1e-9
# Differences and reciprocals of lengths within these limits are finite.
SHORTEST, LONGEST = 1e-307, 1e307
# No non-negative polynomial of mass one comes near this, even on a few integers.
LARGEST_COEFFICIENT = 1e9


def require_valid(estimate: Estimate) -> None:
    density, report = estimate.density, estimate.report
    _require_places(density.breakpoints, "breakpoints", density.discrete)
    _require_places(estimate.edges, "cells.edges", density.discrete)
    _require_places(density.atoms.values, "atoms.values", False, least_gap=5e-324)
    _require_non_negative_pieces(density)
    _require_tails(density)

    values, masses = density.atoms
    if values.size != masses.size or not ((masses > 0) & (masses <= 1 + ROUNDING)).all():
        raise ValueError("atoms must have a positive mass, of at most one, for each value")
    if density.discrete and values.size:
        raise ValueError("atoms must be empty in a discrete fit")
    total = 2 * density.coefficients[:, 0].sum() + masses.sum() + sum(t.mass for t in density.tails)
    if abs(total - 1) > ROUNDING:
        raise ValueError(f"its total mass is {total:.10g}, not one")

    shares = np.concatenate([[0], estimate.cumulative, [1 - masses.sum() + ROUNDING]])
    if not 0 < estimate.edges.size == estimate.cumulative.size or (shares[1:] < shares[:-1]).any():
        raise ValueError("cells.cumulative must have a share for each edge, in rising order")
    if estimate.resolution < 0:
        raise ValueError("resolution must not be negative")
    if not 0.5 < report.effective_size <= 1.001 * report.sample_size + 1:
        raise ValueError("report.effective_size must be from 1 to the sample size")
    if len(report.distances) != len(report.lower_bounds):
        raise ValueError("report must have a lower bound for each distance")
    limits = np.iinfo(estimate.axis.dtype if density.discrete else np.int64)
    highest = limits.max if density.discrete or estimate.axis.is_time else 2**64
    if not limits.min <= estimate.axis.origin <= highest:
        raise ValueError(f"origin is outside the range of {estimate.axis.dtype}")
    provenance = estimate.provenance
    if not all(0 <= share <= 1 for share in (provenance.censored, *provenance.extrapolated)):
        raise ValueError("what is censored and extrapolated must be shares, from 0 to 1")
    if not 0.5 < provenance.real_size <= 1.001 * report.sample_size + 1:
        raise ValueError("provenance.real_size must be from 1 to the sample size")
    _require_steps(estimate)
    if (turn := estimate.domain.turn) is not None:
        _require_places(np.array(turn), "periodic.low and high", density.discrete)
        low, high = turn
        first, last = density.support
        if (
            min(first, estimate.edges[0]) < low
            or max(last + density.discrete, estimate.edges[-1]) > high
        ):
            raise ValueError("periodic.low and high must enclose the whole fit")


def _require_steps(estimate: Estimate) -> None:
    steps, entry = estimate.steps, estimate.entry
    if entry is not None:
        if steps is None or steps.censoring != "right":
            raise ValueError('entry needs steps whose censoring is "right"')
        if not -LONGEST <= entry.first <= entry.few_until <= LONGEST:
            raise ValueError("entry.first must not be after entry.few_until")
    if steps is None:
        return
    if estimate.provenance.form != "censored" or estimate.density.discrete:
        raise ValueError("steps belong to a continuous fit of censored data only")
    _require_places(steps.edges, "steps.edges", False, least_gap=5e-324)
    if not 0 < steps.edges.size == steps.shares.size == steps.noise.size:
        raise ValueError("steps must have a share and a noise for each edge")
    if (np.diff(steps.shares, prepend=0, append=1) < 0).any():
        raise ValueError("steps.shares must rise from 0 to at most 1")
    if not ((steps.noise >= SHORTEST) & (steps.noise <= LONGEST)).all():
        raise ValueError("steps.noise must be positive")


def _require_places(places: Floats, name: str, whole: bool, least_gap: float = SHORTEST) -> None:
    """Places on the axis must rise, and be neither too large nor too close for float64."""
    if (np.abs(places) > (EXACT_INTEGERS if whole else LONGEST)).any():
        raise ValueError(f"{name} are too large to work with")
    if (np.diff(places) < least_gap).any():
        raise ValueError(f"{name} must be in strictly increasing order")
    if whole and (places != np.floor(places)).any():
        raise ValueError(f"{name} must be whole numbers in a discrete fit")


def _require_non_negative_pieces(density: Density) -> None:
    coefficients = density.coefficients
    if coefficients.shape[1] > HIGHEST_DEGREE + 1:
        raise ValueError(f"coefficients have a degree above the limit of {HIGHEST_DEGREE}")
    if (np.abs(coefficients) > LARGEST_COEFFICIENT).any():
        raise ValueError("coefficients are too large for a mass of one")
    lowest = minima(coefficients, np.diff(density.breakpoints) * density.discrete)
    if (lowest < -ROUNDING).any():
        raise ValueError(f"coefficients make piece {lowest.argmin()} negative")


def _require_tails(density: Density) -> None:
    for tail, outwards in zip(density.tails, (-1, 1), strict=True):
        length = outwards * (tail.limit - tail.start)
        if tail.mass == 0 == length:
            continue
        if not (0 < tail.mass <= 1 and SHORTEST <= tail.scale <= LONGEST):
            raise ValueError("a tail must have a positive mass and scale")
        if not length / tail.scale > 1e-300 or not len(density.coefficients):
            raise ValueError("a tail must lie beyond the pieces")
        if density.discrete and np.floor(tail.limit) != tail.limit:
            raise ValueError("a tail's limit must be a whole number in a discrete fit")
