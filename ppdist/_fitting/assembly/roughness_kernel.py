# mypy: disable-error-code="valid-type"
"""Compare the counts of integers with a smooth fit, under Poisson's law and rougher ones.

**Units** are a tally's buckets and the gaps between them, in turn.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, lgamma, log, log1p
from cython.cimports.ppdist._data.tally.tally_kernel import Tally
from cython.cimports.ppdist._density.approximation_kernel import height_of, mass_below
from cython.cimports.ppdist._density.curve_kernel import Curve
from cython.cimports.ppdist_solvers._memory import new_doubles
from cython.cimports.ppdist_solvers._types import Index

# Whole counts below this share a table of their gamma functions.
TABULATED = cython.declare(Index, 2048)
# A stretch's logs come from a series of this many terms, if their arguments are within this share
# of one value. That leaves an error of 1e-10 for each observation.
TERMS = cython.declare(cython.const[Index], 8)
SERIES_REACH = cython.declare(cython.double, 0.1)


def units_of(curve: Curve, tally: Tally) -> np.ndarray:
    """Five rows, with a column for each unit.

    They are its number of integers, its smooth probability, the weight of an observation in it,
    its count in such observations, and the count that the curve expects of each integer.
    """
    result = np.empty((5, 2 * tally.size - 1))
    rows: cython.double[:, ::1] = result
    squares = tally.count + (tally.rows - 1) * tally.size
    for unit in range(rows.shape[1]):
        i: Index = unit // 2
        start, stop = tally.low[i], tally.high[i] + 1
        weight, count = tally.dispersion, 0.0
        if unit % 2:
            start, stop = stop, tally.low[i + 1]
        else:
            weight = max(squares[i] / tally.mass[i], 1e-100)
            count = tally.mass[i] / weight
        points = stop - start
        smooth = height_of(curve, start) if points == 1 else 0.0
        if points > 1:
            smooth = max(mass_below(curve, stop) - mass_below(curve, start), 0.0)
        rows[0, unit], rows[1, unit], rows[2, unit], rows[3, unit] = points, smooth, weight, count
        rows[4, unit] = max(smooth * tally.total_mass / weight, 1e-100) / max(points, 1.0)
    return result


def gains_of(
    counts: cython.const[cython.double][::1],
    expected: cython.const[cython.double][::1],
    points: cython.const[cython.double][::1],
    bounds: list,
    shapes: cython.const[cython.double][::1],
) -> np.ndarray:
    """The log likelihood of the negative binomial, less that of the Poisson.

    There is a row for the units between each two `bounds`, and a column for each shape a. A unit of
    p integers, each expected e times, that has a count c adds

        p e - (p a + c) log(1 + e / a) + log gamma(a + c) - log gamma(a) - c log a
    """
    result = np.zeros((len(bounds) - 1, shapes.shape[0]))
    gains: cython.double[:, ::1] = result
    gammas: _Gammas = _Gammas(shapes)
    for stretch in range(gains.shape[0]):
        first: Index = bounds[stretch]
        size: Index = bounds[stretch + 1] - first
        out = cython.address(gains[stretch, 0])
        _add_logs(
            cython.address(counts[first]),
            cython.address(expected[first]),
            cython.address(points[first]),
            size,
            shapes,
            out,
        )
        for i in range(first, first + size):
            if counts[i] > 1:
                gammas.add(counts[i], out)
    return result


@cython.cfunc
@cython.exceptval(check=False)
def _add_logs(
    counts: cython.p_const_double,
    expected: cython.p_const_double,
    points: cython.p_const_double,
    size: Index,
    shapes: cython.const[cython.double][::1],
    out: cython.p_double,
) -> cython.void:
    """The first two terms. Neighbours expect much the same, so a few sums serve for all shapes."""
    least, most, total = INFINITY, 0.0, 0.0
    for i in range(size):
        if points[i]:
            least, most = min(expected[i], least), max(expected[i], most)
            total += points[i] * expected[i]
    middle: cython.double = (least + most) / 2
    # The sums of each power of the relative distance from the middle.
    by_points = cython.declare(cython.double[9])
    by_counts = cython.declare(cython.double[9])
    for k in range(TERMS + 1):
        by_points[k] = by_counts[k] = 0
    for i in range(size):
        if points[i]:
            power, distance = 1.0, expected[i] / middle - 1
            for k in range(TERMS + 1):
                by_points[k] += power * points[i]
                by_counts[k] += power * counts[i]
                power *= distance

    for j in range(shapes.shape[0]):
        shape, logs = shapes[j], 0.0
        if most - middle <= SERIES_REACH * (shape + middle):
            for k in range(TERMS, 0, -1):
                logs = ((by_points[k] * shape + by_counts[k]) / k - logs) * (
                    middle / (shape + middle)
                )
            logs += (by_points[0] * shape + by_counts[0]) * log1p(middle / shape)
        else:
            for i in range(size):
                if points[i]:
                    logs += (points[i] * shape + counts[i]) * log1p(expected[i] / shape)
        out[j] += total - logs


@cython.final
@cython.cclass
class _Gammas:
    """The last three terms. Many values have the same count, so those of whole counts are kept."""

    shapes: cython.const[cython.double][::1]
    memory: list
    at_zero: cython.p_double  # log gamma(a) and log a, for each shape in turn
    known: cython.p_double[2048]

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
        size: Index = self.shapes.shape[0]
        whole: Index = cython.cast(Index, min(count, TABULATED - 1.0))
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
