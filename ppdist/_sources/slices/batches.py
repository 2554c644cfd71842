"""Fit a batch of slices, in whichever thread or process, and give their warnings once."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input.options import Options
from ppdist._fitting.estimate import Estimate
from ppdist_solvers._border import Gathered, gathering_warnings, warn

# Takes the options, and by keyword one slice of each array. It returns None for a missing element.
FitSlice = Callable[..., Estimate | None]


class Outcome(NamedTuple):
    """What came of one slice."""

    position: int  # among the fits, in C order
    estimate: Estimate | None
    warned: list[Gathered]


class SliceFitter(NamedTuple):
    """All that a worker needs besides the slices."""

    fit_slice: FitSlice
    options: Options
    names: tuple[str, ...]  # of the arrays that are cut, with the data's first
    shape: tuple[int, ...]  # of the array of fits

    def fit(self, position: int, slices: tuple[Any, ...]) -> Outcome:
        """Fit the element at that position, from its slice of each array."""
        try:
            with gathering_warnings() as warned:
                estimate = self.fit_slice(
                    self.options, **dict(zip(self.names, slices, strict=True))
                )
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"in the slice at index {self.index_of(position)}, {error}") from None
        except Exception as error:
            error.add_note(f"This was in the slice at index {self.index_of(position)}.")
            raise
        if estimate is not None:
            estimate.density.drop_tables()
        return Outcome(position, estimate, warned)

    def fit_batch(self, batch: Iterable[tuple[int, tuple[Any, ...]]]) -> list[Outcome]:
        return [self.fit(position, slices) for position, slices in batch]

    def index_of(self, position: int) -> int | tuple[int, ...]:
        """What the caller would index the array of fits with."""
        index = tuple(map(int, np.unravel_index(position, self.shape)))
        return index[0] if len(index) == 1 else index

    def warn_once_of_each_kind(self, warned: dict[int, list[Gathered]]) -> None:
        """Give the first warning of each kind, with the number of fits that had one.

        `warned` has the warnings at each position.
        """
        by_kind: dict[Any, dict[int, Gathered]] = {}
        for position in sorted(warned):
            for warning in warned[position]:
                by_kind.setdefault(warning.kind, {}).setdefault(position, warning)
        for at_positions in by_kind.values():
            position, first = next(iter(at_positions.items()))
            warn(
                f"in {len(at_positions):,} of {math.prod(self.shape):,} slices, first at index "
                f"{self.index_of(position)}, {first.message}",
                first.category,
            )
