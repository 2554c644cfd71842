"""Make a density of polynomial pieces from a formula for its cdf.

On each interval, `interpolation_kernel` interpolates the cdf at nine points and measures the error
at five more. The piece is the derivative, as a Legendre series whose first coefficient is half its
mass. Each round splits the intervals that miss the `Tolerance`, and tries their parts. The left
half of the distribution uses the mass below each point, and the right half the mass above it, so
that both tails keep their relative accuracy.

Some results have more detail than is worth holding, such as a million integers that are each
blurred by a little noise. Those are **smoothed**: they get the tightest of `COARSE_TOLERANCES` that
the limits on pieces and work allow, and the error that this leaves is recorded.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ppdist._density.density import Density
from ppdist._density.parts import Atoms, Tail
from ppdist._density.pieces_kernel import subdivided
from ppdist._density.quadrature import integers_in
from ppdist._typing import Floats

from .interpolation_kernel import MIDDLE_CHECK, SHARES, interpolate

# It takes a one-dimensional array of points, and returns its value at each.
Function = Callable[[Floats], Floats]


class Tolerance(NamedTuple):
    """A piece passes if the error of its cdf is within all of these."""

    absolute: float
    of_piece: float  # as a share of its own mass, which keeps the density right in valleys
    of_tail: float  # as a share of the mass beyond its outer end
    # The result's rough mean and std, if the error is also to keep within `MOMENT_ERROR`.
    moments: tuple[float, float] | None = None

    def allowed(self, table: "_Table") -> Floats:
        """The greatest error in the cdf that each of the table's pieces may have."""
        masses = 2 * table.coefficients[:, 0]
        allowed = np.minimum(self.of_piece * masses, self.of_tail * table.beyond)
        if self.moments is not None:
            mean, std = self.moments
            widths = table.rights - table.lefts
            distances = np.abs(table.lefts + widths / 2 - mean)
            # An error e moves the mean by about e * width, and the variance by distance times that.
            allowed = np.fmin(allowed, MOMENT_ERROR * (std / widths) * (std / (distances + std)))
        return np.minimum(allowed, self.absolute)


# The usual tolerance. Errors add up over operations, so it is far tighter than the accuracy that
# the manual states: 1e-6 in the cdf, and 0.1% of a tail's mass.
FINE_TOLERANCE = Tolerance(1e-8, 1e-6, 3e-5)
# A result is refused if smoothing would move its cdf by more than this.
MOST_SMOOTHING = 1e-3
# The tolerances of a smoothed result, from the loosest.
COARSE_TOLERANCES = (
    Tolerance(MOST_SMOOTHING, 1.0, 3e-2),
    Tolerance(1e-4, 1.0, 1e-2),
    Tolerance(1e-5, 1.0, 1e-3),
    Tolerance(1e-6, 1.0, 3e-4),
    Tolerance(1.5e-7, 1.0, 1.5e-4),
)
# A smoothed piece may move the mean by about this many stds, and the variance by this share.
MOMENT_ERROR = 3e-7
# A piece's error is measured at only five points, so the true one may be this many times greater.
UNSEEN_ERROR = 3.0
# Smoothing that moves a cdf by less than this is within the stated accuracy, and is not recorded.
HARMLESS_SMOOTHING = 5e-7
# The most pieces in a result on the real line.
MOST_PIECES = 50_000
# The most on the integers, where a piece of one integer takes far less work.
MOST_DISCRETE_PIECES = 250_000
# The most evaluations of an integrand at the fine tolerance, and again at all the coarse ones
# together. This many take a second or two.
MOST_WORK = 2e8
# A `Cdf.rippled` result gets only this share of `MOST_WORK` and `MOST_PIECES` at `FINE_TOLERANCE`,
# which would otherwise follow thousands of ripples that hold next to no mass.
RIPPLED_SHARE = 0.03

