"""Fit integers that all lie on a step, such as prices in hundreds, as sites along that step.

The sites (x - anchor) / size are consecutive integers, and are fitted as any others are. So a
multiple that was not seen is about as likely as its neighbours. The estimate of the sites is then
spread over the integers as a `Comb`. `along_step` turns it back, for questions about its shape.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import zeta

from ppdist._data.input.axis import EXACT_INTEGERS
from ppdist._data.tally import Tally, combined
from ppdist._density.comb import Comb, Step, comb_of
from ppdist._typing import Floats

from .domain import Circle, Domain, Turn
from .domain.domain import Ends
from .estimate import Estimate
from .methods import Task

# A step is accepted only if arbitrary integers would share one as large with less than this chance.
# That takes twelve distinct values for a step of 2, and five for a step of 10.
FALSE_STEP_CHANCE = 1e-3
# After n values on the step, the next is off it with probability this / (n + 1), as under
# Jeffreys's prior.
PRIOR_COUNT_OFF_STEP = 0.5
# However small the sample, that probability is at most this, since the step has passed its test.
MOST_OFF_STEP = 0.01
# This many gaps are looked at first. They nearly always show that plain integers have no step.
FIRST_GAPS = 16


def find_step(tally: Tally, domain: Domain) -> Step | None:
    """The greatest step that all buckets' ends lie on, unless it is 1 or may be chance.

    Of m arbitrary integers, the m - 1 gaps are all multiples of k with probability k^-(m - 1).
    The sum of that over all k >= size is Hurwitz's zeta function.
    """
    gaps = tally.gaps if tally.all_single else np.diff(tally.ends)
    size = _common_divisor(gaps)
    if domain.turn is not None:  # the step must go on across the seam
        size = math.gcd(size, int(domain.turn.period))
    if size < 2 or tally.size < 3 or not zeta(np.count_nonzero(gaps), size) < FALSE_STEP_CHANCE:
        return None
    return Step(size, int(tally.lows[0]) % size)


def combined_on_step(first: Tally, second: Tally) -> Tally:
    """The sum of two tallies of integers. If both lie on one step, so do the new buckets' ends.

    Adding cuts wide buckets between any two integers, which would hide the step. So it is done on
    the sites.
    """
    if first.all_single and second.all_single:
        return combined(first, second, whole=True)
    ends = np.append(first.ends, second.ends)
    size = _common_divisor(np.diff(ends)) if np.ptp(ends) < EXACT_INTEGERS else 1
    if size < 2:
        return combined(first, second, whole=True)
    step = Step(size, int(ends[0]) % size)
    total = combined(_tally_of_sites(first, step), _tally_of_sites(second, step), whole=True)
    return total.with_ends(step.values(total.lows), step.values(total.highs))


def _common_divisor(gaps: Floats) -> int:
    """The greatest common divisor of some whole numbers."""
    if np.gcd.reduce(gaps[:FIRST_GAPS].astype(np.int64)) == 1:
        return 1
    return int(np.gcd.reduce(gaps.astype(np.int64)))


def _tally_of_sites(tally: Tally, step: Step) -> Tally:
    """The same buckets, with each end's value turned into its site along the step."""
    lows = step.sites_from(tally.lows)
    return tally.with_ends(lows, lows if tally.all_single else step.sites_from(tally.highs))


def task_of_sites(task: Task, step: Step) -> Task:
    """The same task, for the sites of its integers along their step."""
    low, high = (end._replace(limit=float(step.sites_from(end.limit))) for end in task.ends)
    tally, domain = _tally_of_sites(task.tally, step), _domain_of_sites(task.domain, step)
    source, dependence = task.source, task.source.dependence
    if dependence is not None:
        tied = step.sites_from(dependence.tied)
        source = source._replace(dependence=dependence._replace(tied=tied))
    return task._replace(tally=tally, source=source, domain=domain, ends=(low, high))


def _domain_of_sites(domain: Domain, step: Step) -> Domain:
    """A line stays as it is, and a circle gets one turn of sites."""
    if domain.turn is None:
        return domain
    return Circle(Turn(*step.sites_from(np.array(domain.turn)).tolist()))


def spread_over_step(of_sites: Estimate, step: Step, ends: Ends, domain: Domain) -> Estimate:
    """The estimate on the integers, from that of their sites. `ends` and `domain` are theirs."""
    off_share = min(PRIOR_COUNT_OFF_STEP / (of_sites.provenance.real_size + 1), MOST_OFF_STEP)
    limits = _limits(of_sites.density.support, step, ends)
    comb = Comb.over_likeliest_sites(step, of_sites.density, off_share, limits)
    # The sample's cdf is level from just after one site to the next, so an edge becomes two.
    edges = np.column_stack([step.values(of_sites.edges - 1) + 1, step.values(of_sites.edges)])
    return replace(
        of_sites,
        density=comb.spread(),
        edges=edges.ravel()[1:-1],
        cumulative=of_sites.cumulative.repeat(2)[1:-1],
        domain=domain,
    )


def _limits(support: tuple[float, float], step: Step, ends: Ends) -> tuple[float, float]:
    """The least possible integer, and one past the greatest, given the sites' `support`.

    They are the limits of `ends`, unless the data stop the support sooner, as with a die's six.
    """
    (first, last), low, high = support, ends[0].limit, ends[1].limit
    if first > step.sites_from(low):
        low = float(step.values(first))
    if last + 1 < step.sites_from(high):
        high = float(step.values(last)) + 1
    return low, high


def along_step(estimate: Estimate) -> tuple[Estimate, Step]:
    """The estimate of the sites, and their step. Without a step, that is the estimate itself."""
    comb = comb_of(estimate.density)
    if comb is None:
        return estimate, Step(1, 0)
    edges, firsts = np.unique(comb.step.sites_from(estimate.edges), return_index=True)
    of_sites = replace(
        estimate,
        density=comb.of_sites,
        edges=edges,
        cumulative=estimate.cumulative[firsts],
        domain=_domain_of_sites(estimate.domain, comb.step),
    )
    return of_sites, comb.step
