"""An estimate as plain data, and back. Every released version must go on loading.

Version 2 is version 1 with optional fields. A fit that needs none of them is written as version 1,
so that older releases can read it.
"""

import re
import zlib
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from .._arrays import Floats
from .._circle import Circle
from .._density import Atoms, Density, Tail
from .._input.axis import Axis
from .estimate import Censoring, Estimate
from .report import Report
from .validity import require_valid

FORMAT, NEWEST_VERSION = "ppdist", 2
FIELDS = (
    *("format", "version", "dtype", "origin", "breakpoints", "coefficients"),
    *("left_tail", "right_tail", "atoms", "resolution", "cells", "report", "checksum"),
)
OPTIONAL_FIELDS = ("unit", "periodic", "censoring")
# Far above any real unit's name, which is later handed to the parser of astropy or pint.
LONGEST_UNIT = 1000
DTYPES = re.compile(
    r"float64|u?int64|(datetime|timedelta)64\[([1-9][0-9]{0,8})?(W|D|h|m|[munpfa]?s)\]"
)


def encode(estimate: Estimate) -> dict[str, Any]:
    density, report = estimate.density, asdict(estimate.report)
    optional = _optional_fields(estimate)
    state = {
        "format": FORMAT,
        "version": 2 if optional else 1,
        "dtype": str(estimate.axis.dtype),
        "origin": str(estimate.axis.origin),  # as text, since many readers round large numbers
        "breakpoints": density.breakpoints.tolist(),
        "coefficients": density.coefficients.tolist(),
        "left_tail": _encode_tail(density.tails[0]),
        "right_tail": _encode_tail(density.tails[1]),
        "atoms": {name: array.tolist() for name, array in density.atoms._asdict().items()},
        "resolution": float(estimate.resolution),
        "cells": {"edges": estimate.edges.tolist(), "cumulative": estimate.cumulative.tolist()},
        "report": {k: list(v) if isinstance(v, tuple) else v for k, v in report.items()},
        **optional,
    }
    return {**state, "checksum": _checksum(state)}


def _optional_fields(estimate: Estimate) -> dict[str, Any]:
    """Those of `OPTIONAL_FIELDS` that this estimate needs."""
    candidates = {
        "unit": estimate.axis.unit,
        "periodic": estimate.circle and estimate.circle._asdict(),
        "censoring": estimate.censoring and estimate.censoring._asdict(),
    }
    return {name: value for name, value in candidates.items() if value is not None}


def decode(state: Any) -> Estimate:
    if (
        not isinstance(state, dict)
        or not isinstance(state.get("format"), str)
        or state["format"] != FORMAT
    ):
        raise ValueError(f'it is not a saved fit: it has no "format": "{FORMAT}"')
    version = _whole(state.get("version"), "version", least=1)
    if version > NEWEST_VERSION:
        raise ValueError(
            f"its format version {version} is newer than this release's {NEWEST_VERSION}; "
            "upgrade ppdist"
        )
    _require_fields(state, "the fit", FIELDS, OPTIONAL_FIELDS if version > 1 else ())
    axis = _decode_axis(state)
    _require_fields(state["cells"], "cells", ("edges", "cumulative"))
    estimate = Estimate(
        _decode_density(state, axis),
        axis,
        _number(state["resolution"], "resolution"),
        _numbers(state["cells"]["edges"], "cells.edges"),
        _numbers(state["cells"]["cumulative"], "cells.cumulative"),
        _decode_report(state["report"]),
        _decode_optional(state, "periodic", Circle),
        _decode_optional(state, "censoring", Censoring),
    )
    require_valid(estimate)
    content = {name: value for name, value in state.items() if name != "checksum"}
    if _whole(state["checksum"], "checksum") != _checksum(content):
        raise ValueError("its checksum does not match, so it was edited or damaged; save it again")
    return estimate


def _decode_optional(state: dict[str, Any], name: str, kind: Any) -> Any:
    """A named tuple of numbers, or None if the field is absent."""
    if name not in state:
        return None
    _require_fields(state[name], name, kind._fields)
    return kind(*(_number(state[name][key], f"{name}.{key}") for key in kind._fields))


