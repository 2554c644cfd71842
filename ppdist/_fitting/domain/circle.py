"""The domain of periodic data."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Atoms, Density
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import Cells, End, Layout, lay_out
from ppdist._fitting.ties import TieModel
from ppdist._typing import Floats

from .cutting import around_the_circle, emptiest_place
from .domain import Domain, Ends, FitLine, LayOut, ModelTies
from .rounded_angles import rounding_within, warn_if_bounds_are_two_labels, without_short_steps
from .turn import Turn
from .wrapping import split_at_seam, wrapped_density, wrapped_tally


class Circle(Domain):
    turn: Turn

    def __init__(self, turn: Turn) -> None:
        self.turn = turn

    def ends(self, tally: Tally, source: Source, options: Options, stop_at_zero: bool) -> Ends:
        return End(self.turn.low, 0.0, given=True), End(self.turn.high, 0.0, given=True)

    def model_ties(
        self, read: ModelTies, tally: Tally, source: Source, options: Options
    ) -> TieModel:
        """The reading is of the turn that starts at the emptiest place, whatever the bounds are."""
        axis = source.axis
        within = wrapped_tally(tally, self.turn, axis.discrete)
        if axis.discrete:
            return read(within, source, options, None)
        warn_if_bounds_are_two_labels(tally, self.turn, axis)
        opened = self.turn.starting_at(emptiest_place(within, self.turn, discrete=False))
        if options.named_atoms:
            named = opened.wrapped(axis.to_offsets(options.atoms))
            options = replace(options, atoms=axis.from_offsets(named))
        return read(tally, source, options, partial(rounding_within, opened))

    def atoms(self, ties: TieModel, tally: Tally, source: Source) -> Atoms:
        """Moving a value by a period and back would change its last digits, so it is looked up."""
        values, masses = ties.atoms
        own = [tally.lows[self.turn.distance(tally.lows, value).argmin()] for value in values]
        places = self.turn.wrapped(np.array(own, float))
        # Two may meet, as the two bounds do if rounding had kept them apart.
        return Atoms(np.sort(places), masses[places.argsort()]).joined()

    def lay_out(self, lay: LayOut, ties: TieModel, ends: Ends, discrete: bool) -> Layout:
        tally = self.wrapped_tally(ties.smoothed, discrete)
        return lay(split_at_seam(tally, self.turn, ties.step), ties.cell_step, discrete, ends)

    def wrapped_tally(self, tally: Tally, discrete: bool) -> Tally:
        return wrapped_tally(tally, self.turn, discrete)

    def smooth_density(
        self, fit_line: FitLine, ties: TieModel, layout: Layout, atoms: Atoms
    ) -> Density:
        if ties.smoothed.size < 2:
            return fit_line(layout, atoms)
        discrete = layout.cells.discrete

        def cut_open(tally: Tally, ends: Ends) -> Density:
            tally = without_short_steps(tally, ties.step)
            return fit_line(lay_out(tally, ties.cell_step, discrete, ends), Atoms())

        tally = self.wrapped_tally(ties.smoothed, discrete)
        pieces = around_the_circle(tally, self.turn, discrete, cut_open)
        return with_tails(pieces, layout, atoms, estimated=False)

    def with_moments(self, density: Density, ties: TieModel, size: float) -> Density:
        """None is matched: the ordinary moments depend on the seam, and a tilt would part it."""
        return density

    def knows_cdf(self, ties: TieModel) -> bool:
        return ties.smoothed.size > 1

    def to_tie_coordinates(self, density: Density, ties: TieModel) -> Density:
        tally, discrete = ties.tally, density.discrete
        gap = tally.lows[0] + self.turn.period - tally.highs[-1] - discrete
        start = tally.lows[0] - (gap // 2 if discrete else gap / 2)
        return wrapped_density(density, self.turn.starting_at(start), ties.atoms)

    def from_tie_coordinates(self, density: Density, atoms: Atoms) -> Density:
        return wrapped_density(density, self.turn, atoms)

    def mass_below(self, cells: Cells, ties: TieModel) -> Floats:
        tally = self.wrapped_tally(ties.rounded, cells.discrete)
        return split_at_seam(tally, self.turn, ties.step).mass_below(cells.edges)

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
