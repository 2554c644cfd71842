"""Physical units, as astropy's and pint's quantities carry them.

A fit keeps only the name of its data's unit. A quantity in another unit is asked to convert itself
to that name, so its own library does the arithmetic. A plain number is taken to be in the fit's
unit, and a fit of plain numbers takes any quantity's magnitude as it stands. Neither library is
imported, unless the caller has passed one of its quantities.
"""

import re
import threading
import zlib
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from .containers import is_plain, may_list_quantities, type_has, unwrapped

# The name of the unit of pure numbers, which astropy and pint both read.
DIMENSIONLESS = ""
# The most characters in a unit's name. It is far more than any real unit needs.
LONGEST_UNIT = 1000
# The names that are handed to a parser, such as "1e-20 erg / (s cm2)", "m(1/2)", "mag(AB)" and
# "meter / second ** 2". The other characters that a symbol may not hold are those that a parser
# takes for an operator or a power: the cross, the dots, the minus sign and the superscripts.
PLAIN_UNIT = re.compile(
    r"""(?:
        (?!\d) [^\s*/^()+\-,.\xd7\xb7\u22c5\u2212\xb2\xb3\xb9\u2070-\u207f]++    # a symbol,
        (?: \ ?\*\*\ ? -?\d{1,3}+ (?:\.\d++)?+ (?:e-\d++)?+ (?![^\ */)])         # with a power
          | (?:\*\*)? \(-?\d{1,3}(?:[./]\d++)?\)
          | -\d{1,3}(?!\d)
        )?+
      | (?<![^(]) \d++ (?:\.\d++)?+ (?:e[+-]\d++)?+ (?=$|\ ?/|\ [^\d\s(*])       # a leading scale
      | \*(?!\s*\*) | [\ /()]                                                   # an operator
    )*+""",
    re.VERBOSE,
)
# pint reads these words as powers, so that "sq square cubic m cubed" is a tower of them.
POWER_IN_WORDS = re.compile(r"(?:sq|square|cubic)\s+\w|\s(?:squared|cubed)")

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
    if is_plain(values):
        return None
    values = unwrapped(values)
    if may_list_quantities(values):
        return next((unit for unit in map(unit_of, values) if unit is not None), None)
    unit = _unit_object(values)
    if unit is None:
        return None
    # pint can always parse its "D" format again.
    return printable_unit(format(unit, "D") if type_has(values, "m_as") else str(unit))


def _unit_object(values: Any) -> Any:
    """The unit of a quantity, as its library holds it, or None for anything else."""
    if not hasattr(type(values), "to"):
        return None
    return values.unit if hasattr(type(values), "unit") else getattr(values, "units", None)


def printable_unit(name: str) -> str:
    """A unit's name as one line of at most `LONGEST_UNIT` characters, which a file can hold.

    A longer one is cut, and ends in a checksum, so that different units keep different names.
    """
    name = printable(name)
    if len(name) <= LONGEST_UNIT:
        return name
    ending = f"... {zlib.crc32(name.encode()):08x}"
    return name[: LONGEST_UNIT - len(ending)] + ending


def printable(text: str) -> str:
    """The text with Python's escapes for what cannot be printed, such as a tab or a newline."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def magnitudes(values: Any, unit: str | None) -> Any:
    """Quantities as plain numbers of `unit`. Anything else is only unwrapped."""
    values = unwrapped(values)
    if may_list_quantities(values):
        return [magnitudes(item, unit) for item in values]
    own = unit_of(values)
    if own is None:
        return values
    if unit is None or unit == own:
        return values.magnitude if type_has(values, "magnitude") else values.value
    if type_has(values, "quantity", "mask"):
        # astropy's masked column would lose its mask in `to`. The masked entries may be anything.
        with np.errstate(all="ignore"):
            return np.ma.MaskedArray(magnitudes(values.quantity, unit), values.mask)
    is_astropy = type_has(values, "unit")
    if not is_plain_unit(unit):
        raise _conversion_error(own, unit, unknown=False)
    target = astropy_unit(unit, values.unit) if is_astropy else unit
    try:
        return magnitudes(values.to(target), None)
    except Exception as error:  # pint's parser raises errors of many types on an odd name
        raise _conversion_error(own, unit, is_astropy and isinstance(target, str)) from error


def _conversion_error(own: str, unit: str, unknown: bool) -> ValueError:
    """The error for values in the unit `own`. `unknown` says that astropy does not know `unit`."""
    if unit == DIMENSIONLESS:
        return ValueError(f"values in {own!r} cannot be converted to plain numbers; drop the unit")
    return ValueError(
        f"values in {own!r} cannot be converted to the data's unit, {unit!r}; "
        + "make it known with astropy.units.add_enabled_units, or " * unknown
        + "pass them in that unit, or as plain numbers of it"
    )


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
    bound = unwrapped(bound)
    # The error is measured in both units, as their zeros may differ.
    nudged = type(bound)(float(magnitudes(bound, None)) * (1 + BOUND_ROUNDING), _unit_object(bound))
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
    if not is_plain_unit(name):
        return name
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


def is_plain_unit(name: str) -> bool:
    """Whether the name is a product of units with small powers, as astropy and pint write them.

    Both parsers work out any arithmetic in a name, and would never finish "10**999999999 m". A name
    may come from a file, so no other kind is handed to them.
    """
    return PLAIN_UNIT.fullmatch(name) is not None and not POWER_IN_WORDS.search(name)
