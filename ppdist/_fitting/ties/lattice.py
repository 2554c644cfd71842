"""Find the step that the data were rounded to.

Guesses at the step come from the gaps between the *common values*: the most frequent ones, which
together hold 85% of the sample. One test decides: a lattice is real if 85% of the sample lies on
it, and more exactly than chance would allow. So 1.2, 1.3, 1.3, 1.5, 1.7, 1.8 have a step of 0.1,
and still do beside a few values with more digits, the strays.

Whole inches given in centimetres to one place lie only near their lattice, at 2.5, 5.1, 7.6, 10.2.
The first guess allows for such a *second rounding*, by fitting a line to the values.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ppdist._data.tally import Tally
from ppdist._typing import Floats

from .lattice_kernel import CommonValues, decimals_needed, errors_of, regression, sites_by_gaps

# At least this share of the sample must lie on a lattice. The common values hold this share too.
LATTICE_SHARE = 0.85
# A value is on an exact lattice if it is within this many steps of it, as float32 may move it.
EXACT_TOLERANCE = 0.02
# A second rounding may move a value by up to this many steps.
SECOND_ROUNDING_TOLERANCE = 0.36
# A lattice is accepted only if random values would lie as near to it with less than this chance.
FALSE_LATTICE_CHANCE = 1e-3
# Guesses at the step use at most this many values, from the middle. More only cost time.
MOST_VALUES_USED = 512
# A sample without ties is searched only if over this share of its gaps equal another gap. Gaps on a
# lattice cannot all differ.
REPEATED_GAP_SHARE = 0.05
# The guesses at an exact step are these quantiles of the gaps between common values. The least gap
# comes last, as it may be that beside a stray.
GUESSED_GAP_QUANTILES = (0.5, 0.05, 0.0)
# The line for a second rounding is fitted to a row of common values with at least this many gaps.
FEWEST_GAPS_FOR_LINE = 4
# None of those gaps is over this many times the median gap.
WIDEST_GAP_FOR_LINE = 2.5
# For that line, a gap counts as k + 1 steps from (k + this) mean gaps on. Miles as whole kilometres
# leave gaps of 1 and 2, and both are one step of 1.6.
FURTHER_STEP_FROM = 0.6

# Numerical tolerances.
# A value within this many steps of the lattice is off it only through arithmetic.
ARITHMETIC_ERROR = EXACT_TOLERANCE / 10
# The relative error that arithmetic leaves in a gap. No lattice is credited with more precision.
GAP_PRECISION = 1e-9
# A step of at most this many ulps of a typical value is float64's own spacing.
FLOAT_ULPS = 16
# Only a step under this may be float16's own spacing, as that type has few coarser ones.
COARSEST_FLOAT16_STEP = 2.0**-6


@dataclass(frozen=True)
class Lattice:
    """The places anchor + k * step. Values within `tolerance` steps of one are on the lattice."""

    step: float
    anchor: float
    tolerance: float = EXACT_TOLERANCE

    def sites(self, values: Floats) -> Floats:
        """The k of the nearest place to each value."""
        return np.rint((values - self.anchor) / self.step)

    def nearest(self, values: Floats) -> Floats:
        """The nearest place to each value."""
        return self.anchor + self.step * self.sites(values)

    def errors(self, values: Floats) -> Floats:
        """How far each value is from the lattice, in steps."""
        return errors_of(values, self.step, self.anchor)

    def nearest_ends(self, tally: Tally) -> Floats:
        """The nearest places to the buckets' lows and highs, with shape (2, buckets).

        Both ends of a bucket that is under a step wide go to the place nearest to its middle.
        """
        widths = tally.highs - tally.lows
        inwards = np.where(widths < (1 - self.tolerance) * self.step, widths / 2, 0)
        lows = self.nearest(tally.lows + inwards)
        return np.array([lows, np.where(inwards > 0, lows, self.nearest(tally.highs))])


def find_lattice(tally: Tally) -> Lattice | None:
    """The coarsest lattice that most of the sample lies on, if there is one."""
    if tally.size < 3 or not (tally.tied or _has_equal_gaps(tally)):
        return None
    sorted_counts = np.sort(tally.counts)
    cap = count_cap(sorted_counts)
    common = CommonValues(tally, sorted_counts, cap, LATTICE_SHARE, MOST_VALUES_USED)
    for lattice in _guesses(common):
        guess = lattice.step, lattice.anchor, lattice.tolerance
        # The common values alone rule out most wrong guesses, and are quicker to try.
        count_on, total, _, _ = common.count_on_lattice(*guess, whole_tally=False)
        if count_on < total / 2:
            continue
        count_on, total, n_values, error = common.count_on_lattice(*guess, whole_tally=True)
        error = max(error, GAP_PRECISION / 2)
        if count_on >= LATTICE_SHARE * total and _is_significant(n_values, error):
            return (
                lattice if lattice.tolerance == EXACT_TOLERANCE else _refitted(lattice, tally.lows)
            )
    return None


def count_cap(sorted_counts: Floats) -> float:
    """The third largest count, or infinity if there are fewer than three.

    Counts are capped at this where one pile, such as of zeros, must not outweigh all other values.
    """
    return float(sorted_counts[-3]) if sorted_counts.size > 2 else math.inf


def usual_gap(tally: Tally) -> float:
    """The data's own resolution, with or without a lattice: the median gap of common values.

    One dominant value can widen that or narrow it. So the common values are chosen both with and
    without `count_cap`, and the lesser median is taken.
    """
    if tally.size < 3:
        return 0.0
    sorted_counts = np.sort(tally.counts)
    medians = []
    for cap in (math.inf, count_cap(sorted_counts)):
        gaps = CommonValues(tally, sorted_counts, cap, LATTICE_SHARE, most=tally.size).sorted_gaps
        medians.append(float(gaps[gaps.size // 2] + gaps[(gaps.size - 1) // 2]) / 2)
    return min(medians)


def is_float_spacing(tally: Tally, step: float) -> bool:
    """Whether a step is only the spacing of float64, float32 or float16, and so no rounding."""
    typical = tally.magnitude
    if step <= FLOAT_ULPS * math.ulp(typical):
        return True
    if not _is_power_of_two(step):
        return False
    # A step under 1 need only be the type's spacing at the largest value. Whole numbers count as
    # rounded, unless the type could hold nothing finer well below a typical value.
    magnitude = max(-tally.lows[0], tally.highs[-1]) if step < 1 else typical / 4
    dtypes = (np.float32, np.float16) if step < COARSEST_FLOAT16_STEP else (np.float32,)
    with np.errstate(over="ignore"):
        return any(
            step <= 2 * float(np.finfo(dtype).eps) * magnitude
            and (tally.lows.astype(dtype) == tally.lows).mean() > LATTICE_SHARE
            for dtype in dtypes
        )


def _has_equal_gaps(tally: Tally) -> bool:
    """Whether gaps repeat, as on a lattice. This quick check spares unrounded data the search."""
    n_gaps = min(MOST_VALUES_USED, tally.size - 1)
    return tally.repeated_gaps(n_gaps) > int(REPEATED_GAP_SHARE * n_gaps)


def _is_significant(n_values: int, error: float) -> bool:
    """Whether it is unlikely that so many random values lie within `error` steps of a lattice.

    Two values fix a lattice. Each further one is that near with probability 2 * error.
    """
    return n_values > 2 and (2 * error) ** (n_values - 2) < FALSE_LATTICE_CHANCE


def _guesses(common: CommonValues) -> Iterator[Lattice]:
    """Lattices that the common values may lie on, from coarse to fine."""
    gaps = common.sorted_gaps
    median = float(gaps[gaps.size // 2])
    if not median > 0:
        return
    # A second rounding makes gaps uneven: some are under two median gaps and yet not one, or many
    # are two or more.
    uneven = common.has_uneven_gap(median, tolerance=ARITHMETIC_ERROR, widest=2 - EXACT_TOLERANCE)
    uneven = uneven or float(gaps[int(LATTICE_SHARE * gaps.size)]) / median > 2 - EXACT_TOLERANCE
    if uneven and (line := _line_through(common.longest_row(WIDEST_GAP_FOR_LINE * median))):
        yield line
    quantiles = (float(gaps[int(share * gaps.size)]) for share in GUESSED_GAP_QUANTILES)
    for guess in dict.fromkeys(quantiles):  # each distinct one, in order
        if alike := common.gaps_like(guess, EXACT_TOLERANCE):
            mean, spread, anchor = alike
            yield Lattice(_shortest_decimal(mean, spread), anchor)


def _line_through(values: Floats) -> Lattice | None:
    """The lattice of a second rounding, by least squares on sorted values without a wide gap.

    It is None if the values lie on it exactly, or not near enough.
    """
    if values.size <= FEWEST_GAPS_FOR_LINE:
        return None
    step, anchor = regression(sites_by_gaps(values, FURTHER_STEP_FROM), values)
    error = float(errors_of(values, step, anchor).max())
    is_near = ARITHMETIC_ERROR < error <= SECOND_ROUNDING_TOLERANCE
    if is_near and _is_significant(values.size, error):
        return Lattice(step, anchor, error + 2 * EXACT_TOLERANCE)
    return None


def _refitted(lattice: Lattice, values: Floats) -> Lattice:
    """The lattice, fitted again by least squares to all of `values` that are on it.

    Values far from the anchor are left out, as a small error in the step gives them the wrong k.
    """
    with np.errstate(over="ignore"):
        sites = lattice.sites(values)
    used = (lattice.errors(values) <= lattice.tolerance) & (np.abs(sites) < 2 * values.size)
    step, anchor = regression(sites[used], values[used])
    return Lattice(float(f"{step:.6g}"), anchor, lattice.tolerance + EXACT_TOLERANCE)


def _shortest_decimal(step: float, error: float) -> float:
    """The shortest decimal within `error` of the step: 0.1, and not 0.09999999999999987."""
    if _is_power_of_two(step):
        return step
    decimals = decimals_needed(step, error / step + GAP_PRECISION / 10)
    return float(f"{step:.{decimals}e}")


def _is_power_of_two(number: float) -> bool:
    return math.frexp(number)[0] == 0.5
