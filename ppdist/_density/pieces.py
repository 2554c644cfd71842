"""The former home of `SMOOTH_DEGREE`, for the modules that still import it."""

from .parts import SMOOTH_DEGREE

__all__ = ["SMOOTH_DEGREE"]
