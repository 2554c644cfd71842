"""Read one column, in any container, as a flat numpy array of numbers or times.

Any iterable, or a scalar, is read. Content that is not one column of real numbers or times gets an
error. Throughout, `name` is the argument that errors blame, such as "data".
"""

import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import CensoredData

from .containers import (
    as_masked_array,
    in_memory,
    is_histogram,
    is_missing,
    is_plain,
    is_table,
    standard_dtype,
    type_has,
    unwrapped,
    without_nulls,
)
from .times import as_numpy_time, has_unit, in_even_units, joined, without_zone
from .units import magnitudes, unit_of


class Column(NamedTuple):
    """A container's content. Each mask has an entry for each of the caller's rows, or is None."""

    values: np.ndarray  # without the rows that are masked or null, but perhaps with NaN or NaT
    masked: np.ndarray | None = None  # a masked array's mask, or'ed with `null`; never an error
    null: np.ndarray | None = None  # missing, as None or pandas' NA are; `nan_policy` applies
    unit: str | None = None  # the physical unit, if the container had one
    widened_from: np.dtype | None = None  # the caller's type, if it is one that numpy lacks

    @property
    def absent(self) -> np.ndarray | None:
        """Which of the caller's rows are not in `values`."""
        return self.null if self.masked is None else self.masked


def read_column(data: Any, name: str, unit: str | None = None) -> Column:
    """One column, with values of a boolean, integer, float or time type, copied only if need be.

    Quantities are converted to `unit`, if one is given.
    """
    if type(data) is np.ndarray and data.ndim == 1 and is_plain(data):
        return Column(data)  # the usual case, which needs none of the tests below
    if isinstance(data, Column):  # as chains are, once they are laid end to end
        return data
    if isinstance(data, CensoredData):
        raise TypeError(f"{name} is CensoredData, which only ppdist.fit takes; pass plain values")
    if is_histogram(data):
        raise TypeError(
            f"{name} is a histogram, whose counts would be taken for values; "
            "pass it to ppdist.fit_histogram"
        )
    # A Dask collection gets here only if it is needed whole, such as weights for data in memory.
    data = in_memory(data)
    if is_table(data):
        data = unwrapped(_only_column(data, name))
    if (own_unit := unit_of(data)) is not None:
        unit = own_unit if unit is None else unit
        return read_column(magnitudes(data, unit), name)._replace(unit=unit)
    if (masked_array := as_masked_array(data)) is not None:
        require_one_column(masked_array.shape, name)
        masked = np.ma.getmaskarray(masked_array).reshape(-1)
        rest = read_column(masked_array.compressed(), name, unit)
        if rest.null is None:
            return rest._replace(masked=masked)
        absent = _either_missing(masked, rest.null)
        return rest._replace(masked=absent, null=absent & ~masked)
    if isinstance(data, Mapping):
        raise TypeError(f"{name} is a mapping; pass its values, or its keys with counts=")
    if str(getattr(data, "dtype", "")) == "category" and len(data):
        raise TypeError(
            f"{name} is categorical (first value {next(iter(data))!r}); "
            "if the categories are numbers, convert it with astype(float) or astype(int)"
        )

    data, null = without_nulls(data)
    array = _as_array(data, name)
    require_one_column(array.shape, name)
    array = array.reshape(-1)
    if array.dtype.kind in "OSUT":
        array, null_objects = _from_objects(array.astype(object), name)
        null = null if null_objects is None else _either_missing(null, null_objects)
    widened_from = None
    if (standard := standard_dtype(array.dtype)) != array.dtype:
        array, widened_from = array.astype(standard), array.dtype
    if array.dtype.kind not in "biufMm":
        remedy = "pass .real or abs()" if array.dtype.kind == "c" else "pass one numeric field"
        raise TypeError(f"{name} has type {array.dtype}, which is not a real number; {remedy}")
    if array.dtype.kind in "Mm":
        if not has_unit(array.dtype):
            raise TypeError(f'{name} has times without a unit; give one, as in astype("m8[s]")')
        array = in_even_units(array)
    return Column(array, null=null, widened_from=widened_from)


