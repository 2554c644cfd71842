"""Prepare a tally, fit it, check the fit, and gather what the distribution needs."""

import warnings
from dataclasses import replace

import numpy as np

from ppdist_solvers._border import solver_name

from .._assembly.projecting import Projector
from .._cells import End
from .._estimate import Estimate, Report
from .._input.axis import Axis
from .._input.options import Options
from .._periodic import wrapped_tally
from .._progress import progress_bar
from .._support import Domain, ends_of
from .._tally import Tally
from .._ties import Reading, read_ties
from .attempt import Attempt, attempt
from .mending import keeping_the_promise
from .sample_cdf import sample_cdf

# The lightest values are left out, up to this much of one effective value in all.
NEGLIGIBLE_COUNT = 0.02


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

        def fit(reading: Reading) -> Attempt:
            return attempt(reading, domain, options, Projector(options.solver, advance), size)

        fitted = fit(reading)
        # Shares of censored observations are an estimate, which is owed no promise.
        if options.pieces is None and options.degree != 0 and not (any(beyond) or horizons):
            fitted = keeping_the_promise(fitted, fit, size, circle)
    density, layout, reading, projector = fitted
    if layout is not None:
        size *= min(reading.rest.dispersion / reading.smoothed.dispersion, 1)
    report = Report(
        sample_size,
        float(max(size, 1.0)),
        solver_name(projector.solver),
        projector.iterations,
        tuple(projector.kept_distances),
        tuple(projector.kept_lower_bounds),
    )
    return Estimate(density, axis, reading.resolution, *sample_cdf(fitted, domain), report, circle)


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
