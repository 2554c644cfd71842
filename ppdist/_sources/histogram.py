"""`fit_histogram`: from counts in bins to a distribution."""

import math
from functools import partial
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from ppdist._data.input import read_multiplicities
from ppdist._data.input.containers import in_memory, is_histogram
from ppdist._data.input.options import NanPolicy, Options, TallyKeywords
from ppdist._data.input.sample import require_nan_policy
from ppdist._distribution import (
    PiecewiseArray,
    PiecewiseContinuous,
    PiecewiseDiscrete,
    distribution_of,
)
from ppdist._typing import ColumnLike

from .slices import PendingFit, fit_slices, is_all_missing, require_one_axis
from .summaries import Bins, Plottable, check_bins, fit_binned, read_bins

Histogram = ColumnLike | tuple[ColumnLike, ColumnLike] | Plottable


@overload
def fit_histogram(
    counts: ColumnLike | tuple[ColumnLike, ColumnLike],
    edges: ColumnLike | None = None,
    *,
    axis: int | np.integer,
    sample_size: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    discrete: bool | None = None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseArray: ...
@overload
def fit_histogram(
    counts: Histogram,
    edges: ColumnLike | None = None,
    *,
    axis: None = None,
    sample_size: float | None = None,
    discrete: Literal[True],
    **options: Unpack[TallyKeywords],
) -> PiecewiseDiscrete: ...
@overload
def fit_histogram(
    counts: Plottable,
    edges: None = None,
    *,
    axis: None = None,
    sample_size: float | None = None,
    discrete: None = None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseContinuous | PiecewiseDiscrete: ...
@overload
def fit_histogram(
    counts: Histogram,
    edges: ColumnLike | None = None,
    *,
    axis: None = None,
    sample_size: float | None = None,
    discrete: Literal[False] | None = None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseContinuous: ...
@overload
def fit_histogram(
    counts: Histogram,
    edges: ColumnLike | None = None,
    *,
    axis: None = None,
    sample_size: float | None = None,
    discrete: bool | None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseContinuous | PiecewiseDiscrete: ...
def fit_histogram(
    counts: Histogram,
    edges: ColumnLike | None = None,
    *,
    axis: int | np.integer | None = None,
    sample_size: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    **options: object,
) -> PiecewiseContinuous | PiecewiseDiscrete | PiecewiseArray:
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
    axis : int, optional
        The dimension of `counts` that goes with `edges`. Each slice along it is fitted, and the
        result is a `PiecewiseArray` with the shape of the other dimensions.
    sample_size : float, optional
        The number of values, if the counts are only shares or rates of them. It takes the place of
        a histogram's variances. With `axis` it may be an array, which broadcasts to the fits.
    nan_policy : {"raise", "omit"}
        With `axis`, "omit" makes a slice that is all zeros or NaN a missing element. Any other NaN
        is an error.
    **options
        Those of `fit`, other than `counts` and `weights`. The result is continuous unless
        ``discrete=True``, or the histogram's axis is of integers.

    Returns
    -------
    PiecewiseContinuous, PiecewiseDiscrete or PiecewiseArray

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
    require_nan_policy(nan_policy)
    if axis is not None and is_histogram(counts):
        raise TypeError(
            "axis= takes an array of counts, and not a histogram object; for its dimension i, pass "
            "h.values(), h.axes[i].edges and axis=i"
        )
    bins = read_bins(counts, edges)
    checked = Options.from_keywords(_with_traits(options, bins), "fit_histogram", elsewhere="fit")
    if checked.start == "samples":
        raise ValueError('start="samples" needs the values themselves; leave it out')
    if axis is None:
        estimate = fit_binned(check_bins(bins, sample_size, checked), checked)
        return distribution_of(estimate, checked.random_state)
    require_one_axis(axis, "counts")
    read_slice = partial(_read_slice, edges=in_memory(bins.edges), nan_policy=nan_policy)
    return fit_slices(read_slice, {"counts": bins.counts}, axis, checked, sample_size=sample_size)


def _read_slice(
    options: Options, edges: Any, nan_policy: NanPolicy, counts: Any, sample_size: Any = None
) -> PendingFit | None:
    """One slice's pending fit, or None if it is all masked or, under "omit", all zeros or NaN."""
    try:
        return partial(fit_binned, check_bins(Bins(counts, edges), sample_size, options), options)
    except ValueError:
        no_counts = not np.nan_to_num(read_multiplicities(counts, "counts")).any()
        missing = no_counts if nan_policy == "omit" else is_all_missing(counts, nan_policy)
        if missing and len(counts) + 1 == len(edges):
            return None
        raise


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
