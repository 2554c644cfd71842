"""The two arguments of a distance, on one axis and behind one interface.

An *operand* is a density or a mass function, with atoms beside it. Its *knots* cut the line into
panels on which it is smooth, and span all but a negligible part of a fit's mass. A distribution of
scipy's may have heavy tails beyond its knots, which `tail_knots` reach.

The shared axis counts from the origin of one of the fits, so that times and huge integers keep
their precision. Times count in the finer of their two units.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ppdist._density import Atoms
from ppdist._density.quadrature import Integrand, panel_integrals
from ppdist._distribution.fitted import Fitted
from ppdist._fitting.domain.turn import Turn
from ppdist._typing import Floats

# A fit's tail has a knot where its height has fallen by each of these many nats. Past the last,
# under 1e-27 of its mass is left.
TAIL_DEPTHS = np.exp2(np.arange(-1.0, 7))
# A distribution of scipy's has knots at its quantiles p and 1 - p, for each of these p.
BODY_LEVELS = np.arange(1, 9) / 16
# It also has them for these p, if scipy can find such quantiles.
TAIL_LEVELS = 10.0 ** np.arange(-9, -1)
# A mass under this changes no distance, and may be left out.
NEGLIGIBLE_MASS = 1e-13
# Panels grow by these factors into a heavy tail, and shrink by them towards a pole. The powers of
# four go about as far as float64 does.
GROWTH = 4.0 ** np.arange(500)
# An atom that wrapping leaves within this share of a period of the seam is put on the seam.
SEAM_ROUNDING = 1e-14
# Two periods, or two seams, are the same if they differ by at most this share of a period. Their
# bounds may have been float32.
PERIOD_ROUNDING = 1e-6


class Frozen(NamedTuple):
    """A distribution, and the `loc` and `scale` that it was frozen with. `family` may be a fit."""

    family: Any
    loc: Any = 0
    scale: Any = 1


class FitOperand:
    """A fit whose offset u lies at ``u * scale + shift`` on the shared axis.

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
            # height. So it is taken to be at least that.
            means = 2 * density.coefficients[:, 0] / np.diff(density.breakpoints)
            pieces = np.searchsorted(density.breakpoints, offsets, "right")
            floors = np.log(np.finfo(float).eps * np.pad(means, 1)[pieces])
            logs = np.maximum(logs, floors)
        return logs - np.log(self.scale)

    def cdf(self, x: Floats) -> Floats:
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

    def _from_new_seam(self, mass_below: Integrand, x: Floats) -> Floats:
        """The mass from the new lower bound up to x. `mass_below` counts from the fit's own."""
        own, low = self._own_circle, self.support[0]
        start = np.array([own.wrapped(low)])
        stop = start + (x - low).clip(0, own.period)
        return mass_below(stop) - mass_below(start) + mass_below(stop - own.period)

    def _inside(self, x: Floats) -> np.ndarray:
        return (self.support[0] <= x) & (x <= self.support[1])


