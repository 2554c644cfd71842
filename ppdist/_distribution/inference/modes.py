"""Find the modes: those peaks of the fit that the sample's counts show to be significant.

A peak's **valley** on either side is the lowest place before the fit rises higher than the peak,
and its **prominence** is its height above that. A peak is a mode if the cells around it are
significantly denser than those around each valley. The ends of the range are no valleys.

The modes of integers are those of their `Shape`, which has no comb.

A derived distribution has no sample. Its modes are the peaks of its own curve, other than those
that only the error of its pieces explains.
"""

import numpy as np
from scipy.special import xlogy

from ppdist._density import Density
from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats

from .regions import monotone_segments
from .shape import Shape, shape_of

# The heights at which cells are divided into those of a peak and those of its valley, as shares of
# the prominence. Each is tried. With fewer, the test would depend on where the cells' edges fall.
LEVELS = np.arange(1, 20) / 20
# The sample size that the test assumes for a fit of quantiles, if it was given none. Deciles
# can then show a valley a third deep, and most ripples of percentiles do not count.
VALUES_BEHIND_QUANTILES = 1000
# A spike among rough integers takes the place of a peak of their smooth shape, if that shape stays
# above this share of the peak's height all the way to the spike.
FOOT_HEIGHT = 0.6
# A peak of a derived distribution counts if its prominence is over this share of its height, and
# the mass above its valley is over `LEAST_EXCESS_MASS`. Its heights are good to a tenth of this.
LEAST_PROMINENCE = 3e-3
# That mass is the error that arithmetic may leave in a cdf.
LEAST_EXCESS_MASS = 1e-6
# Right at a pole the heights are lost in rounding. So a monotone segment is passed over if it would
# hold less than this mass even at the greatest height among the `NEARBY_SEGMENTS` around it.
LEAST_SEGMENT_MASS = 1e-9
# That many is enough to reach past the pieces that rounding has spoilt.
NEARBY_SEGMENTS = 21
# Valleys are sought among this many turning points and breakpoints around each peak, which keeps a
# comb of many thousands of peaks quick.
VALLEY_SEARCH = 4001
# A peak and its valley must show a deviance over this + DEVIANCE_PER_LOG_SIZE * log(n). That is 3
# standard errors at n = 300. About 1% of unimodal samples then show two modes.
LEAST_DEVIANCE = 2
# The threshold grows at this rate, as a larger sample has more places to pick peaks from.
DEVIANCE_PER_LOG_SIZE = 1.25
# A mode is placed by this many grids, each between the two neighbours of the last one's best point.
MODE_GRIDS = 3
# Each of those grids has this many points.
MODE_GRID_POINTS = 257


def supported_modes(estimate: Estimate) -> Floats:
    """The offsets of a fit's modes, in order."""
    return modes_of_shape(shape_of(estimate))


def modes_of_shape(shape: Shape) -> Floats:
    """The offsets of the modes of a fit with this shape, in order."""
    estimate = shape.estimate
    modes = _significant_peaks(estimate)
    if not shape.smoothed:
        return modes if shape.step.size == 1 else shape.step.values(modes)
    sites = np.rint(modes).clip(shape.sampled[0], shape.sampled[-1])
    if estimate.resolution > 1:  # most values lie on a step, and so should a mode
        sites = shape.sampled[np.abs(sites[:, None] - shape.sampled).argmin(axis=1)]
    spikes = estimate.density.atoms.values  # on the integers, these are peaks like any other
    apart = [x for x in sites if not any(_is_foot(estimate.density, x, spike) for spike in spikes)]
    return shape.step.values(np.union1d(apart, spikes))


def _is_foot(density: Density, peak: float, spike: float) -> bool:
    """Whether a peak of the curve is only that of the hill on which a spike stands."""
    between = density.pdf(np.linspace(peak, spike, 65))
    return abs(peak - spike) <= 1 or between.min() >= FOOT_HEIGHT * between[0]


def _significant_peaks(estimate: Estimate) -> Floats:
    """The peaks that the counts support, in order. A fit of atoms alone gives its atoms."""
    from scipy.signal import find_peaks  # slow to import, and seldom needed

    density, edges = estimate.density, estimate.edges
    if estimate.derivation is not None and len(density.coefficients):
        return _peaks_of_curve(density, max(LEAST_EXCESS_MASS, estimate.derivation.smoothing))
    if edges.size < 2:
        return density.atoms.values
    edges, shares, heights = estimate.domain.unrolled_cells(density, edges, estimate.cumulative)
    unsized = estimate.provenance.form == "quantiles" and not estimate.provenance.quantiles
    size = VALUES_BEHIND_QUANTILES if unsized else estimate.report.effective_size
    counts, widths = shares * size, np.diff(edges)
    # A slight slope settles which of two equal peaks is the higher. The zeros at both ends let an
    # outermost cell be a peak.
    heights = np.concatenate([[0], heights * np.linspace(1, 1 - 1e-9, heights.size), [0]])
    counts, widths = np.pad(counts, 1), np.pad(widths, 1)

    critical_deviance = LEAST_DEVIANCE + DEVIANCE_PER_LOG_SIZE * np.log(size)
    modes = []
    peaks, found = find_peaks(heights, prominence=0)
    for peak, left, right in zip(peaks, found["left_bases"], found["right_bases"], strict=True):
        valleys = [base for base in (left, right) if 0 < base < heights.size - 1]
        deviances = (_peak_deviance(heights, counts, widths, peak, valley) for valley in valleys)
        if all(deviance > critical_deviance for deviance in deviances):
            modes.append(_highest_point(estimate, edges[max(peak - 2, 0) : peak + 2]))
    return np.unique(modes)