# The pieces stop where at most this much mass is left. An exponential tail holds the rest.
FAR_MASS = 1e-14
# The rounding error of a mass below or above a point is taken to be at most this share of it.
RELATIVE_NOISE = 1e-12
# An error in a cdf of at most this always passes.
LEAST_NOISE = 1e-17
# A piece is emptied if its mass is at most this share of the tail probabilities whose difference it
# is, as it then holds only rounding error.
ROUNDING_MASS = 1e-15
# No piece lies further from zero than this, so that widths and tails stay finite.
FARTHEST = 1e300
# The same on the integers, past which float64 skips some.
FARTHEST_INTEGER = 2.0**53
# A result is refused if more than this much mass lies past `FARTHEST` or `FARTHEST_INTEGER`.
MOST_MASS_OUT_OF_RANGE = 1e-7
# No piece is narrower than this, so that heights stay finite.
NARROWEST = 1e-290
# A result is refused if its whole curve is nearer to zero than this, as its shape would be lost.
SMALLEST_CURVE = 1e-270

# An interval of at most this many integers that misses the tolerance gets a piece for each integer.
SHORT_RUN = 64
# An interval whose ends have one sign and a ratio above this is split at their geometric mean.
GEOMETRIC_RATIO = 8.0
# A pole, where the density is infinite, is most likely at zero or at an end of the support. So an
# interval that ends there is cut at these shares of its width from that end, and not halved.
GRADED_SHARES = 4.0 ** -np.arange(1, 5)
# This many rounds come before `GRADED_SHARES` are used, which are wasted on a smooth density.
ROUNDS_BEFORE_GRADING = 3
# No knot or kink is used that would cut off less than this share of an interval. The mass of such a
# sliver would be lost in rounding.
SLIVER = 1e-7

# `measured_noise` tries intervals of this share of the distance between two knots.
PROBE_SHARE = 1e-3
# `measured_noise` uses only intervals with less than this much mass beyond them. Nearer the middle,
# noise is within the tolerance.
PROBED_TAIL = 1e-2
# `measured_noise` takes the noise to be this many times the greatest error that it sees.
NOISE_MARGIN = 30.0


@dataclass(frozen=True)
class Cdf:
    """A distribution that is to be tabulated: its atoms, and formulas for its curve.

    Attributes
    ----------
    below, above
        The curve's mass strictly below each point, and from each point up. On the integers the
        points are whole. Each must keep its relative accuracy where it is small.
    support
        The least and the greatest possible value.
    knots
        The breakpoints to start from, in any order. Next to no mass lies beyond the outer two.
    kinks
        Places where the density may not be smooth. They are tried first when an interval is split.
    blur
        A function of z: how far from z the formulas may in effect be evaluated, through rounding.
    noise
        The absolute rounding error of the formulas, if it does not shrink in the tails.
    work
        Returns how many evaluations of an integrand the formulas have made so far. The default,
        `float`, always returns zero.
    rippled
        Whether an operand has many atoms or integers, each of which may leave a bump in the curve.
    """

    below: Function
    above: Function
    support: tuple[float, float]
    knots: Floats
    kinks: Floats
    discrete: bool = False
    atoms: Atoms = field(default_factory=Atoms)
    blur: Function | None = None
    noise: float = LEAST_NOISE
    work: Callable[[], float] = float
    rippled: bool = False


class TooDetailedError(ValueError):
    """Not even the loosest tolerance can be met within the limits."""


class _Limits(NamedTuple):
    """The most pieces, and the highest that `Cdf.work` may go."""

    pieces: float
    work: float

    @classmethod
    def of(cls, cdf: Cdf, share: float) -> "_Limits":
        """Allow this share of `MOST_WORK` more, and on the real line of `MOST_PIECES`."""
        pieces = MOST_DISCRETE_PIECES if cdf.discrete else share * MOST_PIECES
        return cls(pieces, cdf.work() + share * MOST_WORK)


