"""A distribution made of polynomial pieces, two exponential tails and some atoms.

In go points as float64 offsets, or probabilities. Out come heights, probabilities and quantiles.
`density_kernel` computes them, for one distribution here and for many at once in its `Stack`.

In arithmetic, the flag `discrete` stands for the width of one value: 1 on the integers, or else 0.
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
from .density_kernel import Evaluator
from .parts import Atoms, Tail
from .quantile_kernel import Inverse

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
    def _evaluator(self) -> Evaluator:
        return Evaluator(self)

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

    def drop_tables(self) -> None:
        """Free all that was cached, which is large and cannot be pickled."""
        for name in vars(self).keys() - self.__dataclass_fields__.keys():
            del vars(self)[name]

    def knots(self, depths: Floats) -> Floats:
        """The breakpoints, and the places where each tail has fallen by `depths` nats, in order.

        They are edges of panels for quadrature. On the integers they are rounded down.
        """
        left, right = self.tails
        knots = np.concatenate([left.knots(depths), self.breakpoints, right.knots(depths)])
        return np.unique(np.floor(knots) if self.discrete else knots)

    def pdf(self, x: Any) -> Any:
        """The density of all but the atoms, or the probability of an integer."""
        return self._evaluator.evaluate("pdf", x)

    def mean_heights(self, edges: Floats) -> Floats:
        """The mean of the density between each two edges, atoms left out."""
        return np.diff(self.curve.evaluate(edges, cumulative=True)) / np.diff(edges)

    def cdf(self, x: Any) -> Any:
        return self._evaluator.evaluate("cdf", x)

    def sf(self, x: Any) -> Any:
        return self._evaluator.evaluate("sf", x)

    def logpdf(self, x: Any) -> Any:
        """The log of `pdf`. Like the next two, it is accurate where a tail's mass underflows."""
        return self._evaluator.evaluate("logpdf", x)

    def logcdf(self, x: Any) -> Any:
        return self._evaluator.evaluate("logcdf", x)

    def logsf(self, x: Any) -> Any:
        return self._evaluator.evaluate("logsf", x)

    def nearest_jump(self, x: Any) -> Any:
        """The integer or the atom that is nearest to x. It is NaN if the cdf has no jumps."""
        return self._evaluator.evaluate("nearest_jump", x)

    def ppf(self, q: Any) -> Any:
        return self._evaluator.evaluate("ppf", q)

    def isf(self, q: Any) -> Any:
        return self._evaluator.evaluate("isf", q)

    def quantiles(self, q: Any, overwrite: bool = False) -> Any:
        """The least x with cdf(x) >= q, for 0 < q < 1. With `overwrite`, q's memory is used."""
        return self._evaluator.evaluate("quantiles", q, overwrite)

    def expected_excess(self, x: Any) -> Any:
        """E[max(X - x, 0)]."""
        return self._evaluator.evaluate("expected_excess", x)

    def crps(self, x: Any) -> Any:
        """E|X - x| - E|X - X'| / 2, where X' is an independent copy of X."""
        return self._evaluator.evaluate("crps", x)

    def lower_shortfall(self, q: Any) -> Any:
        """The mean of the quantiles below q. At 0 it is its limit, the least possible value."""
        return self._evaluator.evaluate("lower_shortfall", q)

    def upper_shortfall(self, q: Any) -> Any:
        """The mean of the quantiles above q. At 1 it is its limit, the greatest possible value."""
        return self._evaluator.evaluate("upper_shortfall", q)

    @property
    def mean(self) -> float:
        return self._evaluator.evaluate("mean", 0.0)

    @property
    def std(self) -> float:
        return self._evaluator.evaluate("std", 0.0)

    def to_ppoly(self, origin: int) -> PPoly:
        """The pieces, moved by `origin`, in powers of the distance from each one's left end.

        Tails and atoms are left out, so the integral may be under one. It is an error if there are
        no pieces, or if rounding changes a width when `origin` is added.

        For a piece of width w whose height is (2 / w) p(t), the coefficient of order j is
        (2 / w)^(j + 1) p^(j)(-1) / j!. On the integers, the height of k is p at k + 1/2, so the
        derivatives are taken half an integer further right, at t = -1 + 1 / w.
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
