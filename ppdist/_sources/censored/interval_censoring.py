"""Fit interval-censored data, or any mixture of kinds of censoring, by a smoothed EM algorithm.

1. Each observation becomes the interval that holds it, and then a span of cells on a grid.
2. A penalised log-spline gives a first estimate of the cells' masses.
3. Each observation is apportioned among its cells in proportion to those masses, as in EM's
   expectation step. The expected counts are fitted as a weighted tally, in which a count is worth
   fewer exact values the wider the intervals are that it came from.
4. Stage 3 is repeated once with the masses of that fit. This lets through the edges and narrow
   peaks that narrow intervals show. Further rounds do not lower the error.

EM without smoothing would end in a few spikes. That is Turnbull's estimate, which is kept only to
check the result. A **limit** is the censoring time of a left- or right-censored observation.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally, count_finely
from ppdist._fitting.estimate import Estimate, Provenance
from ppdist._fitting.pipeline import fit_tally
from ppdist._typing import Floats

from .checks import no_shape_error
from .log_spline import log_spline_masses
from .risk_set import EMPTY_TALLY
from .tied_times import model_exact_ties, study_of
from .turnbull import CensoredGrid, Intervals, RankedEnds, edges_among, turnbull

# The grid has GRID_CELLS_PER_ROOT * sqrt(sample size) cells, and one more for each exact value.
GRID_CELLS_PER_ROOT = 4
# That number is capped at this, as the time grows with its square. The tails get a few more.
MOST_CELLS = 400
# The probability of a typical feature of a density, such as a peak. An observation whose interval
# has the probability p is worth min(FEATURE_MASS / p, 1) exact values in showing such a feature.
FEATURE_MASS = 0.3
# This fraction of one observation is spread evenly over all cells beforehand, as EM never fills
# a cell that is empty.
SPREAD_OVER_GRID = 0.1
# A bound is near the data if its distance from the outermost finite end of an interval is at most
# NEAR_BOUND * the interquartile range of those ends.
NEAR_BOUND = 0.05
# An expected count beyond a horizon is dropped if it is at most this. That end then gets the
# ordinary tail of a sample.
LEAST_BEYOND = 0.5


class _Observations(NamedTuple):
    """`counts[i]` observations lie in (lowers[i], uppers[i]], either end of which may be infinite.

    These are the exact values and the limits. The caller's own intervals are not copied here.

    The other fields come from the tie model of the exact values: the atoms' places, the rounding
    step, and the share of the effective size that is left once ties are discounted.
    """

    lowers: Floats
    uppers: Floats
    counts: Floats
    atoms: Floats = np.empty(0)
    resolution: float = 0.0
    discount: float = 1.0


def _observations_of(data: CensoredSample, options: Options) -> _Observations:
    """Each exact value and each limit as an interval, with its finite ends within the bounds.

    A rounded exact value becomes its rounding interval.
    """
    low, high = options.bounds_on(Axis())
    exact, left, right = (
        _tally_within(part, low, high) for part in (data.exact, data.left, data.right)
    )
    if not exact.size:
        if options.step_on(Axis()) or options.named_atoms:
            raise ValueError(
                "resolution and atoms need uncensored values, and data has none; leave them out"
            )
        return _joined([], left, right)

    ties = model_exact_ties(exact, data.axis, options)
    if not (ties.rest.size or data.lowers.size or options.named_atoms):  # tails need a density
        ties = model_exact_ties(exact, data.axis, replace(options, atoms=None))
    # Each side's limits are placed among the rounded values as if the other side had none.
    from_left = study_of(ties, left, EMPTY_TALLY, (low, high), on_the_left=True)
    from_right = study_of(ties, right, EMPTY_TALLY, (low, high), on_the_left=False)
    cells, atoms = from_right.smoothed, from_right.atoms
    # Left limits may have cut a rounding interval's start, as right limits may have cut its end.
    lows = np.minimum(np.maximum(from_left.smoothed.mirrored().lows, cells.lows), cells.highs)
    groups = [(lows, cells.highs, cells.masses), (atoms.lows, atoms.highs, atoms.counts)]
    return _joined(groups, from_left.limits.mirrored(), from_right.limits)._replace(
        atoms=atoms.lows[atoms.counts > 1],  # a value that was seen once is no atom
        resolution=ties.resolution,
        discount=ties.discount,
    )


def _joined(groups: list[Intervals], left: Tally, right: Tally) -> _Observations:
    """All in one record: `groups` of (lowers, uppers, counts), and the limits of each side."""
    below = np.full(left.size, -np.inf), _middles(left), left.counts
    above = _middles(right), np.full(right.size, np.inf), right.counts
    lowers, uppers, counts = map(np.concatenate, zip(*groups, below, above, strict=True))
    return _Observations(lowers, uppers, counts)


def _middles(tally: Tally) -> Floats:
    """The middle of each bucket. Wide buckets are far narrower than the grid's cells."""
    return tally.lows + (tally.highs - tally.lows) / 2


def _tally_within(sample: Sample, low: float, high: float) -> Tally:
    """The sample's tally, with its values clipped to `low` and `high`."""
    tally = count_finely(sample) if sample.size else EMPTY_TALLY
    return tally.moved_to(tally.lows.clip(low, high), tally.highs.clip(low, high))


