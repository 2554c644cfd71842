"""`fit`: from the caller's values to a distribution.

It checks the options and then takes one of three paths. Censored data and delayed entry go to
`fit_censored`. A Dask collection is tallied chunk by chunk, and any other column in memory. Either
tally then goes through the fitting pipeline. Dependent draws are a column in memory, whose order is
read once more after they are tallied. With `axis`, each slice takes one of these paths.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any, Literal, Protocol, Unpack, overload

import numpy as np
from numpy.typing import NDArray
from scipy.stats import CensoredData

from ppdist._data.input import Sample, is_dask, read_sample
from ppdist._data.input.censored import CensoredSample, read_censored, read_entries
from ppdist._data.input.chains import Chains, read_chains
from ppdist._data.input.containers import is_histogram
from ppdist._data.input.options import (
    BOOLEANS,
    AtomValues,
    Bounds,
    NanPolicy,
    Options,
    Resolution,
    TallyKeywords,
    ValueKeywords,
)
from ppdist._data.input.sample import require_nan_policy
from ppdist._data.input.source import Source
from ppdist._data.tally import measure_dependence
from ppdist._distribution import (
    PiecewiseArray,
    PiecewiseContinuous,
    PiecewiseDiscrete,
    distribution_of,
)
from ppdist._fitting.domain import wrapped_sample
from ppdist._fitting.methods import method_for
from ppdist._fitting.pipeline import fit_tally
from ppdist._seeds import Seed
from ppdist._typing import ColumnLike, Point
from ppdist.families import Family
from ppdist_solvers import Solver

from .censored import fit_censored
from .slices import Axes, PendingFit, fit_slices, flattened, is_all_missing
from .streams.dask_collections import subtotal_of_collection
from .streams.sketch import Sketch
from .streams.subtotal import fit_subtotal


class Censored(Protocol):
    """Stands for `scipy.stats.CensoredData` in type annotations.

    scipy ships no types, so a type checker would let its own class match anything.
    """

    def num_censored(self) -> int: ...


class FitKeywords(TallyKeywords, ValueKeywords):
    """The keywords of `fit` but `axis`, `discrete` and `entry`, which choose the overload."""


# Whatever `fit` takes as its data.
Data = ColumnLike | Censored
# Data whose type tells a type checker that the default fit is discrete.
DiscreteData = NDArray[np.integer | np.bool_] | Sequence[int] | Sequence[Sequence[int]]
# Data whose type tells it that the default fit is continuous.
ContinuousData = (
    NDArray[np.floating | np.datetime64 | np.timedelta64]
    | Sequence[float | date | timedelta]
    | Sequence[Sequence[float | date | timedelta]]
    | Censored
)


@overload
def fit(
    data: ColumnLike,
    *,
    axis: Axes,
    discrete: bool | None = None,
    entry: ColumnLike | Point | None = None,
    **options: Unpack[FitKeywords],
) -> PiecewiseArray: ...
@overload
def fit(
    data: Data,
    *,
    entry: ColumnLike | Point,
    discrete: Literal[False] | None = None,
    axis: None = None,
    **options: Unpack[FitKeywords],
) -> PiecewiseContinuous: ...
@overload
def fit(
    data: Data,
    *,
    discrete: Literal[True],
    entry: ColumnLike | Point | None = None,
    axis: None = None,
    **options: Unpack[FitKeywords],
) -> PiecewiseDiscrete: ...
@overload
def fit(
    data: Data, *, discrete: Literal[False], axis: None = None, **options: Unpack[FitKeywords]
) -> PiecewiseContinuous: ...
@overload
def fit(
    data: DiscreteData, *, discrete: None = None, axis: None = None, **options: Unpack[FitKeywords]
) -> PiecewiseDiscrete: ...
@overload
def fit(
    data: ContinuousData,
    *,
    discrete: None = None,
    axis: None = None,
    **options: Unpack[FitKeywords],
) -> PiecewiseContinuous: ...
@overload
def fit(
    data: Data,
    *,
    discrete: bool | None = None,
    entry: ColumnLike | Point | None = None,
    axis: None = None,
    **options: Unpack[FitKeywords],
) -> PiecewiseContinuous | PiecewiseDiscrete: ...
def fit(
    data: Data,
    *,
    axis: Axes | None = None,
    solver: str | Solver = "cutting-plane",
    pieces: int | None = None,
    degree: int | None = None,
    family: Family | None = None,
    start: Literal["cells", "samples"] = "cells",
    discrete: bool | None = None,
    bounds: Bounds | None = None,
    periodic: bool = False,
    counts: ColumnLike | None = None,
    weights: ColumnLike | None = None,
    dependent: bool = False,
    entry: ColumnLike | Point | None = None,
    resolution: Resolution = "auto",
    atoms: AtomValues = "auto",
    nan_policy: NanPolicy = "raise",
    random_state: Seed = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> PiecewiseContinuous | PiecewiseDiscrete | PiecewiseArray:
    """Estimate the distribution of one column of numbers. No option is needed.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        Numbers or times in any container, including a memory map or a Dask array or series.
        Censored data may be left-, right- and interval-censored, in any mixture.
    axis : int or tuple of int, optional
        Fit each slice of an array or a table along these dimensions, and return a `PiecewiseArray`
        with the shape of the others. `counts`, `weights` and `entry` then broadcast to the data.
        With `dependent`, the last entry is the draws, and any before it are the chains.
    solver : str or Solver
        ``"cutting-plane"``, ``"sdp"``, ``"ellipsoid"``, ``"vaidya"``, or a solver object.
    pieces : int, optional
        Run the paper's merging down to at most this many pieces, with no blending and no tails.
        By default the pieces are chosen from the data.
    degree : int, optional
        The highest degree of a projected polynomial, from 0 to 12. With `pieces`, it is the
        result's degree too, and defaults to 1. Without, 0 gives one histogram. Any other only
        limits the projections within the default fit, whose result has degree ``degree + 3``, up
        to 7.
    family : Family, optional
        An instance of a class in `ppdist.families`, which sets `pieces` and `degree`.
    start : {"cells", "samples"}
        What the paper's merging starts from: cells of equal count, or single samples, as in its
        pseudocode. Only the second has the paper's proof, and it takes longer.
    discrete : bool, optional
        By default, integers and booleans are discrete and all else is continuous. Censored data,
        and data with `entry`, are discrete only if this is True. They are then lifetimes in whole
        periods: right-censored at k means more than k, and left-censored less than k.
    bounds : (low, high), optional
        No mass falls outside. Either may be None or infinite. Data that are all non-negative get
        no negative mass unless `low` is given.
    periodic : bool
        The two `bounds` are one point, as for angles or times of day. Values outside them are
        wrapped. On the integers the period is ``high - low + 1``.
    counts : array_like, optional
        How often each value was seen.
    weights : array_like, optional
        Relative weights, whose scale means nothing.
    dependent : bool
        The values are in the order of a Markov chain or a time series. Two dimensions are (chain,
        draw), and `counts` and `weights` then have that shape too. A count is a number of draws in
        a row. The smoothing, the modes and the bands go by the draws' effective size.
    entry : array_like, optional
        For plain or right-censored lifetimes, the time from which each subject was followed
        (delayed entry, or left truncation). They may be in any order, or be one time for all. The
        data are on the same clock, and are not durations since entry. The fit is conditional on
        surviving to the first entry. If it is discrete, an entry at k is at risk from k + 1.
    resolution : "auto", float or timedelta
        The step that the data were rounded to, or 0 for none.
    atoms : "auto", None or sequence
        The values that carry mass of their own.
    nan_policy : {"raise", "omit"}
        What to do about missing values. Masked ones are always left out. With `axis`, a slice that
        has none left becomes a missing element.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
        Seeds the result's ``rvs``. The fit itself is deterministic.
    workers : int, optional
        Threads for fitting large data, with -1 for every core. The default is up to 8. With
        `axis`, it is the number of processes that share the slices, and by default none is started.
        It never changes the result.
    progress : bool, optional
        Show a progress bar. By default, only for long work on a terminal or in a notebook.

    Returns
    -------
    PiecewiseContinuous, PiecewiseDiscrete or PiecewiseArray

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> data = np.random.default_rng(0).gamma(3.0, size=10_000)
    >>> dist = ppdist.fit(data)
    >>> print(dist.mean().round(1), dist.cdf(0.0))
    3.0 0.0
    >>> ppdist.fit(data, pieces=8, degree=2).n_pieces
    8
    """
    options = Options(
        solver=solver,
        pieces=pieces,
        degree=degree,
        family=family,
        start=start,
        discrete=discrete,
        bounds=bounds,
        periodic=periodic,
        resolution=resolution,
        atoms=atoms,
        random_state=random_state,
        workers=workers,
        progress=progress,
    )
    if not isinstance(dependent, BOOLEANS):
        raise ValueError(f"dependent={dependent!r} must be True or False")
    require_nan_policy(nan_policy)
    if axis is None:
        pending = _pending_fit(options, nan_policy, dependent, data, counts, weights, entry)
        return distribution_of(pending(), random_state)
    arrays = {"data": data, "counts": counts, "weights": weights, "entry": entry}
    read_slice = partial(_read_slice, nan_policy=nan_policy, dependent=dependent)
    if isinstance(entry, str) or not np.iterable(entry):  # one time for all is not cut
        read_slice = partial(read_slice, entry=arrays.pop("entry"))
    return fit_slices(read_slice, arrays, axis, options, chains=dependent)


def _pending_fit(
    options: Options,
    nan_policy: NanPolicy,
    dependent: bool,
    data: Data,
    counts: ColumnLike | None,
    weights: ColumnLike | None,
    entry: ColumnLike | Point | None,
) -> PendingFit:
    """Read and check one column, by the path that suits it. Calling the result makes the fit."""
    if dependent:
        _require_order(data, entry)
        sample, stops = read_chains(data, counts, weights, nan_policy, options.threads)
        return _pending_plain_fit(sample, options, stops)
    if isinstance(data, CensoredData) or entry is not None:
        _refuse_counts_and_weights(counts, weights)
        return _pending_censored_fit(data, entry, nan_policy, options)
    if is_dask(data):
        wrapping = None
        if options.periodic:
            wrapping = Options(bounds=options.bounds, periodic=True, discrete=options.discrete)
        subtotal = subtotal_of_collection(data, counts, weights, nan_policy, wrapping)
        return partial(fit_subtotal, subtotal, options)
    return _pending_plain_fit(
        read_sample(data, counts, weights, nan_policy, options.threads), options
    )


def _read_slice(
    options: Options,
    nan_policy: NanPolicy,
    dependent: bool,
    data: Any,
    counts: Any = None,
    weights: Any = None,
    entry: Any = None,
) -> PendingFit | None:
    """One slice's pending fit, or None if a mask or ``nan_policy="omit"`` leaves it no values."""
    try:
        return _pending_fit(options, nan_policy, dependent, data, counts, weights, entry)
    except ValueError:
        if is_all_missing(data, nan_policy):
            return None
        if nan_policy == "omit":  # its other values may all have a count or a weight of zero
            columns = flattened(data), flattened(counts), flattened(weights)
            if not read_sample(*columns, nan_policy).size:
                return None
        raise


