"""Turn an `Estimate` into its state, which is plain dictionaries, lists and numbers, and back.

docs/format.md describes each field. Every released version must go on loading, so the name of a
saved field never changes: `Estimate.nonparametric` is saved as "steps".

Each version is the one before with more optional fields. A fit is written as the oldest version
that holds all of it, so that older releases can read it.

The functions `_read_*` each check the type of one value. Their `name` is that of its field, for the
error message.
"""

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from ppdist._data.input.axis import Axis
from ppdist._data.input.source import Form
from ppdist._density import Atoms, Density, Tail
from ppdist._density.comb import Comb, Step, comb_of
from ppdist._fitting.domain import Circle, Domain, Line, Turn
from ppdist._typing import Floats

from .estimate import Censoring, Entry, Estimate, NonparametricCdf
from .provenance import Derivation, Mending, Operation, Provenance, Report
from .validity import require_valid, require_valid_comb

# The value of the field "format", which marks a saved fit.
FORMAT = "ppdist"
# The highest version of the format that this release reads and writes.
NEWEST_VERSION = 4
# The fields that every version has.
FIELDS = (
    *("format", "version", "dtype", "origin", "breakpoints", "coefficients"),
    *("left_tail", "right_tail", "atoms", "resolution", "cells", "report", "checksum"),
)
# Each optional field, with the version that brought it.
OPTIONAL_FIELDS = {
    "unit": 2,
    "periodic": 2,
    "censoring": 2,
    "provenance": 3,
    "steps": 3,
    "entry": 3,
    "derivation": 4,
    "quantiles": 4,
    "chains": 4,
    "comb": 4,
}
# The version from which a discrete fit may have "steps" too.
DISCRETE_STEPS_VERSION = 4
# The attributes of a `Report` that are saved, under "report".
REPORT_FIELDS = (
    *("sample_size", "effective_size", "solver", "iterations", "distances", "lower_bounds"),
)
# The attributes of a `Provenance` that are saved, under "provenance".
PROVENANCE_FIELDS = (
    *("form", "real_size", "weighted", "discounted", "mending", "censored", "extrapolated"),
)
# The fields under "comb".
COMB_FIELDS = ("step", "anchor", "off_share", "low", "high", "edges", "toothed")
# The most characters in a physical unit's name, which is later handed to the parser of astropy or
# pint. It is far more than any real unit needs.
LONGEST_UNIT = 1000
# The values that "dtype" may have: float64, a 64-bit integer, or a time type such as
# "datetime64[10ms]".
DTYPES = re.compile(
    r"float64|u?int64|(datetime|timedelta)64\[([1-9][0-9]{0,8})?(W|D|h|m|[munpfa]?s)\]"
)


def encode(estimate: Estimate) -> dict[str, Any]:
    """The state of an estimate, with its checksum."""
    density, optional = estimate.density, _optional_fields(estimate)
    if comb := comb_of(density):  # the pieces that are saved are those of the sites, which are few
        density, optional = comb.of_sites, {**optional, "comb": _encode_comb(comb)}
    state = {
        "format": FORMAT,
        "version": _oldest_version(optional, density.discrete),
        "dtype": str(estimate.axis.dtype),
        "origin": str(estimate.axis.origin),  # as text, since many readers round large numbers
        "breakpoints": density.breakpoints.tolist(),
        "coefficients": density.coefficients.tolist(),
        "left_tail": _encode_tail(density.tails[0]),
        "right_tail": _encode_tail(density.tails[1]),
        "atoms": {"values": density.atoms.values.tolist(), "masses": density.atoms.masses.tolist()},
        **_sample_fields(estimate),
        **optional,
    }
    return {**state, "checksum": _checksum(state)}


def _oldest_version(fields: Iterable[str], discrete: bool) -> int:
    """The oldest version that has all the optional ones among these fields, for such a fit."""
    since = {**OPTIONAL_FIELDS, "steps": DISCRETE_STEPS_VERSION} if discrete else OPTIONAL_FIELDS
    return max((since.get(name, 1) for name in fields), default=1)


def _sample_fields(estimate: Estimate) -> dict[str, Any]:
    """The encoded fields of `FIELDS` that are about the sample."""
    return {
        "resolution": float(estimate.resolution),
        "cells": {"edges": estimate.edges.tolist(), "cumulative": estimate.cumulative.tolist()},
        "report": _encode_fields(estimate.report, REPORT_FIELDS),
    }


