"""`fit_quantiles`: from a few quantiles to a distribution."""

from typing import cast

from ppdist._data.input.options import Bounds, Options
from ppdist._distribution import PiecewiseContinuous, distribution_of
from ppdist._typing import ColumnLike

from .summaries import fit_points, read_points


def fit_quantiles(
    probabilities: ColumnLike, values: ColumnLike, bounds: Bounds | None = None
) -> PiecewiseContinuous:
    """The smooth distribution that has these quantiles.

    It passes through every point. Beyond the outer ones it is extrapolated, and `summary` says how
    much mass lies there. There is no sample, so the result has no bands or intervals.

    Parameters
    ----------
    probabilities : array_like
        At least three, from 0 to 1, in any order. The values at 0 and 1 are bounds.
    values : array_like
        The quantile at each probability: numbers, times, or quantities with a unit. Equal values
        make an atom, with the probability between them.
    bounds : (low, high), optional
        No mass falls outside. Either may be None or infinite. A quantile on a bound makes an atom
        there. Values that are all positive, or start with several zeros, get no negative mass
        unless `low` is given.

    Returns
    -------
    PiecewiseContinuous

    Examples
    --------
    >>> import ppdist
    >>> latency = ppdist.fit_quantiles([0.5, 0.9, 0.99], [20, 72, 205])
    >>> print(latency.cdf(72).round(6), latency.ppf(0.75).round())
    0.9 39.0
    """
    points = read_points(probabilities, values, Options(bounds=bounds))
    return cast(PiecewiseContinuous, distribution_of(fit_points(points), None))
