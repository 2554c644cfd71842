"""Find the step that the data were rounded to."""

import math

import numpy as np

from ppdist_solvers._problem import Floats

from .._tally import Tally

# Gaps of more steps than these say little about the step, as its error has added up.
LONGEST_EVEN_GAP, LONGEST_UNEVEN_GAP = 50, 5
# How far, in steps, values may lie from the lattice: by float32 alone, or by a second rounding.
EVEN, UNEVEN = 0.02, 0.26
# Fewer gaps than this could fit a lattice by chance.
CONVINCING_GAPS = 6
# Next to values seen this often, a missing one is not missing by chance.
SURELY_SEEN = 8
# A second rounding moves a value by half of its own unit, and the fitted lattice is off a little.
HALF_A_UNIT = 0.6
GAPS_TESTED = 200
# The share of them that must fit. The rest may be next to stray values, such as atoms.
MOST = 0.8


def find_step(tally: Tally) -> float:
    """The step of the lattice that the values lie on, or 0."""
    fitted = _fit_lattice(tally)
    if fitted is not None:
        return fitted[0]
    gaps = np.sort(tally.gaps)
    gaps = gaps[np.searchsorted(gaps, 0, "right") :]
    # Many gaps on a lattice cannot all differ, and this look spares clean data the rest.
    repeats = np.count_nonzero(gaps[1:] <= gaps[:-1] * (1 + 1e-9))
    if repeats < gaps.size // LONGEST_EVEN_GAP:
        return 0.0
    # The smallest gap may be next to a stray value, such as an atom.
    for guess in gaps[[0, gaps.size // 20, gaps.size // 2]] if gaps.size > 1 else ():
        units = gaps[np.searchsorted(gaps, guess) : np.searchsorted(gaps, guess * (1 + EVEN))]
        if not units.size:
            continue
        step = units.mean()
        short = np.searchsorted(gaps, LONGEST_EVEN_GAP * step)
        multiples = gaps[: short : 1 + short // GAPS_TESTED] / step
        fits = np.abs(multiples - np.rint(multiples).clip(1)) <= EVEN
        if fits.sum() >= max(CONVINCING_GAPS, MOST * fits.size):
            return _shortest_decimal(step, np.ptp(units))
    return 0.0


def is_float_spacing(tally: Tally, step: float) -> bool:
    """Whether a step is only that of a floating-point type."""
    typical = tally.magnitude
    if step <= 16 * np.spacing(typical):
        return True
    if abs(math.remainder(math.log2(step), 1)) > 1e-9:
        return False
    # Whole numbers are rounded, unless the type could hold nothing finer there.
    size = max(-tally.lows[0], tally.highs[-1]) if step < 1 else typical / 4
    with np.errstate(over="ignore"):
        return any(
            step <= 2 * float(np.finfo(dtype).eps) * size
            and (tally.lows.astype(dtype) == tally.lows).mean() > MOST
            for dtype in (np.float32, np.float16)[: 1 + (step < 2**-6)]
        )


def onto_lattice(tally: Tally, step: float) -> Tally:
    """Even out steps that a second rounding made uneven."""
    fitted = _fit_lattice(tally)
    if fitted is not None and abs(fitted[0] - step) <= EVEN * step:
        _, stretch, lattice = fitted
        lows, highs = tally.lows.copy(), tally.highs.copy()
        lows[stretch] = highs[stretch] = lattice
        return tally.moved_to(lows, highs)
    return tally


def rounded_to(tally: Tally, step: float) -> Tally:
    """For a step that the caller gave: values that are much nearer together are rounded to it."""
    if tally.size < 2 or tally.gaps.min() >= step / 2:
        return tally
    anchor = (
        tally.lows[tally.counts.argmax()] if tally.counts[tally.points].max(initial=0) > 1 else 0
    )
    lows, highs = anchor + step * np.rint((np.array([tally.lows, tally.highs]) - anchor) / step)
    # A bucket that straddles the boundary between two steps goes to one of them.
    return tally.moved_to(lows, np.where(highs - lows < 1.5 * step, lows, highs))


def _fit_lattice(tally: Tally) -> tuple[float, slice, Floats] | None:
    """For heavily tied data: the step, the main stretch of values, and their even positions."""
    tied = tally.points & (tally.counts > 1)
    if tally.size < 3 or tally.counts[tied].sum() < tally.counts.sum() / 2:
        return None
    return _lattice_with_skips(tally) or _lattice_by_gaps(tally, tied)


def _lattice_with_skips(tally: Tally) -> tuple[float, slice, Floats] | None:
    """Whole miles as whole kilometres: gaps of one and two units are each one step."""
    frequent = tally.points & (tally.counts >= SURELY_SEEN)
    cuts = np.concatenate([[-1], np.flatnonzero(~frequent), [tally.size]])
    longest = np.diff(cuts).argmax()
    core = tally.lows[cuts[longest] + 1 : cuts[longest + 1]]
    if core.size <= CONVINCING_GAPS:
        return None
    units = np.diff(core) / np.diff(core).min()
    if units.max() > 2 + EVEN or min((units > 2 - EVEN).sum(), (units < 1 + EVEN).sum()) < 2:
        return None
    places = (core - core[0]) / np.diff(core).min()
    slope, intercept = np.polyfit(np.arange(core.size), places, 1)
    if np.abs(places - intercept - slope * np.arange(core.size)).max() > HALF_A_UNIT:
        return None
    step, first = np.diff(core).min() * np.array([slope, intercept]) + [0, core[0]]
    near = np.abs(tally.lows - core[core.size // 2]) < 2 * (core[-1] - core[0])
    stretch = slice(near.argmax(), tally.size - near[::-1].argmax())
    return (
        float(f"{step:.4g}"),
        stretch,
        first + step * np.rint((tally.lows[stretch] - first) / step),
    )


def _lattice_by_gaps(tally: Tally, tied: np.ndarray) -> tuple[float, slice, Floats] | None:
    gaps = np.diff(tally.lows)
    support = np.minimum(tally.counts[1:], tally.counts[:-1]) * (tied[1:] & tied[:-1])
    order = gaps.argsort()
    guess = gaps[order[np.searchsorted(support[order].cumsum(), support.sum() / 2)]]
    if guess <= 0 or (gaps < guess / 2).mean() > 1 - MOST:
        return None
    step = gaps[np.abs(gaps - guess) < 0.4 * guess].mean()

    cuts = np.concatenate([[0], np.flatnonzero(gaps > LONGEST_UNEVEN_GAP * step) + 1, [tally.size]])
    main = np.add.reduceat(tally.counts, cuts[:-1]).argmax()
    stretch = slice(cuts[main], cuts[main + 1])
    values = tally.lows[stretch]
    multiples = np.rint(np.diff(values) / step)
    if values.size < 3 or not multiples.all() or not tally.points[stretch].all():
        return None
    indices, places = np.append(0, multiples.cumsum()), (values - values[0]) / step
    slope, intercept = np.polyfit(indices, places, 1)
    error = np.abs(places - intercept - slope * indices).max()
    if error > (UNEVEN if values.size > CONVINCING_GAPS else EVEN / 10):
        return None
    lattice = values[0] + step * (intercept + slope * indices) if error > EVEN / 10 else values
    return _shortest_decimal(step * slope, 2 * step * error / indices[-1]), stretch, lattice


def _shortest_decimal(step: float, error: float) -> float:
    """0.1, where the measurement says 0.09999999999999987."""
    candidates = (float(f"{step:.{digits}e}") for digits in range(17))
    return next(value for value in candidates if abs(value - step) <= error + 1e-13 * step)
