"""Hold a smooth fit of a histogram to the mass of each bin.

The pipeline smooths bins as it does values, which suits bins that are narrow beside the density's
features. Across coarse bins it can move mass from one to the next, or invent jumps. So its fit is
checked bin by bin, and where it fails the bins are **redrawn**: their masses are moved to within
the noise of their counts, and a curve is interpolated through those masses. That curve joins the
rest of the fit without a jump. An open-ended bin is always redrawn, as a tail.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppdist._density import Atoms, Density, Tail, cut_at
from ppdist._distribution.inference.agreement import counts_of_roots, greatest_error, root_counts
from ppdist._typing import Floats

from .interpolant_kernel import RationalSpline
from .interpolation import interpolate
from .knots import Knots, differences, log_odds_between
from .tails import BIN_GROWTH

# The share of histograms whose true distribution would have some bin redrawn for its error. It is
# five times the share that `summary` would call too far, so a fit passes that check with room.
FALSE_ALARMS = 0.025
# However many bins there are, none is left further off than this many standard errors.
MOST_ERROR = 3.9
# A bin that is redrawn in any case is held within this share of the error that is allowed.
REDRAWN_SHARE = 0.8
# A bin is coarse if it holds more than this share of the sample.
COARSE_SHARE = 0.02
# A bin is also coarse if it is wider than this share of the interquartile range.
COARSE_WIDTH = 0.25
# The pipeline's shape is in doubt in a bin that is over this many times as wide as a neighbour.
LOPSIDED_WIDTH = 4.0
# It is also in doubt beside a jump of more than this share of the height, unless the counts show a
# sharp edge there.
SMALLEST_JUMP = 0.05
# The counts show a sharp edge where the change between two bins is this many times those around it.
SHARP_EDGE = 5.0
# The two bins of a sharp edge differ in width by less than this factor. Otherwise a density that
# falls smoothly across the wider one would look like a jump.
ALIKE_WIDTHS = 1.5
# The errors of a redrawn bin and its neighbours are pooled over this many bins.
POOLED_BINS = 5
# If their mean square s exceeds this, the bin's mass becomes w * the fit's + (1 - w) * its count,
# with w = this / s. So a biased fit gives way. Noise alone gives s = 1.
CHANCE_SQUARE = 3.0
# The held masses are scaled to add up to the sample's in at most this many rounds.
MOST_SCALINGS = 20
# They add up if they miss by less than this many times the square root of the sample's size.
SUM_TOLERANCE = 0.01
# Every gap between two knots gets at least this fraction of one count, so that it has log odds.
LEAST_COUNT = 1e-3
# Among bins that are not redrawn, knots are this far apart in log odds. They only inform the trend.
KNOT_SPACING = 0.5
# The fit runs on into an open-ended bin as it is, unless at its height there the bin's mass would
# fill more than this share of the closed bins' range.
LONGEST_CONTINUATION = 0.5
# Empty bins set an open bin apart if they cover more than this share of the closed bins' range.
WIDE_EMPTY_SHARE = 0.25
# So do narrower ones, if even the longest continuation would put more than this count in them. With
# less they may be empty by chance, as in a fine histogram of a small sample.
LEAST_MISSING_COUNT = 3.0
# On a circle, this many bins on each side set the height at the first edge.
SEAM_BINS = 4


class BinCounts(NamedTuple):
    """k adjoining bins, whose k + 1 `edges` rise strictly. The outer two may be infinite.

    A bin's mass over its dispersion is a Poisson count. Without weights, each dispersion is 1.
    """

    edges: Floats
    masses: Floats
    dispersions: Floats

    @property
    def shares_below(self) -> Floats:
        """The sample's cdf at each edge."""
        below = np.append(0, self.masses.cumsum())
        return below / below[-1]

    @property
    def allowed_error(self) -> float:
        """The greatest error of a bin, in standard errors, that is left as it is."""
        return min(greatest_error(FALSE_ALARMS, self.masses.size), MOST_ERROR)

    def errors_of(self, masses: Floats) -> Floats:
        """How far each of some fitted masses is above the bin's own, in standard errors."""
        return root_counts(masses / self.dispersions) - root_counts(self.masses / self.dispersions)

    def off_by(self, errors: Floats) -> Floats:
        """The inverse of `errors_of`. It is zero where an error is too low for any mass."""
        roots = root_counts(self.masses / self.dispersions) + errors
        return counts_of_roots(roots) * self.dispersions


