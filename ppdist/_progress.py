"""A progress bar that costs short work nothing, not even the import."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Work that ends sooner than this needs no bar.
PATIENCE_SECONDS = 1.5


@contextmanager
def progress_bar(
    show: bool | None, unit: str, total: int | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of units just finished."""
    due = time.monotonic() + (0 if show else PATIENCE_SECONDS)
    bar: Any = None
    done = 0

    def advance(units: int) -> None:
        nonlocal bar, done
        done += units
        if bar is not None:
            bar.update(units)
        elif show is not False and time.monotonic() >= due and (show or _someone_is_watching()):
            from tqdm.auto import tqdm

            bar = tqdm(desc="ppdist", total=total, initial=done, unit=f" {unit}", leave=False)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
