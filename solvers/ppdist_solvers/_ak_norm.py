"""The A_k norm of a sequence, by whichever algorithm is the faster."""

import numpy as np
from numpy.typing import ArrayLike

from ._ak_norm_kernel import by_dynamic_programme, by_merging_runs
from ._problem import is_integer


def ak_norm(masses: ArrayLike, k: int) -> float:
    """The largest total of absolute sums over `k` disjoint runs of `masses`.

    Parameters
    ----------
    masses : array_like
        A finite sequence of either sign.
    k : int
        The number of runs, at least 1.

    Examples
    --------
    >>> from ppdist.solvers import ak_norm
    >>> ak_norm([3, -1, 3, -4], k=2)
    9.0
    """
    if not is_integer(k) or k < 1:
        raise ValueError(f"k={k!r} is not a number of intervals; pass an integer of at least 1")
    values = np.asarray(masses, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ValueError("masses must be a one-dimensional sequence of finite numbers")
    if k >= values.size:
        return float(np.abs(values).sum())
    # The dynamic programme takes O(size k), and merging takes O(size log size). They break even
    # near k = 4 size^(1/4), which grows with the size as merging's heap outgrows the cache.
    few_intervals = k <= 4 * values.size**0.25
    algorithm = by_dynamic_programme if few_intervals else by_merging_runs
    cumulative = np.concatenate(([0.0], values.cumsum()))
    return algorithm(cumulative, k)
