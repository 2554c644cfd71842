"""One account of all the ties, and the next one to try if its fit breaks the promise."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ppdist._arrays import Floats
from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Atoms
from ppdist._lazy import cached_property

from .atoms import AtomShares, all_as_atoms, atoms_for_smoothing, outstanding_atoms
from .cdf_tolerance import CdfTolerance
from .dispersion import discounted
from .excess_kernel import explain
from .lattice import ON_THE_PLACE, Lattice, usual_gap
from .rounding import Rounding, read_rounding

# A smooth cdf can pass through the middle of a jump of nearly twice the allowance. But past this
# many allowances, it takes a sharp bend to get there.
HEAVY = 1.4

# Numerical tolerance: the data may have been float32, and the literal that names an atom is not.
SINGLE_PRECISION = 2.0**-24

# Puts the values in a row in which neighbours adjoin. On a line they are already.
Arrange = Callable[[Rounding], Rounding]


@dataclass(frozen=True, eq=False)
class TieModel:
    """A sample's lattice and atoms, and the tallies that follow from them."""

    rounding: Rounding
    atom_shares: AtomShares
    finds_atoms: bool = False  # whether more may be added
    discounts: bool = False  # whether copies count for less

    @property
    def tally(self) -> Tally:
        """The whole sample."""
        return self.rounding.tally

    @property
    def step(self) -> float:
        return self.rounding.step

    @property
    def resolution(self) -> float:
        return self.rounding.resolution

    @cached_property
    def each_share(self) -> Floats:
        """The part of each bucket that is an atom."""
        return _each_share(self.tally, self.atom_shares)

    @cached_property
    def atoms(self) -> Atoms:
        if not self.atom_shares:
            return Atoms()
        found = np.array(sorted(self.atom_shares))
        masses = self.tally.masses[found] * self.each_share[found]
        return Atoms(self.tally.lows[found], masses / self.tally.total_mass)

    @cached_property
    def rest(self) -> Tally:
        """The sample less its atoms."""
        if not self.atom_shares:
            return self.tally
        rest = self.tally.with_sums(self.tally.sums * (1 - self.each_share))
        return rest.select(self.each_share < 1)

    @cached_property
    def rounded(self) -> Tally:
        """The rest, with strays moved onto the lattice."""
        lattice = self.rounding.lattice
        if lattice is None or self.rounding.largest_error <= ON_THE_PLACE:
            return self.rest
        farthest = self.rounding.errors[self.each_share < 1].max(initial=0)
        if not ON_THE_PLACE < farthest <= 0.5:
            return self.rest
        return self.rest.moved_to(*lattice.nearest_ends(self.rest))

    @cached_property
    def smoothed(self) -> Tally:
        """What the density is fitted to: the rounded rest, with its copies discounted."""
        tally = self.rounded
        if not (self.discounts and tally.size > 1):
            return tally
        explained = None
        if tally.tied:
            unchanged = tally is self.tally
            explained = self.rounding.explained if unchanged else explain(tally, self.step)
        return discounted(tally, explained, self.rounding.hidden_dispersion)

    @property
    def discount(self) -> float:
        """The share of the sample's effective size that is left once its copies count for less."""
        if not self.rest.size:
            return 1.0
        return min(self.rest.dispersion / self.smoothed.dispersion, 1.0)

    @property
    def cell_step(self) -> float:
        """A narrower gap than this is no sign of an empty stretch."""
        if self.smoothed is self.rounded:
            return self.step
        return max(self.step, usual_gap(self.rounded))

    def with_more_atoms(
        self, tolerance: CdfTolerance, broken: np.ndarray, last_resort: bool
    ) -> "TieModel | None":
        """The reading with atoms beside the `broken` gaps, or None if there can be no more.

        They are the values that are too heavy to pass or, as a last resort, the heaviest.
        """
        tally = self.tally
        if not self.finds_atoms:
            return None
        suspects = np.union1d(broken, broken + 1)
        tied = tally.single[suspects] & (tally.counts[suspects] > 1)
        suspects = suspects[tied & (self.each_share[suspects] < 1)]
        masses = tally.masses[suspects] / tally.total_mass
        if last_resort:
            found = 1.0 * (masses >= masses.max(initial=0) / 2)
        else:
            found = np.array([self.rounding.explained.excess_share(i) for i in suspects.tolist()])
            too_heavy = found * masses > HEAVY * tolerance.allowance
            found *= too_heavy & (self.each_share[suspects] == 0)
        if not found.any():
            return None
        more = {int(suspects[i]): float(found[i]) for i in np.flatnonzero(found)}
        return replace(self, atom_shares=_without_a_lone_value(tally, self.atom_shares | more))


