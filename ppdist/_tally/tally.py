"""Sorted buckets, with what fell into each."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._lazy import cached_property
from .sums_kernel import central_moments, masses_below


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


@dataclass(frozen=True, eq=False)
class Tally:
    """Bucket i runs from its least value lows[i] to its greatest highs[i] <= lows[i + 1].

    `sums` has a column for each bucket. Its rows are the count and, for weighted data, the sums
    of the weights and of their squares, with weights measured in `weight_unit`.
    """

    lows: Floats
    highs: Floats
    sums: Floats
    weight_unit: float = 1.0

    @property
    def size(self) -> int:
        return self.lows.size

    @property
    def weighted(self) -> bool:
        return len(self.sums) > 1

    @property
    def counts(self) -> Floats:
        return self.sums[0]

    @property
    def masses(self) -> Floats:
        """The sum of the weights in each bucket, or its count if there are none."""
        return self.sums[1 if self.weighted else 0]

    @property
    def squares(self) -> Floats:
        """The sum of the squared weights in each bucket, which estimates its mass's variance."""
        return self.sums[-1]

    @cached_property
    def dispersion(self) -> float:
        """The total weight over the effective sample size (Kish).

        That size is (sum w)^2 / sum w^2, so this is sum w^2 / sum w. A mass over it is a count with
        the noise of a Poisson one.
        """
        if not self.weighted:
            return 1.0
        return float(self.squares.sum() / self.masses.sum())

    @cached_property
    def single(self) -> np.ndarray:
        """Whether each bucket holds one value only."""
        return self.lows == self.highs

    @cached_property
    def tied(self) -> bool:
        """Whether some value is known to have been seen twice."""
        return bool(np.count_nonzero(self.single & (self.counts > 1)))

    @cached_property
    def gaps(self) -> Floats:
        """The distance from each bucket to the next."""
        return self.lows[1:] - self.highs[:-1]

    @property
    def magnitude(self) -> float:
        """The size of a typical value, which outliers do not move."""
        return np.abs(self.lows[[self.size // 4, 3 * self.size // 4]]).max()

    @property
    def ends(self) -> Floats:
        """Each bucket's low and then its high, in one rising row."""
        return np.column_stack([self.lows, self.highs]).ravel()

    def mass_below(self, edges: Floats) -> Floats:
        """The mass of the buckets whose middles are below each edge. The outer edges hold all."""
        below = masses_below(self.lows, self.highs, self.masses, edges)
        # A sketch shares values out among its buckets.
        return below if self.weighted else np.rint(below)

    def moments(self) -> Moments:
        return Moments(*central_moments(self.lows, self.highs, self.masses))

    def select(self, keep: Any) -> "Tally":
        return Tally(self.lows[keep], self.highs[keep], self.sums[:, keep], self.weight_unit)

    def grouped(self, firsts: np.ndarray) -> "Tally":
        """Join each bucket in `firsts` with those that follow it, up to the next."""
        lasts = np.append(firsts[1:], self.size) - 1
        sums = np.add.reduceat(self.sums, firsts, axis=1)
        return Tally(self.lows[firsts], self.highs[lasts], sums, self.weight_unit)

    def moved_to(self, lows: Floats, highs: Floats) -> "Tally":
        """With new ends, in the same order. Single values that come to coincide are joined."""
        moved = Tally(lows, highs, self.sums, self.weight_unit)
        apart = lows[:-1] < highs[1:]
        return moved if apart.all() else moved.grouped(np.flatnonzero(np.append(True, apart)))

    def in_weight_unit(self, unit: float) -> "Tally":
        """Unweighted values count as having weight one."""
        ratio = self.weight_unit / unit
        sums = np.array([self.counts, self.masses * ratio, self.squares * ratio**2])
        return Tally(self.lows, self.highs, sums, unit)
