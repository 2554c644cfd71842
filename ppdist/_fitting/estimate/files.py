"""Strict JSON on disk: written atomically, and read in any Unicode encoding."""

import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, NoReturn

LARGEST_FILE = 256 * 2**20
# About what Python needs, in bytes, for what follows each of these characters.
MEMORY_AFTER = {b",": 32, b"[": 96, b"{": 256, b'"': 128}
# A fit's numbers take at least five characters each, and its rows come with distinct breakpoints.
# So it never parses into more than this many times its size, whereas "[[],[],...]" takes 40.
GREATEST_GROWTH = 10
# Leaves room for a fit that was saved again in fewer characters.
HARMLESS_MEMORY = 256 * 2**20


def write(state: dict[str, Any], path: str | os.PathLike[str]) -> None:
    fields = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in state.items())
    content = ("{\n" + ",\n".join(fields) + "\n}\n").encode()
    if len(content) > LARGEST_FILE:
        raise ValueError(f"this fit needs over {LARGEST_FILE >> 20} MiB; fit with fewer pieces")
    target = Path(os.path.realpath(path))  # write through a link, not over it
    draft = target.with_name(f".ppdist-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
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


def read(path: str | os.PathLike[str]) -> Any:
    with open(os.fspath(path), "rb") as file:
        too_large = os.fstat(file.fileno()).st_size > LARGEST_FILE
        content = b"" if too_large else file.read(LARGEST_FILE + 1)
    if too_large or len(content) > LARGEST_FILE:
        raise ValueError(f"it is larger than the limit of {LARGEST_FILE >> 20} MiB")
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
    raise ValueError(f"it holds {name}, but every number must be finite")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"it has the field {key[:40]!r} twice")
        fields[key] = value
    return fields
