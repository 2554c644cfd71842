"""Polynomial pieces of mass one, without tails or atoms: a density while it is being built."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from .._arrays import Floats
from .._lazy import cached_property
from .curve_kernel import Curve
from .tail import Tail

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
        return cls(breakpoints, coefficients / (2 * sum(coefficients[:, 0].tolist())), discrete)

    @cached_property
    def curve(self) -> Curve:
        tails = Tail.absent(self.breakpoints[0]), Tail.absent(self.breakpoints[-1])
        return Curve(self.breakpoints, self.coefficients, self.discrete, tails, 1.0)

    @property
    def jumps(self) -> list[float]:
        """The inner breakpoints at which the density is not continuous."""
        return self.curve.jumps(SMALLEST_JUMP)


def subdivided(breakpoints: Floats, coefficients: Floats, finer: Floats) -> Floats:
    """The coefficients of the same polynomials between `finer` breakpoints, which span no more."""
    pieces = np.searchsorted(breakpoints, finer[:-1], "right") - 1
    shares, to_legendre = interpolation(coefficients.shape[1] - 1)
    starts, lengths = breakpoints[pieces], np.diff(breakpoints)[pieces]
    ratios = np.diff(finer) / lengths
    parts = ratios < 1
    places = 2 * ((finer[:-1] - starts) / lengths + shares[:, None] * ratios)[:, parts] - 1
    result = coefficients[pieces]
    rates = legendre.legval(places, result[parts].T, tensor=False) * ratios[parts]
    result[parts] = (to_legendre @ rates).T
    return result


@cache
def interpolation(degree: int) -> tuple[Floats, Floats]:
    """Gauss nodes as shares of an interval, and the matrix from values there to coefficients."""
    nodes, weights = legendre.leggauss(degree + 1)
    matrix = legendre.legvander(nodes, degree).T * weights * (np.arange(degree + 1)[:, None] + 0.5)
    return (nodes + 1) / 2, matrix
