"""Recognise other libraries' containers, and take out what they hold.

None of those libraries is imported. A container is recognised by the attributes of its *type*, and
never by its own: pandas, xarray and record arrays show their labels as attributes, so that a series
with the label "columns" would pass for a table.
"""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ppdist_solvers._border import warn

from .times import without_zone

# float64 holds every integer k with |k| <= this exactly.
EXACT_INTEGERS = 2**53
# The value of `dtype.isbuiltin` for a type that another library has added to numpy.
ADDED_TO_NUMPY = 2
# The class names of the steps of a Dask frame that leave its rows in no fixed order.
UNORDERED_STEP = re.compile("DiskShuffle|P2P")


def type_has(value: Any, *attributes: str) -> bool:
    """Whether the value's type has all these attributes."""
    return all(hasattr(type(value), attribute) for attribute in attributes)


def is_plain(values: Any) -> bool:
    """Whether it is a Python number, or a bare numpy array of real numbers, as is usual."""
    if type(values) is np.ndarray:
        return values.dtype.kind in "biuf" and values.dtype.isbuiltin != ADDED_TO_NUMPY
    return isinstance(values, int | float)


def is_table(data: Any) -> bool:
    """Whether it is a table of pandas, polars or Arrow."""
    return type_has(data, "columns", "shape")


def is_histogram(data: Any) -> bool:
    """Whether the object follows the Unified Histogram Interface, as boost-histogram's do."""
    return hasattr(type(data), "variances") and hasattr(data, "axes")


def is_dask(data: Any) -> bool:
    """Whether it is a Dask collection, by itself or as the magnitude of a pint quantity."""
    if not hasattr(type(data), "__dask_graph__"):
        return False
    return type_has(data.magnitude if type_has(data, "magnitude") else data, "to_delayed")


def with_known_partitions(collection: Any) -> Any:
    """The same Dask collection, optimised so that it can safely be asked about its partitions.

    Some operations on a frame, such as `set_index`, must compute to know their partitions. If
    asked, they do so under a lock that a local cluster's scheduler needs too, and both wait for
    ever. Optimising computes them without the lock. It can leave new such operations, so it is done
    twice.
    """
    if not type_has(collection, "optimize"):
        return collection
    return collection.optimize(fuse=False).optimize(fuse=False)


def shuffles_in(values: Any) -> set[Any]:
    """The names of the shuffles that leave rows in no fixed order. Values in memory have none.

    In a Dask collection's graph, those shuffles wait at a barrier. A barrier may get a new name
    each time that a graph is built, so the parts of one optimised frame are told by their steps.
    """
    if type_has(values, "walk"):
        steps = values.walk()
        return {step._name for step in steps if UNORDERED_STEP.search(type(step).__name__)}
    graph = values.__dask_graph__() if type_has(values, "__dask_graph__") else None
    return {key for key in graph or () if "barrier" in str(key)}


def warn_if_shuffled_apart(data: Any, given: Any, name: str) -> None:
    """Warn unless the data and the `given` counts or weights went through the same shuffles."""
    if shuffles_in(data) != shuffles_in(given):
        warn(
            f"data and {name} are shuffled separately, so their rows may not match; pass two "
            "columns of one frame, and do not persist or compute one alone or make arrays of them",
        )


def unwrapped(values: Any) -> Any:
    """What an xarray holds, or the quantities in a series or in an array of objects.

    `np.asarray` would drop their units. Anything else is returned as it is.
    """
    if is_plain(values):
        return values
    if type_has(values, "isel", "data"):  # xarray
        return unwrapped(values.data)
    if type_has(values, "iloc", "array"):  # a pandas series
        held = unwrapped(values.values if isinstance(values.dtype, np.dtype) else values.array)
        return held if isinstance(held, list) or type_has(held, "to") else values
    if type_has(values, "quantity", "isna"):  # the array of pint-pandas
        return values.quantity
    if type(values) is np.ndarray and values.dtype == object and values.ndim == 1:
        return values.tolist() if _has_type_with(values, "to") else values
    return values


