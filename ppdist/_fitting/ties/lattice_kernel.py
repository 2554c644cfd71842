# mypy: disable-error-code="valid-type"
"""The loops with which `lattice.py` guesses at a rounding step, and tests its guesses.

A lattice is the places anchor + k * step. A value's *site* is the k of its nearest place, and its
*error* is its distance from that place, in steps.
"""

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
    steps: cython.double = (value - anchor) / step
    return fabs(steps - rint(steps))


def errors_of(
    values: cython.const[cython.double][:], step: cython.double, anchor: cython.double
) -> np.ndarray:
    """Each value's error, from 0 to 0.5. It is NaN if the value's site overflows."""
    result = np.empty(values.shape[0])
    errors: cython.double[::1] = result
    for i in range(values.shape[0]):
        errors[i] = _error(values[i], step, anchor)
    return result


@cython.final
@cython.cclass
class CommonValues:
    """The most frequent values of a tally, in rising order, with their counts and their gaps.

    They are those that together hold `share` of the sample, and are at least three. If there are
    more than `most`, only that many from the middle are kept. Every count is first cut to `cap`.

    The tally needs three buckets or more. `sorted_counts` is np.sort(tally.counts), and `cap` is at
    least the third largest of those.
    """

    tally: Tally
    cap: cython.double
    memory: list
    size: Index
    values: cython.p_double
    counts: cython.p_double
    gaps: cython.p_double  # gap i follows value i
    sorted_gaps = cython.declare(object, visibility="readonly")

    def __init__(
        self,
        tally: Tally,
        sorted_counts: cython.const[cython.double][::1],
        cap: cython.double,
        share: cython.double,
        most: Index,
    ) -> None:
        self.tally, self.cap, self.memory = tally, cap, []
        total = rarer = 0.0
        for i in range(tally.size):
            total += min(sorted_counts[i], cap)
        least_count: cython.double = sorted_counts[tally.size - 3]
        for i in range(tally.size - 3):
            rarer += sorted_counts[i]
            if rarer > (1 - share) * total:
                least_count = sorted_counts[i]
                break

        buckets = new_indices(self.memory, tally.size + 1)
        found: Index = 0
        for i in range(tally.size):
            buckets[found] = i
            found += tally.count[i] >= least_count
        self.size = min(found, most)
        buckets += (found - self.size) // 2  # skip to the middle ones

        self.values = new_doubles(self.memory, found)
        self.counts = new_doubles(self.memory, found)
        self.gaps = new_doubles(self.memory, found)
        self.sorted_gaps = np.empty(self.size - 1)
        to_sort: cython.double[::1] = self.sorted_gaps
        for i in range(self.size):
            self.values[i] = tally.low[buckets[i]]
            self.counts[i] = min(tally.count[buckets[i]], cap)
            if i:
                self.gaps[i - 1] = to_sort[i - 1] = self.values[i] - tally.high[buckets[i - 1]]
        self.sorted_gaps.sort()

    def count_on_lattice(
        self, step: float, anchor: float, tolerance: float, whole_tally: bool
    ) -> tuple:
        """How much of the common values, or of the whole tally, is within `tolerance` steps of it.

        Returns the capped count on the lattice, the capped count of all that were tried, the number
        of distinct values on the lattice, and the largest error among those, in steps.
        """
        values = self.tally.low if whole_tally else self.values
        counts = self.tally.count if whole_tally else self.counts
        count_on = total = largest_error = 0.0
        n_values: Index = 0
        for i in range(self.tally.size if whole_tally else self.size):
            error = _error(values[i], step, anchor)
            count = min(counts[i], self.cap)
            total += count
            if error <= tolerance:
                count_on += count
                n_values += 1
                largest_error = max(error, largest_error)
        return count_on, total, n_values, largest_error

    def has_uneven_gap(self, usual: float, tolerance: float, widest: float) -> bool:
        """Whether some ratio r = gap / usual has |r - 1| > tolerance and r < widest."""
        for i in range(self.size - 1):
            if fabs(self.gaps[i] / usual - 1) > tolerance and self.gaps[i] / usual < widest:
                return True
        return False

    def gaps_like(self, guess: float, tolerance: float) -> tuple | None:
        """Describe the gaps with |gap - guess| < tolerance * guess, or None if there are none.

        Returns their mean, their range, and the commonest value that such a gap follows.
        """
        deviations, least, most = 0.0, INFINITY, 0.0
        n_gaps: Index = 0
        commonest: Index = 0
        for i in range(self.size - 1):
            gap: cython.double = self.gaps[i]
            if fabs(gap - guess) < tolerance * guess:
                if not n_gaps or self.counts[i] > self.counts[commonest]:
                    commonest = i
                deviations += gap - guess
                least, most = min(gap, least), max(gap, most)
                n_gaps += 1
        if not n_gaps:
            return None
        return guess + deviations / n_gaps, most - least, self.values[commonest]

    def longest_row(self, widest: float) -> np.ndarray:
        """The longest row of consecutive common values with no gap over `widest` among them."""
        first: Index = 0
        best_first: Index = 0
        longest: Index = 0
        for i in range(self.size):
            if i + 1 - first > longest:
                best_first, longest = first, i + 1 - first
            if i + 1 < self.size and self.gaps[i] > widest:
                first = i + 1
        result = np.empty(longest)
        row: cython.double[::1] = result
        for i in range(longest):
            row[i] = self.values[best_first + i]
        return result


def sites_by_gaps(
    values: cython.const[cython.double][::1], further_from: cython.double
) -> np.ndarray:
    """The number of steps from the first of the sorted values to each, for a step of the mean gap.

    Each gap is at least one step, and is k + 1 steps from (k + further_from) mean gaps on.
    """
    result = np.empty(values.shape[0])
    sites: cython.double[::1] = result
    last: Index = values.shape[0] - 1
    mean_gap: cython.double = (values[last] - values[0]) / last
    sites[0] = 0
    for i in range(last):
        steps = floor((values[i + 1] - values[i]) / mean_gap + 1 - further_from)
        sites[i + 1] = sites[i] + max(steps, 1.0)
    return result


def regression(
    sites: cython.const[cython.double][::1], values: cython.const[cython.double][::1]
) -> tuple:
    """The step and the anchor that fit values = anchor + step * sites by least squares."""
    size: Index = sites.shape[0]
    origin: cython.double = values[0] if size else 0.0  # subtracted, so that sums lose no digits
    mean_site = mean_value = squares = products = 0.0
    for i in range(size):
        mean_site += sites[i]
        mean_value += values[i] - origin
    mean_site, mean_value = mean_site / size, mean_value / size
    for i in range(size):
        squares += (sites[i] - mean_site) * (sites[i] - mean_site)
        products += (sites[i] - mean_site) * (values[i] - origin)
    step: cython.double = products / squares
    return step, origin + mean_value - step * mean_site


def decimals_needed(number: cython.double, relative_error: cython.double) -> int:
    """The fewest digits after the first that write a positive number to within that error."""
    scaled: cython.double = number / pow(10, floor(log10(number)))
    for digits in range(16):
        if fabs(scaled - rint(scaled)) <= relative_error * scaled:
            return digits
        scaled *= 10
    return 16
