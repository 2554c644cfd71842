"""Answer each call of an operator or a method: check its arguments, and apply one of `operations`.

Each function returns the result's estimate and its seed. One that takes the operands of an operator
returns None if they are not its to handle, so that Python or numpy can try something else.
"""

import numbers
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ppdist._distribution.scipy_operands import is_distribution, read_frozen
from ppdist._fitting.estimate import Estimate, Operation
from ppdist._seeds import Seed
from ppdist._typing import Floats

from . import operations
from .axes import Variable
from .variables import as_new_copies, derive, is_operand, read_operand, require_independent

Result = tuple[Estimate, Seed]

# The most copies in a sum or an extreme. The greatest of this many lies where 1e-9 of the mass is
# left, and a derived distribution is not accurate much further out.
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


def ufunc_of(ufunc: np.ufunc, *inputs: Any) -> Result | None:
    """Any of numpy's functions of single operands, at least one of which is a distribution."""
    if ufunc not in (*UNARY, *BINARY, np.power) or not all(map(is_operand, inputs)):
        return None
    if ufunc in UNARY:
        return derive(*UNARY[ufunc], [read_operand(inputs[0])])
    if ufunc is np.power:
        return _power(*inputs)
    for dist, limit in (inputs, inputs[::-1]):
        if ufunc in (np.maximum, np.minimum) and isinstance(limit, float) and np.isinf(limit):
            return clip(dist, limit, None) if ufunc is np.maximum else clip(dist, None, limit)
    first = read_operand(inputs[0], "the left operand")
    second = read_operand(inputs[1], "the right operand")
    require_independent(first, second)
    return derive(*BINARY[ufunc], [first, second])


def _power(base: Any, exponent: Any) -> Result | None:
    if is_distribution(exponent):
        raise TypeError("the exponent must be a number; for a ** b, write np.exp(b * np.log(a))")
    if not _is_number(exponent):
        return None
    if not np.isfinite(number := float(exponent)):
        raise ValueError(f"the exponent is {number}, but must be finite")
    return derive("power", partial(operations.power, exponent=number), [read_operand(base)])


def sum_of(dist: Any, n: Any) -> Result:
    count = read_operand(n if is_distribution(n) else _number_of_copies(n, least=0), "n")
    density, axis = count.variable
    if not density.discrete or density.support[0] + axis.origin < 0:
        raise ValueError(
            "n must be a distribution on the non-negative integers; fit it with discrete=True "
            "and bounds=(0, None), or use n.truncate(low=0)"
        )
    if (fixed := count.variable.value) is not None:
        _number_of_copies(int(fixed), least=0)
    copies = as_new_copies(read_operand(dist))
    return derive("sum of copies", operations.sum_of_copies, [copies, count])


def max_of(dist: Any, n: Any) -> Result:
    function = partial(operations.maximum_of_copies, count=_number_of_copies(n, least=1))
    return derive("maximum of copies", function, [as_new_copies(read_operand(dist))])


def min_of(dist: Any, n: Any) -> Result:
    function = partial(operations.minimum_of_copies, count=_number_of_copies(n, least=1))
    return derive("minimum of copies", function, [as_new_copies(read_operand(dist))])


def truncate(dist: Any, low: Any, high: Any) -> Result:
    function = partial(operations.truncate, low=low, high=high)
    return derive("truncation", function, [read_operand(dist)])


def clip(dist: Any, low: Any, high: Any) -> Result:
    function = partial(operations.clip, low=low, high=high)
    return derive("clipping", function, [read_operand(dist)])


def mixture(distributions: list[Any], shares: Floats) -> Result:
    operands = [read_operand(each, f"distributions[{i}]") for i, each in enumerate(distributions)]
    return derive("mixture", lambda *variables: operations.mixture(variables, shares), operands)


def approximate(distribution: Any) -> Result:
    read_frozen(distribution, "distribution")  # which refuses a number
    operand = read_operand(distribution, "distribution")
    return derive("approximation", lambda variable: variable, [operand])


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
