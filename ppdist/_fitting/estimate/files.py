"""Write a fit's state (a dictionary of plain values) as strict JSON, and read it back.

Writing is atomic. Reading takes any Unicode encoding, and refuses a file that would use too much
memory before it is parsed. What the fields mean is checked later, by `schema.decode`.
"""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

# The largest file that is written or read, in bytes.
LARGEST_FILE = 256 * 2**20
# About how many bytes Python needs for the object that follows each of these characters in JSON.
# Their sum over a file estimates the memory that parsing it would take.
MEMORY_AFTER = {b",": 32, b"[": 96, b"{": 256, b'"': 128}
# A file is refused if that memory > GREATEST_GROWTH * its size + HARMLESS_MEMORY. A fit stays under
# this factor, as its numbers take at least five characters each, and each row of coefficients comes
# with a distinct breakpoint. "[[],[],...]" takes 40 times its size.
GREATEST_GROWTH = 10
# The bytes that parsing may take on top. They leave room for a fit that was saved again in fewer
# characters.
HARMLESS_MEMORY = 256 * 2**20


def write(state: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write a line for each field."""
    fields = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in state.items())
    content = ("{\n" + ",\n".join(fields) + "\n}\n").encode()
    if len(content) > LARGEST_FILE:
        raise ValueError(f"this fit needs over {LARGEST_FILE >> 20} MiB; fit with fewer pieces")
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A temporary file to write to, which is renamed to `path` only if nothing fails."""
    target = Path(os.path.realpath(path))  # write through a link, not over it
    draft = target.with_name(f".ppdist-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        error.filename = os.fspath(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def read(file: BinaryIO) -> Any:
    """The parsed JSON. Messages call the file "it", as the caller puts its name in front."""
    too_large = os.fstat(file.fileno()).st_size > LARGEST_FILE
    content = b"" if too_large else file.read(LARGEST_FILE + 1)
    if too_large or len(content) > LARGEST_FILE:
        raise ValueError(f"it is larger than the limit of {LARGEST_FILE >> 20} MiB")
    return parse(content)


def parse(content: bytes) -> Any:
    """The value of some strict JSON, unless it would take too much memory."""
    memory = sum(cost * content.count(character) for character, cost in MEMORY_AFTER.items())
    if memory > GREATEST_GROWTH * len(content) + HARMLESS_MEMORY:
        raise ValueError("it is not a saved fit: it has more items than a fit of its size can")
    try:
        # From bytes, json detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        return json.loads(content, parse_constant=_refuse_constant, object_pairs_hook=_unique_keys)
    except RecursionError:
        raise ValueError("it is nested far deeper than a saved fit's three levels") from None
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"it is cut short, or is not JSON ({error}); save the fit again") from None


def _refuse_constant(name: str) -> NoReturn:
    """json calls this for NaN, Infinity and -Infinity, which strict JSON does not have."""
    raise ValueError(f"it holds {name}, but every number must be finite")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object as a dictionary. By itself, json would keep the last of a repeated key."""
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"it has the field {key[:40]!r} twice")
        fields[key] = value
    return fields
