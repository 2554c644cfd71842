"""`fit_histogram`: from counts in bins to a distribution."""

from dataclasses import replace
from typing import Literal, Unpack, overload

from .._arrays import ColumnLike
from .._distribution import PiecewiseContinuous, PiecewiseDiscrete, distribution_of
from .._input.options import (
    Options,
    TallyKeywords,
)
from .._pipeline import fit_tally
from .._tally.binned import tally_of_histogram


@overload
def fit_histogram(
    counts: ColumnLike,
    edges: ColumnLike,
    *,
    discrete: Literal[True],
    **options: Unpack[TallyKeywords],
) -> PiecewiseDiscrete: ...
@overload
def fit_histogram(
    counts: ColumnLike,
    edges: ColumnLike,
    *,
    discrete: Literal[False] | None = None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseContinuous: ...
@overload
def fit_histogram(
    counts: ColumnLike,
    edges: ColumnLike,
    *,
    discrete: bool | None,
    **options: Unpack[TallyKeywords],
) -> PiecewiseContinuous | PiecewiseDiscrete: ...
def fit_histogram(
    counts: ColumnLike, edges: ColumnLike, **options: object
) -> PiecewiseContinuous | PiecewiseDiscrete:
    """Estimate a distribution from binned data, in the order that `np.histogram` returns them.

    Parameters
    ----------
    counts : array_like
        The number of values in each bin. Bins may be empty.
    edges : array_like
        One more than there are bins, increasing, and not necessarily even. The first and the last
        may be infinite; such a bin becomes an exponential tail. With ``discrete=True`` and whole
        edges, each bin stops short of its upper edge, as in ``np.arange(low, high + 2)``.
    **options
        Those of `fit`, other than `counts`, `weights` and `nan_policy`. The result is continuous
        unless ``discrete=True``.

    Examples
    --------
    >>> import numpy as np, ppdist
    >>> dist = ppdist.fit_histogram([120, 410, 330, 140], [0, 20, 40, 60, np.inf])
    >>> print(dist.sf(60).round(2))
    0.14
    """
    checked = Options.from_keywords(options, "fit_histogram", elsewhere="fit")
    if checked.start == "samples":
        raise ValueError('start="samples" needs the values themselves; leave it out')
    # Bins that reach past the bounds of a period are wrapped, and so must not be cut off.
    cutting = replace(checked, bounds=None, periodic=False) if checked.periodic else checked
    tally, source = tally_of_histogram(counts, edges, cutting)
    if checked.periodic and any(source.beyond):
        raise ValueError("periodic=True cannot wrap an open-ended bin; pass finite edges")
    return distribution_of(fit_tally(tally, source, checked), checked.random_state)
