"""Read a distribution that the caller passes beside a fit: one of scipy's, or a frozen fit.

`read_frozen` checks it and takes it apart. `ScipyOperand` finds where its mass is, as *knots* that
cut the line into panels on which it is smooth. A heavy tail may go on beyond them, and `tail_knots`
follows it. Distances and arithmetic both start from these.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ppdist._density import Atoms
from ppdist._density.quadrature import panel_integrals
from ppdist._typing import Floats

from .scipy_contract import ScipyContract

# A distribution of scipy's has knots at its quantiles p and 1 - p, for each of these p.
BODY_LEVELS = np.arange(1, 9) / 16
# It also has them for these p, if scipy can find such quantiles.
TAIL_LEVELS = 10.0 ** np.arange(-9, -1)
# A mass under this changes no distance, and may be left out.
NEGLIGIBLE_MASS = 1e-13
# Panels grow by these factors into a heavy tail, and shrink by them towards a pole. The powers of
# four go about as far as float64 does.
GROWTH = 4.0 ** np.arange(500)


class Frozen(NamedTuple):
    """A distribution, and the `loc` and `scale` that it was frozen with. `family` may be a fit."""

    family: Any
    loc: Any = 0
    scale: Any = 1


class ScipyOperand:
    """A distribution of scipy's, whose value v lies at ``v - origin``.

    It is frozen, or of the *newer kind*, such as `scipy.stats.Normal`, which has `icdf` for `ppf`.
    """

    atoms = Atoms()

    def __init__(self, dist: Any, frozen: Frozen, origin: float) -> None:
        self._dist, self._origin = dist, origin
        self.discrete = is_discrete(frozen.family)
        low, high = dist.support()
        if getattr(frozen.family, "name", "") == "vonmises":  # scipy repeats it along the line
            low, high = frozen.loc - np.pi * frozen.scale, frozen.loc + np.pi * frozen.scale
        self.support = float(low) - origin, float(high) - origin
        # For a family with no cdf of its own, such as zipf, scipy would add up every term from the
        # first. So `cdf` sums by panels, and the knots do without quantiles.
        self._lacks_cdf = getattr(type(frozen.family), "_cdf", None) is stats.rv_discrete._cdf
        self.knots = self._knots(listed_places(frozen) - origin)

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


def is_distribution(value: Any) -> bool:
    """Whether it is a fit, or a distribution or a family of scipy's, of either kind."""
    older = stats.rv_continuous | stats.rv_discrete | stats.distributions.rv_frozen
    return isinstance(value, older) or hasattr(type(value), "icdf")


def read_frozen(dist: Any, name: str) -> Frozen:
    """Check the argument called `name`, and take it apart into its family, loc and scale."""
    if isinstance(dist, ScipyContract):
        return Frozen(dist)
    if isinstance(dist, stats.rv_continuous | stats.rv_discrete):
        if dist.numargs:
            raise TypeError(
                f"{name} is the whole family {dist.name}; freeze it, as {dist.name}({dist.shapes})"
            )
        return Frozen(dist)
    if not is_distribution(dist):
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
    if isinstance(fit := _made_from(dist), ScipyContract):
        return Frozen(fit)
    for part in _parts_of(dist):
        if isinstance(fit := _made_from(part), ScipyContract) and fit._density.atoms.total:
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


def listed_places(frozen: Frozen) -> Floats:
    """Where a distribution says that it jumps: a table's values, bins' edges, components' ends."""
    family = _made_from(frozen.family) or frozen.family
    places = getattr(family, "xk", getattr(family, "_hbins", np.empty(0)))
    for part in getattr(family, "components", ()):
        places = np.concatenate([places, part.support(), listed_places(Frozen(part))])
    return places[np.isfinite(places)] * frozen.scale + frozen.loc


def is_discrete(family: Any) -> bool:
    # scipy does not export the base class of its newer discrete distributions.
    bases = {base.__name__ for base in type(family).__mro__}
    return bool(bases & {"rv_discrete", "DiscreteDistribution"})
