"""Find the step that the data were rounded to.

Guesses at the step come from the gaps between the common values. One test decides: a lattice is
real if 85% of the sample lies on it, and more exactly than chance would allow. So 1.2, 1.3, 1.3,
1.5, 1.7, 1.8 have a step of 0.1, and still do beside a few values with more digits, the strays.

Whole inches given in centimetres to one place lie only near their lattice, at 2.5, 5.1, 7.6, 10.2.
The first guess allows for such a second rounding, by fitting a line to the values.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats
from .._tally import Tally

# The share of the sample that is common values, and that must lie on a lattice.
MOST = 0.85
# In steps: how far from the lattice float32 may move a value, and how far a second rounding may.
EXACT, INEXACT = 0.02, 0.36
# The chance that values lie so near a lattice by accident.
FALSE_LATTICE = 1e-3
# A lattice shows in this many values as well as in all.
VALUES_LOOKED_AT = 512
# Gaps on a lattice cannot all differ. Without ties, this share must repeat to be worth a search.
REPEATED_GAPS = 0.05
# The guesses at an exact step are these quantiles of the gaps. The smallest may be beside a stray.
GUESSED_GAPS = (0.5, 0.05, 0.0)
# A line is fitted to a stretch of at least this many gaps, none over this many times the median.
FEWEST_GAPS, WIDEST_GAP = 4, 2.5
# Miles as whole kilometres leave gaps of 1 and 2, and both are one step of 1.6. So a gap is a
# further step only from this share of one.
FURTHER_STEP = 0.6

# Numerical tolerances. In steps, an error that is only arithmetic...
ON_THE_PLACE = EXACT / 10
# ...and the same as a share of a gap, and in ulps of a typical value.
SAME_GAP, FLOAT_ULPS = 1e-9, 16
# A step from here up is no sign of half precision, whose whole range has few such steps.
COARSEST_HALF_STEP = 2.0**-6


@dataclass(frozen=True)
class Lattice:
    """The places anchor + k * step. Values within `tolerance` steps of one are on the lattice."""

    step: float
    anchor: float
    tolerance: float = EXACT

    def sites(self, values: Floats) -> Floats:
        """The k of the nearest place."""
        return np.rint((values - self.anchor) / self.step)

    def nearest(self, values: Floats) -> Floats:
        """The nearest place to each value."""
        return self.anchor + self.step * self.sites(values)

    def errors(self, values: Floats) -> Floats:
        """How far each value is from the lattice, in steps."""
        places = (values - self.anchor) / self.step
        return np.abs(places - np.rint(places))

    def nearest_ends(self, tally: Tally) -> Floats:
        """The nearest places to the lows and the highs. A bucket under a step wide gets one."""
        widths = tally.highs - tally.lows
        inwards = np.where(widths < (1 - self.tolerance) * self.step, widths / 2, 0)
        lows = self.nearest(tally.lows + inwards)
        return np.array([lows, np.where(inwards > 0, lows, self.nearest(tally.highs))])


def find_lattice(tally: Tally) -> Lattice | None:
    """The coarsest lattice that most of the sample lies on, if there is one."""
    if tally.size < 3 or not (tally.tied or _has_equal_gaps(tally)):
        return None
    values, weights, gaps = _common_values(tally)
    with np.errstate(over="ignore", invalid="ignore"):
        for lattice in _guesses(values, weights, gaps):
            if weights @ (lattice.errors(values) <= lattice.tolerance) < weights.sum() / 2:
                continue  # a quick look, which spares clean data the rest
            errors, counts = lattice.errors(tally.lows), capped_counts(tally)
            on = errors <= lattice.tolerance
            if counts @ on < MOST * counts.sum():
                continue
            # Two values fix a lattice. Each further one had the whole step to fall in.
            if max(2 * errors[on].max(), SAME_GAP) ** (np.count_nonzero(on) - 2) < FALSE_LATTICE:
                return lattice if lattice.tolerance == EXACT else _refitted(lattice, tally.lows)
    return None


def usual_gap(tally: Tally) -> float:
    """The data's own resolution, with or without a lattice: the median gap of common values.

    One dominant value can widen that or narrow it, so it is the less with and without its say.
    """
    if tally.size < 3:
        return 0.0
    commons = (_common(counts) for counts in (tally.counts, capped_counts(tally)))
    return min(float(np.median(tally.lows[i[1:]] - tally.highs[i[:-1]])) for i in commons)


def is_float_spacing(tally: Tally, step: float) -> bool:
    """Whether a step is only that of a floating-point type."""
    typical = tally.magnitude
    if step <= FLOAT_ULPS * np.spacing(typical):
        return True
    if math.frexp(step)[0] != 0.5:
        return False
    # Whole numbers are rounded, unless the type could hold nothing finer there.
    size = max(-tally.lows[0], tally.highs[-1]) if step < 1 else typical / 4
    with np.errstate(over="ignore"):
        return any(
            step <= 2 * float(np.finfo(dtype).eps) * size
            and (tally.lows.astype(dtype) == tally.lows).mean() > MOST
            for dtype in (np.float32, np.float16)[: 1 + (step < COARSEST_HALF_STEP)]
        )


def _has_equal_gaps(tally: Tally) -> bool:
    """Whether gaps repeat, as on a lattice. This quick look spares clean data the search."""
    looked_at = min(VALUES_LOOKED_AT, tally.size - 1)
    return tally.repeated_gaps(looked_at) > int(REPEATED_GAPS * looked_at)


def capped_counts(tally: Tally) -> Floats:
    """The counts, cut to the third largest, so that a pile of zeros does not speak for them all."""
    return np.minimum(tally.counts, np.partition(tally.counts, -3)[-3])


def _common(counts: Floats) -> np.ndarray:
    """The indices of the commonest values that hold most of the sample, and of three at least."""
    ordered = np.sort(counts)
    cumulative = ordered.cumsum()
    least = ordered[np.searchsorted(cumulative, (1 - MOST) * cumulative[-1], "right")]
    return np.flatnonzero(counts >= min(least, ordered[-3]))


def _common_values(tally: Tally) -> tuple[Floats, Floats, Floats]:
    """The middle ones of the common values, their counts, and the gaps between them."""
    counts = capped_counts(tally)
    common = _common(counts)
    common = common[max(common.size - VALUES_LOOKED_AT, 0) // 2 :][:VALUES_LOOKED_AT]
    return tally.lows[common], counts[common], tally.lows[common[1:]] - tally.highs[common[:-1]]


def _guesses(values: Floats, counts: Floats, gaps: Floats) -> Iterator[Lattice]:
    """Lattices that the common values may lie on, from coarse to fine."""
    ordered = np.sort(gaps)
    median = ordered[gaps.size // 2]
    if not median > 0:
        return
    ratios = ordered / median
    uneven = np.count_nonzero((np.abs(ratios - 1) > ON_THE_PLACE) & (ratios < 2 - EXACT))
    uneven = uneven or ratios[int(MOST * gaps.size)] > 2 - EXACT
    if uneven and (line := _line_through(values, gaps, median)) is not None:
        yield line
    for guess in dict.fromkeys(float(ordered[int(share * gaps.size)]) for share in GUESSED_GAPS):
        units = np.flatnonzero(np.abs(gaps - guess) < EXACT * guess)
        if units.size:
            step = _shortest_decimal(gaps[units].mean(), np.ptp(gaps[units]))
            yield Lattice(step, values[units[counts[units].argmax()]])


def _line_through(values: Floats, gaps: Floats, median: float) -> Lattice | None:
    """The lattice of a second rounding, from the longest stretch without a wide gap."""
    cuts = np.concatenate([[-1], np.flatnonzero(gaps > WIDEST_GAP * median), [gaps.size]])
    longest = (cuts[1:] - cuts[:-1]).argmax()
    values = values[cuts[longest] + 1 : cuts[longest + 1] + 1]
    gaps = values[1:] - values[:-1]
    if gaps.size < FEWEST_GAPS:
        return None
    steps = np.maximum(np.floor(gaps / gaps.mean() + 1 - FURTHER_STEP), 1)
    lattice = _regression(np.concatenate(([0], steps.cumsum())), values)
    error = lattice.errors(values).max()
    if not ON_THE_PLACE < error <= INEXACT or (2 * error) ** (values.size - 2) > FALSE_LATTICE:
        return None
    return replace(lattice, tolerance=error + 2 * EXACT)


def _refitted(lattice: Lattice, values: Floats) -> Lattice:
    """The lattice, fitted again to its values, but for those too far out to be sure of a site."""
    sites = lattice.sites(values)
    on = (lattice.errors(values) <= lattice.tolerance) & (np.abs(sites) < 2 * values.size)
    line = _regression(sites[on], values[on])
    return replace(line, step=float(f"{line.step:.6g}"), tolerance=lattice.tolerance + EXACT)


def _regression(sites: Floats, values: Floats) -> Lattice:
    """The least-squares line through the values, against their sites."""
    centred, offsets = sites - sites.mean(), values - values[0]
    step = centred @ offsets / (centred @ centred)
    return Lattice(step, values[0] + offsets.mean() - step * sites.mean())


def _shortest_decimal(step: float, error: float) -> float:
    """The shortest decimal within the step's error: 0.1, and not 0.09999999999999987."""
    if math.frexp(step)[0] == 0.5:
        return float(step)
    candidates = (float(f"{step:.{digits}e}") for digits in range(17))
    return next(value for value in candidates if abs(value - step) <= error + SAME_GAP / 10 * step)
