"""All that a fit needs to know of the sample."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from ppdist_solvers._problem import Floats

from .._axis import EXACT_INTEGERS, Axis
from .._density import Atoms
from .._options import Options
from .._tally import Tally
from .atoms import discount_repeats, find_atoms
from .cells import Cells
from .edges import finest_cells
from .margins import End, with_margins
from .rounding import find_step, is_float_spacing, onto_lattice, rounded_to
from .variants import join_near_ties, round_strays

# The lightest values are left out, up to this much of one effective value in all.
NEGLIGIBLE_COUNT = 0.02


@dataclass(frozen=True, eq=False)
class Evidence:
    tally: Tally  # without the atoms
    cells: Cells | None  # the finest; None if there is nothing but atoms
    ends: tuple[End, End]
    atoms: Atoms
    resolution: float
    sample_size: int
    effective_size: float


def gather_evidence(
    tally: Tally,
    axis: Axis,
    options: Options,
    kind: str,
    beyond: tuple[float, float] = (0.0, 0.0),
) -> Evidence:
    """`kind` is that of the data's own dtype; `beyond` counts open-ended bins."""
    sample_size = round(tally.counts.sum() + sum(beyond))
    size = (tally.masses.sum() + sum(beyond)) / tally.dispersion
    tally = _without_negligible_weights(tally) if tally.weighted else tally
    total, dispersion = tally.masses.sum() + sum(beyond), tally.dispersion
    low, high = _limits(tally, axis, options, kind, beyond)
    if tally.size == 1 and tally.points[0] and not any(beyond) and not options.step_on(axis):
        value = axis.from_offsets(tally.lows[0])
        warnings.warn(f"data is constant: the fit is a point mass at {value}", stacklevel=4)
        low, high = tally.lows[0], tally.lows[0] + axis.discrete

    step, resolution, atoms = 1.0, 0.0, Atoms()
    if not axis.discrete:
        tally = join_near_ties(tally) if kind == "f" else tally
        smallest, largest = tally.lows[0], tally.highs[-1]
        tally, atoms, step, resolution = _explain_ties(tally, axis, options, kind, total)
        # An atom at an end is a floor or a cap, or at any rate the last thing that was seen.
        low = smallest if smallest in atoms.values else low
        high = largest if largest in atoms.values else high

    ends = End(low, 0.0, beyond[0]), End(high, 0.0, beyond[1])
    cells = None
    if tally.size:
        size *= min(dispersion / tally.dispersion, 1)
        cells, ends = _cells(tally, step, axis.discrete, ends, options)
    return Evidence(tally, cells, ends, atoms, resolution, sample_size, size)


def _without_negligible_weights(tally: Tally) -> Tally:
    """Values that weigh next to nothing would still set the range, and draw margins and floors."""
    ordered = np.sort(tally.masses)
    negligible = np.searchsorted(ordered.cumsum(), NEGLIGIBLE_COUNT * tally.dispersion)
    return tally.select(tally.masses >= ordered[negligible])


def _limits(
    tally: Tally, axis: Axis, options: Options, kind: str, beyond: tuple[float, float]
) -> tuple[float, float]:
    """The edges that no mass may pass."""
    low, high = options.bounds_on(axis)
    non_negative = tally.lows[0] >= -axis.origin and axis.dtype.kind != "M" and not beyond[0]
    if options.bounds[0] is None and non_negative and options.pieces is None:
        low = float(-axis.origin)
        low = np.nextafter(low, 0) if int(low) < -axis.origin else low
    if axis.discrete:
        low, high = (max(low, 0), min(high, 1)) if kind == "b" else (low, high)
        limits = np.iinfo(axis.dtype)
        low, high = np.ceil(low), np.floor(high) + 1
        if axis.origin:
            low, high = max(low, limits.min - axis.origin), min(high, limits.max - axis.origin + 1)
        if max(-tally.lows[0], tally.highs[-1]) > EXACT_INTEGERS / 64:  # margins must stay exact
            low, high = max(low, -EXACT_INTEGERS), min(high, EXACT_INTEGERS)
    return float(low), float(high)


def _step_and_resolution(
    tally: Tally, axis: Axis, options: Options, kind: str
) -> tuple[float, float]:
    """The step to work with, and the one to report: floating point is not called rounding."""
    if options.resolution != "auto":
        return options.step_on(axis), options.step_on(axis)
    step = find_step(tally)
    if kind != "f":
        return max(step, 1.0), max(step, 1.0)
    return step, 0.0 if step and is_float_spacing(tally, step) else step


def _explain_ties(
    tally: Tally, axis: Axis, options: Options, kind: str, total: float
) -> tuple[Tally, Atoms, float, float]:
    """The tally without its atoms, the atoms, the step and the resolution."""
    off_lattice = tally.select(slice(0))
    if options.resolution == "auto" == options.atoms:
        tally, off_lattice = round_strays(tally)
    step, resolution = _step_and_resolution(tally, axis, options, kind)
    if isinstance(options.atoms, str):
        shares = find_atoms(tally, step)
    else:
        shares = _named_atoms(tally, axis.to_offsets(options.atoms), axis)
    rest = np.flatnonzero(shares < 1)
    if rest.size == 1 and tally.points[rest[0]] and not options.step_on(axis):
        shares[rest] = 1  # one value alone has no width to spread over

    found = np.flatnonzero(shares)
    values = np.append(tally.lows[found], off_lattice.lows)
    masses = np.append(tally.masses[found] * shares[found], off_lattice.masses) / total
    if found.size:
        tally = replace(tally, sums=tally.sums * (1 - shares)).select(shares < 1)
    if tally.size and options.step_on(axis):
        tally = rounded_to(tally, step)
    if tally.size:
        tally = discount_repeats(onto_lattice(tally, step) if step else tally, step)
    return tally, Atoms(np.sort(values), masses[values.argsort()]), step, resolution


def _named_atoms(tally: Tally, values: Floats, axis: Axis) -> Floats:
    shares = np.zeros(tally.size)
    for value in values:
        nearest = np.where(tally.points, np.abs(tally.lows - value), np.inf).argmin()
        # The data may have been float32, and the caller's literal is not.
        if not (tally.points[nearest] and np.isclose(tally.lows[nearest], value, 2.0**-24, 0)):
            raise ValueError(
                f"atoms has {axis.from_offsets(value)}, which is not a value that the data are "
                "known to hold; remove it"
            )
        shares[nearest] = 1
    return shares


def _cells(
    tally: Tally, step: float, discrete: bool, ends: tuple[End, End], options: Options
) -> tuple[Cells, tuple[End, End]]:
    low, high = ends[0].limit, ends[1].limit
    if options.pieces is None:
        return with_margins(finest_cells(tally, step, discrete, low, high), ends, empty=True)
    # The paper works on the data's own range.
    first = max(low, tally.lows[0] - (0 if discrete else step / 2))
    last = min(high, tally.highs[-1] + (1 if discrete else step / 2))
    return with_margins(finest_cells(tally, step, discrete, first, last), ends, empty=False)
