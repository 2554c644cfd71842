"""Each operation, as a function of variables. The operands are independent.

These are the rules that the densities know nothing of:

- The result is on the integers if it must be whole.
- Units convert in sums, extremes and mixtures, and combine in products and powers.
- A date plus a duration is a date, and two dates differ by a duration. A duration can be scaled by
  a number, or divided by another duration.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ppdist._data.input.axis import FLOAT, Axis
from ppdist._data.input.units import converted_bound
from ppdist._density import Density, arithmetic
from ppdist._typing import Floats

from .axes import (
    FARTHEST_OFFSET,
    Variable,
    alike,
    centred,
    in_one_unit,
    scaled,
    time_type,
    with_fine_ticks,
    with_one_origin,
    with_origin,
)
from .unit_algebra import product_unit, pure_number_factor

# A tail with less mass than this is what tabulating left over, and has only roughly the right
# shape. A fit's own tails hold far more.
ROUGH_TAIL_MASS = 1e-12
# A truncation is refused if such tails hold more than this share of what it keeps.
MOST_ROUGH_SHARE = 1e-3
# One variable counts as always above another if it is below with less probability than this.
NEGLIGIBLE_MASS = 1e-14


def add(first: Variable, second: Variable) -> Variable:
    if first.kind == second.kind == "date":
        raise TypeError("two dates cannot be added; subtract them, or add a duration to one")
    return _sum(first, second, "M" if "date" in (first.kind, second.kind) else "m")


def subtract(first: Variable, second: Variable) -> Variable:
    if second.kind == "date" and first.kind != "date":
        raise TypeError(f"a date cannot be subtracted from a {first.kind}; swap the operands")
    is_date = (first.kind, second.kind) == ("date", "duration")
    return _sum(first, _flipped(second), "M" if is_date else "m")


def _sum(first: Variable, second: Variable, time_kind: str) -> Variable:
    """`time_kind` is numpy's letter for the result, if the operands are times."""
    if first.axis.is_time != second.axis.is_time:
        time, number = (first, second) if first.axis.is_time else (second, first)
        if number.value == 0:  # as Python's `sum` starts with
            return time
        raise TypeError(
            f"a number cannot be added to a {time.kind}, as it has no unit of time; "
            'multiply it by one first, such as np.timedelta64(1, "D")'
        )
    first, second = map(centred, in_one_unit([first, second]))
    axis = replace(first.axis, origin=first.axis.origin + second.axis.origin)
    if axis.is_time:
        axis = replace(axis, dtype=time_type(time_kind, axis.dtype))
    return Variable(arithmetic.add(first.density, second.density), axis)


def multiply(first: Variable, second: Variable) -> Variable:
    if second.axis.is_time and not first.axis.is_time:
        first, second = second, first
    if first.axis.is_time:
        _require_duration_and_number(first, second, "multiplied")
        product = _real_product(first, second)
        return product if second.density.discrete else with_fine_ticks(product)
    unit = product_unit(first.axis.unit, second.axis.unit, 1)
    if first.density.discrete and second.density.discrete:
        density, origin = arithmetic.whole_product(
            first.density, first.axis.origin, second.density, second.axis.origin
        )
    else:
        density, axis = _real_product(first, second)
        origin = axis.origin
    return Variable(density, Axis(FLOAT, origin, unit))


def _real_product(first: Variable, second: Variable) -> Variable:
    """The product on the real line, with the first operand's type and unit."""
    for kept, factor in ((first, second.value), (second, first.value)):
        if factor and kept.axis.origin:
            density, axis = scaled(kept if factor > 0 else _flipped(kept), abs(factor))
            return first.with_density(density, axis.origin)
    return first.with_density(arithmetic.multiply(_from_zero(first), _from_zero(second)), 0)


