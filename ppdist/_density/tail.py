"""The mass beyond an outer breakpoint. Python code asks a tail, and repeats none of its formulas.

The kernels have the compiled form of its density, mass and quantile, which they call `Decay`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ppdist._arrays import Floats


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