def hold_masses(smooth: Density, counts: BinCounts, degree: int, periodic: bool = False) -> Density:
    """The `smooth` density if it keeps every bin's mass, and otherwise one with bins redrawn.

    There are at least two bins. New pieces have this `degree`. If `periodic`, the first and the
    last edge are one point.
    """
    below = counts.masses.sum() * smooth.curve.evaluate(counts.edges, cumulative=True)
    fitted = differences(below).clip(0)
    errors = counts.errors_of(fitted)
    spilled = np.array([below[0], max(counts.masses.sum() - below[-1], 0)])
    redrawn = _to_redraw(smooth, counts, fitted, spilled, periodic)
    if not redrawn.any():
        return smooth

    # From here on, the fit's tail beyond an outer bin counts as part of that bin.
    fitted[[0, -1]] += spilled
    masses, clipped = _within_noise(counts, _shrunk(counts, fitted, errors, redrawn), redrawn)
    redrawn |= _with_neighbours(clipped, periodic)
    masses = np.maximum(masses, LEAST_COUNT * counts.dispersions * redrawn)
    staying = fitted[~redrawn].sum() / fitted.sum()
    factor = masses[~redrawn].sum() / masses.sum() / staying if staying else 1.0
    heights = _given_heights(smooth, factor, counts, masses, redrawn, periodic)
    knots, firsts = _knots(smooth, counts, masses, redrawn, heights)
    curve = interpolate(knots, smooth.discrete, BIN_GROWTH, degree, periodic=periodic)
    return _spliced(smooth, factor, curve, knots.values, redrawn[firsts], counts)


# Which bins are redrawn


def _to_redraw(
    smooth: Density, counts: BinCounts, fitted: Floats, spilled: Floats, periodic: bool
) -> np.ndarray:
    """The bins whose `fitted` masses are too far off, with their neighbours, and the open bins.

    If the fit is wrong or in doubt in one coarse bin, it is not trusted in any. `spilled` is the
    fitted mass below and above all the bins, which is judged as that of an empty bin.
    """
    redrawn = _with_neighbours(np.abs(counts.errors_of(fitted)) > counts.allowed_error, periodic)
    coarse = _are_coarse(counts, smooth.discrete)
    if coarse.any() and (coarse & (redrawn | _are_in_doubt(smooth, counts, fitted))).any():
        redrawn |= coarse
    for outer, inner in ((0, 1), (-1, -2)):
        if np.isinf(counts.edges[outer]):
            redrawn[outer] = True
            redrawn[inner] |= not _can_continue(smooth, counts, outer)
        else:
            error = np.ptp(root_counts(np.array([0, spilled[outer] / counts.dispersions[outer]])))
            redrawn[outer] |= error > counts.allowed_error
            # A tail that a limit cuts off sets the height at its knot, and so needs both bins.
            redrawn[inner] |= redrawn[outer]
    return redrawn


def _with_neighbours(marked: np.ndarray, periodic: bool) -> np.ndarray:
    """Whether each bin is marked, or is next to one that is."""
    padded = np.concatenate([marked[-1:] & periodic, marked, marked[:1] & periodic])
    return padded[:-2] | marked | padded[2:]


def _are_coarse(counts: BinCounts, discrete: bool) -> np.ndarray:
    """Whether the shape within each bin matters. It cannot in an open bin, or in one integer."""
    edges, shares = counts.edges, counts.shares_below
    widths, finite = differences(edges), np.isfinite(edges)
    lower, upper = np.interp([0.25, 0.75], shares[finite], edges[finite])
    coarse = (differences(shares) > COARSE_SHARE) | (widths > COARSE_WIDTH * (upper - lower))
    return coarse & (widths < np.inf) & (widths > discrete)


def _are_in_doubt(smooth: Density, counts: BinCounts, fitted: Floats) -> np.ndarray:
    """Whether each bin is far wider than a neighbour, or is beside an open bin or a false jump."""
    widths = differences(counts.edges)
    beside = np.concatenate([[np.inf], widths, [np.inf]])
    lopsided = widths > LOPSIDED_WIDTH * np.minimum(beside[:-2], beside[2:])
    jumps = np.isin(counts.edges, smooth.curve.jumps(SMALLEST_JUMP))
    jumps[[0, -1]] = False
    if jumps.any():
        jumps &= ~_sharp_edges(counts, fitted)
    return _with_neighbours(np.isinf(widths), periodic=False) | lopsided | jumps[:-1] | jumps[1:]


