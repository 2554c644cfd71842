"""Operations on values that have probabilities of their own: atoms, and integers taken one by one.

Integers are listed whenever an operation pulls them apart, as doubling or a log does. Where there
are too many to list, the likeliest are listed and the others stay a curve, which is recorded as
smoothing.

The functions on whole numbers take and return a density with an integer *origin*. The variable is
origin + X, so that values past 2**53 stay exact.
"""

from collections.abc import Callable

import numpy as np

from ppdist._density.density import Density
from ppdist._density.parts import Atoms
from ppdist._density.pieces_kernel import cut_at
from ppdist._density.quadrature import integers_in
from ppdist._typing import Floats

from .exact import affine, constant, has_curve, landmarks, negated, of_pieces, without_tails
from .tabulation import (
    FAR_MASS,
    FARTHEST,
    FARTHEST_INTEGER,
    HARMLESS_SMOOTHING,
    MOST_DISCRETE_PIECES,
    MOST_SMOOTHING,
    Cdf,
    Function,
    join_level_pieces,
    of_atoms,
    overflow_error,
    record_smoothing,
    tabulate,
)

# At most this many integers are listed for one operand.
MOST_LISTED = 100_000
# A result with more atoms than this is refused.
MOST_ATOMS = 1_000_000
# An operation on more pairs of values than this is refused. This many take about a second.
MOST_PAIRS = 10_000_000
# An atom with less mass than this is dropped, so that a long sum does not pile them up.
LEAST_ATOM = 1e-18
# Two results are one value if they differ by at most this share of their operands' size.
ROUNDING = 2 * np.finfo(float).eps
# A result that is within rounding of a decimal of this many digits is taken to be that decimal.
DECIMAL_DIGITS = 12


def gathered(values: Floats, masses: Floats) -> Atoms:
    """Atoms from values in any order, which may repeat."""
    kept = masses > LEAST_ATOM
    values, masses = values[kept] + 0.0, masses[kept]
    if not (np.abs(values) <= FARTHEST).all():
        raise overflow_error(False)
    order = values.argsort(kind="stable")
    return Atoms(values[order], masses[order]).joined()


def paired(operation: np.ufunc, first: Atoms, second: Atoms) -> Atoms:
    """The atoms of a sum or a product that come from an atom of each operand.

    Results that differ only by rounding are one atom, so 0.1 + 0.2 and 0.3 + 0 both give 0.3.
    """
    _require_few_pairs(first.values.size * second.values.size)
    with np.errstate(over="ignore"):
        values = operation.outer(first.values, second.values).ravel()
        errors = ROUNDING * operation.outer(np.abs(first.values), np.abs(second.values)).ravel()
    masses = np.outer(first.masses, second.masses).ravel()
    if (first.values % 1).any() or (second.values % 1).any():
        values = _without_rounding(values, errors)
    atoms = gathered(values, masses)
    if atoms.values.size > MOST_ATOMS:
        raise ValueError(
            f"the result would have {atoms.values.size:,} atoms, and the limit is {MOST_ATOMS:,}; "
            "make an operand smooth, as by fitting it with discrete=False and atoms=None"
        )
    return atoms


def _without_rounding(values: Floats, errors: Floats) -> Floats:
    """Each value moved within its error: onto a short decimal, or onto its lower neighbour."""
    if not values.size:
        return values
    with np.errstate(all="ignore"):
        digits = DECIMAL_DIGITS - np.ceil(np.log10(errors / ROUNDING))
        shift = 10.0 ** digits.clip(0, 22)  # the greatest power of ten that float64 holds exactly
        decimals = np.rint(values * shift) / shift
        values = np.where(np.abs(decimals - values) <= errors, decimals, values)
        order = values.argsort()
        ordered, errors = values[order], errors[order]
        is_new = np.append(True, ~(np.diff(ordered) <= np.minimum(errors[:-1], errors[1:])))
    values[order] = ordered[is_new][is_new.cumsum() - 1]
    return values


def _require_few_pairs(pairs: float) -> None:
    if pairs > MOST_PAIRS:
        raise ValueError(
            f"the operands have {pairs:.2g} pairs of possible values, and the limit is "
            f"{MOST_PAIRS:.0e}; fit one with discrete=False, or truncate them"
        )


def as_real(density: Density, most_listed: int = MOST_LISTED) -> Density:
    """The same distribution on the real line, where integers are atoms.

    If there are more than `most_listed`, the mass of each unlikely k is spread from k - 1/2 to
    k + 1/2. The least, the greatest and zero are never spread, so the support keeps its signs.
    """
    if not density.discrete:
        return density
    density = without_tails(density)
    first, last = density.breakpoints[[0, -1]]
    special = np.array([first, 0, last - 1]).clip(first, last - 1)
    edges = np.union1d(density.breakpoints, np.append(special, special + 1))
    coefficients = cut_at(density.breakpoints, density.coefficients, edges)
    widths = np.diff(edges)
    heights = 2 * coefficients[:, 0] / widths
    order = np.argsort(-np.where(np.isin(edges[:-1], special), np.inf, heights), kind="stable")
    counts = widths * (heights > 0)
    listed = np.zeros(widths.size, bool)
    listed[order] = counts[order].cumsum() <= max(most_listed, special.size)
    integers, _ = integers_in(edges[:-1], counts * listed)
    atoms = gathered(integers, density.pdf(integers))

    coefficients[listed] = 0
    if min(2 * coefficients[:, 0].sum(), 1 - atoms.total) <= FAR_MASS:
        return of_atoms(atoms)
    # Spreading an integer moves the cdf by half its probability. This bounds that, as |P_n| <= 1
    # for each Legendre polynomial.
    error = (np.abs(coefficients).sum(axis=1) / widths).max()
    if error > MOST_SMOOTHING:
        raise ValueError(
            f"the result would need more than {most_listed:,} of an operand's integers one by one; "
            "fit an operand with discrete=False and atoms=None, or truncate it"
        )
    # However little the cdf moves, a caller must know if much of the mass is off the integers.
    is_much_spread = 1 - atoms.total > HARMLESS_SMOOTHING
    record_smoothing(error, harmless=0.0 if is_much_spread else HARMLESS_SMOOTHING)
    spread = np.flatnonzero(coefficients[:, 0])
    coefficients = coefficients[spread[0] : spread[-1] + 1]
    edges = edges[spread[0] : spread[-1] + 2]
    curve = affine(of_pieces(edges, coefficients, False, Atoms()), 1.0, -0.5)
    return of_pieces(curve.breakpoints, curve.coefficients, False, atoms)


