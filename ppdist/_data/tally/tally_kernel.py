# mypy: disable-error-code="valid-type"
"""`Tally`: a sample as sorted buckets, each with its range, its count and its sums of weights.

It is compiled so that kernels can read its arrays through pointers: see the `.pxd` beside it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, rint, sqrt
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.libc.string import memset
from cython.cimports.ppdist_solvers._memory import new_bytes, new_indices
from cython.cimports.ppdist_solvers._types import Index, bits_of, sum_of

# The spacing at a tally's upper end is the length of this many last buckets over their count.
OUTERMOST_BUCKETS = 10
# The interval from the last value to a limit is too long for chance if it exceeds this many of
# those spacings.
EMPTY_SPACINGS = 10


class Moments(NamedTuple):
    """A tally's mean and central moments. Deviations d and widths w are divided by `unit`.

    Where in a wide bucket each value lies is lost. That matters only if the density changes across
    the bucket, which it does the more the larger the bucket's share s of the mass. The two `hidden`
    sums measure how far this may have moved the mean and the variance.
    """

    mean: float
    unit: float  # the greatest distance from the mean, which keeps every power finite
    second: float  # sum of s d^2
    third: float  # sum of s d^3
    hidden_first: float  # sum of s^1.5 w
    hidden_second: float  # sum of s^1.5 w (|d| + w)


class Tally:
    """Bucket i runs from its least value lows[i] to its greatest highs[i] <= lows[i + 1].

    `sums` has a column for each bucket. Its rows are the count and, for `weighted` data, the sums
    of the weights and of their squares, with weights measured in `weight_unit`. The arrays must not
    be changed, as these are worked out from them at once:

    - `total_count` and `total_mass`, the sum of the weights. Without weights the two are equal.
    - `dispersion`: the total weight over the effective sample size (Kish). That size is
      (sum w)^2 / sum w^2, so this is sum w^2 / sum w. A mass over it has a Poisson count's noise.
    - `all_single`: whether each bucket holds one value only.
    - `n_tied`: how many single buckets have a count above one.
    """

    def __init__(
        self, lows: np.ndarray, highs: np.ndarray, sums: np.ndarray, weight_unit: float = 1.0
    ) -> None:
        self.lows = np.ascontiguousarray(lows, np.float64)
        self.highs = self.lows if highs is lows else np.ascontiguousarray(highs, np.float64)
        self.sums, self.weight_unit = np.ascontiguousarray(sums, np.float64), weight_unit
        least: cython.const[cython.double][::1] = self.lows
        greatest: cython.const[cython.double][::1] = self.highs
        table: cython.const[cython.double][:, ::1] = self.sums
        self.size, self.rows, self.weighted = least.shape[0], table.shape[0], table.shape[0] > 1
        if greatest.shape[0] != self.size or table.shape[1] != self.size or not self.rows:
            raise ValueError("a tally needs a low, a high and a column of sums for each bucket")
        self.low, self.high = cython.address(least[0]), cython.address(greatest[0])
        self.count = cython.address(table[0, 0])
        self.mass = self.count + self.size * self.weighted

        wide: Index = 0
        tied: Index = 0
        for i in range(self.size):
            if self.low[i] < self.high[i]:
                wide += 1
            else:
                tied += self.count[i] > 1
        self.all_single, self.n_tied = wide == 0, tied
        self.total_count = self.total_mass = sum_of(self.count, self.size)
        self.dispersion = 1.0
        if self.weighted:
            self.total_mass = sum_of(self.mass, self.size)
            squares = self.count + (self.rows - 1) * self.size
            self.dispersion = sum_of(squares, self.size) / self.total_mass
        self.known_single: Any = None
        self.known_gaps: Any = None

    def __reduce__(self) -> tuple:
        """Pickling is for Dask's workers. What users save holds the arrays, and not this class."""
        return Tally, (self.lows, self.highs, self.sums, self.weight_unit)

    @property
    def counts(self) -> np.ndarray:
        return self.sums[0]

    @property
    def masses(self) -> np.ndarray:
        """The sum of the weights in each bucket, or its count if there are none."""
        return self.sums[1 if self.weighted else 0]

    @property
    def squares(self) -> np.ndarray:
        """The sum of the squared weights in each bucket, which estimates its mass's variance."""
        return self.sums[self.rows - 1]

    @property
    def single(self) -> np.ndarray:
        """Whether each bucket holds one value only."""
        if self.known_single is None:
            self.known_single = self.lows == self.highs
        return self.known_single

    @property
    def tied(self) -> bool:
        return self.n_tied > 0

    @property
    def gaps(self) -> np.ndarray:
        """The distance from each bucket to the next."""
        if self.known_gaps is None:
            self.known_gaps = self.lows[1:] - self.highs[: self.size - 1]
        return self.known_gaps

    @property
    def magnitude(self) -> float:
        """The size of a typical value: the greater absolute value of the buckets' two quartiles."""
        return max(fabs(self.low[self.size // 4]), fabs(self.low[3 * self.size // 4]))

    @property
    def ends(self) -> np.ndarray:
        """Each bucket's low and then its high, as one sorted array of length 2 * size."""
        return np.column_stack([self.lows, self.highs]).ravel()

    def mass_below(self, edges: cython.const[cython.double][:]) -> np.ndarray:
        """The mass of the buckets whose middles are below each of the sorted edges.

        It is 0 at the first edge and the total at the last, wherever those are.
        """
        result = np.zeros(edges.shape[0])
        below: cython.double[::1] = result
        last: Index = edges.shape[0] - 1
        i: Index = 0
        total: cython.double = 0.0
        for edge in range(1, last + 1):
            while i < self.size and (
                edge == last or self.low[i] + (self.high[i] - self.low[i]) / 2 < edges[edge]
            ):
                total += self.mass[i]
                i += 1
            # Counts are rounded, as adding tallies can leave fractions of a value in a bucket.
            below[edge] = total if self.weighted else rint(total)
        return result

    def moments(self) -> Moments:
        """The moments, with each bucket's mass taken to be at its middle."""
        lows, highs, masses = self.low, self.high, self.mass
        median: cython.double = lows[self.size // 2]  # subtracted to avoid cancellation
        per_mass: cython.double = 1 / self.total_mass
        shift = second = third = hidden_first = hidden_second = 0.0
        for i in range(self.size):
            shift += masses[i] * per_mass * (lows[i] - median + (highs[i] - lows[i]) / 2)
        mean: cython.double = median + shift
        unit: cython.double = max(highs[self.size - 1] - mean, mean - lows[0])
        for i in range(self.size):
            share: cython.double = masses[i] * per_mass
            width: cython.double = highs[i] - lows[i]
            deviation: cython.double = (lows[i] - mean + width / 2) / unit
            second += share * deviation * deviation
            third += share * deviation * deviation * deviation
            if width:
                hidden: cython.double = share * sqrt(share) * (width / unit)
                hidden_first += hidden
                hidden_second += hidden * (fabs(deviation) + width / unit)
        return Moments(mean, unit, second, third, hidden_first, hidden_second)

    def repeated_gaps(self, looked_at: Index) -> Index:
        """How many of the `looked_at` middle gaps repeat an earlier one, to about seven digits."""
        size: Index = min(looked_at, self.size - 1)
        first: Index = max(self.size - looked_at - 1, 0) // 2
        mask: uint64_t = 7
        while mask < 4 * cython.cast(uint64_t, size):
            mask = 2 * mask + 1
        memory: list = []
        seen = cython.cast(cython.pointer[uint64_t], new_bytes(memory, 8 * (mask + 1)))
        memset(seen, 0, 8 * (mask + 1))  # a hash table
        repeats: Index = 0
        for i in range(first, first + size):
            # The gap rounded to 23 bits of mantissa, plus one, since 0 marks an empty slot.
            key: uint64_t = ((bits_of(self.low[i + 1] - self.high[i]) + (1 << 28)) >> 29) + 1
            slot: uint64_t = key ^ (key >> 12) ^ (key >> 23)
            while seen[slot & mask] and seen[slot & mask] != key:
                slot += 1
            repeats += seen[slot & mask] == key
            seen[slot & mask] = key
        return repeats

    def stops_short_of(self, limit: float) -> bool:
        """Whether the empty interval from the last value up to `limit` is too long for chance."""
        first: Index = max(self.size - OUTERMOST_BUCKETS, 0)
        last_value: cython.double = self.high[self.size - 1]
        count: cython.double = sum_of(self.count + first, self.size - first)
        spacing = (last_value - self.low[first]) / max(count, 1)
        return limit - last_value > EMPTY_SPACINGS * spacing

    def with_sums(self, sums: np.ndarray) -> Tally:
        return Tally(self.lows, self.highs, sums, self.weight_unit)

    def with_ends(self, lows: np.ndarray, highs: np.ndarray) -> Tally:
        return Tally(lows, highs, self.sums, self.weight_unit)

    def widened_to(self, limit: float) -> Tally:
        """The same tally, with its last bucket reaching up to `limit`."""
        return self.with_ends(self.lows, np.append(self.highs[: self.size - 1], limit))

    def mirrored(self) -> Tally:
        """The tally of the values with their signs changed."""
        return Tally(-self.highs[::-1], -self.lows[::-1], self.sums[:, ::-1], self.weight_unit)

    def select(self, keep: Any) -> Tally:
        """The buckets that a mask, a slice or an array of indices picks."""
        return Tally(self.lows[keep], self.highs[keep], self.sums[:, keep], self.weight_unit)

    def grouped(self, firsts: cython.const[Index][::1]) -> Tally:
        """Join buckets into groups. `firsts` has the rising indices at which the groups start."""
        return self.joined(cython.address(firsts[0]), firsts.shape[0])

    def moved_to(self, lows: np.ndarray, highs: np.ndarray) -> Tally:
        """As `with_ends`, but single buckets that now have the same value are joined."""
        moved: Tally = self.with_ends(lows, highs)
        memory: list = []
        firsts = new_indices(memory, self.size)
        size: Index = 0
        for i in range(self.size):
            firsts[size] = i
            size += i == 0 or moved.low[i - 1] < moved.high[i]
        return moved if size == self.size else moved.joined(firsts, size)

    def in_weight_unit(self, unit: float) -> Tally:
        """The same tally with another `weight_unit`. Unweighted values get a weight of one."""
        ratio = self.weight_unit / unit
        sums = np.array([self.counts, self.masses * ratio, self.squares * ratio**2])
        return Tally(self.lows, self.highs, sums, unit)

    def joined(self, firsts: cython.pointer[cython.const[Index]], size: Index) -> Tally:
        """`grouped`, for kernels."""
        ends = np.empty((2, size))
        new_ends: cython.double[:, ::1] = ends
        for i in range(size):
            stop: Index = firsts[i + 1] if i + 1 < size else self.size
            new_ends[0, i], new_ends[1, i] = self.low[firsts[i]], self.high[stop - 1]
        sums = grouped_sums(self.count, self.rows, self.size, firsts, size)
        return Tally(ends[0], ends[1], sums, self.weight_unit)


def grouped_sums(
    table: cython.p_const_double,
    rows: Index,
    columns: Index,
    firsts: cython.pointer[cython.const[Index]],
    groups: Index,
) -> Any:
    """Add up adjoining columns, as `np.add.reduceat(table, firsts, axis=1)` does.

    `table` has shape (rows, columns), and the result (rows, groups).
    """
    result = np.empty((rows, groups))
    sums: cython.double[:, ::1] = result
    for row in range(rows):
        for i in range(groups):
            stop: Index = firsts[i + 1] if i + 1 < groups else columns
            sums[row, i] = sum_of(table + row * columns + firsts[i], stop - firsts[i])
    return result


def tally_of_sorted(values: np.ndarray) -> Tally:
    """A bucket for each distinct one of the sorted `values`. That array is overwritten."""
    ordered: cython.double[::1] = values
    sums = np.empty((1, ordered.shape[0]))
    counts: cython.double[:, ::1] = sums
    bucket: Index = 0
    first: Index = 0
    previous: cython.double = INFINITY
    for i in range(ordered.shape[0]):
        value: cython.double = ordered[i] + 0.0  # adding 0 makes -0.0 0.0
        first = i if previous < value else first
        bucket += previous < value
        ordered[bucket], counts[0, bucket], previous = value, i - first + 1, value
    distinct = values
    if bucket + 1 < ordered.shape[0]:
        distinct, sums = values[: bucket + 1].copy(), sums[:, : bucket + 1].copy()
    return Tally(distinct, distinct, sums)
