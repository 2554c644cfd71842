"""The operations that keep a density's own pieces: moving, scaling and cutting it.

`without_tails` is here too. It gives a density the form that the other operations start from.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ppdist._density.density import Density
from ppdist._density.parts import SMALLEST_JUMP, Atoms, Tail
from ppdist._density.pieces_kernel import cut_at
from ppdist._typing import Floats

from .interpolation_kernel import interpolate
from .tabulation import (
    FAR_MASS,
    FARTHEST,
    FARTHEST_INTEGER,
    LEAST_NOISE,
    NARROWEST,
    of_atoms,
    overflow_error,
    points_in,
    require_no_underflow,
    without_short_runs,
)

# A tail is cut into pieces where the mass beyond is exp(-level), for each of these levels. The
# steps keep the error of each piece's cdf under 1e-9, and under 1e-5 of the mass beyond it as far
# as 1e-11. What lies past the last, 6e-19, is dropped.
TAIL_LEVELS = np.array([1, 2, 3.5, 5, 7, 9, 11.5, 14, 17, 20, 23, 26, 30, 34, 38, 42])
# A density's *landmarks* are near its median, and near its quantiles p and 1 - p for each of these.
LANDMARK_LEVELS = np.array([0, 1e-11, 1e-8, 1e-5, 1e-3, 0.06])
# A jump between two pieces that hold less than this is not worth a breakpoint in a result.
LEAST_MASS_AT_JUMP = 1e-12


def constant(value: float, discrete: bool) -> Density:
    """The distribution with all its mass on one value."""
    if not discrete:
        return of_atoms(Atoms(np.array([float(value)]), np.ones(1)))
    return of_pieces(np.array([value, value + 1.0]), np.array([[0.5]]), True, Atoms())


def constant_value(density: Density) -> float | None:
    """The only possible value, or None if there are more."""
    low, high = density.support
    return low if low == high else None


def of_pieces(breakpoints: Floats, coefficients: Floats, discrete: bool, atoms: Atoms) -> Density:
    """The density without tails, whose pieces are scaled to the mass that the atoms leave."""
    tails = Tail.absent(float(breakpoints[0])), Tail.absent(float(breakpoints[-1]))
    return Density.normalised(breakpoints, coefficients, discrete, tails, atoms)


def has_curve(density: Density) -> bool:
    return len(density.coefficients) > 0


def negated(density: Density) -> Density:
    """The distribution of -X."""
    mirrored = density.mirrored
    if density.discrete:
        return affine(mirrored, 1.0, 1.0)
    # Adding 0.0 turns -0.0 into 0.0.
    left, right = (tail.shifted(0.0) for tail in mirrored.tails)
    atoms = Atoms(mirrored.atoms.values + 0.0, mirrored.atoms.masses)
    return Density(mirrored.breakpoints + 0.0, mirrored.coefficients, False, (left, right), atoms)


def affine(density: Density, scale: float, shift: float, divisor: float = 1.0) -> Density:
    """The distribution of X * scale / divisor + shift, where the scale and divisor are positive.

    On the integers they must be one, and the shift whole.
    """
    if scale == divisor and shift == 0:
        return density
    with np.errstate(over="ignore"):
        breakpoints = density.breakpoints * scale / divisor + shift
        atoms = Atoms(density.atoms.values * scale / divisor + shift, density.atoms.masses).joined()
    farthest = np.abs(np.append(breakpoints, atoms.values)).max()
    if not farthest <= (FARTHEST_INTEGER if density.discrete else FARTHEST):
        raise overflow_error(density.discrete)
    if not has_curve(density):
        return of_atoms(atoms)
    require_no_underflow(breakpoints)
    breakpoints[np.abs(breakpoints) < NARROWEST] = 0
    coefficients = density.coefficients.copy()
    limits = [tail.limit * scale / divisor + shift for tail in density.tails]
    if (np.diff(breakpoints) < NARROWEST).any():
        breakpoints, coefficients = _with_room(breakpoints, coefficients)
    tails = []
    for end, tail, limit, outwards in zip((0, -1), density.tails, limits, (-1, 1), strict=True):
        start = float(breakpoints[end])
        if tail.mass and outwards * (limit - start) > NARROWEST:
            decay = min(max(tail.scale * scale / divisor, NARROWEST), FARTHEST)
            tails.append(Tail(start, limit, tail.mass, decay))
        else:  # no tail, or one whose length has rounded to zero: the end piece takes its mass
            coefficients[end, 0] += tail.mass / 2
            tails.append(Tail.absent(start))
    return Density(breakpoints, coefficients, density.discrete, (tails[0], tails[1]), atoms)


def _with_room(breakpoints: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """Replace each piece whose width has rounded to zero by a flat one, about one float wide."""
    lefts, rights = breakpoints[:-1].copy(), breakpoints[1:].copy()
    collapsed = rights - lefts < NARROWEST
    least_widths = np.maximum(np.spacing(np.abs(lefts)), 2 * NARROWEST)
    at_top = collapsed & (rights == breakpoints[-1]) & (rights > breakpoints[0])
    lefts[at_top] -= least_widths[at_top]
    rights[collapsed & ~at_top] += least_widths[collapsed & ~at_top]
    edges = np.union1d(lefts, rights)
    edges = edges[np.append(True, np.diff(edges) >= NARROWEST)]
    # Each piece goes to the interval that holds its middle, or its start if it has no middle.
    middles = np.minimum(lefts + (rights - lefts) / 2, np.nextafter(rights, lefts))
    rows = (edges.searchsorted(middles, "right") - 1).clip(0, edges.size - 2)
    coefficients[collapsed, 1:] = 0
    gathered = np.zeros((edges.size - 1, coefficients.shape[1]))
    np.add.at(gathered, rows, coefficients)
    return edges, gathered


def truncated(
    density: Density, low: float, high: float, strict: bool = False
) -> tuple[Density | None, float]:
    """The distribution of X given low <= X <= high, and the probability of that.

    If `strict`, the condition is low < X <= high. The distribution is None if its probability is
    too small for float64 to divide by.
    """
    least = np.nextafter(low, np.inf) if strict else low
    inside = (least <= density.atoms.values) & (density.atoms.values <= high)
    values, masses = density.atoms.values[inside], density.atoms.masses[inside]
    if density.discrete:
        low, high = np.ceil(least), np.floor(high) + 1
    curve = _curve_between(density, low, high)
    on_curve = 0.0 if curve is None else _curve_mass(curve)
    mass = on_curve + masses.sum()
    if mass < NARROWEST:
        return None, mass
    atoms = Atoms(values, masses / mass)
    if curve is None or on_curve <= FAR_MASS * mass:
        return of_atoms(atoms), mass
    return with_atoms(curve, atoms), mass


def with_atoms(density: Density, atoms: Atoms) -> Density:
    """The density's curve, scaled to the mass that these other atoms leave."""
    if not has_curve(density) or 1 - atoms.total <= FAR_MASS:
        return of_atoms(atoms)
    scaled = Density.normalised(
        density.breakpoints, density.coefficients, density.discrete, density.tails, atoms
    )
    left, right = (tail if tail.mass else Tail.absent(tail.start) for tail in scaled.tails)
    return replace(scaled, tails=(left, right))


