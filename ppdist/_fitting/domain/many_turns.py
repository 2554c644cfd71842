"""Wrap the values of a periodic sample that spans several periods, before they are counted.

The values are wrapped one block at a time as they are read, so the sample is never copied whole.
"""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.axis import Axis
from ppdist._data.input.options import Options
from ppdist._data.input.rows import Rows
from ppdist._data.input.sample import sample_of
from ppdist._data.input.survey import survey_of

from .turn import Turn

# Values that span at most this many periods are counted unwrapped. It is one period, with room for
# values that were rounded past its ends.
MOST_TURNS_UNWRAPPED = 1.1


def wrapped_sample(sample: Sample, options: Options) -> Sample:
    """The sample, ready to be counted for a periodic fit.

    Values from many periods are wrapped first, as one bucket of the line might span several. Those
    from about one period stay as they are, so that their rounding can still be found, and their
    tally is wrapped later. A chunk cannot tell how far the other chunks reach, so it is wrapped.
    """
    on_axis = sample.on_axis_for(options.discrete)
    axis = on_axis.axis
    turn = Turn.between_bounds(options, axis)
    if turn.low <= on_axis.low and on_axis.high < turn.high:
        return sample
    if not sample.is_chunk and sample.high - sample.low <= MOST_TURNS_UNWRAPPED * turn.period:
        return sample
    if sample.values.dtype.kind != "f" and turn.low.is_integer() and turn.high.is_integer():
        wrap = partial(_wrapped_ticks, axis, turn)
    else:
        wrap = partial(_wrapped_offsets, on_axis, turn)
    rows = sample.rows._replace(values=cast(np.ndarray, _WrappedArray(sample.values, wrap)))
    threads = 1 if sample.is_chunk else options.threads
    return sample_of(rows, survey_of(rows, threads=threads), axis.unit)


class _WrappedArray:
    """Stands in for an array of wrapped values, and wraps each slice when it is asked for."""

    def __init__(self, values: np.ndarray, wrap: Callable[[np.ndarray], np.ndarray]) -> None:
        self.values, self.wrap = values, wrap
        self.size, self.dtype = values.size, wrap(values[:1]).dtype

    def __getitem__(self, rows: slice) -> np.ndarray:
        return self.wrap(self.values[rows])


def _wrapped_ticks(axis: Axis, turn: Turn, values: np.ndarray) -> np.ndarray:
    """Wrap integers or times in int64, as float64 would lose nanoseconds. NaT stays NaT."""
    low, period = axis.origin + int(turn.low), int(turn.period)
    ticks = values.astype(np.uint64 if values.dtype.kind == "u" else np.int64)
    # numpy divides by a constant several times quicker than it takes a remainder.
    ticks -= ticks // period * period
    ticks = ticks.view(np.int64) - low % period
    ticks += (ticks >> 63) & period  # a period more for those that are negative
    ticks += low
    if not axis.is_time:
        return ticks
    times = ticks.view(axis.dtype)
    times[np.isnat(values)] = "NaT"
    return times


def _wrapped_offsets(sample: Sample, turn: Turn, values: np.ndarray) -> np.ndarray:
    """Wrap some of the sample's values as float64 offsets, and convert them back."""
    offsets = Rows(sample.axis.to_offsets(values)).for_kernels().values
    return sample.axis.from_offsets(turn.wrapped_array(offsets, sample.low, sample.high))
