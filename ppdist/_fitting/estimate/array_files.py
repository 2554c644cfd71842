"""Write an array of estimates as one binary stream, and read it back. See docs/format.md.

The stream is a signature, a header, a record for each element, and a checksum. A record is the
element's state, as `schema` makes it for a single fit, with its lists of floats moved out of the
JSON and stored as float64. So it holds whatever a fit does, and gets all of a fit's checks.

Elements are read one at a time, and nothing is allocated on the header's word. So memory is in
proportion to the bytes that are really there. Messages call the stream "it", as in `files`.
"""

import json
import math
import struct
import zlib
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ppdist._typing import Floats

from . import files, schema
from .estimate import Estimate

# The first bytes of a saved array. As in PNG, they show whether a transfer has changed line ends.
SIGNATURE = b"\x93ppdist array\r\n\n"
# The version of the format that brought arrays.
FIRST_VERSION = 4
# A record starts with the number of bytes of its JSON, and the number of its floats.
LENGTHS = struct.Struct("<II")
# The stream ends with the CRC-32 of all that came before.
CHECKSUM = struct.Struct("<I")
# The most bytes of JSON in a record. A fit has under a thousand.
LONGEST_TEXT = 2**20
# The most floats in a record. It is more than the file of a single fit has room for.
MOST_FLOATS = 2**24
# The most dimensions of an array, as in numpy 1.
MOST_DIMENSIONS = 32
# The only key of the object that stands for a list of floats. Its value is that list's shape.
FLOATS = "floats"


class Estimates(NamedTuple):
    """All that an array of fits holds and saves."""

    elements: np.ndarray  # of objects: an `Estimate`, or None where one is missing
    dtype: np.dtype  # that of its axis, which only matters if it has no estimate to say so


def write(estimates: Estimates, file: BinaryIO, check: bool) -> None:
    """Write the stream. With `check`, an element that `read` would refuse is a ValueError."""
    elements, dtype = estimates
    header = {"version": FIRST_VERSION, "shape": elements.shape, "dtype": str(dtype)}
    content = SIGNATURE + _record(header)
    file.write(content)
    checksum = zlib.crc32(content)
    for position, estimate in enumerate(elements.flat):
        state = None if estimate is None else schema.encode(estimate)
        if check and state:
            try:
                schema.decode(state)
            except ValueError as error:
                raise ValueError(f"element {position} could not be loaded again: {error}") from None
        content = _record(state) if state else LENGTHS.pack(0, 0)
        file.write(content)
        checksum = zlib.crc32(content, checksum)
    file.write(CHECKSUM.pack(checksum))


def _record(state: dict[str, Any]) -> bytes:
    lists: list[Floats] = []
    text = json.dumps(_without_floats(state, lists), allow_nan=False, separators=(",", ":"))
    n_floats = sum(numbers.size for numbers in lists)
    if len(text) > LONGEST_TEXT or n_floats > MOST_FLOATS:
        raise ValueError(f"one fit has over {MOST_FLOATS:,} numbers; fit with fewer pieces")
    return b"".join([LENGTHS.pack(len(text), n_floats), text.encode(), *map(bytes, lists)])


def _without_floats(value: Any, lists: list[Floats]) -> Any:
    """The value with a stand-in for each list of floats, or of such lists. Those go to `lists`."""
    if isinstance(value, dict):
        return {key: _without_floats(item, lists) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], float | list):
        lists.append(np.array(value, "<f8"))
        return {FLOATS: lists[-1].shape}
    return value


def read(file: BinaryIO) -> Estimates:
    """The array in a stream. Any fault raises a ValueError."""
    reader = _Reader(file)
    if reader.read(len(SIGNATURE)) != SIGNATURE:
        raise ValueError("its first bytes are damaged, as by a transfer in text mode")
    shape, dtype = _checked_header(reader.read_state())
    found: list[Estimate | None] = []
    for position in range(math.prod(shape)):
        try:
            state = reader.read_state()
            found.append(None if state is None else schema.decode(state))
        except ValueError as error:
            raise ValueError(f"at element {position} of shape {shape}, {error}") from None
    expected = reader.checksum
    if CHECKSUM.unpack(reader.read(CHECKSUM.size)) != (expected,) or file.read(1):
        raise ValueError("its checksum does not match, so it was edited or damaged; save it again")
    return Estimates(np.array(found, object).reshape(shape), dtype)


def _checked_header(header: Any) -> tuple[tuple[int, ...], np.dtype]:
    """The array's shape and dtype."""
    version = header.get("version") if isinstance(header, dict) else None
    if type(version) is not int or version < FIRST_VERSION:
        raise ValueError(f"its header must have a version of at least {FIRST_VERSION}")
    schema.require_known_version(version)
    if header.keys() != {"version", "shape", "dtype"}:
        raise ValueError("its header must have the fields version, shape and dtype, and no others")
    if not _is_shape(header["shape"], MOST_DIMENSIONS, least=0):
        raise ValueError(f"shape must list at most {MOST_DIMENSIONS} whole numbers")
    return tuple(header["shape"]), schema.decode_dtype(header["dtype"])


def _is_shape(value: Any, most_dimensions: int, least: int) -> bool:
    """Whether it is a list of at most that many lengths, none of them under `least`."""
    if not isinstance(value, list) or len(value) > most_dimensions:
        return False
    return all(type(length) is int and least <= length < 2**63 for length in value)


class _Reader:
    """Reads records, and keeps the CRC-32 of all that it has read."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.checksum = file, 0
        self.floats = np.empty(0)  # those of the present record that no list has taken yet

    def read(self, size: int) -> bytes:
        content = self.file.read(size)
        if len(content) < size:
            raise ValueError("it is cut short; save the array again")
        self.checksum = zlib.crc32(content, self.checksum)
        return content

    def read_state(self) -> dict[str, Any] | None:
        """The next record, with its lists put back. It is None if the record is empty."""
        n_bytes, n_floats = LENGTHS.unpack(self.read(LENGTHS.size))
        if n_bytes == n_floats == 0:
            return None
        if n_bytes > LONGEST_TEXT or n_floats > MOST_FLOATS:
            raise ValueError("a record is longer than any fit's, so it is damaged")
        state = files.parse(self.read(n_bytes))
        if not isinstance(state, dict):
            raise ValueError("a record must be a JSON object")
        self.floats = np.frombuffer(self.read(8 * n_floats), "<f8")
        try:
            self._put_back_floats(state)
        except RecursionError:
            raise ValueError("it is nested far deeper than a saved fit") from None
        if self.floats.size:
            raise ValueError("a record has more floats than its lists take")
        return state

    def _put_back_floats(self, fields: dict[str, Any]) -> None:
        """Replace each stand-in within a JSON object by the next of the record's floats."""
        for key, value in fields.items():
            if isinstance(value, dict) and value.keys() == {FLOATS}:
                shape = value[FLOATS]
                if not _is_shape(shape, 2, least=1) or math.prod(shape) > self.floats.size:
                    raise ValueError(f"{key[:40]} has a shape that its record's floats do not fill")
                size = math.prod(shape)
                fields[key] = self.floats[:size].reshape(shape).tolist()
                self.floats = self.floats[size:]
            elif isinstance(value, dict):
                self._put_back_floats(value)
