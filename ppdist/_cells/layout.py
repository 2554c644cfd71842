"""The finest cells of a tally, with the ends that lie beyond them."""

from typing import NamedTuple

from .._tally import Tally
from .cells import Cells
from .edges import finest_cells
from .margins import End, with_margins


class Layout(NamedTuple):
    cells: Cells
    ends: tuple[End, End]


def lay_out(tally: Tally, step: float, discrete: bool, ends: tuple[End, End]) -> Layout:
    """For the default fit, with room at each open end for the density to fall."""
    cells = finest_cells(tally, step, discrete, ends[0].limit, ends[1].limit)
    return Layout(*with_margins(cells, ends, empty=True))


def lay_out_on_range(tally: Tally, step: float, discrete: bool, ends: tuple[End, End]) -> Layout:
    """For the paper's merging, which works on the data's own range."""
    first = max(ends[0].limit, tally.lows[0] - (0 if discrete else step / 2))
    last = min(ends[1].limit, tally.highs[-1] + (1 if discrete else step / 2))
    return Layout(
        *with_margins(finest_cells(tally, step, discrete, first, last), ends, empty=False)
    )
