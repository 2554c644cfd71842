"""The highest-density region: the smallest set that holds a given mass.

It is the set where the density is above some level (Hyndman, 1996). Atoms have no width, so they
are taken first. The rest is found without a grid:

1. Cut the density at its breakpoints and turning points into *segments*, on each of which it is
   monotone. A level crosses a segment at most once, so bisection finds the set above it.
2. Solve for the level at which that set holds the mass.
3. Where the density is flat at that level, take only as much as is needed.
4. A density that is flat but for noise has a set in many fragments, which tell nothing. Those are
   replaced by one interval of the same mass and nearly the same length.

Intervals are half-open here, so that the integer k is [k, k + 1), and the real line and the
integers work alike. A set of m intervals is an array of shape (m, 2), of starts and stops.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ppdist._density import Density, turning_places
from ppdist._density.comb import comb_of
from ppdist._fitting.common_step import along_step
from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats

# A ripple is a dip that noise alone could make. A gap between two intervals is one if its mean
# height is below theirs by a share of at most RIPPLE_SCALE / sqrt(n). Fits of uniform samples dip
# by up to about that.
RIPPLE_SCALE = 8.0
# The most that this share may be, so that a deeper valley is kept however small the sample.
DEEPEST_RIPPLE = 0.25
# The number of starts, at equal steps of mass, from which the shortest single interval is chosen.
STARTS_TRIED = 501

# Two heights count as equal if their relative difference is under this.
EQUAL_HEIGHTS = 1e-9
# Two masses count as equal if their absolute difference is under this.
EQUAL_MASSES = 1e-13
# A tail is searched until its height has fallen by this many nats. The mass beyond is lost in the
# rounding of a total near one.
DEEPEST_TAIL = np.array([50.0])


class _Segments(NamedTuple):
    """Intervals on which the density is monotone, with its `first` and `last` height in each."""

    starts: Floats
    stops: Floats
    first: Floats
    last: Floats


def highest_density_region(estimate: Estimate, mass: float) -> Floats:
    """A row of offsets for each interval, in order, with both ends included.

    Integers on a step get the region of their sites, so that a row is not one multiple alone.
    """
    density, comb = estimate.density, comb_of(estimate.density)
    if comb is not None and (on_step := mass / (1 - comb.off_share)) < 1:
        of_sites, step = along_step(estimate)
        return step.values(highest_density_region(of_sites, on_step))
    values, masses = density.atoms
    heaviest = np.argsort(-masses, kind="stable")
    needed = np.searchsorted(masses[heaviest].cumsum(), mass - EQUAL_MASSES) + 1
    rows = np.column_stack([values, values])[heaviest[:needed]]
    on_curve = mass - masses.sum()
    if len(density.coefficients) and (on_curve > EQUAL_MASSES or not values.size):
        ripple = 0.0
        if estimate.provenance.sampled:
            ripple = min(RIPPLE_SCALE / np.sqrt(estimate.report.effective_size), DEEPEST_RIPPLE)
        intervals = _without_ripples(density, _level_set(density, on_curve), on_curve, ripple)
        rows = np.concatenate([rows, intervals])
    return _joined(rows) - [0, density.discrete]


def _level_set(density: Density, mass: float) -> Floats:
    """The intervals in which the curve is above the level that leaves them this much mass."""
    segments = monotone_segments(density)

    def surplus(log_level: float) -> float:
        return _masses(density, _above(density, segments, np.exp(log_level))).sum() - mass

    highest = np.log(max(segments.first.max(), segments.last.max())) + 1
    lowest = np.log(np.finfo(float).smallest_subnormal)
    if surplus(lowest) <= 0:
        return _joined(_above(density, segments, 0.0))
    level = np.exp(brentq(surplus, lowest, highest, xtol=EQUAL_HEIGHTS / 10, maxiter=500))
    inner = _joined(_above(density, segments, level * (1 + EQUAL_HEIGHTS)))
    outer = _joined(_above(density, segments, level * (1 - EQUAL_HEIGHTS)))
    return _filled_to_mass(density, inner, outer, mass)


def monotone_segments(density: Density) -> _Segments:
    """The curve, tails included, cut at its breakpoints and turning points."""
    ends = [tail.knots(DEEPEST_TAIL) for tail in density.tails]
    turning = turning_places(density.breakpoints, density.coefficients, density.discrete)
    edges = np.concatenate([density.breakpoints, *ends, turning])
    edges = np.unique(np.rint(edges) if density.discrete else edges)
    starts, stops = edges[:-1], edges[1:]
    # Just inside the ends, as the density may jump at them.
    first = starts if density.discrete else np.nextafter(starts, stops)
    last = stops - 1 if density.discrete else np.nextafter(stops, starts)
    return _Segments(starts, stops, density.pdf(first), density.pdf(last))


def _above(density: Density, segments: _Segments, level: float) -> Floats:
    """The part of each segment in which the density is above the level, by bisection."""
    starts_above, stops_above = segments.first > level, segments.last > level
    crossed = starts_above != stops_above
    before, after, falling = (
        segments.starts[crossed],
        segments.stops[crossed],
        starts_above[crossed],
    )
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
    starts = np.where(starts_above, segments.starts, crossings)
    stops = np.where(stops_above, segments.stops, crossings)
    return np.column_stack([starts, stops])[starts_above | stops_above]


def _filled_to_mass(density: Density, inner: Floats, outer: Floats, mass: float) -> Floats:
    """The intervals `inner`, with as much of `outer` added as brings their mass up to `mass`.

    `inner` and `outer` are the level sets of two nearly equal levels, so the density is flat where
    they differ. Flat parts that adjoin `inner` are taken first. A part that is not needed whole is
    taken from the side that adjoins `inner`, or else from its middle.
    """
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
    """Replace each group of intervals that only shallow gaps part by one interval of its mass.

    A gap is shallow if its mean height >= (1 - ripple) * that of the two intervals beside it. The
    group stays as it is if the one interval would be over (1 + ripple) times as long.
    """
    masses, widths = _masses(density, intervals), np.diff(intervals)[:, 0]
    gaps = intervals.ravel()[1:-1].reshape(-1, 2)
    with np.errstate(invalid="ignore"):  # beside a pole, rounding may leave intervals no width
        heights_around = (masses[:-1] + masses[1:]) / (widths[:-1] + widths[1:])
    deep = _masses(density, gaps) < (1 - ripple) * heights_around * np.diff(gaps)[:, 0]
    surplus = max(masses.sum() - mass, 0)  # whole integers may hold more than was asked for
    groups = np.split(intervals, np.flatnonzero(deep) + 1)
    for index, group in enumerate(groups):
        if len(group) > 1:
            needed = _masses(density, group).sum() - surplus
            single = _shortest_interval(density, group[0, 0], group[-1, 1], needed)
            if np.diff(single).sum() <= (1 + ripple) * np.diff(group).sum():
                groups[index], surplus = single, _masses(density, single).sum() - needed
    return np.concatenate(groups)


def _shortest_interval(density: Density, low: float, high: float, mass: float) -> Floats:
    """The shortest interval between `low` and `high` that holds this mass of the curve."""
    first, last = density.curve.evaluate(np.array([low, high]), cumulative=True)
    masses_below = np.linspace(first, last - mass, STARTS_TRIED)
    starts = density.inverse.evaluate(masses_below + EQUAL_MASSES).clip(low, high)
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
