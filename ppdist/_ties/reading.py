"""One account of all the ties, and the next one to try if its fit breaks the promise."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats
from .._density import Atoms
from .._input.axis import Axis
from .._input.options import Options
from .._input.source import Source
from .._lazy import cached_property
from .._tally import Tally
from .atoms import atoms_of_counts, excess_shares, find_atoms, is_short_list
from .dispersion import discounted
from .excess import explain
from .lattice import EXACT, Lattice, find_lattice, is_float_spacing, snapped, usual_gap
from .near_ties import join_near_ties
from .promise import Promise

# A smooth cdf can pass through the middle of a jump of nearly twice the allowance. But past this
# many allowances, it takes a sharp bend to get there.
HEAVY = 1.4


@dataclass(frozen=True, eq=False)
class Reading:
    """`tally` is the whole sample, and `atom_shares` the part of each bucket that is an atom."""

    tally: Tally
    atom_shares: Floats
    lattice: Lattice | None = None
    resolution: float = 0.0  # the step to report: floating point is not called rounding
    finds_atoms: bool = False  # whether more may be added
    discounts: bool = False  # whether copies count for less

    @classmethod
    def of_integers(cls, tally: Tally) -> "Reading":
        """On the integers every value has a mass, so ties need no explaining."""
        return cls(tally, np.zeros(tally.size))

    @property
    def step(self) -> float:
        return self.lattice.step if self.lattice else 0.0

    @cached_property
    def atoms(self) -> Atoms:
        found = self.atom_shares.nonzero()[0]
        if not found.size:
            return Atoms()
        masses = self.tally.masses[found] * self.atom_shares[found]
        return Atoms(self.tally.lows[found], masses / self.tally.masses.sum())

    @cached_property
    def rest(self) -> Tally:
        """The sample less its atoms."""
        if not self.atoms.values.size:
            return self.tally
        rest = replace(self.tally, sums=self.tally.sums * (1 - self.atom_shares))
        return rest.select(self.atom_shares < 1)

    @cached_property
    def rounded(self) -> Tally:
        """The rest, with strays moved onto the lattice."""
        if self.lattice is None:
            return self.rest
        with np.errstate(over="ignore", invalid="ignore"):
            farthest = self.lattice.errors(self.rest.lows).max(initial=0)
        return snapped(self.rest, self.lattice) if EXACT / 10 < farthest <= 0.5 else self.rest

    @cached_property
    def smoothed(self) -> Tally:
        """What the density is fitted to: the rounded rest, with its copies discounted."""
        return (
            discounted(self.rounded, self.step)
            if self.discounts and self.rounded.size > 1
            else self.rounded
        )

    @property
    def discount(self) -> float:
        """The share of the sample's effective size that is left once its copies count for less."""
        if not self.rest.size:
            return 1.0
        return min(self.rest.dispersion / self.smoothed.dispersion, 1.0)

    @property
    def cell_step(self) -> float:
        """A narrower gap than this is no sign of an empty stretch."""
        return (
            self.step if self.smoothed is self.rounded else max(self.step, usual_gap(self.rounded))
        )

    def with_more_atoms(
        self, promise: Promise, broken: np.ndarray, last_resort: bool
    ) -> "Reading | None":
        """With atoms beside the `broken` gaps: those too heavy to pass, or else the heaviest."""
        tally = self.tally
        if not self.finds_atoms:
            return None
        suspects = np.union1d(broken, broken + 1)
        tied = tally.single[suspects] & (tally.counts[suspects] > 1)
        suspects = suspects[tied & (self.atom_shares[suspects] < 1)]
        masses = tally.masses[suspects] / tally.masses.sum()
        if last_resort:
            found = 1.0 * (masses >= masses.max(initial=0) / 2)
        else:
            found = excess_shares(explain(tally, self.step))[suspects]
            found *= (found * masses > HEAVY * promise.allowance) & (
                self.atom_shares[suspects] == 0
            )
        if not found.any():
            return None
        shares = self.atom_shares.copy()
        shares[suspects] = np.maximum(shares[suspects], found)
        return replace(self, atom_shares=_without_a_lone_value(tally, shares))


def read_ties(tally: Tally, source: Source, options: Options) -> Reading:
    """The step, and the atoms that stand out. All other ties are taken as they are."""
    return _read(
        tally, source, options, lambda tally, lattice, _: _atoms_on_and_off(lattice, tally)
    )


