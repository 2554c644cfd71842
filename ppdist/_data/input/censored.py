"""Read a `scipy.stats.CensoredData`, and any times of delayed entry, as samples on one axis."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import CensoredData

from .axis import Axis
from .column import read_column
from .sample import Sample, read_sample
from .units import unit_of


class CensoredSample(NamedTuple):
    """Censored observations, as one sample for each kind. Only `lowers` and `uppers` pair up."""

    exact: Sample  # the values that were observed
    left: Sample  # the limits of the left-censored, whose values lie below them
    right: Sample  # the limits of the right-censored, whose values lie above them
    lowers: Sample  # the lower ends of the interval-censored
    uppers: Sample  # their upper ends

    @classmethod
    def of_values(cls, exact: Sample) -> "CensoredSample":
        """A plain sample, as censored data in which nothing is censored."""
        nothing = _on_axis(read_sample(np.empty(0)), exact.axis)
        return cls(exact, nothing, nothing, nothing, nothing)

    @property
    def axis(self) -> Axis:
        return self.exact.axis

    @property
    def n_censored(self) -> int:
        return self.left.size + self.right.size + self.lowers.size

    @property
    def size(self) -> int:
        return self.exact.size + self.n_censored


def read_censored(data: CensoredData, axis: Axis | None = None) -> CensoredSample:
    """The data, uncopied, on `axis` or else on a continuous axis of their own type and unit."""
    # scipy offers no public way to read these arrays.
    parts = data._uncensored, data._left, data._right, *data._interval.T
    units = (unit for unit in map(unit_of, parts) if unit is not None)
    unit = next(units, None) if axis is None else axis.unit
    samples = [read_sample(part, unit=unit) for part in parts]
    if axis is None:
        largest = max(samples, key=lambda sample: sample.size)
        axis = replace(largest.on_axis_for(discrete=False).axis, unit=unit)
    return CensoredSample(*(_on_axis(sample, axis) for sample in samples))


def read_entries(entry: Any, data: CensoredSample) -> Sample:
    """The times of entry, on the data's axis: one for each observation, or one for all."""
    column = read_column(entry, "entry", data.axis.unit)
    values = column.values
    if values.size and not np.isfinite([values.min(), values.max()]).all():
        raise ValueError(
            "entry has values that are missing or infinite; give those who were followed from the "
            "outset a time before all the data, such as 0"
        )
    one_for_all = values.size == 1 and np.ndim(entry) == 0
    if values.size != data.size and not one_for_all:
        raise ValueError(
            f"entry has {values.size} times and data {data.size} observations; pass one for each, "
            "and drop any row that has a missing value from both"
        )
    try:
        return _on_axis(read_sample(values), data.axis)
    except TypeError:
        like = data.axis.dtype if data.axis.is_time else "numbers"
        raise TypeError(f"entry has type {values.dtype}; pass {like}, as the data are") from None


def _on_axis(sample: Sample, axis: Axis) -> Sample:
    """The same values, with their range expressed as offsets on another axis."""
    if not sample.size:
        return replace(sample, axis=axis)
    ends = sample.axis.from_offsets(np.array([sample.low, sample.high]))
    low, high = axis.to_offsets(ends).tolist()
    return replace(sample, axis=axis, low=low, high=high)
