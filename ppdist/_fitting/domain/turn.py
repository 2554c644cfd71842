"""One turn of a circle, and how to wrap values, tallies and densities into it.

A turn is the range of periodic data. Its two ends are one point, the seam.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input.axis import EXACT_INTEGERS, Axis
from ppdist._data.input.options import Options
from ppdist._data.tally import Tally, combined
from ppdist._density import Atoms, Density, Tail, cut_at, scaled_to
from ppdist._typing import Floats

from .circle_kernel import moved_buckets, wrapped_block

# Among data that span over two periods, a bucket is too wide to show where in the period its values
# lie if it is wider than this share of the period. Among other data, if it is wider than a period.
TOO_WIDE_SHARE = 1 / 16
# The fit is refused if buckets that are too wide hold more than this share of the mass.
MOST_MASS_TOO_WIDE = 0.05
# The fit is refused if the middle half of the distinct values spans fewer than this many steps of
# float64, at the size that they have when they are moved by a period.
FEWEST_FLOATS_IN_SPREAD = 16

# The compiled `wrapped_block` is exact, and so is used, only if all values are within this many
# periods of the turn's start. Others are wrapped by numpy, which is slower.
MOST_QUICK_TURNS = 2.0**25
# `wrapped_block` also needs 1 / this < period < this, so that its products stay within float64.
LONGEST_QUICK_PERIOD = 1e250


class Turn(NamedTuple):
    """The offsets from `low` up to, but not including, `high`. An integer k is [k, k + 1)."""

    low: float
    high: float

    @classmethod
    def between_bounds(cls, options: Options, axis: Axis) -> "Turn":
        """The turn between the caller's bounds. On the integers it includes the upper one."""
        low, high = options.bounds_on(axis)
        if not np.isfinite(high - low):
            raise ValueError(
                f"periodic=True needs two finite bounds, not bounds={options.bounds!r}"
            )
        if axis.discrete and not (low.is_integer() and high.is_integer()):
            raise ValueError(
                f"bounds={options.bounds!r} must be whole numbers for periodic integers; pass the "
                "first and the last value of a period, or discrete=False"
            )
        return cls(low, high + axis.discrete)

    @property
    def period(self) -> float:
        return self.high - self.low

    def starting_at(self, low: float) -> "Turn":
        """Another turn of the same circle."""
        return Turn(low, low + self.period)

    def wrapped(self, x: Any) -> Any:
        """The offsets, moved into this turn by whole periods. Those within it stay exact."""
        moved = self.low + (x - self.low) % self.period
        # A value just below `low` may round up to `high`.
        if isinstance(x, float):  # ten times quicker than numpy's way
            moved = self.low if moved >= self.high else moved
            return np.float64(x if self.low <= x < self.high else moved)
        moved = np.where(moved >= self.high, self.low, moved)
        return np.where((self.low <= x) & (x < self.high), x, moved)[()]

    def wrapped_array(self, x: Floats, least: float, greatest: float) -> Floats:
        """The same as `wrapped`, but quicker, for an array whose range is known."""
        farthest = max(greatest - self.low, self.low - least)
        ordinary = 1 / LONGEST_QUICK_PERIOD < self.period < LONGEST_QUICK_PERIOD
        if ordinary and farthest < MOST_QUICK_TURNS * self.period:
            return wrapped_block(x, self.low, self.high)
        with np.errstate(invalid="ignore"):  # a value of no weight may be infinite
            return self.wrapped(x)

    def distance(self, x: Any, y: Any) -> Any:
        """The distance between two offsets, by the shorter way round."""
        return np.abs(x - y - self.period * np.rint((x - y) / self.period))


def require_resolvable(tally: Tally, turn: Turn, discrete: bool, bounds: Any) -> None:
    """Refuse a period so wide that moving the values by it would round away their differences.

    The error quotes the caller's `bounds`.
    """
    reach = max(abs(turn.low), abs(turn.high)) + turn.period
    if discrete:
        too_wide = reach > EXACT_INTEGERS
    else:
        quarter = tally.size // 4
        lower, upper = float(tally.lows[quarter]), float(tally.highs[-1 - quarter])
        least_share = FEWEST_FLOATS_IN_SPREAD * sys.float_info.epsilon
        # Values that are only a few floats apart as they stand are one value, and lose nothing.
        too_wide = least_share * max(abs(lower), abs(upper)) < upper - lower < least_share * reach
    if too_wide:
        raise ValueError(
            f"bounds={bounds!r} give a period so wide that float64 cannot tell the values apart "
            "within it; pass the ends of one true period, or leave periodic out"
        )


