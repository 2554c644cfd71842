"""From checked quantiles to an estimate, allowing for their rounding and sampling noise."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._density import Atoms
from ppdist._fitting.assembly.tails import atoms_alone
from ppdist._fitting.domain import Line
from ppdist._fitting.estimate import Estimate, Provenance, Report
from ppdist._fitting.estimate.validity import LONGEST
from ppdist._typing import Floats
from ppdist_solvers._border import warn

from .binned import Binned, within_bounds
from .histogram_fit import fit_binned
from .holding import LEAST_COUNT
from .interpolation import interpolate, with_atoms
from .knots import NARROWEST_GAP, Knots, differences
from .points import Points
from .tails import QUANTILE_GROWTH
from .trend import fit_trend
from .unrounding import unrounded

# Given only two quantiles, knots are added at these scores of the normal through them. A billionth
# of the mass lies beyond, and between them the curve is within about a thousandth of the normal's.
NORMAL_SCORES = np.linspace(-6, 6, 31)
# A score is left out if it is this near to that of a given quantile.
NEAREST_SCORE = 0.1


def fit_points(points: Points) -> Estimate:
    """The estimate that passes through the points, or as near to them as they are known."""
    atoms, knots = _atoms_and_knots(points)
    count = points.given
    report = Report(count, float(count), "none", 0, (), ())
    provenance = Provenance("quantiles", float(count), extrapolated=points.extrapolated)
    if points.sample_size is not None:
        size = points.sample_size
        report = replace(report, sample_size=round(size), effective_size=size)
        provenance = replace(provenance, real_size=size, quantiles=count)

    if not knots.masses.size:
        value = points.axis.from_offsets(atoms.values[0])
        warn(f"values is constant: the fit is a point mass at {value}")
        density = atoms_alone(atoms)
    else:
        if count == knots.values.size == 2:
            knots = _normal_through(knots)
        elif points.sample_size is not None and knots.values.size > 1:
            knots, smoothing = _smoothed(knots, points.sample_size * (1 - atoms.total))
            report = replace(smoothing, sample_size=report.sample_size, effective_size=size)
        density = with_atoms(interpolate(knots, points.axis.discrete, QUANTILE_GROWTH), atoms)

    # The cells are what was given, so that only the peaks which the points show count as modes.
    given = knots.values if count == 2 else points.values[1:-1]
    if points.axis.discrete:
        given = np.append(np.floor(given), np.floor(given) + 1)
    edges = np.union1d(given, density.breakpoints[[0, -1]])
    cumulative = density.curve.evaluate(edges, cumulative=True)
    resolution = 0.0 if points.axis.discrete else points.step
    return Estimate(density, points.axis, resolution, edges, cumulative, report, Line(), provenance)


def _atoms_and_knots(points: Points) -> tuple[Atoms, Knots]:
    """The mass between two equal values is an atom, unless rounding explains them."""
    values = points.values
    if points.step and values[0] < values[-1]:
        return Atoms(), unrounded(points.probabilities, values, points.step)
    masses, tied = differences(points.probabilities), differences(values) < NARROWEST_GAP
    distinct = values[np.append(True, ~tied)]
    on_each = np.bincount((~tied).cumsum()[tied], masses[tied], distinct.size).astype(float)
    atoms = Atoms(distinct[on_each > 0], on_each[on_each > 0])
    limits = float(distinct[0]), float(distinct[-1])
    return atoms, Knots(distinct[1:-1], masses[~tied] / masses[~tied].sum(), limits)


def _smoothed(knots: Knots, size: float) -> tuple[Knots, Report]:
    """The knots with the masses of a fit of their histogram, and that fit's report.

    The quantiles of a sample are the edges of bins, whose counts are `size` times the masses.
    """
    size = max(size, 1.0)
    edges = within_bounds(np.concatenate([[-np.inf], knots.values, [np.inf]]), *knots.limits)
    histogram = Binned(edges, size * knots.masses[None], Axis())
    estimate = fit_binned(histogram, Options(bounds=knots.limits, progress=False))
    masses = np.diff(estimate.density.cdf(knots.values), prepend=0, append=1)
    masses = np.maximum(masses, LEAST_COUNT * knots.masses)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        misfit = max(knots.raw_misfit, fit_trend(knots).misfit)
    smoothed = knots._replace(
        masses=masses / masses.sum(), variances=1 / (size * masses), raw_misfit=misfit
    )
    return smoothed, estimate.report


def _normal_through(knots: Knots) -> Knots:
    """Two knots, with more from the distribution that is normal on their natural scale.

    That scale is log(x - low) - log(high - x), without the term of an infinite limit. It is x
    itself if both are infinite.
    """
    given = np.array([ndtri(knots.masses[0]), -ndtri(knots.masses[2])])
    others = NORMAL_SCORES[np.abs(NORMAL_SCORES[:, None] - given).min(axis=1) > NEAREST_SCORE]
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        places = _on_natural_scale(knots, (others - given[0]) / (given[1] - given[0]))
    # Far out, rounding can put a place on a limit, or on its neighbour.
    usable = (places > max(knots.limits[0], -LONGEST)) & (places < min(knots.limits[1], LONGEST))
    usable &= np.abs(places - knots.limits[0]) > NARROWEST_GAP
    values, firsts = np.unique(np.append(knots.values, places[usable]), return_index=True)
    scores = np.concatenate([[-np.inf], np.append(given, others[usable])[firsts], [np.inf]])
    masses = np.where(scores[1:] < 0, differences(ndtr(scores)), -differences(ndtr(-scores)))
    return Knots(values, masses, knots.limits)


def _on_natural_scale(knots: Knots, shares: Floats) -> Floats:
    """The places these shares of the way from one knot to the other, on the natural scale."""
    (low, high), (first, second) = knots.limits, knots.values
    below, above, gap = first - low, high - first, second - first
    if math.isinf(below) and math.isinf(above):
        return first + shares * gap
    moves = shares * (np.log1p(gap / below) + np.log1p(gap / (high - second)))
    from_first = first + np.expm1(moves) / (1 / below + np.exp(moves) / above)
    # Near the lower limit, which is often zero, the distance from it has more digits.
    from_low = low + below * (1 + below / above) / (np.exp(-moves) + below / above)
    return np.where((moves < -1) & (below < np.inf), from_low, from_first)
