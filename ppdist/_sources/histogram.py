"""`fit_histogram`: from counts in bins to a distribution."""

import math
from typing import Literal, Unpack, overload

from ppdist._data.input.options import Options, TallyKeywords
from ppdist._distribution import PiecewiseContinuous, PiecewiseDiscrete, distribution_of
from ppdist._typing import ColumnLike

from .summaries import Bins, Plottable, check_bins, fit_binned, read_bins

Histogram = ColumnLike | tuple[ColumnLike, ColumnLike] | Plottable


@overload
def fit_histogram(
    counts: Histogram,
    edges: ColumnLike | None = None,
    *,
    sample_size: float | None = None,
    discrete: Literal[True],
    **options: Unpack[TallyKeywords],
) -> PiecewiseDiscrete: ...
@overload
def fit_histogram(
    counts: Plottable,
    edges: None = None,
    *,
    sample_size: float | None = None,
    discrete: None = None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseContinuous | PiecewiseDiscrete: ...
@overload
def fit_histogram(
    counts: Histogram,
    edges: ColumnLike | None = None,
    *,
    sample_size: float | None = None,
    discrete: Literal[False] | None = None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseContinuous: ...
@overload
def fit_histogram(
    counts: Histogram,
    edges: ColumnLike | None = None,
    *,
    sample_size: float | None = None,
    discrete: bool | None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseContinuous | PiecewiseDiscrete: ...
def fit_histogram(
    counts: Histogram,
    edges: ColumnLike | None = None,
    *,
    sample_size: float | None = None,
    **options: object,
) -> PiecewiseContinuous | PiecewiseDiscrete:
    """Estimate a distribution from binned data: counts and edges, or a histogram object.

    The fit is smooth, and keeps each bin's mass to within that bin's own sampling noise.

    Parameters
    ----------
    counts : array_like, pair of them, or histogram
        The number of values in each bin. Bins may be empty. Without `edges`, it is the pair that
        `np.histogram` returns, or a one-axis histogram of the UHI protocol, as from boost-histogram
        or hist. Of such an object, the underflow and overflow become tails, the variances give each
        bin's effective count, an integer axis is discrete, and a circular axis is periodic.
    edges : array_like, optional
        One more than there are bins, increasing, and not necessarily even. The first and the last
        may be infinite; such a bin becomes a tail. Two equal edges make an atom. With
        ``discrete=True`` and whole edges, each bin stops short of its upper edge, as in
        ``np.arange(low, high + 2)``.
    sample_size : float, optional
        The number of values, if the counts are only shares or rates of them. It takes the place of
        a histogram's variances.
    **options
        Those of `fit`, other than `counts`, `weights` and `nan_policy`. The result is continuous
        unless ``discrete=True``, or the histogram's axis is of integers.

    Returns
    -------
    PiecewiseContinuous or PiecewiseDiscrete

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> dist = ppdist.fit_histogram([120, 410, 330, 140], [0, 20, 40, 60, np.inf])
    >>> print(dist.sf(60).round(2))
    0.14
    >>> shares = ppdist.fit_histogram([0.2, 0.5, 0.3], [0, 1, 2, 3], sample_size=800)
    >>> shares.report.sample_size
    800
    """
    bins = read_bins(counts, edges)
    checked = Options.from_keywords(_with_traits(options, bins), "fit_histogram", elsewhere="fit")
    if checked.start == "samples":
        raise ValueError('start="samples" needs the values themselves; leave it out')
    estimate = fit_binned(check_bins(bins, sample_size, checked), checked)
    return distribution_of(estimate, checked.random_state)


def _with_traits(options: dict[str, object], bins: Bins) -> dict[str, object]:
    """The caller's options, with what the histogram's axis says wherever they are silent."""
    options = dict(options)
    if bins.integers and options.get("discrete") is None:
        options["discrete"] = True
    if bins.period and options.setdefault("periodic", True) and options.get("bounds") is None:
        low, high = bins.period
        on_integers = math.ceil(low), math.ceil(high) - 1
        options["bounds"] = on_integers if options.get("discrete") else bins.period
    return options
