"""Build a sample's tie model, and the next model to try if the fit exceeds the cdf tolerance.

A `TieModel` derives four tallies, each from the one before: the whole `tally`, the `rest` without
its atoms, the `rounded` rest with strays on the lattice, and the `smoothed` one, whose repeats are
discounted. The density is fitted to the last.

It starts from a `Rounding`, which is the tally with its lattice, and from `AtomShares`, which map a
bucket's index to the share of its mass that is an atom.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Dependence, Source
from ppdist._data.tally import Tally
from ppdist._density import Atoms
from ppdist._lazy import cached_property
from ppdist._typing import Floats

from .atoms import AtomShares, all_as_atoms, atoms_for_smoothing, outstanding_atoms
from .cdf_tolerance import CdfTolerance
from .dispersion import discounted
from .excess_kernel import explain
from .lattice import ARITHMETIC_ERROR, Lattice, usual_gap
from .rounding import Rounding, find_rounding
from .visits import recurrent_atoms, with_stuck_draws_spread

# Where a fit exceeds the cdf tolerance, a value becomes an atom if its excess, as a share of the
# sample, is over this many tolerances. A smooth cdf can pass through the middle of a jump of nearly
# two tolerances, but past this it needs a sharp bend to get there.
HEAVY_EXCESS = 1.4

# Numerical tolerance: the relative error within which a value in `atoms=` matches one in the data.
# The data may have been float32, while the caller's literal is float64.
SINGLE_PRECISION = 2.0**-24

# Reorders a sample so that values which are neighbours in the domain are neighbours in the tally.
# A circle needs this, and a line does not.
Arrange = Callable[[Rounding], Rounding]


@dataclass(frozen=True, eq=False)
class TieModel:
    """A sample's lattice and atoms, and the tallies that follow from them."""

    rounding: Rounding
    atom_shares: AtomShares
    finds_atoms: bool = False  # whether `with_more_atoms` may add any
    discounts: bool = False  # whether repeated values count as fewer observations
    dependence: Dependence | None = None  # given only if the fit is to smooth over stuck draws

    @property
    def tally(self) -> Tally:
        """The whole sample."""
        return self.rounding.tally

    @property
    def step(self) -> float:
        """The lattice's step, or 0 if there is no lattice."""
        return self.rounding.step

    @property
    def resolution(self) -> float:
        """The step as the user sees it: 0 if it is only the spacing of a floating-point type."""
        return self.rounding.resolution

    @cached_property
    def bucket_atom_shares(self) -> Floats:
        """For each bucket of `tally`, the share of its mass that is an atom."""
        return _shares_by_bucket(self.tally, self.atom_shares)

    @cached_property
    def atoms(self) -> Atoms:
        """The atoms' values, and their masses as shares of the tally's."""
        if not self.atom_shares:
            return Atoms()
        buckets = np.array(sorted(self.atom_shares))
        masses = self.tally.masses[buckets] * self.bucket_atom_shares[buckets]
        return Atoms(self.tally.lows[buckets], masses / self.tally.total_mass)

    @cached_property
    def rest(self) -> Tally:
        """The sample less its atoms."""
        if not self.atom_shares:
            return self.tally
        rest = self.tally.with_sums(self.tally.sums * (1 - self.bucket_atom_shares))
        return rest.select(self.bucket_atom_shares < 1)

    @cached_property
    def rounded(self) -> Tally:
        """`rest`, with each stray moved to the nearest place on the lattice."""
        lattice = self.rounding.lattice
        if lattice is None or self.rounding.largest_error <= ARITHMETIC_ERROR:
            return self.rest
        farthest = self.rounding.errors[self.bucket_atom_shares < 1].max(initial=0)
        if not ARITHMETIC_ERROR < farthest <= 0.5:  # NaN if a value has too many steps to count
            return self.rest
        return self.rest.moved_to(*lattice.nearest_ends(self.rest))

    @cached_property
    def smoothed(self) -> Tally:
        """What the density is fitted to: `rounded`, with repeats discounted and piles spread."""
        tally = self._with_repeats_discounted(self.rounded)
        if self.dependence is None or not tally.size:
            return tally
        return with_stuck_draws_spread(tally, self.dependence)

    def _with_repeats_discounted(self, tally: Tally) -> Tally:
        if not (self.discounts and tally.size > 1):
            return tally
        explained = None
        if tally.tied:
            unchanged = tally is self.tally
            explained = self.rounding.explained if unchanged else explain(tally, self.step)
        # Dependence and copies may be one noise seen twice, so only the greater of them counts.
        visits_per_observation = tally.total_count * tally.dispersion / tally.total_mass
        allowed_for = 1.0 if self.dependence is None else max(visits_per_observation, 1.0)
        return discounted(tally, explained, self.rounding.hidden_dispersion, allowed_for)

    @property
    def discount(self) -> float:
        """The effective sample size after discounting, as a share of that before."""
        if not self.rest.size:
            return 1.0
        return min(self.rest.dispersion / self.smoothed.dispersion, 1.0)

    @property
    def cell_step(self) -> float:
        """The step to lay out cells with. A gap no wider than this never becomes an empty cell.

        Discounted values may be heaps, whose spacing is wider than the lattice's.
        """
        if self.smoothed is self.rounded:
            return self.step
        return max(self.step, usual_gap(self.rounded))

    def with_more_atoms(
        self, tolerance: CdfTolerance, failed_gaps: np.ndarray, last_resort: bool
    ) -> "TieModel | None":
        """The model with new atoms among the tied values beside `failed_gaps`, or None if none.

        `failed_gaps` comes from `tolerance.exceeded_by`. A value gives its excess to an atom if
        that is over HEAVY_EXCESS tolerances. As a `last_resort`, each value that is at least half
        as heavy as the heaviest becomes an atom whole.
        """
        tally = self.tally
        if not self.finds_atoms:
            return None
        suspects = np.union1d(failed_gaps, failed_gaps + 1)
        tied = tally.single[suspects] & (tally.counts[suspects] > 1)
        suspects = suspects[tied & (self.bucket_atom_shares[suspects] < 1)]
        masses = tally.masses[suspects] / tally.total_mass
        if last_resort:
            shares = 1.0 * (masses >= masses.max(initial=0) / 2)
        else:
            shares = np.array([self.rounding.explained.excess_share(i) for i in suspects.tolist()])
            too_heavy = shares * masses > HEAVY_EXCESS * tolerance.distance
            shares *= too_heavy & (self.bucket_atom_shares[suspects] == 0)
        if not shares.any():
            return None
        more = {int(suspects[i]): float(shares[i]) for i in np.flatnonzero(shares)}
        return replace(self, atom_shares=_with_lone_value_as_atom(tally, self.atom_shares | more))


