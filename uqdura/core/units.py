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
    **{unit: unit for unit in ("days", "weeks", "months", "inches")},
    **dict.fromkeys(("y", "yr", "yrs", "a", "year", "years", "ans"), "year"),
    **dict.fromkeys(("d", "day", "j", "jours"), "day"),
    **dict.fromkeys(_FAHRENHEIT, "degF"),
    "pcy": "pound / yard**3",
}
_SPELLINGS |= {"ppmv": "ppm", "percent": "%", "kg/kg": "-", "mg/kg": "ppm"}
_SPELLINGS |= dict.fromkeys(("mm/√year", "mm/√yr", "mm/√a", "mm/sqrt(year)"), "mm/year**0.5")

ZERO_CELSIUS = 273.15
DAYS_PER_YEAR = 365.25
PASCALS_PER_PPM = 0.101325  # of CO2, at one atmosphere
DENSITY_PER_PPM = 1.83e-6  # kg/m³ of CO2, as an ideal gas at 20 °C and one atmosphere
_CO2 = re.compile(r"(.*_)?co2(_pressure|_concentration)?")
_BASIS = re.compile(r"[\s/(_]*(by )?(mass |weight )?(of )?(the )?(?P<of>binder|cement|concrete)( mass| weight)?\)?$")
_PERCENT = re.compile(r"((wt|weight|mass|vol|m)[-. ]*)?%( ?\(?(by )?(wt|weight|mass|vol|volume|v/v)\.?\)?)?")
_SCALE = re.compile(
    r"(?:in )?[x×*]? ?(?:10(?:\^|\*\*|(?=-))(?P<power>[-+]?\d+)|1/(?P<part>10+)|(?P<word>tenths|hundredths)(?: of)?"
    r"|(?P<factor>\d+[.,]\d+|\d+(?:\.\d+)?e[-+]?\d+|10+))[ *·]*(?P<unit>[^\d\s/.,].*)",
    re.I,
)


def split_scale(unit: str) -> tuple[float, str]:
    """ "0.1 °C", "1/10 °C" and "tenths of °C" are 0.1 times "°C"."""
    match = _SCALE.fullmatch(unit.strip())
    if not match:
        return 1.0, unit
    if match["word"]:
        return 0.1 if match["word"].lower() == "tenths" else 0.01, match["unit"]
    if match["part"]:
        return 1 / float(match["part"]), match["unit"]
    return float(f"1e{match['power']}" if match["power"] else match["factor"].replace(",", ".")), match["unit"]


def has_offset(unit: str | None) -> bool:
    """Whether the unit's zero is arbitrary, so that a coefficient of variation means nothing."""
    return unit is not None and split_scale(unit)[1].strip().lower() in _CELSIUS | _FAHRENHEIT


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _spell_for_pint(unit: str) -> str:
    text = unit.strip()
    if basis := _BASIS.search(text.lower()):
        text = text[: basis.start()]
    if _PERCENT.fullmatch(text.lower()):
        return "%"
    if text.lower() in _CELSIUS:
        return "degC"
    text = _SPELLINGS.get(text.lower(), text)
    if text in ("", "-", "–", "1", "fraction"):
        return "dimensionless"
    return re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"**\1", text)


@functools.cache
def _conversion(source: str, target: str) -> tuple[float, float]:
    (factor, source), (per, target) = split_scale(source), split_scale(target)
    quantity = _registry().Quantity
    start, end = _spell_for_pint(source), _spell_for_pint(target)
    shift = quantity(0.0, start).to(end).magnitude
    scale = quantity(1.0, start).to(end).magnitude - shift
    scale, shift = scale * factor / per, shift / per
    tidy = float(f"{scale:.9g}")  # 10 mm to the centimetre, not 10.000000000000002
    return tidy if abs(tidy / scale - 1) < 1e-12 else scale, float(f"{shift:.15g}")


def basis_of(unit: str) -> str | None:
    """What a content is a share of: "binder" or "concrete"."""
    found = _BASIS.search(unit.strip().lower())
    return found["of"].replace("cement", "binder") if found else None


def _check_basis(source: str, target: str, name: str) -> None:
    given, wanted = basis_of(source), basis_of(target)
    if wanted and given != wanted:
        cause = f"is not a share of the {wanted}" if given else "does not say what it is a share of"
        raise InputError(
            f"Input {name!r} is given in {source!r}, which {cause}. Give it in {target!r}. A share of the binder is "
            "that of the concrete times the concrete's density over its binder content, such as 2400/350."
        )


@functools.cache
def _parts_per_million(unit: str) -> float:
    """One unit of CO2 in the air, whether a share, a density or a pressure."""
    bare = _registry().Quantity(1.0, _spell_for_pint(split_scale(unit)[1]))
    for other, per_ppm in (("kg/m³", DENSITY_PER_PPM), ("Pa", PASCALS_PER_PPM), ("mol/m³", DENSITY_PER_PPM / 0.04401)):
        if bare.is_compatible_with(_spell_for_pint(other)):
            return _conversion(unit, other)[0] / per_ppm
    return _conversion(unit, "ppm")[0]


def conversion(source: str | None, target: str | None, name: str) -> tuple[float, float]:
    """`(scale, shift)` that take input `name` from `source` to `target`; None means as written."""
    if source is None or target is None or source == target:
        return 1.0, 0.0
    _check_basis(source, target, name)
    _registry()  # a broken installation of pint is no fault of the unit
    try:
        if _CO2.fullmatch(name.lower()):
            return float(f"{_parts_per_million(source) / _parts_per_million(target):.14g}"), 0.0
        return _conversion(source, target)
    except Exception as error:  # pint's parser raises assertion, token and type errors besides its own
        raise InputError(
            f"Input {name!r} is given in {source!r}, which cannot be converted to {target!r}. "
            f"Give it in {target!r} or in a unit of the same kind."
        ) from error