def divide(first: Variable, second: Variable) -> Variable:
    if first.kind == second.kind == "duration":
        first, second = (
            Variable(density, Axis(FLOAT, axis.origin))
            for density, axis in in_one_unit([first, second])
        )
    elif first.axis.is_time or second.axis.is_time:
        _require_duration_and_number(first, second, "divided")
    unit = product_unit(first.axis.unit, second.axis.unit, -1)
    if (divisor := second.value) and first.axis.origin:
        ratio = scaled(first if divisor > 0 else _flipped(first), 1 / abs(divisor))
    else:
        ratio = first.with_density(arithmetic.divide(_from_zero(first), _from_zero(second)), 0)
    if ratio.axis.is_time:
        return with_fine_ticks(ratio)
    return Variable(ratio.density, replace(ratio.axis, unit=unit))


def _require_duration_and_number(first: Variable, second: Variable, participle: str) -> None:
    if first.kind != "duration" or second.axis.is_time or second.axis.unit is not None:
        other = "quantity with a unit" if second.axis.unit is not None else second.kind
        raise TypeError(
            f"a {first.kind} cannot be {participle} by a {other}; subtract a date to get a "
            'duration, and divide a duration by one such as np.timedelta64(1, "s") to get a number'
        )


def negative(variable: Variable) -> Variable:
    _refuse_dates(variable, "a negative")
    return _flipped(variable)


def absolute(variable: Variable) -> Variable:
    _refuse_dates(variable, "an absolute value")
    for signed in (variable, _flipped(variable)):
        if signed.axis.origin and signed.density.cdf(-float(signed.axis.origin)) == 0:
            return signed
    return variable.with_density(arithmetic.absolute(with_origin(variable, 0).density), 0)


def power(variable: Variable, exponent: float) -> Variable:
    if exponent == 1:
        return variable
    _refuse_times(variable, "a power")
    if exponent == 0:
        return Variable(arithmetic.constant(1.0, variable.density.discrete), Axis())
    unit = product_unit(None, variable.axis.unit, exponent)
    if variable.density.discrete and exponent > 0 and exponent % 1 == 0:
        base = variable if exponent % 2 else absolute(variable)
        density, origin = arithmetic.whole_power(base.density, base.axis.origin, int(exponent))
        return Variable(density, Axis(FLOAT, origin, unit))
    return Variable(arithmetic.power(_from_zero(variable), exponent), Axis(unit=unit))


def exponential(variable: Variable) -> Variable:
    return Variable(arithmetic.exponential(_pure_number(variable, "an exponential")), Axis())


def logarithm(variable: Variable) -> Variable:
    return Variable(arithmetic.logarithm(_pure_number(variable, "a log")), Axis())


def _pure_number(variable: Variable, function: str) -> Density:
    _refuse_times(variable, function)
    return _from_zero(scaled(variable, pure_number_factor(variable.axis.unit, function)))


def maximum(first: Variable, second: Variable) -> Variable:
    first, second = alike([first, second], "compare")
    # Integers may be too far apart to share an origin, but then one is always the greater.
    for greater, lesser in ((first, second), (second, first)):
        gap = greater.axis.origin - lesser.axis.origin
        overlap = lesser.density.sf(gap / 2) + greater.density.cdf(-gap / 2)
        if gap > FARTHEST_OFFSET and overlap < NEGLIGIBLE_MASS:
            return greater if lesser.density.discrete else greater.on_real_line()
    first, second = with_one_origin([first, second])
    return first.with_density(arithmetic.maximum(first.density, second.density))


def minimum(first: Variable, second: Variable) -> Variable:
    return _flipped(maximum(_flipped(first), _flipped(second)))


def mixture(variables: Sequence[Variable], weights: Floats) -> Variable:
    variables = with_one_origin(alike(variables, "mix"))
    densities = [each.density for each in variables]
    return variables[0].with_density(arithmetic.mixture(densities, weights))


def sum_of_copies(variable: Variable, count: Variable) -> Variable:
    """`count` is on the non-negative integers, and may be a constant."""
    _refuse_dates(variable, "a sum")
    number = count.value
    if number is None:
        density = arithmetic.compound_sum(with_origin(variable, 0).density, _from_zero(count))
        return variable.with_density(density, 0)
    density, axis = centred(variable, float(number))
    total = arithmetic.sum_of_copies(density, int(number))
    return variable.with_density(total, axis.origin * int(number))


