"""Unit conversion at the edge. Inside the package every number is in its declared unit."""

import functools
import re
from typing import Any

from uqdura.core.errors import InputError

_CELSIUS = {"°c", "degc", "celsius", "degree_celsius", "ºc", "deg c", "c", "℃"}
_FAHRENHEIT = {"°f", "degf", "fahrenheit", "degree_fahrenheit", "ºf", "deg f", "f"}
# Headings come in any letter case, and to pint "MM" or "Mm" would be a million metres and "K" is not "k".
_SPELLINGS = {
    **{unit.lower(): unit for unit in ("mm", "cm", "m", "in", "K", "Pa", "kg/m³", "kg/m3", "m²/s", "m2/s", "ppm")},
    **{unit: unit for unit in ("days", "weeks", "months", "inches", "% of binder", "% of cement")},
    **dict.fromkeys(("y", "yr", "yrs", "a", "year", "years", "ans"), "year"),
    **dict.fromkeys(("d", "day", "j", "jours"), "day"),
    **dict.fromkeys(_FAHRENHEIT, "degF"),
    "pcy": "pound / yard**3",
}


def has_offset(unit: str | None) -> bool:
    """Whether the unit's zero is arbitrary, so that a coefficient of variation means nothing."""
    return unit is not None and unit.strip().lower() in _CELSIUS | _FAHRENHEIT


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _spell_for_pint(unit: str) -> str:
    text = unit.strip()
    if text.lower() in _CELSIUS:
        return "degC"
    text = _SPELLINGS.get(text.lower(), text)
    if text in ("", "-", "–", "1", "fraction"):
        return "dimensionless"
    text = re.sub(r"\s*(by mass )?(of )?(binder|cement)( mass)?$", "", text)
    return re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"**\1", text)


@functools.cache
def _conversion(source: str, target: str) -> tuple[float, float]:
    quantity = _registry().Quantity
    start, end = _spell_for_pint(source), _spell_for_pint(target)
    shift = quantity(0.0, start).to(end).magnitude
    scale = quantity(1.0, start).to(end).magnitude - shift
    tidy = float(f"{scale:.9g}")  # 10 mm to the centimetre, not 10.000000000000002
    return tidy if abs(tidy / scale - 1) < 1e-12 else scale, float(f"{shift:.15g}")


def conversion(source: str | None, target: str | None, name: str) -> tuple[float, float]:
    """`(scale, shift)` that take input `name` from `source` to `target`; None means as written."""
    if source is None or target is None or source == target:
        return 1.0, 0.0
    try:
        return _conversion(source, target)
    except Exception as error:  # pint's parser raises assertion, token and type errors besides its own
        raise InputError(
            f"Input {name!r} is given in {source!r}, which cannot be converted to {target!r}. "
            f"Give it in {target!r} or in a unit of the same kind."
        ) from error
