"""Fit a batch of slices, in whichever thread or process, and give their warnings once."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input.options import Options
from ppdist._fitting.estimate import Estimate
from ppdist_solvers._border import Gathered, gathering_warnings, warn

# All that is left of a fit once its input has been read and checked.
PendingFit = Callable[[], Estimate]
# Takes the options, and by keyword one slice of each array. It returns None for a missing element.
ReadSlice = Callable[..., PendingFit | None]
# It is called with the number of fits that have just been made.
Advance = Callable[[int], None]


class Outcomes(NamedTuple):
    """What came of a batch. The keys are positions among all the fits, in C order."""

    estimates: dict[int, Estimate | None]
    warned: dict[int, list[Gathered]]


class SliceFitter(NamedTuple):
    """All that a worker needs besides the slices."""

    read_slice: ReadSlice
    options: Options
    names: tuple[str, ...]  # of the arrays that are cut, with the data's first
    shape: tuple[int, ...]  # of the array of fits

    def fit_batch(
        self, batch: Iterable[tuple[int, tuple[Any, ...]]], advance: Advance | None = None
    ) -> Outcomes:
        """Fit the element at each position, from its slice of each array.

        All are read before any is fitted. Reading then takes half the time, as its code stays in
        the processor's cache.
        """
        estimates: dict[int, Estimate | None] = {}
        warned: dict[int, list[Gathered]] = {}

        def run(position: int, stage: Callable[[], Any]) -> Any:
            try:
                result = stage()
            except (TypeError, ValueError) as error:
                kind = TypeError if isinstance(error, TypeError) else ValueError
                raise kind(f"in the slice at index {self.index_of(position)}, {error}") from None
            except Exception as error:
                error.add_note(f"This was in the slice at index {self.index_of(position)}.")
                raise
            while gathered:
                warned.setdefault(position, []).append(gathered.pop(0))
            return result

        with gathering_warnings() as gathered:
            pending = {position: run(position, partial(self._read, of)) for position, of in batch}
            for position, fit in pending.items():
                estimates[position] = fit and run(position, fit)
                if advance:
                    advance(1)
        for estimate in filter(None, estimates.values()):
            estimate.density.drop_tables()
        return Outcomes(estimates, warned)

    def _read(self, slices: tuple[Any, ...]) -> PendingFit | None:
        return self.read_slice(self.options, **dict(zip(self.names, slices, strict=True)))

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
