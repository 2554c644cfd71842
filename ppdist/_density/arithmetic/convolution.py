"""The sum, the product and the ratio of two independent variables.

Each operand is a curve and some atoms. Two atoms give an atom. The other three pairings give parts
of the result's curve, whose cdf `convolution_kernel` works out. The mass above a point is that
below its negative, in the mirror image of the result.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ppdist._density.density import Density
from ppdist._density.parts import Atoms
from ppdist._density.quadrature import discrete_gauss_rule_on, gauss_rule, integers_in
from ppdist._typing import Floats

from .convolution_kernel import Convolution
from .exact import (
    affine,
    constant,
    constant_value,
    has_curve,
    jumps,
    landmarks,
    negated,
    without_tails,
)
from .functions import as_divisor, power
from .point_masses import MOST_ATOMS, MOST_LISTED, ROUNDING, as_real, gathered, paired
from .smoothing import coarsened, with_moments
from .tabulation import Cdf, TooDetailedError, of_atoms, recorded_smoothing, tabulate

# The Gauss rule of a product has this many more nodes than would be exact for a sum.
EXTRA_PRODUCT_NODES = 4
# A panel with under this many integers for each node of the rule is summed term by term.
INTEGERS_PER_NODE = 4
# On a longer panel of integers, the Gauss rule's nodes and weights are polynomials of this degree
# in 1 / length^2, to within rounding.
RULE_DEGREE = 8
# A result's kinks come from pairs of the operands' jumps and atoms. None are taken from a set of
# more pairs than this.
MOST_KINKS = 2_000_000
# More atoms than this in one operand make the result `Cdf.rippled`, as integers do.
MANY_ATOMS = 100
# Two operands on the integers with more pieces than this between them may be added by the fast
# Fourier transform, which is then faster than a sum over panels.
MANY_PIECES = 200
# The transform is used only if the sum spans at most this many integers per piece of the operands.
TRANSFORMED_PER_PIECE = 4000
# The transform is used only if the sum spans at most this many integers in all.
LONGEST_TRANSFORM = 2**22
# The transform's errors do not shrink in the tails, and leave about this much noise in a cdf.
TRANSFORM_NOISE = 1e-15


class _Pairing(NamedTuple):
    """The curve of `inner`, with the whole of `outer` or with its atoms only. Neither has tails."""

    outer: Density
    inner: Density
    atoms_only: bool = False


def add(first: Density, second: Density) -> Density:
    """The distribution of X + Y. It is on the integers if both are."""
    discrete = first.discrete and second.discrete
    for moved, other in ((first, second), (second, first)):
        if (shift := constant_value(other)) is not None:
            return affine(moved if discrete else as_real(moved), 1.0, shift)
    with recorded_smoothing() as smoothing:
        total = _within_limits(_sum, first, second)
    if not smoothing:
        return total
    return with_moments(total, first.mean + second.mean, np.hypot(first.std, second.std))


def _within_limits(
    operation: Callable[[Density, Density], Density], first: Density, second: Density
) -> Density:
    """The operation on the operands as they are, or failing that on coarsened ones."""
    try:
        return operation(first, second)
    except TooDetailedError:
        return operation(coarsened(first), coarsened(second))


def _sum(first: Density, second: Density) -> Density:
    low, high = np.add(first.support, second.support)
    same, first = first is second, without_tails(first)
    second = first if same else without_tails(second)
    pairings, first_atoms, second_atoms = _pair_up(first, second)
    atoms = paired(np.add, first_atoms, second_atoms)
    if not pairings:
        return of_atoms(atoms)

    lower = [_kernel(pairing, product=False) for pairing in pairings]
    upper = [_kernel(_mirrored(pairing, True, True), product=False) for pairing in pairings]
    # A last breakpoint on the integers is one past the greatest value.
    knots = landmarks(first) + landmarks(second)
    knots[-1] -= first.discrete or second.discrete
    cdf = _cdf_of(np.add, pairings, lower, upper, (low, high), knots, atoms)
    if first.discrete and second.discrete:
        cdf = replace(cdf, discrete=True, kinks=np.append(cdf.kinks, cdf.kinks - 1))
        n_pieces = len(first.coefficients) + len(second.coefficients)
        longest = min(TRANSFORMED_PER_PIECE * n_pieces, LONGEST_TRANSFORM)
        if n_pieces > MANY_PIECES and knots[-1] - knots[0] <= longest:
            cdf = _with_transform(cdf, first, second)
    return tabulate(cdf)


def multiply(first: Density, second: Density) -> Density:
    """The distribution of X Y on the real line."""
    for scaled, other in ((first, second), (second, first)):
        if (factor := constant_value(other)) == 0:
            return constant(0.0, False)
        if factor is not None:
            real = as_real(scaled)
            return affine(real if factor > 0 else negated(real), abs(factor), 0.0)
    return _within_limits(_product, first, as_real(second) if first.discrete else second)


def divide(first: Density, second: Density) -> Density:
    """The distribution of X / Y on the real line, which is that of X times 1 / Y."""
    divisor = as_divisor(as_real(second))
    if (value := constant_value(divisor)) is not None:
        real = as_real(first)
        return affine(real if value > 0 else negated(real), 1.0, 0.0, abs(value))
    reciprocal = power(divisor, -1)
    if constant_value(first) is not None and not divisor.atoms.total:
        return multiply(first, reciprocal)
    return _within_limits(partial(_product, divisors=divisor.atoms), first, reciprocal)


def _product(first: Density, second: Density, divisors: Atoms | None = None) -> Density:
    """X Y, where at most one is on the integers.

    If Y is a reciprocal, `divisors` are the atoms of 1 / Y. An atom divided by one of them is then
    rounded only once, as 3 / 10 is and 3 * 0.1 is not.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        corners = np.outer(first.support, second.support)
    corners[np.isnan(corners)] = 0  # zero times infinity
    zero_masses = _mass_at_zero(first), _mass_at_zero(second)
    first, second = without_tails(first), without_tails(second)
    pairings, first_atoms, second_atoms = _pair_up(first, second)
    if divisors is None:
        atoms = paired(np.multiply, first_atoms, second_atoms)
    else:
        atoms = paired(np.divide, first_atoms, divisors)
    at_zero = zero_masses[0] + zero_masses[1] - zero_masses[0] * zero_masses[1]
    others = atoms.values != 0
    atoms = gathered(np.append(atoms.values[others], 0), np.append(atoms.masses[others], at_zero))
    if not pairings:
        return of_atoms(atoms)

    # The kernel takes only the positive values of the outer variable, and X Y = (-X) (-Y).
    signed = [pairing for pairing in pairings if pairing.outer.support[1] > 0]
    signed += [_mirrored(each, True, True) for each in pairings if each.outer.support[0] < 0]
    lower = [_kernel(pairing, product=True) for pairing in signed]
    upper = [_kernel(_mirrored(pairing, False, True), product=True) for pairing in signed]
    support = corners.min(), corners.max()
    knots = _product_knots(landmarks(first), landmarks(second))
    cdf = _cdf_of(np.multiply, pairings, lower, upper, support, knots.clip(*support), atoms)
    return tabulate(replace(cdf, blur=lambda z: ROUNDING * np.abs(z)))


