"""The highest-density region: the smallest set that holds a given mass.

It is the set where the density is above some level (Hyndman, 1996). Atoms have no width, so they
are taken first. The rest is found without a grid:

1. Cut the density at its breakpoints and turning points into *slopes*, on each of which it only
   rises or only falls. A level crosses a slope at most once, so bisection finds the set above it.
2. Solve for the level at which that set holds the mass.
3. Where the density is flat at that level, take only as much as is needed.
4. A density that is flat but for noise has a set in many fragments, which tell nothing. Those are
   replaced by one interval of the same mass and nearly the same length.

Intervals are half-open here, so that the integer k is [k, k + 1) and both domains work alike.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import brentq

from ppdist._arrays import Floats
from ppdist._density import Density
from ppdist._fitting.estimate import Estimate

# Heights that differ by less than this share are equal but for rounding.
EQUAL_HEIGHTS = 1e-9
# The same for masses, in absolute terms.
EQUAL_MASSES = 1e-13
# In nats down a tail. What lies beyond is lost in the rounding of a mass near one.
DEEPEST_TAIL = np.array([50.0])
# Fits of uniform samples ripple by up to about this, over the root of the sample size...
RIPPLE = 8.0
# ...but a valley deeper than this share is kept, however small the sample.
DEEPEST_RIPPLE = 0.25
# Places at which the shortest single interval is sought.
STARTS_TRIED = 501


class _Slopes(NamedTuple):
    """Intervals on which the density is monotone, with its heights at their two ends."""

    starts: Floats
    stops: Floats
    first: Floats
    last: Floats


def highest_density_region(estimate: Estimate, mass: float) -> Floats:
    """A row of offsets for each interval, in order, with both ends included."""
    density = estimate.density
    values, masses = density.atoms
    heaviest = np.argsort(-masses, kind="stable")
    needed = np.searchsorted(masses[heaviest].cumsum(), mass - EQUAL_MASSES) + 1
    rows = np.column_stack([values, values])[heaviest[:needed]]
    rest = mass - masses.sum()
    if len(density.coefficients) and (rest > EQUAL_MASSES or not values.size):
        ripple = min(RIPPLE / np.sqrt(estimate.report.effective_size), DEEPEST_RIPPLE)
        ripple *= estimate.provenance.form != "quantiles"  # which have no sampling noise
        intervals = _without_ripples(density, _level_set(density, rest), rest, ripple)
        rows = np.concatenate([rows, intervals])
    return _joined(rows) - [0, density.discrete]


def _level_set(density: Density, mass: float) -> Floats:
    """The highest part of the curve that holds that mass."""
    slopes = _slopes(density)

    def surplus(log_level: float) -> float:
        return _masses(density, _above(density, slopes, np.exp(log_level))).sum() - mass

    highest = np.log(max(slopes.first.max(), slopes.last.max())) + 1
    lowest = np.log(np.finfo(float).smallest_subnormal)
    if surplus(lowest) <= 0:
        return _joined(_above(density, slopes, 0.0))
    level = np.exp(brentq(surplus, lowest, highest, xtol=EQUAL_HEIGHTS / 10, maxiter=500))
    inner = _joined(_above(density, slopes, level * (1 + EQUAL_HEIGHTS)))
    outer = _joined(_above(density, slopes, level * (1 - EQUAL_HEIGHTS)))
    return _filled(density, inner, outer, mass)


def _slopes(density: Density) -> _Slopes:
    """The curve, tails included, cut at its breakpoints and turning points."""
    ends = [tail.knots(DEEPEST_TAIL) for tail in density.tails]
    cuts = np.concatenate([density.breakpoints, *ends, _turning_points(density)])
    cuts = np.unique(np.rint(cuts) if density.discrete else cuts)
    starts, stops = cuts[:-1], cuts[1:]
    # Just inside the ends, as the density may jump at them.
    first = starts if density.discrete else np.nextafter(starts, stops)
    last = stops - 1 if density.discrete else np.nextafter(stops, starts)
    return _Slopes(starts, stops, density.pdf(first), density.pdf(last))


def _turning_points(density: Density) -> Floats:
    """The places where a piece's slope is zero. Some may be false, which does no harm.

    On the integers, k is placed at k + 1/2.
    """
    starts, widths = density.breakpoints[:-1], np.diff(density.breakpoints)
    derivatives = polynomial.polyder(density.curve.height_powers(), axis=1)
    points = [np.empty(0)]
    for piece in np.flatnonzero(derivatives[:, 1:].any(axis=1) & (widths > 2 * density.discrete)):
        powers = derivatives[piece]
        # Leading terms that are only rounding would spoil the other roots.
        roots = polynomial.polyroots(polynomial.polytrim(powers, 1e-13 * np.abs(powers).max()))
        inside = roots.real[(np.abs(roots.real) < 1) & (np.abs(roots.imag) < 0.01)]
        points.append(starts[piece] + (inside + 1) / 2 * widths[piece])
    return np.concatenate(points)


def _above(density: Density, slopes: _Slopes, level: float) -> Floats:
    """The part of each slope that is above the level."""
    starts_above, stops_above = slopes.first > level, slopes.last > level
    crossed = starts_above != stops_above
    before, after, falling = slopes.starts[crossed], slopes.stops[crossed], starts_above[crossed]
    after = after - density.discrete
    for _ in range(np.finfo(float).nmant + 1):
        middle = before + (after - before) / 2
        middle = np.floor(middle) if density.discrete else middle
        if not ((before < middle) & (middle < after)).any():
            break
        passed = (density.pdf(middle) > level) != falling
        before, after = np.where(passed, before, middle), np.where(passed, middle, after)

    crossings = np.zeros(crossed.size)
    crossings[crossed] = after
    starts = np.where(starts_above, slopes.starts, crossings)
    stops = np.where(stops_above, slopes.stops, crossings)
    return np.column_stack([starts, stops])[starts_above | stops_above]


def _filled(density: Density, inner: Floats, outer: Floats, mass: float) -> Floats:
    """`inner`, and enough of the flat parts of `outer`. Those that adjoin it are taken first."""
    flats = np.sort(np.append(inner, outer)).reshape(-1, 2)
    flats = flats[flats[:, 0] < flats[:, 1]]
    adjoins = np.isin(flats, inner)
    missing = mass - _masses(density, inner).sum()
    taken = [inner]
    for index in np.argsort(-adjoins.sum(axis=1), kind="stable"):
        if missing <= EQUAL_MASSES * mass:
            break
        (start, stop), (after_inner, before_inner) = flats[index], adjoins[index]
        available = _masses(density, flats[index])
        width = (stop - start) * (missing / available if missing < available else 1)
        width = np.ceil(width * (1 - EQUAL_HEIGHTS)) if density.discrete else width
        spare = stop - start - width
        skipped = 0 if after_inner else spare if before_inner else spare / 2
        skipped = np.floor(skipped) if density.discrete else skipped
        taken.append(np.array([[start + skipped, stop - (spare - skipped)]]))
        missing -= available
    return _joined(np.concatenate(taken))


def _without_ripples(density: Density, intervals: Floats, mass: float, ripple: float) -> Floats:
    """Make one of each run of intervals whose gaps are nearly as dense as they are."""
    masses, widths = _masses(density, intervals), np.diff(intervals)[:, 0]
    gaps = intervals.ravel()[1:-1].reshape(-1, 2)
    heights_around = (masses[:-1] + masses[1:]) / (widths[:-1] + widths[1:])
    deep = _masses(density, gaps) < (1 - ripple) * heights_around * np.diff(gaps)[:, 0]
    surplus = max(masses.sum() - mass, 0)  # integers come whole
    runs = np.split(intervals, np.flatnonzero(deep) + 1)
    for index, run in enumerate(runs):
        if len(run) > 1:
            needed = _masses(density, run).sum() - surplus
            single = _shortest_interval(density, run[0, 0], run[-1, 1], needed)
            if np.diff(single).sum() <= (1 + ripple) * np.diff(run).sum():
                runs[index], surplus = single, _masses(density, single).sum() - needed
    return np.concatenate(runs)


def _shortest_interval(density: Density, low: float, high: float, mass: float) -> Floats:
    """One row, between `low` and `high`, that holds that mass of the curve."""
    first, last = density.curve.evaluate(np.array([low, high]), cumulative=True)
    levels = np.linspace(first, last - mass, STARTS_TRIED)
    starts = density.inverse.evaluate(levels + EQUAL_MASSES).clip(low, high)
    reached = density.curve.evaluate(starts, cumulative=True) + mass - EQUAL_MASSES
    stops = (density.inverse.evaluate(reached) + density.discrete).clip(low, high)
    best = np.argmin(stops - starts)
    return np.array([[starts[best], stops[best]]])


def _masses(density: Density, intervals: Floats) -> Floats:
    """The curve's mass in each interval, with the atoms left out."""
    return np.diff(density.curve.evaluate(intervals, cumulative=True))[..., 0]


def _joined(intervals: Floats) -> Floats:
    """The intervals in order, with those that touch or overlap made one."""
    starts, stops = np.sort(intervals, axis=0).T
    apart = starts[1:] > stops[:-1]
    return np.column_stack(
        [np.r_[starts[:1], starts[1:][apart]], np.r_[stops[:-1][apart], stops[-1:]]]
    )