def clipped_real(density: Density, low: float, high: float) -> Density:
    """The distribution of min(max(X, low), high), for an X on the real line."""
    if low == high:
        return constant(low, False)
    inside, mass = truncated(density, low, high)
    kept = Atoms() if inside is None else inside.atoms
    below = density.curve.evaluate(low, True) + density.atoms.mass_up_to(low, inclusive=False)
    values = np.concatenate([[low], kept.values, [high]])
    masses = np.concatenate([[below], kept.masses * mass, [density.sf(high)]])
    atoms = Atoms(values[masses > 0], masses[masses > 0]).joined()
    return of_atoms(atoms) if inside is None else with_atoms(inside, atoms)


def _curve_mass(density: Density) -> float:
    return 2 * density.coefficients[:, 0].sum() + sum(tail.mass for tail in density.tails)


def _curve_between(density: Density, low: float, high: float) -> Density | None:
    """The curve from `low` to `high`, with the mass that it has there. None if there is none."""
    left, right = density.tails
    low, high = max(low, left.limit), min(high, right.limit)
    if not (has_curve(density) and high - low > NARROWEST):
        return None
    if high <= left.start:
        mirrored = _curve_between(density.mirrored, -high, -low)
        return None if mirrored is None else mirrored.mirrored
    if low >= right.start:
        # A tail cannot stand alone, so its first `scale` of length becomes pieces.
        stop = min(low + max(right.scale, np.spacing(abs(low))), high)
        edges = without_short_runs(np.ceil([low, stop])) if density.discrete else [low, stop]
        breakpoints = np.asarray(edges, dtype=float)
        coefficients = _pieces_of_tail(right, breakpoints, density.discrete)
    else:
        breakpoints = np.unique(density.breakpoints.clip(low, high))
        coefficients = cut_at(density.breakpoints, density.coefficients, breakpoints)
        coefficients[coefficients[:, 0] <= 0] = 0  # rounding, where the curve touches zero
    first, last = float(breakpoints[0]), float(breakpoints[-1])
    tails = _part_of_tail(left, first, low), _part_of_tail(right, last, high)
    return Density(breakpoints, coefficients, density.discrete, tails, Atoms())