def _sharp_edges(counts: BinCounts, masses: Floats) -> np.ndarray:
    """Whether the density jumps at each edge, judged by these smoothed masses of the bins.

    It does if the counts differ significantly there, the three bins on one side are level, and the
    change has ended after one bin on the other side. That bin may hold the true edge.
    """
    widths = differences(counts.edges)
    with np.errstate(all="ignore"):  # NaN marks what is unknown, and fails every comparison
        heights = np.where(widths < np.inf, masses * (widths.min() / widths), np.nan)
        changes = np.pad(np.abs(differences(heights)), 3, constant_values=np.nan)
        far_left, left, change, right, far_right = sliding_window_view(changes, 5).T
        # A side is level if its changes are small beside its own height.
        before, after = np.append(np.nan, heights), np.append(heights, np.nan)
        higher = np.maximum(before, after)
        level_left = np.maximum(np.maximum(far_left, left) * (higher / before), far_right)
        level_right = np.maximum(np.maximum(far_right, right) * (higher / after), far_left)
        sharp = change > SHARP_EDGE * np.fmin(level_left, level_right)

        ratios = widths[1:] / widths[:-1]
        alike = np.maximum(ratios, 1 / ratios) < ALIKE_WIDTHS
        variances = counts.masses * counts.dispersions
        noise = np.sqrt(variances[1:] + ratios**2 * variances[:-1])
        seen = np.abs(counts.masses[1:] - ratios * counts.masses[:-1]) > SHARP_EDGE * noise
    return sharp & np.pad(seen & alike, 1)


def _can_continue(smooth: Density, counts: BinCounts, side: int) -> bool:
    """Whether a tail can start at the fit's own height, in the open bin at the end 0 or -1."""
    finite = counts.edges[np.isfinite(counts.edges)]
    height = _heights_beside(smooth, finite[[side]])[1 + side, 0]
    share = counts.masses[side] / counts.masses.sum()
    unbounded = np.isinf(smooth.tails[side].limit)
    return bool(unbounded and share < height * LONGEST_CONTINUATION * np.ptp(finite))


def _heights_beside(density: Density, places: Floats) -> Floats:
    """Shape (2, n): the density just below each place, and just above it."""
    before = places - 1 if density.discrete else np.nextafter(places, -np.inf)
    return density.curve.evaluate(np.array([before, places]), cumulative=False)


# Their masses


