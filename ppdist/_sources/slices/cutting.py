"""Read the caller's arrays and their `axis`, and cut them into slices.

A slice is the values of one fit: with axis=0, each column of a matrix. `name` is always that of the
caller's argument, for errors.

A slice keeps its container's mask, unit and type, so that it is fitted just as it would be alone.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import CensoredData

from ppdist._data.input import is_dask, read_column
from ppdist._data.input.containers import (
    as_masked_array,
    in_memory,
    is_histogram,
    is_table,
    type_has,
    unwrapped,
)
from ppdist._data.input.units import unit_of
from ppdist_solvers._border import is_integer

# numpy's `axis`: the dimension, or the dimensions, along which each slice lies.
Axes = int | np.integer | tuple[int, ...]


class Slicing(NamedTuple):
    """How arrays of one shape are cut into slices."""

    kept: tuple[int, ...]  # the dimensions that index the slices, in order
    along: tuple[int, ...]  # the others, in the order that the caller gave them
    chains: bool  # whether a slice of several dimensions has MCMC's shape (chain, draw), or is flat

    @classmethod
    def of(cls, axis: Any, name: str, shape: tuple[int, ...], chains: bool) -> "Slicing":
        """The slicing that the caller's `axis` means for the array of that name and shape."""
        axes = axis if isinstance(axis, tuple) else (axis,)
        if not axes or not all(map(is_integer, axes)):
            raise TypeError(
                f"axis={axis!r} must be an integer, or in ppdist.fit a tuple of them; for a named "
                "dimension of an xarray, pass data.get_axis_num(name)"
            )
        for each in axes:
            if not -len(shape) <= each < len(shape):
                raise np.exceptions.AxisError(each, len(shape), f"{name} has shape {shape}")
        along = tuple(int(each) % len(shape) for each in axes)
        if len(set(along)) < len(along):
            raise ValueError(f"axis={axis!r} names a dimension twice; name each once")
        kept = tuple(dimension for dimension in range(len(shape)) if dimension not in along)
        return cls(kept, along, chains)

    def shape_of_fits(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(shape[dimension] for dimension in self.kept)

    def slice_size(self, shape: tuple[int, ...]) -> int:
        return math.prod(shape[dimension] for dimension in self.along)

    def slices(self, array: Any, positions: range) -> Iterator[Any]:
        """The slices at these positions, which count through the fits in C order."""
        if len(array.shape) == 1:
            return (array for _ in positions)
        if is_table(array) and self.along == (0,):
            return (_column(array, position) for position in positions)
        array = np.asarray(array) if is_table(array) else array
        *leading, last = (array.shape[dimension] for dimension in self.along)
        n_chains = math.prod(leading)
        slice_shape = (n_chains, last) if self.chains and leading else (n_chains * last,)
        # The new first dimension gives even a single slice an index.
        arranged = array.transpose(self.kept + self.along)[None]
        fits_shape = 1, *self.shape_of_fits(array.shape)
        indices = np.unravel_index(np.array(positions, np.intp), fits_shape)
        return (arranged[index].reshape(slice_shape) for index in zip(*indices, strict=True))


def require_one_axis(axis: Any, name: str) -> None:
    """Refuse several axes, where the order within a slice has a meaning."""
    if isinstance(axis, tuple) and len(axis) > 1:
        raise TypeError(f"axis={axis!r} must be one dimension of {name}; pass an integer")


def _column(table: Any, position: int) -> Any:
    """A column of a pandas, polars or Arrow table, in its own type."""
    if type_has(table, "iloc"):
        return table.iloc[:, position]
    return table.to_series(position) if type_has(table, "to_series") else table.column(position)


def read_array(given: Any, name: str) -> Any:
    """The argument as an array, a table or a column that has a shape. A Dask array stays lazy."""
    if isinstance(given, CensoredData | Mapping) or is_histogram(given):
        raise TypeError(
            f"{name} is a {type(given).__name__}, but axis= takes an array; fit each part by "
            "itself, and join the fits with ppdist.PiecewiseArray"
        )
    given = unwrapped(given)
    if is_dask(given) and not type_has(given, "divisions"):  # an array, not a frame or series
        return given
    given = in_memory(given)
    if isinstance(given, Sequence) and not isinstance(given, str):
        return _stacked(given, name)
    has_own_type = is_table(given) or unit_of(given) is not None or np.ndim(given) == 1
    if has_own_type and hasattr(given, "shape"):
        return given
    masked = as_masked_array(given)
    return np.asarray(given) if masked is None else masked


def _stacked(rows: Sequence[Any], name: str) -> Any:
    """Nested lists as one array, with the masks and the units of any arrays among them."""
    if len(rows) and np.iterable(rows[0]) and not isinstance(rows[0], str):
        parts = [read_array(row, name) for row in rows]
        if len({part.shape for part in parts}) > 1:
            raise ValueError(
                f'{name} has rows of unequal length; pad them with NaN and pass nan_policy="omit", '
                "or fit each by itself and join the fits with ppdist.PiecewiseArray"
            )
        if any(isinstance(part, np.ma.MaskedArray) for part in parts):
            return np.ma.stack(parts)
        if unit_of(parts) is None and len({np.asarray(part).dtype for part in parts}) > 1:
            return _with_own_types(parts)
        return np.stack(parts)
    if unit_of(rows) is not None:
        return np.stack(rows)
    array = np.asarray(rows)
    # numpy would turn numbers beside text into text, and large integers beside others into floats.
    exact = array.dtype.kind in "biu" or all(isinstance(item, float) for item in rows)
    return array if exact else np.array(rows, object)


def _with_own_types(parts: list[Any]) -> np.ndarray:
    """Arrays of one shape, stacked as objects, so that integers stay integers beside floats."""
    arrays = [np.asarray(part) for part in parts]
    # `astype(object)` would turn times in nanoseconds into bare integers.
    items = [item for array in arrays for item in array.flat]
    return np.array(items, object).reshape(len(arrays), *arrays[0].shape)


def read_broadcast(
    given: Any, name: str, data: Any, shape: tuple[int, ...], slicing: Slicing
) -> Any:
    """Counts or the like, broadcast to the `shape` of the caller's `data`.

    Two xarrays are matched by the names of their dimensions, and a series goes down the columns of
    a table that is fitted by column. Anything else follows numpy's rules.
    """
    if is_table(data) and slicing.along == (0,) and type_has(given, "to_frame"):
        given = given.to_frame()
    if type_has(data, "dims") and type_has(given, "dims") and set(given.dims) <= set(data.dims):
        absent = [dimension for dimension in data.dims if dimension not in given.dims]
        given = given.expand_dims(absent).transpose(*data.dims)
    array = read_array(given, name)
    if is_dask(array) and np.isnan(array.shape).any():
        array = in_memory(array)
    if tuple(array.shape) == shape:
        return array
    try:
        np.broadcast_to(np.broadcast_to(0, array.shape), shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {array.shape}, which does not broadcast to {shape}; give it a "
            f"dimension of length 1 wherever it does not vary, as in {name}[:, None]"
        ) from None
    masked = as_masked_array(array)
    if masked is None and unit_of(array) is None:
        return np.broadcast_to(array, shape)
    # `np.broadcast_to` would drop a mask or a unit, which indexing keeps.
    places = np.arange(math.prod(array.shape)).reshape(array.shape)
    return in_memory(array).reshape(-1)[np.broadcast_to(places, shape)]


def flattened(values: Any) -> Any:
    """A slice as one column, even if it is (chain, draw). None stays None."""
    return values.reshape(-1) if len(getattr(values, "shape", ())) > 1 else values


def is_all_missing(values: Any, nan_policy: str) -> bool:
    """Whether every value of a slice is masked. Under "omit", NaN and nulls count as masked."""
    column = read_column(flattened(values), "data")
    if nan_policy == "omit":
        return bool(np.isnan(column.values).all())
    return column.masked is not None and column.null is None and not column.values.size
