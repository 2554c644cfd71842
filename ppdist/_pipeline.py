"""The one line from a tally to a fit: ties -> cells -> guide -> partitions -> polynomials."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ._arrays import Floats
from ._assembly.bending import bent
from ._assembly.default_fit import default_pieces
from ._assembly.frequencies import with_own_frequencies
from ._assembly.moments import with_sample_moments
from ._assembly.paper_fit import paper_pieces
from ._assembly.projecting import Projector
from ._assembly.tails import atoms_alone, with_tails
from ._axis import Axis
from ._cells import End, Layout, lay_out, lay_out_on_range
from ._circle import Circle
from ._density import Atoms, Density, Pieces
from ._estimate import Estimate
from ._horizons import out_to_horizons, with_steady_spacings
from ._options import Options
from ._partition import standard_cells
from ._periodic import across_the_seam, around_the_circle, split_at_seam, wrapped_tally
from ._progress import progress_bar
from ._support import Domain, ends_of
from ._tally import Tally
from ._ties import Reading, promise_to, read_ties

# The lightest values are left out, up to this much of one effective value in all.
NEGLIGIBLE_COUNT = 0.02
# Matching the moments again can undo a little of a bend.
BENDS = 3
# A bend that multiplies or divides the density by more than this is worse than an atom.
GENTLE = 2.0
# Each holds a quarter of the least that the promise allows.
LAST_RESORT_CELLS = 400


class _Fit(NamedTuple):
    density: Density
    layout: Layout | None  # None if there is nothing but atoms
    reading: Reading
    projector: Projector


def fit_tally(
    tally: Tally,
    axis: Axis,
    options: Options,
    kind: str = "f",
    beyond: tuple[float, float] = (0.0, 0.0),
    horizons: tuple[float, float] | None = None,
) -> Estimate:
    """`kind` is that of the data's own dtype, and `beyond` counts open-ended bins.

    For shares of censored observations, `beyond` counts what lies past their `horizons`.
    """
    sample_size = round(tally.counts.sum() + sum(beyond))
    size = (tally.masses.sum() + sum(beyond)) / tally.dispersion
    options = options.for_data(axis, effective_size=size)
    tally = _without_negligible_weights(tally) if tally.weighted else tally
    circle = options.circle_on(axis)
    tally = wrapped_tally(tally, circle, axis.discrete) if circle else tally
    ends = ends_of(tally, axis, options, kind, beyond)
    if tally.size == 1 and tally.single[0] and not any(beyond) and not options.step_on(axis):
        value = axis.from_offsets(tally.lows[0])
        warnings.warn(f"data is constant: the fit is a point mass at {value}", stacklevel=4)
        ends = End(tally.lows[0], 0.0), End(tally.lows[0] + axis.discrete, 0.0)
    domain = Domain(ends, axis.discrete, circle, horizons)
    reading = Reading(tally) if axis.discrete else _reading(tally, axis, options, kind, domain)

    with progress_bar(options.progress, "projections") as advance:

        def fit(reading: Reading) -> _Fit:
            return _fit_reading(reading, domain, options, Projector(options.solver, advance), size)

        fitted = fit(reading)
        # Shares of censored observations are an estimate, which is owed no promise.
        if options.pieces is None and options.degree != 0 and not (any(beyond) or horizons):
            fitted = _keeping_the_promise(fitted, fit, size, circle)
    density, layout, reading, projector = fitted
    if layout is not None:
        size *= min(reading.rest.dispersion / reading.smoothed.dispersion, 1)
    report = projector.report(sample_size, max(size, 1.0))
    return Estimate(density, axis, reading.resolution, *_sample_cdf(fitted, domain), report, circle)


def _reading(tally: Tally, axis: Axis, options: Options, kind: str, domain: Domain) -> Reading:
    reading = read_ties(tally, axis, options, kind)
    if domain.circle and reading.resolution == 1 and options.resolution == "auto":
        # Whole numbers on a circle are no counts, and their zero is a value like any other.
        return read_ties(tally, axis, replace(options, resolution=1.0), kind)
    if domain.is_open_ended and not reading.rest.size:  # a tail needs a density to continue
        if options.atoms != "auto":
            raise ValueError(
                "atoms leaves no values for a density, which the mass beyond the last limit "
                "needs; name fewer atoms, or pass atoms=None"
            )
        return read_ties(tally, axis, replace(options, atoms=None), kind)
    return reading


def _without_negligible_weights(tally: Tally) -> Tally:
    """Values that weigh next to nothing would still set the range, and draw margins and floors."""
    ordered = np.sort(tally.masses)
    negligible = np.searchsorted(ordered.cumsum(), NEGLIGIBLE_COUNT * tally.dispersion)
    # Two always stay, as one alone would pass for constant data.
    return tally.select(tally.masses >= ordered[max(min(int(negligible), tally.size - 2), 0)])


def _fit_reading(
    reading: Reading, domain: Domain, options: Options, projector: Projector, size: float
) -> _Fit:
    atoms, tally = reading.atoms, reading.smoothed
    if not tally.size:
        return _Fit(atoms_alone(atoms), None, reading, projector)
    (low, high), discrete, circle, horizons = domain
    # An atom at an end is a floor or a cap, or at any rate the last thing that was seen.
    if atoms.values.size and circle is None:
        if atoms.values[0] == reading.tally.lows[0] and not low.beyond:
            low = low._replace(limit=atoms.values[0])
        if atoms.values[-1] == reading.tally.highs[-1] and not high.beyond:
            high = high._replace(limit=atoms.values[-1])
    step = 1.0 if discrete else reading.cell_step
    if circle:
        tally = split_at_seam(tally, circle, reading.step)
    if horizons:
        within = reading.tally.masses.sum()
        atoms = atoms._replace(masses=atoms.masses * within / (low.beyond + within + high.beyond))
        tally, (low, high) = out_to_horizons(tally, (low, high), horizons, reading.step)

    laying_out = lay_out if options.pieces is None else lay_out_on_range
    layout = laying_out(tally, step, discrete, (low, high))
    layout = with_steady_spacings(layout) if horizons else layout
    if options.pieces is not None:
        pieces = paper_pieces(layout.cells, tally, bool(reading.resolution), options, projector)
        return _Fit(with_tails(pieces, layout, atoms, estimated=False), layout, reading, projector)

    def on_a_line(layout: Layout, atoms: Atoms) -> Density:
        pieces = default_pieces(*layout, options.degree, projector)
        return with_tails(pieces, layout, atoms, estimated=True)

    def cut_open(tally: Tally, ends: tuple[End, End]) -> Density:
        return on_a_line(lay_out(tally, step, discrete, ends), Atoms())

    if circle and options.degree != 0 and reading.smoothed.size > 1:
        pieces = around_the_circle(reading.smoothed, circle, discrete, cut_open)
        density = with_tails(pieces, layout, atoms, estimated=False)
    else:
        density = on_a_line(layout, atoms)
    if discrete:
        density = with_own_frequencies(density, tally)
    if options.degree != 0 and domain.has_moments:
        density = with_sample_moments(density, reading.rest, reading.resolution, size)
    return _Fit(density, layout, reading, projector)


def _keeping_the_promise(
    fitted: _Fit, fit: Callable[[Reading], _Fit], size: float, circle: Circle | None
) -> _Fit:
    """The smoothest mending that works: atoms where no curve can pass, a bend, or more atoms."""
    promise = promise_to(fitted.reading.tally, size)
    if circle is not None:
        rest = fitted.reading.rest
        first, last = across_the_seam(rest, circle, fitted.reading.step)
        moved = (last * rest.masses[-1:] - first * rest.masses[:1]).sum()
        promise = promise._replace(
            shares=promise.shares + moved / fitted.reading.tally.masses.sum()
        )
    if not promise.broken_by(fitted.density).size:
        return fitted
    if not fitted.density.discrete:
        promise = promise.to_resolution(fitted.reading.tally)
    while fitted.layout is not None and (broken := promise.broken_by(fitted.density)).size:
        reading = fitted.reading
        density, sharpest, still_broken = fitted.density, 1.0, broken
        for _round in range(BENDS):
            density, sharpness = bent(density, promise, size)
            if circle is None:  # a tilt would part the two ends
                density = with_sample_moments(density, reading.rest, reading.resolution, size)
            sharpest *= sharpness
            if not (still_broken := promise.broken_by(density)).size:
                break
        closer = None
        if still_broken.size or sharpest > GENTLE:
            closer = reading.with_more_atoms(promise, broken, last_resort=False)
        if closer is None and not still_broken.size:
            return fitted._replace(density=density)
        closer = closer or reading.with_more_atoms(promise, still_broken, last_resort=True)
        if closer is None:
            steps = _histogram(fitted.layout)
            return fitted._replace(
                density=with_tails(steps, fitted.layout, reading.atoms, estimated=True)
            )
        fitted = fit(closer)
    return fitted


def _histogram(layout: Layout) -> Pieces:
    """The last resort: the cells themselves, fine enough to keep the promise."""
    cells = layout.cells.of_equal_count(LAST_RESORT_CELLS)
    return Pieces.normalised(
        cells.edges, cells.counts[:, None] + NEGLIGIBLE_COUNT / LAST_RESORT_CELLS, cells.discrete
    )


def _sample_cdf(fitted: _Fit, domain: Domain) -> tuple[Floats, Floats]:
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
    share = (1 - density.atoms.masses.sum()) / (before + below[-1] + after)
    return cells.edges, np.minimum((before + below) * share, 1)


def _mass_below(edges: Floats, reading: Reading, circle: Circle | None) -> Floats:
    """That of the sample as it was, before any ties were discounted."""
    tally = split_at_seam(reading.rounded, circle, reading.step) if circle else reading.rounded
    cumulative = np.concatenate(([0.0], tally.masses.cumsum()))
    below = cumulative[np.searchsorted(tally.lows + (tally.highs - tally.lows) / 2, edges)]
    below[[0, -1]] = cumulative[[0, -1]]
    # A sketch shares values out among its buckets.
    return below if tally.weighted else np.rint(below)
