"""From points to an estimate whose cdf passes through every one."""

import warnings

import numpy as np

from ppdist._density import Atoms, Density, Tail, subdivided
from ppdist._fitting.assembly.tails import atoms_alone
from ppdist._fitting.domain import Line
from ppdist._fitting.estimate import Estimate, Provenance, Report
from ppdist._fitting.estimate.validity import LONGEST
from ppdist._typing import Floats

from .parabolas_kernel import (
    NARROWEST_PIECE,
    are_rough,
    differences,
    masses_between,
    quadratic_pieces,
    restore_cut_mass,
)
from .points import Knots, Points
from .rational_spline_kernel import RationalSpline
from .trend import Trend, trend_through

# A rough piece is cut into this many, and at most this often, which resolves all that float64 can.
PARTS_OF_A_PIECE, MOST_CUTS = 3, 40
# More breakpoints for a tail that a limit cuts, as shares of the way there. The mass that is put
# back can be thousands of times what was left, so the density climbs steeply from the knot.
CUT_TAIL_PLACES = np.geomspace(1e-3, 1, 24, endpoint=False)


def fit_points(points: Points) -> Estimate:
    atoms, knots = points.split()
    if knots.masses.size:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            density = _density(knots if knots.values.size else _with_a_median(knots), atoms)
    else:
        value = points.axis.from_offsets(atoms.values[0])
        warnings.warn(f"values is constant: the fit is a point mass at {value}", stacklevel=3)
        density = atoms_alone(atoms)
    # The cells are what was given, so that only the peaks which the points show count as modes.
    edges = _union(knots.values, density.breakpoints[[0, -1]])
    return Estimate(
        density,
        points.axis,
        0.0,
        edges,
        density.curve.evaluate(edges, cumulative=True),
        Report(points.given, float(points.given), "none", 0, (), ()),
        Line(),
        Provenance("quantiles", float(points.given), extrapolated=points.extrapolated),
    )


def _with_a_median(knots: Knots) -> Knots:
    """Where all the points are on the two limits, the curve between them is flat."""
    low, high = knots.limits
    return Knots(np.array([low + (high - low) / 2]), np.array([0.5, 0.5]), knots.limits)


def _density(knots: Knots, atoms: Atoms) -> Density:
    """The atoms, and a curve whose cdf is the trend's cdf of the spline."""
    trend = trend_through(knots)
    spline = RationalSpline(trend.anchors, trend.places)
    low, high = knots.limits
    breakpoints, heights, masses = _refined(
        trend.density, spline, _first_places(trend, spline, knots)
    )
    tails = (
        _tail(trend.density, spline, 0, breakpoints[0], low),
        _tail(trend.density, spline, 1, breakpoints[-1], high),
    )
    # With the tails' masses at its ends, this has mass i just below breakpoint i.
    masses = np.concatenate([[tails[0].mass], masses, [tails[1].mass]])
    first, last = np.searchsorted(breakpoints, knots.values[[0, -1]])
    restore_cut_mass(masses[first::-1], heights[first::-1], knots.masses[0])
    restore_cut_mass(masses[last + 1 :], heights[last:], knots.masses[-1])

    share = max(1 - atoms.total, 0.0)
    left, right = (
        tail._replace(mass=float(mass * share)) if mass * share else Tail.absent(tail.start)
        for tail, mass in zip(tails, masses[[0, -1]], strict=True)
    )
    coefficients = share * quadratic_pieces(breakpoints, heights, masses[1:-1])
    return Density(breakpoints, coefficients, False, (left, right), atoms)


def _first_places(trend: Trend, spline: RationalSpline, knots: Knots) -> Floats:
    """The anchors, and what the spline takes to the trend's breakpoints, within the limits."""
    places, (low, high) = spline.inverse(trend.density.breakpoints), knots.limits
    parts = [places.clip(max(low, -LONGEST), min(high, LONGEST))]
    for cuts, knot, limit in (
        (places[0] < low, knots.values[0], low),
        (places[-1] > high, knots.values[-1], high),
    ):
        if cuts:
            parts.append(knot + (limit - knot) * CUT_TAIL_PLACES)
    return _apart(np.concatenate(parts), trend.anchors)


def _union(first: Floats, second: Floats) -> Floats:
    """`np.union1d`, which takes three times as long."""
    merged = np.sort(np.concatenate([first, second]))
    return merged[np.concatenate([[True], merged[1:] > merged[:-1]])]


def _apart(places: Floats, fixed: Floats) -> Floats:
    """The `fixed` places, and those of the others that leave room for a piece on both sides."""
    merged = _union(places, fixed)
    roomy = differences(merged) >= NARROWEST_PIECE
    if roomy.all():
        return merged
    return _union(merged[np.append(True, roomy) & np.append(roomy, True)], fixed)


def _refined(
    trend: Density, spline: RationalSpline, breakpoints: Floats
) -> tuple[Floats, Floats, Floats]:
    """Enough breakpoints for parabolas to follow the curve, with heights at and masses between."""
    for cut in range(MOST_CUTS + 1):
        places, slopes = spline.evaluate(breakpoints)
        heights = trend.pdf(places) * slopes
        below, above = trend.cdf(places), trend.sf(places)
        masses = masses_between(below, above)
        rough = are_rough(breakpoints, heights, masses, np.minimum(below, above), places)
        if cut == MOST_CUTS or not rough.any():
            break
        finer = _apart(subdivided(breakpoints, np.where(rough, PARTS_OF_A_PIECE, 1)), breakpoints)
        if finer.size == breakpoints.size:
            break
        breakpoints = finer
    return breakpoints, heights, masses


def _tail(trend: Density, spline: RationalSpline, side: int, start: float, limit: float) -> Tail:
    """The trend's tail on the values' own axis, less what lies beyond the limit. Side 0 is left."""
    if start == limit:
        return Tail.absent(float(start))
    place, slope = spline.evaluate(np.array([start]))
    mass = (trend.sf if side else trend.cdf)(place)[0]
    scale = min(max(trend.tails[side].scale / slope[0], NARROWEST_PIECE), LONGEST)
    return Tail.cut_off(float(start), limit, float(mass), float(scale))
