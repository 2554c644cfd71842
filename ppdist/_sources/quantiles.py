"""`fit_quantiles`: from a few quantiles to a distribution."""

import datetime
from typing import Literal, overload

import numpy as np

from ppdist._data.input.options import Bounds, Options
from ppdist._distribution import PiecewiseContinuous, PiecewiseDiscrete, distribution_of
from ppdist._typing import ColumnLike

from .summaries import fit_points, read_points

Step = float | np.number | np.timedelta64 | datetime.timedelta


@overload
def fit_quantiles(
    probabilities: ColumnLike,
    values: ColumnLike,
    bounds: Bounds | None = None,
    *,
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
    discrete: Literal[True],
    sample_size: float | None = None,
) -> PiecewiseDiscrete: ...
@overload
def fit_quantiles(
    probabilities: ColumnLike,
    values: ColumnLike,
    bounds: Bounds | None = None,
    *,
    resolution: Step | None = None,
    discrete: bool,
    sample_size: float | None = None,
) -> PiecewiseContinuous | PiecewiseDiscrete: ...
def fit_quantiles(
    probabilities: ColumnLike,
    values: ColumnLike,
    bounds: Bounds | None = None,
    *,
    resolution: Step | None = None,
    discrete: bool = False,
    sample_size: float | None = None,
) -> PiecewiseContinuous | PiecewiseDiscrete:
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
    resolution : float or timedelta, optional
        The step that the values were rounded to. The fit is then the smoothest that passes within
        half a step of each.
    discrete : bool, default False
        Whether these are quantiles of a distribution on the integers. Its `ppf` then gives each
        value back.
    sample_size : float, optional
        The number of values, if these are quantiles of a sample. The fit then smooths their noise.

    Returns
    -------
    PiecewiseContinuous or PiecewiseDiscrete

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
    options = Options(bounds=bounds, resolution=resolution, discrete=discrete)
    return distribution_of(
        fit_points(read_points(probabilities, values, sample_size, options)), None
    )
