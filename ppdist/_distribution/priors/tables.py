"""Everything that the formulas need to know of a fit, as columns of one float type.

The rows are: all below the support, the left tail, the slices, the right tail, and all above. Each
has a coordinate u that grows inwards. In a slice it runs from 0 to 1. In a tail it is minus the
depth in scales, so the height is proportional to exp(u). Outside the support is a tail of no mass.

No number of a fit's appears in a formula itself, so code compiled for one fit serves the next.
"""

from typing import Any, NamedTuple

import numpy as np

from ppdist._density import Density, Tail
from ppdist._typing import Floats

from .placement import Placement
from .slices import Slices, height_series, integral_series, is_gentle, mass_series

# One entry for each row. A series has a column for each power of u, from the lowest.
Column = np.ndarray
Series = tuple[Column, ...]

SLICE_ROWS = slice(2, -2)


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

    In an endless tail it is ``base * exp(u)``. In one that is cut off, it is ``uncut * exp(u)``
    times the share of that which lies before `limit`.
    """

    base: Column
    series: Series
    uncut: Column
    limit: Column


class Quantiles(NamedTuple):
    """The rows that have mass, between one for a probability of 0 and one for 1.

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
    """Works out the tables in float64 offsets, and rounds each entry once."""

    def __init__(
        self, density: Density, slices: Slices, placement: Placement, dtype: np.dtype
    ) -> None:
        self.density, self.pieces = density, slices.pieces
        self.placement, self.dtype = placement, dtype
        left, right = self.tails = density.tails
        self.edges = np.r_[left.limit, slices.edges, right.limit]
        self.lows, highs = slices.edges[:-1], slices.edges[1:]
        self.is_one_integer = density.discrete & (highs - self.lows == 1)

        rightwards = mass_series(density, self.pieces, self.lows, highs)
        masses = np.maximum(integral_series(rightwards).sum(axis=1), 0)
        self.masses = np.r_[0, left.mass, masses, right.mass, 0]
        self.below = np.r_[0, self.masses.cumsum()[:-1]]
        self.above = np.r_[self.masses[::-1].cumsum()[-2::-1], 0]

        self.faces_left = np.concatenate([[True] * 2, self.below[SLICE_ROWS] < 0.5, [False] * 2])
        self.beyond = np.choose(self.faces_left, [self.above, self.below])
        self.outer_ends = np.where(self.faces_left[SLICE_ROWS], self.lows, highs)
        self.inner_ends = np.where(self.faces_left[SLICE_ROWS], highs, self.lows)
        self.inwards = mass_series(density, self.pieces, self.outer_ends, self.inner_ends)
        self.inwards[self.is_one_integer] = 0
        self.inwards[self.is_one_integer, 0] = masses[self.is_one_integer]
        # What u grows by 1 over, in offsets.
        slice_widths = self.inner_ends - self.outer_ends
        self.widths = np.r_[left.scale, left.scale, slice_widths, -right.scale, -right.scale]

    def tables(self) -> Tables:
        rows = self._rows()
        return Tables(rows, self._heights(), self._outer_masses(), self._quantiles(rows))

    def _rows(self) -> RowPositions:
        left, right = self.tails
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
        """Rounded so that every float falls in the row where the fit itself would put it."""
        starts = self._numbers(self.edges)
        if self.density.discrete:
            return starts
        offsets = self.placement.to_offsets(starts)
        too_low = offsets < self.edges
        # The pieces and the support are closed on the right.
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
        # A lone integer's series is a constant.
        starts = np.where(self.is_one_integer, self.lows, self.outer_ends)
        stops = np.where(self.is_one_integer, self.lows, self.inner_ends)
        series, log_factors = height_series(self.density, self.pieces, starts, stops)
        # On the left, an integer lies one further out than the end by which a tail measures it.
        left, right = (
            tail.log_height(distance, discrete) if tail.mass else 0.0
            for tail, distance in zip(self.tails, (-float(discrete), 0.0), strict=True)
        )
        log_factors = np.r_[0, left, log_factors, right, 0] - np.log(self.placement.scale)
        series = _with_outer_rows(series)
        series[[1, -2], 0] = [tail.mass > 0 for tail in self.tails]
        return Heights(self._column(log_factors), self._series(series))

    def _outer_masses(self) -> OuterMasses:
        bases = self.beyond.copy()
        uncut, limits = np.zeros_like(bases), np.zeros_like(bases, self.dtype)
        for row, tail in zip((1, -2), self.tails, strict=True):
            limit = self._numbers(tail.limit)
            if np.isfinite(limit):
                uncut[row], limits[row] = tail.uncut_mass, limit
            else:
                bases[row] = tail.uncut_mass
        series = _with_outer_rows(integral_series(self.inwards))
        return OuterMasses(self._column(bases), self._series(series), self._column(uncut), limits)

    def _quantiles(self, rows: RowPositions) -> Quantiles:
        bases, masses = self.beyond.copy(), self.masses.copy()
        for row, tail in zip((1, -2), self.tails, strict=True):
            bases[row], masses[row] = -_mass_cut_off(tail), tail.uncut_mass
        kept = self.masses > np.finfo(self.dtype).tiny

        # Newton's method needs a gentle slope. The few slices without one are too light to matter.
        curved = kept & np.pad(is_gentle(self.inwards), 2)
        series = _with_outer_rows(integral_series(self.inwards))
        series[curved] /= masses[curved, None]
        series[~curved] = 0
        series[~curved, 0] = 1

        least = self._numbers(np.r_[-np.inf, self.edges])
        most = self._numbers(np.r_[self.edges, np.inf] - self.density.discrete)
        anchors, widths = rows.anchor.copy(), self.widths * self.placement.scale
        # The first and the last row are the two ends, with scipy's values there.
        ends = [0, -1]
        least[ends] = most[ends] = most[0], most[-2]
        anchors[ends], widths[ends], masses[ends], kept[ends] = most[ends], 0, 1, True
        is_tail = rows.is_tail.copy()
        is_tail[ends] = False

        levels = np.where(self.faces_left, self.below + self.masses, 1 - self.above)[kept][:-1]
        last_level = 1 - np.finfo(self.dtype).epsneg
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
        return self.placement.to_numbers(offsets, self.dtype)

    def _column(self, values: Floats) -> Column:
        """Only a slice too narrow to hold a float has entries that would overflow."""
        largest = float(np.finfo(self.dtype).max)
        return values.clip(-largest, largest).astype(self.dtype)

    def _series(self, series: Floats) -> Series:
        return tuple(self._column(column) for column in series.T)


def _with_outer_rows(series: Floats) -> Floats:
    """The slices' series, between zeros for the two rows on either side."""
    return np.pad(series, ((2, 2), (0, 0)))


def _mass_cut_off(tail: Tail) -> float:
    """What the tail would have beyond its limit."""
    return tail.uncut_mass * np.exp(-tail.length / tail.scale)
