"""The two arguments of a distance, on one axis and behind one interface.

An *operand* is a density or a mass function, with atoms beside it. Its *knots* cut the line into
panels on which it is smooth, and span all but a negligible part of a fit's mass. A distribution of
scipy's is a `ScipyOperand`, and may have heavy tails beyond its knots.

The shared axis counts from the origin of one of the fits, so that times and huge integers keep
their precision. Only they have an origin other than 0. Times count in the finer of their two ticks.

A `Frozen` is a caller's distribution taken apart: its `family`, which is a fit or one of scipy's,
and the `loc` and `scale` that it was frozen with, or 0 and 1.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ppdist._density import Atoms
from ppdist._distribution.fitted import Fitted
from ppdist._distribution.scipy_operands import Frozen, ScipyOperand, is_discrete, read_frozen
from ppdist._fitting.domain.turn import Turn
from ppdist._typing import Floats

# A fit's tail has a knot where its height has fallen by each of these many nats. Past the last,
# under 1e-27 of its mass is left.
TAIL_DEPTHS = np.exp2(np.arange(-1.0, 7))
# An atom that wrapping leaves within this share of a period of the seam is put on the seam.
SEAM_ROUNDING = 1e-14
# Two periods, or two seams, are the same if they differ by at most this share of a period. Their
# bounds may have been float32.
PERIOD_ROUNDING = 1e-6
# A range (low, high) that holds nothing.
NOWHERE = (np.inf, -np.inf)


class FitOperand:
    """A fit whose offsets lie at ``offset * scale + shift`` on the shared axis.

    Its attributes and the arguments of its methods are on that axis, but for `atoms_as_fitted`.

    Attributes
    ----------
    atoms, atoms_as_fitted
        The atoms, and their values as the fit's own offsets.
    counts_ticks
        Whether the data were times or huge integers, whose offsets are exact.
    circle
        The turn of a periodic fit, or else None.
    curve_knots, knots
        The knots of the curve, and the same with the atoms' values.
    flat_range
        Where a discrete fit is constant between its knots, as a comb is. It may be `NOWHERE`.
    step, discounted
        The step that the data were rounded to, or 0, and whether their ties were discounted.
    edges, shares
        The edges of the sample's cells, and the share of the sample in each cell.
    """

    def __init__(self, fit: Fitted, scale: float, shift: float) -> None:
        self._density, self.scale, self._shift = fit._density, scale, shift
        density, estimate = fit._density, fit._estimate
        self.discrete = density.discrete
        self.counts_ticks = fit._axis.is_time or bool(fit._axis.origin)
        self.atoms_as_fitted = density.atoms.values
        self.atoms = Atoms(density.atoms.values * scale + shift, density.atoms.masses)
        circle = estimate.domain.turn
        self.circle = circle and Turn(circle.low * scale + shift, circle.high * scale + shift)
        self.support = tuple(end * scale + shift for end in density.support)
        self.curve_knots = density.knots(TAIL_DEPTHS) * scale + shift
        self.knots = np.union1d(self.curve_knots, self.atoms.values)
        is_flat = density.discrete and density.coefficients.shape[1] == 1
        self.flat_range = density.breakpoints[[0, -1]] * scale + shift if is_flat else NOWHERE
        self.step, self.discounted = estimate.resolution * scale, estimate.provenance.discounted
        self.edges, self.shares = estimate.edges * scale + shift, np.diff(estimate.cumulative)

    def pdf(self, x: Floats) -> Floats:
        return self._density.pdf(self._offsets(x)) / self.scale

    def logpdf(self, x: Floats) -> Floats:
        """The log density. It is -inf only where the density is zero on a whole interval."""
        density, offsets = self._density, self._offsets(x)
        logs = density.logpdf(offsets)
        if not self.discrete:
            # Next to a root, a piece's height is lost in rounding errors of eps times its mean
            # height. So it is taken to be at least that. A piece's mass is twice its first Legendre
            # coefficient, and the padding leaves the tails without a floor.
            means = 2 * density.coefficients[:, 0] / np.diff(density.breakpoints)
            pieces = np.searchsorted(density.breakpoints, offsets, "right")
            floors = np.log(np.finfo(float).eps * np.pad(means, 1)[pieces])
            logs = np.maximum(logs, floors)
        return logs - np.log(self.scale)

    def cdf(self, x: Floats) -> Floats:
        """P(X <= x). On the integers x must be whole, and its own mass lies in [x, x + 1)."""
        return self.curve_below(x + self.discrete) + self.atoms.mass_up_to(x)

    def curve_below(self, x: Floats) -> Floats:
        """The curve's mass below x, without the atoms."""
        return self._density.curve.evaluate(self._offsets(x), cumulative=True)

    def _offsets(self, x: Floats) -> Floats:
        return (x - self._shift) / self.scale


