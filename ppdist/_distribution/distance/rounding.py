"""Keep the rounding of their data from setting two fits apart. In go two fits, as `FitOperand`s.

**Floating point.** 0.1 in float32 is 0.10000000149, and 0.1 + 0.2 is not 0.3. Taken as they stand,
such atoms would have no mass in common, so `join_atoms` makes them one value.

**A step.** One sample of rounded values may be fitted by atoms, and the next by a curve, and those
have no mass in common either. But the data say only how much mass lies in each rounding interval.
So `on_common_step` gives both fits' masses in the same *bins*, which it finds in one of two ways:

- Where a fit has a step, they are the rounding intervals of the coarser one. The *site* k is the
  lattice's place anchor + k * step, and the middle of a bin.
- Values at uneven gaps, such as a list of prices, have no step that says how far apart they are.
  But a curve's cells part midway between its data's values. The cells are the bins if most hold
  many copies of one value, or if the other fit shows the same values.

Of two fits, the `smoother` is the one with less mass in atoms.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ppdist._density import Atoms
from ppdist._density.quadrature import gauss_rule_on
from ppdist._fitting.ties.lattice import Lattice
from ppdist._typing import Floats

from .operands import FitOperand

# How far rounding may move a number, in units of its type's last place. float16 is for storage, so
# it rounds once, while the wider types are also computed in.
ROUNDING_IN_ULPS: dict[type, float] = {np.float16: 0.5, np.float32: 2, np.float64: 4}
# A step does not explain values that are typically more than this many steps apart.
UNEXPLAINED_GAP = 1.5
# A cell with more than this share of the sample is taken to hold copies of a single value, since
# cells of equal count hold under a thirtieth each.
SINGLE_VALUE_SHARE = 1 / 20
# An atom is split between two bins only if more than this share of its own rounding interval lies
# in the second. Two estimates of one lattice differ by about this much.
LEAST_OVERLAP = 0.1

# A polynomial piece gets at most about this many bins. In a longer one, neighbouring steps share a
# bin, across which the piece is nearly flat.
MOST_BINS_IN_A_PIECE = 512
# Two edges are the same if they differ by under this share of the narrower cell beside them, as
# they may after float32.
SAME_EDGE = 1e-3
# A bin's mass under this has lost its digits as a difference of two cdfs, and is integrated anew.
LEAST_DIFFERENCE = 1e-10


class Binned(NamedTuple):
    """The log of each fit's mass in each bin, from left to right. Logs do not underflow."""

    first: Floats
    second: Floats


def join_atoms(a: FitOperand, b: FitOperand) -> None:
    """Move, in place, the more precise fit's atoms onto those of the other that they round to."""
    if not (a.atoms.values.size and b.atoms.values.size):
        return
    # The second key breaks ties, so that the order of a and b does not matter.
    finer, coarser = sorted(
        (a, b), key=lambda fit: (_rounding_errors(fit).max(), fit.atoms.values.sum())
    )
    targets, errors = coarser.atoms, _rounding_errors(coarser)

    def moved(values: Floats) -> Floats:
        nearest = targets.nearest(values)
        tolerance = errors[np.searchsorted(targets.values, nearest)]
        return np.where(np.abs(values - nearest) <= tolerance, nearest, values)

    values, groups = np.unique(moved(finer.atoms.values), return_inverse=True)
    finer.atoms = Atoms(values, np.bincount(groups, finer.atoms.masses).astype(float))
    finer.knots = np.union1d(finer.knots, values)
    # Where the ends of the two supports differ only by such rounding, both take the inner one.
    ends = np.array([finer.support, coarser.support])
    shared = moved(ends[0]) == ends[1]
    inner = ends[:, 0].max(), ends[:, 1].min()
    finer.support, coarser.support = map(tuple, np.where(shared, inner, ends).tolist())


def _rounding_errors(fit: FitOperand) -> Floats:
    """How far rounding may have moved each atom: in the data's type, and onto the shared axis."""
    if fit.counts_ticks:
        return np.zeros(fit.atoms.values.size)
    period = fit.circle.period if fit.circle else 0
    on_axis = ROUNDING_IN_ULPS[np.float64] * np.spacing(np.abs(fit.atoms.values) + period)
    return _errors_as_stored(fit.atoms_as_fitted) * fit.scale + on_axis


