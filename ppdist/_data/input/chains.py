"""Read the data of ``dependent=True``: one series, or Markov chains in the shape (chain, draw).

The chains are laid end to end as one `Sample`, which is then checked and tallied like any other.
Only where each chain stops is kept besides. A missing or masked draw is left out, and the draws on
either side of it become neighbours. So chains of unequal length can be padded with NaN.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .column import Column, read_column
from .containers import in_memory, type_has
from .sample import Sample, read_sample
from .units import unit_of

# The names that ArviZ gives to the two dimensions of a sampler's output, in the order used here.
DIMENSIONS = "chain", "draw"


class Chains(NamedTuple):
    sample: Sample
    stops: list[int]  # for each chain, the index in `sample.values` just after its last draw


def read_chains(data: Any, counts: Any, weights: Any, nan_policy: str, threads: int) -> Chains:
    """The caller's draws, checked. `counts` and `weights` are None, or have the data's shape."""
    data = data if hasattr(data, "shape") else in_memory(data)  # a generator is read only once
    shape = _shape_of(data, "data")
    axes = _chain_and_draw_axes(data, shape)
    column = _end_to_end(data, shape, axes, "data")
    counts, weights = (
        _read_beside(given, shape, axes, name)
        for given, name in ((counts, "counts"), (weights, "weights"))
    )
    sample = read_sample(column, counts, weights, nan_policy, threads)
    n_chains = 1 if _is_one_series(shape) else max(shape[axes[0]], 1)
    if column.absent is None:
        lengths = np.full(n_chains, column.values.size // n_chains)
    else:
        lengths = np.count_nonzero(~column.absent.reshape(n_chains, -1), axis=1)
    return Chains(sample, lengths.cumsum().tolist())


def _shape_of(data: Any, name: str) -> tuple[int, ...]:
    """The shape of an array or of a list of chains. It is () for any other container."""
    if hasattr(data, "shape"):
        return tuple(data.shape)
    if not (isinstance(data, Sequence) and len(data) and _is_row(data[0])):
        return ()
    lengths = {len(row) if _is_row(row) else 1 for row in data}
    if len(lengths) > 1:
        raise ValueError(
            f"{name} has rows of unequal length, from {min(lengths)} to {max(lengths)}; if they "
            'are chains, pad the shorter ones with NaN and pass nan_policy="omit"'
        )
    return len(data), len(data[0]), *_shape_of(data[0], name)[1:]


def _is_row(item: Any) -> bool:
    """Whether an item of a list is itself a list of values, and not one value."""
    if hasattr(item, "shape"):
        return len(item.shape) > 0
    return hasattr(item, "__len__") and not isinstance(item, str | bytes) and np.iterable(item)


def _is_one_series(shape: tuple[int, ...]) -> bool:
    return len(shape) < 2 or shape[1:] == (1,)


def _chain_and_draw_axes(data: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The order of the data's axes that puts the chains first and the draws next."""
    if (axes := _named_axes(data, "data")) is not None:
        return axes
    if len(shape) > 2:
        raise ValueError(
            f"data has shape {shape}, but dependent=True takes one series or (chain, draw); "
            "select one parameter"
        )
    if not _is_one_series(shape) and shape[0] > shape[1] > 0:
        raise ValueError(
            f"data has shape {shape}, which as (chain, draw) is more chains than draws, so it is "
            "probably transposed; pass data.T, or select a column if they are different variables"
        )
    return tuple(range(len(shape)))


def _named_axes(data: Any, name: str) -> tuple[int, ...] | None:
    """That order, for an xarray with a dimension named "chain" or "draw". Otherwise None."""
    dims = tuple(data.dims) if type_has(data, "dims", "shape") else ()
    if len(dims) < 2 or not set(dims) & set(DIMENSIONS):
        return None
    named = [dims.index(dim) for dim in DIMENSIONS if dim in dims]
    others = [axis for axis in range(len(dims)) if axis not in named]
    # Beside "chain" alone, one other dimension is the draws, whatever it is called.
    if "draw" not in dims and len(others) == 1:
        return *named, *others
    if math.prod(data.shape[axis] for axis in others) != 1:
        extra = ", ".join(repr(dims[axis]) for axis in others)
        raise ValueError(
            f"{name} has the dimensions {dims}, but dependent=True takes only 'chain' and 'draw'; "
            f"select one element along {extra}, as with .isel"
        )
    return (*named, *others) if "chain" in dims else (*others, *named)


def _end_to_end(data: Any, shape: tuple[int, ...], axes: tuple[int, ...], name: str) -> Column:
    """The chains as one column. An array in the order (chain, draw) is not copied."""
    if _is_one_series(shape):
        return read_column(data, name)
    if not hasattr(data, "shape"):
        return _joined(data, name)
    data = in_memory(data)
    if unit_of(data) is None and not isinstance(data, np.ndarray):
        data = np.asarray(data)
    return read_column(data.transpose(axes).reshape(-1), name)


def _joined(chains: Sequence[Any], name: str) -> Column:
    """A list of chains as one column, in the unit of the first chain that has one."""
    unit = next(filter(None, map(unit_of, chains)), None)
    columns = [read_column(chain, name, unit) for chain in chains]
    filled = [column.values for column in columns if column.values.size] or [columns[0].values]
    if len({values.dtype.kind if values.dtype.kind in "Mm" else "" for values in filled}) > 1:
        raise TypeError(f"{name} has chains of different kinds; make all numbers, or all times")

    def joined_mask(masks: list[np.ndarray | None]) -> np.ndarray | None:
        if all(mask is None for mask in masks):
            return None
        clear = np.zeros(len(chains[0]), bool)
        return np.concatenate([clear if mask is None else mask for mask in masks])

    absent = joined_mask([column.absent for column in columns])
    null = joined_mask([column.null for column in columns])
    return Column(np.concatenate(filled), absent, null, unit, columns[0].widened_from)


def _read_beside(given: Any, shape: tuple[int, ...], axes: tuple[int, ...], name: str) -> Any:
    """Counts or weights in the order of the data's column. `shape` and `axes` are the data's."""
    if given is None or _is_one_series(shape):
        return given
    own_shape, own_axes = _shape_of(given, name), _named_axes(given, name) or axes
    in_order = [own_shape[axis] for axis in own_axes] if len(own_shape) == len(own_axes) else None
    if in_order != [shape[axis] for axis in axes]:
        raise ValueError(
            f"{name} has shape {np.shape(given)} and data {shape}; pass one for each draw, "
            "in the same shape"
        )
    return _end_to_end(given, own_shape, own_axes, name)
