"""The unit of a chloride content: a share of the binder or of the concrete, or a mass per volume."""

import re

from uqdura.core.errors import InputError, check_number
from uqdura.core.units import conversion
from uqdura.files.table import Column

_BASES = {"binder": r"binder|cement|ciment|liant|zement|bwo[cb]|/ ?z\b", "concrete": "concrete|béton|beton|sample"}
_PERCENT = {"%|g ?/ ?100 ?g": 1.0, "ppm|mg ?/ ?kg|[µμu]g ?/ ?g": 1e-4, r"‰|mg ?/ ?g|\bg ?/ ?kg": 0.1}


def _basis(text: str) -> str | None:
    return next((basis for basis, words in _BASES.items() if re.search(words, text, re.I)), None)


def _percent(unit: str) -> float | None:
    """The per cents in one of this unit, if it is a share by mass."""
    return next((size for spelling, size in _PERCENT.items() if re.search(spelling, unit, re.I)), None)


def unit_with_basis(column: Column) -> str | None:
    """The unit, with the basis that stands beside it, as in "Chloride by mass of concrete (%)"."""
    unit = column.unit or ("%" if "%" in column.name else None)
    if unit and _percent(unit) and not _basis(unit) and (basis := _basis(column.name)):
        return f"{unit} of {basis}"
    return unit


def in_percent_of_binder(unit: str | None, binder_content: float | None, density: float) -> tuple[float, str | None]:
    """The factor to % of binder where the binder content allows it, and the resulting unit."""
    size = _percent(unit or "")
    basis = _basis(unit or "") or ("concrete" if size == 1e-4 else None)  # laboratories report ppm of concrete
    if size and basis and (basis == "binder" or binder_content is None):
        return size, f"% of {basis}"
    if binder_content is None:
        return 1.0, unit
    if unit is None or (size and not basis):
        raise InputError(
            'binder_content needs the basis of the chloride. Give units={"chloride": "% of concrete"} or "kg/m³".'
        )
    bare = re.sub(r"(?i) (of )?concrete$", "", unit)
    per_volume = size * density / 100 if size else conversion(bare, "kg/m³", "chloride")[0]
    return 100 * per_volume / check_number("binder_content", binder_content), "% of binder"