class _Table(NamedTuple):
    """Intervals with their pieces. Each field has an entry or a row for each interval."""

    lefts: Floats
    rights: Floats
    coefficients: Floats
    errors: Floats  # of the cdf, beyond what rounding explains
    beyond: Floats  # the curve's mass past the interval's outer end
    far: np.ndarray  # whether it lies where the pieces give way to a tail

    def take(self, chosen: np.ndarray | slice) -> "_Table":
        return _Table(*(column[chosen] for column in self))

    def rough_moments(self) -> tuple[float, float]:
        """The mean and std of the pieces, as if each were flat."""
        masses, widths = self.coefficients[:, 0], self.rights - self.lefts
        middles = self.lefts + widths / 2
        mean = np.average(middles, weights=masses + NARROWEST)
        squares = (middles - mean) ** 2 + widths**2 / 12
        return mean, np.sqrt(np.average(squares, weights=masses + NARROWEST))


_smoothing: ContextVar[list[float] | None] = ContextVar("smoothing", default=None)


@contextmanager
def recorded_smoothing() -> Iterator[list[float]]:
    """Yield a list, which gets the error in the cdf of each result that is smoothed meanwhile.

    An enclosing list gets them too.
    """
    errors: list[float] = []
    token = _smoothing.set(errors)
    try:
        yield errors
    finally:
        _smoothing.reset(token)
    record_smoothing(max(errors, default=0.0), harmless=0.0)


def record_smoothing(error: float, harmless: float = HARMLESS_SMOOTHING) -> None:
    """Record how far smoothing has moved a cdf, unless that is at most `harmless`."""
    if error > harmless and (errors := _smoothing.get()) is not None:
        errors.append(min(float(error), 1.0))


def tabulate(cdf: Cdf) -> Density:
    """The density, to `FINE_TOLERANCE` if the limits allow that, and otherwise smoothed."""
    if 1 - cdf.atoms.total <= FAR_MASS:
        return of_atoms(cdf.atoms)
    with np.errstate(all="ignore"):  # the formulas are tried at zero, and very far from it
        knots, kinks = _first_knots(cdf), _ordered_kinks(cdf)
        limits = _Limits.of(cdf, RIPPLED_SHARE if cdf.rippled else 1.0)
        table = _refine(cdf, knots, kinks, FINE_TOLERANCE, limits)
        return _assemble(cdf, _smoothed(cdf, knots, kinks) if table is None else table)


def tabulate_coarsely(cdf: Cdf, most_pieces: int) -> Density:
    """Smoothed to this many pieces, or to as many more as the loosest tolerance takes."""
    with np.errstate(all="ignore"):
        return _assemble(cdf, _smoothed(cdf, _first_knots(cdf), _ordered_kinks(cdf), most_pieces))


def _ordered_kinks(cdf: Cdf) -> Floats:
    return np.unique(cdf.kinks[np.isfinite(cdf.kinks)])


def measured_noise(cdf: Cdf) -> float:
    """A value for `cdf.noise`, where the formulas are someone else's and may be inexact.

    On a very short interval, a polynomial follows any smooth cdf to within its noise. One such is
    tried between each two knots, and those in the tails count.
    """
    with np.errstate(all="ignore"):
        knots = _first_knots(cdf)
        lefts, widths = knots[:-1] + np.diff(knots) / np.e, np.diff(knots) * PROBE_SHARE
        if cdf.discrete:
            lefts, widths = np.floor(lefts), np.floor(widths)
        probed = widths > (SHORT_RUN if cdf.discrete else 1e3 * _few_floats(lefts))
        if not probed.any():
            return cdf.noise
        table = _try_pieces(cdf, lefts[probed], (lefts + widths)[probed])
    errors = table.errors[table.beyond < PROBED_TAIL]
    return cdf.noise + NOISE_MARGIN * errors.max(initial=0)


def of_atoms(atoms: Atoms) -> Density:
    """The distribution of these atoms alone, scaled to a mass of one."""
    tail = Tail.absent(float(atoms.values[0]))
    scaled = Atoms(atoms.values, atoms.masses / atoms.total)
    return Density(atoms.values[:1], np.empty((0, 1)), False, (tail, tail), scaled)


def points_in(lefts: Floats, rights: Floats, discrete: bool) -> Floats:
    """Where `interpolate` needs the cdf in each interval, with the shape (intervals, 14)."""
    points = lefts[:, None] + (rights - lefts)[:, None] * SHARES
    points[:, -1] = rights
    if discrete:
        points = np.rint(points)
        # Two of the points are made neighbours, to catch odd and even integers that differ in
        # probability. Points further apart could average that out.
        points[:, MIDDLE_CHECK] = np.maximum(points[:, MIDDLE_CHECK + 1] - 1, lefts)
    return points


