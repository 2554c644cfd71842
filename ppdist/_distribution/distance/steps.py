"""Compare two fits by their masses on their data's step, where they differ in their atoms.

One sample of rounded values may be fitted by atoms, and the next by a curve. Taken as they stand,
those have nothing in common. But the data say only how much mass lies in each rounding interval,
so that is what is compared. The line is cut into **bins**, in one of two ways:

- Where a fit has a `resolution`, they are the rounding intervals of the coarser one.
- Values at uneven gaps, such as a list of prices, have no resolution that says how far apart they
  are. But a curve's cells part midway between its data's values. They are the bins if most hold a
  heap of copies of one value, or if the other fit shows the same values.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ppdist._density.quadrature import gauss_rule_on
from ppdist._fitting.ties.lattice import Lattice
from ppdist._typing import Floats

from .operands import FitOperand

# Atoms that are typically more steps apart than this are not explained by that step.
UNEXPLAINED_GAP = 1.5
# Cells of equal count hold under a thirtieth of a sample each, so a fuller one is a single value.
LEAST_HEAP = 1 / 20
# An atom's interval that reaches less far into a second bin, in steps, is wholly in the first: two
# estimates of one lattice differ by about this much.
LEAST_OVERLAP = 0.1

# Where a polynomial piece is more steps long than this, steps are joined. It is flat across them.
MOST_BINS_IN_A_PIECE = 512
# Two edges are the same if they differ by this share of the cells beside them, as in float32.
SAME_EDGE = 1e-3
# A difference of two cdfs that is under this has lost its digits.
LEAST_DIFFERENCE = 1e-10


class Binned(NamedTuple):
    """The log of each fit's mass in each bin, from left to right. Logs outlast a far tail."""

    first: Floats
    second: Floats


def on_common_step(a: FitOperand, b: FitOperand) -> Binned | None:
    """None if the fits have the same atoms, or their data have no step."""
    if np.array_equal(a.atoms.values, b.atoms.values):
        return None
    # The choices below must not depend on which fit came first.
    smoother, other = sorted((a, b), key=lambda fit: (fit.atoms.total, fit.edges.sum()))
    step = max(a.step, b.step)
    if _has_steps_in_its_cells(smoother, other):
        edges = _cells_with_data(smoother, other)
        return Binned(*(_log_masses(fit, edges, *fit.atoms) for fit in (a, b)))
    if not step:
        return None
    return _on_lattice(a, b, _lattice_of(other if other.step == step else smoother))


