"""Wrap the values of a sample that goes round its circle more than once."""

from dataclasses import replace

import numpy as np

from .._input import Sample, read_sample
from .._input.options import Options
from .turn import Turn

# One period, with room for values that were rounded past its ends.
MOST_TURNS_UNWRAPPED = 1.1


def wrapped_sample(sample: Sample, options: Options) -> Sample:
    """The sample, ready to be counted for a periodic fit.

    Values from many periods are wrapped first, as one bucket of the line might span several. Those
    from about one period stay as they are, so that their rounding can still be read, and their
    tally is wrapped later. A chunk cannot tell how far the other chunks reach, so it is wrapped.
    """
    on_axis = sample.on_axis_for(options.discrete)
    axis, values = on_axis.axis, sample.values
    turn = Turn.between_bounds(options, axis)
    if turn.low <= on_axis.low and on_axis.high < turn.high:
        return sample
    if not sample.is_chunk and sample.high - sample.low <= MOST_TURNS_UNWRAPPED * turn.period:
        return sample
    values = values[~np.isnan(values)]
    if values.dtype.kind != "f" and turn.low.is_integer() and turn.high.is_integer():
        # In integers, as float64 would lose the nanoseconds of a date.
        low, period = axis.origin + int(turn.low), int(turn.period)
        ticks = values.astype(np.uint64 if values.dtype.kind == "u" else np.int64)
        ticks = low + ((ticks % period).astype(np.int64) - low % period) % period
        values = ticks.astype(axis.dtype) if axis.is_time else ticks
    else:
        values = axis.from_offsets(turn.wrapped(axis.to_offsets(values)))
    wrapped = read_sample(values, sample.counts, sample.weights)
    return replace(wrapped, axis=replace(wrapped.axis, unit=axis.unit))
