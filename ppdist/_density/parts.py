"""The three parts of a density: polynomial pieces, exponential tails and atoms."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .curve_kernel import Curve
from .pieces_kernel import scaled_to

# The degree of the pieces that stand in for a smooth function. It makes the shortest files.
SMOOTH_DEGREE = 7
# Heights that differ by a smaller share than this at a breakpoint are not worth calling a jump.
SMALLEST_JUMP = 0.01


@dataclass(frozen=True, eq=False)
class Pieces:
    """The fields mean what they do in `Density`."""

    breakpoints: Floats
    coefficients: Floats
    discrete: bool

    @classmethod
    def normalised(cls, breakpoints: Floats, coefficients: Floats, discrete: bool) -> "Pieces":
        return cls(breakpoints, scaled_to(coefficients, 1.0), discrete)

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.breakpoints, self.coefficients, self.discrete, None, 1.0)

    @property
    def jumps(self) -> list[float]:
        """The inner breakpoints at which the density is not continuous."""
        return self.curve.jumps(SMALLEST_JUMP)


class Tail(NamedTuple):
    """Mass that decays exponentially from `start`, and is cut off at `limit`, on either side.

    At a distance u into a tail of length L, the density is
    mass / scale * exp(-u / scale) / (1 - exp(-L / scale)).
    """

    start: float
    limit: float
    mass: float
    scale: float

    @classmethod
    def absent(cls, end: float) -> "Tail":
        """The tail of a density that stops at `end`."""
        return cls(end, end, 0.0, 1.0)

    @classmethod
    def cut_off(cls, start: float, limit: float, uncut_mass: float, scale: float) -> "Tail":
        """What `limit` leaves of a tail. The rest is dropped, and not piled up in front of it."""
        return cls(start, limit, uncut_mass * -math.expm1(-abs(limit - start) / scale), scale)

    @property
    def length(self) -> float:
        return abs(self.limit - self.start)

    @property
    def uncut_mass(self) -> float:
        """The mass that it would have without its limit."""
        return self.mass / -math.expm1(-self.length / self.scale) if self.mass else 0.0

    def log_height(self, distance: Any, discrete: bool) -> Any:
        """The log density at a distance into the tail, or the log mass of the unit from there."""
        return self._log_uncut_mass_beyond(distance) + np.log(self._per_unit(discrete))

    def log_mass_beyond(self, x: Any) -> Any:
        """The log of the mass between a point in the tail and its limit."""
        within_limit = -np.expm1(-np.abs(self.limit - x) / self.scale)
        return self._log_uncut_mass_beyond(np.abs(x - self.start)) + np.log(within_limit)

    def hazard(self, x: Any, discrete: bool) -> Any:
        """The height at x over the mass from there to the limit, which is all that matters."""
        room = np.abs(self.limit - x) if math.isfinite(self.limit) else math.inf
        return self._per_unit(discrete) / -np.expm1(-room / self.scale)

    def _per_unit(self, discrete: bool) -> float:
        """The hazard that it would have without its limit."""
        return -math.expm1(-1 / self.scale) if discrete else 1 / self.scale

    def _log_uncut_mass_beyond(self, distance: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.log(self.uncut_mass) - distance / self.scale

    def knots(self, depths: Floats) -> Floats:
        """The places where the density has fallen by `depths` nats, or the limit if that is nearer.

        Quadrature between such places gives the tail's moments, and any other integral over it.
        """
        if self.limit < self.start:
            return np.maximum(self.start - self.scale * depths, self.limit)
        return np.minimum(self.start + self.scale * depths, self.limit)

    def times(self, factor: float) -> "Tail":
        """The same shape with that many times the mass."""
        return Tail(self.start, self.limit, float(self.mass * factor), self.scale)

    def shifted(self, shift: float) -> "Tail":
        return Tail(self.start + shift, self.limit + shift, self.mass, self.scale)

    def mirrored(self) -> "Tail":
        return Tail(-self.start, -self.limit, self.mass, self.scale)


class Atoms(NamedTuple):
    """Values, in order, that carry mass of their own."""

    values: Floats = np.empty(0)
    masses: Floats = np.empty(0)

    @property
    def total(self) -> float:
        return float(self.masses.cumsum()[-1]) if self.masses.size else 0.0

    @property
    def cumulative(self) -> Floats:
        return np.concatenate(([0.0], self.masses.cumsum()))

    def joined(self) -> "Atoms":
        """With neighbours that have the same value as one."""
        firsts = np.flatnonzero(np.append(True, self.values[1:] != self.values[:-1]))
        if firsts.size >= self.values.size or self.masses.size != self.values.size:
            return self
        return Atoms(self.values[firsts], np.add.reduceat(self.masses, firsts))

    def nearest(self, x: Any) -> Any:
        midpoints = self.values[:-1] + np.diff(self.values) / 2
        return self.values[np.searchsorted(midpoints, x)]

    def mass_up_to(self, x: Any, inclusive: bool = True) -> Any:
        return self.cumulative[np.searchsorted(self.values, x, "right" if inclusive else "left")]
