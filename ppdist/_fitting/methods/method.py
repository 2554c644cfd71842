"""The base class of the fitting methods, with what each is given and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from ppdist._data.input import Sample
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally, count_by_sorting, count_finely, thinned_if_untied
from ppdist._density import Atoms, Density
from ppdist._fitting.assembly.projecting import Projector
from ppdist._fitting.assembly.tails import atoms_alone
from ppdist._fitting.cells import Layout
from ppdist._fitting.domain import Domain
from ppdist._fitting.domain.domain import Ends, LayOut, ModelTies
from ppdist._fitting.estimate.provenance import Mending
from ppdist._fitting.ties import TieModel, model_ties_for_smoothing


class Task(NamedTuple):
    """A sample to fit. Its methods run a stage through the domain, which may wrap the values."""

    tally: Tally
    source: Source
    options: Options
    domain: Domain
    ends: Ends
    real_size: float  # the sample size, effective if it is weighted, with no ties discounted
    advance: Callable[[int], None]  # takes the number of projections just finished

    def ties_by(self, model_ties: ModelTies) -> TieModel:
        """The tie model that the function `model_ties` gives this sample."""
        return self.domain.model_ties(model_ties, self.tally, self.source, self.options)

    def lay_out(self, lay: LayOut, ties: TieModel) -> tuple[Layout, Atoms]:
        """The cells that the function `lay` gives the sample less its atoms, and those atoms."""
        layout = self.domain.lay_out(lay, ties, self.ends, self.source.axis.discrete)
        return layout, self.atoms_of(ties)

    def atoms_of(self, ties: TieModel) -> Atoms:
        """The model's atoms, placed in the domain, with masses as shares of the whole sample."""
        return self.domain.atoms(ties, self.tally, self.source)

    def new_projector(self) -> Projector:
        return Projector(self.options.solver, self.advance)


class Attempt(NamedTuple):
    """A density fitted under one tie model, with what the report and the checks need of it."""

    density: Density
    layout: Layout | None  # None if there is nothing but atoms
    ties: TieModel
    projector: Projector
    mending: Mending = "none"

    @classmethod
    def of_atoms(cls, ties: TieModel, task: Task) -> "Attempt":
        """The fit of a sample that is all atoms."""
        return cls(atoms_alone(task.atoms_of(ties)), None, ties, task.new_projector())


class Method(ABC):
    """A way to fit: how finely to count the values, how to model their ties, and the stages."""

    # Whether data that are never negative get no mass below zero.
    stops_at_zero = True
    # Whether integers that all lie on a step are fitted along it.
    follows_a_step = True
    # The function that makes the method's first tie model.
    model_ties = staticmethod(model_ties_for_smoothing)

    def __init__(self, options: Options) -> None:
        self.options = options

    def count(self, sample: Sample, fewest_buckets: float = 0) -> Tally:
        """The tally of values in memory, as fine as this method needs it."""
        if self.options.named_atoms:  # any distinct value may be one
            return count_by_sorting(sample)
        tally = count_finely(sample, self.options.threads, self.options.progress, fewest_buckets)
        return self.thin(tally, sample.axis.discrete)

    def thin(self, tally: Tally, discrete: bool) -> Tally:
        """The tally with neighbouring values joined, if this method does not need them apart."""
        return tally if self.options.named_atoms else thinned_if_untied(tally, discrete)

    @abstractmethod
    def fit(self, task: Task) -> Attempt: ...
