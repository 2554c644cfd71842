"""Fit right-censored data, with or without delayed entry. Left censoring is the mirror image.

1. The events (exact values), limits (censoring times) and entries are tallied, and make a `Study`.
2. A smooth hazard is fitted to the study, and turned into a density.
3. The density is compared with the Kaplan-Meier estimate. If it is too far from that, the fit
   is tried again with more atoms, and then with ties no longer discounted.
4. If the caller passed ``pieces=``, ``family=`` or ``degree=0``, the density is refitted in that
   form.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally, count
from ppdist._density import Density, Tail, scaled_to
from ppdist._distribution.inference.agreement import nonparametric_gaps
from ppdist._fitting.domain import Line
from ppdist._fitting.estimate import Estimate, NonparametricCdf, Provenance, Report
from ppdist._fitting.estimate.provenance import NEARLY_ALL, Mending
from ppdist._fitting.methods import method_for
from ppdist._fitting.pipeline import fit_tally
from ppdist._fitting.ties import TieModel
from ppdist._typing import Floats
from ppdist_solvers._border import solver_name

from .checks import no_shape_error, position_as_text, require_unbroken_risk_set
from .hazard import FitEvents, fit_between_bounds, fit_hazard, fit_with_open_end
from .kaplan_meier import kaplan_meier
from .risk_set import Study, entry_of
from .survival import density_of
from .tied_times import EMPTY_TALLY, model_exact_ties, source_of, study_of

# With K the Kaplan-Meier cdf, a fit is accepted if everywhere
# |fitted cdf - K| <= max(K's sampling noise, KAPLAN_MEIER_TOLERANCE * K's last value).
# So a large sample is not mended for a tiny gap.
KAPLAN_MEIER_TOLERANCE = 0.01
# Censored data have no counts in cells, so the fit is cut into cells of equal mass. There are
# EQUAL_CELLS_PER_ROOT * sqrt(sample size) of them.
EQUAL_CELLS_PER_ROOT = 8
# The greatest number of those cells.
MOST_EQUAL_CELLS = 1000


class _Attempt(NamedTuple):
    """The fit under one tie model. Left-censored data are still negated here."""

    ties: TieModel
    study: Study
    density: Density
    nonparametric: NonparametricCdf  # the Kaplan-Meier estimate
    estimates: list[Estimate]  # the pipeline's fits that the density was made from
    mending: Mending

    @property
    def plain_size(self) -> float:
        """The size of an uncensored sample that would have as many values within the follow-up.

        It is the number of events / the fit's cdf at the end, up to the number of subjects.
        """
        study = self.study
        return float(np.clip(study.n_events / self.density.cdf(study.end), 1, study.size))


def fit_one_sided(data: CensoredSample, entries: Sample | None, options: Options) -> Estimate:
    """Fit data that have at least one exact value. `options` and the result are in offsets."""
    smooth = options
    if _asks_for_a_form(options):
        smooth = replace(options, pieces=None, family=None, degree=None)
    events, limits, entered = _tallies(data, entries, smooth)

    bounds = options.bounds_on(Axis())
    for ties, fit_events, mending in _ways_to_fit(events, data.axis, smooth):
        study = study_of(ties, limits, entered, bounds, on_the_left=bool(data.left.size))
        if study.knots.size < 2:
            place = position_as_text(events.lows[0], data.axis)
            raise no_shape_error(f"all observations start and end at one point, {place}")
        hazard = fit_hazard(study, fit_events)
        density = density_of(study, hazard)
        nonparametric = kaplan_meier(study, density)
        attempt = _Attempt(ties, study, density, nonparametric, hazard.estimates, mending)
        if _follows_kaplan_meier(attempt):
            break

    if smooth is not options and attempt.estimates:
        density, estimate = _refit_in_form(density, attempt.plain_size, options)
        attempt = attempt._replace(density=density, estimates=[estimate])
    estimate = _estimate_of(attempt, data, options)
    if entries is not None:
        estimate = replace(estimate, entry=entry_of(study))
    return _mirror_image(estimate) if data.left.size else estimate


def _tallies(
    data: CensoredSample, entries: Sample | None, options: Options
) -> tuple[Tally, Tally, Tally]:
    """The tallies of the events, the limits and the entries."""

    def counted(sample: Sample) -> Tally:
        threads = options.threads
        return count(sample, threads, options.progress) if sample.size else EMPTY_TALLY

    events, bounds = method_for(options).count(data.exact), options.bounds_on(Axis())
    events = events.moved_to(events.lows.clip(*bounds), events.highs.clip(*bounds))
    limits = counted(data.left if data.left.size else data.right)
    if entries is None:
        return events, limits, EMPTY_TALLY
    entered = counted(entries)
    # A single time of entry stands for every subject.
    entered = entered.with_sums(entered.sums * (data.size // entries.size))
    require_unbroken_risk_set(entered, [events, limits], data.axis)
    return events, limits, entered


def _ways_to_fit(
    events: Tally, axis: Axis, options: Options
) -> Iterator[tuple[TieModel, FitEvents, Mending]]:
    """The attempts to make, from the smoothest to the closest to the data.

    Each is a tie model, a function that fits the events, and the mending to record for it.
    """
    ties = model_exact_ties(events, axis, options)
    yield ties, partial(fit_with_open_end, options), "none"

    mending: Mending = "none"
    if ties.finds_atoms and ties.rest.size > 1:
        # A plain fit of the events finds the values that no smooth cdf can pass.
        atoms = fit_tally(events, source_of(axis), options).density.atoms.values
        if atoms.size > ties.atoms.values.size:
            named = replace(options, atoms=atoms.tolist())
            ties, mending = model_exact_ties(events, axis, named), "atoms"
            yield ties, partial(fit_with_open_end, options), mending
    yield replace(ties, discounts=False), partial(fit_between_bounds, options), mending


def _follows_kaplan_meier(attempt: _Attempt) -> bool:
    """Whether the fit's cdf is everywhere within the Kaplan-Meier estimate's noise of it.

    The noise is two standard errors at the median. That is stricter than the summary's test, as
    analysts compare a curve with the pointwise confidence intervals.
    """
    nonparametric = attempt.nonparametric
    allowed = np.maximum(nonparametric.noise, KAPLAN_MEIER_TOLERANCE * nonparametric.shares[-1])
    return bool((nonparametric_gaps(attempt.density, nonparametric, resolution=0) <= allowed).all())


def _estimate_of(attempt: _Attempt, data: CensoredSample, options: Options) -> Estimate:
    """The accepted attempt as an estimate, with one report for all of the pipeline's fits."""
    ties, study, density, nonparametric, estimates, mending = attempt
    reports = [estimate.report for estimate in estimates]
    beyond = float(density.sf(study.end))
    size = attempt.plain_size
    report = Report(
        data.size,
        max(size * ties.discount, 1.0),
        solver_name(options.solver),
        sum(report.iterations for report in reports),
        sum((report.distances for report in reports), ()),
        sum((report.lower_bounds for report in reports), ()),
    )
    mendings = [estimate.provenance.mending for estimate in estimates]
    provenance = Provenance(
        "censored",
        size,
        discounted=ties.discount < NEARLY_ALL,
        mending=next((done for done in (mending, *mendings) if done != "none"), "none"),
        censored=data.n_censored / data.size,
        extrapolated=(0.0, beyond),
    )
    edges = _cell_edges(density, size) if estimates else density.breakpoints[:1]
    cumulative = np.maximum.accumulate(density.curve.evaluate(edges, True))
    return Estimate(
        density,
        Axis(),
        ties.resolution,
        edges,
        cumulative,
        report,
        Line(),
        provenance,
        nonparametric,
    )