def _part_of_tail(tail: Tail, start: float, limit: float) -> Tail:
    """What a tail has from `start` to `limit`. If those differ, they both lie within it."""
    if start == limit:
        return Tail.absent(start)
    uncut_mass = tail.uncut_mass * np.exp(-abs(start - tail.start) / tail.scale)
    part = Tail.cut_off(start, float(limit), float(uncut_mass), tail.scale)
    return part if part.mass else Tail.absent(start)


def _pieces_of_tail(tail: Tail, edges: Floats, discrete: bool) -> Floats:
    """The coefficients of the pieces that follow a tail between increasing edges."""
    points = points_in(edges[:-1], edges[1:], discrete)
    # The mass from each piece's inner end to its points, with the sign of a cdf.
    outwards = 1 if tail.limit > tail.start else -1
    inner = points[:, :1] if outwards > 0 else points[:, -1:]
    uncut_masses = tail.uncut_mass * np.exp(-np.abs(inner - tail.start) / tail.scale)
    cdfs = -outwards * uncut_masses * np.expm1(-np.abs(points - inner) / tail.scale)
    return interpolate(points, cdfs, np.zeros(len(points)), discrete)[0]


def without_tails(density: Density) -> Density:
    """The same distribution with pieces in place of its tails, as far as `TAIL_LEVELS` go."""
    breakpoints, blocks = density.breakpoints, [density.coefficients]
    for tail in density.tails:
        if tail.mass <= np.exp(1 - TAIL_LEVELS[-1]):
            continue
        depths = TAIL_LEVELS + np.log(tail.mass)
        # The last edge is at least the next number, however short the tail.
        nearest = np.nextafter(tail.start, tail.limit)
        knots = tail.knots(depths[depths > 0.5])
        edges = np.append(knots, [tail.start, nearest] if knots[-1] == tail.start else tail.start)
        if density.discrete:
            outwards = np.ceil if tail.limit > tail.start else np.floor
            edges = without_short_runs(np.unique(outwards(edges)))
        edges = np.unique(edges)
        block = _pieces_of_tail(tail, edges, density.discrete)
        blocks.insert(len(blocks) if tail.limit > tail.start else 0, block)
        breakpoints = np.union1d(breakpoints, edges)
    if not has_curve(density):
        return density
    terms = max(block.shape[1] for block in blocks)
    coefficients, row = np.zeros((breakpoints.size - 1, terms)), 0
    for block in blocks:
        coefficients[row : row + len(block), : block.shape[1]] = block
        row += len(block)
    return of_pieces(breakpoints, coefficients, density.discrete, density.atoms)


def landmarks(density: Density) -> Floats:
    """Thirteen places that show where a density's mass is: see `LANDMARK_LEVELS`.

    They are in order, and may repeat. Next to no mass lies beyond the first and the last.
    """
    places = density.knots(TAIL_LEVELS)
    if density.atoms.values.size:
        places = np.union1d(places, density.atoms.values)
    below, above = density.cdf(places - density.discrete), density.sf(places - density.discrete)
    lower = below.searchsorted(np.append(LANDMARK_LEVELS[1:], 0.5))
    upper = places.size - 1 - above[::-1].searchsorted(LANDMARK_LEVELS[1:])
    chosen = np.concatenate([[0, places.size - 1], lower, upper])
    return places[np.sort(chosen.clip(0, places.size - 1))]


def noise_of(tails: Iterable[Tail]) -> float:
    """The absolute rounding error of a curve's mass beyond a point, if it has these tails.

    A tail is measured from its start, so near a limit that mass loses its relative accuracy.
    """
    limited = sum(tail.mass for tail in tails if np.isfinite(tail.limit))
    return LEAST_NOISE + 4 * float(np.finfo(float).eps) * limited


def jumps(density: Density) -> Floats:
    """The breakpoints at which a curve without tails jumps, which may include its two ends."""
    signs = (-1.0) ** np.arange(density.coefficients.shape[1])
    widths = np.diff(density.breakpoints)
    before = np.append(0, density.coefficients.sum(axis=1) / widths)
    after = np.append(density.coefficients @ signs / widths, 0)
    # A jump matters in proportion to the mass of the pieces beside it.
    masses = np.pad(2 * density.coefficients[:, 0], 1)
    matters = masses[:-1] + masses[1:] > LEAST_MASS_AT_JUMP
    return density.breakpoints[matters & (np.abs(after - before) > SMALLEST_JUMP * before)]
