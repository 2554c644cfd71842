"""The first half of reading ties: which values are one, and what step they were rounded to."""

from dataclasses import dataclass

import numpy as np

from ppdist._arrays import Floats
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._lazy import cached_property

from .dispersion import hidden_dispersion
from .excess_kernel import Explained, explain
from .lattice import Lattice, find_lattice, is_float_spacing
from .near_ties import join_near_ties


@dataclass(frozen=True, eq=False)
class Rounding:
    """A sample with its lattice, and what every later question about its ties starts from."""

    tally: Tally
    lattice: Lattice | None = None
    resolution: float = 0.0  # the step to report: floating point is not called rounding
    may_be_counts: bool = False  # whether these are whole numbers held as floats

    @property
    def step(self) -> float:
        return self.lattice.step if self.lattice else 0.0

    @cached_property
    def errors(self) -> Floats:
        """How far each bucket is from the lattice, in steps."""
        if self.lattice is None:
            return np.zeros(self.tally.size)
        return self.lattice.errors(self.tally.lows)

    @cached_property
    def largest_error(self) -> float:
        return float(self.errors.max(initial=0)) if self.lattice else 0.0

    @property
    def has_strays(self) -> bool:
        return self.lattice is not None and not self.largest_error <= self.lattice.tolerance

    @property
    def strays(self) -> np.ndarray:
        """Whether each bucket is off the lattice."""
        return self.errors > (self.lattice.tolerance if self.lattice else 0)

    @cached_property
    def explained(self) -> Explained:
        return explain(self.tally, self.step)

    @cached_property
    def hidden_dispersion(self) -> float:
        return hidden_dispersion(self.tally)


def read_rounding(tally: Tally, source: Source, options: Options) -> Rounding:
    """The caller's step, or else the one that the values show."""
    floats = source.dtype_kind == "f"
    tally = join_near_ties(tally) if floats else tally
    if options.resolution != "auto":
        step, commonest = options.step_on(source.axis), (tally.counts * tally.single).argmax()
        anchor = tally.lows[commonest] if tally.counts[commonest] > 1 else 0.0
        # The caller's step is not checked against the values, so all are on its lattice.
        return Rounding(tally, Lattice(step, anchor, tolerance=0.5) if step else None, step)
    lattice = find_lattice(tally)
    if not floats:
        lattice = lattice if lattice and lattice.step > 1 else Lattice(1.0, 0.0)
        return Rounding(tally, lattice, lattice.step)
    if lattice is None or is_float_spacing(tally, lattice.step):
        return Rounding(tally, lattice)
    return Rounding(tally, lattice, lattice.step, may_be_counts=lattice.step == 1)
