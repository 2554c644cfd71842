"""Hold the default fit to its promise, which `_ties.promise` states."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppdist._density import Density, Pieces
from ppdist._fitting.assembly.bending import bent
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import Layout
from ppdist._fitting.ties import Promise, Reading, is_plainly_kept, promise_to

from .method import Attempt, Task

# Matching the moments again can undo a little of a bend.
BENDS = 3
# A bend that multiplies or divides the density by more than this is worse than an atom.
GENTLE = 2.5
# Each holds a quarter of the least that the promise allows.
LAST_RESORT_CELLS = 400
# This much of one value is spread over those cells, so that an empty cell is not impossible.
SPREAD_OVER_CELLS = 0.02


def keeping_the_promise(fitted: Attempt, fit: Callable[[Reading], Attempt], task: Task) -> Attempt:
    """The attempt itself if its cdf stays with the sample's, or else the smoothest mending.

    That is atoms where no curve can pass, a bend, more atoms, or ties taken as they are.
    `fit` tries another reading.
    """
    domain, tally = task.domain, fitted.reading.tally
    if fitted.layout is None or not domain.knows_cdf(fitted.reading):
        return fitted
    if is_plainly_kept(domain.as_read(fitted.density, fitted.reading), tally, task.size):
        return fitted
    promise = promise_to(tally, task.size)
    if not fitted.density.discrete:
        promise = promise.to_resolution(tally)
    while fitted.layout is not None:
        reading, atoms = fitted.reading, fitted.density.atoms
        density = domain.as_read(fitted.density, reading)
        if not (broken := promise.broken_by(density)).size:
            break
        density, sharpness, still_broken = _bent_back(density, promise, reading, task)
        closer = None
        if still_broken.size or sharpness > GENTLE:
            closer = reading.with_more_atoms(promise, broken, last_resort=False)
        if closer is None and not still_broken.size:
            return fitted._replace(density=domain.as_given(density, atoms), mending="bend")
        closer = closer or reading.with_more_atoms(promise, still_broken, last_resort=True)
        if closer is None and reading.smoothed is not reading.rounded:
            closer = replace(reading, discounts=False)  # piles that may not be atoms become spikes
        if closer is None:
            density = with_tails(_histogram(fitted.layout), fitted.layout, atoms, estimated=True)
            return fitted._replace(density=density, mending="histogram")
        more_atoms = closer.atoms.total > reading.atoms.total
        fitted = fit(closer)._replace(mending="atoms" if more_atoms else "bend")
    return fitted


def _bent_back(
    density: Density, promise: Promise, reading: Reading, task: Task
) -> tuple[Density, float, np.ndarray]:
    """The bent density, the most that it was multiplied or divided by, and the broken gaps."""
    sharpness = 1.0
    for _ in range(BENDS):
        density, factor = bent(density, promise, task.size)
        density = task.domain.with_moments(density, reading, task.size)
        sharpness *= factor
        if not (broken := promise.broken_by(density)).size:
            break
    return density, sharpness, broken


def _histogram(layout: Layout) -> Pieces:
    """The last resort: the cells themselves, fine enough to keep the promise."""
    cells = layout.cells.of_equal_count(LAST_RESORT_CELLS)
    return Pieces.normalised(
        cells.edges, cells.counts[:, None] + SPREAD_OVER_CELLS / LAST_RESORT_CELLS, cells.discrete
    )
