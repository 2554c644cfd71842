"""Tallies, cells and fits that are written down, so that their answers have closed forms."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy.ndimage import correlate1d

from ppdist._data.input.axis import Axis
from ppdist._data.tally import Tally
from ppdist._density import Atoms, Density, Tail
from ppdist._distribution import distribution_of
from ppdist._fitting.cells import Cells
from ppdist._fitting.domain import Line
from ppdist._fitting.estimate import Estimate, Provenance, Report


def tally_of(values, counts=None):
    if counts is None:
        values, counts = np.unique(values, return_counts=True)
    values = np.array(values, float)
    return Tally(values, values, np.array([counts], float))


def cells_of(edges, counts):
    return Cells(np.array(edges, float), np.array([counts], float), False)


def precisions_of(cells):
    """The slow twin of those of weighted cells: by their own variance, or that of seven pooled."""
    counts, variances = correlate1d(cells.sums[:2], np.ones(7))
    with np.errstate(divide="ignore", invalid="ignore"):
        dispersions = np.fmax(variances / counts, cells.sums[1] / cells.counts)
    return 1 / np.where(np.isfinite(dispersions), dispersions, 1).clip(1 / 30, cells.total + 1)


def written(breakpoints, polynomials, tails=None, atoms=None, dtype=float, size=10**12):
    """Each piece's density in powers of x. A tail is (mass, scale); atoms are {value: mass}."""
    breakpoints, axis, atoms = np.array(breakpoints, float), Axis(np.dtype(dtype)), atoms or {}
    coefficients = np.zeros((len(polynomials), max(map(len, polynomials))))
    for row, powers in enumerate(polynomials):
        low, high = breakpoints[row : row + 2]
        series = Polynomial(powers).convert([low, high], Legendre).coef
        coefficients[row, : series.size] = series * (high - low) / 2
    ends = zip(tails or (None, None), breakpoints[[0, -1]], (-np.inf, np.inf), strict=True)
    density = Density(
        breakpoints,
        coefficients,
        axis.discrete,
        tuple(Tail(end, limit, *tail) if tail else Tail.absent(end) for tail, end, limit in ends),
        Atoms(np.array(list(atoms), float), np.array(list(atoms.values()), float)),
    )
    cumulative = density.curve.evaluate(breakpoints, True)
    report = Report(size, size, "none", 0, (), ())
    origins = report, Line(), Provenance("values", size)
    return distribution_of(Estimate(density, axis, 0.0, breakpoints, cumulative, *origins))


def uniform(low, high, **options):
    return written([low, high], [[1 / (high - low)]], **options)


def exponential(scale):
    """All tail, but for a sliver of a piece."""
    return written([0, 1e-12 * scale], [[1 / scale]], tails=(None, (1 - 1e-12, scale)))


def masses(*probabilities, **options):
    """On the integers from 0."""
    edges = range(len(probabilities) + 1)
    return written(edges, [[p] for p in probabilities], dtype=np.int64, **options)


def with_sample(dist, edges, counts, effective_size):
    """The same curve, as if it had been fitted to those counts."""
    size = int(np.sum(counts))
    estimate = replace(
        dist._estimate,
        edges=np.array(edges, float),
        cumulative=np.append(0, np.cumsum(counts)) / size,
        report=replace(dist.report, sample_size=size, effective_size=effective_size),
        provenance=Provenance("values", size, discounted=effective_size < size),
    )
    return distribution_of(estimate)
