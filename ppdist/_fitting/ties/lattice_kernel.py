# mypy: disable-error-code="valid-type"
"""The sums and searches with which `lattice.py` guesses at a step, and tests its guesses."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor, log10, pow, rint
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist_solvers._memory import new_doubles, new_indices
from cython.cimports.ppdist_solvers._types import Index


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _error(value: cython.double, step: cython.double, anchor: cython.double) -> cython.double:
    place: cython.double = (value - anchor) / step
    return fabs(place - rint(place))


def errors_of(
    values: cython.const[cython.double][:], step: cython.double, anchor: cython.double
) -> np.ndarray:
    """How far each value is from the places anchor + k * step, in steps. NaN if k overflows."""
    result = np.empty(values.shape[0])
    errors: cython.double[::1] = result
    for i in range(values.shape[0]):
        errors[i] = _error(values[i], step, anchor)
    return result


@cython.final
@cython.cclass
class CommonValues:
    """The commonest values that hold that `share` of a sample of three or more, and three at least.

    Only the middle ones are kept, up to `most`. If `capped`, counts are cut to the third largest,
    so that a pile of zeros does not speak for them all.
    """

    tally: Tally
    cap: cython.double
    memory: list
    size: Index
    values: cython.p_double
    counts: cython.p_double
    gaps: cython.p_double
    ordered_gaps = cython.declare(object, visibility="readonly")

    def __init__(self, tally: Tally, share: cython.double, capped: bool, most: Index) -> None:
        ordered: cython.double[::1] = np.sort(tally.counts)
        third: cython.double = ordered[tally.size - 3]
        self.tally, self.cap, self.memory = tally, third if capped else INFINITY, []
        total = below = 0.0
        for i in range(tally.size):
            total += min(ordered[i], self.cap)
        least: cython.double = third
        for i in range(tally.size - 3):
            below += ordered[i]
            if below > (1 - share) * total:
                least = ordered[i]
                break

        buckets = new_indices(self.memory, tally.size + 1)
        found: Index = 0
        for i in range(tally.size):
            buckets[found] = i
            found += tally.count[i] >= least
        self.size = min(found, most)
        buckets += (found - self.size) // 2
        self.values, self.counts = new_doubles(self.memory, found), new_doubles(self.memory, found)
        self.gaps, self.ordered_gaps = new_doubles(self.memory, found), np.empty(self.size - 1)
        gaps: cython.double[::1] = self.ordered_gaps
        for i in range(self.size):
            self.values[i] = tally.low[buckets[i]]
            self.counts[i] = min(tally.count[buckets[i]], self.cap)
            if i:
                self.gaps[i - 1] = gaps[i - 1] = self.values[i] - tally.high[buckets[i - 1]]
        self.ordered_gaps.sort()

    def near(self, step: float, anchor: float, tolerance: float, of_all: bool) -> tuple:
        """Of these values, or `of_all` in the tally, those within `tolerance` steps of a lattice.

        Returns their count, the count of all that were tried, their number and their largest error.
        """
        values = self.tally.low if of_all else self.values
        counts = self.tally.count if of_all else self.counts
        on = total = farthest = 0.0
        number: Index = 0
        for i in range(self.tally.size if of_all else self.size):
            error, count = _error(values[i], step, anchor), min(counts[i], self.cap)
            total += count
            if error <= tolerance:
                on, number, farthest = on + count, number + 1, max(error, farthest)
        return on, total, number, farthest

    def has_odd_gap(self, usual: float, tolerance: float, widest: float) -> bool:
        """Whether some gap, as a multiple of `usual`, is under `widest` and yet is not one."""
        for i in range(self.size - 1):
            if fabs(self.gaps[i] / usual - 1) > tolerance and self.gaps[i] / usual < widest:
                return True
        return False

    def gaps_like(self, guess: float, tolerance: float) -> tuple | None:
        """The mean and the range of the gaps within that share of `guess`, if there are any.

        Third comes the commonest value that such a gap follows.
        """
        total, least, most = 0.0, INFINITY, 0.0
        number: Index = 0
        commonest: Index = 0
        for i in range(self.size - 1):
            gap: cython.double = self.gaps[i]
            if fabs(gap - guess) < tolerance * guess:
                commonest = (
                    i if not number or self.counts[i] > self.counts[commonest] else commonest
                )
                total, least, most = total + (gap - guess), min(gap, least), max(gap, most)
                number += 1
        return (guess + total / number, most - least, self.values[commonest]) if number else None

    def longest_stretch(self, widest: float) -> np.ndarray:
        """The most values in a row that have no wider gap among them."""
        first: Index = 0
        best_first: Index = 0
        longest: Index = 0
        for i in range(self.size):
            if i + 1 - first > longest:
                best_first, longest = first, i + 1 - first
            if i + 1 < self.size and self.gaps[i] > widest:
                first = i + 1
        result = np.empty(longest)
        stretch: cython.double[::1] = result
        for i in range(longest):
            stretch[i] = self.values[best_first + i]
        return result


def sites_by_gaps(values: cython.const[cython.double][::1], further: cython.double) -> np.ndarray:
    """The number of steps from the first value to each, if a step is about the mean gap.

    A gap is at least one step, and a `further` share of one counts as another.
    """
    result = np.empty(values.shape[0])
    sites: cython.double[::1] = result
    last: Index = values.shape[0] - 1
    mean: cython.double = (values[last] - values[0]) / last
    sites[0] = 0
    for i in range(last):
        sites[i + 1] = sites[i] + max(floor((values[i + 1] - values[i]) / mean + 1 - further), 1.0)
    return result


def regression(
    sites: cython.const[cython.double][::1], values: cython.const[cython.double][::1]
) -> tuple:
    """The slope and the intercept of the least-squares line of the values against their sites."""
    size: Index = sites.shape[0]
    origin: cython.double = values[0] if size else 0.0  # sums from here keep their digits
    site = offset = squares = products = 0.0
    for i in range(size):
        site, offset = site + sites[i], offset + (values[i] - origin)
    site, offset = site / size, offset / size
    for i in range(size):
        squares += (sites[i] - site) * (sites[i] - site)
        products += (sites[i] - site) * (values[i] - origin)
    return products / squares, origin + offset - products / squares * site


def decimals_needed(number: cython.double, relative_error: cython.double) -> int:
    """How many digits after the first give a positive number to within that error."""
    scaled: cython.double = number / pow(10, floor(log10(number)))
    for digits in range(16):
        if fabs(scaled - rint(scaled)) <= relative_error * scaled:
            return digits
        scaled *= 10
    return 16
