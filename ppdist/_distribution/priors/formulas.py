"""The log density, the cdf and its inverse, written once for every tensor library.

Each formula finds a point's **row** in the `Tables`, and evaluates what is stored there. A row is a
tail, or a **slice**: a part of a piece on which the height varies little. Its coordinate u grows
from the nearer end of the distribution towards the median. In a slice u runs from 0 to 1, and the
height is a power series in u. In a tail u <= 0, and the height is proportional to exp(u).

The **outer mass** at x is the probability between x and that nearer end: the cdf in rows that start
below the median, and the survival function in the others. It is accurate far into either tail.

Both sides of a `where` are evaluated and differentiated, and zero times an infinite gradient is
NaN. So the side that is not taken is always given a harmless argument, by a `where` of its own.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from .tables import Column, Series, Tables

# The inverse cdf starts with this many Newton steps, through which no gradient flows. With those
# below they make four, which reach float64's precision on a slice.
UNDIFFERENTIATED_STEPS = 2
# The inverse cdf ends with this many Newton steps that are differentiated. They are enough for
# exact first and second derivatives.
DIFFERENTIATED_STEPS = 2
# Rounding can put a probability outside its slice. The slice's cdf is then extrapolated, by at most
# this share of the slice's mass.
SLICE_OVERSHOOT = 1 / 16
# On the integers, q is lowered by at least LEVEL_TOLERANCE * min(q, 1 - q) before it is inverted,
# so that ppf(cdf(k)) is k. This covers the rounding in the fit's own sums.
LEVEL_TOLERANCE = 3e-11
# LEVEL_TOLERANCE is raised to this many times the float type's epsilon, to cover float32's
# rounding.
LEVEL_TOLERANCE_IN_EPSILONS = 16

Tensor = Any


class Backend(NamedTuple):
    """The operations that the formulas need of a tensor library, beside arithmetic."""

    # A module with numpy's where, isnan, floor, ceil, exp, expm1, log and log1p.
    xp: Any
    searchsorted: Callable[[Column, Tensor, Literal["left", "right"]], Tensor]
    take: Callable[[Column, Tensor], Tensor]
    stop_gradient: Callable[[Tensor], Tensor]


class Located(NamedTuple):
    """A point's row and its coordinate u. Whichever of the two u's does not apply is 0."""

    row: Tensor
    slice_u: Tensor
    tail_u: Tensor


class OuterMass(NamedTuple):
    """The mass ``factor * exp(exponent)``, whose log is known even where it underflows."""

    factor: Tensor
    exponent: Tensor
    # True where it is the mass below the point, and False where it is the mass above.
    is_below: Tensor


class Formulas:
    """One fit's functions. Each takes a tensor of the tables' float type, and follows scipy."""

    def __init__(self, backend: Backend, tables: Tables, discrete: bool) -> None:
        self._xp, self._search, self._take, self._stop_gradient = backend
        self._tables, self._discrete = tables, discrete
        self._limits = np.finfo(tables.rows.anchor.dtype)

    def logpdf(self, x: Tensor) -> Tensor:
        """The log of the density, or of an integer's probability."""
        xp, heights = self._xp, self._tables.heights
        point = self._locate(xp.floor(x) if self._discrete else x)
        factor = _horner(self._take_series(heights.series, point.row), point.slice_u)
        if self._discrete:
            factor = xp.where(x > xp.floor(x), 0, factor)
        return self._log(factor, self._take(heights.log_factor, point.row) + point.tail_u)

    def cdf(self, x: Tensor) -> Tensor:
        outer = self._outer_mass(x)
        mass = outer.factor * self._xp.exp(outer.exponent)
        return self._xp.where(outer.is_below, mass, 1 - mass)

    def logcdf(self, x: Tensor) -> Tensor:
        outer = self._outer_mass(x)
        return self._log_mass(outer, wanted=outer.is_below)

    def logsf(self, x: Tensor) -> Tensor:
        outer = self._outer_mass(x)
        return self._log_mass(outer, wanted=~outer.is_below)

    def ppf(self, q: Tensor) -> Tensor:
        """The least value whose cdf is at least q. It is a float, even on the integers."""
        xp, table = self._xp, self._tables.quantiles
        below, above = self._lower_by_tolerance(q) if self._discrete else (q, 1 - q)
        row = self._search(table.levels, self._stop_gradient(below), "left")
        anchor, width, is_tail, least, most = (
            self._take(column, row)
            for column in (table.anchor, table.width, table.is_tail, table.least, table.most)
        )
        # Solve for u: `share` is u * series(u) in a slice, and exp(u) in a tail.
        outer = xp.where(width > 0, below, above)  # the width is negative above the median
        share = (outer - self._take(table.base, row)) / self._take(table.mass, row)
        slice_u = self._solve(self._take_series(table.series, row), share)
        u = xp.where(is_tail, xp.log(xp.where(is_tail, share, 1)), slice_u)
        distance = (u - self._take(table.u_at_anchor, row)) * width
        if self._discrete:  # the integer k holds the mass from k to k + 1
            x = self._clip(anchor + (xp.ceil(distance) - 1), least, most)
        else:
            x = anchor + distance
            # Clip x to its row. That only corrects rounding, so it must leave the gradient alone.
            outside = (x < least) | (x > most)
            overshoot = xp.where(outside, x, 0) - xp.where(outside, self._clip(x, least, most), 0)
            x = x - self._stop_gradient(overshoot)
        return xp.where((q >= 0) & (q <= 1), x, np.nan)

    def draw(self, uniform: Tensor) -> Tensor:
        """Draws, from uniform ones on [0, 1). A zero is moved up, as ppf(0) may be infinite."""
        return self.ppf(self._xp.where(uniform > 0, uniform, self._limits.epsneg / 2))

    def _locate(self, x: Tensor) -> Located:
        rows = self._tables.rows
        row = self._search(rows.starts, self._stop_gradient(x), "right")
        distance = x - self._take(rows.anchor, row)
        u = distance * self._take(rows.rate, row) + self._take(rows.u_at_anchor, row)
        is_tail = self._take(rows.is_tail, row)
        return Located(row, self._xp.where(is_tail, 0, u), self._xp.where(is_tail, u, 0))

    def _outer_mass(self, x: Tensor) -> OuterMass:
        """P(X <= x) in rows below the median, and P(X > x) in the others.

        One expression serves all rows, as the terms that do not apply are zero:

            a slice:             base + u * series(u)
            an endless tail:     base * exp(u)
            a tail with a limit: uncut * (1 - exp(-|x - limit| / scale)) * exp(u)
        """
        xp, masses = self._xp, self._tables.outer_masses
        edge = xp.floor(x) + 1 if self._discrete else x
        row, slice_u, tail_u = self._locate(edge)
        rate = self._take(self._tables.rows.rate, row)  # du/dx, positive below the median
        uncut = self._take(masses.uncut, row)
        scales_to_limit = xp.where(uncut > 0, edge - self._take(masses.limit, row), 0) * rate
        in_slice = slice_u * _horner(self._take_series(masses.series, row), slice_u)
        factor = self._take(masses.base, row) + in_slice - uncut * xp.expm1(-scales_to_limit)
        return OuterMass(xp.where(factor < 0, 0, factor), tail_u, rate > 0)

    def _log_mass(self, outer: OuterMass, wanted: Tensor) -> Tensor:
        """log(outer mass) where `wanted` is true, and log(1 - outer mass) elsewhere."""
        xp = self._xp
        unwanted = xp.where(wanted, 0, outer.factor * xp.exp(outer.exponent))
        return xp.where(wanted, self._log(outer.factor, outer.exponent), xp.log1p(-unwanted))

    def _log(self, factor: Tensor, exponent: Tensor) -> Tensor:
        """The log of ``factor * exp(exponent)``. Where it is minus infinity, its gradient is 0."""
        xp = self._xp
        vanishes = factor <= 0
        logs = xp.log(xp.where(vanishes, 1, factor)) + exponent
        return xp.where(vanishes & ~xp.isnan(exponent), -np.inf, logs)

    def _lower_by_tolerance(self, q: Tensor) -> tuple[Tensor, Tensor]:
        """``(p, 1 - p)``, for a p that is lower than q by as much as q may have been rounded."""
        relative = max(LEVEL_TOLERANCE, LEVEL_TOLERANCE_IN_EPSILONS * float(self._limits.eps))
        tolerance = self._limits.dtype.type(relative) * self._xp.where(q < 0.5, q, 1 - q)
        return q - tolerance, (1 - q) + (tolerance + self._limits.epsneg / 2)

    def _solve(self, series: list[Tensor], share: Tensor) -> Tensor:
        """The u at which ``u * series(u)`` is `share`, by Newton's method from u = `share`."""
        share = self._clip(share, -SLICE_OVERSHOOT, 1 + SLICE_OVERSHOOT)
        slopes = [(power + 1) * coefficient for power, coefficient in enumerate(series)]

        def improve(u: Tensor, steps: int) -> Tensor:
            for _ in range(steps):
                u = u - (u * _horner(series, u) - share) / _horner(slopes, u)
            return u

        rough = self._stop_gradient(improve(share, UNDIFFERENTIATED_STEPS))
        return improve(rough, DIFFERENTIATED_STEPS)

    def _clip(self, x: Tensor, least: Tensor, most: Tensor) -> Tensor:
        return self._xp.where(x < least, least, self._xp.where(x > most, most, x))

    def _take_series(self, series: Series, row: Tensor) -> list[Tensor]:
        """Each point's coefficients, as one tensor for each power of u, from the lowest."""
        return [self._take(column, row) for column in series]


def _horner(series: list[Tensor], u: Tensor) -> Tensor:
    value = series[-1]
    for coefficient in series[-2::-1]:
        value = value * u + coefficient
    return value
