"""The former name of `_typing`, for the modules that still import it."""

from ._typing import ColumnLike, Floats, Point, Points

__all__ = ["ColumnLike", "Floats", "Point", "Points"]
