"""Physical units, as astropy's and pint's quantities carry them. Neither library is imported.

A fit keeps only the name of its data's unit. A quantity in another unit is asked to convert itself
to that name, so its own library does the arithmetic. A plain number is taken to be in the fit's
unit, and a fit of plain numbers takes any quantity's magnitude as it stands.
"""

from typing import Any


def unit_of(values: Any) -> str | None:
    """The name of a quantity's unit, or of the first among a list's items. None if it has none."""
    if _lists_quantities(values):
        return next((unit for unit in map(unit_of, values) if unit is not None), None)
    if not _may_be_quantity(type(values)):
        return None
    if hasattr(values, "m_as"):
        return format(values.units, "D")  # whatever the registry's own format, pint parses this
    unit = getattr(values, "unit", getattr(values, "units", None))
    return None if unit is None else str(unit)


def magnitudes(values: Any, unit: str | None) -> Any:
    """Quantities as plain numbers of `unit`. Anything else is returned as it is."""
    if _lists_quantities(values):
        return [magnitudes(item, unit) for item in values]
    own = unit_of(values)
    if own is None:
        return values
    if unit not in (None, own):
        # A table's column loses its mask when it is converted, so only its unit is.
        if hasattr(values, "filled") and not hasattr(values, "unmasked"):
            return magnitudes(values, None) * magnitudes(1.0 * values.unit, unit)
        try:
            values = values.to(unit)
        except (AttributeError, TypeError, ValueError) as error:
            raise ValueError(
                f"values in {own!r} cannot be converted to the data's unit, {unit!r}; "
                "pass them in that unit, or as plain numbers of it"
            ) from error
    return values.magnitude if hasattr(values, "magnitude") else values.value


def _may_be_quantity(type_: type) -> bool:
    """Asked of the type, as pandas shows a row or a column named "unit" as an attribute."""
    return hasattr(type_, "to")


def _lists_quantities(values: Any) -> bool:
    return isinstance(values, list | tuple) and any(map(_may_be_quantity, set(map(type, values))))