def _encode_tail(tail: Tail) -> dict[str, Any] | None:
    limit = tail.limit if np.isfinite(tail.limit) else None
    return {"mass": tail.mass, "scale": tail.scale, "limit": limit} if tail.mass else None


def _decode_axis(state: dict[str, Any]) -> Axis:
    dtype, origin = state["dtype"], state["origin"]
    if not (isinstance(dtype, str) and DTYPES.fullmatch(dtype)):
        raise ValueError("dtype must be float64, int64, uint64, or a numpy time type with its unit")
    if not (isinstance(origin, str) and re.fullmatch(r"-?[0-9]{1,20}", origin)):
        raise ValueError("origin must be an integer, written as a string")
    unit = state.get("unit", "")
    if not (isinstance(unit, str) and len(unit) <= LONGEST_UNIT and unit.isprintable()):
        raise ValueError(f"unit must be a line of text of at most {LONGEST_UNIT} characters")
    return Axis(np.dtype(dtype), int(origin), state.get("unit"))


def _decode_density(state: dict[str, Any], axis: Axis) -> Density:
    breakpoints, rows = _numbers(state["breakpoints"], "breakpoints"), state["coefficients"]
    if not isinstance(rows, list) or len(rows) != breakpoints.size - 1:
        raise ValueError("coefficients must have one row for each two neighbouring breakpoints")
    if not all(isinstance(row, list) and len(row) == len(rows[0]) > 0 for row in rows):
        raise ValueError("coefficients must have rows of one length")
    coefficients = _numbers([value for row in rows for value in row], "coefficients")
    _require_fields(state["atoms"], "atoms", Atoms._fields)
    return Density(
        breakpoints,
        coefficients.reshape(len(rows), len(rows[0]) if rows else 1),
        axis.discrete,
        (
            _decode_tail(state["left_tail"], "left_tail", breakpoints[0], -np.inf),
            _decode_tail(state["right_tail"], "right_tail", breakpoints[-1], np.inf),
        ),
        Atoms(*(_numbers(state["atoms"][name], f"atoms.{name}") for name in Atoms._fields)),
    )


def _decode_tail(tail: Any, name: str, edge: float, unlimited: float) -> Tail:
    if tail is None:
        return Tail.absent(float(edge))
    _require_fields(tail, name, ("mass", "scale", "limit"))
    mass, scale = _number(tail["mass"], f"{name}.mass"), _number(tail["scale"], f"{name}.scale")
    limit = unlimited if tail["limit"] is None else _number(tail["limit"], f"{name}.limit")
    return Tail(float(edge), limit, mass, scale)


def _decode_report(report: Any) -> Report:
    _require_fields(report, "report", tuple(field.name for field in fields(Report)))
    if not isinstance(report["solver"], str):
        raise ValueError("report.solver must be a string")
    return Report(
        _whole(report["sample_size"], "report.sample_size", least=1),
        _number(report["effective_size"], "report.effective_size"),
        report["solver"],
        _whole(report["iterations"], "report.iterations"),
        tuple(_numbers(report["distances"], "report.distances").tolist()),
        tuple(_numbers(report["lower_bounds"], "report.lower_bounds").tolist()),
    )


def _require_fields(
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


def _numbers(values: Any, name: str) -> Floats:
    if not isinstance(values, list) or not set(map(type, values)) <= {int, float}:
        raise ValueError(f"{name} must hold numbers only")
    try:
        numbers = np.array(values, dtype=float)
    except OverflowError:
        numbers = np.array([np.inf])
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite")
    return numbers


def _number(value: Any, name: str) -> float:
    return float(_numbers([value], name)[0])


def _whole(value: Any, name: str, least: int = 0) -> int:
    if not _number(value, name).is_integer() or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}")
    return int(value)


def _checksum(state: dict[str, Any]) -> int:
    """CRC-32 of the values, not of the text, which an editor may change."""
    return zlib.crc32(b"".join(_bytes_of(state)))


def _bytes_of(value: Any) -> Iterator[bytes]:
    if isinstance(value, dict):
        for key in sorted(value):
            yield from _bytes_of(value[key])
    elif isinstance(value, str):
        yield value.encode(errors="replace")
    elif value is not None:
        yield (np.array(value, dtype=float) + 0.0).astype("<f8").tobytes()
