"""What a tally was made from, which is all that the pipeline asks about its input."""

from typing import Literal, NamedTuple

from ppdist._typing import Floats

from .axis import Axis

# The kinds of input.
Form = Literal["values", "histogram", "censored", "quantiles"]


class Dependence(NamedTuple):
    """What the order of a Markov chain's draws, or of a time series, adds to their tally."""

    n_chains: int
    n_draws: float
    effective_size: float  # the number of independent, unweighted draws that would say as much
    tied: Floats  # the values that have a bucket to themselves and a count above one, increasing
    draws: Floats  # the number of draws at each
    visits: Floats  # the number of separate visits to each
    longest: Floats  # the number of draws in the longest visit to each


class Source(NamedTuple):
    """What the tally's buckets do not say about the data."""

    axis: Axis  # turns the tally's offsets back into the caller's values
    form: Form = "values"
    # numpy's `dtype.kind` of the data as passed. `discrete=` may have given the axis another.
    dtype_kind: str = "f"
    # The counts below and above the tally whose places are not known, as in open-ended bins.
    beyond: tuple[float, float] = (0.0, 0.0)
    # For censored data, the lowest and the highest censoring limit. `beyond` lies past these.
    horizons: tuple[float, float] | None = None
    dependence: Dependence | None = None  # with ``dependent=True`` only