def may_list_quantities(values: Any) -> bool:
    """Whether a list or tuple has a quantity, or an xarray or a series, which may hold one."""
    return isinstance(values, list | tuple) and _has_type_with(values, "to", "isel", "iloc")


def _has_type_with(items: Iterable[Any], *attributes: str) -> bool:
    """Whether the type of any item has any of the attributes."""
    return any(hasattr(type_, name) for type_ in set(map(type, items)) for name in attributes)


def in_memory(values: Any) -> Any:
    """The values unwrapped, with a Dask collection computed, and a generator or set made a list.

    Only then can their unit be seen, and can they be read twice.
    """
    if is_plain(values) or type(values) is tuple:
        return values
    values = unwrapped(values)
    if is_dask(values):
        return unwrapped(with_known_partitions(values).compute())
    if isinstance(values, Sequence | Mapping) or type_has(values, "__array__"):
        return values
    return list(values) if isinstance(values, Iterable) else values


def as_masked_array(data: Any) -> np.ma.MaskedArray | None:
    """A masked array of numpy's or of astropy's as numpy's, and None for anything else."""
    if type_has(data, "unmasked"):
        return np.ma.MaskedArray(data.unmasked, data.mask)
    return data if isinstance(data, np.ma.MaskedArray) else None


def without_nulls(data: Any) -> tuple[Any, np.ndarray | None]:
    """A column without its nulls, and which rows those were, or None if there are none.

    They are dropped before numpy sees them, as it would turn an integer column into floats.
    """
    if is_table(data) or isinstance(getattr(data, "dtype", None), np.dtype):
        return data, None
    for test, drop in (("isna", "dropna"), ("is_null", "drop_nulls"), ("is_null", "drop_null")):
        if type_has(data, test, drop):
            null = np.asarray(getattr(data, test)(), dtype=bool)
            return (getattr(data, drop)(), null) if null.any() else (data, None)
    return data, None


def is_missing(item: Any) -> bool:
    """Whether an object stands for no value: None, NaN, NaT, pandas' NA, or numpy's masked."""
    if item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(item, numbers.Real | Decimal | np.datetime64) and bool(item != item)


def standard_dtype(dtype: np.dtype) -> np.dtype:
    """numpy's own type that holds an added one exactly, as float32 does JAX's bfloat16.

    Any other type is returned as it is.
    """
    if dtype.isbuiltin != ADDED_TO_NUMPY:
        return dtype
    wider = (np.dtype(type_) for type_ in (np.int64, np.float32, np.float64))
    return next((type_ for type_ in wider if np.can_cast(dtype, type_)), dtype)


def as_filled_array(values: Any) -> np.ndarray:
    """`np.asarray`, with NaN or NaT in place of each entry that is masked, null or missing."""
    if is_plain(values):
        return np.asarray(values)
    absent: np.ndarray | None
    if (masked := as_masked_array(values)) is not None:
        present, absent = masked.compressed(), np.ma.getmaskarray(masked)
    else:
        present, absent = without_nulls(values)
    array = np.asarray(without_zone(present))
    array = array.astype(standard_dtype(array.dtype), copy=False)
    if array.dtype == object:
        missing = np.array([is_missing(item) for item in array.flat], bool).reshape(array.shape)
        array = np.where(missing, np.nan, array)
    if absent is None:
        return array
    if not absent.any():
        return array.reshape(absent.shape)
    filled = _all_missing(absent.shape, like=array)
    filled[~absent] = array
    return filled


def _all_missing(shape: tuple[int, ...], like: np.ndarray) -> np.ndarray:
    """An array of NaN or NaT, in a type that also holds the values of `like` exactly."""
    kind = like.dtype.kind
    if kind in "Mm":
        return np.full(shape, "NaT", like.dtype)
    if kind in "iu" and np.abs(like.astype(float)).max(initial=0) >= EXACT_INTEGERS:
        return np.full(shape, np.nan, object)
    return np.full(shape, np.nan, np.result_type(like.dtype, float) if kind in "biufc" else object)