def wrapped_tally(tally: Tally, turn: Turn, discrete: bool) -> Tally:
    """The tally within one turn. A bucket across the seam is split, as if evenly filled."""
    last_is_inside = tally.highs[-1] + discrete <= turn.high and tally.lows[-1] < turn.high
    if turn.low <= tally.lows[0] and last_is_inside:
        return tally
    if not tally.all_single:
        _require_narrow_buckets(tally, turn)
    starts = turn.wrapped_array(tally.lows, tally.lows[0], tally.lows[-1])
    parts, laps = moved_buckets(tally, starts, turn.low, turn.high, discrete)
    order = parts.lows.argsort(kind="stable")
    parts = parts.select(order)
    if parts.all_single or tally.highs[-1] + discrete - tally.lows[0] <= turn.period:
        return _without_overlaps(parts)
    # Laps overlap, so each is a tally to be added. All single buckets make one more.
    laps = np.where(parts.single, np.inf, laps[order])
    by_lap = laps.argsort(kind="stable")
    groups = np.split(by_lap, np.flatnonzero(laps[by_lap][1:] > laps[by_lap][:-1]) + 1)
    return _added([_without_overlaps(parts.select(group)) for group in groups], discrete)


def _without_overlaps(tally: Tally) -> Tally:
    """The tally of buckets that were moved, where rounding may have made neighbours overlap."""
    if tally.all_single:
        return tally.moved_to(tally.lows, tally.lows)
    return tally.moved_to(tally.lows, np.minimum(tally.highs, np.append(tally.lows[1:], np.inf)))


def _require_narrow_buckets(tally: Tally, turn: Turn) -> None:
    many_periods = tally.highs[-1] - tally.lows[0] > 2 * turn.period
    too_wide = tally.highs - tally.lows > turn.period * (TOO_WIDE_SHARE if many_periods else 1)
    if tally.masses @ too_wide > MOST_MASS_TOO_WIDE * tally.total_mass:
        raise ValueError(
            "the data span several periods, in bins too wide to show where in a period they lie; "
            "wrap the values before they are binned or sketched, as with values % period"
        )


def _added(parts: list[Tally], discrete: bool) -> Tally:
    """The sum of the tallies, added in pairs."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return combined(_added(parts[:half], discrete), _added(parts[half:], discrete), discrete)


def _shares_past_seam(tally: Tally, turn: Turn, step: float) -> tuple[float, float]:
    """The shares of the first and the last value's rounding intervals that are past the seam.

    An angle that was rounded to 0 degrees is as likely to have been 359.8 as 0.2.
    """
    if not step or tally.size < 2:
        return 0.0, 0.0
    to_seam = np.array([tally.lows[0] - turn.low, turn.high - tally.highs[-1]])
    first, last = np.maximum(0.5 - to_seam / step, 0) * tally.single[[0, -1]]
    return first, last


def split_at_seam(tally: Tally, turn: Turn, step: float) -> Tally:
    """The tally, with the mass that was rounded across the seam put back on its own side.

    `step` is the rounding step, or 0. That mass becomes a single bucket at the turn's other end.
    """
    first, last = _shares_past_seam(tally, turn, step)
    if not (first or last):
        return tally
    sums = tally.sums.copy()
    sums[:, [0, -1]] *= [1 - first, 1 - last]
    sums = np.column_stack([last * tally.sums[:, -1], sums, first * tally.sums[:, 0]])
    lows, highs = (np.r_[turn.low, ends, turn.high] for ends in (tally.lows, tally.highs))
    split = Tally(lows, highs, sums, tally.weight_unit).select(sums[0] > 0)
    return split.moved_to(split.lows, split.highs)


def wrapped_density(density: Density, turn: Turn, atoms: Atoms) -> Density:
    """A density that covers one turn, moved into `turn`. `atoms` must already be in `turn`."""
    breakpoints = density.breakpoints
    seam = Turn(*breakpoints[[0, -1]]).wrapped(turn.low)
    first, finer = breakpoints.searchsorted(seam), breakpoints
    if breakpoints[first] > seam:
        finer = np.concatenate([breakpoints[:first], [seam], breakpoints[first:]])
    coefficients = cut_at(breakpoints, density.coefficients, finer)
    coefficients = np.concatenate([coefficients[first:], coefficients[:first]])
    moved = np.concatenate([finer[first:], finer[1 : first + 1] + turn.period]) + (turn.low - seam)
    moved = moved.clip(*turn)
    moved[0], moved[-1] = turn
    # Rounding can leave a very narrow piece with no width at its new place.
    kept = moved[1:] > moved[:-1]
    coefficients = scaled_to(coefficients[kept], 2 * coefficients[:, 0].sum())
    tails = Tail.absent(turn.low), Tail.absent(turn.high)
    breakpoints = np.concatenate([moved[:1], moved[1:][kept]])
    return Density(breakpoints, coefficients, density.discrete, tails, atoms)