def maximum_of_copies(variable: Variable, count: int) -> Variable:
    return variable.with_density(arithmetic.maximum_of_copies(variable.density, count))


def minimum_of_copies(variable: Variable, count: int) -> Variable:
    return _flipped(maximum_of_copies(_flipped(variable), count))


def truncate(variable: Variable, low: Any, high: Any) -> Variable:
    """`low` and `high` are the caller's own values, or None."""
    start, stop = _limits(variable.axis, low, high, outwards=1)
    density, mass = arithmetic.truncated(variable.density, start, stop)
    if density is None:
        raise ValueError(
            f"there is no probability from low={low!r} to high={high!r}; "
            "choose limits that take in part of the distribution, as ppf shows it"
        )
    if _rough_share(variable.density, density) > MOST_ROUGH_SHARE:
        raise ValueError(
            f"only about {mass:.0e} of the probability lies from low={low!r} to high={high!r}, "
            "which is further out than this distribution was worked out; choose wider limits"
        )
    return variable.with_density(density)


def _rough_share(whole: Density, kept: Density) -> float:
    """The share of a truncated density's mass that lies in the rough tails of the whole one."""
    left, right = (0 < tail.mass < ROUGH_TAIL_MASS for tail in whole.tails)
    first, last = whole.breakpoints[[0, -1]]
    below, above = kept.curve.evaluate(first, True), kept.mirrored.curve.evaluate(-last, True)
    return left * below + right * above


def clip(variable: Variable, low: Any, high: Any) -> Variable:
    """`low` and `high` are the caller's own values, or None."""
    start, stop = _limits(variable.axis, low, high, outwards=0)
    if np.inf in (start, -stop):
        raise ValueError(f"low={low!r} and high={high!r} would move all the mass to infinity")
    return variable.with_density(arithmetic.clipped(variable.density, start, stop))


def _limits(axis: Axis, low: Any, high: Any, outwards: int) -> tuple[float, float]:
    """The limits as offsets, which are infinite for None.

    `outwards` is 1 or 0. With 1, rounding in a change of unit cannot shut out a value on a limit.
    """
    offsets = []
    for name, limit, side in (("low", low, -1), ("high", high, 1)):
        if limit is None:
            offsets.append(side * np.inf)
            continue
        if np.ndim(limit) or hasattr(limit, "cdf"):
            raise TypeError(
                f"{name} must be one value, not a {type(limit).__name__}; "
                "for a limit that is itself a distribution, use np.maximum or np.minimum"
            )
        if axis.dtype.kind == "m" and isinstance(limit, int | float) and limit == 0:
            limit = np.zeros((), axis.dtype)
        offsets.append(float(axis.to_offsets(converted_bound(limit, axis.unit, side * outwards))))
    if not offsets[0] <= offsets[1]:
        raise ValueError(f"low={low!r} and high={high!r} must be values with low <= high, or None")
    return offsets[0], offsets[1]


def _flipped(variable: Variable) -> Variable:
    """Minus the variable, even if it is a date."""
    return variable.with_density(arithmetic.negated(variable.density), -variable.axis.origin)


def _from_zero(variable: Variable) -> Density:
    """The density of the value itself. Integers that need an origin are rounded, as floats are."""
    if not variable.axis.origin:
        return variable.density
    return with_origin(variable.on_real_line(), 0).density


def _refuse_dates(variable: Variable, result: str) -> None:
    if variable.kind == "date":
        raise TypeError(f"dates do not have {result}; subtract a date to get a duration first")


def _refuse_times(variable: Variable, result: str) -> None:
    _refuse_dates(variable, result)
    if variable.kind == "duration":
        raise TypeError(
            f"durations do not have {result}; "
            'divide by one such as np.timedelta64(1, "s") to get a number first'
        )