def _on_lattice(a: FitOperand, b: FitOperand, lattice: Lattice) -> Binned:
    shared_out = [_atoms_on(lattice, fit) for fit in (a, b)]
    occupied = np.concatenate([sites for sites, _ in shared_out])
    # Each bin starts half a step below one of these sites.
    firsts = [occupied, occupied + 1, *(_sites_along_curve(lattice, fit) for fit in (a, b))]
    edges = np.unique(lattice.anchor + (np.concatenate(firsts) - 0.5) * lattice.step)
    logs = [
        _log_masses(fit, edges, lattice.anchor + sites * lattice.step, masses)
        for fit, (sites, masses) in zip((a, b), shared_out, strict=True)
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

    Only the step is saved. But most atoms lie on such places, and most cells part half a step from
    one, so the anchor is the median of those, round the circle of one step.
    """
    places = np.append(fit.atoms.values, fit.edges[1:-1] + fit.step / 2)
    if not places.size:  # a single cell, around a single value
        return Lattice(fit.step, float(fit.edges.mean()))
    weights = np.append(fit.atoms.masses, _weights_of_edges(fit))
    turns = np.exp(2j * np.pi * ((places - places[weights.argmax()]) / fit.step % 1))
    order = np.angle(turns * np.conj(weights @ turns)).argsort()
    middle = np.searchsorted(weights[order].cumsum(), weights.sum() / 2)
    return Lattice(fit.step, float(places[order[middle]]))


def _weights_of_edges(fit: FitOperand) -> Floats:
    """For each inner edge, the lesser share beside it. One by an empty cell may lie anywhere."""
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
    excess = (values - lattice.anchor) / lattice.step - sites
    overlaps = (np.abs(excess) + width / 2 - 0.5) / width
    moved = masses * np.where(overlaps > LEAST_OVERLAP, np.minimum(overlaps, 0.5), 0)
    return np.append(sites, sites + np.sign(excess)), np.append(masses - moved, moved)


def _sites_along_curve(lattice: Lattice, fit: FitOperand) -> Floats:
    """Every site under a fit's curve, or as many as show its shape."""
    knots = np.unique(lattice.sites(fit.curve_knots))
    between = np.rint(np.linspace(knots[:-1], knots[1:], MOST_BINS_IN_A_PIECE + 1))
    ends = lattice.sites(np.array(fit.circle or ()))
    return np.concatenate([knots, knots + 1, np.unique(between), ends, ends + 1])


def _has_steps_in_its_cells(smoother: FitOperand, other: FitOperand) -> bool:
    """Whether a fit's cells say more of the gaps between the data's values than any resolution."""
    shares = np.sort(smoother.shares)[:-1]  # one heap, as of zeros, says nothing of the rest
    if smoother.discounted and shares[shares > LEAST_HEAP].sum() > shares.sum() / 2:
        return other.step <= UNEXPLAINED_GAP * smoother.step or not smoother.step
    gaps, step = np.diff(other.atoms.values), max(smoother.step, other.step)
    explained = step > 0 and (not gaps.size or np.median(gaps) < UNEXPLAINED_GAP * step)
    return not explained and _hold_the_same_values(smoother, other)


def _hold_the_same_values(smoother: FitOperand, other: FitOperand) -> bool:
    """Whether most of one fit's cells part where the other's atoms, or its cells, do."""
    values = other.atoms.values
    partings = np.union1d(values[:-1] + np.diff(values) / 2, other.edges)
    edges, widths = smoother.edges[1:-1], np.diff(smoother.edges)
    slack = SAME_EDGE * np.minimum(widths[:-1], widths[1:])
    shared = np.searchsorted(partings, edges + slack) > np.searchsorted(partings, edges - slack)
    weights = _weights_of_edges(smoother)
    return bool(weights @ shared > weights.sum() / 2)


def _cells_with_data(smoother: FitOperand, other: FitOperand) -> Floats:
    """The edges of one fit's cells, less those that neither sample has a value in.

    Each stretch of those goes half to either neighbour, or whole if it is at an end.
    """
    edges = np.concatenate([[-np.inf], smoother.edges, [np.inf]])
    centres = (other.edges[:-1] + np.diff(other.edges) / 2)[other.shares > 0]
    values = np.concatenate([smoother.atoms.values, other.atoms.values, centres])
    holds_data = np.pad(smoother.shares > 0, 1)
    holds_data[np.searchsorted(smoother.edges, values, "right")] = True
    kept = np.flatnonzero(holds_data)
    return edges[kept[:-1] + 1] / 2 + edges[kept[1:]] / 2


def _log_masses(fit: FitOperand, edges: Floats, places: Floats, masses: Floats) -> Floats:
    """Below the first edge, between each two, and above the last, with atoms at these places."""
    below = fit.curve_below(np.concatenate([[-np.inf], edges, [np.inf]]))
    logs = np.log(np.diff(below).clip(0))
    faint = 1 + np.flatnonzero(logs[1:-1] < np.log(LEAST_DIFFERENCE))
    points, weights = gauss_rule_on(edges[faint - 1], edges[faint])
    heights = fit.logpdf(points.ravel()).reshape(points.shape)
    logs[faint] = logsumexp(heights + np.log(weights), axis=1)
    atoms = np.bincount(np.searchsorted(edges, places, "right"), masses, logs.size)
    return np.logaddexp(logs, np.log(atoms))
