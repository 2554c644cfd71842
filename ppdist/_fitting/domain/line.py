"""The real line or the integers, and two variants in which some mass lies only somewhere far out.

- `Line` runs each stage of a fit as it is. `Domain` says what each method returns.
- `OpenLine` has counts beyond an end of the tally, as a histogram with an open-ended bin has.
- `CensoredLine` has them beyond a horizon: the end of a study, or the lowest detection limit. The
  last value may lie short of the horizon, so the tally is first extended to it.

`source.beyond` has those two counts, below and above, and each `End` has its own as `beyond`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ppdist._data.input.axis import EXACT_INTEGERS, integer_edges
from ppdist._data.input.options import Options
from ppdist._data.input.source import Source
from ppdist._data.tally import Tally
from ppdist._density import Atoms, Density
from ppdist._fitting.assembly.moments import with_sample_moments
from ppdist._fitting.cells import INNER_SHARE, Cells, End, Layout
from ppdist._fitting.ties import TieModel
from ppdist._typing import Floats

from .domain import Domain, Ends, FitLine, LayOut, ModelTies

# The mass beyond a horizon would fill some length if it went on at the density just inside. If a
# bound is within this many such lengths, that mass is spread evenly up to the bound and gets no
# tail, since a tail that was cut off so soon would start with a jump.
CLOSE_BOUND_LENGTHS = 3
# If integers exceed this in size, the fit is confined to the range in which float64 holds every
# integer. Margins and tails could otherwise reach beyond it.
LARGE_INTEGER = EXACT_INTEGERS / 64


class Line(Domain):
    """The domain of most data."""

    def ends(self, tally: Tally, source: Source, options: Options, stop_at_zero: bool) -> Ends:
        """The caller's bounds, narrowed to zero and to what an integer type can hold."""
        axis, beyond = source.axis, source.beyond
        least = tally.lows[0] if stop_at_zero and not beyond[0] else -np.inf
        low, high = options.limits_on(axis, least)
        if axis.discrete:
            low, high = (max(low, 0), min(high, 1)) if source.dtype_kind == "b" else (low, high)
            low, high = integer_edges(low, high)
            if axis.origin:
                limits = np.iinfo(axis.dtype)
                low = max(low, limits.min - axis.origin)
                high = min(high, limits.max - axis.origin + 1)
            if max(-tally.lows[0], tally.highs[-1]) > LARGE_INTEGER:
                low, high = max(low, -EXACT_INTEGERS), min(high, EXACT_INTEGERS)
        low_given, high_given = (bound is not None for bound in options.bounds)
        return (
            End(float(low), spacing=0.0, beyond=beyond[0], given=low_given),
            End(float(high), spacing=0.0, beyond=beyond[1], given=high_given),
        )

    def model_ties(
        self, model: ModelTies, tally: Tally, source: Source, options: Options
    ) -> TieModel:
        return model(tally, source, options, None)

    def atoms(self, ties: TieModel, tally: Tally, source: Source) -> Atoms:
        return ties.atoms

    def wrapped_tally(self, tally: Tally, discrete: bool) -> Tally:
        return tally

    def lay_out(self, make_layout: LayOut, ties: TieModel, ends: Ends, discrete: bool) -> Layout:
        return make_layout(ties.smoothed, ties.cell_step, discrete, _closed_by_atoms(ends, ties))

    def smooth_density(
        self, fit_line: FitLine, ties: TieModel, layout: Layout, atoms: Atoms
    ) -> Density:
        return fit_line(layout, atoms)

    def with_moments(self, density: Density, ties: TieModel, size: float) -> Density:
        if ties.dependence is not None:
            # Chains far apart have a real size of a few, whose n / (n - 1) would part them further.
            size = ties.tally.total_mass / ties.tally.dispersion
        return with_sample_moments(density, ties.rest, ties.resolution, size)

    def knows_cdf(self, ties: TieModel) -> bool:
        return True

    def to_tie_coordinates(self, density: Density, ties: TieModel) -> Density:
        return density

    def from_tie_coordinates(self, density: Density, atoms: Atoms) -> Density:
        return density

    def mass_below(self, cells: Cells, ties: TieModel) -> Floats:
        return ties.rounded.mass_below(cells.edges)

    def wrapped(self, x: Any) -> Any:
        return x

    def unrolled_cells(
        self, density: Density, edges: Floats, cumulative: Floats
    ) -> tuple[Floats, Floats, Floats]:
        return edges, np.diff(cumulative), density.mean_heights(edges)


