"""The saved format, which docs/format.md describes."""

from .files import read, write
from .schema import decode, encode

__all__ = ["decode", "encode", "read", "write"]
