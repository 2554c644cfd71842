"""Hold the default fit to its promise, which `ties.cdf_tolerance` states."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppdist._density import Density, Pieces
from ppdist._fitting.assembly.bending import bent
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import Layout
from ppdist._fitting.ties import CdfTolerance, TieModel, cdf_tolerance_of, is_well_within_tolerance

from .method import Attempt, Task

# Matching the moments again can undo a little of a bend.
BENDS = 3
# A bend that multiplies or divides the density by more than this is worse than an atom.
GENTLE = 2.5
# Each holds a quarter of the least that the promise allows.
LAST_RESORT_CELLS = 400
# This much of one value is spread over those cells, so that an empty cell is not impossible.
SPREAD_OVER_CELLS = 0.02


def enforce_cdf_tolerance(
    fitted: Attempt, fit: Callable[[TieModel], Attempt], task: Task
) -> Attempt:
    """The attempt itself if its cdf stays with the sample's, or else the smoothest mending.

    That is atoms where no curve can pass, a bend, more atoms, or ties taken as they are.
    `fit` tries another reading.
    """
    domain, tally = task.domain, fitted.ties.tally
    if fitted.layout is None or not domain.knows_cdf(fitted.ties):
        return fitted
    if is_well_within_tolerance(
        domain.to_tie_coordinates(fitted.density, fitted.ties), tally, task.size
    ):
        return fitted
    tolerance = cdf_tolerance_of(tally, task.size)
    if not fitted.density.discrete:
        tolerance = tolerance.to_resolution(tally)
    while fitted.layout is not None:
        ties, atoms = fitted.ties, fitted.density.atoms
        density = domain.to_tie_coordinates(fitted.density, ties)
        if not (broken := tolerance.exceeded_by(density)).size:
            break
        density, sharpness, still_broken = _bent_back(density, tolerance, ties, task)
        closer = None
        if still_broken.size or sharpness > GENTLE:
            closer = ties.with_more_atoms(tolerance, broken, last_resort=False)
        if closer is None and not still_broken.size:
            return fitted._replace(
                density=domain.from_tie_coordinates(density, atoms), mending="bend"
            )
        closer = closer or ties.with_more_atoms(tolerance, still_broken, last_resort=True)
        if closer is None and ties.smoothed is not ties.rounded:
            closer = replace(ties, discounts=False)  # piles that may not be atoms become spikes
        if closer is None:
            density = with_tails(_histogram(fitted.layout), fitted.layout, atoms, estimated=True)
            return fitted._replace(density=density, mending="histogram")
        more_atoms = closer.atoms.total > ties.atoms.total
        fitted = fit(closer)._replace(mending="atoms" if more_atoms else "bend")
    return fitted


def _bent_back(
    density: Density, tolerance: CdfTolerance, ties: TieModel, task: Task
) -> tuple[Density, float, np.ndarray]:
    """The bent density, the most that it was multiplied or divided by, and the broken gaps."""
    sharpness = 1.0
    for _ in range(BENDS):
        density, factor = bent(density, tolerance, task.size)
        density = task.domain.with_moments(density, ties, task.size)
        sharpness *= factor
        if not (broken := tolerance.exceeded_by(density)).size:
            break
    return density, sharpness, broken


def _histogram(layout: Layout) -> Pieces:
    """The last resort: the cells themselves, fine enough to keep the promise."""
    cells = layout.cells.of_equal_count(LAST_RESORT_CELLS)
    return Pieces.normalised(
        cells.edges, cells.counts[:, None] + SPREAD_OVER_CELLS / LAST_RESORT_CELLS, cells.discrete
    )
