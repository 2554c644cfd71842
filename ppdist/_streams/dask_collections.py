"""Digest a Dask collection where its partitions lie, and add the digests up as a tree."""

from typing import Any

import numpy as np

from .._extras import import_extra
from .._sample.column import require_one_column
from .digest import Digest, digest_of, merged

# Digests that one task adds up: few enough for any worker's memory, with a shallow tree.
FAN_IN = 8


def is_dask(data: Any) -> bool:
    return hasattr(data, "__dask_graph__") and hasattr(data, "to_delayed")


def digest_collection(data: Any, counts: Any, weights: Any, nan_policy: str) -> Digest | None:
    dask = import_extra("dask", "dask")
    parts = _partitions(data, "data")
    counts, weights = _alongside(counts, "counts", data), _alongside(weights, "weights", data)
    columns = [[None] * len(parts) if given is None else given for given in (counts, weights)]
    if any(len(column) != len(parts) for column in columns):
        raise ValueError("counts and weights must be partitioned as data is; use repartition")
    tasks = [
        dask.delayed(_digest_partition)(i, *row, nan_policy)
        for i, row in enumerate(zip(parts, *columns, strict=True))
    ]
    while len(tasks) > 1:
        groups = (tasks[start : start + FAN_IN] for start in range(0, len(tasks), FAN_IN))
        tasks = [dask.delayed(merged)(*group) for group in groups]
    return tasks[0].compute()


def _digest_partition(index: int, *arguments: Any) -> Digest | None:
    try:
        return digest_of(*arguments)
    except (TypeError, ValueError) as error:
        raise type(error)(f"in partition {index}, {error}") from None


def _partitions(collection: Any, name: str) -> list[Any]:
    if hasattr(collection, "columns"):
        require_one_column((0, len(collection.columns)), name)
    elif hasattr(collection, "chunks"):
        require_one_column(collection.shape, name)
    parts = collection.to_delayed()
    return list(parts.flat) if isinstance(parts, np.ndarray) else list(parts)


def _alongside(given: Any, name: str, data: Any) -> list[Any] | None:
    if given is None:
        return None
    if hasattr(data, "chunks") and not np.isnan(data.shape[0]):
        given = import_extra("dask.array", "dask").asarray(given)
        if given.shape[:1] != data.shape[:1]:
            raise ValueError(f"{name} has shape {given.shape} and data {data.shape}; match them")
        given = given.rechunk({0: data.chunks[0]})
    if not is_dask(given):
        raise TypeError(f"{name} must be a Dask collection too, partitioned as data is")
    return _partitions(given, name)
