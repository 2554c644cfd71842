"""Make one value of two fits' atoms where only floating point has parted them.

0.1 in float32 is 0.10000000149, and 0.1 + 0.2 is not 0.3. Taken as they stand, such atoms would
have no mass in common.
"""

import numpy as np

from ppdist._density import Atoms
from ppdist._typing import Floats

from .operands import FitOperand

# How far rounding moves a number, in units of its type's last place. float16 is for storage, so it
# rounds once, while the wider types are also computed in.
ROUNDING_IN_ULPS: dict[type, float] = {np.float16: 0.5, np.float32: 2, np.float64: 4}


def join_atoms(a: FitOperand, b: FitOperand) -> None:
    """Move the atoms of the more precise fit onto those of the other that they round to."""
    if not (a.atoms.values.size and b.atoms.values.size):
        return
    finer, coarser = sorted((a, b), key=lambda fit: (_errors(fit).max(), fit.atoms.values.sum()))
    targets, errors = coarser.atoms, _errors(coarser)

    def moved(values: Floats) -> Floats:
        nearest = targets.nearest(values)
        slack = errors[np.searchsorted(targets.values, nearest)]
        return np.where(np.abs(values - nearest) <= slack, nearest, values)

    values, groups = np.unique(moved(finer.atoms.values), return_inverse=True)
    finer.atoms = Atoms(values, np.bincount(groups, finer.atoms.masses).astype(float))
    finer.knots = np.union1d(finer.knots, values)
    # Where such an atom ends both curves, neither reaches further than the other.
    ends = np.array([finer.support, coarser.support])
    shared = moved(ends[0]) == ends[1]
    inner = ends[:, 0].max(), ends[:, 1].min()
    finer.support, coarser.support = map(tuple, np.where(shared, inner, ends).tolist())


def _errors(fit: FitOperand) -> Floats:
    """How far rounding may have moved each atom: in the data's type, and then on its way here."""
    if fit.counts_ticks:
        return np.zeros(fit.atoms.values.size)
    period = fit.circle.period if fit.circle else 0
    on_the_way = ROUNDING_IN_ULPS[np.float64] * np.spacing(np.abs(fit.atoms.values) + period)
    return _errors_as_stored(fit.atoms_as_fitted) * fit.scale + on_the_way


def _errors_as_stored(values: Floats) -> Floats:
    """In the narrowest type that the values show signs of, as a fit does not save its data's.

    The type must hold them all. That is no sign by itself, as any type holds 1 and 2.5. So one must
    also differ from the short decimal that it stands for in that type.
    """
    for dtype, error in ROUNDING_IN_ULPS.items():
        narrow: np.ndarray = values.astype(dtype)
        if (narrow == values).all() and (narrow.astype(str).astype(float) != values).any():
            return error * np.spacing(np.abs(narrow)).astype(float)
    return np.zeros(values.size)
