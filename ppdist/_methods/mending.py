"""Hold the default fit to its promise, which `_ties.promise` states."""

from collections.abc import Callable

from .._assembly.bending import bent
from .._assembly.tails import with_tails
from .._cells import Layout
from .._density import Pieces
from .._ties import Reading
from .method import Attempt, Task

# Matching the moments again can undo a little of a bend.
BENDS = 3
# A bend that multiplies or divides the density by more than this is worse than an atom.
GENTLE = 2.0
# Each holds a quarter of the least that the promise allows.
LAST_RESORT_CELLS = 400
# This much of one value is spread over those cells, so that an empty cell is not impossible.
SPREAD_OVER_CELLS = 0.02


def keeping_the_promise(fitted: Attempt, fit: Callable[[Reading], Attempt], task: Task) -> Attempt:
    """The attempt itself if its cdf stays with the sample's, or else the smoothest mending.

    That is atoms where no curve can pass, a bend, or more atoms. `fit` tries another reading.
    """
    promise = task.domain.promise(fitted.reading, task.size)
    if promise is None or not promise.broken_by(fitted.density).size:
        return fitted
    if not fitted.density.discrete:
        promise = promise.to_resolution(fitted.reading.tally)
    while fitted.layout is not None and (broken := promise.broken_by(fitted.density)).size:
        reading = fitted.reading
        density, sharpest, still_broken = fitted.density, 1.0, broken
        for _round in range(BENDS):
            density, sharpness = bent(density, promise, task.size)
            density = task.domain.with_moments(density, reading, task.size)
            sharpest *= sharpness
            if not (still_broken := promise.broken_by(density)).size:
                break
        closer = None
        if still_broken.size or sharpest > GENTLE:
            closer = reading.with_more_atoms(promise, broken, last_resort=False)
        if closer is None and not still_broken.size:
            return fitted._replace(density=density, mending="bend")
        closer = closer or reading.with_more_atoms(promise, still_broken, last_resort=True)
        if closer is None:
            steps = _histogram(fitted.layout)
            density = with_tails(steps, fitted.layout, reading.atoms, estimated=True)
            return fitted._replace(density=density, mending="histogram")
        fitted = fit(closer)._replace(mending="atoms")
    return fitted


def _histogram(layout: Layout) -> Pieces:
    """The last resort: the cells themselves, fine enough to keep the promise."""
    cells = layout.cells.of_equal_count(LAST_RESORT_CELLS)
    return Pieces.normalised(
        cells.edges, cells.counts[:, None] + SPREAD_OVER_CELLS / LAST_RESORT_CELLS, cells.discrete
    )