def whole_product(
    first: Density, first_origin: int, second: Density, second_origin: int
) -> tuple[Density, int]:
    """The product of two variables on the integers, and its origin."""
    counts = [_count_integers(density) for density in (first, second)]
    if counts[0] < counts[1]:
        return whole_product(second, second_origin, first, first_origin)
    if counts[1] == 1:
        factor = second_origin + int(second.ppf(0.5))
        if factor == 0:
            return constant(0.0, True), 0
        if abs(factor) == 1:
            return first if factor > 0 else negated(first), factor * first_origin
        return _mapped(first, first_origin, lambda k: k * factor, lambda z: z / factor)
    _require_few_pairs(counts[0] * counts[1])
    left, right = (as_real(density, MOST_PAIRS).atoms for density in (first, second))
    factors = _integers(left.values, first_origin), _integers(right.values, second_origin)
    if max(np.abs(factors[0])) * max(np.abs(factors[1])) < 2**62:
        factors = factors[0].astype(np.int64), factors[1].astype(np.int64)
    elif counts[0] * counts[1] > MOST_LISTED:  # Python's own integers are too slow
        raise overflow_error(True)
    return of_integers(np.outer(*factors).ravel(), np.outer(left.masses, right.masses).ravel())


def whole_power(density: Density, origin: int, exponent: int) -> tuple[Density, int]:
    """A positive power of a variable on the integers, and its origin.

    If the exponent is even, the variable must not be negative.
    """
    # Python's integers never overflow, but such powers would take for ever.
    ends = without_tails(density).breakpoints[[0, -1]] - [0, 1]
    if np.abs(ends + float(origin)).max() > FARTHEST ** (1 / exponent):
        raise overflow_error(True)

    def root(z: Floats) -> Floats:
        return np.sign(z) * np.abs(z) ** (1 / exponent)

    return _mapped(density, origin, lambda k: k**exponent, root)


def _count_integers(density: Density) -> float:
    """How many integers have a probability worth listing."""
    density = without_tails(density)
    return float(np.diff(density.breakpoints) @ (density.coefficients[:, 0] > 0))


def _integers(offsets: Floats, origin: int) -> np.ndarray:
    """origin + offsets, as Python's integers, which never overflow."""
    return np.array([origin + int(offset) for offset in offsets], dtype=object)


def _mapped(
    density: Density, origin: int, function: Callable[[np.ndarray], np.ndarray], inverse: Function
) -> tuple[Density, int]:
    """An increasing or decreasing function from integers to integers, of origin + X."""
    real = as_real(density)
    values = function(_integers(real.atoms.values, origin))
    if not has_curve(real):
        return of_integers(values, real.atoms.masses)

    ends = function(_integers(landmarks(real), origin))
    new_origin, rising = int(ends.min()) if origin else 0, ends[-1] > ends[0]
    if np.abs(ends - new_origin).max() > FARTHEST:
        raise overflow_error(True)
    knots = (ends - new_origin).astype(float)
    listed = gathered((values - new_origin).astype(float), real.atoms.masses)
    mirrored = listed.mirrored()

    def curve_mass(z: Floats, below: bool) -> Floats:
        """The curve's mass whose image rounds to an integer below z, or else to one from z up."""
        x = inverse(z + (new_origin - 0.5)) - origin
        if below == rising:
            return real.curve.evaluate(x, True)
        return real.mirrored.curve.evaluate(-x, True)

    cdf = Cdf(
        lambda z: curve_mass(z, True) + listed.mass_up_to(z, inclusive=False),
        lambda z: curve_mass(z, False) + mirrored.mass_up_to(-z),
        (knots.min(), knots.max()),
        np.append(knots, knots.max() + 1),
        np.append(listed.values, listed.values + 1),
        discrete=True,
        blur=lambda z: ROUNDING * np.abs(z + new_origin),
    )
    return tabulate(cdf), new_origin


def of_integers(values: np.ndarray, masses: Floats) -> tuple[Density, int]:
    """The distribution on these integers, which may repeat, and its origin."""
    origin = int(values[masses.argmax()])
    offsets = values - origin
    in_range = np.abs(offsets) < FARTHEST_INTEGER / 2
    if masses[~in_range].sum() > FAR_MASS:
        raise overflow_error(True)
    atoms = gathered(offsets[in_range].astype(float), masses[in_range])
    edges = np.union1d(atoms.values, atoms.values + 1)
    if edges.size > 4 * MOST_DISCRETE_PIECES:
        raise ValueError(
            f"the result would take {atoms.values.size:,} separate integers, which is too many; "
            "fit an operand with discrete=False, or truncate them"
        )
    coefficients = np.zeros((edges.size - 1, 1))
    coefficients[edges.searchsorted(atoms.values), 0] = atoms.masses / 2
    return of_pieces(*join_level_pieces(edges, coefficients), True, Atoms()), origin