class RecutOperand(FitOperand):
    """A periodic fit, moved onto `circle`: a turn of the same period, but between other bounds.

    `has_moved_seam` is whether those bounds meet at another point of the circle than its own.
    """

    def __init__(self, fit: Fitted, scale: float, shift: float, circle: Turn) -> None:
        super().__init__(fit, scale, shift)
        assert self.circle is not None
        self._own_circle, self.circle = self.circle, circle
        seams_apart = circle.distance(self._own_circle.low, circle.low)
        self.has_moved_seam = bool(seams_apart > PERIOD_ROUNDING * circle.period)
        self.support = circle.low, circle.high - self.discrete
        # What rounding leaves just short of the upper bound belongs on the lower.
        values = circle.wrapped(self.atoms.values)
        values[circle.distance(values, circle.low) < SEAM_ROUNDING * circle.period] = circle.low
        order = values.argsort()
        self.atoms = Atoms(values[order], self.atoms.masses[order])
        self.atoms_as_fitted = self.atoms_as_fitted[order]
        self.curve_knots = np.union1d(circle.wrapped(self.curve_knots), circle)
        self.knots = np.union1d(self.curve_knots, self.atoms.values)
        self._recut_cells(circle)

    def _recut_cells(self, circle: Turn) -> None:
        """Wrap the cells into the new bounds. The one across the seam is split, as if uniform."""
        if self.shares.size:
            edges = np.union1d(circle.wrapped(self.edges), circle)
            own_edges, cumulative = self.edges, np.append(0, self.shares.cumsum())
            below = self._from_new_seam(lambda x: np.interp(x, own_edges, cumulative), edges)
            self.edges, self.shares = edges, np.diff(below).clip(0)

    def pdf(self, x: Floats) -> Floats:
        return np.where(self._inside(x), super().pdf(self._own_circle.wrapped(x)), 0)

    def logpdf(self, x: Floats) -> Floats:
        return np.where(self._inside(x), super().logpdf(self._own_circle.wrapped(x)), -np.inf)

    def curve_below(self, x: Floats) -> Floats:
        return self._from_new_seam(super().curve_below, x)

    def _from_new_seam(self, mass_below: Callable[[Floats], Floats], x: Floats) -> Floats:
        """The mass from the new lower bound up to x. `mass_below` counts from the fit's own.

        That is constant outside the fit's own turn, so the last term is what wraps past its end.
        """
        own, low = self._own_circle, self.support[0]
        start = np.array([own.wrapped(low)])
        stop = start + (x - low).clip(0, own.period)
        return mass_below(stop) - mass_below(start) + mass_below(stop - own.period)

    def _inside(self, x: Floats) -> np.ndarray:
        return (self.support[0] <= x) & (x <= self.support[1])


