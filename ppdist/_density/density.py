"""A distribution made of polynomial pieces, two exponential tails and some atoms.

In go points as float64 offsets, or probabilities. Out come heights, probabilities and quantiles.
The kernels work from the left, where small masses keep their relative accuracy. So `sf`, `logsf`
and `isf` are computed as `cdf`, `logcdf` and `ppf` of the mirror image, the distribution of -X.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from scipy.interpolate import PPoly
from scipy.special import factorial

from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .curve_kernel import Curve
from .parts import Atoms, Tail
from .quantile_kernel import Inverse

# A mass under this is about to underflow, so its log comes from the tail's formula.
SMALLEST_PLAIN_MASS = 1e-300
# `to_ppoly` refuses a piece of width w if a factor (2 / w)^(j + 1) of its coefficients is at most
# this, as the coefficients would underflow.
SMALLEST_PPOLY_FACTOR = 1e-280
# It also refuses one if a power w^j is at least this, as evaluating it would overflow.
LARGEST_PPOLY_POWER = 1e300


@dataclass(frozen=True, eq=False)
class Density:
    """Methods take a float or a float64 array, and follow scipy's conventions.

    Piece i maps [breakpoints[i], breakpoints[i + 1]) to t in [-1, 1), where `coefficients[i]` is
    the Legendre series of its mass per unit of t. If `discrete`, an integer k has the mass of
    [k, k + 1), and there are no atoms. A distribution of atoms alone has one breakpoint and no
    piece. `tails` holds the left one and the right one.
    """

    breakpoints: Floats
    coefficients: Floats
    discrete: bool
    tails: tuple[Tail, Tail]
    atoms: Atoms

    @classmethod
    def normalised(
        cls,
        breakpoints: Floats,
        coefficients: Floats,
        discrete: bool,
        tails: tuple[Tail, Tail],
        atoms: Atoms,
    ) -> "Density":
        """With the pieces and the tails scaled by one factor, so that the total mass is one."""
        left, right = tails
        mass_of_pieces = 2 * sum(coefficients[:, 0].tolist())
        scale = (1 - atoms.total) / (mass_of_pieces + left.mass + right.mass)
        tails = left.times(scale), right.times(scale)
        return cls(breakpoints, coefficients * scale, discrete, tails, atoms)

    @cached_property
    def curve(self) -> Curve:
        total = max(1 - self.atoms.total, 0.0) if len(self.coefficients) else 0.0
        return Curve(self.breakpoints, self.coefficients, self.discrete, self.tails, total)

    @cached_property
    def inverse(self) -> Inverse:
        """The quantile function of the curve alone, without the atoms."""
        return Inverse(self.curve)

    @cached_property
    def mirrored(self) -> "Density":
        """The distribution of -X. On the integers it is that of -X - 1, as [k, k + 1) flips."""
        signs = (-1.0) ** np.arange(self.coefficients.shape[1])
        left, right = (tail.mirrored() for tail in self.tails)
        coefficients, atoms = self.coefficients[::-1] * signs, self.atoms.mirrored()
        return Density(-self.breakpoints[::-1], coefficients, self.discrete, (right, left), atoms)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value, which may be infinite."""
        ends = (self.tails[0].limit, self.tails[1].limit - self.discrete, *self.atoms.values)
        return float(min(ends)), float(max(ends))

    def knots(self, depths: Floats) -> Floats:
        """The breakpoints, and the places where each tail has fallen by `depths` nats, in order.

        They are edges of panels for quadrature. On the integers they are rounded down.
        """
        left, right = self.tails
        knots = np.concatenate([left.knots(depths), self.breakpoints, right.knots(depths)])
        return np.unique(np.floor(knots) if self.discrete else knots)

    def pdf(self, x: Any) -> Any:
        """The density of all but the atoms, or the probability of an integer."""
        heights = self.curve.evaluate(x, False)
        return heights * (x == np.floor(x)) if self.discrete else heights

    def mean_heights(self, edges: Floats) -> Floats:
        """The mean of the density between each two edges, atoms left out."""
        return np.diff(self.curve.evaluate(edges, True)) / np.diff(edges)

    def cdf(self, x: Any) -> Any:
        return self._mass_below(np.floor(x) + 1 if self.discrete else x, inclusive=True)

    def sf(self, x: Any) -> Any:
        return self.mirrored._mass_below(-np.floor(x) - 1 if self.discrete else -x, False)

    def _mass_below(self, x: Any, inclusive: bool) -> Any:
        """The mass below x. An atom at x counts if `inclusive`."""
        mass = self.curve.evaluate(x, True)
        if not self.atoms.values.size:
            return mass
        complete = x >= self.support[1] if inclusive else x > self.support[1]
        mass = np.minimum(mass + self.atoms.mass_up_to(x, inclusive), 1)
        return np.where(complete, 1.0, mass)[()]

    def logpdf(self, x: Any) -> Any:
        """The log of `pdf`. In a tail it comes from a formula, since `pdf` may underflow there."""
        with np.errstate(divide="ignore"):
            logs = np.array(np.log(self.pdf(x)))
        whole = x == np.floor(x) if self.discrete else True
        left, right = self.tails
        # An integer's distance into a tail is that of the end of [k, k + 1) nearer to the pieces.
        stop = x + self.discrete
        for tail, inside, distances in (
            (left, (left.limit <= x) & (x < left.start), left.start - stop),
            (right, (right.start < stop) & (stop <= right.limit), x - right.start),
        ):
            inside &= whole
            if np.any(inside):
                logs[inside] = tail.log_height(np.asarray(distances)[inside], self.discrete)
        return logs[()]

    def logcdf(self, x: Any) -> Any:
        return self._log_mass(self.cdf(x), self.sf(x), np.floor(x) + 1 if self.discrete else x)

    def logsf(self, x: Any) -> Any:
        edge = -np.floor(x) - 1 if self.discrete else -x
        return self.mirrored._log_mass(self.sf(x), self.cdf(x), edge)

    def _log_mass(self, below: Any, above: Any, edge: Any) -> Any:
        """The log of the mass below `edge`, given the masses `below` and `above` it.

        It stays accurate where `below` underflows in the left tail, or rounds to one.
        """
        with np.errstate(divide="ignore"):
            logs = np.where(below < 0.5, np.log(below), np.log1p(-above))
        tail = self.tails[0]
        inside = (below < SMALLEST_PLAIN_MASS) & (tail.limit < edge) & (edge < tail.start)
        if np.any(inside):
            logs[inside] = tail.log_mass_beyond(np.asarray(edge)[inside])
        return logs[()]

    def to_ppoly(self, origin: int) -> PPoly:
        """The pieces, moved by `origin`, in powers of the distance from each one's left end.

        For a piece of width w whose height is (2 / w) p(t), the coefficient of order j is
        (2 / w)^(j + 1) p^(j)(-1) / j!. On the integers, p is first averaged over [x, x + 1).
        """
        breakpoints = self.breakpoints + float(origin)
        widths = np.diff(self.breakpoints)[:, None]
        if not widths.size or (np.diff(breakpoints) != widths[:, 0]).any():
            raise ValueError("this fit has no pieces that float64 can place; use its own methods")
        # Taylor coefficients at each left end, first in the piece's own t.
        powers = self.curve.height_powers().T[: self.coefficients.shape[1]]
        left = -1 + self.discrete / widths[:, 0]
        orders = np.arange(len(powers))
        derivatives = [polyval(left, polyder(powers, order), tensor=False) for order in orders]
        local = np.transpose(derivatives) / factorial(orders)
        with np.errstate(over="ignore", under="ignore", invalid="ignore", divide="ignore"):
            scales = (2 / widths) ** (orders + 1)
            in_range = (scales > SMALLEST_PPOLY_FACTOR) & (widths**orders < LARGEST_PPOLY_POWER)
            usable = np.isfinite(local * scales) & in_range
        if not usable.all():
            raise ValueError(
                "this fit's coefficients overflow or vanish in the data's units; "
                "rescale the data, or use the fit's own methods"
            )
        return PPoly((local * scales).T[::-1], breakpoints, extrapolate=False)

    def ppf(self, q: Any) -> Any:
        low, high = self.support
        return _with_ends(self.quantiles(q), q, low - self.discrete, high)

    def isf(self, q: Any) -> Any:
        low, high = self.support
        # Where sf equals q on an interval, scipy wants its left end. That is the right end in the
        # mirror image, which the next float above q reaches.
        mirrored = self.mirrored.quantiles(np.nextafter(q, 1))
        return _with_ends(0.0 - mirrored - self.discrete, q, high, low - self.discrete)

    def quantiles(self, q: Any, overwrite: bool = False) -> Floats:
        """The least x with cdf(x) >= q, for 0 < q < 1. With `overwrite`, q's memory may be used."""
        values, cumulative = self.atoms.values, self.atoms.cumulative
        if not values.size:
            return self.inverse.evaluate(q, overwrite)
        # The quantile is on the first atom whose cdf reaches q, or on the curve just before it.
        n_passed = np.searchsorted(self.cdf(values), q)
        previous = np.r_[-np.inf, values][n_passed]
        following = np.r_[values, np.inf][n_passed]
        below_following = np.r_[self._mass_below(values, inclusive=False), np.inf][n_passed]
        on_curve = np.clip(self.inverse.evaluate(q - cumulative[n_passed]), previous, following)
        return np.where(q > below_following, following, on_curve)


def _with_ends(quantiles: Any, q: Any, at_zero: float, at_one: float) -> Any:
    """The quantiles, with the given values where q is 0 or 1, and NaN outside [0, 1]."""
    quantiles = np.asarray(quantiles)
    if np.size(q) and not (np.min(q) > 0 and np.max(q) < 1):
        outside = np.select([q == 0, q == 1], [at_zero, at_one], np.nan)
        quantiles = np.where((q > 0) & (q < 1), quantiles, outside)
    return quantiles[()]
