"""Fit right-censored data, with or without delayed entry. Left censoring is the mirror image.

1. The events (exact values), limits (censoring times) and entries are tallied, and make a `Study`.
2. A smooth hazard is fitted to the study, and turned into a density.
3. The density is compared with the Kaplan-Meier estimate. If it is too far from that, the fit
   is tried again with more atoms, and then with heaps and copies as they are.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._data.input.options import Options
from ppdist._data.tally import Tally, count_finely, thinned_if_untied
from ppdist._data.tally.regrouping import LEAST_STRIDE, may_be_thinned
from ppdist._data.tally.regrouping_kernel import join_in_strides
from ppdist._density import Density
from ppdist._distribution.inference.agreement import nonparametric_gaps
from ppdist._fitting.estimate import Estimate, NonparametricCdf
from ppdist._fitting.estimate.provenance import Mending
from ppdist._fitting.methods import method_for
from ppdist._fitting.pipeline import fit_tally
from ppdist._fitting.ties import TieModel
from ppdist._typing import Floats

from .checks import no_shape_error, position_as_text, require_unbroken_risk_set
from .hazard import FitEvents, fit_between_bounds, fit_hazard, fit_with_open_end
from .kaplan_meier import kaplan_meier
from .risk_set import EMPTY_TALLY
from .study_fit import StudyFit, estimate_of, without_form
from .survival import density_of
from .tied_times import model_exact_ties, source_of, study_of, with_last_atom_as_excess

# With K the Kaplan-Meier cdf, a fit is accepted if everywhere
# |fitted cdf - K| <= max(K's sampling noise, KAPLAN_MEIER_TOLERANCE * K's last value).
# So a large sample is not mended for a tiny gap.
KAPLAN_MEIER_TOLERANCE = 0.01
# Events or limits are thinned if more than this many differ. That is sooner than a plain sample is,
# as each time costs more here. With delayed entry they are not, since few may be at risk anywhere.
MOST_UNTHINNED = 2048


def fit_one_sided(data: CensoredSample, entries: Sample | None, options: Options) -> Estimate:
    """Fit data that have at least one exact value. `options` and the result are in offsets."""
    smooth = without_form(options)
    events, limits, entered = _tallies(data, entries, smooth)

    bounds, on_the_left = options.bounds_on(Axis()), bool(data.left.size)
    for model, fit_events, mending in _ways_to_fit(events, data.axis, smooth):
        ties = with_last_atom_as_excess(model, limits, on_the_left)
        study = study_of(ties, limits, entered, bounds, on_the_left)
        if study.knots.size < 2:
            place = position_as_text(events.lows[0], data.axis)
            raise no_shape_error(f"all observations start and end at one point, {place}")
        hazard = fit_hazard(study, fit_events)
        density = density_of(study, hazard)
        nonparametric, noise = kaplan_meier(study, density)
        fit = StudyFit(study, density, nonparametric, hazard.estimates, mending, ties.resolution)
        if _follows_kaplan_meier(density, nonparametric, noise):
            break
    return estimate_of(fit, data, entries is not None, options)


def _tallies(
    data: CensoredSample, entries: Sample | None, options: Options
) -> tuple[Tally, Tally, Tally]:
    """The tallies of the events, the limits and the entries."""

    def counted(sample: Sample) -> Tally:
        threads = options.threads
        return count_finely(sample, threads, options.progress) if sample.size else EMPTY_TALLY

    events, bounds = method_for(options).count(data.exact), options.bounds_on(Axis())
    events = events.moved_to(events.lows.clip(*bounds), events.highs.clip(*bounds))
    limits = counted(data.left if data.left.size else data.right)
    if entries is None:
        return events if options.named_atoms else _thinned(events), _thinned(limits), EMPTY_TALLY
    limits, entered = (thinned_if_untied(each, False) for each in (limits, counted(entries)))
    # A single time of entry stands for every subject.
    entered = entered.with_sums(entered.sums * (data.size // entries.size))
    require_unbroken_risk_set(entered, [events, limits], data.axis)
    return events, limits, entered


def _thinned(tally: Tally) -> Tally:
    """The tally with every few neighbouring values joined, if it is large and has hardly a tie."""
    if tally.size > MOST_UNTHINNED and may_be_thinned(tally, discrete=False):
        return join_in_strides(tally, max(LEAST_STRIDE, tally.size // MOST_UNTHINNED))
    return tally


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


def _follows_kaplan_meier(density: Density, nonparametric: NonparametricCdf, noise: Floats) -> bool:
    """Whether the fit's cdf is everywhere within `noise` of the Kaplan-Meier estimate.

    The noise is two standard errors at the median. That is stricter than the summary's test, as
    analysts compare a curve with the pointwise confidence intervals.
    """
    allowed = np.maximum(noise, KAPLAN_MEIER_TOLERANCE * nonparametric.shares[-1])
    return bool((nonparametric_gaps(density, nonparametric, resolution=0) <= allowed).all())
