"""The path from a tally to an estimate, which every kind of input shares.

The domain and the method are each chosen once, here. The method fits the density, and the rest of
this module gathers what the distribution will need to know of its sample.
"""

import numpy as np

from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._progress import ProgressBar
from ppdist._typing import Floats
from ppdist_solvers._border import solver_name, warn

from .cells import End
from .common_step import find_step, spread_over_step, task_of_sites
from .domain import Domain, domain_for
from .estimate import Estimate, Provenance, Report
from .estimate.provenance import NEARLY_ALL
from .methods import Attempt, Method, Task, method_for
from .partition import standard_cells
from .ties import as_visits

# The lightest values of a weighted sample are left out, as long as together they weigh less than
# this share of one effective observation, whose weight is sum w^2 / sum w.
LIGHTEST_LEFT_OUT = 0.02


def fit_tally(
    tally: Tally, source: Source, options: Options, method: Method | None = None
) -> Estimate:
    """Fit a density to the tally, and record it with its report, provenance and sample cdf.

    The `method` is by default the one that the options ask for.
    """
    axis = source.axis
    beyond = sum(source.beyond)  # the count outside the tally, as in open-ended bins
    options.require_suited_to(axis)
    domain, method = domain_for(source, options), method or method_for(options)
    sample_size, mass = round(tally.total_count + beyond), tally.total_mass + beyond
    real_size, weighted, dependence = mass / tally.dispersion, tally.weighted, source.dependence

    tally = _without_negligible_weights(tally)
    if dependence is not None:
        tally, real_size = as_visits(tally, dependence), dependence.effective_size
    ends = domain.ends(tally, source, options, method.stops_at_zero)
    if tally.size == 1 and tally.single[0] and not beyond and not options.step_on(axis):
        offset = domain.wrapped(tally.lows[0])
        value = axis.from_offsets(offset)
        warn(f"data is constant: the fit is a point mass at {value}")
        ends = End(offset, spacing=0.0), End(offset + axis.discrete, spacing=0.0)
    may_have_step = axis.discrete and source.form == "values" and method.follows_a_step
    step = find_step(tally, domain) if may_have_step else None
    with ProgressBar(options.progress, "projections") as advance:
        task = Task(tally, source, options, domain, ends, real_size, advance)
        task = task if step is None else task_of_sites(task, step)
        fitted = method.fit(task)

    ties, projector = fitted.ties, fitted.projector
    report = Report(
        sample_size,
        float(max(real_size * ties.discount, 1)),
        solver_name(options.solver),
        projector.iterations,
        tuple(projector.kept_distances),
        tuple(projector.kept_lower_bounds),
    )
    provenance = Provenance(
        source.form,
        float(max(real_size, 1) if tally.weighted else sample_size),
        weighted=weighted,
        discounted=ties.discount < NEARLY_ALL,
        mending=fitted.mending,
        extrapolated=(float(source.beyond[0] / mass), float(source.beyond[1] / mass)),
        n_chains=0 if dependence is None else dependence.n_chains,
    )
    edges, cumulative = _sample_cdf(fitted, task.domain)
    estimate = Estimate(
        fitted.density, axis, ties.resolution, edges, cumulative, report, task.domain, provenance
    )
    return estimate if step is None else spread_over_step(estimate, step, ends, domain)


def _without_negligible_weights(tally: Tally) -> Tally:
    """The tally less its lightest buckets, up to LIGHTEST_LEFT_OUT.

    Values that weigh next to nothing would still set the range, and get margins and pseudocounts.
    """
    if not tally.weighted:
        return tally
    ordered = np.sort(tally.masses)
    negligible = np.searchsorted(ordered.cumsum(), LIGHTEST_LEFT_OUT * tally.dispersion)
    # Two always stay, as one alone would pass for constant data.
    n_left_out = max(min(int(negligible), tally.size - 2), 0)
    kept = tally.select(tally.masses >= ordered[n_left_out])
    # If inner buckets went, each wide bucket's count is cut to its effective size. Its own light
    # values would otherwise make the new gaps beside it look too wide for chance.
    if (np.diff(np.searchsorted(tally.lows, kept.lows)) > 1).any():
        wide = ~kept.single & (kept.squares > 0)
        effective = np.ceil(kept.masses[wide] ** 2 / kept.squares[wide])
        sums = kept.sums.copy()
        sums[0, wide] = np.minimum(kept.counts[wide], effective)
        return kept.with_sums(sums)
    return kept


def _sample_cdf(fitted: Attempt, domain: Domain) -> tuple[Floats, Floats]:
    """A few edges and the share of the sample below each, for bands, modes and the summary.

    The shares are of the whole sample, but the atoms add nothing to them.
    """
    if fitted.layout is None:
        return fitted.density.atoms.values[:1], np.zeros(1)
    cells = standard_cells(fitted.layout.cells)
    below = domain.mass_below(cells, fitted.ties)
    before, after = (end.beyond for end in fitted.layout.ends)
    share = (1 - fitted.density.atoms.total) / (before + below[-1] + after)
    return cells.edges, np.minimum((before + below) * share, 1)