def _mass_at_zero(density: Density) -> float:
    if density.discrete:
        return float(density.pdf(0.0))
    return float(density.atoms.masses[density.atoms.values == 0].sum())


def _product_knots(first: Floats, second: Floats) -> Floats:
    """Products of the operands' landmarks that span X Y, with zero if it has both signs."""
    with np.errstate(over="ignore"):
        alike, opposed = first * second, first * second[::-1]
    if min(first[0], second[0]) >= 0 or max(first[-1], second[-1]) <= 0:
        return alike
    if first[0] >= 0 >= second[-1] or second[0] >= 0 >= first[-1]:
        return opposed
    ordered = np.sort(np.append(alike, opposed))
    return np.concatenate([ordered[::3], [0.0, ordered[-1]]])


def _pair_up(first: Density, second: Density) -> tuple[list[_Pairing], Atoms, Atoms]:
    """The pairings that make up the result's curve, and the two sets that make up its atoms."""
    if first.discrete and second.discrete:
        return [_Pairing(first, second)], Atoms(), Atoms()
    if second.discrete:
        pairings, second_atoms, first_atoms = _pair_up(second, first)
        return pairings, first_atoms, second_atoms
    pairings = [_Pairing(first, second)] if has_curve(second) else []
    if second.atoms.values.size:
        first = as_real(first, min(MOST_LISTED, MOST_ATOMS // second.atoms.values.size))
        if has_curve(first):
            pairings.append(_Pairing(second, first, atoms_only=True))
    return pairings, first.atoms, second.atoms


def _mirrored(pairing: _Pairing, outer: bool, inner: bool) -> _Pairing:
    """With the outer variable negated, or the inner one's cdf counted from the right, or both."""
    return _Pairing(
        negated(pairing.outer) if outer else pairing.outer,
        pairing.inner.mirrored if inner else pairing.inner,
        pairing.atoms_only,
    )


def _kernel(pairing: _Pairing, product: bool) -> Convolution:
    outer, inner = pairing.outer, pairing.inner
    curve = of_atoms(outer.atoms).curve if pairing.atoms_only else outer.curve
    degree = outer.coefficients.shape[1] - 1 + inner.coefficients.shape[1]
    n_nodes = degree // 2 + 1 + EXTRA_PRODUCT_NODES * product
    rules = _rules(n_nodes, outer.discrete)
    return Convolution(
        curve, *outer.atoms, inner.curve, product, rules, INTEGERS_PER_NODE * n_nodes
    )


@cache
def _rules(n_nodes: int, discrete: bool) -> Floats:
    """The Gauss rules in the form that `Convolution` takes."""
    if not discrete:
        return np.array(gauss_rule(n_nodes))[:, :, None].copy()
    shortness = (1 + np.polynomial.chebyshev.chebpts1(RULE_DEGREE + 1)) / 2
    lengths = INTEGERS_PER_NODE * n_nodes / np.sqrt(shortness)
    rule = discrete_gauss_rule_on(np.full(lengths.size, 0.5), lengths, n_nodes)
    fit = np.polynomial.polynomial.polyfit
    return np.array(
        [fit(shortness, part / lengths[:, None], RULE_DEGREE).T for part in rule], order="C"
    )


def _cdf_of(
    operation: np.ufunc,
    pairings: list[_Pairing],
    lower: list[Convolution],
    upper: list[Convolution],
    support: tuple[float, float],
    knots: Floats,
    atoms: Atoms,
) -> Cdf:
    """`lower` are the kernels for the result's curve, and `upper` those for its mirror image."""
    return Cdf(
        lambda z: sum((kernel.below(z) for kernel in lower), np.zeros(z.size)),
        lambda z: sum((kernel.below(-z) for kernel in upper), np.zeros(z.size)),
        support,
        knots,
        np.concatenate([_kinks(operation, pairing) for pairing in pairings]),
        atoms=atoms,
        work=lambda: sum(kernel.work for kernel in lower + upper),
        rippled=any(
            outer.discrete or outer.atoms.values.size > MANY_ATOMS for outer, *_ in pairings
        ),
    )


def _kinks(operation: np.ufunc, pairing: _Pairing) -> Floats:
    """Where the result is least smooth: a jump meets a jump, or a breakpoint meets an atom."""
    outer, inner = pairing.outer, pairing.inner
    pairs = [(outer.atoms.values, inner.breakpoints)]
    if outer.discrete and not inner.discrete:
        widths = np.diff(outer.breakpoints)
        listed = (widths == 1) | (widths.sum() <= MOST_LISTED)
        pairs.append((integers_in(outer.breakpoints[:-1], widths * listed)[0], jumps(inner)))
    elif not pairing.atoms_only:
        pairs.append((jumps(outer), jumps(inner)))
    with np.errstate(over="ignore"):
        kinks = [operation.outer(x, y).ravel() for x, y in pairs if x.size * y.size <= MOST_KINKS]
    return np.concatenate([np.empty(0), *kinks])


def _with_transform(cdf: Cdf, first: Density, second: Density) -> Cdf:
    """The same cdf of a sum of integers, read from a table of all its probabilities."""
    pmfs = [each.pdf(np.arange(*each.breakpoints[[0, -1]])) for each in (first, second)]
    size = pmfs[0].size + pmfs[1].size - 1
    padded = 1 << (size - 1).bit_length()
    pmf = np.fft.irfft(np.fft.rfft(pmfs[0], padded) * np.fft.rfft(pmfs[1], padded), padded)[:size]
    # The transform's rounding error in each entry is about eps times the product of the norms.
    pmf[pmf < 2 * ROUNDING * np.linalg.norm(pmfs[0]) * np.linalg.norm(pmfs[1])] = 0
    low = first.breakpoints[0] + second.breakpoints[0]

    below, above = np.append(0, pmf.cumsum()), np.append(pmf[::-1].cumsum()[::-1], 0)
    return replace(
        cdf,
        below=lambda z: below[(z - low).clip(0, size).astype(np.intp)],
        above=lambda z: above[(z - low).clip(0, size).astype(np.intp)],
        noise=TRANSFORM_NOISE,
    )
