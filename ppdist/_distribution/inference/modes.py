"""The fit proposes peaks, and the sample's counts decide which are real.

A peak's **valley** on either side is the lowest place before the fit rises higher than the peak,
and its **prominence** is its height above that. A peak is a mode if the cells around it are
significantly denser than those around each valley. The ends of the range are no valleys.
"""

import numpy as np
from scipy.special import xlogy

from ppdist._arrays import Floats
from ppdist._fitting.estimate import Estimate

# The shares of a peak's prominence at which to draw the line between peak and valley. With
# fewer, the verdict would hang on where the cells happen to part.
LEVELS = np.arange(1, 20) / 20
# Quantiles do not say how many values lay behind them, so they are judged as if this many did.
# Deciles can then show a valley a third deep, and most ripples of percentiles do not count.
VALUES_BEHIND_QUANTILES = 1000


def supported_modes(estimate: Estimate) -> Floats:
    from scipy.signal import find_peaks  # slow to import, and seldom needed

    density, edges = estimate.density, estimate.edges
    if edges.size < 2:
        return density.atoms.values
    edges, shares, heights = estimate.domain.opened(density, edges, estimate.cumulative)
    of_quantiles = estimate.provenance.form == "quantiles"
    size = VALUES_BEHIND_QUANTILES if of_quantiles else estimate.report.effective_size
    counts, widths = shares * size, np.diff(edges)
    # A slight tilt settles which of two equal peaks is the higher.
    heights = np.concatenate([[0], heights * np.linspace(1, 1 - 1e-9, heights.size), [0]])
    counts, widths = np.pad(counts, 1), np.pad(widths, 1)

    # The deviance that a peak and its valley must show: 3 standard errors at n = 300, and more
    # where there are more places to pick them from. About 1% of unimodal samples then show two.
    significant = 2 + 1.25 * np.log(size)
    modes = []
    peaks, found = find_peaks(heights, prominence=0)
    for peak, left, right in zip(peaks, found["left_bases"], found["right_bases"], strict=True):
        valleys = [base for base in (left, right) if 0 < base < heights.size - 1]
        if all(
            _contrast(heights, counts, widths, peak, valley) > significant for valley in valleys
        ):
            modes.append(_summit(estimate, edges[max(peak - 2, 0) : peak + 2]))
    return np.unique(modes)


def _contrast(heights: Floats, counts: Floats, widths: Floats, peak: int, valley: int) -> float:
    """The largest deviance of one density for the cells around a peak and around a valley.

    It is 2 sum c log(c / e) over the two regions, where c is a region's count and e is what it
    would get if their total were shared by width. Each of `LEVELS` gives one pair of regions.
    """
    best, higher = 0.0, heights > heights[peak]
    for share in LEVELS:
        level = heights[valley] + share * (heights[peak] - heights[valley])
        regions = _run((heights > level) & ~higher, peak), _run(heights <= level, valley)
        count, width = (np.array([x[region].sum() for region in regions]) for x in (counts, widths))
        expected = count.sum() * (width / width.sum())
        if count[0] > expected[0]:
            best = max(best, 2 * (xlogy(count, count) - xlogy(count, expected)).sum())
    return best


def _run(inside: np.ndarray, index: int) -> slice:
    """The unbroken run of true entries around an index."""
    outside = np.concatenate([[-1], np.flatnonzero(~inside), [inside.size]])
    after = np.searchsorted(outside, index)
    return slice(outside[after - 1] + 1, outside[after])


def _summit(estimate: Estimate, edges: Floats) -> float:
    """Where the fit is highest between the outer edges, by ever finer grids."""
    density, wrapped = estimate.density, estimate.domain.wrapped
    low, high = edges[0], edges[-1] - density.discrete
    for _ in range(3):
        grid = np.linspace(low, high, 257)
        grid = np.unique(np.rint(grid)) if density.discrete else grid
        top = int(density.pdf(wrapped(grid)).argmax())
        low, high = grid[max(top - 1, 0)], grid[min(top + 1, grid.size - 1)]
    return float(wrapped(grid[top]))
