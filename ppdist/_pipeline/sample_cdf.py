"""The sample's own cdf at a few edges, which a fit keeps for its bands, modes and summary."""

import numpy as np

from .._arrays import Floats
from .._circle import Circle
from .._partition import standard_cells
from .._periodic import split_at_seam
from .._support import Domain
from .._ties import Reading
from .attempt import Attempt


def sample_cdf(fitted: Attempt, domain: Domain) -> tuple[Floats, Floats]:
    """Edges, and the share of the sample below each, with the atoms left out."""
    density, layout, reading, _ = fitted
    if layout is None:
        return reading.atoms.values[:1], np.zeros(1)
    cells = standard_cells(layout.cells)
    if domain.horizons:
        below = np.append(0, cells.counts.cumsum())
    else:
        below = _mass_below(cells.edges, reading, domain.circle)
    before, after = (end.beyond for end in layout.ends)
    share = (1 - density.atoms.total) / (before + below[-1] + after)
    return cells.edges, np.minimum((before + below) * share, 1)


def _mass_below(edges: Floats, reading: Reading, circle: Circle | None) -> Floats:
    """That of the sample as it was, before any ties were discounted."""
    tally = split_at_seam(reading.rounded, circle, reading.step) if circle else reading.rounded
    cumulative = np.concatenate(([0.0], tally.masses.cumsum()))
    below = cumulative[np.searchsorted(tally.lows + (tally.highs - tally.lows) / 2, edges)]
    below[[0, -1]] = cumulative[[0, -1]]
    # A sketch shares values out among its buckets.
    return below if tally.weighted else np.rint(below)