def require_one_column(shape: tuple[int, ...], name: str) -> None:
    if len(shape) > 2 or (len(shape) == 2 and shape[1] != 1):
        for_chains = "; for draws in the shape (chain, draw), pass dependent=True to ppdist.fit"
        for_many = "; for one fit of each row or column, pass axis="
        raise ValueError(
            f"{name} has shape {shape}, but a fit is of one column; select a column, or use "
            f"ravel() to pool them{for_many * (name in ('data', 'values', 'counts'))}"
            f"{for_chains * (name == 'data' and len(shape) == 2)}"
        )


def _either_missing(dropped: np.ndarray | None, among_rest: np.ndarray) -> np.ndarray:
    """One mask of all rows, from that of the rows `dropped` first and that of those that remain."""
    if dropped is None:
        return among_rest
    either = dropped.copy()
    either[~dropped] = among_rest
    return either


def _only_column(table: Any, name: str) -> Any:
    """The single column of a pandas, polars or Arrow table."""
    require_one_column(table.shape, name)
    if type_has(table, "iloc"):
        return table.iloc[:, 0]
    # Arrow lists the columns themselves, and polars their names.
    first = table.columns[0]
    return table[first] if isinstance(first, str) else first


def _as_array(data: Any, name: str) -> np.ndarray:
    """`np.asarray`, but with text, lists of times and lists of huge integers kept as objects."""
    data = without_zone(data)
    if isinstance(data, Sequence) and data and isinstance(data[0], np.datetime64 | np.timedelta64):
        return np.asarray(data, dtype=object)  # their units may differ
    try:
        array = np.asarray(data)
    except ValueError as error:
        pair = isinstance(data, tuple) and len(data) == 2
        hint = ", or pass counts and edges to ppdist.fit_histogram" * pair
        raise ValueError(
            f"{name} has rows of unequal length; pass one flat column{hint}"
        ) from error
    # One string in a list makes strings of all its numbers, which would hide the bad entry.
    # And a list of integers around 2**63 would become floats.
    huge = isinstance(data, Sequence) and array.dtype == float and (np.abs(array) >= 2**63).any()
    return np.asarray(data, dtype=object) if huge or array.dtype.kind in "SU" else array


def _from_objects(items: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    """Python objects as times, integers or, if any is a float, floats; and which were missing."""
    null = np.array([is_missing(item) for item in items], dtype=bool)
    values = [as_numpy_time(item) for item in items[~null]]
    kinds = {_kind(type_) for type_ in set(map(type, values))}
    if "?" in kinds or (len(kinds) > 1 and kinds & {"M", "m"}):
        raise _not_numbers(values, np.flatnonzero(~null), name)
    if kinds & {"M", "m"}:
        return joined(values, name), null if null.any() else None
    array = np.array(values, dtype=float if "f" in kinds else None)
    if kinds == {"i"} and array.dtype.kind not in "iub":
        if min(values) < 0 or max(values) >= 2**64:
            raise ValueError(f"{name} has integers beyond 64 bits; convert them to float")
        array = np.array(values, dtype=np.uint64)
    return array, null if null.any() else None


def _kind(type_: type) -> str:
    """A scalar type's kind: "M" date, "m" duration, "i" integer or bool, "f" real, or else "?"."""
    if issubclass(type_, np.datetime64 | np.timedelta64):
        return np.dtype(type_).kind
    if issubclass(type_, numbers.Integral | np.bool_):
        return "i"
    if issubclass(type_, np.generic) and standard_dtype(np.dtype(type_)).kind in "if":
        return standard_dtype(np.dtype(type_)).kind
    return "f" if issubclass(type_, numbers.Real | Decimal) else "?"


def _not_numbers(values: list[Any], rows: np.ndarray, name: str) -> TypeError:
    """The error for the entry most likely to have spoilt the column. `rows` are their indices."""
    kinds = [_kind(type(value)) for value in values]
    if "?" in kinds:
        invalid = [i for i, kind in enumerate(kinds) if kind == "?"]
        # A column that was read as text is usually spoilt by its few entries that are no numerals.
        first = next((i for i in invalid if not _is_numeral(values[i])), invalid[0])
    else:
        first = next(
            i for i, kind in enumerate(kinds) if kind != kinds[0] and {kind, kinds[0]} != {"i", "f"}
        )
    value = values[first].item() if isinstance(values[first], np.character) else values[first]
    what = "text" if isinstance(value, str | bytes) else f"a {type(value).__name__}"
    return TypeError(
        f"{name} has {what} ({value!r} at index {rows[first]}); "
        "convert the whole column to real numbers, or to times, first"
    )


def _is_numeral(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True
