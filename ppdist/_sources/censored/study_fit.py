"""Turn the fit of a right-censored study into an estimate, in continuous time or whole periods.

If the caller passed ``pieces=``, ``family=`` or ``degree=0``, the density is refitted in that form.
It then gets its report, provenance and cells. Left-censored data were fitted as their mirror image,
and are turned back here.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Density, Tail, scaled_to
from ppdist._fitting.domain import Line
from ppdist._fitting.estimate import Estimate, NonparametricCdf, Provenance, Report
from ppdist._fitting.estimate.provenance import NEARLY_ALL, Mending
from ppdist._fitting.pipeline import fit_tally
from ppdist._typing import Floats
from ppdist_solvers._border import solver_name

from .risk_set import Study, entry_of

# Censored data have no counts in cells, so the fit is cut into cells of equal mass. There are
# EQUAL_CELLS_PER_ROOT * sqrt(sample size) of them.
EQUAL_CELLS_PER_ROOT = 8
# The greatest number of those cells.
MOST_EQUAL_CELLS = 1000


class StudyFit(NamedTuple):
    """A study with its density. Left-censored data are still mirrored here."""

    study: Study
    density: Density
    nonparametric: NonparametricCdf  # the Kaplan-Meier estimate
    estimates: list[Estimate]  # the pipeline's fits that the density was made from
    mending: Mending
    resolution: float = 0.0  # the events' rounding step

    @property
    def plain_size(self) -> float:
        """The size of an uncensored sample that would have as many values within the follow-up.

        It is the number of events / the fit's cdf at the end, up to the number of subjects.
        """
        study = self.study
        return float(np.clip(study.n_events / self.density.cdf(study.end), 1, study.size))


def without_form(options: Options) -> Options:
    """The options for the smooth hazard. Any form that they ask for is given to it afterwards."""
    if not _asks_for_a_form(options):
        return options
    return replace(options, pieces=None, family=None, degree=None)


def estimate_of(fit: StudyFit, data: CensoredSample, delayed: bool, options: Options) -> Estimate:
    """The estimate in offsets, in the form that `options` ask for. `delayed` is about entry."""
    density = fit.density
    if density.discrete and np.ptp(density.breakpoints) == 1:  # one period has every form
        fit = fit._replace(
            density=replace(density, coefficients=density.coefficients[:, :1].copy())
        )
    elif _asks_for_a_form(options) and fit.estimates:
        density, estimate = _refit_in_form(density, fit.plain_size, options)
        fit = fit._replace(density=density, estimates=[estimate])
    estimate = _with_records(fit, data, options)
    if delayed:
        estimate = replace(estimate, entry=entry_of(fit.study))
    return _mirror_image(estimate) if data.left.size else estimate


def _with_records(fit: StudyFit, data: CensoredSample, options: Options) -> Estimate:
    """The fit as an estimate, with one report for all of the pipeline's fits."""
    study, density, nonparametric, estimates, mending, resolution = fit
    reports = [estimate.report for estimate in estimates]
    beyond = float(density.sf(study.end))
    size, discount = fit.plain_size, study.discount
    report = Report(
        data.size,
        max(size * discount, 1.0),
        solver_name(options.solver),
        sum(report.iterations for report in reports),
        sum((report.distances for report in reports), ()),
        sum((report.lower_bounds for report in reports), ()),
    )
    mendings = [estimate.provenance.mending for estimate in estimates]
    provenance = Provenance(
        "censored",
        size,
        discounted=discount < NEARLY_ALL,
        mending=next((done for done in (mending, *mendings) if done != "none"), "none"),
        censored=data.n_censored / data.size,
        extrapolated=(0.0, beyond),
    )
    edges = _cell_edges(density, size) if estimates else density.breakpoints[:1]
    cumulative = np.maximum.accumulate(density.curve.evaluate(edges, True))
    return Estimate(
        density,
        Axis(),
        resolution,
        edges,
        cumulative,
        report,
        Line(),
        provenance,
        nonparametric,
    )


def _mirror_image(estimate: Estimate) -> Estimate:
    """The estimate of the mirrored values, which turns right censoring back into left."""
    density = estimate.density.mirrored
    nonparametric, provenance = estimate.nonparametric, estimate.provenance
    assert nonparametric is not None
    below, above = provenance.extrapolated
    # P(X > x) is the mirror image's cdf just below the image of x. On the integers, that image is
    # -x - 1.
    images = -nonparametric.edges[::-1]
    edges = images - 2 if density.discrete else np.nextafter(images, -np.inf)
    return replace(
        estimate,
        density=density,
        edges=0.0 - estimate.edges[::-1],
        cumulative=(1 - density.atoms.total - estimate.cumulative[::-1]).clip(0),
        provenance=replace(provenance, extrapolated=(above, below)),
        nonparametric=NonparametricCdf(
            "left",
            edges,
            1 - nonparametric.shares[::-1],
            nonparametric.noise[::-1],
        ),
    )


def _asks_for_a_form(options: Options) -> bool:
    """Whether the caller passed ``pieces=``, ``family=`` or ``degree=0``."""
    return options.follows_the_paper or options.degree == 0


def _refit_in_form(smooth: Density, size: float, options: Options) -> tuple[Density, Estimate]:
    """The `smooth` density with its pieces refitted under `options`, and the pipeline's estimate.

    The hazard is fitted on another time scale, whose polynomials are not polynomials in time. So
    the counts that `smooth` expects in narrow cells, of a plain sample of this `size`, go through
    the pipeline once more. The tails and atoms stay as they are.
    """
    edges = _cell_edges(smooth, size)
    masses = np.diff(smooth.curve.evaluate(edges, True)).clip(0)
    highs = edges[1:] - smooth.discrete
    tally = Tally(edges[:-1], highs, masses[None] * max(size, 1 / masses.sum()))
    within = replace(options, bounds=(edges[0], highs[-1]), resolution=0, atoms=None)
    axis = Axis(np.dtype(np.int64)) if smooth.discrete else Axis()
    estimate = fit_tally(tally, Source(axis, "histogram"), within)

    pieces = estimate.density
    coefficients = scaled_to(pieces.coefficients, masses.sum())
    left, right = (
        tail._replace(start=float(end)) if tail.mass else Tail.absent(float(end))
        for tail, end in zip(smooth.tails, pieces.breakpoints[[0, -1]], strict=True)
    )
    refitted = replace(smooth, breakpoints=pieces.breakpoints, coefficients=coefficients)
    return replace(refitted, tails=(left, right)), estimate


def _cell_edges(density: Density, size: float) -> Floats:
    """The breakpoints, and more edges between them that cut the curve into equal masses."""
    breakpoints = density.breakpoints
    number = min(int(EQUAL_CELLS_PER_ROOT * size**0.5), MOST_EQUAL_CELLS)
    first, last = density.curve.evaluate(breakpoints[[0, -1]], True)
    if not first < last:
        return breakpoints
    inner = density.inverse.evaluate(np.linspace(first, last, number + 1)[1:-1])
    inner = np.floor(inner) if density.discrete else inner
    return np.union1d(breakpoints, inner.clip(breakpoints[0], breakpoints[-1]))
