"""Check that a loaded estimate is a distribution, and safe to give to the kernels.

Each check raises a ValueError that names the saved field at fault (see docs/format.md).
"""

import numpy as np

from ppdist._data.input.axis import EXACT_INTEGERS
from ppdist._density import Density, minima
from ppdist._density.comb import MOST_TEETH, Comb
from ppdist._typing import Floats
from ppdist_solvers._border import MAX_DEGREE

from .estimate import Estimate

# The highest degree of a saved piece: that of a projection, times the cubic that blends it.
HIGHEST_DEGREE = MAX_DEGREE + 3
# How far the total mass may be from one, and a piece below zero, in units of mass. It is far above
# the rounding error of a real fit, and far below any effect on a result.
MASS_TOLERANCE = 1e-9
# The least width of a piece or cell, and the least scale of a tail. Its reciprocal is finite.
SHORTEST = 1e-307
# The greatest size of a position or of a tail's scale. The difference of two such is finite.
LONGEST = 1e307
# The least positive float64. As a least gap between positions, it asks only that they differ.
ANY_GAP = 5e-324
# The greatest size of a Legendre coefficient. No non-negative polynomial of mass one comes near it,
# even on a few integers.
LARGEST_COEFFICIENT = 1e9
# The greatest sample size. It is that of 2**43 rows, each with the greatest count, 2**53.
LARGEST_SAMPLE = 2**96
# A real or effective size, which is from 1 to n but for rounding, must exceed this.
LEAST_SIZE = 0.5
# It must be at most this * n + 1, where n is the sample size.
MOST_SIZE_RATIO = 1.001
# A tail must have length / scale > this, as its density is divided by about that ratio.
SHORTEST_TAIL_IN_SCALES = 1e-300


def require_valid(estimate: Estimate) -> None:
    """Raise a ValueError unless every part of the estimate is in order and in range."""
    density = estimate.density
    _require_density(density)
    limits = np.iinfo(estimate.axis.dtype if density.discrete else np.int64)
    # Huge integers with a continuous fit keep their origin, which may be of either 64-bit type.
    highest = limits.max if density.discrete or estimate.axis.is_time else 2**64
    if not limits.min <= estimate.axis.origin <= highest:
        raise ValueError(f"origin is outside the range of {estimate.axis.dtype}")

    if (derivation := estimate.derivation) is None:
        _require_sample(estimate)
    elif not (0 <= derivation.smoothing <= 1 and 0 <= derivation.extrapolated <= 1):
        raise ValueError("derivation.smoothing and extrapolated must be shares, from 0 to 1")


def require_valid_comb(comb: Comb) -> None:
    """Raise a ValueError unless the comb can be spread, into a bounded number of pieces."""
    (size, anchor), of_sites, edges = comb.step, comb.of_sites, comb.edges
    if not of_sites.discrete:
        raise ValueError("comb belongs to a discrete fit only")
    _require_density(of_sites)
    if not anchor < size <= EXACT_INTEGERS:
        raise ValueError("comb.anchor must be under comb.step, and that at most 2^53")
    if not 0 < comb.off_share < 1:
        raise ValueError("comb.off_share must be between 0 and 1")
    _require_positions(edges, "comb.edges", whole=True)
    if not 0 < comb.toothed.size == edges.size - 1:
        raise ValueError("comb.toothed must hold true or false for each block")
    if np.diff(edges)[comb.toothed].sum() > MOST_TEETH:
        raise ValueError(f"comb has more than {MOST_TEETH} teeth")
    if edges[0] > of_sites.breakpoints[0] or edges[-1] < of_sites.breakpoints[-1]:
        raise ValueError("comb.edges must enclose the breakpoints")
    first, last = (anchor + size * int(site) for site in (edges[0], edges[-1] - 1))
    if max(-first, last) > EXACT_INTEGERS:
        raise ValueError("comb.edges are too large to work with")
    if not (comb.limits[0] <= first and last < comb.limits[1]):
        raise ValueError("comb.low and high must enclose comb.edges")
    if not of_sites.mean_heights(edges[[0, -1]])[0] > 0:
        raise ValueError("comb.edges must enclose some mass")


def _require_density(density: Density) -> None:
    """Check the pieces, the tails and the atoms, and that their masses add up to one."""
    _require_positions(density.breakpoints, "breakpoints", density.discrete)
    _require_positions(density.atoms.values, "atoms.values", whole=False, least_gap=ANY_GAP)
    _require_non_negative_pieces(density)
    _require_tails(density)

    values, masses = density.atoms
    if values.size != masses.size or not ((masses > 0) & (masses <= 1 + MASS_TOLERANCE)).all():
        raise ValueError("atoms must have a positive mass, of at most one, for each value")
    if density.discrete and values.size:
        raise ValueError("atoms must be empty in a discrete fit")
    # A piece's mass is twice its first Legendre coefficient.
    total = 2 * density.coefficients[:, 0].sum() + masses.sum() + sum(t.mass for t in density.tails)
    if abs(total - 1) > MASS_TOLERANCE:
        raise ValueError(f"its total mass is {total:.10g}, not one")


