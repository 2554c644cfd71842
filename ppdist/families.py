"""The classes of distributions in Table 1 of the paper, for ``fit(data, family=...)``.

The paper is that of Acharya, Diakonikolas, Li and Schmidt. For each class, it says how many
polynomial pieces, of what degree, come within a given L1 error of any member.

The paper gives orders of growth only. The constants here are calibrated on a few easy and hard
members of each class by ``benchmarks/families.py``, so they are a guide and not a guarantee. A
family serves to study the paper and to plan a sample size: the default fit is usually closer.
"""

import math
import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar

from ppdist_solvers._border import MAX_DEGREE, check_degree, is_integer

__all__ = [
    "Besov",
    "BinomialMixture",
    "Family",
    "GaussianMixture",
    "HazardRateMixture",
    "Histogram",
    "LogConcaveMixture",
    "ModalMixture",
    "MonotoneMixture",
    "PiecewisePolynomial",
    "PoissonMixture",
]

# `fit` chooses the pieces and degree for the least L1 error that its sample size reaches with this
# probability.
_CONFIDENCE = 0.9
# The default `bound` of `MonotoneMixture`: the greatest density times the range. It is about that
# of a half-normal or an exponential, over the range that a large sample covers.
_ORDINARY_BOUND = 10.0


def _require_at_least(value: float, least: float, name: str) -> None:
    if not (isinstance(value, numbers.Real) and least <= value < math.inf):
        raise ValueError(f"{name}={value!r} must be finite and at least {least}")


@dataclass(frozen=True)
class Family(ABC):
    """A class of distributions that few polynomial pieces approximate well."""

    discrete: ClassVar[bool] = False
    # A fit uses this many times the pieces that `_approximation` gives.
    _piece_factor: ClassVar[float]
    # The typical L1 error of a fit to n values is this times sqrt(pieces * (degree + 1) / n).
    _error_factor: ClassVar[float] = 1.3

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.type is int):
            value = getattr(self, name)
            if name == "degree":
                check_degree(value)
            elif not is_integer(value) or value < 1:
                raise ValueError(f"{name}={value!r} must be an integer of at least 1")

    def samples_needed(self, error: float, confidence: float = 0.9) -> int:
        """The sample size at which ``fit(data, family=self)`` reaches this L1 error.

        Examples
        --------
        >>> from ppdist.families import GaussianMixture
        >>> 10_000 < GaussianMixture(2).samples_needed(0.05) < 100_000
        True
        """
        if not 1e-9 <= error <= 1:
            raise ValueError(f"error={error!r} must be an L1 distance from 1e-9 to 1")
        if not 0 < confidence < 1:
            raise ValueError(f"confidence={confidence!r} must be between 0 and 1, such as 0.9")
        pieces, degree = self._pieces_and_degree_for(error)
        # Solves error = (factor sqrt(k) + sqrt(2 log(1 / delta))) / sqrt(n), for k coefficients and
        # delta = 1 - confidence. That is the paper's order, n = O((k + log(1 / delta)) / error^2).
        typical = self._error_factor * math.sqrt(pieces * (degree + 1))
        deviation = math.sqrt(-2 * math.log1p(-confidence))
        return math.ceil(((typical + deviation) / error) ** 2)

    def pieces_and_degree(self, n: float) -> tuple[int, int]:
        """The number of pieces and the degree that `fit` uses for a sample of size `n`."""
        low, high = 1e-9, 1.0  # bisect for the least error that n values reach
        for _ in range(40):
            error = math.sqrt(low * high)
            if self.samples_needed(error, _CONFIDENCE) > n:
                low = error
            else:
                high = error
        return self._pieces_and_degree_for(high)

    def _pieces_and_degree_for(self, error: float) -> tuple[int, int]:
        """The pieces and the degree with which to aim at this error."""
        pieces, degree = self._approximation(error)
        return math.ceil(self._piece_factor * pieces), min(degree, MAX_DEGREE)

    @abstractmethod
    def _approximation(self, error: float) -> tuple[float, int]:
        """The pieces, up to a factor, and the degree that come within `error` of any member."""


