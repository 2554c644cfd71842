# mypy: disable-error-code="valid-type"
"""The likelihoods with which `frequencies.py` tests whether integers' counts are overdispersed.

They compare Poisson's law around a smooth fit with the negative binomial, of the same mean and a
shape a. The data are intervals of integers. Interval 2i is bucket i of a tally, and interval 2i + 1
is the gap after it, which has no count and may have no integers. A *segment* is a row of intervals.

`excess_of_multiples` is the quick test with which `round_numbers.py` starts.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, lgamma, log, log1p, sqrt
from cython.cimports.libc.stdint import int64_t
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist._density.approximation_kernel import height_of, mass_below
from cython.cimports.ppdist._density.curve_kernel import Curve
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._types import Index

# The log gamma terms of whole counts under this are computed once, and kept in `_GammaTerms.known`.
TABULATED_COUNTS = cython.declare(Index, 2048)
# `_add_log_terms` uses a Taylor series of this many terms.
SERIES_TERMS = cython.declare(cython.const[Index], 8)
# It does so only where its argument is at most this in size, which leaves an error of 1e-10 for
# each observation.
SERIES_RADIUS = cython.declare(cython.double, 0.1)
# A weight or an expected count is raised to at least this, as each is divided by.
LEAST_DIVISOR = cython.declare(cython.double, 1e-100)
# `excess_of_multiples` looks at about this many values at most, from the middle.
MOST_VALUES_TESTED = cython.declare(Index, 1024)


def excess_of_multiples(tally: Tally) -> float:
    """The most standard errors by which the multiples of 2, 3, 5 or 7 outnumber their fair share.

    Each bucket must hold one integer, and counts once.
    """
    multiples = cython.declare(Index[4], [0, 0, 0, 0])
    first: Index = max(tally.size - MOST_VALUES_TESTED, 0) // 2
    for i in range(first, tally.size - first):
        value: int64_t = cython.cast(int64_t, tally.low[i])
        multiples[0] += value % 2 == 0
        multiples[1] += value % 3 == 0
        multiples[2] += value % 5 == 0
        multiples[3] += value % 7 == 0
    size: Index = tally.size - 2 * first
    # The count c of multiples of p is binomial, so its z score is (p c - n) / sqrt(n (p - 1)).
    return max(
        (2 * multiples[0] - size) / sqrt(1),
        (3 * multiples[1] - size) / sqrt(2),
        (5 * multiples[2] - size) / sqrt(4),
        (7 * multiples[3] - size) / sqrt(6),
    ) / sqrt(size)


def intervals_of(curve: Curve, tally: Tally) -> np.ndarray:
    """An array of shape (5, intervals), which compares the tally with the smooth fit `curve`.

    0. The interval's length: its number of integers.
    1. Its probability under the curve.
    2. The weight of one observation in it, sum w^2 / sum w. A gap takes the whole tally's.
    3. Its count in observations of that weight.
    4. The count that the curve expects of each of its integers, in the same observations.
    """
    result = np.empty((5, 2 * tally.size - 1))
    rows: cython.double[:, ::1] = result
    squares = tally.count + (tally.rows - 1) * tally.size
    for interval in range(rows.shape[1]):
        i: Index = interval // 2
        start, stop = tally.low[i], tally.high[i] + 1
        weight, count = tally.dispersion, 0.0
        if interval % 2:  # the gap after bucket i
            start, stop = stop, tally.low[i + 1]
        else:
            weight = max(squares[i] / tally.mass[i], LEAST_DIVISOR)
            count = tally.mass[i] / weight
        length = stop - start
        smooth = height_of(curve, start) if length == 1 else 0.0
        if length > 1:
            smooth = max(mass_below(curve, stop) - mass_below(curve, start), 0.0)
        rows[0, interval], rows[1, interval] = length, smooth
        rows[2, interval], rows[3, interval] = weight, count
        expected: cython.double = max(smooth * tally.total_mass / weight, LEAST_DIVISOR)
        rows[4, interval] = expected / max(length, 1.0)
    return result


def likelihood_gains(
    counts: cython.const[cython.double][::1],
    expected: cython.const[cython.double][::1],
    lengths: cython.const[cython.double][::1],
    bounds: list,
    shapes: cython.const[cython.double][::1],
) -> np.ndarray:
    """The log likelihood of the negative binomial, less that of the Poisson.

    There is a row for each segment, which lies between two `bounds`, and a column for each shape a.
    An interval of p integers, each expected e times, that has a count c adds

        p e - (p a + c) log(1 + e / a) + log gamma(a + c) - log gamma(a) - c log a
    """
    result = np.zeros((len(bounds) - 1, shapes.shape[0]))
    gains: cython.double[:, ::1] = result
    gammas: _GammaTerms = _GammaTerms(shapes)
    for segment in range(gains.shape[0]):
        first: Index = bounds[segment]
        size: Index = bounds[segment + 1] - first
        out = cython.address(gains[segment, 0])
        _add_log_terms(
            cython.address(counts[first]),
            cython.address(expected[first]),
            cython.address(lengths[first]),
            size,
            shapes,
            out,
        )
        for i in range(first, first + size):
            if counts[i] > 1:  # those terms are zero for counts of 0 and 1
                gammas.add(counts[i], out)
    return result


@cython.cfunc
@cython.exceptval(check=False)
def _add_log_terms(
    counts: cython.p_const_double,
    expected: cython.p_const_double,
    lengths: cython.p_const_double,
    size: Index,
    shapes: cython.const[cython.double][::1],
    out: cython.p_double,
) -> cython.void:
    """For each shape a, add p e - (p a + c) log(1 + e / a) of `size` intervals to `out`.

    Neighbours have much the same e. With m their midrange, log(1 + e / a) is log(1 + m / a) plus
    log(1 + x), where x = (e / m - 1) m / (a + m). In the Taylor series of the second, the same sums
    of powers of e / m - 1 serve for all shapes.
    """
    least, most, total = INFINITY, 0.0, 0.0
    for i in range(size):
        if lengths[i]:
            least, most = min(expected[i], least), max(expected[i], most)
            total += lengths[i] * expected[i]
    middle: cython.double = (least + most) / 2
    # The sums of p (e / m - 1)^k and of c (e / m - 1)^k, for k from 0 to SERIES_TERMS. An array's
    # length must be written as a number.
    by_lengths = cython.declare(cython.double[9])
    by_counts = cython.declare(cython.double[9])
    for k in range(SERIES_TERMS + 1):
        by_lengths[k] = by_counts[k] = 0
    for i in range(size):
        if lengths[i]:
            power, distance = 1.0, expected[i] / middle - 1
            for k in range(SERIES_TERMS + 1):
                by_lengths[k] += power * lengths[i]
                by_counts[k] += power * counts[i]
                power *= distance

    for j in range(shapes.shape[0]):
        shape, logs = shapes[j], 0.0
        if most - middle <= SERIES_RADIUS * (shape + middle):
            ratio: cython.double = middle / (shape + middle)
            for k in range(SERIES_TERMS, 0, -1):  # Horner's rule
                logs = ((by_lengths[k] * shape + by_counts[k]) / k - logs) * ratio
            logs += (by_lengths[0] * shape + by_counts[0]) * log1p(middle / shape)
        else:
            for i in range(size):
                if lengths[i]:
                    logs += (lengths[i] * shape + counts[i]) * log1p(expected[i] / shape)
        out[j] += total - logs


@cython.final
@cython.cclass
class _GammaTerms:
    """log gamma(a + c) - log gamma(a) - c log a, for a count c and each shape a.

    Many values have the same count, so the results for whole counts are kept.
    """

    shapes: cython.const[cython.double][::1]
    memory: list
    at_zero: cython.p_double  # log gamma(a) and log a, for each shape in turn
    known: cython.p_double[2048]  # the terms of each of the TABULATED_COUNTS, or NULL if not seen

    def __init__(self, shapes: cython.const[cython.double][::1]) -> None:
        self.shapes, self.memory = shapes, []
        self.at_zero = new_doubles(self.memory, 2 * shapes.shape[0])
        for j in range(shapes.shape[0]):
            self.at_zero[2 * j], self.at_zero[2 * j + 1] = lgamma(shapes[j]), log(shapes[j])

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _term(self, count: cython.double, j: Index) -> cython.double:
        return (
            lgamma(self.shapes[j] + count) - self.at_zero[2 * j] - count * self.at_zero[2 * j + 1]
        )

    @cython.cfunc
    def add(self, count: cython.double, out: cython.p_double) -> cython.void:
        """Add this count's term for each shape to `out`."""
        size: Index = self.shapes.shape[0]
        whole: Index = cython.cast(Index, min(count, TABULATED_COUNTS - 1.0))
        if whole != count:
            for j in range(size):
                out[j] += self._term(count, j)
            return
        if not self.known[whole]:
            self.known[whole] = new_doubles(self.memory, size)
            for j in range(size):
                self.known[whole][j] = self._term(count, j)
        for j in range(size):
            out[j] += self.known[whole][j]
