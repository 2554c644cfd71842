"""Fit all the slices: in this process, in several, or on Dask's scheduler."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from ppdist._data.input import is_dask
from ppdist._data.input.axis import FLOAT
from ppdist._data.input.containers import as_filled_array, in_memory
from ppdist._data.input.options import Options
from ppdist._data.input.times import has_unit, in_even_units
from ppdist._data.input.units import magnitudes, unit_of
from ppdist._distribution import PiecewiseArray
from ppdist._extras import import_extra
from ppdist._fitting.estimate import Estimates
from ppdist._progress import ProgressBar

from .batches import Advance, Outcomes, ReadSlice, SliceFitter
from .cutting import Axes, Slicing, read_array, read_broadcast
from .processes import share_among_processes

# A batch has at most this many slices. That is a tenth of a second of small fits: far more than
# sending them to a worker takes, and soon over after Ctrl-C.
MOST_SLICES = 64
# Unless one slice has more, it also has at most this many values, which bounds what is copied.
MOST_VALUES = 2**20
# If there are enough slices, each process gets at least this many batches, so all end together.
FEWEST_BATCHES = 4


def fit_slices(
    read_slice: ReadSlice,
    arrays: dict[str, Any],
    axis: Axes,
    options: Options,
    chains: bool = False,
    sample_size: Any = None,
) -> PiecewiseArray:
    """Call `read_slice` on every slice along `axis`, and make the fits that it returns.

    `arrays` has the caller's arguments by name: first the data, and then any that broadcast to
    them. Those that are None are left out. `chains` is as in `Slicing`. A `sample_size` is one for
    all, or broadcasts to the fits, and is passed to `read_slice` as one number.
    """
    (name, given), *others = arrays.items()
    data = read_array(given, name)
    if is_dask(data) and np.isnan(data.shape).any():
        data = data.copy().compute_chunk_sizes()
    shape = tuple(data.shape)
    slicing = Slicing.of(axis, name, shape, chains)
    elements = np.empty(slicing.shape_of_fits(shape), object)
    read = {name: data}
    for other, array in others:
        if array is not None:
            read[other] = read_broadcast(array, other, given, shape, slicing)
    if np.ndim(sample_size):
        sizes = read_broadcast(sample_size, "sample_size", None, elements.shape, slicing)
        # Repeated along each slice, they are cut as the data are.
        sizes = np.expand_dims(as_filled_array(sizes), slicing.along)
        read["sample_size"] = np.broadcast_to(sizes, shape)
        read_slice = partial(_with_one_size, read_slice)
    elif sample_size is not None:
        read_slice = partial(read_slice, sample_size=sample_size)

    if not elements.size:
        return _array_of(elements, data, options)
    processes = 1 if options.workers is None else min(options.threads, elements.size)
    # A fit that runs beside others counts its values on one thread.
    threads = 1 if processes > 1 or is_dask(data) else options.workers
    each_options = replace(options, workers=threads, progress=False, random_state=None)
    fitter = SliceFitter(read_slice, each_options, tuple(read), elements.shape)
    warned = {}
    with ProgressBar(options.progress, "fits", elements.size) as advance:
        if is_dask(data):
            batches = _on_dask(fitter, slicing, list(read.values()), advance)
        else:
            batches = _in_memory(fitter, slicing, list(read.values()), processes, advance)
        with closing(batches):
            for outcomes in batches:
                elements.flat[list(outcomes.estimates)] = list(outcomes.estimates.values())
                warned.update(outcomes.warned)
    fitter.warn_once_of_each_kind(warned)
    return _array_of(elements, data, options)


def _with_one_size(read_slice: ReadSlice, options: Options, sample_size: Any, **slices: Any) -> Any:
    """Call `read_slice` with the one number that this slice of `sample_size` repeats."""
    return read_slice(options, sample_size=sample_size[0], **slices)


def _array_of(elements: np.ndarray, data: Any, options: Options) -> PiecewiseArray:
    """The array of these estimates. Even if all are missing, it answers in times if `data` are."""
    dtype = getattr(data, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "Mm" and has_unit(dtype):
        dtype = in_even_units(np.empty(0, dtype.newbyteorder("="))).dtype
    else:
        dtype = FLOAT
    return PiecewiseArray._of(Estimates(elements, dtype), options.random_state)


def _batch_size(slicing: Slicing, shape: tuple[int, ...]) -> int:
    return max(min(MOST_SLICES, MOST_VALUES // max(slicing.slice_size(shape), 1)), 1)


def _slices(slicing: Slicing, arrays: list[Any], positions: range) -> Iterator[tuple[Any, ...]]:
    """For each position, its slice of each array."""
    return zip(*(slicing.slices(array, positions) for array in arrays), strict=True)


def _in_memory(
    fitter: SliceFitter, slicing: Slicing, arrays: list[Any], processes: int, advance: Advance
) -> Generator[Outcomes, None, None]:
    size = math.prod(fitter.shape)
    arrays = [in_memory(array) if is_dask(array) else array for array in arrays]
    numbered = enumerate(_slices(slicing, arrays, range(size)))
    batch_size = min(
        _batch_size(slicing, arrays[0].shape), -(-size // (FEWEST_BATCHES * processes))
    )
    batches = iter(lambda: list(islice(numbered, batch_size)), [])
    if processes == 1:
        yield from (fitter.fit_batch(batch, advance) for batch in batches)
        return
    with closing(share_among_processes(fitter.fit_batch, batches, processes)) as results:
        for outcomes in results:
            yield outcomes
            advance(len(outcomes.estimates))


def _on_dask(
    fitter: SliceFitter, slicing: Slicing, arrays: list[Any], advance: Advance
) -> Generator[Outcomes, None, None]:
    """Rechunk so that each Dask block holds whole slices, and make a task of each batch in it."""
    dask = import_extra("dask", "dask")
    ones = [_one_of_its_unit(array) for array in arrays]
    data, *others = (_as_dask_array(magnitudes(array, None)) for array in arrays)
    if any(data.numblocks[dimension] > 1 for dimension in slicing.along):
        data = data.rechunk(dict.fromkeys(slicing.kept, "auto") | dict.fromkeys(slicing.along, -1))
    blocks = [array.to_delayed() for array in (data, *(o.rechunk(data.chunks) for o in others))]

    positions = np.arange(math.prod(fitter.shape)).reshape(fitter.shape)
    edges = [np.cumsum([0, *lengths]) for lengths in data.chunks]
    batch_size = _batch_size(slicing, data.shape)
    # As arguments of their own, Dask would search these for collections, and rebuild them.
    settings = dask.delayed(_Opaque((fitter, slicing, ones)), traverse=False)
    tasks, sizes = [], {}
    for block in product(*map(range, data.numblocks)):
        ranges = tuple(slice(*edges[kept][block[kept] :][:2]) for kept in slicing.kept)
        in_block = np.ravel(positions[ranges])
        parts = [each[block] for each in blocks]
        for start in range(0, in_block.size, batch_size):
            batch = in_block[start : start + batch_size]
            tasks.append(dask.delayed(_fit_in_block)(settings, parts, start, batch))
            sizes[tasks[-1].key] = batch.size

    def after_task(key: Any, *_: Any) -> None:
        advance(sizes.get(key, 0))

    # Dask's callbacks are (start, start_state, pretask, posttask, finish).
    # Only the schedulers on one machine call back. A cluster shows its progress on its dashboard.
    yield from dask.compute(*tasks, callbacks=[(None, None, None, after_task, None)])


class _Opaque:
    """Holds a value that Dask must pass on as it is."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _one_of_its_unit(array: Any) -> Any:
    """A quantity of 1 in the array's unit, or None if it has none. Dask holds bare numbers."""
    if unit_of(array) is None:
        return None
    return type(array)(1, array.units if hasattr(array, "units") else array.unit)


def _as_dask_array(array: Any) -> Any:
    if is_dask(array):
        return array
    return import_extra("dask.array", "dask").from_array(np.asanyarray(array), name=False)


def _fit_in_block(
    settings: _Opaque, blocks: list[Any], start: int, positions: np.ndarray
) -> Outcomes:
    """Fit a block's slices from the `start`-th on. `positions` are theirs among all the fits."""
    fitter, slicing, ones = settings.value
    blocks = [
        block if one is None else type(one)(block, one.units if hasattr(one, "units") else one.unit)
        for block, one in zip(blocks, ones, strict=True)
    ]
    slices = _slices(slicing, blocks, range(start, start + positions.size))
    return fitter.fit_batch(zip(positions.tolist(), slices, strict=True))