@dataclass(frozen=True)
class Histogram(Family):
    """Densities that are constant on each of `pieces` intervals."""

    pieces: int
    _piece_factor = 4

    def _approximation(self, error: float) -> tuple[float, int]:
        return self.pieces, 0


@dataclass(frozen=True)
class PiecewisePolynomial(Family):
    """Densities that are a polynomial of this `degree` on each of `pieces` intervals."""

    pieces: int
    degree: int
    _piece_factor = 4

    def _approximation(self, error: float) -> tuple[float, int]:
        return self.pieces, self.degree


@dataclass(frozen=True)
class LogConcaveMixture(Family):
    """Mixtures of log-concave densities, such as normal, gamma, beta and uniform ones."""

    components: int = 1
    _piece_factor = 3

    def _approximation(self, error: float) -> tuple[float, int]:
        return self.components / math.sqrt(error), 1


@dataclass(frozen=True)
class _BellMixture(Family):
    """Mixtures of smooth bell curves, which each need a few pieces of degree log(1 / error)."""

    components: int = 1
    _piece_factor = 3

    def _approximation(self, error: float) -> tuple[float, int]:
        return self.components, 1 + math.ceil(-math.log(error))


@dataclass(frozen=True)
class GaussianMixture(_BellMixture):
    """Mixtures of normal densities."""


@dataclass(frozen=True)
class MonotoneMixture(Family):
    """Mixtures of bounded t-monotone densities: falling at `order` 1, and convex too at 2.

    The paper's guarantee needs a bound on the density. Here `bound` is a component's greatest
    density times the length of its range, which is 1 for a uniform and about 10 for an exponential
    sample. A sharper spike or a heavier tail needs a larger one, or `samples_needed` falls short.
    """

    components: int = 1
    order: int = 1
    bound: float = _ORDINARY_BOUND
    _piece_factor = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_at_least(self.bound, 1, "bound")

    def _approximation(self, error: float) -> tuple[float, int]:
        order = min(self.order, MAX_DEGREE + 1)
        # The hardest member, 1 / x, needs the same number of pieces for each halving of its height.
        # So the pieces grow as log(bound), which is measured here against the default bound.
        halvings = math.log1p(self.bound) / math.log1p(_ORDINARY_BOUND)
        return self.components * halvings / error ** (1 / order), order - 1


@dataclass(frozen=True)
class Besov(Family):
    """Densities in a Besov space with this `smoothness`, the paper's alpha.

    The paper's guarantee needs a bound on the Besov norm. Here `norm` is measured against that of
    one smooth peak, and k peaks have about ``k ** smoothness``. If it is set too low,
    `samples_needed` falls short.
    """

    smoothness: float
    norm: float = 1.0
    _piece_factor = 2

    def __post_init__(self) -> None:
        _require_at_least(self.smoothness, 0.1, "smoothness")
        _require_at_least(self.norm, 1, "norm")

    def _approximation(self, error: float) -> tuple[float, int]:
        smoothness = min(self.smoothness, MAX_DEGREE)
        return (self.norm / error) ** (1 / smoothness), math.ceil(smoothness)


@dataclass(frozen=True)
class ModalMixture(Family):
    """Mixtures of distributions with up to `modes` peaks each, on `points` integers."""

    points: int
    components: int = 1
    modes: int = 1
    discrete = True
    _piece_factor = 0.6

    def _approximation(self, error: float) -> tuple[float, int]:
        peaks = self.components * self.modes
        return peaks * math.log(math.e + self.points / peaks) / error, 0


@dataclass(frozen=True)
class HazardRateMixture(Family):
    """Mixtures of distributions whose hazard rate never falls, on `points` integers."""

    points: int
    components: int = 1
    discrete = True
    _piece_factor = 0.25

    def _approximation(self, error: float) -> tuple[float, int]:
        return self.components * math.log(math.e + self.points / error) / error, 0


@dataclass(frozen=True)
class BinomialMixture(_BellMixture):
    """Mixtures of binomial distributions."""

    discrete = True


@dataclass(frozen=True)
class PoissonMixture(_BellMixture):
    """Mixtures of Poisson distributions."""

    discrete = True