def _shrunk(counts: BinCounts, fitted: Floats, errors: Floats, redrawn: np.ndarray) -> Floats:
    """The `fitted` masses, moved towards the counts in the redrawn bins where they are biased.

    What is kept of the fit is scaled so that the total stays.
    """
    squares = np.pad(errors**2, POOLED_BINS // 2, "reflect")
    pooled = sliding_window_view(squares, POOLED_BINS).mean(axis=1)
    weights = np.where(redrawn, CHANCE_SQUARE / np.maximum(pooled, CHANCE_SQUARE), 1)
    factor = (weights @ counts.masses) / (weights @ fitted)
    return weights * factor * fitted + (1 - weights) * counts.masses


def _within_noise(
    counts: BinCounts, wanted: Floats, redrawn: np.ndarray
) -> tuple[Floats, np.ndarray]:
    """A multiple of the `wanted` masses, clipped to the noise, that adds up to the sample's mass.

    Second comes whether each was clipped.
    """
    allowed = counts.allowed_error * np.where(redrawn, REDRAWN_SHARE, 1)
    least, most = counts.off_by(-allowed), counts.off_by(allowed)
    total = counts.masses.sum()
    for _ in range(MOST_SCALINGS):
        excess = wanted.clip(least, most).sum() - total
        if abs(excess) < SUM_TOLERANCE * np.sqrt(total) or excess == -total:
            break
        wanted = wanted * (total / (total + excess))
    return wanted.clip(least, most), (wanted < least) | (wanted > most)


# The new curve


def _knots(
    smooth: Density, counts: BinCounts, masses: Floats, redrawn: np.ndarray, heights: Floats
) -> tuple[Knots, np.ndarray]:
    """Knots at every edge of a redrawn bin and at a few others, and the first bin of each gap."""
    with np.errstate(divide="ignore"):
        levels = np.floor(log_odds_between(masses) / KNOT_SPACING)
    needed = redrawn[:-1] | redrawn[1:] | np.append(True, levels[1:] != levels[:-1])
    firsts = np.flatnonzero(np.append(True, needed))

    dispersions = np.maximum.reduceat(counts.dispersions, firsts)
    in_gaps = np.maximum(np.add.reduceat(masses, firsts), LEAST_COUNT * dispersions)
    low, high = (
        float(counts.edges[side] if np.isfinite(counts.edges[side]) else smooth.tails[side].limit)
        for side in (0, -1)
    )
    heights = heights[:, np.append(firsts, -1)]
    shares, variances = in_gaps / in_gaps.sum(), dispersions / in_gaps
    return Knots(counts.edges[firsts[1:]], shares, (low, high), variances, heights), firsts


def _given_heights(
    smooth: Density,
    factor: float,
    counts: BinCounts,
    masses: Floats,
    redrawn: np.ndarray,
    periodic: bool,
) -> Floats:
    """Shape (2, k + 1): the new curve's height just below and above each edge, or NaN if free.

    The bins that are not redrawn will have `factor` times the `smooth` density.
    """
    shares, widths = masses / masses.sum(), differences(counts.edges)
    means = shares / widths
    heights = np.full((2, counts.edges.size), np.nan)
    sharp = np.flatnonzero(_sharp_edges(counts, masses))
    heights[:, sharp] = means[sharp - 1], means[sharp]

    # A bin that is not redrawn sets the height on both sides of its edges.
    below, above = factor * _heights_beside(smooth, counts.edges[1:-1])
    heights[:, 1:-1] = np.where(redrawn[1:], heights[:, 1:-1], above)
    heights[:, 1:-1] = np.where(redrawn[:-1], heights[:, 1:-1], below)

    # After an empty interval, an open bin is a lump by itself, such as the requests that timed
    # out. Nothing shows its extent but the width of the last closed bin.
    for outer, inner in ((0, 1), (-1, -2)):
        if np.isinf(widths[outer]) and redrawn[inner] and _is_set_apart(counts, outer):
            heights[outer, inner] = shares[outer] / widths[inner]
    if periodic:
        seam = _height_at_seam(widths, shares)
        if not (redrawn[0] and redrawn[-1]):
            seam = factor * _heights_beside(smooth, counts.edges[:1])[1, 0]
        heights[:, [0, -1]] = seam
    return heights


def _is_set_apart(counts: BinCounts, side: int) -> bool:
    """Whether the empty bins before the open bin at the end 0 or -1 are more than chance."""
    inwards = 1 if side == 0 else -1
    edges, masses = counts.edges[::inwards][1:], counts.masses[::inwards][1:]
    empty_width = abs(edges[np.argmax(masses > 0)] - edges[0])
    empty_share = empty_width / np.ptp(edges[np.isfinite(edges)])
    open_count = counts.masses[side] / counts.dispersions[side]
    missing = open_count * empty_share / LONGEST_CONTINUATION
    return bool(empty_share > WIDE_EMPTY_SHARE or missing > LEAST_MISSING_COUNT)


def _height_at_seam(widths: Floats, shares: Floats) -> float:
    """The slope, at the first edge, of a spline through the cdf of the bins around that edge."""
    around = np.arange(-SEAM_BINS, SEAM_BINS)
    x, cdf = (np.append(0, row.take(around, mode="wrap").cumsum()) for row in (widths, shares))
    return RationalSpline(x, cdf, np.full((2, x.size), np.nan)).evaluate(x[SEAM_BINS])[1]


def _spliced(
    smooth: Density,
    factor: float,
    curve: Density,
    knots: Floats,
    redrawn: np.ndarray,
    counts: BinCounts,
) -> Density:
    """The `curve` in the knots' gaps that are `redrawn`, and `factor` times `smooth` elsewhere."""
    joins = knots[redrawn[1:] != redrawn[:-1]]
    terms = max(smooth.coefficients.shape[1], curve.coefficients.shape[1])
    starts, rows = [], []
    for density, gaps, scale in ((curve, redrawn, 1.0), (smooth, ~redrawn, factor)):
        own = density.breakpoints
        finer = np.union1d(own, joins.clip(own[0], own[-1]))
        used = gaps[knots.searchsorted(finer[:-1], "right")]
        series = scale * cut_at(own, density.coefficients, finer)[used]
        starts.append(finer[:-1][used])
        rows.append(np.pad(series, ((0, 0), (0, terms - series.shape[1]))))
    left, right = (
        _past_edge(curve, smooth, counts, side)
        if redrawn[side]
        else smooth.tails[side].times(factor)
        for side in (0, -1)
    )
    order = np.concatenate(starts).argsort()
    breakpoints = np.append(np.concatenate(starts)[order], right.start)
    coefficients = np.concatenate(rows)[order]
    return Density.normalised(breakpoints, coefficients, smooth.discrete, (left, right), Atoms())


def _past_edge(curve: Density, smooth: Density, counts: BinCounts, side: int) -> Tail:
    """The curve's tail at the end 0 or -1, carried past the outer edge as far as the fit's limit.

    New values may lie beyond all that were seen. Such a tail starts at the curve's height, and
    holds at most one value.
    """
    tail, limit = curve.tails[side], smooth.tails[side].limit
    if tail.limit == limit:
        return tail
    if tail.mass:
        return Tail.cut_off(tail.start, limit, tail.uncut_mass, tail.scale)
    height = float(_heights_beside(curve, np.array([tail.start]))[1 + side, 0])
    if not height > 0:
        return tail
    one_value = counts.dispersions[side] / counts.masses.sum()
    scale = float(min(one_value / height, differences(counts.edges)[side]))
    return Tail.cut_off(tail.start, limit, height * scale, scale)
