"""Functions of one variable: the absolute value, the exponential, the log and powers.

Where a function h is monotone, the cdf of h(X) at z is a mass of X on one side of the inverse of h
at z. The absolute value and whole powers are monotone on each side of zero, and give a mixture of
those two parts.
"""

from collections.abc import Callable

import numpy as np

from ppdist._density.density import Density
from ppdist._density.parts import Atoms
from ppdist._typing import Floats

from .choices import mixture
from .exact import has_curve, landmarks, negated, noise_of, truncated, with_atoms
from .point_masses import ROUNDING, as_real, gathered
from .tabulation import NARROWEST, Cdf, Function, of_atoms, tabulate

# Up to this much mass where a function is not defined is dropped. More is an error.
MOST_UNDEFINED_MASS = 1e-12
# The part of a variable on one side of zero is dropped if it has at most this much mass.
LEAST_PART = 1e-18


def absolute(density: Density) -> Density:
    """The distribution of |X|, on the same domain."""
    return _by_sign(density, lambda part: part, odd=False)


def exponential(density: Density) -> Density:
    return _monotone(as_real(density), np.exp, np.log, elasticity=lambda z: np.abs(np.log(z)))


def logarithm(density: Density) -> Density:
    positive = _positive_part(as_real(density), "the log", zero_allowed=False)
    return _monotone(positive, np.log, np.exp, elasticity=lambda z: 1 / np.abs(z))


def power(density: Density, exponent: float) -> Density:
    """The distribution of X ** exponent on the real line, for an exponent other than zero."""
    density = as_real(density)

    def power_of(positive: Density) -> Density:
        return _monotone(
            positive,
            lambda x: np.abs(x) ** exponent,  # the absolute value turns -0.0 into 0.0
            lambda z: np.abs(z) ** (1 / exponent),
            # 1 / exponent is itself rounded, which matters most where z is far from one.
            elasticity=lambda z: abs(exponent) + np.abs(np.log(z)),
            rising=exponent > 0,
        )

    if exponent % 1:
        name = "the square root" if exponent == 0.5 else f"the power {exponent:g}"
        return power_of(_positive_part(density, name, zero_allowed=exponent > 0))
    if exponent < 0:
        density = as_divisor(density)
    return _by_sign(density, power_of, odd=exponent % 2 == 1)


def as_divisor(density: Density) -> Density:
    """The density less any negligible atom at zero. A larger one is an error."""
    values, masses = density.atoms
    at_zero = masses[values == 0].sum()
    if at_zero > MOST_UNDEFINED_MASS:
        raise ValueError(
            f"the divisor is exactly zero with probability {at_zero:.3g}; leave that out with "
            "truncate(low=...), or move it with clip(low=...), before dividing"
        )
    others = Atoms(values[values != 0], masses[values != 0])
    return with_atoms(density, others) if at_zero else density


def _positive_part(density: Density, name: str, zero_allowed: bool) -> Density:
    """The density, less any negligible mass where the function called `name` is not defined."""
    part, _ = truncated(density, 0.0, np.inf, strict=not zero_allowed)
    negative = density.cdf(-NARROWEST)
    undefined = negative if zero_allowed else density.cdf(0.0)
    if part is not None and undefined <= MOST_UNDEFINED_MASS:
        return part
    if undefined - negative > MOST_UNDEFINED_MASS:
        raise ValueError(
            f"{name} is not defined for the {undefined:.3g} of the mass that is at or below zero; "
            "leave that out with truncate, or move it with clip, with a low= above zero"
        )
    raise ValueError(
        f"{name} is not defined for the {undefined:.3g} of the mass that is below zero; "
        "leave that out with truncate(low=0), or fit with bounds=(0, None)"
    )


def _by_sign(density: Density, function: Callable[[Density], Density], odd: bool) -> Density:
    """An odd or even function of X, from the `function` that gives it where X is not negative."""
    if density.support[0] >= 0:
        return function(density)
    positive, positive_mass = truncated(density, 0.0, np.inf)
    negative, negative_mass = truncated(negated(density), 0.0, np.inf, strict=True)
    results, masses = [], []
    if positive is not None and positive_mass > LEAST_PART:
        results.append(function(positive))
        masses.append(positive_mass)
    if negative is not None and negative_mass > LEAST_PART:
        results.append(negated(function(negative)) if odd else function(negative))
        masses.append(negative_mass)
    return mixture(results, np.array(masses) / sum(masses))


def _monotone(
    density: Density,
    function: Function,
    inverse: Function,
    elasticity: Function,
    rising: bool = True,
) -> Density:
    """The distribution of function(X), for an X on the real line.

    `elasticity(z)` is about |d log z / d log x|, which says how far the rounding of x moves z.
    """
    with np.errstate(divide="ignore", over="ignore"):
        atoms = gathered(function(density.atoms.values), density.atoms.masses)
        if not has_curve(density):
            return of_atoms(atoms)
        limits = np.array([tail.limit for tail in density.tails])
        low, high = np.sort(function(limits))
        marks = landmarks(density).clip(*limits)
        knots, kinks = function(marks), function(density.breakpoints)
        # No piece of X is narrower than this, so its log has no mass further down.
        knots[knots == -np.inf] = np.log(NARROWEST) - 50

    def from_left(z: Floats) -> Floats:
        return density.curve.evaluate(inverse(z.clip(low, high)), True)

    def from_right(z: Floats) -> Floats:
        return density.mirrored.curve.evaluate(-inverse(z.clip(low, high)), True)

    below, above = (from_left, from_right) if rising else (from_right, from_left)
    cdf = Cdf(
        below,
        above,
        (low, high),
        knots,
        kinks,
        atoms=atoms,
        blur=lambda z: ROUNDING * np.abs(z) * (1 + elasticity(z)),
        noise=noise_of(density.tails),
    )
    return tabulate(cdf)
