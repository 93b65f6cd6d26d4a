"""What each exposure class stands for, and the concrete that EN 206 allows in it.

The standards describe a class in words. The numbers that stand for those words here are assumed.
"""

from collections.abc import Mapping
from typing import Any

from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import read_value
from uqdura.core.laws import Beta, LogNormal
from uqdura.models.carbonation import fib as fib_carbonation
from uqdura.models.chloride import fib as fib_chloride
from uqdura.models.mixes import carbonation, chloride, chloride_laws
from uqdura.models.mixes.cements import ADDITIONS

MIX = frozenset({"water_binder_ratio", *ADDITIONS})
_EITHER = MIX | {"cover", "model_error", "temperature", "temperature_shift", "warming_factor"}
_CARBONATION = (*fib_carbonation.INPUTS, *fib_carbonation.CLIMATE_INPUTS, *carbonation.SITE, *carbonation.TESTS)
CARBONATION_ONLY = frozenset({*(spec.name for spec in _CARBONATION), "humidity_shift", "co2_factor"} - _EITHER)
CHLORIDE_ONLY = frozenset({spec.name for spec in (*fib_chloride.INPUTS, *chloride.INPUTS)} - _EITHER)
INPUT_NAMES = sorted(_EITHER | CARBONATION_ONLY | CHLORIDE_ONLY)

ATMOSPHERIC_AGEING = Beta(mean=0.65, std=0.12, lower=0, upper=1)
"""For every binder, as two public programs of fib's and DuraCrete's models have it. Its origin is unverified."""

_SHELTERED = {"sheltered": True, "driving_rain": 0.0, "time_of_wetness": 0.0}
# So little rain brings fib's weather function at 50 years to 0.75, the ratio measured in the open. More is unsafe.
_WETTED = {"sheltered": False, "driving_rain": 0.02, "time_of_wetness": 0.2}
_TEMPERATE = {"temperature": (15.0, "°C")}
_AIRBORNE = {**_TEMPERATE, "zone": "atmospheric", "ageing_exponent": ATMOSPHERIC_AGEING}
_ROAD_SCATTER = 0.6  # the coefficient of variation of marine surface contents; none was measured for road salt

CONDITIONS: dict[str, dict[str, Any]] = {
    "XC1": {"relative_humidity": 50.0, **_SHELTERED},
    "XC2": {"relative_humidity": 85.0, **_WETTED, "time_of_wetness": 0.5},
    "XC3": {"relative_humidity": 65.0, **_SHELTERED},
    "XC4": {"relative_humidity": 75.0, **_WETTED},
    "XD1": {**_AIRBORNE, "surface_chloride": LogNormal(mean=1.0, cov=_ROAD_SCATTER)},
    "XD2": {**_TEMPERATE, "zone": "submerged", "surface_chloride": LogNormal(mean=2.5, cov=_ROAD_SCATTER)},
    "XD3": {**_TEMPERATE, "zone": "splash", "surface_chloride": LogNormal(mean=3.0, cov=_ROAD_SCATTER)},
    "XS1": {**_AIRBORNE},
    "XS2": {**_TEMPERATE, "zone": "submerged"},
    "XS3": {**_TEMPERATE, "zone": "tidal"},
}

HUMIDITY = {"XC1": (30.0, 65.0), "XC2": (80.0, 95.0), "XC3": (50.0, 85.0), "XC4": (55.0, 90.0)}
"""The mean relative humidities, in %, that fit the words of each class."""

REMARKS = {
    "XC1": "Depassivation does little harm where it is dry, as in XC1: the steel hardly corrodes, so a β below the "
    "target is no reason by itself for more cover.",
    "XS2": "Under water, as in XS2, a lack of oxygen slows corrosion, so the target for depassivation is cautious.",
}

# EN 206-1:2000, table F.1: the greatest w/c, the least cylinder strength in MPa and the least cement in kg/m³.
_LIMITS = {
    "XC1": (0.65, 20, 260),
    "XC2": (0.60, 25, 280),
    "XC3": (0.55, 30, 280),
    "XC4": (0.50, 30, 300),
    "XD1": (0.55, 30, 300),
    "XD2": (0.55, 30, 300),
    "XD3": (0.45, 35, 320),
    "XS1": (0.50, 30, 300),
    "XS2": (0.45, 35, 320),
    "XS3": (0.45, 35, 340),
}
CONCRETE_LIMITS = {
    name: dict(zip(("water_binder_ratio", "strength", "cement_content"), row, strict=True))
    for name, row in _LIMITS.items()
}


def _implied(like: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The class's conditions, with those that follow from another shelter or another zone."""
    base = dict(CONDITIONS[like])
    if "sheltered" in values and values["sheltered"] != base["sheltered"]:
        if not isinstance(values["sheltered"], bool):
            raise InputError(f"sheltered is true under a roof and false in the rain, not {values['sheltered']!r}.")
        base |= _SHELTERED if values["sheltered"] else _WETTED
    if "zone" in values:
        base.pop("ageing_exponent", None)
        if check_choice("zone", values["zone"], chloride_laws.SURFACE_FACTOR) == "atmospheric":
            base["ageing_exponent"] = ATMOSPHERIC_AGEING
    return base


def chosen(like: str, conditions: Mapping[str, Any]) -> set[str]:
    """The conditions that the user set. Those that merely follow from their shelter or zone are still assumed."""
    implied = _implied(like, conditions)
    return {name for name, value in conditions.items() if value != implied.get(name)}


def changed_conditions(changes: Any) -> dict[str, dict[str, Any]]:
    """The conditions with a user's changes. A class of another code is `like` one of ours, and starts from it."""
    if not isinstance(changes, Mapping) or not all(isinstance(row, Mapping) for row in changes.values()):
        raise InputError('conditions is by class, then by input: {"XC4": {"relative_humidity": 80}}.')
    conditions = {name: dict(row) for name, row in CONDITIONS.items()}
    for label, row in changes.items():
        name = str(label).strip().upper()
        if name not in CONDITIONS and "like" not in row:
            raise InputError(
                f"conditions has no class {label!r}. Choose from {', '.join(CONDITIONS)}; or, for a class of another "
                f'code, say which of those it resembles: {{"{label}": {{"like": "XC4"}}}}.'
            )
        like = check_choice("exposure class", str(row.get("like", name)).upper(), CONDITIONS)
        foreign = CHLORIDE_ONLY if like.startswith("XC") else CARBONATION_ONLY
        option = "sheltered" if like.startswith("XC") else "zone"
        allowed = ["like", option, *(key for key in INPUT_NAMES if key not in foreign | MIX | {"cover"})]
        values = {
            check_choice(f"condition of {name}", key, allowed): tuple(value) if isinstance(value, list) else value
            for key, value in row.items()
        }
        for key in values.keys() - {"like", option}:
            read_value(key, values[key])
        conditions[name] = {**_implied(like, values), **values, **({"like": like} if "like" in row else {})}
    return conditions