def _peaks_of_curve(density: Density, least_excess_mass: float) -> Floats:
    """The offsets of the curve's own peaks, in order. The highest always counts."""
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import find_peaks, peak_widths  # slow to import, and seldom needed

    starts, stops, first, last = monotone_segments(density)
    nearby_heights = maximum_filter1d(np.maximum(first, last), NEARBY_SEGMENTS)
    with np.errstate(over="ignore"):
        kept = (stops - starts) * nearby_heights > LEAST_SEGMENT_MASS
    kept |= not kept.any()  # the curve has next to no mass
    places = np.column_stack([starts, stops - density.discrete])[kept].ravel()
    heights = np.column_stack([first, last])[kept].ravel()
    # A slight slope settles which of two equal peaks is the higher. The zeros at both ends let an
    # end of the support be a peak.
    heights = np.pad(heights * np.linspace(1, 1 - 1e-9, heights.size), 1)
    places = np.pad(places, 1, "edge")
    peaks, found = find_peaks(heights, prominence=0, wlen=VALLEY_SEARCH)
    prominences, bases = found["prominences"], (found["left_bases"], found["right_bases"])

    # The excess mass lies between the places on each side where the curve falls to the valley.
    _, valleys, starts, stops = peak_widths(
        heights, peaks, rel_height=1.0, prominence_data=(prominences, *bases)
    )
    indices = np.arange(places.size)
    lows, highs = np.interp(starts, indices, places), np.interp(stops, indices, places)
    if density.discrete:
        lows, highs = np.ceil(lows), np.floor(highs) + 1
    curve = density.curve
    masses = curve.evaluate(highs, cumulative=True) - curve.evaluate(lows, cumulative=True)
    is_mode = prominences > LEAST_PROMINENCE * heights[peaks]
    is_mode &= masses - valleys * (highs - lows) > least_excess_mass
    return np.union1d(places[peaks[is_mode]], places[heights.argmax()])


def _peak_deviance(
    heights: Floats, counts: Floats, widths: Floats, peak: int, valley: int
) -> float:
    """The deviance against equal density in the cells around a peak and around a valley.

    The arrays have an entry for each cell, and `peak` and `valley` index them. Each of `LEVELS`
    gives two regions: the cells around the peak that are above the level, and those around the
    valley that are not. Their deviance is 2 sum c log(c / e), where c is a region's count and e is
    what it would get if their total were shared by width. The result is the largest deviance among
    the levels at which the peak's region is the denser, or 0.
    """
    best, higher = 0.0, heights > heights[peak]
    for share in LEVELS:
        level = heights[valley] + share * (heights[peak] - heights[valley])
        around_peak = _true_range((heights > level) & ~higher, peak)
        around_valley = _true_range(heights <= level, valley)
        count = np.array([counts[around_peak].sum(), counts[around_valley].sum()])
        width = np.array([widths[around_peak].sum(), widths[around_valley].sum()])
        expected = count.sum() * (width / width.sum())
        if count[0] > expected[0]:
            best = max(best, 2 * (xlogy(count, count) - xlogy(count, expected)).sum())
    return best


def _true_range(inside: np.ndarray, index: int) -> slice:
    """The longest slice around `index` in which `inside` is true throughout."""
    outside = np.concatenate([[-1], np.flatnonzero(~inside), [inside.size]])
    after = np.searchsorted(outside, index)
    return slice(outside[after - 1] + 1, outside[after])


def _highest_point(estimate: Estimate, edges: Floats) -> float:
    """Where the fit is highest between the outer edges, by ever finer grids."""
    density, wrapped = estimate.density, estimate.domain.wrapped
    low, high = edges[0], edges[-1] - density.discrete
    for _ in range(MODE_GRIDS):
        grid = np.linspace(low, high, MODE_GRID_POINTS)
        if density.discrete:  # a grid could step over an integer that is a piece by itself
            breaks = density.breakpoints
            grid = np.union1d(np.rint(grid), breaks[(low < breaks) & (breaks < high)])
        top = int(density.pdf(wrapped(grid)).argmax())
        low, high = grid[max(top - 1, 0)], grid[min(top + 1, grid.size - 1)]
    return float(wrapped(grid[top]))
