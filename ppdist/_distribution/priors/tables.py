"""Everything that the formulas need to know of a fit, as columns of one float type.

The **rows** are: all below the support, the left tail, the slices, the right tail, and all above. A
**slice** is a part of a piece on which the height varies little. The first and the last row are
treated as tails of no mass.

A row **faces** the nearer end of the distribution: left if it starts below the median, or else
right. Its **outer mass** at a point is the probability on that side of the point. Working with
that, and not with the cdf, keeps small probabilities accurate at both ends.

Each row has a coordinate u that grows away from the end that it faces. In a slice u runs from 0 to
1. In a tail it is minus the depth in scales, so the height is proportional to exp(u).

The formulas take all of a fit's numbers from here, so code compiled for one fit serves the next.
"""

from typing import Any, NamedTuple

import numpy as np

from ppdist._density import Density, Tail
from ppdist._typing import Floats

from .placement import Placement
from .slices import Slices, height_series, integral_series, is_nearly_flat, mass_series

# An array with one entry for each row.
Column = np.ndarray
# A polynomial in u for each row, as a column for each power, from the lowest.
Series = tuple[Column, ...]

# The rows that are slices: all but two at each end.
SLICE_ROWS = slice(2, -2)
# The rows of the left and the right tail.
TAIL_ROWS = (1, -2)


class RowPositions(NamedTuple):
    """Where the rows lie. Within one, ``u = (x - anchor) * rate + u_at_anchor``.

    An anchor is the float nearest to where u is 0, so the subtraction loses nothing, however far
    from zero the fit lies. The rate is positive in rows that face left.
    """

    # The least float of each row but the first.
    starts: Column
    anchor: Column
    rate: Column
    u_at_anchor: Column
    is_tail: Column


class Heights(NamedTuple):
    """The height is exp(log_factor) times the series in a slice, and times exp(u) too in a tail."""

    log_factor: Column
    series: Series


class OuterMasses(NamedTuple):
    """In a slice, the outer mass is ``base + u * series(u)``.

    In an endless tail it is ``base * exp(u)``. In one that is cut off at `limit`, it is
    ``uncut * exp(u) * (1 - exp(-|x - limit| / scale))``, where `uncut` is the mass that the tail
    would have without its limit. What does not apply to a row is 0.
    """

    base: Column
    series: Series
    uncut: Column
    limit: Column


class Quantiles(NamedTuple):
    """For the inverse cdf: the rows that have mass, after one for q = 0 and before one for q = 1.

    The share ``(outer mass - base) / mass`` is ``u * series(u)`` in a slice, and exp(u) in a tail.
    The quantile is ``anchor + (u - u_at_anchor) * width``, which lies from `least` to `most`.
    """

    # The cdf at the end of each row but the last.
    levels: Column
    base: Column
    mass: Column
    series: Series
    anchor: Column
    width: Column
    u_at_anchor: Column
    is_tail: Column
    least: Column
    most: Column


class Tables(NamedTuple):
    rows: RowPositions
    heights: Heights
    outer_masses: OuterMasses
    quantiles: Quantiles