def _require_order(data: Data, entry: ColumnLike | Point | None) -> None:
    """Refuse the kinds of input that ``dependent=True`` cannot read in order."""
    if isinstance(data, Sketch) or is_histogram(data):
        raise TypeError(
            "data is a sketch or a histogram, which has lost the order that dependent=True needs; "
            "pass the draws themselves"
        )
    if is_dask(data):
        raise TypeError(
            "dependent=True reads the draws in order, but a Dask collection's chunks are counted "
            "apart; pass data.compute(), or a memory map"
        )
    if isinstance(data, CensoredData) or entry is not None:
        raise ValueError(
            "dependent=True cannot go with CensoredData or entry, which do not keep the order of "
            "their rows; leave it out, and expect the bands to be too narrow"
        )


def _refuse_counts_and_weights(counts: ColumnLike | None, weights: ColumnLike | None) -> None:
    for name, given in (("counts", counts), ("weights", weights)):
        if given is not None:
            raise ValueError(
                f"{name} cannot go with CensoredData or entry, which do not keep the order of "
                "their rows; repeat the rows instead, as with np.repeat"
            )


def _pending_censored_fit(
    data: Data, entry: ColumnLike | Point | None, nan_policy: NanPolicy, options: Options
) -> PendingFit:
    """The pending fit of a `CensoredData`, or of values with `entry`. With neither, it is plain."""
    if isinstance(data, CensoredData):
        sample = read_censored(data)
    else:
        values = read_sample(data, nan_policy=nan_policy)
        sample = CensoredSample.of_values(values.on_axis_for(discrete=False))
    if entry is None and not sample.n_censored:
        return _pending_plain_fit(sample.exact, options)
    entries = None if entry is None else read_entries(entry, sample)
    return partial(fit_censored, sample, entries, options)


def _pending_plain_fit(
    sample: Sample, options: Options, stops: list[int] | None = None
) -> PendingFit:
    """The pending fit of uncensored values in memory, wrapped if periodic, checked and tallied.

    Dependent draws come with the `stops` of their `Chains`.
    """
    sample = wrapped_sample(sample, options) if options.periodic else sample
    sample = sample.on_axis_for(options.discrete)
    low, high = (-np.inf, np.inf) if options.periodic else options.bounds_on(sample.axis)
    sample.require_within(low, high, options.bounds)
    options.require_suited_to(sample.axis)
    tally = method_for(options).count(sample)
    dependence = None
    if stops is not None:
        dependence = measure_dependence(Chains(sample, stops), tally, options.threads)
    # The check above lets a value pass a bound by the rounding error of its own type, as float32's
    # 0.3 passes 0.3. Such values are moved onto the bound.
    if sample.low < low or sample.high > high:
        tally = tally.moved_to(tally.lows.clip(low, high), tally.highs.clip(low, high))
        dependence = dependence and dependence._replace(tied=dependence.tied.clip(low, high))
    source = Source(sample.axis, "values", sample.values.dtype.kind, dependence=dependence)
    return partial(fit_tally, tally, source, options)
