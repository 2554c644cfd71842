"""The stages of a one-sided fit, from tallies to an estimate."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.tally import Tally, count
from ppdist._density import Density
from ppdist._distribution.inference.agreement import nonparametric_gaps
from ppdist._fitting.domain import Line
from ppdist._fitting.estimate import Estimate, NonparametricCdf, Provenance, Report
from ppdist._fitting.estimate.provenance import NEARLY_ALL, Mending
from ppdist._fitting.methods import method_for
from ppdist._fitting.pipeline import fit_tally
from ppdist._fitting.ties import TieModel
from ppdist._sources.censored.exact import NOTHING, read_exact, source_of
from ppdist._sources.censored.shape import no_shape, written
from ppdist_solvers._border import solver_name

from .cells import cell_edges
from .entries import entry_of, require_unbroken
from .hazard import FitEvents, fit_hazard, held_to_cdf, with_open_end
from .placing import study_of
from .product_limit import product_limit
from .reshaping import asks_for_a_form, reshaped
from .study import Study
from .survival import density_of

# However large the sample, a fit that is within this share of the steps' height is not mended.
CLOSE_TO_STEPS = 0.01


class OneSidedFit(NamedTuple):
    """The fit of one reading of the ties, with the limits on the right."""

    ties: TieModel
    study: Study
    density: Density
    nonparametric: NonparametricCdf
    estimates: list[Estimate]  # the pipeline's own, along each axis
    mending: Mending

    @property
    def plain_size(self) -> float:
        """A plain sample of this size would have as many values in the follow-up as are events."""
        study = self.study
        return float(np.clip(study.n_events / self.density.cdf(study.end), 1, study.size))


def fit_one_sided(data: CensoredSample, entries: Sample | None, options: Options) -> Estimate:
    """At least one value is exact. `options` are in offsets, as is the result."""
    smooth = options
    if asks_for_a_form(options):
        smooth = replace(options, pieces=None, family=None, degree=None)
    events, limits, entered = _tallies(data, entries, smooth)

    bounds = options.bounds_on(Axis())
    for ties, fit_events, mending in _plans(events, data.axis, smooth):
        study = study_of(ties, limits, entered, bounds, on_the_left=bool(data.left.size))
        if study.knots.size < 2:
            place = written(events.lows[0], data.axis)
            raise no_shape(f"all observations start and end at one point, {place}")
        hazard = fit_hazard(study, fit_events)
        density = density_of(study, hazard)
        nonparametric = product_limit(study, density)
        attempt = OneSidedFit(ties, study, density, nonparametric, hazard.estimates, mending)
        if _follows_its_steps(attempt):
            break

    if smooth is not options and attempt.estimates:
        density, estimate = reshaped(density, attempt.plain_size, options)
        attempt = attempt._replace(density=density, estimates=[estimate])
    estimate = _estimate_of(attempt, data, options)
    if entries is not None:
        estimate = replace(estimate, entry=entry_of(study))
    return _mirror_image(estimate) if data.left.size else estimate


def _tallies(
    data: CensoredSample, entries: Sample | None, options: Options
) -> tuple[Tally, Tally, Tally]:
    """Those of the events, the limits and the entries."""

    def counted(sample: Sample) -> Tally:
        threads = options.threads
        return count(sample, threads, options.progress) if sample.size else NOTHING

    events, bounds = method_for(options).count(data.exact), options.bounds_on(Axis())
    events = events.moved_to(events.lows.clip(*bounds), events.highs.clip(*bounds))
    limits = counted(data.left if data.left.size else data.right)
    if entries is None:
        return events, limits, NOTHING
    entered = counted(entries)
    entered = entered.with_sums(entered.sums * (data.size // entries.size))  # one may be all
    require_unbroken(entered, [events, limits], data.axis)
    return events, limits, entered


def _plans(
    events: Tally, axis: Axis, options: Options
) -> Iterator[tuple[TieModel, FitEvents, Mending]]:
    """Ways to read the ties and fit the events, from the smoothest to the closest to the data."""
    ties = read_exact(events, axis, options)
    yield ties, partial(with_open_end, options), "none"

    mending: Mending = "none"
    if ties.finds_atoms and ties.rest.size > 1:
        # A plain fit of the events finds the values that no smooth cdf can pass.
        atoms = fit_tally(events, source_of(axis), options).density.atoms.values
        if atoms.size > ties.atoms.values.size:
            named = replace(options, atoms=atoms.tolist())
            ties, mending = read_exact(events, axis, named), "atoms"
            yield ties, partial(with_open_end, options), mending
    yield replace(ties, discounts=False), partial(held_to_cdf, options), mending


def _follows_its_steps(attempt: OneSidedFit) -> bool:
    """Within their noise itself, which is two standard errors at the median.

    That is stricter than the verdict, as analysts hold a curve against the pointwise intervals.
    """
    nonparametric = attempt.nonparametric
    allowed = np.maximum(nonparametric.noise, CLOSE_TO_STEPS * nonparametric.shares[-1])
    return bool((nonparametric_gaps(attempt.density, nonparametric, resolution=0) <= allowed).all())


def _estimate_of(attempt: OneSidedFit, data: CensoredSample, options: Options) -> Estimate:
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
    edges = cell_edges(density, size) if estimates else density.breakpoints[:1]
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
    density, nonparametric, provenance = (
        estimate.density._mirrored,
        estimate.nonparametric,
        estimate.provenance,
    )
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
            # The share above an edge becomes that up to the float before its image.
            np.nextafter(-nonparametric.edges[::-1], -np.inf),
            1 - nonparametric.shares[::-1],
            nonparametric.noise[::-1],
        ),
    )
