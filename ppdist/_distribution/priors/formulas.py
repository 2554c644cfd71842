"""The log density, the cdf and its inverse, written once for every tensor library.

Both sides of a `where` are evaluated and differentiated, and zero times an infinite gradient is
NaN. So the side that is not taken is always given a harmless argument, by a `where` of its own.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from .tables import Column, Series, Tables

# Numerical tolerances.
# From a straight line, Newton's method reaches float64's precision on a slice in four steps. Only
# the last two are differentiated, which is enough for exact first and second derivatives.
PLAIN_STEPS, DIFFERENTIATED_STEPS = 2, 2
# Rounding can put a probability outside its slice. It is followed for this share of the slice.
SLICE_OVERSHOOT = 1 / 16
# An outer mass within this relative error of an integer's own counts as equal to it, so that the
# inverse of cdf(k) is k. The first covers the fit's sums, and the second a coarser type's rounding.
LEVEL_ERROR, LEVEL_ROUNDINGS = 3e-11, 16

Tensor = Any


class Backend(NamedTuple):
    """The operations that the formulas need of a tensor library, beside arithmetic."""

    # A module with numpy's where, isnan, floor, ceil, exp, expm1, log and log1p.
    xp: Any
    searchsorted: Callable[[Column, Tensor, Literal["left", "right"]], Tensor]
    take: Callable[[Column, Tensor], Tensor]
    stop_gradient: Callable[[Tensor], Tensor]


class Located(NamedTuple):
    """A point's row, and its u there: as `across` in a slice or `inwards` in a tail, or else 0."""

    row: Tensor
    across: Tensor
    inwards: Tensor


class OuterMass(NamedTuple):
    """The mass ``factor * exp(exponent)``, whose log is known even where it underflows."""

    factor: Tensor
    exponent: Tensor
    is_below: Tensor


class Formulas:
    """Methods take a tensor of the tables' float type, and follow scipy's conventions."""

    def __init__(self, backend: Backend, tables: Tables, discrete: bool) -> None:
        self._xp, self._search, self._take, self._stop_gradient = backend
        self._tables, self._discrete = tables, discrete
        self._limits = np.finfo(tables.rows.anchor.dtype)

    def logpdf(self, x: Tensor) -> Tensor:
        """The log of the density, or of an integer's probability."""
        xp, heights = self._xp, self._tables.heights
        point = self._locate(xp.floor(x) if self._discrete else x)
        factor = _horner(self._take_series(heights.series, point.row), point.across)
        if self._discrete:
            factor = xp.where(x > xp.floor(x), 0, factor)
        return self._log(factor, self._take(heights.log_factor, point.row) + point.inwards)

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
        below, above = self._less_rounding(q) if self._discrete else (q, 1 - q)
        row = self._search(table.levels, self._stop_gradient(below), "left")
        anchor, width, is_tail, least, most = (
            self._take(column, row)
            for column in (table.anchor, table.width, table.is_tail, table.least, table.most)
        )
        outer = xp.where(width > 0, below, above)
        share = (outer - self._take(table.base, row)) / self._take(table.mass, row)
        across = self._solve(self._take_series(table.series, row), share)
        u = xp.where(is_tail, xp.log(xp.where(is_tail, share, 1)), across)
        distance = (u - self._take(table.u_at_anchor, row)) * width
        if self._discrete:
            x = self._clip(anchor + (xp.ceil(distance) - 1), least, most)
        else:
            x = anchor + distance
            # This clip only mends rounding, so it must leave the gradient alone.
            stray = (x < least) | (x > most)
            excess = xp.where(stray, x, 0) - xp.where(stray, self._clip(x, least, most), 0)
            x = x - self._stop_gradient(excess)
        return xp.where((q >= 0) & (q <= 1), x, np.nan)

    def draw(self, uniform: Tensor) -> Tensor:
        """Draws, from uniform ones on [0, 1). A zero among those would give minus infinity."""
        return self.ppf(self._xp.where(uniform > 0, uniform, self._limits.epsneg / 2))

    def _locate(self, x: Tensor) -> Located:
        rows = self._tables.rows
        row = self._search(rows.starts, self._stop_gradient(x), "right")
        distance = x - self._take(rows.anchor, row)
        u = distance * self._take(rows.rate, row) + self._take(rows.u_at_anchor, row)
        is_tail = self._take(rows.is_tail, row)
        return Located(row, self._xp.where(is_tail, 0, u), self._xp.where(is_tail, u, 0))

    def _outer_mass(self, x: Tensor) -> OuterMass:
        xp, masses = self._xp, self._tables.outer_masses
        edge = xp.floor(x) + 1 if self._discrete else x
        row, across, inwards = self._locate(edge)
        rate, uncut = self._take(self._tables.rows.rate, row), self._take(masses.uncut, row)
        scales_to_limit = xp.where(uncut > 0, edge - self._take(masses.limit, row), 0) * rate
        in_slice = across * _horner(self._take_series(masses.series, row), across)
        factor = self._take(masses.base, row) + in_slice - uncut * xp.expm1(-scales_to_limit)
        return OuterMass(xp.where(factor < 0, 0, factor), inwards, rate > 0)

    def _log_mass(self, outer: OuterMass, wanted: Tensor) -> Tensor:
        """The log of the outer mass where that is `wanted`, and elsewhere of all the rest."""
        xp = self._xp
        unwanted = xp.where(wanted, 0, outer.factor * xp.exp(outer.exponent))
        return xp.where(wanted, self._log(outer.factor, outer.exponent), xp.log1p(-unwanted))

    def _log(self, factor: Tensor, exponent: Tensor) -> Tensor:
        """The log of ``factor * exp(exponent)``. Where it is minus infinity, its gradient is 0."""
        xp = self._xp
        vanishes = factor <= 0
        logs = xp.log(xp.where(vanishes, 1, factor)) + exponent
        return xp.where(vanishes & ~xp.isnan(exponent), -np.inf, logs)

    def _less_rounding(self, q: Tensor) -> tuple[Tensor, Tensor]:
        """The masses below and above a level that is lower than q by its possible rounding."""
        error = max(LEVEL_ERROR, LEVEL_ROUNDINGS * float(self._limits.eps))
        slack = self._limits.dtype.type(error) * self._xp.where(q < 0.5, q, 1 - q)
        return q - slack, (1 - q) + (slack + self._limits.epsneg / 2)

    def _solve(self, series: list[Tensor], share: Tensor) -> Tensor:
        """The u at which ``u * series(u)`` is `share`."""
        share = self._clip(share, -SLICE_OVERSHOOT, 1 + SLICE_OVERSHOOT)
        slopes = [(power + 1) * coefficient for power, coefficient in enumerate(series)]

        def improve(u: Tensor, steps: int) -> Tensor:
            for _ in range(steps):
                u = u - (u * _horner(series, u) - share) / _horner(slopes, u)
            return u

        return improve(self._stop_gradient(improve(share, PLAIN_STEPS)), DIFFERENTIATED_STEPS)

    def _clip(self, x: Tensor, least: Tensor, most: Tensor) -> Tensor:
        return self._xp.where(x < least, least, self._xp.where(x > most, most, x))

    def _take_series(self, series: Series, row: Tensor) -> list[Tensor]:
        return [self._take(column, row) for column in series]


def _horner(series: list[Tensor], u: Tensor) -> Tensor:
    value = series[-1]
    for coefficient in series[-2::-1]:
        value = value * u + coefficient
    return value
