"""`Circle`: the domain of periodic data, on which a density must be smooth across the seam.

The circle is cut open twice, and each cut gives a line that is fitted like any other. The **main**
fit is cut at the emptiest place. Near that cut it is faded into the **patch**, which was cut on the
opposite side. Neither cut depends on the caller's bounds. `Domain` says what each method returns.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import SMOOTH_DEGREE, Atoms, Density, Pieces, make_pieces
from ppdist._fitting.assembly.tails import with_tails
from ppdist._fitting.cells import Cells, End, Layout, lay_out
from ppdist._fitting.ties import TieModel
from ppdist._typing import Floats

from .circle_kernel import CutFit, Fade, mass_around
from .domain import Domain, Ends, FitLine, LayOut, ModelTies
from .rounded_angles import rounding_within, warn_if_bounds_are_two_labels, without_short_steps
from .turn import Turn, require_resolvable, split_at_seam, wrapped_density, wrapped_tally

# The emptiest place has the least total of the masses within each of these distances, as shares of
# the period. One distance alone would pick a chance gap, or a narrow notch between two peaks.
EMPTINESS_RADII = (1 / 32, 1 / 16, 1 / 8)
# The patch has weight within at most this share of the period on each side of the main fit's cut.
# It gets no more because it is the worse fit, being usually cut through a peak.
FADE_SHARE = 1 / 6
# This fraction of one observation is spread evenly over the circle, so that the density is positive
# everywhere.
SPREAD_OVER_CIRCLE = 1e-3

# Numerical tolerance: two places are equally empty if the shares of the mass around them differ by
# at most this. The choice between them would otherwise hang on rounding, and so on the seam.
SAME_MASS = 1e-9


class Circle(Domain):
    """`turn` runs between the caller's bounds."""

    turn: Turn

    def __init__(self, turn: Turn) -> None:
        self.turn = turn

    def ends(self, tally: Tally, source: Source, options: Options, stop_at_zero: bool) -> Ends:
        return End(self.turn.low, spacing=0.0, given=True), End(
            self.turn.high, spacing=0.0, given=True
        )

    def model_ties(
        self, model: ModelTies, tally: Tally, source: Source, options: Options
    ) -> TieModel:
        """Ties are modelled in the turn that starts at the emptiest place, whatever the bounds."""
        axis = source.axis
        require_resolvable(tally, self.turn, axis.discrete, options.bounds)
        within = wrapped_tally(tally, self.turn, axis.discrete)
        if axis.discrete:
            return model(within, _with_ties_wrapped(source, self.turn), options, None)
        warn_if_bounds_are_two_labels(tally, self.turn, axis)
        places, widths = _gaps(within, self.turn, discrete=False)
        emptiest = self.turn.wrapped(places[_emptiest_gap(places, widths, within, self.turn)])
        tie_turn = self.turn.starting_at(float(emptiest))
        if options.named_atoms:
            named = tie_turn.wrapped(axis.to_offsets(options.atoms))
            options = replace(options, atoms=axis.from_offsets(named))
        source = _with_ties_wrapped(source, tie_turn)
        return model(tally, source, options, partial(rounding_within, tie_turn))

    def atoms(self, ties: TieModel, tally: Tally, source: Source) -> Atoms:
        """Each atom's value is looked up in the tally, as wrapping it twice may have rounded it."""
        values, masses = ties.atoms
        if not values.size:
            return ties.atoms
        own = [tally.lows[self.turn.distance(tally.lows, value).argmin()] for value in values]
        places = self.turn.wrapped(np.array(own, float))
        # Two may meet, as the two bounds do if rounding had kept them apart.
        return Atoms(np.sort(places), masses[places.argsort()]).joined()

    def lay_out(self, make_layout: LayOut, ties: TieModel, ends: Ends, discrete: bool) -> Layout:
        tally = self.wrapped_tally(ties.smoothed, discrete)
        return make_layout(
            split_at_seam(tally, self.turn, ties.step), ties.cell_step, discrete, ends
        )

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

        # Any turn will do, and in this one the buckets seldom need to be moved.
        own_turn = self.turn.starting_at(ties.smoothed.lows[0])
        tally = wrapped_tally(ties.smoothed, own_turn, discrete)
        places, widths = _gaps(tally, self.turn, discrete)
        if tally is ties.tally and not discrete:  # `model_ties` began its turn at the emptiest gap
            emptiest = 0
        else:
            emptiest = _emptiest_gap(places, widths, tally, self.turn)
        pieces = _fit_around(tally, places, emptiest, self.turn, discrete, cut_open)
        return with_tails(pieces, layout, atoms, estimated=False)

    def with_moments(self, density: Density, ties: TieModel, size: float) -> Density:
        """No moment is matched: they depend on the seam, and a tilt would make a jump there."""
        return density

    def knows_cdf(self, ties: TieModel) -> bool:
        return ties.smoothed.size > 1

    def to_tie_coordinates(self, density: Density, ties: TieModel) -> Density:
        """The new turn starts midway between the tie model's last value and its first."""
        tally, discrete = ties.tally, density.discrete
        gap = tally.lows[0] + self.turn.period - tally.highs[-1] - discrete
        start = tally.lows[0] - (gap // 2 if discrete else gap / 2)
        return wrapped_density(density, self.turn.starting_at(start), ties.atoms)

    def from_tie_coordinates(self, density: Density, atoms: Atoms) -> Density:
        return wrapped_density(density, self.turn, atoms)

    def mass_below(self, cells: Cells, ties: TieModel) -> Floats:
        if ties.smoothed is ties.rounded:  # the cells were laid out from the same tally
            return np.append(0, cells.counts.cumsum())
        tally = self.wrapped_tally(ties.rounded, cells.discrete)
        return split_at_seam(tally, self.turn, ties.step).mass_below(cells.edges)

    def wrapped(self, x: Any) -> Any:
        return self.turn.wrapped(x)

    def unrolled_cells(
        self, density: Density, edges: Floats, cumulative: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The cells start with the one in which the fit is lowest, and may run past the seam."""
        all_round = np.union1d(edges, self.turn)
        shares = np.diff(np.interp(all_round, edges, cumulative))
        heights = density.mean_heights(all_round)
        cut = heights.argmin()
        # Moving edges by a period rounds them, so the side with fewer of them is moved.
        if 2 * cut <= heights.size:
            edges = np.append(all_round[cut:], all_round[1 : cut + 1] + self.turn.period)
        else:
            edges = np.append(all_round[cut:-1] - self.turn.period, all_round[: cut + 1])
        return edges, np.roll(shares, -cut), np.roll(heights, -cut)


def _with_ties_wrapped(source: Source, turn: Turn) -> Source:
    """The source, with the tied values of dependent draws moved into the turn, as buckets are."""
    if (dependence := source.dependence) is None:
        return source
    return source._replace(dependence=dependence._replace(tied=turn.wrapped(dependence.tied)))


def _gaps(tally: Tally, turn: Turn, discrete: bool) -> tuple[Floats, Floats]:
    """The middle and the width of the gap before each bucket. The first follows the last bucket."""
    highs_before = np.concatenate([tally.highs[-1:] - turn.period, tally.highs[:-1]])
    widths = tally.lows - (highs_before + discrete)
    return tally.lows - (np.floor(widths / 2) if discrete else widths / 2), widths


def _emptiest_gap(middles: Floats, widths: Floats, tally: Tally, turn: Turn) -> int:
    """The index of the gap with the least mass around it. Of equal ones, it is the widest."""
    masses = mass_around(middles, tally, turn.period, turn.period * np.array(EMPTINESS_RADII))
    return int(np.where(masses <= masses.min() + SAME_MASS, widths, -np.inf).argmax())


def _fit_around(
    tally: Tally,
    places: Floats,
    main_gap: int,
    turn: Turn,
    discrete: bool,
    fit: Callable[[Tally, Ends], Density],
) -> Pieces:
    """Pieces over the turn that are smooth across its seam.

    `tally` is within any one turn, and has several buckets. `places` are the middles of its gaps,
    and the main fit is cut at `places[main_gap]`. `fit` fits a line between two ends.
    """
    distances = turn.distance(places, places[main_gap])
    patch_gap = int(distances.argmax())
    half_width = min(FADE_SHARE * turn.period, distances[patch_gap] / 2)

    def fit_cut_at(gap: int, is_patch: bool) -> tuple[CutFit, Floats]:
        """The fit of the line from that gap, and its breakpoints over two turns."""
        line = turn.starting_at(float(turn.wrapped(places[gap])))
        low, high = (End(limit, spacing=0.0, discarded=is_patch) for limit in line)
        after = fit(_opened(tally, gap, line), (low, high))
        before = _shifted(after, -turn.period)
        breakpoints = np.append(before.breakpoints, after.breakpoints)
        return CutFit(line.low, before.curve, after.curve), breakpoints

    main, main_breaks = fit_cut_at(main_gap, is_patch=False)
    patch, patch_breaks = fit_cut_at(patch_gap, is_patch=True)
    emptiest = turn.wrapped(places[main_gap])
    patch_breaks = patch_breaks[turn.distance(patch_breaks, emptiest) < half_width]
    # The fade's weight is not smooth at these three places, so pieces must break there.
    kinks = turn.wrapped(emptiest + np.array([-half_width, 0, half_width]))
    breaks = np.concatenate([turn, main_breaks, patch_breaks, kinks]).clip(*turn)
    breaks = np.unique(np.floor(breaks) if discrete else breaks)
    size = tally.total_mass / tally.dispersion  # Kish's effective size
    fade = Fade(main, patch, turn.period, half_width, SPREAD_OVER_CIRCLE / size / turn.period)
    breakpoints, coefficients = make_pieces(
        fade, breaks, np.empty(0), SMOOTH_DEGREE, discrete, size
    )
    return Pieces.normalised(breakpoints, coefficients, discrete)


def _opened(tally: Tally, first: int, line: Turn) -> Tally:
    """The tally moved into `line`, which starts in the gap before the bucket `first`."""
    # That bucket is at most half a period into the line, so this rounding has room on both sides.
    shift = line.period * np.rint((line.low - tally.lows[first]) / line.period + 0.25)
    lows, highs = (
        np.concatenate([ends[first:] + shift, ends[:first] + (shift + line.period)]).clip(*line)
        for ends in (tally.lows, tally.highs)
    )
    sums = np.concatenate([tally.sums[:, first:], tally.sums[:, :first]], axis=1)
    return tally.with_sums(sums).moved_to(lows, highs)


def _shifted(density: Density, shift: float) -> Density:
    left, right = (tail.shifted(shift) for tail in density.tails)
    return replace(density, breakpoints=density.breakpoints + shift, tails=(left, right))