def overflow_error(discrete: bool) -> ValueError:
    if discrete:
        return ValueError(
            "the result's integers would span more than 2**53, which float64 cannot count; "
            "fit with discrete=False, or truncate the operands"
        )
    return ValueError(
        f"the result would pass {FARTHEST:g}, which is too large to work with; "
        "rescale or truncate the operands"
    )


def require_no_underflow(breakpoints: Floats) -> None:
    if np.abs(breakpoints).max() < SMALLEST_CURVE:
        raise ValueError(
            f"the result would be under {SMALLEST_CURVE:g}, which is too small to work with; "
            "rescale the operands"
        )


def _first_knots(cdf: Cdf) -> Floats:
    """At least two increasing knots within range, with no sliver between them."""
    farthest = FARTHEST_INTEGER if cdf.discrete else FARTHEST
    knots = cdf.knots[~np.isnan(cdf.knots)]
    if np.abs(knots).max() > farthest:
        outside = cdf.below(np.array([-farthest])) + cdf.above(np.array([farthest]))
        if outside[0] > MOST_MASS_OUT_OF_RANGE:
            raise overflow_error(cdf.discrete)
    knots = np.where(np.abs(knots) < NARROWEST, 0.0, knots.clip(-farthest, farthest))
    knots = np.unique(np.floor(knots) if cdf.discrete else knots)
    # Rounding may have moved an outer knot inwards, and past the mass of a pole.
    first, last = knots[:1], knots[-1:]
    if cdf.below(first)[0] > FAR_MASS and first[0] > -farthest:
        knots = np.append(first - (1 if cdf.discrete else _few_floats(first)), knots)
    if (cdf.above(last)[0] > FAR_MASS and last[0] < farthest) or knots.size == 1:
        knots = np.append(knots, last + (1 if cdf.discrete else _few_floats(last)))
    gaps = np.diff(knots)
    no_sliver = np.minimum(gaps[:-1], gaps[1:]) > SLIVER * np.maximum(gaps[:-1], gaps[1:])
    return knots[np.concatenate([[True], no_sliver | (knots[1:-1] == 0), [True]])]


def _few_floats(x: Floats) -> Floats:
    """Four steps of float64 at x, which is more than rounding moves it."""
    return np.maximum(4 * np.spacing(np.abs(x)), NARROWEST)


def _smoothed(cdf: Cdf, knots: Floats, kinks: Floats, most_pieces: float = np.inf) -> _Table:
    """The pieces at the tightest of the coarse tolerances that can be met."""
    best, limits = None, _Limits.of(cdf, 1.0)
    for tolerance in COARSE_TOLERANCES:
        moments = None if best is None else best.rough_moments()
        table = _refine(cdf, knots, kinks, tolerance._replace(moments=moments), limits)
        if table is None:
            break
        best, knots = table, np.append(table.lefts, table.rights[-1])
        limits = limits._replace(pieces=min(limits.pieces, most_pieces))
    if best is None:
        raise TooDetailedError(
            "the result has too much fine detail to work out, even roughly; "
            "make the operands smoother, as by fitting them with discrete=False"
        )
    record_smoothing(UNSEEN_ERROR * best.errors.max())
    return best


