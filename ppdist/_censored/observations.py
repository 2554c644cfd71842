"""A `scipy.stats.CensoredData` as checked arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import CensoredData

from .._arrays import Floats
from .._input import read_sample
from .._input.axis import Axis
from .._input.options import Options
from .._tally import Tally, count_by_sorting


class Observations(NamedTuple):
    """The values that were seen, and for each other one the interval (lower, upper] that holds it.

    A lower end of -inf is left censoring, and an upper end of inf is right censoring.
    """

    exact: Floats
    lowers: Floats
    uppers: Floats

    @property
    def size(self) -> int:
        return self.exact.size + self.lowers.size

    def tally_of_exact(self) -> Tally:
        return count_by_sorting(read_sample(self.exact))

    def within(self, options: Options) -> "Observations":
        """With intervals cut to the bounds, and checked for what a fit needs."""
        low, high = options.bounds_on(Axis())
        outside = np.count_nonzero((self.exact < low) | (self.exact > high))
        outside += np.count_nonzero((self.uppers <= low) | (self.lowers >= high))
        if outside:
            raise ValueError(
                f"data has {outside} observations outside bounds={options.bounds!r}; "
                "widen the bounds, or drop those observations"
            )
        lowers = np.where(np.isinf(self.lowers), -np.inf, np.maximum(self.lowers, low))
        uppers = np.where(np.isinf(self.uppers), np.inf, np.minimum(self.uppers, high))
        cut = Observations(self.exact, lowers, uppers)
        cut._require_a_shape()
        return cut

    def _require_a_shape(self) -> None:
        """Some value must be known to be above another, and not by one limit alone."""
        latest_start = np.append(self.exact, self.lowers).max()
        earliest_end = np.append(self.exact, self.uppers).min()
        has_intervals = np.isfinite(self.uppers - self.lowers).any()
        if latest_start > earliest_end or (latest_start == earliest_end and has_intervals):
            return
        ends = np.concatenate(self)
        ends = ends[np.isfinite(ends)]
        if ends.min() == ends.max():
            cause = f"all observations are censored at one point, {ends[0]:g}"
        elif np.isinf(latest_start) or np.isinf(earliest_end):
            cause = f"all observations are {'left' if np.isinf(latest_start) else 'right'}-censored"
        else:
            cause = f"all observations could be the one value {earliest_end:g}"
        raise no_shape(cause)


def no_shape(cause: str) -> ValueError:
    return ValueError(
        f"{cause}, which says nothing about the distribution's shape; "
        "add uncensored values, or fit a parametric family with scipy"
    )


def read_censored(data: CensoredData, counts: Any, weights: Any) -> Observations:
    for name, given in (("counts", counts), ("weights", weights)):
        if given is not None:
            raise ValueError(
                f"{name} cannot go with CensoredData, which does not keep the order of its rows; "
                "repeat the rows instead, as with np.repeat"
            )
    # scipy offers no public way to read these.
    exact, left, right, intervals = data._uncensored, data._left, data._right, data._interval
    read_sample(np.concatenate([exact, left, right, intervals.ravel()]))  # for its checks
    lowers = np.concatenate([np.full(left.size, -np.inf), right, intervals[:, 0]], dtype=float)
    uppers = np.concatenate([left, np.full(right.size, np.inf), intervals[:, 1]], dtype=float)
    return Observations(exact, lowers, uppers)
