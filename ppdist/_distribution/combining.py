"""The public functions that make a distribution from others: `mixture` and `approximate`.

They import `arithmetic.calls` on first use, so that importing ppdist does not wait for it.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppdist._typing import Floats

from .classes import PiecewiseContinuous, PiecewiseDiscrete
from .loading import distribution_of
from .scipy_operands import is_distribution


def mixture(
    distributions: Iterable[Any], weights: ArrayLike | None = None
) -> PiecewiseContinuous | PiecewiseDiscrete:
    """The distribution of a value from one of several distributions, chosen at random.

    Parameters
    ----------
    distributions : iterable
        Fits, distributions of scipy's, or numbers, which stand for themselves. They need not be
        independent. The result is discrete if all of them are.
    weights : array_like, optional
        The chance of each, in any unit: they are scaled to add up to one. By default, equal.

    Examples
    --------
    >>> import ppdist
    >>> from scipy import stats
    >>> rain = ppdist.mixture([0, stats.expon(scale=5)], [0.7, 0.3])
    >>> print(rain.atoms, round(rain.mean(), 6))
    {0.0: 0.7} 1.5
    """
    from .arithmetic import calls

    if is_distribution(distributions) or not isinstance(distributions, Iterable):
        raise TypeError("distributions must be a list of them, as in mixture([a, b], [0.3, 0.7])")
    listed = list(distributions)
    if not listed:
        raise ValueError("distributions is empty; pass at least one")
    shares = _shares(np.ones(len(listed)) if weights is None else weights, len(listed))
    return distribution_of(*calls.mixture(listed, shares))


def _shares(weights: ArrayLike, size: int) -> Floats:
    """The weights, checked and scaled to add up to one."""
    given = np.asarray(weights, dtype=float)
    if given.shape != (size,):
        raise ValueError(f"weights has the shape {given.shape}; pass one for each of the {size}")
    if not (np.isfinite(given).all() and (given >= 0).all() and given.any()):
        raise ValueError("weights must be finite and not negative, and at least one positive")
    relative = given / given.max()
    return relative / relative.sum()


def approximate(distribution: Any) -> PiecewiseContinuous | PiecewiseDiscrete:
    """One of scipy's distributions as polynomial pieces, with all the methods of a fit.

    Its cdf is within 1e-6 of the original's, and far nearer as a rule. Arithmetic does this by
    itself for a distribution of scipy's beside a fit. The result stands for the same variable as
    the original, so the two cannot be combined.

    Parameters
    ----------
    distribution
        Any distribution of one variable: frozen, as ``scipy.stats.gamma(2)``, or of the newer
        kind, as ``scipy.stats.Normal()``.

    Examples
    --------
    >>> import ppdist
    >>> from scipy import stats
    >>> total = ppdist.approximate(stats.gamma(2)) + stats.gamma(3)
    >>> print(round(total.cdf(4.0), 6), round(stats.gamma(5).cdf(4.0), 6))
    0.371163 0.371163
    """
    from .arithmetic import calls

    return distribution_of(*calls.approximate(distribution))