class WrappedVonMises(ScipyOperand):
    """A von Mises distribution between the bounds of a periodic fit.

    scipy repeats its density along the whole line, and its cdf rises by one in each period.
    """

    def __init__(self, dist: Any, frozen: Frozen, origin: float, circle: Turn) -> None:
        super().__init__(dist, frozen, origin)
        self.support, self.knots = circle, np.union1d(circle.wrapped(self.knots), circle)

    def cdf(self, x: Floats) -> Floats:
        before = self._dist.cdf(self.support[0] + self._origin)
        return (self._dist.cdf(x + self._origin) - before).clip(0, 1)


Operand = FitOperand | ScipyOperand


def on_one_axis(a: Any, b: Any) -> tuple[Operand, Operand]:
    """The operands for the caller's two distributions, of which at least one must be a fit.

    Of two periodic fits with one period, `b` takes the bounds of `a`.
    """
    pair = read_frozen(a, "a"), read_frozen(b, "b")
    fits = [frozen for frozen in pair if isinstance(frozen.family, Fitted)]
    if not fits:
        raise TypeError("neither a nor b is a fit; pass the result of ppdist.fit as one of them")
    _require_alike(*(frozen.family for frozen in pair))
    units = [fit.family._axis.unit for fit in fits]  # physical ones, such as metres
    if len(set(units) - {None}) > 1:
        raise ValueError(f"a is in {units[0]!r} and b in {units[1]!r}; fit both in the same unit")

    def scale_of(frozen: Frozen) -> Fraction:
        """The length on the shared axis of one unit of a fit's offsets."""
        axis = frozen.family._axis
        if not axis.is_time:
            return Fraction(float(frozen.scale))
        return Fraction(axis.tick / min(fit.family._axis.tick for fit in fits))

    # Fractions keep the shifts exact where an origin has more digits than float64.
    origin = max((fit.family._axis.origin * scale_of(fit) for fit in fits), key=abs)

    def operand(dist: Any, frozen: Frozen) -> Operand:
        if not isinstance(frozen.family, Fitted):
            circle = placed(fits[0]).circle
            is_von_mises = getattr(frozen.family, "name", "") == "vonmises"
            if is_von_mises and circle and math.isclose(circle.period, 2 * np.pi * frozen.scale):
                return WrappedVonMises(dist, frozen, float(origin), circle)
            return ScipyOperand(dist, frozen, float(origin))
        return placed(frozen, None if frozen is fits[0] else placed(fits[0]).circle)

    def placed(frozen: Frozen, circle: Turn | None = None) -> FitOperand:
        """A fit on the shared axis, and between the bounds of `circle` if it has that period."""
        loc = Fraction(np.asarray(frozen.loc).item())
        shift = frozen.family._axis.origin * scale_of(frozen) + loc - origin
        if frozen.family._density.discrete and shift % 1:
            raise ValueError(f"loc={frozen.loc} moves a fit off the integers; pass a whole number")
        placing = frozen.family, float(scale_of(frozen)), float(shift)
        fit = FitOperand(*placing)
        if circle and fit.circle and circle != fit.circle and have_one_period(circle, fit.circle):
            return RecutOperand(*placing, circle)
        return fit

    return operand(a, pair[0]), operand(b, pair[1])


def have_one_period(first: Turn, second: Turn) -> bool:
    """Whether the two periods are the same, but for rounding."""
    return math.isclose(first.period, second.period, rel_tol=PERIOD_ROUNDING)


def _require_alike(a: Any, b: Any) -> None:
    """Raise unless both have the same kind of values: reals, integers, dates or durations."""

    def kind_of(family: Any) -> str:
        kind = family._axis.dtype.kind if isinstance(family, Fitted) else ""
        numbers = "the integers" if is_discrete(family) else "the real line"
        return {"M": "dates", "m": "durations"}.get(kind, numbers)

    if kind_of(a) != kind_of(b):
        remedy = (
            "fit both with the same discrete=, or compare with a distribution of the same kind"
            if {kind_of(a), kind_of(b)} == {"the integers", "the real line"}
            else "convert the data of both to the same type"
        )
        raise TypeError(f"a is on {kind_of(a)} and b on {kind_of(b)}; {remedy}")