def _require_sample(estimate: Estimate) -> None:
    """Check what the estimate keeps of its sample."""
    density, report = estimate.density, estimate.report
    _require_positions(estimate.edges, "cells.edges", density.discrete)
    on_curve = 1 - density.atoms.masses.sum()
    shares = np.concatenate([[0], estimate.cumulative, [on_curve + MASS_TOLERANCE]])
    if not 0 < estimate.edges.size == estimate.cumulative.size or (shares[1:] < shares[:-1]).any():
        raise ValueError("cells.cumulative must have a share for each edge, in rising order")
    if estimate.resolution < 0:
        raise ValueError("resolution must not be negative")
    if report.sample_size > LARGEST_SAMPLE:
        raise ValueError(f"report.sample_size must be at most {LARGEST_SAMPLE:.2g}")
    if not LEAST_SIZE < report.effective_size <= MOST_SIZE_RATIO * report.sample_size + 1:
        raise ValueError("report.effective_size must be from 1 to the sample size")
    if len(report.distances) != len(report.lower_bounds):
        raise ValueError("report must have a lower bound for each distance")
    provenance = estimate.provenance
    if not all(0 <= share <= 1 for share in (provenance.censored, *provenance.extrapolated)):
        raise ValueError("what is censored and extrapolated must be shares, from 0 to 1")
    if not LEAST_SIZE < provenance.real_size <= MOST_SIZE_RATIO * report.sample_size + 1:
        raise ValueError("provenance.real_size must be from 1 to the sample size")
    if provenance.quantiles and provenance.form != "quantiles":
        raise ValueError('quantiles belongs to a fit whose provenance.form is "quantiles" only')
    if provenance.n_chains and provenance.form != "values":
        raise ValueError('chains belongs to a fit whose provenance.form is "values" only')
    if provenance.n_chains > report.sample_size:
        raise ValueError("chains must be at most the sample size")
    _require_nonparametric(estimate)
    if (turn := estimate.domain.turn) is not None:
        _require_positions(np.array(turn), "periodic.low and high", density.discrete)
        low, high = turn
        first, last = density.support
        if (
            min(first, estimate.edges[0]) < low
            or max(last + density.discrete, estimate.edges[-1]) > high
        ):
            raise ValueError("periodic.low and high must enclose the whole fit")


def _require_nonparametric(estimate: Estimate) -> None:
    """Check the nonparametric cdf of censored data, which is saved as "steps", and the entry."""
    cdf, entry = estimate.nonparametric, estimate.entry
    if entry is not None:
        if cdf is None or cdf.censoring != "right":
            raise ValueError('entry needs steps whose censoring is "right"')
        if not -LONGEST <= entry.first <= entry.few_until <= LONGEST:
            raise ValueError("entry.first must not be after entry.few_until")
    if cdf is None:
        return
    if estimate.provenance.form != "censored":
        raise ValueError("steps belong to a fit of censored data only")
    if estimate.density.discrete and cdf.censoring == "intervals":
        raise ValueError('steps.censoring must be "right" or "left" in a discrete fit')
    _require_positions(cdf.edges, "steps.edges", whole=estimate.density.discrete, least_gap=ANY_GAP)
    if not 0 < cdf.edges.size == cdf.shares.size == cdf.noise.size:
        raise ValueError("steps must have a share and a noise for each edge")
    if (np.diff(cdf.shares, prepend=0, append=1) < 0).any():
        raise ValueError("steps.shares must rise from 0 to at most 1")
    if not ((cdf.noise >= SHORTEST) & (cdf.noise <= LONGEST)).all():
        raise ValueError("steps.noise must be positive")


def _require_positions(
    positions: Floats, name: str, whole: bool, least_gap: float = SHORTEST
) -> None:
    """Positions must rise by `least_gap` or more, suit float64, and if `whole` be integers."""
    if (np.abs(positions) > (EXACT_INTEGERS if whole else LONGEST)).any():
        raise ValueError(f"{name} are too large to work with")
    if (np.diff(positions) < least_gap).any():
        raise ValueError(f"{name} must be in strictly increasing order")
    if whole and (positions != np.floor(positions)).any():
        raise ValueError(f"{name} must be whole numbers in a discrete fit")


def _require_non_negative_pieces(density: Density) -> None:
    coefficients = density.coefficients
    if coefficients.shape[1] > HIGHEST_DEGREE + 1:
        raise ValueError(f"coefficients have a degree above the limit of {HIGHEST_DEGREE}")
    if (np.abs(coefficients) > LARGEST_COEFFICIENT).any():
        raise ValueError("coefficients are too large for a mass of one")
    # On the integers, only each integer's probability need be non-negative. A width of 0 asks for
    # the minimum over the whole piece.
    lowest = minima(coefficients, np.diff(density.breakpoints) * density.discrete)
    if (lowest < -MASS_TOLERANCE).any():
        raise ValueError(f"coefficients make piece {lowest.argmin()} negative")


def _require_tails(density: Density) -> None:
    for tail, outwards in zip(density.tails, (-1, 1), strict=True):
        length = outwards * (tail.limit - tail.start)
        if tail.mass == 0 == length:  # there is no tail on this side
            continue
        if not (0 < tail.mass <= 1 and SHORTEST <= tail.scale <= LONGEST):
            raise ValueError("a tail must have a positive mass and scale")
        if not length / tail.scale > SHORTEST_TAIL_IN_SCALES or not len(density.coefficients):
            raise ValueError("a tail must lie beyond the pieces")
        if density.discrete and np.floor(tail.limit) != tail.limit:
            raise ValueError("a tail's limit must be a whole number in a discrete fit")
