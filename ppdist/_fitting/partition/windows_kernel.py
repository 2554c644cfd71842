# mypy: disable-error-code="valid-type"
"""Find the widest run of cells across each break that one polynomial can smooth over."""

import cython
import numpy as np
from cython.cimports.ppdist._fitting.partition.partition_kernel import Partition
from cython.cimports.ppdist._fitting.partition.pricing_kernel import Pricer
from cython.cimports.ppdist_solvers._types import Index, Run

# A break is a real jump if every window across it costs this much more than its two halves.
WINDOW_ALLOWANCE = cython.declare(cython.double, 18.0)
# A window covers both neighbours, or this share of the last one tried, down to a limit.
WINDOW_SHRINKAGE = cython.declare(cython.double, 0.7)
SMALLEST_WINDOW_SHARE = cython.declare(cython.double, 0.1)


def with_windows(partition: Partition) -> Partition:
    """The partition with a window across each break. A histogram gets none, to keep steps."""
    pieces: Index = partition.n_pieces
    if pieces == 1 or partition.max_degree == 0:
        return partition
    pricer: Pricer = Pricer(partition.cells, partition.max_degree)
    runs = np.empty((2 * pieces - 1, 3), np.intp)
    starts = np.empty((2 * pieces - 1, partition.max_degree + 1))
    runs[:pieces], starts[:pieces] = partition.runs, partition.starts
    rows: Index[:, ::1] = runs
    polynomials: cython.double[:, ::1] = starts
    for i in range(pieces - 1):
        window = cython.cast(cython.pointer[Run], cython.address(rows[pieces + i, 0]))
        _find_window(pricer, partition.run + i, window)
        start = cython.address(polynomials[pieces + i, 0])
        window.degree = pricer.average_degrees(window.first, window.stop, start)
    return Partition(partition.cells, pieces, runs, starts)


@cython.cfunc
@cython.exceptval(check=False)
def _find_window(
    pricer: Pricer, piece: cython.pointer[cython.const[Run]], window: cython.pointer[Run]
) -> cython.void:
    """That across the break after a piece. It starts and stops at the break if that is a jump."""
    before, at, after = piece.first, piece.stop, piece[1].stop
    share: cython.double = 1.0
    while share > SMALLEST_WINDOW_SHARE:
        window.first = at - max(1, cython.cast(Index, share * (at - before) + 0.5))
        window.stop = at + max(1, cython.cast(Index, share * (after - at) + 0.5))
        halves = pricer.price(window.first, at) + pricer.price(at, window.stop)
        if pricer.price(window.first, window.stop) < halves + WINDOW_ALLOWANCE:
            return
        share *= WINDOW_SHRINKAGE
    window.first = window.stop = at
