"""Bring the default fit back within the cdf tolerance, if its cdf is too far from the sample's.

The remedies are tried in this order, and each new fit is checked again:

1. A bend, if it succeeds and is not too sharp.
2. Atoms at values that are too heavy for any smooth cdf to pass. If there are none, a sharp bend
   that succeeds is kept.
3. Atoms at the heaviest tied values where the bend failed.
4. A fit with no ties discounted, in which piles that may not be atoms become spikes.
5. A fine histogram.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppdist._density import Density, Pieces
from ppdist._fitting.assembly.bending import bent
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import Layout
from ppdist._fitting.ties import CdfTolerance, TieModel, cdf_tolerance_of, is_well_within_tolerance

from .method import Attempt, Task

# A fit is bent at most this many times, since matching the moments again can undo a little of each.
MOST_BENDS = 3
# A bend that multiplies or divides the density by more than this is worse than an atom.
SHARPEST_BEND = 2.5
# The fine histogram has this many cells of equal count. Each holds a quarter of the least cdf
# tolerance, 0.01.
HISTOGRAM_CELLS = 400
# This share of one observation is divided among those cells, so that none has probability zero.
HISTOGRAM_PSEUDOCOUNT = 0.02


def enforce_cdf_tolerance(
    attempt: Attempt, refit: Callable[[TieModel], Attempt], task: Task
) -> Attempt:
    """The attempt itself if it is within the cdf tolerance, or else the first remedy that is.

    `refit` fits the sample under another tie model.
    """
    domain, tally = task.domain, attempt.ties.tally
    if attempt.layout is None or not domain.knows_cdf(attempt.ties):
        return attempt
    # On a circle, the cdfs are compared along the turn in which the ties were modelled.
    density = domain.to_tie_coordinates(attempt.density, attempt.ties)
    if is_well_within_tolerance(density, tally, task.real_size):
        return attempt
    tolerance = cdf_tolerance_of(tally, task.real_size)
    if not attempt.density.discrete:
        tolerance = tolerance.to_resolution(tally)

    while attempt.layout is not None:
        ties, atoms = attempt.ties, attempt.density.atoms
        density = domain.to_tie_coordinates(attempt.density, ties)
        if not (failed_gaps := tolerance.exceeded_by(density)).size:
            break
        density, sharpness, still_failed = _bent_back(density, tolerance, ties, task)
        new_ties = None
        if still_failed.size or sharpness > SHARPEST_BEND:
            new_ties = ties.with_more_atoms(tolerance, failed_gaps, last_resort=False)
        if new_ties is None and not still_failed.size:
            density = domain.from_tie_coordinates(density, atoms)
            return attempt._replace(density=density, mending="bend")
        new_ties = new_ties or ties.with_more_atoms(tolerance, still_failed, last_resort=True)
        if new_ties is None and ties.smoothed is not ties.rounded:  # some ties were discounted
            new_ties = replace(ties, discounts=False, dependence=None)
        if new_ties is None:
            pieces = _fine_histogram(attempt.layout)
            density = with_tails(pieces, attempt.layout, atoms, estimated=True)
            return attempt._replace(density=density, mending="histogram")
        has_more_atoms = new_ties.atoms.total > ties.atoms.total
        attempt = refit(new_ties)._replace(mending="atoms" if has_more_atoms else "bend")
    return attempt


def _bent_back(
    density: Density, tolerance: CdfTolerance, ties: TieModel, task: Task
) -> tuple[Density, float, np.ndarray]:
    """Bend the density and match its moments again, until it is within the tolerance.

    Returns the density, the product of the bends' sharpnesses (the most that each multiplied or
    divided it by), and the gaps in which it still exceeds the tolerance.
    """
    sharpness = 1.0
    for _ in range(MOST_BENDS):
        density, of_this_bend = bent(density, tolerance, task.real_size)
        density = task.domain.with_moments(density, ties, task.real_size)
        sharpness *= of_this_bend
        if not (failed_gaps := tolerance.exceeded_by(density)).size:
            break
    return density, sharpness, failed_gaps


def _fine_histogram(layout: Layout) -> Pieces:
    """The last resort: a constant piece for each of about HISTOGRAM_CELLS cells."""
    cells = layout.cells.of_equal_count(HISTOGRAM_CELLS)
    counts = cells.counts[:, None] + HISTOGRAM_PSEUDOCOUNT / HISTOGRAM_CELLS
    return Pieces.normalised(cells.edges, counts, cells.discrete)
