"""The smooth curve that has given masses between given knots.

Between the outer knots, an increasing spline takes each value to the trend's quantile of the same
probability. The trend's cdf of that spline then passes through every knot. Past each open end lies
a tail, and the spline's slope at that knot is set so that the density is continuous there.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ppdist._data.input.axis import EXACT_INTEGERS
from ppdist._density import SMOOTH_DEGREE, Atoms, Density, Tail, cut_at, make_pieces, minima
from ppdist._fitting.estimate.validity import LONGEST
from ppdist._typing import Floats

from .interpolant_kernel import Interpolant, RationalSpline
from .knots import NARROWEST_GAP, Knots, differences
from .tails import tail_profile
from .trend import Profile, Trend, fit_trend, plain_trend, simpson_steps, with_limits

# The sample size from which `make_pieces` takes its tolerance. With this one, the pieces follow the
# curve in each gap to a few parts in 10,000.
NOMINAL_SIZE = 10_000
# To give a gap its exact mass, a piece's height changes by at most 1.5 times this share of its
# least height, which keeps it positive. What is still missing is made up by a factor.
GREATEST_BULGE = 0.5
# If a limit is less than this many local scales past the end of `tail_profile`, the pieces go on to
# it. So an exponential tail is cut off only where its mass is negligible in any sample.
DEEPEST_LIMIT = 35.0

# NaN leaves a `RationalSpline` to choose its slopes. Through two points, it is then straight.
FREE_SLOPES = np.full((2, 2), np.nan)
# `make_pieces` takes a list of good places for further breakpoints. Here there are none.
NO_HINTS = np.empty(0)


class Pieces(NamedTuple):
    """Adjoining pieces. The fields mean what they do in `Density`."""

    breakpoints: Floats
    coefficients: Floats


def interpolate(
    knots: Knots,
    discrete: bool,
    growth: float,
    degree: int = SMOOTH_DEGREE,
    periodic: bool = False,
) -> Density:
    """The density of mass one that meets the knots, in pieces of this degree.

    If `discrete`, an integer k gets the curve's mass in [k, k + 1), and the finite limits must be
    whole numbers. `growth` is the generalised Pareto shape of a tail where the trend is not trusted
    (see `tails`). If `periodic`, the trend is uniform and not fitted, as a circle has no ends.
    """
    if not knots.values.size:  # nothing but two limits, so the curve between them is flat
        low, high = knots.limits
        series = np.append(0.5, np.zeros(degree))[None]  # a piece's mass is twice its first term
        no_tails = Tail.absent(low), Tail.absent(high)
        return Density(np.array(knots.limits), series, discrete, no_tails, Atoms())
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        trend = plain_trend(knots) if periodic else fit_trend(knots)
        # The density just below (row 0) and above each limit and knot. NaN leaves it free.
        heights = np.full((2, knots.values.size + 2), np.nan)
        if knots.heights is not None:
            heights[:] = knots.heights
        outer: list[list[Pieces]] = [[], []]
        tails = [Tail.absent(limit) for limit in knots.limits]
        for side, outwards, knot in ((0, -1, 1), (1, 1, -2)):
            if not trend.closed[side]:
                profile = tail_profile(knots, trend, outwards, growth)
                pieces, tails[side], height = _open_end(knots, profile, outwards, discrete, degree)
                outer[side].append(pieces)
                if np.isnan(heights[:, knot]).all():
                    heights[:, knot] = height
        parts = [*outer[0], _between_knots(knots, trend, heights, degree), *outer[1]]

    whole = Pieces(
        np.concatenate([parts[0].breakpoints[:1], *(pieces.breakpoints[1:] for pieces in parts)]),
        np.concatenate([pieces.coefficients for pieces in parts]),
    )
    breakpoints, coefficients = _on_integers(whole) if discrete else whole
    return Density(breakpoints, coefficients, discrete, (tails[0], tails[1]), Atoms())


def with_atoms(curve: Density, atoms: Atoms) -> Density:
    """The density with these atoms, and its curve scaled to what they leave."""
    if not atoms.values.size:
        return curve
    return Density.normalised(curve.breakpoints, curve.coefficients, False, curve.tails, atoms)


def _between_knots(knots: Knots, trend: Trend, heights: Floats, degree: int) -> Pieces:
    """The pieces between the knots, and on to each closed end. `heights` are as in `Knots`."""
    kept, table = with_limits(trend.closed), trend.table()
    anchors, masses = knots.ends[kept], knots.masses[kept]
    log_odds, scales = table.log_odds[table.anchors], table.scales[table.anchors]
    below, above = expit(log_odds), expit(-log_odds)
    # The density is p (1 - p) / the trend's local scale, times the slope of `to_trend`.
    slopes = heights[:, kept] * scales / (below * above)
    to_trend = RationalSpline(anchors, table.quantiles[table.anchors], slopes)
    to_log_odds = _log_odds_spline(table.quantiles, table.log_odds, table.scales)
    # The trend's mass in each gap. It exceeds the knots' where `LEAST_LOG_ODDS_GAP` widened one.
    own_masses = np.maximum(below[1:] * above[:-1] * -np.expm1(-differences(log_odds)), masses)
    return _pieces_of(Interpolant(to_trend, to_log_odds, 0.0, own_masses), anchors, masses, degree)


def _log_odds_spline(quantiles: Floats, log_odds: Floats, scales: Floats) -> RationalSpline:
    """The spline from quantiles to their log odds, whose slope is one over the local scale."""
    slopes = 1 / scales
    return RationalSpline(quantiles, log_odds, np.array([slopes, slopes]))


def _open_end(
    knots: Knots, profile: Profile, outwards: int, discrete: bool, degree: int
) -> tuple[Pieces, Tail, float]:
    """Past the first (-1) or last (1) knot: the pieces, the tail, and the density at the knot.

    The pieces follow the profile, and the exponential tail starts where they stop. A limit cuts off
    what lies beyond it, and what is left is scaled up to the outer gap's mass.
    """
    side = 0 if outwards < 0 else -1
    knot, limit, mass = float(knots.values[side]), knots.limits[side], float(knots.masses[side])
    unit, origin = float(profile.scales[0]), float(profile.log_odds[0])
    # The table's rows are the distance from the knot, the depth (log odds past the knot), and the
    # local scale. Distances and scales are multiples of `unit`.
    depths, scales = profile.log_odds - origin, profile.scales / unit
    distances = np.concatenate([[0], simpson_steps(depths, scales).cumsum()])
    table = np.array([distances, depths[::2], scales[::2]])
    further = (abs(limit - knot) / unit - distances[-1]) / scales[-1]
    if 0 < further < DEEPEST_LIMIT:
        table = np.column_stack(
            [table, table[:, -1] + [(further + 1) * scales[-1], further + 1, 0]]
        )
    length = float(table[0, -1])
    table[:2] *= outwards
    to_depth = _log_odds_spline(*table[:, ::outwards].copy())

    stop = knot + outwards * max(unit * length, math.ulp(knot))
    farthest = float(EXACT_INTEGERS if discrete else LONGEST)
    stop = min(max(stop, knots.limits[0], -farthest), knots.limits[1], farthest)
    if discrete:
        stop = float(outwards * math.ceil(outwards * stop))
    reach = outwards * min(abs(stop - knot) / unit, length)
    depth, slope = to_depth.evaluate(reach)
    deepest = origin + abs(depth)
    in_pieces = expit(-origin) * expit(deepest) * -math.expm1(-abs(depth))
    tail = Tail.absent(stop)
    if stop != limit:
        scale = min(max(unit / slope / expit(deepest), NARROWEST_GAP), LONGEST)
        tail = Tail.cut_off(stop, limit, expit(-deepest), float(scale))
    factor = mass / (in_pieces + tail.mass)

    ends = np.array([knot, stop][::outwards])
    straight = RationalSpline(ends, np.array([0, reach][::outwards]), FREE_SLOPES)
    curve = Interpolant(straight, to_depth, outwards * origin, np.array([in_pieces]))
    pieces = _pieces_of(curve, ends, np.array([factor * in_pieces]), degree)
    return pieces, tail.times(factor), factor * expit(origin) * expit(-origin) / unit


def _pieces_of(curve: Interpolant, ends: Floats, masses: Floats, degree: int) -> Pieces:
    """Pieces that follow the curve, and have exactly these masses between the `ends`.

    The curve has a mass of about one in each gap. What its pieces lack of that is added as a
    parabola that is zero at both ends of each piece, Legendre's P_0 - P_2, so the heights at the
    breakpoints stay. Each gap is then scaled to its mass.
    """
    breakpoints, series = make_pieces(curve, ends, NO_HINTS, degree, False, NOMINAL_SIZE)
    firsts = breakpoints.searchsorted(ends)
    counts, firsts = differences(firsts), firsts[:-1]
    least = np.maximum(minima(series, np.zeros(len(series))), 0)
    shares = (0.5 - np.add.reduceat(series[:, 0], firsts)) / np.add.reduceat(least, firsts)
    bulges = np.fmin(np.fmax(shares, -GREATEST_BULGE), GREATEST_BULGE).repeat(counts) * least
    series[:, 0] += bulges
    series[:, 2] -= bulges
    factors = masses / 2 / np.add.reduceat(series[:, 0], firsts)
    return Pieces(breakpoints, series * factors.repeat(counts)[:, None])


def _on_integers(pieces: Pieces) -> Pieces:
    """Pieces between whole numbers, which have the same mass in each interval [k, k + 1).

    The first and the last breakpoint must be whole already.
    """
    whole = np.union1d(np.floor(pieces.breakpoints), np.ceil(pieces.breakpoints))
    finer = np.union1d(pieces.breakpoints, whole)
    series = np.add.reduceat(cut_at(*pieces, finer), finer.searchsorted(whole[:-1]))
    series[differences(whole) == 1, 1:] = 0  # one integer needs only its mass
    return Pieces(whole, series)
