"""`Domain`: the questions whose answers differ between a line and a circle, in a fit's order.

A method of fitting knows only lines. It hands each of its stages to the domain as a function. A
line calls that function as it is. A circle first wraps the values, or cuts itself open into a line.

On a circle there are two sets of coordinates. The domain's own run between the caller's bounds. The
**tie coordinates** are those of the tie model, whose turn starts at the emptiest place instead. On
a line the two are the same.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Atoms, Density
from ppdist._fitting.cells import Cells, End, Layout
from ppdist._fitting.ties import TieModel
from ppdist._fitting.ties.model import Arrange
from ppdist._typing import Floats

from .turn import Turn

# The lower end and the upper end.
Ends = tuple[End, End]
# The stage that makes a tie model. Its last argument, if any, moves the values into one turn.
ModelTies = Callable[[Tally, Source, Options, Arrange | None], TieModel]
# The stage that makes cells, from a tally, its rounding step, whether it is discrete, and its ends.
LayOut = Callable[[Tally, float, bool, Ends], Layout]
# The stage that fits a density to cells on a line, and adds the given atoms to it.
FitLine = Callable[[Layout, Atoms], Density]


class Domain(ABC):
    # The offsets of one period, if the domain has one.
    turn: Turn | None = None

    @abstractmethod
    def ends(self, tally: Tally, source: Source, options: Options, stop_at_zero: bool) -> Ends:
        """The limits below and above which the fit has no mass.

        With `stop_at_zero`, data that are never negative get no mass below zero.
        """

    @abstractmethod
    def model_ties(
        self, model: ModelTies, tally: Tally, source: Source, options: Options
    ) -> TieModel:
        """The tie model that `model` makes, with the values arranged so that neighbours adjoin."""

    @abstractmethod
    def atoms(self, ties: TieModel, tally: Tally, source: Source) -> Atoms:
        """The tie model's atoms, in the domain's coordinates and as shares of the whole sample."""

    @abstractmethod
    def wrapped_tally(self, tally: Tally, discrete: bool) -> Tally:
        """One of a tie model's tallies, in the domain's coordinates."""

    @abstractmethod
    def lay_out(self, make_layout: LayOut, ties: TieModel, ends: Ends, discrete: bool) -> Layout:
        """The cells and ends that `make_layout` gives to the sample less its atoms."""

    @abstractmethod
    def smooth_density(
        self, fit_line: FitLine, ties: TieModel, layout: Layout, atoms: Atoms
    ) -> Density:
        """A density that is smooth all over the domain, made from one or more fits of lines."""

    @abstractmethod
    def with_moments(self, density: Density, ties: TieModel, size: float) -> Density:
        """The density, tilted to the sample's mean and variance if those are known and meaningful.

        `size` is the sample's real size.
        """

    @abstractmethod
    def knows_cdf(self, ties: TieModel) -> bool:
        """Whether the sample's own cdf is known, so that the fit can be held to it."""

    @abstractmethod
    def to_tie_coordinates(self, density: Density, ties: TieModel) -> Density:
        """The density in the tie coordinates, in which the cdf tolerance is checked."""

    @abstractmethod
    def from_tie_coordinates(self, density: Density, atoms: Atoms) -> Density:
        """The inverse of `to_tie_coordinates`. `atoms` are those that the density had before."""

    @abstractmethod
    def mass_below(self, cells: Cells, ties: TieModel) -> Floats:
        """The sample's mass below each cell edge, without atoms and with no ties discounted."""

    # What a finished fit asks

    @abstractmethod
    def wrapped(self, x: Any) -> Any:
        """The place in the domain that each offset stands for."""

    @abstractmethod
    def unrolled_cells(
        self, density: Density, edges: Floats, cumulative: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The cells in an order whose two ends split no peak, for finding modes.

        `cumulative` is the sample's cdf at `edges`. Returns the k + 1 edges in that order, and for
        each of the k cells the sample's share and the density's mean height.
        """
