"""The data that a plot draws under a fit, as values with their shares of the probability.

Plain values have equal shares. One-sided censored data get the jumps of their Kaplan-Meier
estimate. For intervals, limits on both sides or delayed entry, the jumps are those of the
nonparametric cdf that the fit has kept.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import CensoredData

from ppdist._data.input import Sample, read_sample
from ppdist._data.input.censored import read_censored
from ppdist._fitting.estimate import Estimate, kaplan_meier_survival
from ppdist._typing import Floats


class Observed(NamedTuple):
    """Sorted values with their `masses`, and the censored mass that is `below` them all."""

    values: Floats
    masses: Floats
    below: float = 0.0

    def cdf(self, x: Floats) -> Floats:
        cumulative = self.below + np.append(0, self.masses.cumsum())
        return cumulative[np.searchsorted(self.values, x, "right")]


def read_observed(data: Any, estimate: Estimate) -> Observed | None:
    """The caller's data as offsets on the estimate's axis, or None if there is nothing to draw."""
    if not isinstance(data, CensoredData):
        given = read_sample(data, nan_policy="omit", unit=estimate.axis.unit).values
        values = estimate.axis.to_offsets(given[~np.isnan(given)])
        if estimate.entry is not None:
            return _kept_by_fit(estimate, values.size)
        return _kaplan_meier_masses(np.sort(values), np.empty(0)) if values.size else None
    sample = read_censored(data, estimate.axis)
    if estimate.entry is not None or sample.lowers.size or (sample.left.size and sample.right.size):
        return _kept_by_fit(estimate, sample.size)
    if not sample.exact.size:
        return None
    if not sample.left.size:
        return _kaplan_meier_masses(_sorted(sample.exact), _sorted(sample.right))
    # Left censoring is right censoring of the negated values.
    mirrored = _kaplan_meier_masses(-_sorted(sample.exact)[::-1], -_sorted(sample.left)[::-1])
    return Observed(-mirrored.values[::-1], mirrored.masses[::-1], 1 - mirrored.masses.sum())


def _sorted(sample: Sample) -> Floats:
    return np.sort(sample.offsets()) if sample.size else np.empty(0)


def _kaplan_meier_masses(events: Floats, limits: Floats) -> Observed:
    """The mass of each event, given right-censoring times `limits`. Both arrays are sorted.

    Tied events are taken one at a time, which gives the same estimate as taking them together.
    """
    limits_to_come = limits.size - np.searchsorted(limits, events)
    at_risk = np.arange(events.size, 0, -1, dtype=float) + limits_to_come
    survival = kaplan_meier_survival(np.ones(events.size), at_risk)
    return Observed(events, np.append(1, survival[:-1]) / at_risk)


def _kept_by_fit(estimate: Estimate, size: int) -> Observed:
    """The jumps of the fit's nonparametric cdf. The data's `size` must be that of its sample."""
    nonparametric = estimate.nonparametric
    if nonparametric is None or size != estimate.report.sample_size:
        raise ValueError(
            "with intervals or delayed entry, plot can draw only the data that the fit was made "
            "from, and these are others; leave them out, or fit them and plot that fit too"
        )
    return Observed(
        nonparametric.edges[1:], np.diff(nonparametric.shares), float(nonparametric.shares[0])
    )
