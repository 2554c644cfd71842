"""Results that are one of their operands' values: a mixture, a clipping, and the greatest.

A mixture's cdf is the weighted sum of its operands' cdfs, and that of the greatest is their
product. The least of several variables is minus the greatest of their negatives.
"""

from collections.abc import Sequence

import numpy as np

from ppdist._density.density import Density
from ppdist._density.parts import Atoms
from ppdist._typing import Floats

from .exact import clipped_real, constant, constant_value, has_curve, landmarks, noise_of, truncated
from .point_masses import as_real, gathered
from .tabulation import Cdf, of_atoms, tabulate


def mixture(densities: Sequence[Density], weights: Floats) -> Density:
    """The mixture with these weights, which add up to one. It is on the integers if all are."""
    densities = _on_one_domain(densities)
    parts = [(each, weight) for each, weight in zip(densities, weights, strict=True) if weight]
    if len(parts) == 1:
        return parts[0][0]
    atoms = gathered(
        np.concatenate([each.atoms.values for each, _ in parts]),
        np.concatenate([each.atoms.masses * weight for each, weight in parts]),
    )
    curves = [(each, weight) for each, weight in parts if has_curve(each)]
    if not curves:
        return of_atoms(atoms)
    lows, highs = zip(*(each.support for each, _ in curves), strict=True)
    shares = np.array([weight for _, weight in curves])
    cdf = Cdf(
        lambda z: shares @ [each.curve.evaluate(z, True) for each, _ in curves],
        lambda z: shares @ [each.mirrored.curve.evaluate(-z, True) for each, _ in curves],
        (min(lows), max(highs)),
        *_knots_and_kinks([each for each, _ in curves]),
        densities[0].discrete,
        atoms,
        noise=max(noise_of(each.tails) for each, _ in curves),
    )
    return tabulate(cdf)


def maximum(first: Density, second: Density) -> Density:
    """The distribution of max(X, Y). It is on the integers if both are."""
    first, second = _on_one_domain([first, second])
    for kept, other in ((first, second), (second, first)):
        if kept.support[0] >= other.support[1]:
            return kept
        if (floor := constant_value(other)) is not None:
            return clipped(kept, floor, np.inf)
    # P(max = v) = P(X = v) P(Y <= v) + P(X < v) P(Y = v).
    atoms = gathered(
        np.append(first.atoms.values, second.atoms.values),
        np.append(
            first.atoms.masses * second.cdf(first.atoms.values),
            second.atoms.masses * _below(first, second.atoms.values),
        ),
    )
    if not (has_curve(first) or has_curve(second)):
        return of_atoms(atoms)

    def below(z: Floats) -> Floats:
        return _below(first, z) * _below(second, z) - atoms.mass_up_to(z, inclusive=False)

    def above(z: Floats) -> Floats:
        either = _above(first, z) + _below(first, z) * _above(second, z)
        return either - _atoms_from(atoms, z)

    low, high = np.maximum(first.support, second.support)
    knots, kinks = _knots_and_kinks([first, second])
    knots, noise = np.maximum(knots, low), noise_of(first.tails + second.tails)
    return tabulate(
        Cdf(below, above, (low, high), knots, kinks, first.discrete, atoms, noise=noise)
    )


def clipped(density: Density, low: float, high: float) -> Density:
    """The distribution of min(max(X, low), high). It stays on the integers if it can."""
    if not density.discrete:
        return clipped_real(density, low, high)
    ends = [(low, density.cdf(np.ceil(low) - 1)), (high, density.sf(high))]
    ends = [(limit, mass) for limit, mass in ends if mass]
    if any(limit % 1 for limit, _ in ends):
        return clipped_real(as_real(density), low, high)
    parts = [(constant(limit, True), mass) for limit, mass in ends]
    inside, mass = truncated(density, low, high)
    densities, masses = zip(*parts, *([] if inside is None else [(inside, mass)]), strict=True)
    return mixture(densities, np.array(masses) / sum(masses))


def maximum_of_copies(density: Density, count: int) -> Density:
    """The distribution of the greatest of `count` independent copies, whose cdf is F^count."""
    if count == 1:
        return density

    def log_below(z: Floats) -> Floats:
        """log P(max < z), from whichever side of X's distribution is the more accurate."""
        below = _below(density, z)
        with np.errstate(divide="ignore"):
            return count * np.where(below < 0.5, np.log(below), np.log1p(-_above(density, z)))

    # An atom of mass m at v gets F(v)^n - (F(v) - m)^n, written so as to keep a small one's digits.
    values, masses = density.atoms
    with np.errstate(divide="ignore"):
        shares = np.minimum(masses / density.cdf(values), 1)
        gains = -np.expm1(count * np.log1p(-shares))
    atoms = gathered(values, np.exp(count * density.logcdf(values)) * gains)
    if not has_curve(density):
        return of_atoms(atoms)
    knots, kinks = _knots_and_kinks([density])
    # The greatest of many reaches further into the tail than one does.
    reach = density.tails[1].knots(np.log([count]))[0] - density.tails[1].start
    cdf = Cdf(
        lambda z: np.exp(log_below(z)) - atoms.mass_up_to(z, inclusive=False),
        lambda z: -np.expm1(log_below(z)) - _atoms_from(atoms, z),
        density.support,
        np.append(knots, min(knots.max() + reach, density.support[1] + density.discrete)),
        kinks,
        density.discrete,
        atoms,
        noise=noise_of([density.tails[0], density.tails[1].times(count)]),
    )
    return tabulate(cdf)


def _on_one_domain(densities: Sequence[Density]) -> list[Density]:
    discrete = all(density.discrete for density in densities)
    return [density if discrete else as_real(density) for density in densities]


def _knots_and_kinks(densities: Sequence[Density]) -> tuple[Floats, Floats]:
    """For `Cdf`: about a dozen of the densities' landmarks, and all their breakpoints and atoms."""
    marks = np.sort(np.concatenate([landmarks(each) for each in densities]))
    kinks = [
        places
        for each in densities
        for places in (each.breakpoints, each.atoms.values, [tail.limit for tail in each.tails])
    ]
    return np.append(marks[:: len(densities)], marks[-1]), np.concatenate(kinks)


def _below(density: Density, z: Floats) -> Floats:
    """P(X < z). On the integers, z must be whole."""
    return density.curve.evaluate(z, True) + density.atoms.mass_up_to(z, inclusive=False)


def _above(density: Density, z: Floats) -> Floats:
    """P(X >= z), which keeps its relative accuracy where it is small."""
    mirrored = density.mirrored
    return np.minimum(mirrored.curve.evaluate(-z, True) + mirrored.atoms.mass_up_to(-z), 1)


def _atoms_from(atoms: Atoms, z: Floats) -> Floats:
    """The mass of the atoms at or above z."""
    return atoms.mirrored().mass_up_to(-z)
