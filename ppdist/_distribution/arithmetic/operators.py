"""The arithmetic of the public classes: their operators, their methods, and numpy's functions.

`calls` does the work. It is imported on first use, so that importing ppdist does not wait for it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ppdist._fitting.estimate import Estimate
from ppdist._seeds import Seed
from ppdist._typing import Point


class Operators:
    """A mixin for a distribution. Each result is a `PiecewiseContinuous` or `PiecewiseDiscrete`."""

    # It makes the distribution of the right class from an estimate. `loading` sets it.
    _distribution_of: Callable[[Estimate, Seed], Any]

    def _call(self, name: str, *arguments: Any) -> Any:
        """The distribution that the function of this name in `calls` gives, or NotImplemented."""
        from . import calls

        result = getattr(calls, name)(*arguments)
        return NotImplemented if result is None else self._distribution_of(*result)

    def __add__(self, other: Any) -> Any:
        return self._call("ufunc_of", np.add, self, other)

    def __radd__(self, other: Any) -> Any:
        return self._call("ufunc_of", np.add, other, self)

    def __sub__(self, other: Any) -> Any:
        return self._call("ufunc_of", np.subtract, self, other)

    def __rsub__(self, other: Any) -> Any:
        return self._call("ufunc_of", np.subtract, other, self)

    def __mul__(self, other: Any) -> Any:
        return self._call("ufunc_of", np.multiply, self, other)

    def __rmul__(self, other: Any) -> Any:
        return self._call("ufunc_of", np.multiply, other, self)

    def __truediv__(self, other: Any) -> Any:
        return self._call("ufunc_of", np.divide, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._call("ufunc_of", np.divide, other, self)

    def __pos__(self) -> Any:
        return self

    def __neg__(self) -> Any:
        return self._call("ufunc_of", np.negative, self)

    def __abs__(self) -> Any:
        return self._call("ufunc_of", np.absolute, self)

    def __pow__(self, exponent: Any) -> Any:
        return self._call("ufunc_of", np.power, self, exponent)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Do arithmetic on single operands. To any other call a distribution is a plain object."""
        if method == "__call__" and not options:
            result = self._call("ufunc_of", ufunc, *inputs)
            if result is not NotImplemented:
                return result
        targets = *options.get("out", ()), options.get("where")
        if any(isinstance(each, Operators) for each in targets):
            return NotImplemented
        return getattr(ufunc, method)(*map(_as_plain_object, inputs), **options)

    def sum_of(self, n: Any) -> Any:
        """The distribution of the sum of `n` independent copies.

        Parameters
        ----------
        n : int or distribution
            A number from 0 to 10**9, or a distribution on the non-negative integers, such as a fit
            of counts or ``scipy.stats.poisson(3)``. The result depends on such an `n`, and so
            cannot be combined with it.

        Examples
        --------
        >>> import ppdist
        >>> from scipy import stats
        >>> claim = ppdist.approximate(stats.expon(scale=100))
        >>> print(round(claim.sum_of(12).mean()), round(claim.sum_of(stats.poisson(2)).atoms[0], 4))
        1200 0.1353
        """
        return self._call("sum_of", self, n)

    def max_of(self, n: int) -> Any:
        """The distribution of the greatest of `n` independent copies, for `n` from 1 to 10**9.

        Examples
        --------
        >>> import ppdist
        >>> from scipy import stats
        >>> print(round(ppdist.approximate(stats.uniform()).max_of(9).mean(), 6))
        0.9
        """
        return self._call("max_of", self, n)

    def min_of(self, n: int) -> Any:
        """The distribution of the least of `n` independent copies, for `n` from 1 to 10**9."""
        return self._call("min_of", self, n)

    def truncate(self, low: Point | None = None, high: Point | None = None) -> Any:
        """The distribution given that ``low <= x <= high``. None is no limit.

        Raises
        ------
        ValueError
            If there is no probability between the limits.

        Examples
        --------
        >>> import ppdist
        >>> from scipy import stats
        >>> print(round(ppdist.approximate(stats.expon()).truncate(low=2).mean(), 6))
        3.0
        """
        return self._call("truncate", self, low, high)

    def clip(self, low: Point | None = None, high: Point | None = None) -> Any:
        """The distribution with the mass beyond each limit moved onto it. None is no limit.

        Examples
        --------
        >>> import ppdist
        >>> from scipy import stats
        >>> print(round(ppdist.approximate(stats.norm()).clip(low=0).atoms[0], 6))
        0.5
        """
        return self._call("clip", self, low, high)


def _as_plain_object(value: Any) -> Any:
    """A distribution in an array of no dimensions, where numpy does not ask it what to do."""
    if not isinstance(value, Operators):
        return value
    holder = np.empty((), dtype=object)
    holder[()] = value
    return holder
