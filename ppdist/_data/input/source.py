"""What a tally was made from, which is all that the pipeline asks about its input."""

from typing import Literal, NamedTuple

from .axis import Axis

Form = Literal["values", "histogram", "censored", "quantiles"]


class Source(NamedTuple):
    axis: Axis
    form: Form = "values"
    # numpy's letter for the data's own type, which `discrete=` may have made other than the axis's.
    dtype_kind: str = "f"
    # The counts that lie only somewhere below and above the tally, as in open-ended bins.
    beyond: tuple[float, float] = (0.0, 0.0)
    # For shares of censored observations, the outermost limits, past which `beyond` lies.
    horizons: tuple[float, float] | None = None
