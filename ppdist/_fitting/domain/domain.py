"""What every domain answers, in the order in which a fit asks."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from ppdist._arrays import Floats
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Atoms, Density
from ppdist._fitting.cells import Cells, End, Layout
from ppdist._fitting.ties import Reading
from ppdist._fitting.ties.reading import Arrange

from .turn import Turn

Ends = tuple[End, End]
# The stages that a method hands to its domain, which runs them as its own shape requires.
ReadTies = Callable[[Tally, Source, Options, Arrange | None], Reading]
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
    def read_ties(self, read: ReadTies, tally: Tally, source: Source, options: Options) -> Reading:
        """What `read` makes of the ties, given which values are neighbours here."""

    @abstractmethod
    def atoms(self, reading: Reading, tally: Tally, source: Source) -> Atoms:
        """The reading's atoms, at their places in the domain and as shares of the whole sample."""

    @abstractmethod
    def placed(self, tally: Tally, discrete: bool) -> Tally:
        """One of a reading's tallies, with every bucket at its place in the domain."""

    @abstractmethod
    def lay_out(self, lay: LayOut, reading: Reading, ends: Ends, discrete: bool) -> Layout:
        """The cells that `lay` gives the sample less its atoms."""

    @abstractmethod
    def smooth_density(
        self, fit_line: FitLine, reading: Reading, layout: Layout, atoms: Atoms
    ) -> Density:
        """A density that is smooth all over the domain, from fits of lines."""

    @abstractmethod
    def with_moments(self, density: Density, reading: Reading, size: float) -> Density:
        """The density, with those of the sample's moments that are known and mean something."""

    @abstractmethod
    def knows_cdf(self, reading: Reading) -> bool:
        """Whether the sample's own cdf is known, so that the fit can be held to it."""

    @abstractmethod
    def as_read(self, density: Density, reading: Reading) -> Density:
        """The density along the reading's own row of values, where the promise is made."""

    @abstractmethod
    def as_given(self, density: Density, atoms: Atoms) -> Density:
        """The way back from `as_read`, with the atoms as they were."""

    @abstractmethod
    def mass_below(self, cells: Cells, reading: Reading) -> Floats:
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
