"""Tally a Dask collection where its partitions lie, and add the subtotals up as a tree.

Each partition becomes a `Subtotal`, which is a tally with its axis, and only those leave a worker.

Counts and weights go with the data by position. Dask optimises each collection by itself: two
columns of a shuffled frame would each be shuffled anew, and land in different orders. So the
columns of frames are joined into one collection before it is cut into partitions.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ppdist._data.input import Sample
from ppdist._data.input.column import require_one_column
from ppdist._data.input.containers import (
    is_dask,
    type_has,
    warn_if_shuffled_apart,
    with_known_partitions,
)
from ppdist._data.input.options import Options
from ppdist._data.input.units import magnitudes, unit_of
from ppdist._extras import import_extra
from ppdist._fitting.domain import wrapped_sample

from .subtotal import Subtotal, merged, subtotal_of

# One task adds up this many subtotals. They fit in any worker's memory, and the tree is shallow.
FAN_IN = 8


def subtotal_of_collection(
    data: Any,
    counts: Any,
    weights: Any,
    nan_policy: str,
    wrapping: Options | None = None,
    unit: str | None = None,
) -> Subtotal | None:
    """Compute the subtotal of a Dask collection, or None if it has no values.

    For periodic data, `wrapping` has the bounds of the period that each partition is wrapped into.
    Quantities are converted to `unit`, if one is given.
    """
    dask = import_extra("dask", "dask")
    unit = unit_of(data) if unit is None else unit
    data = magnitudes(data, unit)
    _require_one_column(data, "data")
    columns = {"data": data}
    for name, given in (("counts", counts), ("weights", weights)):
        if given is not None:
            columns[name] = _alongside(magnitudes(given, None), name, data)
    wrap = wrapping and partial(_wrapped, unit=unit, options=wrapping)
    tasks = [
        dask.delayed(_subtotal_of_partition)(index, partition, nan_policy, wrap, unit)
        for index, partition in enumerate(_partitions(columns))
    ]
    while len(tasks) > 1:
        groups = (tasks[start : start + FAN_IN] for start in range(0, len(tasks), FAN_IN))
        tasks = [dask.delayed(merged)(*group) for group in groups]
    subtotal = tasks[0].compute()
    if subtotal is None or unit is None:
        return subtotal
    return replace(subtotal, axis=replace(subtotal.axis, unit=unit))


def _wrapped(sample: Sample, unit: str | None, options: Options) -> Sample:
    """One partition's sample, wrapped. It first gets its unit back, which the bounds may need."""
    if unit is not None:
        sample = replace(sample, axis=replace(sample.axis, unit=unit))
    return wrapped_sample(sample, options)


def _subtotal_of_partition(
    index: int,
    columns: dict[str, Any],
    nan_policy: str,
    wrap: Callable[[Sample], Sample] | None,
    unit: str | None,
) -> Subtotal | None:
    try:
        _require_same_order(columns)
        return subtotal_of(
            columns["data"], columns.get("counts"), columns.get("weights"), nan_policy, wrap, unit
        )
    except (TypeError, ValueError) as error:
        raise type(error)(f"in partition {index}, {error}") from None


def _is_array(collection: Any) -> bool:
    """Whether it is a Dask array."""
    return hasattr(type(collection), "chunks")


def _is_frame(collection: Any) -> bool:
    """Whether it is a Dask frame or one of its columns."""
    return hasattr(type(collection), "divisions")


def _require_one_column(collection: Any, name: str) -> None:
    if _is_array(collection):
        require_one_column(collection.shape, name)
    elif _is_frame(collection) and collection.ndim == 2:
        require_one_column((0, len(collection.columns)), name)


def _alongside(given: Any, name: str, data: Any) -> Any:
    """The `given` counts or weights as a Dask collection, chunked as `data` is if that is known."""
    if is_dask(given):
        _require_one_column(given, name)
    if not (_is_frame(given) and _is_frame(data)):  # `_partitions` joins those, and then looks
        warn_if_shuffled_apart(with_known_partitions(data), with_known_partitions(given), name)
    if _is_array(data) and not np.isnan(data.shape[0]):
        given = with_known_partitions(given).to_dask_array() if _is_frame(given) else given
        given = import_extra("dask.array", "dask").asarray(given)
        if np.isnan(given.shape).any():
            given = given.copy().compute_chunk_sizes()
        if given.shape[:1] != data.shape[:1]:
            raise ValueError(f"{name} has shape {given.shape} and data {data.shape}; match them")
        return given.rechunk({0: data.chunks[0]})
    if not is_dask(given):
        raise TypeError(f"{name} must be a Dask collection too, partitioned as data is")
    return given


def _require_same_order(columns: dict[str, Any]) -> None:
    """Refuse parts of frames whose indexes have the same labels in different orders.

    Columns that were persisted one by one after a shuffle have no other trace of it.
    """
    indexes = {name: part.index for name, part in columns.items() if type_has(part, "iloc")}
    ours = indexes.pop("data", None)
    for name, theirs in indexes.items() if ours is not None else ():
        if not ours.equals(theirs) and ours.isin(theirs).all() and theirs.isin(ours).all():
            raise ValueError(
                f"data and {name} have the same rows in different orders, as after separate "
                "shuffles; pass two columns of one frame, and persist only the whole frame"
            )


def _partitions(columns: dict[str, Any]) -> list[Any]:
    """For each partition, a delayed dictionary like `columns` that holds their parts."""
    names, collections = list(columns), list(columns.values())
    if len(names) > 1 and all(map(_is_frame, collections)):
        joined = import_extra("dask.dataframe", "dask").map_partitions(
            _named,
            *collections,
            names=names,
            align_dataframes=False,
            enforce_metadata=False,
            meta=(None, object),
        )
        joined = with_known_partitions(joined)
        data, *others = joined.expr.dependencies()
        _require_equal_partitions([column.npartitions for column in (data, *others)])
        for name, given in zip(names[1:], others, strict=True):
            warn_if_shuffled_apart(data, given, name)
        return list(joined.to_delayed(optimize_graph=False))
    parts = [collection.to_delayed() for collection in collections]
    parts = [list(part.flat if isinstance(part, np.ndarray) else part) for part in parts]
    _require_equal_partitions([len(part) for part in parts])
    return [_named(*row, names=names) for row in zip(*parts, strict=True)]


def _named(*parts: Any, names: list[str]) -> dict[str, Any]:
    return dict(zip(names, parts, strict=True))


def _require_equal_partitions(partitions: list[int]) -> None:
    if len(set(partitions)) > 1:
        raise ValueError(
            f"data and its counts or weights have {' and '.join(map(str, partitions))} partitions; "
            "make them columns of one frame, or arrays of known length"
        )