def model_ties(
    tally: Tally, source: Source, options: Options, arrange: Arrange | None = None
) -> TieModel:
    """The paper's tie model: the step, and the atoms that stand out. Nothing is discounted."""
    return _model(tally, source, options, arrange, outstanding_atoms, discounts=False)


def model_ties_for_smoothing(
    tally: Tally, source: Source, options: Options, arrange: Arrange | None = None
) -> TieModel:
    """The default fit's tie model, in which short lists and small counts are atoms too.

    Repeats are discounted, unless the caller has ruled out both atoms and rounding.
    """
    as_they_are = options.atoms == () and options.resolution == 0
    return _model(tally, source, options, arrange, atoms_for_smoothing, discounts=not as_they_are)


def _model(
    tally: Tally,
    source: Source,
    options: Options,
    arrange: Arrange | None,
    find_atoms: Callable[[Rounding], AtomShares],
    discounts: bool,
) -> TieModel:
    """Take the step and the atoms from the options, and find whichever they leave at "auto"."""
    axis, finds_atoms = source.axis, options.atoms == "auto"
    dependence = source.dependence if discounts else None
    if axis.discrete:  # every integer has a mass, so ties need no explaining
        return TieModel(Rounding(tally), atom_shares={}, dependence=dependence)
    rounding = find_rounding(tally, source, options)
    rounding = arrange(rounding) if arrange else rounding
    tally = rounding.tally
    if not finds_atoms:
        shares = _named_atoms(tally, axis.to_offsets(options.atoms), axis)
    else:
        shares = find_atoms(rounding) if tally.tied else {}
        if source.dependence is not None:
            shares |= recurrent_atoms(rounding, source.dependence, find_atoms)

    given_step = options.step_on(axis)
    if not given_step:
        shares = _with_lone_value_as_atom(tally, shares)
    elif rounding.lattice and tally.size > 1 and tally.gaps.min() < given_step / 2:
        tally, shares = _rounded_to_given_step(tally, shares, rounding.lattice)
        rounding = replace(rounding, tally=tally)
    return TieModel(rounding, shares, finds_atoms, discounts, dependence)


def _rounded_to_given_step(
    tally: Tally, shares: AtomShares, lattice: Lattice
) -> tuple[Tally, AtomShares]:
    """The tally with all but its atoms rounded to the caller's step, and the atoms' new shares."""
    are_atoms = _shares_by_bucket(tally, shares) > 0
    ends = np.where(are_atoms, [tally.lows, tally.highs], lattice.nearest_ends(tally))
    order = ends[0].argsort(kind="stable")
    # Other values may be rounded to an atom's place. So the atoms' masses go along as one more row
    # of sums, which tells afterwards what share of each joined bucket is the atom.
    marked = tally.with_sums(np.vstack([tally.sums, tally.masses * are_atoms]))
    moved = marked.select(order).moved_to(*ends[:, order])
    rounded = moved.with_sums(moved.sums[:-1])
    new_shares = moved.sums[-1] / rounded.masses
    return rounded, {i: float(new_shares[i]) for i in np.flatnonzero(new_shares).tolist()}


def _shares_by_bucket(tally: Tally, shares: AtomShares) -> Floats:
    """`shares` as an array, with 0 for each bucket that has no atom."""
    by_bucket = np.zeros(tally.size)
    by_bucket[list(shares)] = list(shares.values())
    return by_bucket


def _with_lone_value_as_atom(tally: Tally, shares: AtomShares) -> AtomShares:
    """If the atoms leave just one value, it has no width to spread over, and is an atom too."""
    if len(shares) < tally.size - 1:
        return shares
    rest = np.flatnonzero(_shares_by_bucket(tally, shares) < 1)
    return all_as_atoms(tally) if rest.size == 1 and tally.single[rest[0]] else shares


def _named_atoms(tally: Tally, values: Floats, axis: Axis) -> AtomShares:
    """A share of one for each bucket that the caller named as an atom."""
    shares = {}
    for value in values:
        nearest = np.where(tally.single, np.abs(tally.lows - value), np.inf).argmin()
        found = np.isclose(tally.lows[nearest], value, rtol=SINGLE_PRECISION, atol=0)
        if not (tally.single[nearest] and found):
            raise ValueError(
                f"atoms has {axis.from_offsets(value)}, which is not a value that the data are "
                "known to hold; remove it"
            )
        shares[int(nearest)] = 1.0
    return shares