def _optional_fields(estimate: Estimate) -> dict[str, Any]:
    """The encoded fields of `OPTIONAL_FIELDS` that this estimate needs."""
    optional: dict[str, Any] = {}
    turn, provenance = estimate.domain.turn, estimate.provenance
    if estimate.axis.unit is not None:
        optional["unit"] = estimate.axis.unit
    if estimate.derivation is not None:  # the other fields are all about a sample
        return {**optional, "derivation": _encode_fields(estimate.derivation, Derivation._fields)}
    if turn is not None:
        optional["periodic"] = {"low": turn.low, "high": turn.high}
    # A provenance that was inferred from an old file is not saved as if it were known. Such a fit
    # gets the fields that it was read from: version 2's "censoring", or none.
    if provenance.guessed and provenance.form == "censored":
        extrapolated = sum(provenance.extrapolated)
        optional["censoring"] = {"censored": provenance.censored, "extrapolated": extrapolated}
    plain = Provenance("values", estimate.report.sample_size)
    if not provenance.guessed and provenance != plain:
        optional["provenance"] = _encode_fields(provenance, PROVENANCE_FIELDS)
    if provenance.quantiles:
        optional["quantiles"] = provenance.quantiles
    if provenance.n_chains:
        optional["chains"] = provenance.n_chains
    for name, record in (("steps", estimate.nonparametric), ("entry", estimate.entry)):
        if record is not None:
            optional[name] = _encode_fields(record, record._fields)
    return optional