class ScipyOperand:
    """A distribution of scipy's, whose value v lies at ``v - origin`` on the shared axis.

    It is frozen, or of the *newer kind*, such as `scipy.stats.Normal`, which has `icdf` for `ppf`.
    """

    atoms = Atoms()

    def __init__(self, dist: Any, frozen: Frozen, origin: float) -> None:
        self._dist, self._origin = dist, origin
        self.discrete = _is_discrete(frozen.family)
        low, high = dist.support()
        if getattr(frozen.family, "name", "") == "vonmises":  # scipy repeats it along the line
            low, high = frozen.loc - np.pi * frozen.scale, frozen.loc + np.pi * frozen.scale
        self.support = float(low) - origin, float(high) - origin
        # For a family with no cdf of its own, such as zipf, scipy would add up every term from the
        # first. So `cdf` sums by panels, and the knots do without quantiles.
        self._lacks_cdf = getattr(type(frozen.family), "_cdf", None) is stats.rv_discrete._cdf
        self.knots = self._knots(_listed_places(frozen) - origin)

    def pdf(self, x: Floats) -> Floats:
        """The density or mass. It is zero where scipy's overflows, far in a tail or on a pole."""
        heights = (self._dist.pmf if self.discrete else self._dist.pdf)(x + self._origin)
        inside = (self.support[0] <= x) & (x <= self.support[1])
        return np.where(inside & np.isfinite(heights), heights, 0)

    def logpdf(self, x: Floats) -> Floats:
        return (self._dist.logpmf if self.discrete else self._dist.logpdf)(x + self._origin)

    def cdf(self, x: Floats) -> Floats:
        if not self._lacks_cdf:
            return self._dist.cdf(x + self._origin).clip(0, 1)
        stops = np.floor(x) + 1
        edges = np.concatenate([self.knots, self.tail_knots(self.knots[-1], 1), stops])
        edges = np.unique(edges[edges <= stops.max(initial=-np.inf)])
        masses = panel_integrals(self.pdf, edges[:-1], edges[1:], discrete=True)
        return np.append(0, masses.cumsum())[np.searchsorted(edges, stops)]

    def mean(self) -> float:
        return float(self._dist.mean()) - self._origin

    def tail_knots(self, start: float, outwards: int) -> Floats:
        """Increasing knots, from `start` to the left (-1) or right (1) until the density is zero.

        The first panel is about a millionth of the span of `knots`, and they grow from there.
        """
        knots = start + outwards * np.append(0, np.ptp(self.knots) * GROWTH / GROWTH[10])
        knots = np.floor(knots) if self.discrete else knots
        knots = knots[np.isfinite(knots)]
        first_zero = np.append(self.pdf(knots) > 0, False).argmin()
        return np.unique(knots[: first_zero + 1])

    def _knots(self, listed_values: Floats) -> Floats:
        """The listed values, some quantiles and the support's finite ends, in order.

        On the real line a finite end may be a pole, so further knots close in on it for as long as
        their panels have any mass.
        """
        low, high = self.support
        ends = np.array([end for end in (low, high + self.discrete) if np.isfinite(end)])
        if self._lacks_cdf:
            spread = np.nan_to_num(float(self._dist.std()), posinf=0) + 1
            centre = np.nan_to_num(self.mean(), nan=low, posinf=low)
            distances = spread * 2.0 ** np.arange(-2, 20)
            inner = np.floor(np.concatenate([centre - distances, centre + distances]))
        else:
            inner = self._quantiles()
        inner = inner[(low < inner) & (inner < high)]
        if self.discrete:
            if (np.concatenate([ends, inner, listed_values]) % 1).any():
                raise ValueError("a discrete distribution must lie on the integers; mend its loc")
            knots = np.concatenate([ends, inner, inner + 1, listed_values, listed_values + 1])
            return np.unique(knots)
        knots = np.concatenate([inner, ends, listed_values])
        distances = np.ptp(knots) / GROWTH[1:]
        for graded in (low + distances, high - distances):
            if np.isfinite(graded[0]):
                knots = np.append(knots, graded[self.pdf(graded) * distances > NEGLIGIBLE_MASS])
        return np.unique(knots)

    def _quantiles(self) -> Floats:
        quantile = self._dist.ppf if hasattr(self._dist, "ppf") else self._dist.icdf
        found = quantile(np.append(BODY_LEVELS, 1 - BODY_LEVELS))
        with suppress(ValueError, RuntimeError):  # scipy's root finder can get lost that far out
            found = np.append(found, quantile(np.append(TAIL_LEVELS, 1 - TAIL_LEVELS)))
        return found - self._origin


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
    pair = _frozen(a, "a"), _frozen(b, "b")
    fits = [frozen for frozen in pair if isinstance(frozen.family, Fitted)]
    if not fits:
        raise TypeError("neither a nor b is a fit; pass the result of ppdist.fit as one of them")
    _require_alike(*(frozen.family for frozen in pair))
    units = [fit.family._axis.unit for fit in fits]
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
    return math.isclose(first.period, second.period, rel_tol=PERIOD_ROUNDING)