def _mirror_image(estimate: Estimate) -> Estimate:
    """The estimate of the negated values, which turns right censoring back into left."""
    density = estimate.density.mirrored
    nonparametric, provenance = estimate.nonparametric, estimate.provenance
    assert nonparametric is not None
    below, above = provenance.extrapolated
    return replace(
        estimate,
        density=density,
        edges=0.0 - estimate.edges[::-1],
        cumulative=(1 - density.atoms.total - estimate.cumulative[::-1]).clip(0),
        provenance=replace(provenance, extrapolated=(above, below)),
        nonparametric=NonparametricCdf(
            "left",
            # P(X > x) = P(-X < -x), which is the cdf of -X at the float just below -x.
            np.nextafter(-nonparametric.edges[::-1], -np.inf),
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
    tally = Tally(edges[:-1], edges[1:], masses[None] * max(size, 1 / masses.sum()))
    within = replace(options, bounds=(edges[0], edges[-1]), resolution=0, atoms=None)
    estimate = fit_tally(tally, Source(Axis(), "histogram"), within)

    pieces = estimate.density
    coefficients = scaled_to(pieces.coefficients, masses.sum())
    left, right = (
        tail._replace(start=float(end)) if tail.mass else Tail.absent(float(end))
        for tail, end in zip(smooth.tails, pieces.breakpoints[[0, -1]], strict=True)
    )
    return Density(pieces.breakpoints, coefficients, False, (left, right), smooth.atoms), estimate


def _cell_edges(density: Density, size: float) -> Floats:
    """The breakpoints, and more edges between them that cut the curve into equal masses."""
    breakpoints = density.breakpoints
    number = min(int(EQUAL_CELLS_PER_ROOT * size**0.5), MOST_EQUAL_CELLS)
    first, last = density.curve.evaluate(breakpoints[[0, -1]], True)
    if not first < last:
        return breakpoints
    inner = density.inverse.evaluate(np.linspace(first, last, number + 1)[1:-1])
    return np.union1d(breakpoints, inner.clip(breakpoints[0], breakpoints[-1]))
