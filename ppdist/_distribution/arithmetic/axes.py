"""Keep a variable's axis right through arithmetic: its origin, its unit, and its type of time.

A variable's value is origin + X, where X has its density. The origin is an exact integer, so the
operations move it where they can, and integers past 2**53 and times in nanoseconds lose no digits.
While an operation is under way an axis may have any origin. `settled` then gives it the form that a
fit of such values would have.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ppdist._data.input.axis import EXACT_INTEGERS, FLOAT, Axis
from ppdist._density import Density
from ppdist._density.arithmetic import affine, as_real, constant, constant_value

from .unit_algebra import conversion_factor

# Integers or times further from their origin than this get a new one before they are added or
# scaled. Below it, a sum of two is still exact.
FARTHEST_OFFSET = 2**51
# The length in nanoseconds of each of numpy's units of time but months and years, longest first.
NANOSECONDS: dict[str, int | Fraction] = {
    **{"W": 604800 * 10**9, "D": 86400 * 10**9, "h": 3600 * 10**9, "m": 60 * 10**9},
    **{"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1},
    **{"ps": Fraction(1, 10**3), "fs": Fraction(1, 10**6), "as": Fraction(1, 10**9)},
}
# A time is returned in whole ticks. So a duration that comes from a product gets ticks so short
# that its middle 80% spans at least this many.
TICKS_IN_A_SPREAD = 1000


class Variable(NamedTuple):
    """A distribution on an axis. A number is one with a single possible value."""

    density: Density
    axis: Axis

    @property
    def kind(self) -> str:
        """What its values are: "date", "duration" or "number"."""
        return {"M": "date", "m": "duration"}.get(self.axis.dtype.kind, "number")

    @property
    def value(self) -> Fraction | None:
        """The only possible value, exactly, or None if there are more."""
        offset = constant_value(self.density)
        return None if offset is None else self.axis.origin + Fraction(offset)

    def on_real_line(self) -> "Variable":
        """The same variable, with any integers as atoms."""
        return self.with_density(as_real(self.density))

    def with_density(self, density: Density, origin: int | None = None) -> "Variable":
        """Another distribution on the same axis, or on one with this other origin."""
        return Variable(density, self.axis if origin is None else replace(self.axis, origin=origin))


def with_origin(variable: Variable, origin: int) -> Variable:
    """The same variable, measured from another origin. On the real line that may round it."""
    shift = float(variable.axis.origin - origin)
    return variable.with_density(affine(variable.density, 1.0, shift), origin)


def centred(variable: Variable, factor: float = 1.0) -> Variable:
    """With the origin at the median, if `factor` times the offsets would be too large to be exact.

    Plain floats keep their origin of zero.
    """
    axis = variable.axis
    is_exact = variable.density.discrete or axis.is_time or axis.origin
    if not is_exact or max(map(abs, _extent(variable.density))) * factor <= FARTHEST_OFFSET:
        return variable
    return with_origin(variable, axis.origin + int(variable.density.ppf(0.5)))


def scaled(variable: Variable, factor: Fraction | float) -> Variable:
    """The variable times a positive factor, on the real line, with its origin scaled exactly."""
    if factor == 1:
        return variable
    if variable.axis.is_time:
        variable = centred(variable, float(factor))
    origin, fraction = divmod(variable.axis.origin * Fraction(factor), 1)
    density = affine(as_real(variable.density), float(factor), float(fraction))
    return variable.with_density(density, origin)


def in_ticks_of(variable: Variable, dtype: np.dtype) -> Variable:
    """A date or a duration, counted in the ticks of another time type."""
    density, axis = scaled(variable, _tick_length(variable.axis.dtype) / _tick_length(dtype))
    return Variable(density, replace(axis, dtype=time_type(axis.dtype.kind, dtype)))


def time_type(kind: str, ticks_of: np.dtype) -> np.dtype:
    """The type of dates (kind "M") or durations ("m") that has the ticks of another type."""
    return np.dtype(kind + ticks_of.str[2:])


def with_fine_ticks(duration: Variable) -> Variable:
    """The same duration, in ticks short enough that rounding its quantiles to them is harmless."""
    low, high = duration.density.ppf(np.array([0.1, 0.9]))
    tick = _tick_length(duration.axis.dtype)
    spread = (high - low or abs(high + duration.axis.origin)) * tick
    farthest = max(abs(duration.axis.origin + end) for end in _extent(duration.density)) * tick
    dtype = duration.axis.dtype
    for unit, length in NANOSECONDS.items():
        if (
            0 < spread < TICKS_IN_A_SPREAD * tick
            and 1 <= length < tick
            and farthest < 2**62 * length
        ):
            dtype, tick = np.dtype(f"m8[{unit}]"), Fraction(length)
    return in_ticks_of(duration, dtype)


def _tick_length(dtype: np.dtype) -> Fraction:
    """In nanoseconds."""
    unit, multiple = np.datetime_data(dtype)
    return multiple * Fraction(NANOSECONDS[unit])


def in_one_unit(variables: Sequence[Variable]) -> list[Variable]:
    """Times in the shortest of their ticks, or numbers in the first physical unit among them.

    A variable without a unit is taken to be in that one, as a plain number is by a fit's methods.
    """
    if variables[0].axis.is_time:
        finest = min((each.axis.dtype for each in variables), key=_tick_length)
        return [in_ticks_of(each, finest) for each in variables]
    unit = next((each.axis.unit for each in variables if each.axis.unit is not None), None)
    if unit is None:
        return list(variables)
    converted = (
        each if each.axis.unit is None else scaled(each, conversion_factor(each.axis.unit, unit))
        for each in variables
    )
    return [Variable(density, replace(axis, unit=unit)) for density, axis in converted]


def alike(variables: Sequence[Variable], action: str) -> list[Variable]:
    """The variables in one unit. If their kinds differ, the error names `action`, a verb.

    Beside durations, a plain zero is a duration too.
    """
    if durations := [each for each in variables if each.kind == "duration"]:
        zero = durations[0].with_density(constant(0.0, False), 0)
        variables = [
            zero if each.kind == "number" and each.value == 0 else each for each in variables
        ]
    kinds = sorted({each.kind for each in variables})
    if len(kinds) > 1:
        raise TypeError(f"cannot {action} a {kinds[0]} and a {kinds[1]}; give them all one type")
    return in_one_unit(variables)


def with_one_origin(variables: Sequence[Variable]) -> list[Variable]:
    """Measured from the first origin among them that is not zero, and all on one domain."""
    origin = next((each.axis.origin for each in variables if each.axis.origin), 0)
    if not all(each.density.discrete for each in variables):
        variables = [each.on_real_line() for each in variables]
    return [with_origin(each, origin) for each in variables]


def settled(variable: Variable) -> Variable:
    """With the type that suits its density, and with an origin only if the values need one."""
    density, axis = variable
    low, high = (axis.origin + int(end) for end in _extent(density))
    if max(-low, high) < EXACT_INTEGERS:
        density, axis = with_origin(variable, 0)
    if axis.is_time:
        # A heavy tail may run past the type's range, as a fit's own tails do.
        low, high = (axis.origin + int(end) for end in density.ppf(np.array([1e-6, 1 - 1e-6])))
        if not -(2**63) < min(low, axis.origin) <= max(high, axis.origin) < 2**63:
            raise ValueError(
                f"the result lies outside the range of {axis.dtype}; "
                "convert the data to a longer unit, or truncate the operands"
            )
        return Variable(density, axis)
    low, high = min(low, axis.origin), max(high, axis.origin)
    if not density.discrete:
        if not -(2**63) <= axis.origin <= 2**64:
            density, axis = with_origin(variable, 0)
        return Variable(density, replace(axis, dtype=FLOAT))
    if not (-(2**63) <= low <= high <= 2**63 or 0 <= low <= high <= 2**64):
        raise ValueError("the result's integers need over 64 bits; fit with discrete=False")
    dtype = np.dtype(np.int64 if high <= 2**63 else np.uint64)
    return Variable(density, replace(axis, dtype=dtype))


def _extent(density: Density) -> tuple[float, float]:
    """The first and the last of the breakpoints and atoms."""
    places = np.concatenate([density.breakpoints[[0, -1]], density.atoms.values])
    return float(places.min()), float(places.max())
