# mypy: disable-error-code="valid-type"
"""Sorted buckets, with what fell into each."""

from __future__ import annotations

from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, rint, sqrt
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.libc.string import memset
from cython.cimports.ppdist_solvers._memory import new_bytes, new_indices
from cython.cimports.ppdist_solvers._types import Index, bits_of, sum_of

# The spacing at a tally's upper end is the mean gap within this many of its last buckets.
OUTERMOST_BUCKETS = 10
# The interval from the last value to a limit is too long for chance if it exceeds this many of
# those spacings.
EMPTY_SPACINGS = 10


class Moments(NamedTuple):
    """The mean, and moments about it in a `unit` that keeps every power finite.

    Where in a wide bucket each value lies is lost. That tells only if the density changes across
    the bucket, which it does the more the larger the bucket's share s. So for a width w and a
    deviation d, the `hidden` sums are those of s^1.5 w and of s^1.5 w (|d| + w).
    """

    mean: float
    unit: float
    second: float
    third: float
    hidden_first: float
    hidden_second: float


class Tally:
    """Bucket i runs from its least value lows[i] to its greatest highs[i] <= lows[i + 1].

    `sums` has a column for each bucket. Its rows are the count and, for `weighted` data, the sums
    of the weights and of their squares, with weights measured in `weight_unit`. The arrays must not
    be changed, as these are worked out from them at once:

    - `total_count` and `total_mass`.
    - `dispersion`: the total weight over the effective sample size (Kish). That size is
      (sum w)^2 / sum w^2, so this is sum w^2 / sum w. A mass over it has a Poisson count's noise.
    - `all_single`: whether each bucket holds one value only.
    - `n_tied`: how many values are known to have been seen twice.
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
        """For Dask's workers. What users save holds the arrays alone."""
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
        """The size of a typical value, which outliers do not move."""
        return max(fabs(self.low[self.size // 4]), fabs(self.low[3 * self.size // 4]))

    @property
    def ends(self) -> np.ndarray:
        """Each bucket's low and then its high, in one rising row."""
        return np.column_stack([self.lows, self.highs]).ravel()

    def mass_below(self, edges: cython.const[cython.double][:]) -> np.ndarray:
        """The mass of the buckets whose middles are below each edge. The outer edges hold all."""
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
            # A sketch shares values out among its buckets.
            below[edge] = total if self.weighted else rint(total)
        return result

    def moments(self) -> Moments:
        """With each bucket's mass at its middle."""
        lows, highs, masses = self.low, self.high, self.mass
        median: cython.double = lows[self.size // 2]  # sums from here keep their digits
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
        """How many of that many middle gaps equal another of them, to seven digits."""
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
        return Tally(self.lows[keep], self.highs[keep], self.sums[:, keep], self.weight_unit)

    def grouped(self, firsts: cython.const[Index][::1]) -> Tally:
        """Join each bucket in `firsts`, which rise, with those that follow it, up to the next."""
        return self.joined(cython.address(firsts[0]), firsts.shape[0])

    def moved_to(self, lows: np.ndarray, highs: np.ndarray) -> Tally:
        """With new ends, in the same order. Single values that come to coincide are joined."""
        moved: Tally = self.with_ends(lows, highs)
        memory: list = []
        firsts = new_indices(memory, self.size)
        size: Index = 0
        for i in range(self.size):
            firsts[size] = i
            size += i == 0 or moved.low[i - 1] < moved.high[i]
        return moved if size == self.size else moved.joined(firsts, size)

    def in_weight_unit(self, unit: float) -> Tally:
        """Unweighted values count as having weight one."""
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
    """A bucket for each distinct value. They take the place of the first `values`."""
    ordered: cython.double[::1] = values
    sums = np.empty((1, ordered.shape[0]))
    counts: cython.double[:, ::1] = sums
    bucket: Index = 0
    first: Index = 0
    previous: cython.double = INFINITY
    for i in range(ordered.shape[0]):
        value: cython.double = ordered[i] + 0.0  # -0.0 is 0.0
        first = i if previous < value else first
        bucket += previous < value
        ordered[bucket], counts[0, bucket], previous = value, i - first + 1, value
    distinct = values
    if bucket + 1 < ordered.shape[0]:
        distinct, sums = values[: bucket + 1].copy(), sums[:, : bucket + 1].copy()
    return Tally(distinct, distinct, sums)
