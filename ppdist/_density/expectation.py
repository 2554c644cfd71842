"""The former home of `expectation`, for the module that still imports it."""

from .integrals import expectation

__all__ = ["expectation"]
