"""From an `Estimate` to a JSON file, and back. docs/format.md describes the format.

The **state** is the estimate as plain dictionaries, lists, strings and numbers. It is what
``to_dict`` returns and what a pickle holds. `encode` makes it, and `write` puts it on disk.

The way back trusts nothing, as the compiled kernels do not check their indices:

1. `read` refuses text that is not strict JSON, or that would take too much memory (`files`).
2. `decode` refuses unknown versions, and fields that are missing or of the wrong type (`schema`).
3. The numbers must make a distribution: in order, not negative, and of mass one (`validity`).
4. A **checksum** of the values catches damage that leaves a valid but different distribution.
"""

from .files import read, write
from .schema import decode, encode

__all__ = ["decode", "encode", "read", "write"]
