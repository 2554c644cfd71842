"""From a sample in bins to an estimate: smooth it as values are, and then hold each bin's mass."""

from dataclasses import replace

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import SMOOTH_DEGREE, Atoms
from ppdist._fitting.assembly.mixing import FADE_DEGREE
from ppdist._fitting.domain import Turn
from ppdist._fitting.domain.turn import wrapped_density
from ppdist._fitting.estimate import Estimate
from ppdist._fitting.pipeline import fit_tally
from ppdist._typing import Floats

from .binned import Binned
from .holding import BinCounts, hold_masses
from .interpolation import with_atoms

# An estimate keeps up to this many bins as its cells, so that `summary` can check each. With more
# it keeps the pipeline's coarser cells, to stay small.
MOST_KEPT_BINS = 2000
# A larger sample is smoothed as if it were of this size, and then held to its own noise. Past it,
# the pipeline would take seconds to follow the last digits of rough counts, or fail to.
LARGEST_SMOOTHED_SIZE = 1e9
# Bins go once round a circle if their span exceeds its period by at most this share, for rounding.
PERIOD_ROUNDING = 1e-9


def fit_binned(binned: Binned, options: Options) -> Estimate:
    """The fit of the bins that have a width, with an atom for each of the others."""
    edges, sums, axis = binned
    whole = Tally(edges[:-1], edges[1:] - axis.discrete, sums)
    wide = edges[1:] > edges[:-1]
    points = whole.select(~wide & (whole.masses > 0))
    points = points.moved_to(points.lows, points.highs) if points.size else points
    options = _for_bins(options, points, axis)
    source = Source(axis, "histogram", dtype_kind="")  # no values, so no near ties to join
    if not whole.masses[wide].any():
        atoms = axis.from_offsets(points.lows)
        return fit_tally(points, source, replace(options, atoms=atoms))
    edges = np.append(edges[:-1][wide], edges[1:][wide][-1])
    estimate = _fit_wide_bins(whole.select(wide), edges, source, options)
    if points.size:
        estimate = _with_atoms(estimate, Atoms(points.lows, points.masses / whole.total_mass))
    return _of_sample(estimate, whole)


def _for_bins(options: Options, points: Tally, axis: Axis) -> Options:
    """The options without a search for rounding or for atoms, which bins cannot show.

    Atoms that the caller named are dropped if they are among the `points`, the bins with equal
    edges. Any others are passed on for the pipeline to refuse.
    """
    named = [atom for atom in options.named_atoms if axis.to_offsets(atom) not in points.lows]
    return replace(options, resolution=options.step_on(axis), atoms=named)


def _fit_wide_bins(bins: Tally, edges: Floats, source: Source, options: Options) -> Estimate:
    """The fit of bins between strictly rising `edges`, of which the outer two may be infinite."""
    closed = np.isfinite(np.diff(edges))
    if not bins.masses[closed].any():
        raise ValueError("only open-ended bins have counts, which shows no shape; pass bounds=")
    if bins.weighted:  # in the unit that makes a mass a count, as that of an open bin must be
        bins = bins.in_weight_unit(bins.select(closed).dispersion)
    beyond = float(bins.masses[0] * ~closed[0]), float(bins.masses[-1] * ~closed[-1])
    if options.periodic and any(beyond):
        raise ValueError("periodic=True cannot wrap an open-ended bin; pass finite edges")
    filled = bins.masses > 0
    kept = closed & filled
    # An open-ended bin starts where the closed ones stop, even if the last of them is empty.
    kept[np.flatnonzero(closed)[[0, -1]][np.greater(beyond, 0)]] = True
    # The paper's algorithm and a plain histogram stay as they are. So does the fit of rounded
    # values, whose counts are not those of the values before rounding, and that of a single bin.
    first, last = np.flatnonzero(filled)[[0, -1]]
    if options.follows_the_paper or options.degree == 0 or options.resolution or first == last:
        return fit_tally(bins.select(kept), source._replace(beyond=beyond), options)

    share = min(LARGEST_SMOOTHED_SIZE / bins.total_mass, 1.0)
    source = source._replace(beyond=(share * beyond[0], share * beyond[1]))
    estimate = fit_tally(bins.with_sums(share * bins.sums).select(kept), source, options)
    return _held(estimate, bins.select(slice(first, last + 1)), edges[first : last + 2], options)