class Tabulation:
    """Works out the tables in float64 offsets, and rounds each entry once to `dtype`."""

    def __init__(
        self, density: Density, slices: Slices, placement: Placement, dtype: np.dtype
    ) -> None:
        self.density, self.pieces = density, slices.pieces
        self.placement, self.dtype = placement, dtype
        left, right = self.tails = density.tails
        self.edges = np.r_[left.limit, slices.edges, right.limit]  # between the rows
        self.lows, highs = slices.edges[:-1], slices.edges[1:]
        self.is_one_integer = density.discrete & (highs - self.lows == 1)

        # For each row: its own mass, and the total mass of the rows below it and above it.
        rightwards = mass_series(density, self.pieces, self.lows, highs)
        masses = np.maximum(integral_series(rightwards).sum(axis=1), 0)
        self.masses = np.r_[0, left.mass, masses, right.mass, 0]
        self.below = np.r_[0, self.masses.cumsum()[:-1]]
        self.above = np.r_[self.masses[::-1].cumsum()[-2::-1], 0]

        self.faces_left = np.concatenate([[True] * 2, self.below[SLICE_ROWS] < 0.5, [False] * 2])
        # For each row, the mass beyond it on the side that it faces.
        self.beyond = np.choose(self.faces_left, [self.above, self.below])

        # For each slice: the offsets where u is 0 and 1, and the series of its mass per unit of u.
        self.outer_ends = np.where(self.faces_left[SLICE_ROWS], self.lows, highs)
        self.inner_ends = np.where(self.faces_left[SLICE_ROWS], highs, self.lows)
        self.inward_series = mass_series(density, self.pieces, self.outer_ends, self.inner_ends)
        self.inward_series[self.is_one_integer] = 0
        self.inward_series[self.is_one_integer, 0] = masses[self.is_one_integer]

        # For each row, the change in the offset as u grows by 1. It is negative if it faces right.
        slice_widths = self.inner_ends - self.outer_ends
        self.widths = np.r_[left.scale, left.scale, slice_widths, -right.scale, -right.scale]

    def tables(self) -> Tables:
        rows = self._rows()
        return Tables(rows, self._heights(), self._outer_masses(), self._quantiles(rows))

    def _rows(self) -> RowPositions:
        left, right = self.tails
        # The offset at which u is 0 in each row.
        zeros = np.r_[left.start, left.start, self.outer_ends, right.start, right.start]
        anchors = self._numbers(zeros)
        u_at_anchors = (self.placement.to_offsets(anchors) - zeros) / self.widths
        # The float nearest to a bound counts as the bound, though it may lie just outside.
        at_bound = (zeros == left.limit) | (zeros == right.limit)
        u_at_anchors[at_bound] = np.maximum(u_at_anchors[at_bound], 0)
        with np.errstate(over="ignore"):
            rates = 1 / self.widths / self.placement.scale
        is_tail = np.ones(len(zeros), bool)
        is_tail[SLICE_ROWS] = False
        return RowPositions(
            self._starts(), anchors, self._column(rates), self._column(u_at_anchors), is_tail
        )

    def _starts(self) -> Column:
        """The least float of each row but the first.

        An edge is rounded up where the nearest float belongs to the row before, so that every
        float falls in the row where the fit itself would put it.
        """
        starts = self._numbers(self.edges)
        if self.density.discrete:
            return starts
        offsets = self.placement.to_offsets(starts)
        too_low = offsets < self.edges
        # The last piece includes its right end, and the support includes both of its own.
        too_low[-2] = offsets[-2] <= self.edges[-2]
        too_low[self.edges == self.edges[0]] = False
        too_low[self.edges == self.edges[-1]] = True
        with np.errstate(under="ignore"):
            starts[too_low] = np.nextafter(starts[too_low], self.dtype.type(np.inf))
        tiny = np.finfo(self.dtype).tiny  # JAX takes anything less for zero
        starts[(starts > 0) & (starts < tiny)] = tiny
        return np.maximum.accumulate(starts)

    def _heights(self) -> Heights:
        discrete = self.density.discrete
        # A slice of one integer is given no width, which makes its series a constant.
        starts = np.where(self.is_one_integer, self.lows, self.outer_ends)
        stops = np.where(self.is_one_integer, self.lows, self.inner_ends)
        series, log_factors = height_series(self.density, self.pieces, starts, stops)
        # Each tail's log height at u = 0. The integer k stands for [k, k + 1), and `log_height`
        # takes the depth of that interval's inner end. On the left that is k + 1, so k = start has
        # depth -1.
        left, right = (
            tail.log_height(distance, discrete) if tail.mass else 0.0
            for tail, distance in zip(self.tails, (-float(discrete), 0.0), strict=True)
        )
        log_factors = np.r_[0, left, log_factors, right, 0] - np.log(self.placement.scale)
        series = _with_outer_rows(series)
        series[TAIL_ROWS, 0] = [tail.mass > 0 for tail in self.tails]
        return Heights(self._column(log_factors), self._series(series))

    def _outer_masses(self) -> OuterMasses:
        bases = self.beyond.copy()
        uncut, limits = np.zeros_like(bases), np.zeros_like(bases, self.dtype)
        for row, tail in zip(TAIL_ROWS, self.tails, strict=True):
            limit = self._numbers(tail.limit)
            if np.isfinite(limit):
                uncut[row], limits[row] = tail.uncut_mass, limit
            else:
                bases[row] = tail.uncut_mass
        series = _with_outer_rows(integral_series(self.inward_series))
        return OuterMasses(self._column(bases), self._series(series), self._column(uncut), limits)

    def _quantiles(self, rows: RowPositions) -> Quantiles:
        bases, masses = self.beyond.copy(), self.masses.copy()
        # In a tail, the outer mass is uncut_mass * exp(u), less what its limit cuts off.
        for row, tail in zip(TAIL_ROWS, self.tails, strict=True):
            bases[row], masses[row] = -_mass_cut_off(tail), tail.uncut_mass
        kept = self.masses > np.finfo(self.dtype).tiny

        # Newton's method needs a nearly flat slice. The few others are too light to matter, and
        # are taken to be uniform.
        curved = kept & np.pad(is_nearly_flat(self.inward_series), 2)
        series = _with_outer_rows(integral_series(self.inward_series))
        series[curved] /= masses[curved, None]
        series[~curved] = 0
        series[~curved, 0] = 1

        least = self._numbers(np.r_[-np.inf, self.edges])
        most = self._numbers(np.r_[self.edges, np.inf] - self.density.discrete)
        anchors, widths = rows.anchor.copy(), self.widths * self.placement.scale
        # The first and the last row give scipy's quantiles at q = 0 and q = 1: the support's ends,
        # or on the integers one less than the lower end.
        ends = [0, -1]
        least[ends] = most[ends] = most[0], most[-2]
        anchors[ends], widths[ends], masses[ends], kept[ends] = most[ends], 0, 1, True
        is_tail = rows.is_tail.copy()
        is_tail[ends] = False

        levels = np.where(self.faces_left, self.below + self.masses, 1 - self.above)[kept][:-1]
        last_level = 1 - np.finfo(self.dtype).epsneg  # only q = 1 lies above it, in the last row
        levels[-1] = last_level
        return Quantiles(
            levels=np.minimum(self._column(np.maximum.accumulate(levels)), last_level),
            base=self._column(bases[kept]),
            mass=self._column(masses[kept]),
            series=self._series(series[kept]),
            anchor=anchors[kept],
            width=self._column(widths[kept]),
            u_at_anchor=rows.u_at_anchor[kept],
            is_tail=is_tail[kept],
            least=least[kept],
            most=most[kept],
        )

    def _numbers(self, offsets: Any) -> Column:
        """The model's numbers that the offsets stand for, in `dtype`."""
        return self.placement.to_numbers(offsets, self.dtype)

    def _column(self, values: Floats) -> Column:
        """The values in `dtype`, clipped to its range.

        Only a slice too narrow to hold a float has entries that would overflow.
        """
        largest = float(np.finfo(self.dtype).max)
        return values.clip(-largest, largest).astype(self.dtype)

    def _series(self, series: Floats) -> Series:
        return tuple(self._column(column) for column in series.T)


def _with_outer_rows(series: Floats) -> Floats:
    """The slices' series, between zeros for the two rows on either side."""
    return np.pad(series, ((2, 2), (0, 0)))


def _mass_cut_off(tail: Tail) -> float:
    """The mass that the tail would have beyond its limit, if it went on."""
    return tail.uncut_mass * np.exp(-tail.length / tail.scale)
