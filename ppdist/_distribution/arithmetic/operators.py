"""The arithmetic of the public classes: their operators, their methods, and numpy's functions.

Each reads its operands, checks them, and has `derive` apply one of the `operations`.
"""

import numbers
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ppdist._distribution.scipy_operands import is_distribution
from ppdist._fitting.estimate import Estimate, Operation
from ppdist._seeds import Seed
from ppdist._typing import Point

from . import operations
from .axes import Variable
from .variables import Operand, as_new_copies, derive, is_operand, read_operand, require_independent

# The most copies in a sum or an extreme. One in this many lies where 1e-9 of the mass is left, and
# a derived distribution is not accurate much further out.
MOST_COPIES = 10**9
# numpy's functions of two distributions, with the name and the function of each operation.
BINARY: dict[np.ufunc, tuple[Operation, Callable[..., Variable]]] = {
    np.add: ("sum", operations.add),
    np.subtract: ("difference", operations.subtract),
    np.multiply: ("product", operations.multiply),
    np.divide: ("ratio", operations.divide),
    np.maximum: ("maximum", operations.maximum),
    np.minimum: ("minimum", operations.minimum),
}
# The same for its functions of one.
UNARY: dict[np.ufunc, tuple[Operation, Callable[..., Variable]]] = {
    np.negative: ("negative", operations.negative),
    np.absolute: ("absolute value", operations.absolute),
    np.exp: ("exponential", operations.exponential),
    np.log: ("log", operations.logarithm),
    np.sqrt: ("power", partial(operations.power, exponent=0.5)),
    np.square: ("power", partial(operations.power, exponent=2)),
}


class Operators:
    """A mixin for a distribution. Each result is a `PiecewiseContinuous` or `PiecewiseDiscrete`."""

    # It makes the distribution of the right class from an estimate. `loading` sets it.
    _distribution_of: Callable[[Estimate, Seed], Any]

    def _derive(
        self, operation: Operation, function: Callable[..., Variable], *operands: Operand
    ) -> Any:
        return self._distribution_of(*derive(operation, function, operands))

    def _binary(self, ufunc: np.ufunc, left: Any, right: Any) -> Any:
        if not (is_operand(left) and is_operand(right)):
            return NotImplemented
        first, second = (
            read_operand(left, "the left operand"),
            read_operand(right, "the right operand"),
        )
        require_independent(first, second)
        return self._derive(*BINARY[ufunc], first, second)

    def __add__(self, other: Any) -> Any:
        return self._binary(np.add, self, other)

    def __radd__(self, other: Any) -> Any:
        return self._binary(np.add, other, self)

    def __sub__(self, other: Any) -> Any:
        return self._binary(np.subtract, self, other)

    def __rsub__(self, other: Any) -> Any:
        return self._binary(np.subtract, other, self)

    def __mul__(self, other: Any) -> Any:
        return self._binary(np.multiply, self, other)

    def __rmul__(self, other: Any) -> Any:
        return self._binary(np.multiply, other, self)

    def __truediv__(self, other: Any) -> Any:
        return self._binary(np.divide, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._binary(np.divide, other, self)

    def __pos__(self) -> Any:
        return self

    def __neg__(self) -> Any:
        return self._derive(*UNARY[np.negative], read_operand(self))

    def __abs__(self) -> Any:
        return self._derive(*UNARY[np.absolute], read_operand(self))

    def __pow__(self, exponent: Any) -> Any:
        if is_distribution(exponent):
            raise TypeError(
                "the exponent must be a number; for a ** b, write np.exp(b * np.log(a))"
            )
        if not _is_number(exponent):
            return NotImplemented
        if not np.isfinite(number := float(exponent)):
            raise ValueError(f"the exponent is {number}, but must be finite")
        return self._derive("power", partial(operations.power, exponent=number), read_operand(self))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Do arithmetic on single operands. To any other call a distribution is a plain object."""
        if method == "__call__" and not options and all(map(is_operand, inputs)):
            limits = [each for each in inputs if isinstance(each, float) and np.isinf(each)]
            if limits and ufunc in (np.maximum, np.minimum):
                return self.clip(*limits) if ufunc is np.maximum else self.clip(None, *limits)
            if ufunc in BINARY:
                return self._binary(ufunc, *inputs)
            if ufunc in UNARY:
                return self._derive(*UNARY[ufunc], read_operand(self))
            if ufunc is np.power and inputs[0] is self:
                return self.__pow__(inputs[1])
        if any(
            isinstance(each, Operators) for each in (*options.get("out", ()), options.get("where"))
        ):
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
        count = read_operand(n if is_distribution(n) else _number_of_copies(n, least=0), "n")
        density, axis = count.variable
        if not density.discrete or density.support[0] + axis.origin < 0:
            raise ValueError(
                "n must be a distribution on the non-negative integers; fit it with discrete=True "
                "and bounds=(0, None), or use n.truncate(low=0)"
            )
        if (fixed := count.variable.value) is not None:
            _number_of_copies(int(fixed), least=0)
        copies = as_new_copies(read_operand(self))
        return self._derive("sum of copies", operations.sum_of_copies, copies, count)

    def max_of(self, n: int) -> Any:
        """The distribution of the greatest of `n` independent copies, for `n` from 1 to 10**9.

        Examples
        --------
        >>> import ppdist
        >>> from scipy import stats
        >>> print(round(ppdist.approximate(stats.uniform()).max_of(9).mean(), 6))
        0.9
        """
        function = partial(operations.maximum_of_copies, count=_number_of_copies(n, least=1))
        return self._derive("maximum of copies", function, as_new_copies(read_operand(self)))

    def min_of(self, n: int) -> Any:
        """The distribution of the least of `n` independent copies, for `n` from 1 to 10**9."""
        function = partial(operations.minimum_of_copies, count=_number_of_copies(n, least=1))
        return self._derive("minimum of copies", function, as_new_copies(read_operand(self)))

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
        function = partial(operations.truncate, low=low, high=high)
        return self._derive("truncation", function, read_operand(self))

    def clip(self, low: Point | None = None, high: Point | None = None) -> Any:
        """The distribution with the mass beyond each limit moved onto it. None is no limit.

        Examples
        --------
        >>> import ppdist
        >>> from scipy import stats
        >>> print(round(ppdist.approximate(stats.norm()).clip(low=0).atoms[0], 6))
        0.5
        """
        function = partial(operations.clip, low=low, high=high)
        return self._derive("clipping", function, read_operand(self))


def _is_number(value: Any) -> bool:
    """Whether it is one real number, which may be in an array of no dimensions."""
    if type(value) is np.ndarray and value.ndim == 0:
        value = value[()]
    return isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64)


def _number_of_copies(n: Any, least: int) -> int:
    if not _is_number(n):
        raise TypeError(f"n must be a whole number, not a {type(n).__name__}")
    if not (least <= n <= MOST_COPIES and n % 1 == 0):
        raise ValueError(f"n={n!r} must be a whole number from {least} to {MOST_COPIES:,}")
    return int(n)


def _as_plain_object(value: Any) -> Any:
    """A distribution in an array of no dimensions, where numpy does not ask it what to do."""
    if not isinstance(value, Operators):
        return value
    holder = np.empty((), dtype=object)
    holder[()] = value
    return holder
