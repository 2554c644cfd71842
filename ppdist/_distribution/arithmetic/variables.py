"""Read the caller's operands as variables, and make an `Estimate` of an operation's result.

The operations take their operands to be independent, so ``a + a`` would be silently wrong. To catch
that, each distribution has **sources**: the objects that it was made from. Two operands whose
sources meet are refused.

- A fit's only source is its `Estimate`. So freezing it keeps that source, while a copy, a pickle or
  a saved file has a new one. A fit stores nothing extra.
- A distribution of scipy's is its own source, and a number has none.
- A result has all the sources of its operands, in `Estimate.sources`.
"""

import datetime
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppdist._data.input.axis import EXACT_INTEGERS, FLOAT, Axis
from ppdist._data.input.times import as_numpy_time, has_unit, in_even_units
from ppdist._data.input.units import magnitudes, unit_of
from ppdist._density import arithmetic
from ppdist._distribution.scipy_contract import ScipyContract
from ppdist._distribution.scipy_operands import Frozen, is_distribution, read_frozen
from ppdist._fitting.estimate import Derivation, Estimate, Operation
from ppdist._seeds import Seed

from . import operations
from .approximation import density_of
from .axes import Variable, settled

# The types of a single date or duration. pandas' own are subclasses.
TIMES = (np.datetime64, np.timedelta64, datetime.date, datetime.timedelta)


class Operand(NamedTuple):
    """A variable, and what a result takes over from it. `Derivation` describes the last two."""

    variable: Variable
    sources: frozenset[object] = frozenset()
    seed: Seed = None
    smoothing: float = 0.0
    extrapolated: float = 0.0


def is_operand(value: Any) -> bool:
    """Whether it is one distribution, number, time or quantity, as opposed to an array of them."""
    if is_distribution(value) or isinstance(value, TIMES):
        return True
    magnitude = magnitudes(_as_quantity(value), None)
    if isinstance(magnitude, np.ndarray | np.generic):
        return magnitude.ndim == 0 and magnitude.dtype.kind in "biufMm"
    return isinstance(magnitude, numbers.Real)


def read_operand(value: Any, name: str = "the operand") -> Operand:
    """`name` is for the errors."""
    if is_operand(value) and not is_distribution(value):
        return Operand(_constant(value, name))
    frozen = read_frozen(value, name)
    fit = frozen.family
    with arithmetic.recorded_smoothing() as smoothing:
        variable = Variable(fit._density, fit._axis) if _is_fit(fit) else _of_scipy(value, frozen)
        if frozen.scale != 1:
            variable = operations.multiply(variable, _constant(frozen.scale, "scale"))
        if frozen.loc != 0:
            variable = operations.add(variable, _constant(frozen.loc, "loc"))
    if not _is_fit(fit):
        return Operand(variable, frozenset([value]), None, max(smoothing, default=0.0))
    estimate = fit._estimate
    extrapolated = sum(estimate.provenance.extrapolated)
    if estimate.derivation is not None:
        smoothing.append(estimate.derivation.smoothing)
        extrapolated = estimate.derivation.extrapolated
    sources = estimate.sources or frozenset([estimate])
    return Operand(variable, sources, fit._seed, max(smoothing, default=0.0), extrapolated)


def _is_fit(family: Any) -> bool:
    return isinstance(family, ScipyContract)


def _of_scipy(dist: Any, frozen: Frozen) -> Variable:
    """One of scipy's distributions, before its `loc` and `scale`."""
    family = frozen.family
    if hasattr(family, "xk"):  # a table of values, which need not be whole
        if not (family.xk % 1).any():
            values = np.array([int(value) for value in family.xk], dtype=object)
            density, origin = arithmetic.of_integers(values, family.pk)
            return settled(Variable(density, Axis(FLOAT, origin)))
        atoms = arithmetic.gathered(family.xk.astype(float), family.pk)
        return Variable(arithmetic.of_atoms(atoms), Axis())
    if (frozen.loc, frozen.scale) != (0, 1):
        dist = family(*family._parse_args(*dist.args, **dist.kwds)[0])
    return Variable(density_of(dist, Frozen(family)), Axis())


def _as_quantity(value: Any) -> Any:
    """A bare unit of astropy's or pint's as one of that unit. Anything else is unchanged."""
    is_unit = any(base.__name__ in ("UnitBase", "PlainUnit") for base in type(value).__mro__)
    return 1 * value if is_unit else value


def _constant(value: Any, name: str) -> Variable:
    """A number, time or quantity. A whole number is on the integers, whatever its type."""
    value = _as_quantity(value)
    unit, number = unit_of(value), as_numpy_time(magnitudes(value, None))
    if isinstance(number, np.ndarray):
        number = number[()]
    if isinstance(number, np.datetime64 | np.timedelta64):
        if np.isnat(number) or not has_unit(number.dtype):
            raise ValueError(f"{name} is {number!r}, but must be a time with a unit")
        if number.dtype.kind == "m" and np.datetime_data(number.dtype)[0] in ("Y", "M"):
            raise ValueError(f"{name} is {number}, which has no fixed length; give it in days")
        time = in_even_units(np.asarray(number))
        return settled(
            Variable(arithmetic.constant(0.0, False), Axis(time.dtype, int(time.view(np.int64))))
        )
    if isinstance(number, numbers.Integral) and -(2**63) <= int(number) < 2**64:
        return settled(Variable(arithmetic.constant(0.0, True), Axis(FLOAT, int(number), unit)))
    if not np.isfinite(real := float(number)):
        raise ValueError(f"{name} is {real}, but must be finite")
    is_whole = real.is_integer() and abs(real) < EXACT_INTEGERS
    return Variable(arithmetic.constant(real, is_whole), Axis(unit=unit))


def require_independent(first: Operand, second: Operand) -> None:
    if not first.sources.isdisjoint(second.sources):
        raise ValueError(
            "both operands were made from the same distribution, as in a + a or a / (a + b), so "
            "they are not independent, and arithmetic takes them to be. For twice one value write "
            "2 * a, for the sum of two independent values a.sum_of(2), and for an independent "
            "value with the same distribution copy.copy(a)"
        )


def as_new_copies(operand: Operand) -> Operand:
    """The operand, standing for copies that are independent of everything else."""
    return operand._replace(sources=frozenset([object()]))


def derive(
    operation: Operation, function: Callable[..., Variable], operands: Sequence[Operand]
) -> tuple[Estimate, Seed]:
    """The estimate of `function` of the operands' variables, and the first seed among them."""
    with arithmetic.recorded_smoothing() as smoothing:
        density, axis = settled(function(*(operand.variable for operand in operands)))
    derivation = Derivation(
        operation,
        max(smoothing + [operand.smoothing for operand in operands]),
        min(max(operand.extrapolated for operand in operands), 1.0),
    )
    sources = frozenset().union(*(operand.sources for operand in operands))
    seed = next((operand.seed for operand in operands if operand.seed is not None), None)
    return Estimate.derived(density, axis, derivation, sources), seed