class _ExpectedCounts(NamedTuple):
    """The expected counts of the grid's cells, in the form that the pipeline fits."""

    tally: Tally  # of the cells that have two finite edges
    beyond: tuple[float, float]  # the counts below the first edge, and above the last
    horizons: tuple[float, float]  # those two edges

    def fit(self, options: Options, data: CensoredSample) -> Estimate:
        """The pipeline's fit of these counts, with the size and the provenance of `data`."""
        if self.tally.total_mass < 0.5:
            low, high = self.horizons
            raise no_shape_error(f"no observation need lie between the limits {low:g} and {high:g}")
        source = Source(Axis(), "censored", beyond=self.beyond, horizons=self.horizons)
        estimate = fit_tally(self.tally, source, options)
        size, effective = data.size, estimate.report.effective_size
        return replace(
            estimate,
            report=replace(estimate.report, sample_size=size, effective_size=min(effective, size)),
            provenance=Provenance(
                "censored",
                min(effective, size),
                censored=data.n_censored / size,
                extrapolated=(float(self.beyond[0]) / size, float(self.beyond[1]) / size),
            ),
        )


def fit_intervals(data: CensoredSample, options: Options) -> Estimate:
    """Fit the data by the four stages above. `options` and the result are in offsets."""
    observations = _observations_of(data, options)
    grid = _grid_of(data, observations, *options.bounds_on(Axis()))
    edges, atoms = grid.edges, observations.atoms

    options = replace(options, resolution=0, atoms=atoms)
    smooth = Options(bounds=options.bounds, resolution=0, atoms=atoms, progress=False)
    masses = log_spline_masses(grid, atoms) * data.size
    # If every observation is in one cell, the expected counts do not depend on the masses.
    if not grid.in_one_cell.all():
        density = _expected_counts(grid, masses, observations).fit(smooth, data).density
        masses = np.diff(density.cdf(edges), prepend=0, append=1).clip(0) * data.size
    estimate = _expected_counts(grid, masses, observations).fit(options, data)
    return replace(estimate, resolution=observations.resolution, nonparametric=turnbull(grid))


def _grid_of(
    data: CensoredSample, observations: _Observations, low: float, high: float
) -> CensoredGrid:
    """All the data on a grid whose edges are quantiles of their ends, within `low` and `high`."""
    lowers, uppers, counts = observations[:3]
    repeats = np.rint(counts).clip(1)
    paired = [_tally_within(part, low, high) for part in (data.lowers, data.uppers)]

    def ranked_ends(lowers: Floats, uppers: Floats) -> RankedEnds:
        ends = np.concatenate([lowers, uppers, *map(_middles, paired)])
        seen = np.concatenate([repeats, repeats, *(tally.counts for tally in paired)])
        finite = np.isfinite(ends)
        return RankedEnds.of(ends[finite].clip(low, high), seen[finite])

    # Infinite ends move to a bound that is near. An open-ended cell may take any mass, which would
    # be a spike if a near bound confined it.
    ends = ranked_ends(lowers, uppers)
    first, lower, upper, last = ends.at((ends.ranks[-1] - 1) * np.array([0, 0.25, 0.75, 1]))
    near = NEAR_BOUND * (upper - lower)
    lowers = np.maximum(lowers, low) if first - low <= near else lowers
    uppers = np.minimum(uppers, high) if high - last <= near else uppers

    number = int(min(GRID_CELLS_PER_ROOT * data.size**0.5 + data.exact.size, MOST_CELLS))
    edges = edges_among(ranked_ends(lowers, uppers), number, observations.atoms)
    return CensoredGrid.of(edges, chain([(lowers, uppers, counts)], _paired_blocks(data)))


def _paired_blocks(data: CensoredSample) -> Iterator[Intervals]:
    """The caller's own intervals, one block at a time."""
    for index in range(data.lowers.n_blocks):
        lowers, uppers = data.lowers.block(index).values, data.uppers.block(index).values
        yield lowers, uppers, np.ones(lowers.size)


def _expected_counts(
    grid: CensoredGrid, start: Floats, observations: _Observations
) -> _ExpectedCounts:
    """One expectation step of EM from the cells' counts `start`, as a weighted tally.

    A cell with the expected count m that is worth c exact values goes into the tally as c values of
    equal weight: its count is c, its sum of weights m, and its sum of squared weights m^2 / c.
    """
    masses = start + SPREAD_OVER_GRID / grid.size
    probabilities = np.maximum(grid.probabilities(masses), FEATURE_MASS)
    worth = np.where(grid.in_one_cell, 1, FEATURE_MASS / probabilities)
    counts = grid.apportion(masses, grid.counts * worth * observations.discount)
    masses = grid.apportion(masses, grid.counts)

    edges, kept = grid.edges, np.flatnonzero(counts[1:-1] > 1e-9) + 1
    lows = np.where(np.isin(edges[kept], observations.atoms), edges[kept], edges[kept - 1])
    sums = np.array([counts[kept], masses[kept], masses[kept] ** 2 / counts[kept]])
    below, above = masses[[0, -1]] * (masses[[0, -1]] > LEAST_BEYOND)
    return _ExpectedCounts(Tally(lows, edges[kept], sums), (below, above), (edges[0], edges[-1]))
