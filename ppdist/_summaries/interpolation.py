"""From points to an estimate whose cdf passes through every one."""

import warnings

import numpy as np

from .._arrays import Floats
from .._assembly.tails import atoms_alone
from .._density import Atoms, Density, Tail
from .._density.pieces import subdivided
from .._domain import Line
from .._estimate import Estimate, Provenance, Report
from .._estimate.validity import LONGEST
from .points import Knots, Points
from .quadratic_pieces import NARROWEST_PIECE, differences, quadratic_pieces
from .rational_spline_kernel import RationalSpline
from .trend import Trend, trend_through

# A piece is cut up if the parabola's bulge is more than this share of its mean height...
GREATEST_BULGE = 0.02
# ...or if the logs of its end heights differ by more than this...
GREATEST_LOG_RISE = 0.7
# ...into this many, and at most this often, which resolves all that float64 can.
PARTS_OF_A_PIECE, MOST_CUTS = 3, 40
# More breakpoints for a tail that a limit cuts, as shares of the way there. The mass that is put
# back can be thousands of times what was left, so the density climbs steeply from the knot.
CUT_TAIL_PLACES = np.geomspace(1e-3, 1, 24, endpoint=False)
# A piece's mass is a difference of two probabilities. Below this share of them, it is mostly noise.
LEAST_RESOLVED_MASS = 1e-12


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
    edges = np.union1d(knots.values, density.breakpoints[[0, -1]])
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
    _restore_cut_mass(masses[first::-1], heights[first::-1], knots.masses[0])
    _restore_cut_mass(masses[last + 1 :], heights[last:], knots.masses[-1])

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


def _apart(places: Floats, fixed: Floats) -> Floats:
    """The `fixed` places, and those of the others that leave room for a piece on both sides."""
    merged = np.union1d(places, fixed)
    roomy = differences(merged) >= NARROWEST_PIECE
    if roomy.all():
        return merged
    return np.union1d(merged[np.append(True, roomy) & np.append(roomy, True)], fixed)


def _refined(
    trend: Density, spline: RationalSpline, breakpoints: Floats
) -> tuple[Floats, Floats, Floats]:
    """Enough breakpoints for parabolas to follow the curve, with heights at and masses between."""
    for cut in range(MOST_CUTS + 1):
        places, slopes = spline.evaluate(breakpoints)
        heights = trend.pdf(places) * slopes
        below, above = trend.cdf(places), trend.sf(places)
        masses = np.where(below[1:] < 0.5, differences(below), -differences(above)).clip(0)
        trapezoids = differences(breakpoints) * (heights[1:] + heights[:-1]) / 2
        rough = np.abs(trapezoids - masses) > GREATEST_BULGE * masses
        rough |= np.abs(differences(np.log(heights))) > GREATEST_LOG_RISE
        rough &= masses > LEAST_RESOLVED_MASS * np.minimum(below, above)[1:]
        rough &= differences(places) > np.abs(places[1:]) * LEAST_RESOLVED_MASS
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
    scale = np.clip(trend.tails[side].scale / slope[0], NARROWEST_PIECE, LONGEST)
    return Tail.cut_off(float(start), limit, float(mass), float(scale))


def _restore_cut_mass(masses: Floats, heights: Floats, due: float) -> None:
    """Raise, in place, the masses and heights from an outer knot outwards, to hold what is `due`.

    With s the share of them passed, the density gains a multiple of 3 s^2 - 2 s^3 of itself, which
    leaves it smooth at the knot.
    """
    passed = np.append(0, masses.cumsum())
    if not passed[-1]:
        masses[0] = due
        return
    shares, missing = passed / passed[-1], due / passed[-1] - 1
    near, far = shares[:-1], shares[1:]
    mean_square = (near**2 + near * far + far**2) / 3
    mean_cube = (near + far) * (near**2 + far**2) / 4
    masses *= 1 + 2 * missing * (3 * mean_square - 2 * mean_cube)
    heights *= 1 + 2 * missing * (3 * near**2 - 2 * near**3)