def _frozen(dist: Any, name: str) -> Frozen:
    """Check the argument called `name`, and take it apart into its family, loc and scale."""
    if isinstance(dist, Fitted):
        return Frozen(dist)
    if isinstance(dist, stats.rv_continuous | stats.rv_discrete):
        if dist.numargs:
            raise TypeError(
                f"{name} is the whole family {dist.name}; freeze it, as {dist.name}({dist.shapes})"
            )
        return Frozen(dist)
    if not isinstance(dist, stats.distributions.rv_frozen) and not hasattr(dist, "icdf"):
        raise TypeError(
            f"{name} is a {type(dist).__name__}, not a distribution; pass a fit, such as "
            "ppdist.fit(data), or a frozen scipy distribution, such as scipy.stats.norm(0, 1)"
        )
    ends = np.array(dist.support(), dtype=float)
    if ends.shape != (2,) or np.isnan(ends).any():
        raise ValueError(f"{name} has invalid parameters, or arrays of them; pass one valid set")
    if hasattr(dist, "icdf"):
        return _of_newer_kind(dist, name)
    _, loc, scale = dist.dist._parse_args(*dist.args, **dist.kwds)
    return Frozen(dist.dist, loc, scale)


def _of_newer_kind(dist: Any, name: str) -> Frozen:
    """Unwrap a fit from scipy's newer kind of distribution, which knows nothing of atoms.

    A transform or a mixture of a fit with atoms cannot be unwrapped, and is refused.
    """
    if isinstance(fit := _made_from(dist), Fitted):
        return Frozen(fit)
    for part in _parts_of(dist):
        if isinstance(fit := _made_from(part), Fitted) and fit.atoms:
            raise ValueError(
                f"{name} is built from a fit with atoms, whose mass scipy leaves out of its "
                "density; pass the fit itself, or fit(loc, scale), or fit a sample drawn from "
                f"{name}"
            )
    return Frozen(dist)


def _made_from(dist: Any) -> Any:
    """The object that `scipy.stats.make_distribution` made `dist` from, or else None.

    It is found as the owner of a bound method that `dist` has taken over.
    """
    return getattr(getattr(type(dist), "_cdf_formula", None), "__self__", None)


def _parts_of(dist: Any) -> Iterator[Any]:
    """The distributions that one of the newer kind is a transform or a mixture of, at any depth."""
    for part in [dist._dist] if hasattr(dist, "_dist") else getattr(dist, "components", ()):
        yield part
        yield from _parts_of(part)


def _listed_places(frozen: Frozen) -> Floats:
    """Where a distribution says that it jumps: a table's values, bins' edges, components' ends."""
    family = _made_from(frozen.family) or frozen.family
    places = getattr(family, "xk", getattr(family, "_hbins", np.empty(0)))
    for part in getattr(family, "components", ()):
        places = np.concatenate([places, part.support(), _listed_places(Frozen(part))])
    return places[np.isfinite(places)] * frozen.scale + frozen.loc


def _is_discrete(family: Any) -> bool:
    # scipy does not export the base class of its newer discrete distributions.
    bases = {base.__name__ for base in type(family).__mro__}
    return bool(bases & {"rv_discrete", "DiscreteDistribution"})


def _require_alike(a: Any, b: Any) -> None:
    """Raise unless both are on the real line, the integers, dates, or durations."""

    def domain(family: Any) -> str:
        kind = family._axis.dtype.kind if isinstance(family, Fitted) else ""
        numbers = "the integers" if _is_discrete(family) else "the real line"
        return {"M": "dates", "m": "durations"}.get(kind, numbers)

    if domain(a) != domain(b):
        remedy = (
            "fit both with the same discrete=, or compare with a distribution of the same kind"
            if {domain(a), domain(b)} == {"the integers", "the real line"}
            else "convert the data of both to the same type"
        )
        raise TypeError(f"a is on {domain(a)} and b on {domain(b)}; {remedy}")
