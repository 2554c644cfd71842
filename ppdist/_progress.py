"""A progress bar that costs short work nothing, not even the import."""

import sys
import time
from collections.abc import Callable
from typing import Any

# Work that ends sooner than this needs no bar.
PATIENCE_SECONDS = 1.5


class ProgressBar:
    """A context that gives a function, which takes the number of units just finished."""

    def __init__(self, show: bool | None, unit: str, total: int | None = None) -> None:
        self.show, self.unit, self.total, self.done = show, unit, total, 0
        self.due = time.monotonic() + (0 if show else PATIENCE_SECONDS)
        self.bar: Any = None

    def __enter__(self) -> Callable[[int], None]:
        return self.advance

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()

    def advance(self, units: int) -> None:
        self.done += units
        if self.bar is not None:
            self.bar.update(units)
        elif time.monotonic() >= self.due and (
            _someone_is_watching() if self.show is None else self.show
        ):
            from tqdm.auto import tqdm

            unit = f" {self.unit}"
            self.bar = tqdm(
                desc="ppdist", total=self.total, initial=self.done, unit=unit, leave=False
            )


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
