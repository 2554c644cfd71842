"""The finest cells of a tally, with the ends that lie beyond them."""

from typing import NamedTuple

from ppdist._data.tally import Tally

from .cells_kernel import Cells
from .edges import finest_cells
from .margins import End, with_margins


class Layout(NamedTuple):
    cells: Cells
    ends: tuple[End, End]


def lay_out(tally: Tally, step: float, discrete: bool, ends: tuple[End, End]) -> Layout:
    """The cells of the default fit, with room at each open end for the density to fall."""
    return _laid_out(tally, step, discrete, ends, margins=True)


def lay_out_on_range(tally: Tally, step: float, discrete: bool, ends: tuple[End, End]) -> Layout:
    """The cells of the paper's merging, which works on the data's own range."""
    return _laid_out(tally, step, discrete, ends, margins=False)


def _laid_out(
    tally: Tally, step: float, discrete: bool, ends: tuple[End, End], margins: bool
) -> Layout:
    low, high = ends
    first, last = low.limit, high.limit
    # An open-ended bin starts where the closed ones stop.
    if not margins or (low.beyond and not tally.single[0]):
        first = max(first, tally.lows[0] - (0 if discrete else step / 2))
    if not margins or (high.beyond and not tally.single[-1]):
        last = min(last, tally.highs[-1] + (1 if discrete else step / 2))
    if low.beyond or high.beyond:
        widths = (tally.highs - tally.lows)[[0, -1]] + max(step, discrete)
        ends = low._replace(bin_width=widths[0]), high._replace(bin_width=widths[1])
    cells = finest_cells(tally, step, discrete, first, last)
    return Layout(*with_margins(cells, ends, empty=margins))