def model_ties(
    tally: Tally, source: Source, options: Options, arrange: Arrange | None = None
) -> TieModel:
    """The step, and the atoms that stand out. All other ties are taken as they are."""
    return _read(tally, source, options, arrange, outstanding_atoms, discounts=False)


def model_ties_for_smoothing(
    tally: Tally, source: Source, options: Options, arrange: Arrange | None = None
) -> TieModel:
    """The smoothest reading that the options allow, with atoms where no density would serve."""
    as_they_are = options.atoms == () and options.resolution == 0
    return _read(tally, source, options, arrange, atoms_for_smoothing, discounts=not as_they_are)


def _read(
    tally: Tally,
    source: Source,
    options: Options,
    arrange: Arrange | None,
    find_atoms: Callable[[Rounding], AtomShares],
    discounts: bool,
) -> TieModel:
    axis, automatic = source.axis, options.atoms == "auto"
    if axis.discrete:  # every integer has a mass, so ties need no explaining
        return TieModel(Rounding(tally), {})
    rounding = read_rounding(tally, source, options)
    rounding = arrange(rounding) if arrange else rounding
    tally = rounding.tally
    if not automatic:
        shares = _named_atoms(tally, axis.to_offsets(options.atoms), axis)
    else:
        shares = find_atoms(rounding) if tally.tied else {}

    given_step = options.step_on(axis)
    if not given_step:
        shares = _without_a_lone_value(tally, shares)
    elif rounding.lattice and tally.size > 1 and tally.gaps.min() < given_step / 2:
        tally, shares = _rounded_as_told(tally, shares, rounding.lattice)
        rounding = replace(rounding, tally=tally)
    return TieModel(rounding, shares, automatic, discounts)


def _rounded_as_told(
    tally: Tally, shares: AtomShares, lattice: Lattice
) -> tuple[Tally, AtomShares]:
    """The tally with all but its atoms rounded to the caller's step, and the atoms' new shares."""
    are_atoms = _each_share(tally, shares) > 0
    ends = np.where(are_atoms, [tally.lows, tally.highs], lattice.nearest_ends(tally))
    order = ends[0].argsort(kind="stable")
    # The atoms' masses go along as one more row, since others may be rounded to an atom's place.
    marked = tally.with_sums(np.vstack([tally.sums, tally.masses * are_atoms]))
    moved = marked.select(order).moved_to(*ends[:, order])
    rounded = moved.with_sums(moved.sums[:-1])
    new_shares = moved.sums[-1] / rounded.masses
    return rounded, {i: float(new_shares[i]) for i in np.flatnonzero(new_shares).tolist()}


def _each_share(tally: Tally, shares: AtomShares) -> Floats:
    each = np.zeros(tally.size)
    each[list(shares)] = list(shares.values())
    return each


def _without_a_lone_value(tally: Tally, shares: AtomShares) -> AtomShares:
    """The atoms' shares. One value left alone has no width to spread over, so it is an atom too."""
    if len(shares) < tally.size - 1:
        return shares
    rest = np.flatnonzero(_each_share(tally, shares) < 1)
    return all_as_atoms(tally) if rest.size == 1 and tally.single[rest[0]] else shares


def _named_atoms(tally: Tally, values: Floats, axis: Axis) -> AtomShares:
    """A share of one for each bucket that the caller named as an atom."""
    shares = {}
    for value in values:
        nearest = np.where(tally.single, np.abs(tally.lows - value), np.inf).argmin()
        found = np.isclose(tally.lows[nearest], value, SINGLE_PRECISION, 0)
        if not (tally.single[nearest] and found):
            raise ValueError(
                f"atoms has {axis.from_offsets(value)}, which is not a value that the data are "
                "known to hold; remove it"
            )
        shares[int(nearest)] = 1.0
    return shares