def _held(estimate: Estimate, bins: Tally, edges: Floats, options: Options) -> Estimate:
    """The pipeline's estimate, held to two or more bins, which also become its cells."""
    dispersions = np.full(bins.size, bins.dispersion)
    np.divide(bins.squares, bins.masses, out=dispersions, where=bins.masses > 0)
    counts = BinCounts(edges, bins.masses, dispersions)
    degree = SMOOTH_DEGREE
    if options.degree is not None:
        degree = min(options.degree + FADE_DEGREE, degree)
    if estimate.domain.turn is None:
        return _held_on_line(estimate, counts, degree)
    return _held_on_circle(estimate, counts, degree, estimate.domain.turn)


def _held_on_line(estimate: Estimate, counts: BinCounts, degree: int) -> Estimate:
    """`_held` on a line. An open bin's share lies beyond the outer cell."""
    estimate = replace(estimate, density=hold_masses(estimate.density, counts, degree))
    if counts.masses.size > MOST_KEPT_BINS:
        return estimate
    finite = np.isfinite(counts.edges)
    return replace(estimate, edges=counts.edges[finite], cumulative=counts.shares_below[finite])


def _held_on_circle(estimate: Estimate, counts: BinCounts, degree: int, turn: Turn) -> Estimate:
    """`_held` on a circle, opened at the first edge. Bins of over one turn are not held."""
    edges, masses, dispersions = counts
    opened = turn.starting_at(float(edges[0]))
    rest = (opened.high - edges[-1]) / turn.period
    if rest < -PERIOD_ROUNDING:
        return estimate
    if rest > PERIOD_ROUNDING:  # an empty bin completes the turn
        masses, dispersions = np.append(masses, 0), np.append(dispersions, dispersions.mean())
    counts = BinCounts(np.append(edges[: masses.size], opened.high), masses, dispersions)
    smooth = wrapped_density(estimate.density, opened, Atoms())
    held = hold_masses(smooth, counts, degree, periodic=True)
    if held is not smooth:
        estimate = replace(estimate, density=wrapped_density(held, turn, Atoms()))
    if masses.size > MOST_KEPT_BINS:
        return estimate

    # A bin across the seam becomes two cells, which share its count as the fit does.
    seam, shares = opened.wrapped(turn.low), counts.shares_below
    fitted = held.curve.evaluate(np.append(counts.edges, seam), cumulative=True)
    at_seam = np.interp(fitted[-1], fitted[:-1], shares)
    inner = turn.wrapped(counts.edges[:-1])
    cumulative = shares[:-1] - at_seam + (counts.edges[:-1] < seam)
    edges, firsts = np.unique(np.append(turn, inner), return_index=True)
    cumulative = np.maximum.accumulate(np.append([0, 1], cumulative)[firsts].clip(0, 1))
    return replace(estimate, edges=edges, cumulative=cumulative)


def _with_atoms(estimate: Estimate, atoms: Atoms) -> Estimate:
    """The estimate of the wide bins, scaled down to leave these atoms their mass."""
    share = 1 - atoms.total
    places = estimate.domain.wrapped(atoms.values)
    atoms = Atoms(np.sort(places), atoms.masses[places.argsort()]).joined()
    below, above = estimate.provenance.extrapolated
    return replace(
        estimate,
        density=with_atoms(estimate.density, atoms),
        cumulative=estimate.cumulative * share,
        provenance=replace(estimate.provenance, extrapolated=(below * share, above * share)),
    )


def _of_sample(estimate: Estimate, whole: Tally) -> Estimate:
    """The estimate with the sizes of the whole sample, of which the pipeline saw only a part."""
    count, provenance = round(whole.total_count), estimate.provenance
    size = max(float(whole.total_mass / whole.dispersion), 1.0)
    discount = estimate.report.effective_size / provenance.real_size if provenance.discounted else 1
    return replace(
        estimate,
        report=replace(estimate.report, sample_size=count, effective_size=max(size * discount, 1)),
        provenance=replace(provenance, real_size=size if whole.weighted else float(count)),
    )
