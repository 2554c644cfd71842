"""Find the step that the data were rounded to.

Guesses at the step come from the gaps between the common values. One test decides: a lattice is
real if 85% of the sample lies on it, and more exactly than chance would allow. So 1.2, 1.3, 1.3,
1.5, 1.7, 1.8 have a step of 0.1, and still do beside a few values with more digits, the strays.

Whole inches given in centimetres to one place lie only near their lattice, at 2.5, 5.1, 7.6, 10.2.
The first guess allows for such a second rounding, by fitting a line to the values.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ppdist._arrays import Floats
from ppdist._data.tally import Tally

from .lattice_kernel import CommonValues, decimals_needed, errors_of, regression, sites_by_gaps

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
        return errors_of(values, self.step, self.anchor)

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
    common = CommonValues(tally, MOST, True, VALUES_LOOKED_AT)
    for lattice in _guesses(common):
        places = lattice.step, lattice.anchor, lattice.tolerance
        on, total, _, _ = common.near(*places, of_all=False)
        if on < total / 2:
            continue  # a quick look, which spares clean data the rest
        on, total, number, farthest = common.near(*places, of_all=True)
        if on >= MOST * total and _is_no_accident(number, max(farthest, SAME_GAP / 2)):
            return lattice if lattice.tolerance == EXACT else _refitted(lattice, tally.lows)
    return None


def usual_gap(tally: Tally) -> float:
    """The data's own resolution, with or without a lattice: the median gap of common values.

    One dominant value can widen that or narrow it, so it is the less with and without its say.
    """
    if tally.size < 3:
        return 0.0
    both = (CommonValues(tally, MOST, capped, tally.size).ordered_gaps for capped in (False, True))
    return min(float(gaps[gaps.size // 2] + gaps[(gaps.size - 1) // 2]) / 2 for gaps in both)


def is_float_spacing(tally: Tally, step: float) -> bool:
    """Whether a step is only that of a floating-point type."""
    typical = tally.magnitude
    if step <= FLOAT_ULPS * math.ulp(typical):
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


def _is_no_accident(number: int, error: float) -> bool:
    """Two values fix a lattice. Each further one had the whole step to fall in."""
    return number > 2 and (2 * error) ** (number - 2) < FALSE_LATTICE


def _guesses(common: CommonValues) -> Iterator[Lattice]:
    """Lattices that the common values may lie on, from coarse to fine."""
    ordered = common.ordered_gaps
    median = float(ordered[ordered.size // 2])
    if not median > 0:
        return
    uneven = common.has_odd_gap(median, ON_THE_PLACE, 2 - EXACT)
    uneven = uneven or float(ordered[int(MOST * ordered.size)]) / median > 2 - EXACT
    if uneven and (line := _line_through(common.longest_stretch(WIDEST_GAP * median))):
        yield line
    for guess in dict.fromkeys(float(ordered[int(share * ordered.size)]) for share in GUESSED_GAPS):
        if like := common.gaps_like(guess, EXACT):
            mean, spread, anchor = like
            yield Lattice(_shortest_decimal(mean, spread), anchor)


def _line_through(values: Floats) -> Lattice | None:
    """The lattice of a second rounding, from a stretch of values without a wide gap."""
    if values.size <= FEWEST_GAPS:
        return None
    step, anchor = regression(sites_by_gaps(values, FURTHER_STEP), values)
    error = float(errors_of(values, step, anchor).max())
    if ON_THE_PLACE < error <= INEXACT and _is_no_accident(values.size, error):
        return Lattice(step, anchor, error + 2 * EXACT)
    return None


def _refitted(lattice: Lattice, values: Floats) -> Lattice:
    """The lattice, fitted again to its values, but for those too far out to be sure of a site."""
    with np.errstate(over="ignore"):
        sites = lattice.sites(values)
    on = (lattice.errors(values) <= lattice.tolerance) & (np.abs(sites) < 2 * values.size)
    step, anchor = regression(sites[on], values[on])
    return Lattice(float(f"{step:.6g}"), anchor, lattice.tolerance + EXACT)


def _shortest_decimal(step: float, error: float) -> float:
    """The shortest decimal within the step's error: 0.1, and not 0.09999999999999987."""
    if math.frexp(step)[0] == 0.5:
        return step
    return float(f"{step:.{decimals_needed(step, error / step + SAME_GAP / 10)}e}")
