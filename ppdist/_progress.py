"""A progress bar that appears only for long work. Short work does not even import tqdm."""

import sys
import time
from collections.abc import Callable
from typing import Any

# Unless the caller asks for a bar, none appears until the work has taken this long.
DELAY_SECONDS = 1.5


class ProgressBar:
    """A context that gives a function, to be called with the number of units just finished.

    If `show` is True the bar appears at the first call, and if False never. If it is None, the bar
    appears after DELAY_SECONDS, and only in a terminal or a notebook.
    """

    def __init__(self, show: bool | None, unit: str, total: int | None = None) -> None:
        self.show, self.unit, self.total, self.done = show, unit, total, 0
        self.appears_at = time.monotonic() + (0 if show else DELAY_SECONDS)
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
        elif time.monotonic() >= self.appears_at and (
            _is_interactive() if self.show is None else self.show
        ):
            from tqdm.auto import tqdm

            unit = f" {self.unit}"
            self.bar = tqdm(
                desc="ppdist", total=self.total, initial=self.done, unit=unit, leave=False
            )


def _is_interactive() -> bool:
    """Whether this runs in a Jupyter kernel, or standard error is a terminal."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
