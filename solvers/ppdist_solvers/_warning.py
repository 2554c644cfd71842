"""Warnings that point at the caller's own line, and that can be gathered.

Gathering lets 10,000 fits give one warning of each kind. `warnings.catch_warnings` would gather
them too, but it changes what all threads share.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

# A warning points at the innermost line of the stack that is outside these packages.
OWN_PACKAGES = "ppdist", "ppdist_solvers"


class Gathered(NamedTuple):
    """A warning that was held back."""

    kind: tuple[str, int]  # the module and the line that gave it
    message: str
    category: type[Warning]


# The list that this thread's warnings go to, or None if they are given as usual.
_gathered: ContextVar[list[Gathered] | None] = ContextVar("gathered", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """As `warnings.warn`, unless it is called within `gathering_warnings`."""
    frame = sys._getframe(1)
    if (gathered := _gathered.get()) is not None:
        gathered.append(Gathered((frame.f_globals["__name__"], frame.f_lineno), message, category))
        return
    level = 2  # that of `frame`
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def gathering_warnings() -> Iterator[list[Gathered]]:
    """A context in which this thread's calls of `warn` only add to the list that it gives."""
    gathered: list[Gathered] = []
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)