def _errors_as_stored(values: Floats) -> Floats:
    """The rounding error of each value, in the narrowest float type that they seem to come from.

    A fit does not save its data's type, so that is guessed. The type must hold all the values
    exactly, but any type holds 1 and 2.5. So one value must also differ from the short decimal that
    it prints as in that type, as 0.10000000149 prints as 0.1. If no type passes, the errors are 0.
    """
    for dtype, error in ROUNDING_IN_ULPS.items():
        narrow: np.ndarray = values.astype(dtype)
        if (narrow == values).all() and (narrow.astype(str).astype(float) != values).any():
            return error * np.spacing(np.abs(narrow)).astype(float)
    return np.zeros(values.size)


def on_common_step(a: FitOperand, b: FitOperand) -> Binned | None:
    """Both fits' masses in common bins. None if they have the same atoms, or there is no step."""
    if np.array_equal(a.atoms.values, b.atoms.values):
        return None
    # The choices below must not depend on which fit came first.
    smoother, other = sorted((a, b), key=lambda fit: (fit.atoms.total, fit.edges.sum()))
    step = max(a.step, b.step)
    if _should_bin_by_cells(smoother, other):
        edges = _edges_of_occupied_cells(smoother, other)
        return Binned(*(_log_masses(fit, edges, *fit.atoms) for fit in (a, b)))
    if not step:
        return None
    return _on_lattice(a, b, _lattice_of(other if other.step == step else smoother))


def _on_lattice(a: FitOperand, b: FitOperand, lattice: Lattice) -> Binned:
    """Both fits' masses in the lattice's rounding intervals, of which empty runs are joined."""
    atoms_at_sites = [_atoms_on(lattice, fit) for fit in (a, b)]
    occupied = np.concatenate([sites for sites, _ in atoms_at_sites])
    # Each bin starts half a step below one of these sites.
    firsts = [occupied, occupied + 1, *(_sites_along_curve(lattice, fit) for fit in (a, b))]
    edges = np.unique(lattice.anchor + (np.concatenate(firsts) - 0.5) * lattice.step)
    logs = [
        _log_masses(fit, edges, lattice.anchor + sites * lattice.step, masses)
        for fit, (sites, masses) in zip((a, b), atoms_at_sites, strict=True)
    ]
    if a.circle and a.circle == b.circle:
        # The values nearest to the two bounds may be one value, whose bin the seam has cut in two.
        low, high = (lattice.anchor + lattice.sites(np.array(a.circle)) * lattice.step).tolist()
        if abs(high - low - a.circle.period) < lattice.step / 2 < high - low:
            first, last = np.searchsorted(edges, [low, high], "right")
            for row in logs:
                row[first], row[last] = np.logaddexp(row[first], row[last]), -np.inf
    return Binned(*logs)


def _lattice_of(fit: FitOperand) -> Lattice:
    """The places that a fit's data were rounded to.

    Only the step is saved, and not the anchor. But most atoms lie on the lattice, and most edges of
    cells half a step from it. So the anchor is the weighted median of those places modulo the step,
    in their order around their circular mean.
    """
    places = np.append(fit.atoms.values, fit.edges[1:-1] + fit.step / 2)
    if not places.size:  # a single cell, around a single value
        return Lattice(fit.step, float(fit.edges.mean()))
    weights = np.append(fit.atoms.masses, _weights_of_edges(fit))
    phases = np.exp(2j * np.pi * ((places - places[weights.argmax()]) / fit.step % 1))
    order = np.angle(phases * np.conj(weights @ phases)).argsort()
    middle = np.searchsorted(weights[order].cumsum(), weights.sum() / 2)
    return Lattice(fit.step, float(places[order[middle]]))


def _weights_of_edges(fit: FitOperand) -> Floats:
    """For each inner edge, the lesser share of the two cells beside it.

    So an edge of an empty cell, which may lie anywhere, has no weight.
    """
    return np.minimum(fit.shares[:-1], fit.shares[1:])


def _atoms_on(lattice: Lattice, fit: FitOperand) -> tuple[Floats, Floats]:
    """The sites that a fit's atoms go to, and the mass that goes to each.

    An atom stands for its own rounding interval. That is no wider than a bin, but may lie across
    two, as one at 2.5 does when halves are compared with whole numbers.
    """
    values, masses = fit.atoms
    if not (fit.step and values.size):
        return lattice.sites(values), masses
    own, width = _lattice_of(fit), fit.step / lattice.step
    values = own.anchor + own.sites(values) * own.step
    sites = lattice.sites(values)
    # `width` and `off_site` are in steps. `overlaps` is the share of the interval in the next bin.
    off_site = (values - lattice.anchor) / lattice.step - sites
    overlaps = (np.abs(off_site) + width / 2 - 0.5) / width
    moved = masses * np.where(overlaps > LEAST_OVERLAP, np.minimum(overlaps, 0.5), 0)
    return np.append(sites, sites + np.sign(off_site)), np.append(masses - moved, moved)