def read_ties_for_smoothing(tally: Tally, source: Source, options: Options) -> Reading:
    """The smoothest reading that the options allow, with atoms where no density would serve."""

    def atoms(tally: Tally, lattice: Lattice | None, resolution: float) -> Floats:
        if is_short_list(tally, lattice.step if lattice else 0.0):
            return np.ones(tally.size)
        shares = _atoms_on_and_off(lattice, tally)
        if source.dtype_kind == "f" and options.resolution == "auto" and resolution == 1:
            return np.maximum(shares, atoms_of_counts(tally))
        return shares

    as_they_are = source.axis.discrete or (options.atoms == () and options.resolution == 0)
    return replace(_read(tally, source, options, atoms), discounts=not as_they_are)


def _read(
    tally: Tally,
    source: Source,
    options: Options,
    atoms: Callable[[Tally, Lattice | None, float], Floats],
) -> Reading:
    axis, kind = source.axis, source.dtype_kind
    if axis.discrete:
        return Reading.of_integers(tally)
    tally = join_near_ties(tally) if kind == "f" and tally.tied else tally
    lattice, resolution = _lattice_and_resolution(tally, axis, options, kind)
    automatic = options.atoms == "auto"
    if not automatic:
        shares = _named_atoms(tally, axis.to_offsets(options.atoms), axis)
    else:
        shares = atoms(tally, lattice, resolution) if tally.tied else np.zeros(tally.size)

    given_step = options.step_on(axis)
    if not given_step:
        shares = _without_a_lone_value(tally, shares)
    elif lattice is not None and tally.size > 1 and tally.gaps.min() < given_step / 2:
        tally, shares = _rounded_as_told(tally, shares, lattice)
    return Reading(tally, shares, lattice, resolution, automatic)


def _lattice_and_resolution(
    tally: Tally, axis: Axis, options: Options, kind: str
) -> tuple[Lattice | None, float]:
    if options.resolution != "auto":
        step, commonest = options.step_on(axis), (tally.counts * tally.single).argmax()
        anchor = tally.lows[commonest] if tally.counts[commonest] > 1 else 0.0
        # The caller's step is not checked against the values, so all are on its lattice.
        return (Lattice(step, anchor, tolerance=0.5) if step else None), step
    lattice = find_lattice(tally)
    if kind != "f":
        lattice = lattice if lattice and lattice.step > 1 else Lattice(1.0, 0.0)
        return lattice, lattice.step
    return lattice, lattice.step if lattice and not is_float_spacing(tally, lattice.step) else 0.0


def _atoms_on_and_off(lattice: Lattice | None, tally: Tally) -> Floats:
    """Rounding explains nothing of a value off the lattice, so strays are judged among strays."""
    if lattice is None:
        return find_atoms(tally, 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        strays = lattice.errors(tally.lows) > lattice.tolerance
    if not strays.any():
        return find_atoms(tally, lattice.step)
    shares = np.zeros(tally.size)
    shares[strays] = find_atoms(tally.select(strays), 0.0) > 0
    shares[~strays] = find_atoms(tally.select(~strays), lattice.step)
    return shares


def _rounded_as_told(tally: Tally, shares: Floats, lattice: Lattice) -> tuple[Tally, Floats]:
    """Values that are much nearer together than the caller's step are rounded, but for atoms."""
    atoms, rest = tally.select(shares > 0), snapped(tally.select(shares == 0), lattice)
    lows = np.concatenate([rest.lows, atoms.lows])
    order = lows.argsort(kind="stable")
    highs, sums = np.concatenate([rest.highs, atoms.highs]), np.hstack([rest.sums, atoms.sums])
    joined = Tally(lows[order], highs[order], sums[:, order], tally.weight_unit)
    # An atom may lie on a place that other values were rounded to.
    firsts = np.flatnonzero(np.append(True, joined.lows[:-1] < joined.highs[1:]))
    on_atoms = np.add.reduceat(joined.masses * (order >= rest.size), firsts)
    joined = joined.grouped(firsts)
    return joined, on_atoms / joined.masses


def _without_a_lone_value(tally: Tally, shares: Floats) -> Floats:
    """One value alone has no width to spread over, so it is an atom too."""
    rest = (shares < 1).nonzero()[0]
    return np.ones(tally.size) if rest.size == 1 and tally.single[rest[0]] else shares


def _named_atoms(tally: Tally, values: Floats, axis: Axis) -> Floats:
    shares = np.zeros(tally.size)
    for value in values:
        nearest = np.where(tally.single, np.abs(tally.lows - value), np.inf).argmin()
        # The data may have been float32, and the caller's literal is not.
        if not (tally.single[nearest] and np.isclose(tally.lows[nearest], value, 2.0**-24, 0)):
            raise ValueError(
                f"atoms has {axis.from_offsets(value)}, which is not a value that the data are "
                "known to hold; remove it"
            )
        shares[nearest] = 1
    return shares
