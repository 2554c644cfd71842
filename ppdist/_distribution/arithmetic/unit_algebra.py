"""Convert and combine physical units, of which a fit keeps only the names.

astropy or pint does the work. A name does not say whose it is, so it goes to the library that would
write it the same way, and failing that to either that can read it. Neither is imported until two
units have to be combined.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ppdist._data.input.units import astropy_unit, is_plain_unit, magnitudes, unit_of

# What astropy and pint call the unit of a pure number.
DIMENSIONLESS = ("", "dimensionless")

# It makes a quantity from a magnitude and a unit's name, or raises if it does not know the name.
Maker = Callable[[float, str], Any]


def conversion_factor(unit: str, target: str) -> float:
    """What a value in `unit` is multiplied by to be in `target`."""
    if unit == target:
        return 1.0
    try:
        make = _maker_for(unit, target)
        zero, one = (float(magnitudes(make(value, unit), target)) for value in (0.0, 1.0))
    except ValueError:
        raise ValueError(
            f"one operand is in {unit!r} and the other in {target!r}, which cannot be converted; "
            "give both in units of the same kind"
        ) from None
    if zero:
        raise ValueError(
            f"{unit!r} and {target!r} have different zeros, so a value and a difference convert "
            "differently; give both operands in the same unit"
        )
    return one


def pure_number_factor(unit: str | None, function: str) -> float:
    """The factor that makes a pure number of a value in `unit`, such as 0.01 for percent."""
    if unit is None or unit in DIMENSIONLESS:
        return 1.0
    try:
        return conversion_factor(unit, "")
    except ValueError:
        raise ValueError(
            f"{function} needs a pure number, and this distribution is in {unit!r}; "
            "divide it by a quantity in that unit first"
        ) from None


def product_unit(first: str | None, second: str | None, exponent: float) -> str | None:
    """The unit of first * second ** exponent. None stands for a pure number."""
    if second is None:
        return first
    if first is None and exponent == 1:
        return second
    if first == second and exponent == -1:
        return None
    make = _maker_for(first or second, second)
    try:
        product = make(1.0, second) ** exponent
        name = unit_of(product if first is None else make(1.0, first) * product)
    except (TypeError, ValueError) as error:  # as for degrees Celsius, or magnitudes
        raise ValueError(f"{second!r} cannot be combined in this way: {error}") from None
    return None if name in DIMENSIONLESS else name


def _maker_for(*names: str) -> Maker:
    """The maker of quantities of a library that knows all these units."""
    for name in names:
        if not is_plain_unit(name):  # a parser might never finish it
            raise ValueError(f"{name!r} is not a product of units; fit plain numbers instead")
    makers = {"astropy": _astropy_quantity, "pint": _pint_quantity}
    able = []
    for library in sorted(makers, key=lambda library: library not in sys.modules):
        if library not in sys.modules and find_spec(library) is None:
            continue
        try:
            written = [unit_of(makers[library](1.0, name)) for name in names]
        except Exception:  # pint's parser raises many kinds, even AssertionError
            continue
        if all(own == name or not name for own, name in zip(written, names, strict=True)):
            return makers[library]
        able.append(makers[library])
    if not able:
        raise ValueError(
            f"neither astropy nor pint is installed and knows {' and '.join(map(repr, names))}; "
            "fit plain numbers, or define the units in pint's application registry or in astropy"
        )
    return able[0]


def _astropy_quantity(magnitude: float, name: str) -> Any:
    return import_module("astropy.units").Quantity(magnitude, astropy_unit(name, None))


def _pint_quantity(magnitude: float, name: str) -> Any:
    return import_module("pint").get_application_registry().Quantity(magnitude, name)