def _encode_fields(record: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """The named attributes of `record`, with arrays and tuples as lists."""
    values = {name: getattr(record, name) for name in names}
    return {name: _as_plain(value) for name, value in values.items()}


def _as_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def decode(state: Any) -> Estimate:
    """The estimate that a state describes. Any fault in the state raises a ValueError."""
    if (
        not isinstance(state, dict)
        or not isinstance(state.get("format"), str)
        or state["format"] != FORMAT
    ):
        raise ValueError(f'it is not a saved fit: it has no "format": "{FORMAT}"')
    version = _read_whole(state.get("version"), "version", least=1)
    require_known_version(version)
    optional = tuple(name for name, since in OPTIONAL_FIELDS.items() if since <= version)
    _require_fields(state, "the fit", FIELDS, optional)
    axis = _decode_axis(state)
    if version < (needed := _oldest_version(state, axis.discrete)):
        raise ValueError(f"a discrete fit with steps needs format version {needed}")
    density = _decode_density(state, axis)
    if "comb" in state:
        density = _decode_comb(state["comb"], density).spread()
    decode_rest = _decode_derived if "derivation" in state else _decode_fitted
    estimate = decode_rest(state, density, axis)
    require_valid(estimate)
    content = {name: value for name, value in state.items() if name != "checksum"}
    if _read_whole(state["checksum"], "checksum") != _checksum(content):
        raise ValueError("its checksum does not match, so it was edited or damaged; save it again")
    return estimate


def require_known_version(version: int) -> None:
    if version > NEWEST_VERSION:
        raise ValueError(
            f"its format version {version} is newer than this release's {NEWEST_VERSION}; "
            "upgrade ppdist"
        )


def _decode_fitted(state: dict[str, Any], density: Density, axis: Axis) -> Estimate:
    _require_fields(state["cells"], "cells", ("edges", "cumulative"))
    report = _decode_report(state["report"])
    cumulative = _read_numbers(state["cells"]["cumulative"], "cells.cumulative")
    provenance = _decode_provenance(state, report, cumulative, density.atoms)
    if "quantiles" in state:
        count = _read_whole(state["quantiles"], "quantiles", least=2)
        provenance = replace(provenance, quantiles=count)
    if "chains" in state:
        if "provenance" not in state:
            raise ValueError("chains needs the field 'provenance', which has their effective size")
        provenance = replace(provenance, n_chains=_read_whole(state["chains"], "chains", least=1))
    return Estimate(
        density,
        axis,
        _read_number(state["resolution"], "resolution"),
        _read_numbers(state["cells"]["edges"], "cells.edges"),
        cumulative,
        report,
        _decode_domain(state),
        provenance,
        _decode_nonparametric(state["steps"]) if "steps" in state else None,
        Entry(*_named_numbers(state, "entry", Entry._fields)) if "entry" in state else None,
    )


def _decode_derived(state: dict[str, Any], density: Density, axis: Axis) -> Estimate:
    """A distribution that arithmetic made. The fields that are about a sample must be blank."""
    _require_fields(state, "a derived distribution", FIELDS, ("unit", "derivation", "comb"))
    record = state["derivation"]
    _require_fields(record, "derivation", Derivation._fields)
    derivation = Derivation(
        _read_choice(record["operation"], "derivation.operation", get_args(Operation)),
        _read_number(record["smoothing"], "derivation.smoothing"),
        _read_number(record["extrapolated"], "derivation.extrapolated"),
    )
    estimate = Estimate.derived(density, axis, derivation)
    for name, blank in _sample_fields(estimate).items():
        if state[name] != blank:
            raise ValueError(f"{name} must be {json.dumps(blank)} in a derived distribution")
    return estimate


def _decode_domain(state: dict[str, Any]) -> Domain:
    if "periodic" not in state:
        return Line()
    return Circle(Turn(*_named_numbers(state, "periodic", ("low", "high"))))


def _decode_provenance(
    state: dict[str, Any], report: Report, cumulative: Floats, atoms: Atoms
) -> Provenance:
    """The saved provenance or, if the state has none, one inferred from its other fields."""
    if "provenance" in state:
        return _decode_provenance_field(state["provenance"])
    if "censoring" not in state:
        return Provenance.guess(report, np.append(cumulative, atoms.masses))
    censored, beyond = _named_numbers(state, "censoring", ("censored", "extrapolated"))
    # Version 2 saved only the sum of both sides. The lower side is the share below the first edge.
    below = float(cumulative[:1].sum().clip(0, max(beyond, 0)))
    return Provenance(
        "censored",
        report.effective_size,
        censored=censored,
        extrapolated=(below, beyond - below),
        guessed=True,
    )


def _decode_provenance_field(record: Any) -> Provenance:
    _require_fields(record, "provenance", PROVENANCE_FIELDS)
    extrapolated = _read_numbers(record["extrapolated"], "provenance.extrapolated").tolist()
    if len(extrapolated) != 2:
        raise ValueError("provenance.extrapolated must hold two shares: below, and above")
    return Provenance(
        _read_choice(record["form"], "provenance.form", get_args(Form)),
        _read_number(record["real_size"], "provenance.real_size"),
        _read_choice(record["weighted"], "provenance.weighted", (False, True)),
        _read_choice(record["discounted"], "provenance.discounted", (False, True)),
        _read_choice(record["mending"], "provenance.mending", get_args(Mending)),
        _read_number(record["censored"], "provenance.censored"),
        (extrapolated[0], extrapolated[1]),
    )


def _decode_nonparametric(record: Any) -> NonparametricCdf:
    _require_fields(record, "steps", NonparametricCdf._fields)
    return NonparametricCdf(
        _read_choice(record["censoring"], "steps.censoring", get_args(Censoring)),
        *(_read_numbers(record[name], f"steps.{name}") for name in ("edges", "shares", "noise")),
    )


def _named_numbers(state: dict[str, Any], name: str, keys: tuple[str, ...]) -> list[float]:
    """The numbers under `keys` in the object `state[name]`, which must have no other keys."""
    _require_fields(state[name], name, keys)
    return [_read_number(state[name][key], f"{name}.{key}") for key in keys]


def _encode_tail(tail: Tail) -> dict[str, Any] | None:
    limit = tail.limit if np.isfinite(tail.limit) else None
    return {"mass": tail.mass, "scale": tail.scale, "limit": limit} if tail.mass else None


def _encode_comb(comb: Comb) -> dict[str, Any]:
    low, high = (limit if np.isfinite(limit) else None for limit in comb.limits)
    values = *comb.step, comb.off_share, low, high, comb.edges.tolist(), comb.toothed.tolist()
    return dict(zip(COMB_FIELDS, values, strict=True))


def _decode_comb(record: Any, of_sites: Density) -> Comb:
    """The comb of the saved pieces and tails, checked so that it is safe to spread."""
    _require_fields(record, "comb", COMB_FIELDS)
    low, high = (
        no_limit if record[name] is None else _read_number(record[name], f"comb.{name}")
        for name, no_limit in (("low", -np.inf), ("high", np.inf))
    )
    toothed = record["toothed"]
    if not isinstance(toothed, list) or not set(map(type, toothed)) <= {bool}:
        raise ValueError("comb.toothed must hold true or false for each block")
    size = _read_whole(record["step"], "comb.step", least=2)
    comb = Comb(
        Step(size, _read_whole(record["anchor"], "comb.anchor")),
        of_sites,
        _read_number(record["off_share"], "comb.off_share"),
        (low, high),
        _read_numbers(record["edges"], "comb.edges"),
        np.array(toothed, bool),
    )
    require_valid_comb(comb)
    return comb


def decode_dtype(dtype: Any) -> np.dtype:
    if not (isinstance(dtype, str) and DTYPES.fullmatch(dtype)):
        raise ValueError("dtype must be float64, int64, uint64, or a numpy time type with its unit")
    return np.dtype(dtype)


def _decode_axis(state: dict[str, Any]) -> Axis:
    dtype, origin = decode_dtype(state["dtype"]), state["origin"]
    if not (isinstance(origin, str) and re.fullmatch(r"-?[0-9]{1,20}", origin)):
        raise ValueError("origin must be an integer, written as a string")
    unit = state.get("unit", "")
    if not (isinstance(unit, str) and len(unit) <= LONGEST_UNIT and unit.isprintable()):
        raise ValueError(f"unit must be a line of text of at most {LONGEST_UNIT} characters")
    return Axis(dtype, int(origin), state.get("unit"))


def _decode_density(state: dict[str, Any], axis: Axis) -> Density:
    breakpoints, rows = _read_numbers(state["breakpoints"], "breakpoints"), state["coefficients"]
    if not isinstance(rows, list) or len(rows) != breakpoints.size - 1:
        raise ValueError("coefficients must have one row for each two neighbouring breakpoints")
    if not all(isinstance(row, list) and len(row) == len(rows[0]) > 0 for row in rows):
        raise ValueError("coefficients must have rows of one length")
    coefficients = _read_numbers([value for row in rows for value in row], "coefficients")
    _require_fields(state["atoms"], "atoms", ("values", "masses"))
    atoms = Atoms(*(_read_numbers(state["atoms"][name], f"atoms.{name}") for name in Atoms._fields))
    return Density(
        breakpoints,
        coefficients.reshape(len(rows), len(rows[0]) if rows else 1),
        axis.discrete,
        (
            _decode_tail(state["left_tail"], "left_tail", breakpoints[0], -np.inf),
            _decode_tail(state["right_tail"], "right_tail", breakpoints[-1], np.inf),
        ),
        # Some releases saved an atom for each bound of a circle, both at the lower one.
        atoms.joined() if "periodic" in state else atoms,
    )


def _decode_tail(tail: Any, name: str, edge: float, no_limit: float) -> Tail:
    """The tail that starts at `edge`. A null limit stands for `no_limit`, which is -inf or inf."""
    if tail is None:
        return Tail.absent(float(edge))
    _require_fields(tail, name, ("mass", "scale", "limit"))
    mass, scale = (
        _read_number(tail["mass"], f"{name}.mass"),
        _read_number(tail["scale"], f"{name}.scale"),
    )
    limit = no_limit if tail["limit"] is None else _read_number(tail["limit"], f"{name}.limit")
    return Tail(float(edge), limit, mass, scale)


def _decode_report(report: Any) -> Report:
    _require_fields(report, "report", REPORT_FIELDS)
    if not isinstance(report["solver"], str):
        raise ValueError("report.solver must be a string")
    return Report(
        _read_whole(report["sample_size"], "report.sample_size", least=1),
        _read_number(report["effective_size"], "report.effective_size"),
        report["solver"],
        _read_whole(report["iterations"], "report.iterations"),
        tuple(_read_numbers(report["distances"], "report.distances").tolist()),
        tuple(_read_numbers(report["lower_bounds"], "report.lower_bounds").tolist()),
    )


def _checksum(state: dict[str, Any]) -> int:
    """CRC-32 of the values, not of the text, which an editor may change."""
    return zlib.crc32(b"".join(_bytes_of(state)))


def _bytes_of(value: Any) -> Iterator[bytes]:
    """The values in the order of their sorted keys: text as UTF-8, and numbers as float64."""
    if isinstance(value, dict):
        for key in sorted(value):
            yield from _bytes_of(value[key])
    elif isinstance(value, str):
        yield value.encode(errors="replace")
    elif value is not None:
        # Adding 0.0 turns -0.0 into 0.0.
        yield (np.array(value, dtype=float) + 0.0).astype("<f8").tobytes()


def _require_fields(
    value: Any, name: str, expected: tuple[str, ...], optional: tuple[str, ...] = ()
) -> None:
    """`value` must be a dictionary with all the `expected` keys, and no others but `optional`."""
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be an object with the fields {', '.join(expected)}")
    for key in expected:
        if key not in value:
            raise ValueError(f"{name} has no field {key!r}")
    for key in value:
        if key not in expected + optional:
            raise ValueError(f"{name} has the unknown field {str(key)[:40]!r}")


def _read_numbers(values: Any, name: str) -> Floats:
    """A list of finite numbers as an array. Booleans are refused."""
    if not isinstance(values, list) or not set(map(type, values)) <= {int, float}:
        raise ValueError(f"{name} must hold numbers only")
    try:
        numbers = np.array(values, dtype=float)
    except OverflowError:
        numbers = np.array([np.inf])
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite")
    return numbers


def _read_number(value: Any, name: str) -> float:
    return float(_read_numbers([value], name)[0])


def _read_whole(value: Any, name: str, least: int = 0) -> int:
    if not _read_number(value, name).is_integer() or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}")
    return int(value)


def _read_choice(value: Any, name: str, choices: tuple[Any, ...]) -> Any:
    """One of `choices`, and of the same type, so that 1 does not pass for True."""
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(json.dumps, choices))}")
    return value
