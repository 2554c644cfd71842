"""Hold the default fit to its promise, which `_ties.promise` states."""

from collections.abc import Callable

from .._assembly.bending import bent
from .._assembly.moments import with_sample_moments
from .._assembly.tails import with_tails
from .._cells import Layout
from .._circle import Circle
from .._density import Pieces
from .._periodic import across_the_seam
from .._ties import Reading, promise_to
from .attempt import Attempt

# Matching the moments again can undo a little of a bend.
BENDS = 3
# A bend that multiplies or divides the density by more than this is worse than an atom.
GENTLE = 2.0
# Each holds a quarter of the least that the promise allows.
LAST_RESORT_CELLS = 400
# Of one value in all, so that an empty cell is not impossible.
FLOOR = 0.02


def keeping_the_promise(
    fitted: Attempt, fit: Callable[[Reading], Attempt], size: float, circle: Circle | None
) -> Attempt:
    """The smoothest mending that works: atoms where no curve can pass, a bend, or more atoms."""
    promise = promise_to(fitted.reading.tally, size)
    if circle is not None:
        rest = fitted.reading.rest
        first, last = across_the_seam(rest, circle, fitted.reading.step)
        moved = (last * rest.masses[-1:] - first * rest.masses[:1]).sum()
        promise = promise._replace(
            shares=promise.shares + moved / fitted.reading.tally.masses.sum()
        )
    if not promise.broken_by(fitted.density).size:
        return fitted
    if not fitted.density.discrete:
        promise = promise.to_resolution(fitted.reading.tally)
    while fitted.layout is not None and (broken := promise.broken_by(fitted.density)).size:
        reading = fitted.reading
        density, sharpest, still_broken = fitted.density, 1.0, broken
        for _round in range(BENDS):
            density, sharpness = bent(density, promise, size)
            if circle is None:  # a tilt would part the two ends
                density = with_sample_moments(density, reading.rest, reading.resolution, size)
            sharpest *= sharpness
            if not (still_broken := promise.broken_by(density)).size:
                break
        closer = None
        if still_broken.size or sharpest > GENTLE:
            closer = reading.with_more_atoms(promise, broken, last_resort=False)
        if closer is None and not still_broken.size:
            return fitted._replace(density=density)
        closer = closer or reading.with_more_atoms(promise, still_broken, last_resort=True)
        if closer is None:
            steps = _histogram(fitted.layout)
            return fitted._replace(
                density=with_tails(steps, fitted.layout, reading.atoms, estimated=True)
            )
        fitted = fit(closer)
    return fitted


def _histogram(layout: Layout) -> Pieces:
    """The last resort: the cells themselves, fine enough to keep the promise."""
    cells = layout.cells.of_equal_count(LAST_RESORT_CELLS)
    return Pieces.normalised(
        cells.edges, cells.counts[:, None] + FLOOR / LAST_RESORT_CELLS, cells.discrete
    )
