"""What a density is built from: polynomial pieces, exponential tails and atoms.

`Tail` holds every formula of a tail that Python code needs. The kernels have their own compiled
form of its height, mass and quantile, which they call `Decay`.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .curve_kernel import Curve
from .pieces_kernel import scaled_to

# The degree of the pieces that stand in for a smooth function. It makes the smallest saved files.
SMOOTH_DEGREE = 7
# A breakpoint counts as a jump if |height after - height before| > this * height before.
SMALLEST_JUMP = 0.01


@dataclass(frozen=True, eq=False)
class Pieces:
    """Polynomial pieces of mass one, without tails or atoms: a density while it is being built.

    Piece i maps [breakpoints[i], breakpoints[i + 1]) to t in [-1, 1), where `coefficients[i]` is
    the Legendre series of its mass per unit of t. So its mass is 2 * coefficients[i, 0].
    """

    breakpoints: Floats
    coefficients: Floats
    discrete: bool

    @classmethod
    def normalised(cls, breakpoints: Floats, coefficients: Floats, discrete: bool) -> "Pieces":
        """With the coefficients scaled to a total mass of one."""
        return cls(breakpoints, scaled_to(coefficients, 1.0), discrete)

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.breakpoints, self.coefficients, self.discrete, tails=None, total=1.0)

    @property
    def jumps(self) -> list[float]:
        """The inner breakpoints at which the height changes by more than SMALLEST_JUMP allows."""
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
        """The part up to `limit` of an endless tail of `uncut_mass`. The rest is dropped."""
        return cls(start, limit, uncut_mass * -math.expm1(-abs(limit - start) / scale), scale)

    @property
    def length(self) -> float:
        return abs(self.limit - self.start)

    @property
    def uncut_mass(self) -> float:
        """The mass that it would have without its limit."""
        return self.mass / -math.expm1(-self.length / self.scale) if self.mass else 0.0

    def log_height(self, distance: Any, discrete: bool) -> Any:
        """The log density at distance u from `start`, or if discrete the log mass of [u, u + 1)."""
        at_start = np.log(self.uncut_mass) + np.log(self._uncut_hazard(discrete))
        return at_start - distance / self.scale

    def hazard(self, x: Any, discrete: bool) -> Any:
        """In a right tail, the height at x over the mass from x on, even where both underflow."""
        to_limit = np.abs(self.limit - x) if math.isfinite(self.limit) else math.inf
        return self._uncut_hazard(discrete) / -np.expm1(-to_limit / self.scale)

    def _uncut_hazard(self, discrete: bool) -> float:
        """The hazard that it would have without its limit."""
        return -math.expm1(-1 / self.scale) if discrete else 1 / self.scale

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
    """Increasing values, and the probability of each."""

    values: Floats = np.empty(0)
    masses: Floats = np.empty(0)

    @property
    def total(self) -> float:
        """The sum of the masses, rounded just as the last entry of `cumulative` is."""
        return float(self.masses.cumsum()[-1]) if self.masses.size else 0.0

    @property
    def cumulative(self) -> Floats:
        """Entry i is the mass of the first i atoms, so there is one more entry than atoms."""
        return np.concatenate(([0.0], self.masses.cumsum()))

    def joined(self) -> "Atoms":
        """With equal neighbours, as wrapping or arithmetic can leave, merged into one atom.

        Arrays of unequal length, from a damaged file, are left for its validation to refuse.
        """
        firsts = np.flatnonzero(np.append(True, self.values[1:] != self.values[:-1]))
        if firsts.size >= self.values.size or self.masses.size != self.values.size:
            return self
        return Atoms(self.values[firsts], np.add.reduceat(self.masses, firsts))

    def mirrored(self) -> "Atoms":
        return Atoms(-self.values[::-1], self.masses[::-1])

    def nearest(self, x: Any) -> Any:
        """The value of the atom nearest to each x. There must be at least one atom."""
        midpoints = self.values[:-1] + np.diff(self.values) / 2
        return self.values[np.searchsorted(midpoints, x)]

    def mass_up_to(self, x: Any, inclusive: bool = True) -> Any:
        """The mass of the atoms below x, and if `inclusive` also of one at x."""
        return self.cumulative[np.searchsorted(self.values, x, "right" if inclusive else "left")]