def _refine(
    cdf: Cdf, knots: Floats, kinks: Floats, tolerance: Tolerance, limits: _Limits
) -> _Table | None:
    """Pieces within the tolerance, in order. None if they take too many pieces or too much work."""
    lefts, rights = knots[:-1], knots[1:]
    room = limits.pieces
    accepted: list[_Table] = []
    # Each round's work is foreseen from the last one's, and the first's from a point in the middle.
    work = cdf.work()
    cdf.below(knots[[knots.size // 2]])
    work_for_one = (cdf.work() - work) * SHARES.size
    while lefts.size:
        work = cdf.work()
        if lefts.size > room or work + work_for_one * lefts.size > limits.work:
            return None
        table = _try_pieces(cdf, lefts, rights)
        work_for_one = (cdf.work() - work) / lefts.size

        failed = (table.errors > tolerance.allowed(table)) & ~table.far
        middles = lefts + (rights - lefts) / 2
        least_width = 1 if cdf.discrete else NARROWEST / GRADED_SHARES[-1]
        can_split = (lefts < middles) & (middles < rights) & (rights - lefts > least_width)
        table.coefficients[failed & ~can_split, 1:] = 0
        failed &= can_split
        accepted.append(table.take(~failed))
        room -= accepted[-1].lefts.size

        lefts, rights = lefts[failed], rights[failed]
        cuts = _cuts(cdf, lefts, rights, kinks, len(accepted) > ROUNDS_BEFORE_GRADING)
        lefts, rights = np.sort(np.append(lefts, cuts)), np.sort(np.append(rights, cuts))
    table = _Table(*map(np.concatenate, zip(*accepted, strict=True)))
    return table.take(table.lefts.argsort())


def _try_pieces(cdf: Cdf, lefts: Floats, rights: Floats) -> _Table:
    """One piece on each interval, whatever its error."""
    points = points_in(lefts, rights, cdf.discrete)
    below, above = cdf.below(lefts), cdf.above(rights)
    in_left_half = below <= above
    cdfs = np.empty(points.shape)
    cdfs[in_left_half] = _at_distinct(cdf.below, points[in_left_half])
    cdfs[~in_left_half] = -_at_distinct(cdf.above, points[~in_left_half])
    if not np.isfinite(cdfs).all():
        raise ValueError(
            f"the distribution's cdf is not a number at {points[~np.isfinite(cdfs)][0]:.6g}; "
            "check its parameters"
        )

    beyond, masses = np.minimum(below, above), cdfs[:, -1] - cdfs[:, 0]
    tail_masses = beyond + masses
    if cdf.atoms.values.size:  # a formula may have subtracted them, and kept their rounding
        atoms_below = cdf.atoms.mass_up_to(rights)
        atoms_above = cdf.atoms.total - cdf.atoms.mass_up_to(lefts, inclusive=False)
        tail_masses = tail_masses + np.where(in_left_half, atoms_below, atoms_above)
    noises = cdf.noise + RELATIVE_NOISE * tail_masses
    far = beyond + masses <= np.maximum(FAR_MASS, noises)
    if cdf.blur is not None:
        blurs = np.fmax(cdf.blur(lefts), cdf.blur(rights)) / (rights - lefts)
        noises += masses * np.nan_to_num(blurs).clip(0, 1)

    coefficients, errors = interpolate(points, cdfs, noises, cdf.discrete)
    coefficients[masses <= ROUNDING_MASS * tail_masses] = 0
    return _Table(lefts, rights, coefficients, np.maximum(errors - noises, 0), beyond, far)


def _at_distinct(function: Function, points: Floats) -> Floats:
    """The function at points of any shape, with one evaluation for each run of equal points."""
    flat = points.ravel()
    if not flat.size:
        return points
    is_new = np.append(True, flat[1:] != flat[:-1])
    return function(flat[is_new])[is_new.cumsum() - 1].reshape(points.shape)


def _cuts(cdf: Cdf, lefts: Floats, rights: Floats, kinks: Floats, graded: bool) -> Floats:
    """Distinct places that split the intervals, with at least one strictly inside each.

    An interval is cut at its middle kink, or else halved. If `graded`, one that may end at a pole
    is cut at `GRADED_SHARES` instead of being halved.
    """
    widths = rights - lefts
    ratios = np.maximum(lefts / rights, rights / lefts)
    geometric_means = np.sign(lefts) * np.sqrt(np.abs(lefts)) * np.sqrt(np.abs(rights))
    is_geometric = (ratios > GEOMETRIC_RATIO) & (np.sign(lefts) == np.sign(rights))
    middles = np.where(is_geometric, geometric_means, lefts + widths / 2)
    first = kinks.searchsorted(lefts + SLIVER * widths, "right")
    stop = kinks.searchsorted(rights - SLIVER * widths, "left")
    has_kink = first < stop
    middles[has_kink] = kinks[(first + stop)[has_kink] // 2]

    if cdf.discrete:
        short = widths <= SHORT_RUN
        integers, _ = integers_in(lefts[short] + 1, widths[short] - 1)
        return np.append(np.ceil(middles).clip(lefts + 1, rights - 1)[~short], integers)
    if not graded:
        return middles
    cuts, halved = [], np.ones(lefts.size, bool)
    wide = ~has_kink & (widths * GRADED_SHARES[-1] > _few_floats(np.abs(middles)))
    for ends, limit, inwards in ((lefts, cdf.support[0], 1), (rights, cdf.support[1], -1)):
        at_pole = wide & halved & ((ends == 0) | (ends == limit))
        cuts.append((ends[at_pole, None] + inwards * widths[at_pole, None] * GRADED_SHARES).ravel())
        halved &= ~at_pole
    return np.concatenate([middles[halved], *cuts])


def _assemble(cdf: Cdf, table: _Table) -> Density:
    """The density with the table's pieces, and a tail in place of those that are far out."""
    near = np.flatnonzero(~table.far & (table.coefficients[:, 0] > 0))
    if not near.size:
        return of_atoms(cdf.atoms)
    table = table.take(slice(near[0], near[-1] + 1))
    breakpoints, coefficients = join_level_pieces(
        np.append(table.lefts, table.rights[-1]), table.coefficients
    )
    require_no_underflow(breakpoints)
    low, high = cdf.support[0], cdf.support[1] + cdf.discrete
    # `_first_knots` may have added a knot just outside the support. It is moved back onto its end.
    if breakpoints[0] < low < breakpoints[1]:
        breakpoints[0] = low
    if breakpoints[-2] < high < breakpoints[-1]:
        breakpoints[-1] = high
    ends = breakpoints[[0, -1]]
    absent = Tail.absent(float(ends[0])), Tail.absent(float(ends[1]))
    heights = Density(breakpoints, coefficients, cdf.discrete, absent, Atoms()).pdf(
        ends - [0, cdf.discrete]
    )
    masses = cdf.below(table.lefts[:1])[0], cdf.above(table.rights[-1:])[0]
    span = ends[1] - ends[0]
    left = _tail(ends[0], min(low, ends[0]), masses[0], heights[0], span, cdf.discrete)
    right = _tail(ends[1], max(high, ends[1]), masses[1], heights[1], span, cdf.discrete)
    return Density.normalised(breakpoints, coefficients, cdf.discrete, (left, right), cdf.atoms)


def _tail(
    start: float, limit: float, mass: float, height: float, span: float, discrete: bool
) -> Tail:
    """The tail with this mass, which starts at about this height. Its scale is at most `span`."""
    if not (mass > NARROWEST and abs(limit - start) > NARROWEST):
        return Tail.absent(float(start))
    scale = 1 / np.log1p(height / mass) if discrete else mass / height
    scale = min(max(scale, NARROWEST), span, abs(limit - start) * FARTHEST_INTEGER)
    return Tail(float(start), float(limit), float(mass), float(scale))


def join_level_pieces(breakpoints: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """The same curve with each run of flat pieces of one height as one, and no unused degree."""
    flat = np.count_nonzero(coefficients[:, 1:], axis=1) == 0
    heights = coefficients[:, 0] / np.diff(breakpoints)
    level = np.abs(np.diff(heights)) <= RELATIVE_NOISE * heights[1:]
    firsts = np.flatnonzero(np.append(True, ~(flat[:-1] & flat[1:] & level)))
    joined = np.add.reduceat(coefficients[:, :1] if flat.all() else coefficients, firsts)
    return np.append(breakpoints[firsts], breakpoints[-1]), joined


def without_short_runs(edges: Floats) -> Floats:
    """The integer `edges`, and every integer between two that are at most `SHORT_RUN` apart."""
    widths = np.diff(edges)
    return subdivided(edges, np.where(widths <= SHORT_RUN, widths, 1))
