"""A histogram as a tally, and its fit."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from ppdist._data.input import read_column, read_multiplicities, read_sample, resolve_axis
from ppdist._data.input.axis import EXACT_INTEGERS, integer_edges
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._fitting.estimate import Estimate
from ppdist._fitting.pipeline import fit_tally
from ppdist._typing import Floats

from .bins import Bins

# A bound closes an open-ended bin if it is within this many widths of the next bin.
CLOSING_WIDTHS = 3

# Densities have an area this near to one, even in float32. Rates seldom have by chance.
UNIT_AREA = 1e-6
# Shares of a sample give counts this near to whole numbers, and are then fitted as those are.
WHOLE_COUNT = 1e-9


def fit_bins(bins: Bins, sample_size: Any, options: Options) -> Estimate:
    # Bins that reach past the bounds of a period are wrapped, and so must not be cut off.
    cutting = replace(options, bounds=None, periodic=False) if options.periodic else options
    tally, source, whole = _tally(bins, sample_size, cutting)
    if options.periodic and any(source.beyond):
        raise ValueError("periodic=True cannot wrap an open-ended bin; pass finite edges")
    estimate = fit_tally(tally, source, options)
    if not (tally.weighted and any(source.beyond)):
        return estimate
    # The pipeline took the weights in the open-ended bins to be like the others.
    size = max(float(whole.total_mass / whole.dispersion), 1.0)
    report = replace(estimate.report, sample_size=round(whole.total_count), effective_size=size)
    return replace(estimate, report=report, provenance=replace(estimate.provenance, real_size=size))


def _tally(bins: Bins, sample_size: Any, options: Options) -> tuple[Tally, Source, Tally]:
    """The closed bins, a source with the counts of the open-ended ones, and all the bins."""
    counts, column = read_multiplicities(bins.counts, "counts"), read_column(bins.edges, "edges")
    edges = column.values
    _check_bins(counts, edges)
    finite = read_sample(edges[np.isfinite(edges)])
    if finite.size == 0:
        raise ValueError("edges has no finite value; pass at least two")
    axis = resolve_axis(finite.axis, bool(options.discrete), finite.low, finite.high, None)
    axis = replace(axis, unit=column.unit)
    offsets = axis.to_offsets(edges)
    _check_counts(counts, edges)
    sums = _sums(counts, bins.variances, np.diff(offsets), sample_size)

    low, high = options.bounds_on(axis)
    if axis.discrete:
        if (offsets != np.floor(offsets)).any():  # as in np.histogram, the last bin is closed
            offsets = np.append(np.ceil(offsets[:-1]), np.floor(offsets[-1]) + 1)
        low, high = integer_edges(low, high)
    offsets = _within_bounds(offsets, low, high)
    stranded = (offsets[1:] <= offsets[:-1]) & (sums[0] > 0)
    if stranded.any():
        first = stranded.argmax()
        raise ValueError(
            f"the bin from {edges[first]} to {edges[first + 1]} has a count, but holds no "
            f"{'integer' if axis.discrete else 'value'} within bounds={options.bounds!r}; "
            "widen the bounds or mend the edges"
        )

    closed = np.isfinite(offsets[:-1]) & np.isfinite(offsets[1:]) & (offsets[1:] > offsets[:-1])
    if not sums[0, closed].any():
        raise ValueError("only open-ended bins have counts, which shows no shape; pass bounds=")
    whole = Tally(offsets[:-1], offsets[1:] - axis.discrete, sums)
    if whole.weighted:  # in the unit that makes a mass a count, as that of an open bin must be
        whole = whole.in_weight_unit(whole.select(closed).dispersion)
    beyond = float(whole.masses[0] * ~closed[0]), float(whole.masses[-1] * ~closed[-1])
    keep = closed & (whole.masses > 0)
    # An open-ended bin starts where the closed ones stop, even if the last of them is empty.
    keep[np.flatnonzero(closed)[[0, -1]][np.greater(beyond, 0)]] = True
    return whole.select(keep), Source(axis, "histogram", beyond=beyond), whole


def _within_bounds(edges: Floats, low: float, high: float) -> Floats:
    """A bound that is close ends an open bin. A distant one only cuts off its tail."""
    clipped = edges.clip(low, high)
    widths = np.diff(clipped)
    for end, inner in ((0, 1), (-1, -2)) if np.isfinite(edges).sum() > 1 else ():
        if np.isinf(edges[end]) and widths[end] > CLOSING_WIDTHS * widths[inner] > 0:
            clipped[end] = edges[end]
    return clipped


def _check_bins(counts: Floats, edges: np.ndarray) -> None:
    if edges.size != counts.size + 1:
        swapped = " (they seem to be swapped)" * (counts.size == edges.size + 1)
        cumulative = (
            ". For cumulative counts below each edge, pass np.diff(counts, prepend=0), and put "
            "the lowest possible value in front of the edges"
        ) * bool(counts.size == edges.size and (counts[1:] >= counts[:-1]).all())
        raise ValueError(
            f"counts has {counts.size} entries and edges {edges.size}{swapped}; pass counts and "
            f"then one more edge, as np.histogram returns them{cumulative}"
        )
    rising = edges[1:] > edges[:-1]
    if not rising.all():
        first = rising.argmin()
        raise ValueError(
            f"edges has {edges[first]} and then {edges[first + 1]}; they must strictly increase"
        )


def _check_counts(counts: Floats, edges: np.ndarray) -> None:
    valid = (counts >= 0) & (counts < np.inf)
    if not valid.all():
        first = valid.argmin()
        remedy = "pass finite counts"
        if counts[first] < 0:
            remedy = (
                "no distribution has a negative bin, so join it to its neighbours or set it to 0"
            )
        raise ValueError(
            f"counts has {counts[first]} at index {first}, in the bin from {edges[first]} to "
            f"{edges[first + 1]}; {remedy}"
        )
    if not counts.any():
        raise ValueError("counts is empty or all zero: there are no values to fit")


def _sums(counts: Floats, variances: Floats | None, widths: Floats, sample_size: Any) -> Floats:
    """The rows of a tally, from whichever says how many values there were."""
    area = counts @ np.where(np.isfinite(widths), widths, 0)
    fractions = counts[counts != np.rint(counts)]
    densities = fractions.size and abs(area - 1) < UNIT_AREA < abs(counts.sum() - 1)
    if sample_size is not None:
        if densities and np.ptp(widths) > UNIT_AREA * widths.min():
            raise ValueError(
                "counts look like densities, as their area is one, and the bins are uneven; "
                "pass each bin's share, which is counts * np.diff(edges), or "
                "counts / counts.sum() if they are rates"
            )
        return _of_size(counts, sample_size)[None]
    # A histogram whose bins were set, and not filled, gives its values as their variances.
    if variances is not None and not np.array_equal(variances, counts):
        return _weighted(counts, variances)
    if fractions.size:
        guess = "densities" if densities else "densities, shares, rates or weights"
        raise ValueError(
            f"counts has {fractions[0]}, so these look like {guess}, which do not say how many "
            "values there were; pass that number as sample_size=, or pass the number in each bin"
        )
    if counts.max() > EXACT_INTEGERS:
        raise ValueError(
            f"counts has {counts.max()} at index {counts.argmax()}; pass counts from 0 to 2**53, "
            "or the number of values as sample_size="
        )
    return counts[None]


def _of_size(shares: Floats, sample_size: Any) -> Floats:
    """Counts in these proportions that add up to `sample_size`."""
    number = isinstance(sample_size, numbers.Real) and not isinstance(sample_size, bool)
    if not (number and 1 <= sample_size <= EXACT_INTEGERS):
        raise ValueError(
            f"sample_size={sample_size!r} must be the number of values, from 1 to 2**53; "
            "for rates, that is their sum times the length of their window"
        )
    shares = shares / shares.max()
    counts = shares * (float(sample_size) / shares.sum())
    whole = np.rint(counts)
    return whole if np.allclose(counts, whole, rtol=WHOLE_COUNT, atol=WHOLE_COUNT) else counts


def _weighted(masses: Floats, variances: Floats) -> Floats:
    """A bin's effective count is its mass squared over its variance (Kish)."""
    filled = masses > 0
    valid = ~filled | ((variances > 0) & (variances < np.inf))
    if not valid.all():
        first = valid.argmin()
        raise ValueError(
            f"the histogram has a bin of {masses[first]} with a variance of {variances[first]}, "
            "which does not say how many values it holds; pass their number as sample_size="
        )
    masses, variances = masses / masses.max(), variances * filled / masses.max() / masses.max()
    counts = np.divide(masses**2, variances, out=np.zeros(masses.size), where=filled)
    # Negative weights can leave less, but a bin that is not empty holds a value.
    return np.array([np.maximum(counts, filled), masses, variances])
