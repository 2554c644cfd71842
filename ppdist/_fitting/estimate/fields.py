"""Read one field of a state, or say by its `name` what is wrong with it."""

import json
from typing import Any

import numpy as np

from ppdist._arrays import Floats


def require_fields(
    value: Any, name: str, expected: tuple[str, ...], optional: tuple[str, ...] = ()
) -> None:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be an object with the fields {', '.join(expected)}")
    for key in expected:
        if key not in value:
            raise ValueError(f"{name} has no field {key!r}")
    for key in value:
        if key not in expected + optional:
            raise ValueError(f"{name} has the unknown field {str(key)[:40]!r}")


def read_numbers(values: Any, name: str) -> Floats:
    if not isinstance(values, list) or not set(map(type, values)) <= {int, float}:
        raise ValueError(f"{name} must hold numbers only")
    try:
        numbers = np.array(values, dtype=float)
    except OverflowError:
        numbers = np.array([np.inf])
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite")
    return numbers


def read_number(value: Any, name: str) -> float:
    return float(read_numbers([value], name)[0])


def read_whole(value: Any, name: str, least: int = 0) -> int:
    if not read_number(value, name).is_integer() or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}")
    return int(value)


def read_choice(value: Any, name: str, choices: tuple[Any, ...]) -> Any:
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(json.dumps, choices))}")
    return value
