"""Polynomial pieces of mass one, without tails or atoms: a density while it is being built."""

from dataclasses import dataclass

from ppdist._arrays import Floats
from ppdist._lazy import cached_property

from .curve_kernel import Curve, scaled_to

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
