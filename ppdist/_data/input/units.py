"""Physical units, as astropy's and pint's quantities carry them.

A fit keeps only the name of its data's unit. A quantity in another unit is asked to convert itself
to that name, so its own library does the arithmetic. A plain number is taken to be in the fit's
unit, and a fit of plain numbers takes any quantity's magnitude as it stands. Neither library is
imported, unless the caller has passed one of its quantities.
"""

import re
import threading
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

# astropy prints the units of these modules, but reads their names only while they are enabled.
OPTIONAL_ASTROPY_UNITS = "astropy.units.imperial", "astropy.cosmology.units", "astropy.units.cds"
# This lock is held while units are enabled, as that changes a registry that all threads share.
ASTROPY_REGISTRY = threading.Lock()

# The relative error allowed for in converting a bound to the data's unit. It covers many roundings,
# since Fahrenheit, for one, is converted through kelvin.
BOUND_ROUNDING = 2e-14
# A converted bound within that error of a decimal with this many significant digits is taken to
# mean that decimal.
WRITTEN_DIGITS = 10


def unit_of(values: Any) -> str | None:
    """The name of a quantity's unit, or of the first among a list's items. None if it has none."""
    if _lists_quantities(values):
        return next((unit for unit in map(unit_of, values) if unit is not None), None)
    if not _may_be_quantity(type(values)):
        return None
    if hasattr(values, "m_as"):  # pint, which can always parse its "D" format again
        return format(values.units, "D")
    unit = getattr(values, "unit", getattr(values, "units", None))
    return None if unit is None else str(unit)


def magnitudes(values: Any, unit: str | None) -> Any:
    """Quantities as plain numbers of `unit`. Anything else is returned as it is."""
    if _lists_quantities(values):
        return [magnitudes(item, unit) for item in values]
    own = unit_of(values)
    if own is None:
        return values
    if unit in (None, own):
        return values.magnitude if hasattr(values, "magnitude") else values.value
    if hasattr(values, "quantity") and hasattr(values, "mask"):
        # astropy's masked column would lose its mask in `to`. The masked entries may be anything.
        with np.errstate(all="ignore"):
            return np.ma.MaskedArray(magnitudes(values.quantity, unit), values.mask)
    target = astropy_unit(unit, values.unit) if hasattr(values, "unit") else unit
    try:
        return magnitudes(values.to(target), None)
    except (AttributeError, TypeError, ValueError) as error:
        unknown = hasattr(values, "unit") and isinstance(target, str)
        raise ValueError(
            f"values in {own!r} cannot be converted to the data's unit, {unit!r}; "
            + "make it known with astropy.units.add_enabled_units, or " * unknown
            + "pass them in that unit, or as plain numbers of it"
        ) from error


def converted_bound(bound: Any, unit: str | None, outwards: int) -> Any:
    """A bound as a plain number of `unit`, placed so that rounding shuts out no value on it.

    35 cm converts to 0.35000000000000003 m, and the data may hold either that or 0.35. So the bound
    is the outer of the two: the lower if `outwards` is -1, and the higher if it is 1. If no short
    decimal is within the conversion's error, the bound moves outwards by that error. If `outwards`
    is 0, it is the short decimal where there is one, and otherwise the converted value.
    """
    if unit is None or unit_of(bound) in (None, unit):
        return bound
    value = float(magnitudes(bound, unit))
    if not np.isfinite(value):
        return value
    own_unit = bound.unit if hasattr(bound, "unit") else bound.units
    # The error is measured in both units, as their zeros may differ.
    nudged = type(bound)(float(magnitudes(bound, None)) * (1 + BOUND_ROUNDING), own_unit)
    error = max(abs(float(magnitudes(nudged, unit)) - value), BOUND_ROUNDING * abs(value))
    written = float(f"{value:.{WRITTEN_DIGITS}g}") if abs(value) > error else 0.0
    if abs(written - value) > error:
        return value + outwards * error
    return value if outwards * (value - written) > 0 else written


@lru_cache(maxsize=64)
def astropy_unit(name: str, other: Any) -> Any:
    """astropy's unit of that name. Unknown parts are sought in `other` and the optional modules.

    If they cannot all be found, the result is the name itself, which no conversion will accept.
    """
    units = import_module("astropy.units")

    def is_known(text: str) -> bool:
        return not isinstance(units.Unit(text, parse_strict="silent"), units.UnrecognizedUnit)

    def part_named(word: str) -> Any:
        for part in getattr(other, "bases", ()):
            if word in part.names:
                return part
        parts = (getattr(import_module(module), word, None) for module in OPTIONAL_ASTROPY_UNITS)
        return next((part for part in parts if isinstance(part, units.UnitBase)), None)

    with ASTROPY_REGISTRY:
        if is_known(name):
            return units.Unit(name)
        words = [word for word in re.findall(r"\b[^\W\d]+", name) if not is_known(word)]
        parts = [part for part in map(part_named, words) if part is not None]
        with units.add_enabled_units(parts):
            return units.Unit(name) if is_known(name) else name


def _may_be_quantity(type_: type) -> bool:
    """Whether the type has a method `to`, as quantities do.

    Instances are not asked, since pandas shows a row or a column named "unit" as an attribute.
    """
    return hasattr(type_, "to")


def _lists_quantities(values: Any) -> bool:
    return isinstance(values, list | tuple) and any(map(_may_be_quantity, set(map(type, values))))
