"""What every domain answers, in the order in which a fit asks."""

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

Ends = tuple[End, End]
# The stages that a method hands to its domain, which runs them as its own shape requires.
ModelTies = Callable[[Tally, Source, Options, Arrange | None], TieModel]
LayOut = Callable[[Tally, float, bool, Ends], Layout]
FitLine = Callable[[Layout, Atoms], Density]


class Domain(ABC):
    # The offsets of one period, if the domain has one.
    turn: Turn | None = None

    @abstractmethod
    def ends(self, tally: Tally, source: Source, options: Options, stop_at_zero: bool) -> Ends:
        """The limits below and above which the fit has no mass.

        With `stop_at_zero`, data that are never negative get no negative mass.
        """

    @abstractmethod
    def model_ties(
        self, read: ModelTies, tally: Tally, source: Source, options: Options
    ) -> TieModel:
        """What `read` makes of the ties, given which values are neighbours here."""

    @abstractmethod
    def atoms(self, ties: TieModel, tally: Tally, source: Source) -> Atoms:
        """The reading's atoms, at their places in the domain and as shares of the whole sample."""

    @abstractmethod
    def wrapped_tally(self, tally: Tally, discrete: bool) -> Tally:
        """One of a reading's tallies, with every bucket at its place in the domain."""

    @abstractmethod
    def lay_out(self, lay: LayOut, ties: TieModel, ends: Ends, discrete: bool) -> Layout:
        """The cells that `lay` gives the sample less its atoms."""

    @abstractmethod
    def smooth_density(
        self, fit_line: FitLine, ties: TieModel, layout: Layout, atoms: Atoms
    ) -> Density:
        """A density that is smooth all over the domain, from fits of lines."""

    @abstractmethod
    def with_moments(self, density: Density, ties: TieModel, size: float) -> Density:
        """The density, with those of the sample's moments that are known and mean something."""

    @abstractmethod
    def knows_cdf(self, ties: TieModel) -> bool:
        """Whether the sample's own cdf is known, so that the fit can be held to it."""

    @abstractmethod
    def to_tie_coordinates(self, density: Density, ties: TieModel) -> Density:
        """The density along the reading's own row of values, where the promise is made."""

    @abstractmethod
    def from_tie_coordinates(self, density: Density, atoms: Atoms) -> Density:
        """The way back from `to_tie_coordinates`, with the atoms as they were."""

    @abstractmethod
    def mass_below(self, cells: Cells, ties: TieModel) -> Floats:
        """The sample's mass below each edge, atoms left out, before any ties were discounted."""

    # What a finished fit asks

    @abstractmethod
    def wrapped(self, x: Any) -> Any:
        """The place in the domain that each offset stands for."""

    @abstractmethod
    def opened(
        self, density: Density, edges: Floats, cumulative: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Cells in a row that parts no peak: edges, the sample's shares, and the fit's heights."""
