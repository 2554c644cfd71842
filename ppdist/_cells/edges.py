"""Give each bucket of a tally an interval, and each empty stretch a cell of its own."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ppdist_solvers._problem import Floats

from .._tally import Tally
from .cells import Cells
from .reach_kernel import reach_into_gaps

# The density of a narrower cell could overflow.
NARROWEST = 1e-300
# Edges that followed single weights would hug the heavy ones, and make spikes of them. So they
# follow weights that are smoothed over this many effective samples.
SMOOTHED_OVER = 12


def finest_cells(tally: Tally, step: float, discrete: bool, low: float, high: float) -> Cells:
    """Edges fall midway between buckets, and never inside a rounding interval."""
    gaps = tally.gaps
    after, before = _reaches(tally, step, discrete)
    # The outermost buckets reach as far outwards as they do inwards.
    outwards = np.maximum([after[0], before[-1]] if gaps.size else [0, 0], step / 2)
    empty = np.flatnonzero(after + before < gaps)
    if discrete:  # the edge is the first integer past the reach
        after, before, outwards = np.floor(after) + 1, np.ceil(before) - 1, outwards // 1 + [0, 1]
    edges = np.concatenate(
        [tally.lows[:1] - outwards[0], tally.lows[1:] - before, tally.highs[-1:] + outwards[1]]
    )
    sums = _weighted_sums(tally) if tally.weighted else tally.sums
    if empty.size:
        edges = np.insert(edges, empty + 1, tally.highs[empty] + after[empty])
        sums = np.insert(sums, empty + 1, 0, axis=1)
    return _without_slivers(Cells(edges.clip(low, high), sums, discrete))


def _weighted_sums(tally: Tally) -> Floats:
    masses, variances = tally.masses / tally.dispersion, tally.squares / tally.dispersion**2
    window = int(SMOOTHED_OVER * tally.size / masses.sum()) + 1
    smoothed = uniform_filter1d([masses, tally.counts], min(window, tally.size)).clip(1e-300)
    guides = tally.counts * (smoothed[0] / smoothed[1])
    return np.array([masses, variances, guides * (masses.sum() / guides.sum())])


def single_value_cells(tally: Tally, discrete: bool, low: float, high: float) -> Cells:
    """The paper's partition: each distinct value, and each stretch between two."""
    edges = np.concatenate(
        [[low], np.column_stack([tally.lows, tally.lows + discrete]).flat, [high]]
    )
    counts = np.zeros(edges.size - 1)
    counts[1::2] = tally.masses / tally.dispersion
    useful = (np.diff(edges) > 0) | (counts > 0)
    return Cells(edges[np.append(useful, True)], counts[None, useful], discrete)


def _reaches(tally: Tally, step: float, discrete: bool) -> tuple[Floats, Floats]:
    """How far into each gap the bucket before it reaches, and the bucket after it."""
    lows, highs, counts = np.array([tally.lows, tally.highs, tally.counts])
    after = reach_into_gaps(lows, highs, counts, step, discrete)
    before = reach_into_gaps(-highs[::-1], -lows[::-1], counts[::-1].copy(), step, discrete)
    return after, before[::-1]


def _without_slivers(cells: Cells) -> Cells:
    wide = np.diff(cells.edges) >= NARROWEST
    if wide.all():
        return cells
    if not wide.any():
        raise ValueError(
            f"data's values are all within {np.ptp(cells.edges):g} of each other, too close for "
            "float64 to hold a density; rescale them"
        )
    return cells.grouped(np.concatenate([[0], np.flatnonzero(wide)[1:], [wide.size]]))
