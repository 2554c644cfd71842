"""Refuse censored data that any distribution would fit as well as another."""

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.censored import CensoredSample
from ppdist._distribution.display.notation import Notation


def require_a_shape(data: CensoredSample) -> None:
    """Some value must be known to be above another, and not by one limit alone.

    Under one-sided censoring an event is enough, as the time that it took to come gives a rate.
    """
    if data.exact.size and not data.lowers.size and not (data.left.size and data.right.size):
        return
    latest_start = max(data.exact.high, data.right.high, data.lowers.high)
    earliest_end = min(data.exact.low, data.left.low, data.uppers.low)
    if latest_start > earliest_end or (latest_start == earliest_end and data.lowers.size):
        return
    low, high = min(part.low for part in data), max(part.high for part in data)
    if low == high:
        cause = f"all observations are censored at one point, {written(low, data.axis)}"
    elif np.isinf(latest_start) or np.isinf(earliest_end):
        cause = f"all observations are {'left' if np.isinf(latest_start) else 'right'}-censored"
    else:
        cause = f"all observations could be the one value {written(earliest_end, data.axis)}"
    raise no_shape(cause)


def no_shape(cause: str) -> ValueError:
    return ValueError(
        f"{cause}, which says nothing about the distribution's shape; "
        "add uncensored values, or fit a parametric family with scipy"
    )


def written(offset: float, axis: Axis) -> str:
    """A position as an error message gives it."""
    return Notation(axis, spread=0).exact(offset)
