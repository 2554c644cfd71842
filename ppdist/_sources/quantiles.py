"""`fit_quantiles`: from a few quantiles to a distribution."""

import datetime
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ppdist._data.input import read_multiplicities
from ppdist._data.input.containers import in_memory
from ppdist._data.input.options import Bounds, NanPolicy, Options
from ppdist._data.input.sample import require_nan_policy
from ppdist._data.input.units import DIMENSIONLESS, magnitudes
from ppdist._distribution import (
    PiecewiseArray,
    PiecewiseContinuous,
    PiecewiseDiscrete,
    distribution_of,
)
from ppdist._typing import ColumnLike, Floats

from .slices import PendingFit, fit_slices, is_all_missing, require_one_axis
from .summaries import fit_points, read_points

Step = float | np.number | np.timedelta64 | datetime.timedelta


@overload
def fit_quantiles(
    probabilities: ColumnLike,
    values: ColumnLike,
    bounds: Bounds | None = None,
    *,
    axis: int | np.integer,
    resolution: Step | None = None,
    discrete: bool = False,
    sample_size: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: bool | None = None,
) -> PiecewiseArray: ...
@overload
def fit_quantiles(
    probabilities: ColumnLike,
    values: ColumnLike,
    bounds: Bounds | None = None,
    *,
    axis: None = None,
    resolution: Step | None = None,
    discrete: Literal[False] = False,
    sample_size: float | None = None,
) -> PiecewiseContinuous: ...
@overload
def fit_quantiles(
    probabilities: ColumnLike,
    values: ColumnLike,
    bounds: Bounds | None = None,
    *,
    axis: None = None,
    discrete: Literal[True],
    sample_size: float | None = None,
) -> PiecewiseDiscrete: ...
@overload
def fit_quantiles(
    probabilities: ColumnLike,
    values: ColumnLike,
    bounds: Bounds | None = None,
    *,
    axis: None = None,
    resolution: Step | None = None,
    discrete: bool,
    sample_size: float | None = None,
) -> PiecewiseContinuous | PiecewiseDiscrete: ...
def fit_quantiles(
    probabilities: ColumnLike,
    values: ColumnLike,
    bounds: Bounds | None = None,
    *,
    axis: int | np.integer | None = None,
    resolution: Step | None = None,
    discrete: bool = False,
    sample_size: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: bool | None = None,
) -> PiecewiseContinuous | PiecewiseDiscrete | PiecewiseArray:
    """The smooth distribution that has these quantiles.

    It passes through every point, unless `resolution` or `sample_size` says that they are inexact.
    Beyond the outer ones it is extrapolated, and `summary` says how much mass lies there. The
    result has no bands or intervals.

    Parameters
    ----------
    probabilities : array_like
        At least two, from 0 to 1, in any order. The values at 0 and 1 are bounds. Two give a
        normal: of the values if there is no bound, of the log of their distance from one bound, or
        of their logit between two.
    values : array_like
        The quantile at each probability: numbers, times, or quantities with a unit. Equal values
        make an atom, with the probability between them, unless they were rounded.
    bounds : (low, high), optional
        No mass falls outside. Either may be None or infinite. A quantile on a bound makes an atom
        there. Values that are never negative get no negative mass, unless `low` is given.
    axis : int, optional
        The dimension of `values` that goes with `probabilities`. Each slice along it is fitted, and
        the result is a `PiecewiseArray` with the shape of the other dimensions.
    resolution : float or timedelta, optional
        The step that the values were rounded to. The fit is then the smoothest that passes within
        half a step of each.
    discrete : bool, default False
        Whether these are quantiles of a distribution on the integers. Its `ppf` then gives each
        value back.
    sample_size : float, optional
        The number of values, if these are quantiles of a sample. The fit then smooths their noise.
        With `axis` it may be an array, which broadcasts to the fits.
    nan_policy : {"raise", "omit"}
        With `axis`, "omit" makes a slice that is all NaN a missing element. Any other NaN is an
        error.
    workers, progress : optional
        With `axis`, the number of processes and whether to show a progress bar, as in `fit`.

    Returns
    -------
    PiecewiseContinuous, PiecewiseDiscrete or PiecewiseArray

    Examples
    --------
    >>> import ppdist
    >>> latency = ppdist.fit_quantiles([0.5, 0.9, 0.99], [20, 72, 205])
    >>> print(latency.cdf(72).round(6), latency.ppf(0.75).round())
    0.9 39.0
    >>> print(ppdist.fit_quantiles([0.05, 0.95], [10, 1000]).median().round(1))
    100.0
    """
    if isinstance(resolution, str):
        raise ValueError(
            f"resolution={resolution!r} must be the step that the values were rounded to, as a few "
            "quantiles cannot show it; leave it out if they are exact"
        )
    options = Options(
        bounds=bounds, resolution=resolution, discrete=discrete, workers=workers, progress=progress
    )
    require_nan_policy(nan_policy)
    probabilities = magnitudes(in_memory(probabilities), DIMENSIONLESS)  # 50% is 0.5
    if axis is None:
        points = read_points(probabilities, values, sample_size, options)
        return distribution_of(fit_points(points), None)
    require_one_axis(axis, "values")
    levels = read_multiplicities(probabilities, "probabilities")
    read_slice = partial(_read_slice, levels=levels, nan_policy=nan_policy)
    return fit_slices(read_slice, {"values": values}, axis, options, sample_size=sample_size)


def _read_slice(
    options: Options, levels: Floats, nan_policy: NanPolicy, values: Any, sample_size: Any = None
) -> PendingFit | None:
    """One slice's pending fit, or None if it is all masked or, under "omit", all NaN."""
    try:
        return partial(fit_points, read_points(levels, values, sample_size, options))
    except ValueError:
        if len(values) == levels.size and is_all_missing(values, nan_policy):
            return None
        raise