class OpenLine(Line):
    """Some of the sample lies only somewhere beyond an end, so its moments are not known."""

    def model_ties(
        self, model: ModelTies, tally: Tally, source: Source, options: Options
    ) -> TieModel:
        ties = model(tally, source, options, None)
        if ties.rest.size or not any(source.beyond):
            return ties
        # A tail needs a density to continue.
        if options.atoms != "auto":
            raise ValueError(
                "atoms leaves no values for a density, which the mass beyond the last limit "
                "needs; name fewer atoms, or pass atoms=None"
            )
        return model(tally, source, replace(options, atoms=None), None)

    def atoms(self, ties: TieModel, tally: Tally, source: Source) -> Atoms:
        within, atoms = ties.tally.total_mass, ties.atoms
        return atoms._replace(masses=atoms.masses * within / (within + sum(source.beyond)))

    def with_moments(self, density: Density, ties: TieModel, size: float) -> Density:
        return density

    def knows_cdf(self, ties: TieModel) -> bool:
        return False


@dataclass(frozen=True)
class CensoredLine(OpenLine):
    """The tally holds estimated counts, and the mass beyond it starts at the two `horizons`."""

    horizons: tuple[float, float]

    def lay_out(self, make_layout: LayOut, ties: TieModel, ends: Ends, discrete: bool) -> Layout:
        ends = _closed_by_atoms(ends, ties)
        tally, ends = _extend_to_horizons(ties.smoothed, ends, self.horizons, ties.step)
        return make_layout(tally, ties.cell_step, discrete, ends)

    def mass_below(self, cells: Cells, ties: TieModel) -> Floats:
        return np.append(0, cells.counts.cumsum())


def _closed_by_atoms(ends: Ends, ties: TieModel) -> Ends:
    """The ends, with a limit at any atom that is the outermost value, as a floor or a cap is."""
    (low, high), atoms = ends, ties.atoms.values
    if atoms.size and atoms[0] == ties.tally.lows[0] and not low.beyond:
        low = low._replace(limit=atoms[0])
    if atoms.size and atoms[-1] == ties.tally.highs[-1] and not high.beyond:
        high = high._replace(limit=atoms[-1])
    return low, high


def _extend_to_horizons(
    tally: Tally, ends: tuple[End, End], horizons: tuple[float, float], step: float
) -> tuple[Tally, tuple[End, End]]:
    """The tally extended to both horizons, and the ends that then lie beyond it.

    The mass that stays beyond an end is converted to effective counts, which cells are in.
    """
    tally, high = _extend_upwards(horizons[1], tally, ends[1], step)
    tally, low = _extend_upwards(-horizons[0], tally.mirrored(), _mirrored_end(ends[0]), step)
    low, high = (end._replace(beyond=end.beyond / tally.dispersion) for end in (low, high))
    return tally.mirrored(), (_mirrored_end(low), high)


def _extend_upwards(horizon: float, tally: Tally, end: End, step: float) -> tuple[Tally, End]:
    """The tally extended up to the upper horizon, and its upper end. `step` is the rounding step.

    A short interval before the horizon joins the last bucket, and a long one becomes an empty
    bucket. If the bound is close, the mass beyond the horizon becomes a bucket too.
    """
    if not end.beyond:
        return tally, end
    if horizon - tally.highs[-1] > step / 2:
        if tally.stops_short_of(horizon):
            tally = _with_last_bucket(
                tally, min(tally.highs[-1] + step, horizon), horizon, mass=0.0
            )
        else:
            tally = tally.widened_to(horizon)

    # The density just inside is that of the last buckets, which hold as much mass as lies beyond,
    # up to a share of the whole.
    start = min(tally.highs[-1] + step, end.limit)
    inwards = tally.masses[::-1].cumsum()
    inner = np.searchsorted(inwards, min(end.beyond, INNER_SHARE * inwards[-1]))
    length = (start - tally.lows[-1 - inner]) * end.beyond / inwards[inner]
    if end.limit - start > CLOSE_BOUND_LENGTHS * length:
        return tally, end
    return _with_last_bucket(tally, start, end.limit, end.beyond), end._replace(beyond=0.0)


def _with_last_bucket(tally: Tally, low: float, high: float, mass: float) -> Tally:
    """The tally with one more bucket, [low, high], whose weights are typical of the others."""
    sums = np.column_stack([tally.sums, [mass / tally.dispersion, mass, mass * tally.dispersion]])
    extended = Tally(np.append(tally.lows, low), np.append(tally.highs, high), sums)
    return extended.moved_to(extended.lows, extended.highs)


def _mirrored_end(end: End) -> End:
    return end._replace(limit=-end.limit)
