"""The data that a plot draws under a fit, as values with their shares of the probability."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import CensoredData

from ppdist._data.input import Sample, read_sample
from ppdist._data.input.censored import read_censored
from ppdist._data.input.units import magnitudes
from ppdist._fitting.estimate import Estimate
from ppdist._typing import Floats


class Observed(NamedTuple):
    """Sorted values with their `masses`. The mass `below` lies only somewhere under them all."""

    values: Floats
    masses: Floats
    below: float = 0.0

    def cdf(self, x: Floats) -> Floats:
        cumulative = self.below + np.append(0, self.masses.cumsum())
        return cumulative[np.searchsorted(self.values, x, "right")]


def read_observed(data: Any, estimate: Estimate) -> Observed | None:
    """Censored values get Kaplan and Meier's masses, or Turnbull's. None if there are no values."""
    if not isinstance(data, CensoredData):
        given = read_sample(magnitudes(data, estimate.axis.unit), nan_policy="omit").values
        values = estimate.axis.to_offsets(given[~np.isnan(given)])
        if estimate.entry is not None:
            return _as_fitted(estimate, values.size)
        return _product_limit(np.sort(values), np.empty(0)) if values.size else None
    sample = read_censored(data, estimate.axis)
    if estimate.entry is not None or sample.lowers.size or (sample.left.size and sample.right.size):
        return _as_fitted(estimate, sample.size)
    if not sample.exact.size:
        return None
    if not sample.left.size:
        return _product_limit(_sorted(sample.exact), _sorted(sample.right))
    mirrored = _product_limit(-_sorted(sample.exact)[::-1], -_sorted(sample.left)[::-1])
    return Observed(-mirrored.values[::-1], mirrored.masses[::-1], 1 - mirrored.masses.sum())


def _sorted(sample: Sample) -> Floats:
    return np.sort(sample.offsets()) if sample.size else np.empty(0)


def _product_limit(events: Floats, limits: Floats) -> Observed:
    """Both are sorted, and the limits are on the right. Without any, the masses are equal."""
    at_risk = np.arange(events.size, 0, -1) + limits.size - np.searchsorted(limits, events)
    survival = np.append(1, np.cumprod(1 - 1 / at_risk[:-1]))
    return Observed(events, survival / at_risk)


def _as_fitted(estimate: Estimate, size: int) -> Observed:
    """The steps that the fit has kept, for data that alone are not enough to make them again."""
    nonparametric = estimate.nonparametric
    if nonparametric is None or size != estimate.report.sample_size:
        raise ValueError(
            "with intervals or delayed entry, plot can draw only the data that the fit was made "
            "from, and these are others; leave them out, or fit them and plot that fit too"
        )
    return Observed(
        nonparametric.edges[1:], np.diff(nonparametric.shares), float(nonparametric.shares[0])
    )