def _sites_along_curve(lattice: Lattice, fit: FitOperand) -> Floats:
    """Every site under a fit's curve, or as many as show its shape."""
    knots = np.unique(lattice.sites(fit.curve_knots))
    between = np.rint(np.linspace(knots[:-1], knots[1:], MOST_BINS_IN_A_PIECE + 1))
    ends = lattice.sites(np.array(fit.circle or ()))
    return np.concatenate([knots, knots + 1, np.unique(between), ends, ends + 1])


def _should_bin_by_cells(smoother: FitOperand, other: FitOperand) -> bool:
    """Whether the smoother fit's cells show the gaps between the data's values better than a step.

    They do if most of its sample is in cells of a single value, unless the other fit's step is much
    coarser than its own. Failing such cells, they do if no step explains the gaps between the other
    fit's atoms, and both fits show the same values.
    """
    # The fullest cell is left out, as one common value, such as zero, says nothing of the rest.
    shares = np.sort(smoother.shares)[:-1]
    if smoother.discounted and shares[shares > SINGLE_VALUE_SHARE].sum() > shares.sum() / 2:
        return other.step <= UNEXPLAINED_GAP * smoother.step or not smoother.step
    gaps, step = np.diff(other.atoms.values), max(smoother.step, other.step)
    explained = step > 0 and (not gaps.size or np.median(gaps) < UNEXPLAINED_GAP * step)
    return not explained and _hold_the_same_values(smoother, other)


def _hold_the_same_values(smoother: FitOperand, other: FitOperand) -> bool:
    """Whether most of the smoother fit's inner edges, by weight, are also the other fit's.

    The other's are the edges of its cells, and the midpoints between its atoms.
    """
    values = other.atoms.values
    partings = np.union1d(values[:-1] + np.diff(values) / 2, other.edges)
    edges, widths = smoother.edges[1:-1], np.diff(smoother.edges)
    tolerance = SAME_EDGE * np.minimum(widths[:-1], widths[1:])
    shared = np.searchsorted(partings, edges + tolerance) > np.searchsorted(
        partings, edges - tolerance
    )
    weights = _weights_of_edges(smoother)
    return bool(weights @ shared > weights.sum() / 2)


def _edges_of_occupied_cells(smoother: FitOperand, other: FitOperand) -> Floats:
    """The edges between those of the smoother fit's cells in which either sample has a value.

    Each run of other cells goes half to either neighbour, or whole if it is at an end.
    """
    edges = np.concatenate([[-np.inf], smoother.edges, [np.inf]])
    centres = (other.edges[:-1] + np.diff(other.edges) / 2)[other.shares > 0]
    values = np.concatenate([smoother.atoms.values, other.atoms.values, centres])
    holds_data = np.pad(smoother.shares > 0, 1)
    holds_data[np.searchsorted(smoother.edges, values, "right")] = True
    kept = np.flatnonzero(holds_data)
    return edges[kept[:-1] + 1] / 2 + edges[kept[1:]] / 2


def _log_masses(fit: FitOperand, edges: Floats, places: Floats, masses: Floats) -> Floats:
    """The log of a fit's mass below the first edge, between each two, and above the last.

    Atoms of these `masses` at these `places` stand in for the fit's own.
    """
    below = fit.curve_below(np.concatenate([[-np.inf], edges, [np.inf]]))
    logs = np.log(np.diff(below).clip(0))
    tiny = 1 + np.flatnonzero(logs[1:-1] < np.log(LEAST_DIFFERENCE))
    points, weights = gauss_rule_on(edges[tiny - 1], edges[tiny])
    log_heights = fit.logpdf(points.ravel()).reshape(points.shape)
    logs[tiny] = logsumexp(log_heights + np.log(weights), axis=1)
    atoms = np.bincount(np.searchsorted(edges, places, "right"), masses, logs.size)
    return np.logaddexp(logs, np.log(atoms))
