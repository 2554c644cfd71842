"""The domain of periodic data."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Floats
from .._assembly.tails import with_tails
from .._cells import Cells, End, Layout, lay_out
from .._density import Atoms, Density
from .._input.options import Options
from .._input.source import Source
from .._tally import Tally
from .._ties import Promise, Reading, promise_to
from .cutting import around_the_circle
from .domain import Domain, Ends, FitLine, LayOut, ReadTies
from .turn import Turn
from .wrapping import across_the_seam, split_at_seam, wrapped_tally


class Circle(Domain):
    turn: Turn

    def __init__(self, turn: Turn) -> None:
        self.turn = turn

    def wrapped_tally(self, tally: Tally, discrete: bool) -> Tally:
        return wrapped_tally(tally, self.turn, discrete)

    def ends(self, tally: Tally, source: Source, options: Options, stop_at_zero: bool) -> Ends:
        return End(self.turn.low, 0.0, given=True), End(self.turn.high, 0.0, given=True)

    def read_ties(self, read: ReadTies, tally: Tally, source: Source, options: Options) -> Reading:
        reading = read(tally, source, options)
        if reading.resolution == 1 and options.resolution == "auto":
            # Whole numbers on a circle are no counts, and their zero is a value like any other.
            return read(tally, source, replace(options, resolution=1.0))
        return reading

    def lay_out(
        self, lay: LayOut, reading: Reading, ends: Ends, discrete: bool
    ) -> tuple[Layout, Atoms]:
        tally = split_at_seam(reading.smoothed, self.turn, reading.step)
        return lay(tally, reading.cell_step, discrete, ends), reading.atoms

    def smooth_density(
        self, fit_line: FitLine, reading: Reading, layout: Layout, atoms: Atoms
    ) -> Density:
        if reading.smoothed.size < 2:
            return fit_line(layout, atoms)
        discrete = layout.cells.discrete

        def cut_open(tally: Tally, ends: Ends) -> Density:
            return fit_line(lay_out(tally, reading.cell_step, discrete, ends), Atoms())

        pieces = around_the_circle(reading.smoothed, self.turn, discrete, cut_open)
        return with_tails(pieces, layout, atoms, estimated=False)

    def with_moments(self, density: Density, reading: Reading, size: float) -> Density:
        """None is matched: the ordinary moments depend on the seam, and a tilt would part it."""
        return density

    def promise(self, reading: Reading, size: float) -> Promise | None:
        promise, rest = promise_to(reading.tally, size), reading.rest
        first, last = across_the_seam(rest, self.turn, reading.step)
        moved = (last * rest.masses[-1:] - first * rest.masses[:1]).sum()
        return promise._replace(shares=promise.shares + moved / reading.tally.masses.sum())

    def mass_below(self, cells: Cells, reading: Reading) -> Floats:
        return split_at_seam(reading.rounded, self.turn, reading.step).mass_below(cells.edges)

    def wrapped(self, x: Any) -> Any:
        return self.turn.wrapped(x)

    def opened(
        self, density: Density, edges: Floats, cumulative: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The row starts where the fit is lowest, and may run past the seam."""
        all_round = np.union1d(edges, self.turn)
        shares = np.diff(np.interp(all_round, edges, cumulative))
        heights = density.mean_heights(all_round)
        cut = heights.argmin()
        edges = np.append(all_round[cut:], all_round[1 : cut + 1] + self.turn.period)
        return edges, np.roll(shares, -cut), np.roll(heights, -cut)
