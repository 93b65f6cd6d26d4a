"""Unit conversion at the edge. Inside the package every number is in its declared unit."""

import functools
import re
from typing import Any

from uqdura.core.errors import InputError

_CELSIUS = {"°c", "degc", "celsius", "degree_celsius", "ºc", "deg c", "c", "℃"}
_FAHRENHEIT = {"°f", "degf", "fahrenheit", "degree_fahrenheit"}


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
    return float(f"{scale:.12g}" if shift else f"{scale:.15g}"), float(f"{shift:.15g}")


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
