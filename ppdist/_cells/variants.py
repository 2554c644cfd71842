"""Join values that stand for the same one: parted by arithmetic, or given with extra digits."""

import numpy as np

from ppdist_solvers._problem import Floats

from .._tally import Tally
from .atoms import FEWEST_TIES

# A few roundings leave this relative error on equal values, and at most this many variants.
FUZZ, MOST_VARIANTS = 2.0**-50, 16
# Variants of one value are at least this much nearer to each other than to any other value.
ISOLATION = 30
# It takes this many evenly spaced values, or clusters, to show a step.
CONVINCING_VALUES = 6
# Data are rounded to a coarse step if this share of them lies on it. With less they are heaped,
# and the heaps are real.
DOMINANT = 0.85
# The step is measured on the most frequent values, which hold this share of the data, and were
# each seen this often. The same share of their gaps must be one step.
COMMON, OFTEN = 0.75, 5
# How far, in steps, a second rounding may have moved a value.
OFF_LATTICE = 0.15
# Among many strays, an atom has this many times the count of a frequent one.
STANDS_OUT = 5


def join_near_ties(tally: Tally) -> Tally:
    """Make one value of those that are a few ulps apart, or that cluster tightly on a lattice."""
    if tally.size < 2 or not (tally.counts[tally.points] > 1).any():
        return tally
    gaps = tally.gaps
    step = _step_between_clusters(gaps)
    if step:
        return _joined(tally, gaps < step / ISOLATION, tally.size, step)
    typical = tally.magnitude
    linked = tally.highs[1:] - tally.lows[:-1] <= FUZZ * np.maximum(np.abs(tally.lows[1:]), typical)
    return _joined(tally, linked, MOST_VARIANTS, np.inf) if linked.any() else tally


def _step_between_clusters(gaps: Floats) -> float:
    """The step, if the values form tight clusters that are whole steps apart; otherwise 0.

    Cancellation and float32 leave errors that the values' own size does not reveal.
    """
    gaps = np.sort(gaps[gaps > 0])
    for last in np.flatnonzero(gaps[1:] / ISOLATION > gaps[:-1])[::-1]:
        between = gaps[last + 1 :]
        steps = between[between / 50 < between[0]] / between[0]
        even = np.abs(steps - np.rint(steps)) < OFF_LATTICE
        if even.sum() >= max(CONVINCING_VALUES, DOMINANT * even.size):
            return float(between[0])
    return 0.0


def _joined(tally: Tally, linked: np.ndarray, most_variants: int, step: float) -> Tally:
    """Give each run of linked buckets its commonest value, if it stands clear of the others."""
    firsts = np.flatnonzero(np.append(True, ~linked))
    clusters, sizes = tally.grouped(firsts), np.diff(firsts, append=tally.size)
    room = np.concatenate([[np.inf], clusters.gaps, [np.inf]])
    clear = (
        clusters.highs - clusters.lows < np.minimum(room[1:], room[:-1]).clip(max=step) / ISOLATION
    )
    joined = np.repeat(clear & (sizes <= most_variants), sizes)
    values = tally.lows[_commonest(tally.counts, np.repeat(firsts, sizes))]
    return tally.moved_to(*np.where(joined, values, [tally.lows, tally.highs]))


def round_strays(tally: Tally) -> tuple[Tally, Tally]:
    """Round the few values that are off the lattice of all the others.

    Returns those on the lattice, and those off it that are so frequent as to be atoms.
    """
    unchanged = tally, tally.select(slice(0))
    lattice = _lattice_of_common_values(tally)
    if lattice is None:
        return unchanged
    first, step, length = lattice
    with np.errstate(over="ignore", invalid="ignore"):
        places = (tally.lows + (tally.highs - tally.lows) / 2 - first) / step
        steps = np.rint(places)
        strays = (np.abs(places - steps) > OFF_LATTICE) | ~tally.points
    if not strays.any() or not np.isfinite(steps).all():
        return unchanged

    many = strays.sum() >= CONVINCING_VALUES
    usual = np.quantile(np.where(tally.points, tally.counts, 1)[strays], COMMON) if many else 0
    atoms = strays & tally.points & (tally.counts >= max(FEWEST_TIES, STANDS_OUT * usual))
    strays &= ~atoms
    # Rounding to significant digits is finer in a range of its own, not among the common values.
    among = tally.counts[strays & (steps >= -2) & (steps <= length + 2)].sum()
    total = tally.counts[strays].sum()
    if (many and among < total / 2) or total > (1 - DOMINANT) * tally.counts[~atoms].sum():
        return unchanged

    rest, steps, strays = tally.select(~atoms), steps[~atoms], strays[~atoms]
    # Where a value on the lattice was seen, it is exact and the fitted lattice is not.
    chosen = _commonest(rest.counts * ~strays, steps)
    values = np.where(strays[chosen], first + step * steps, rest.lows[chosen])
    return rest.moved_to(values, values), tally.select(atoms)


def _lattice_of_common_values(tally: Tally) -> tuple[float, float, float] | None:
    """Its first point, its step, and the number of steps that the common values span."""
    counts = tally.counts * tally.points
    if (
        tally.size <= CONVINCING_VALUES
        or counts[counts >= OFTEN].sum() < COMMON * tally.counts.sum()
    ):
        return None
    order = np.argsort(-counts, kind="stable")
    # The most frequent value may be an atom that outweighs all the rest.
    shares = counts[order[1:]].cumsum() / counts[order[1:]].sum().clip(1)
    common = order[: max(np.searchsorted(shares, COMMON) + 2, CONVINCING_VALUES + 1)]
    values = np.sort(tally.lows[common[counts[common] >= OFTEN]])
    if values.size < CONVINCING_VALUES:
        return None

    def one_step(gaps: Floats) -> np.ndarray:
        return np.abs(gaps - guess) < 2 * OFF_LATTICE * guess

    guess = np.median(np.diff(values))
    values = np.delete(values, np.flatnonzero(one_step(values[2:] - values[:-2])) + 1)
    single = one_step(np.diff(values))
    if single.sum() < max(CONVINCING_VALUES - 1, COMMON * single.size):
        return None
    values = values[np.append(single, False) | np.append(False, single)]
    indices = np.append(0, np.rint(np.diff(values) / guess).cumsum())
    places = (values - values[0]) / guess
    slope, offset = np.polyfit(indices, places, 1)
    if np.abs(places - offset - slope * indices).max() > OFF_LATTICE or not np.diff(indices).all():
        return None
    return values[0] + guess * offset, guess * slope, indices[-1]


def _commonest(counts: Floats, groups: np.ndarray) -> np.ndarray:
    """For each bucket, the index of its group's largest count. `groups` is in rising order."""
    return np.lexsort((-counts, groups))[np.searchsorted(groups, groups)]
