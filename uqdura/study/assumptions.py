"""Each input behind a scenario's answers: its value in words, and where it came from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from uqdura.core.declarations import InputSpec
from uqdura.core.dependence import Dependence
from uqdura.core.inputs import Inputs, declaration_of
from uqdura.core.law import Law, Rescaled, Truncated
from uqdura.core.named_law import NamedLaw
from uqdura.core.units import DENSITY_PER_PPM, conversion
from uqdura.core.words import name_in_words, quantity
from uqdura.study.findings import Finding
from uqdura.study.setting import Setting

GIVEN, FITTED, UNVERIFIED, ASSUMED = "given", "fitted to the readings", "assumed, unverified", "assumed"
_STATUS = {"given": GIVEN, "published": "assumed, as published", "assumed": ASSUMED, "unverified": UNVERIFIED}


@dataclass(frozen=True)
class Assumption:
    key: str
    meaning: str
    value: str
    origin: str

    @property
    def name(self) -> str:
        return name_in_words(self.key)


def _family(law: Law) -> str:
    if isinstance(law, Truncated | Rescaled):
        return _family(law.base)
    return type(law).__name__.lower() if isinstance(law, NamedLaw) else ""


def _is_cut(law: Law) -> bool:
    return isinstance(law, Truncated) or law.upper < math.inf or (isinstance(law, Rescaled) and _is_cut(law.base))


def _number(value: float, digits: int = 3) -> str:
    """Without an exponent where people write none."""
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if 10 ** (digits - 1) <= abs(short) < 1e7 else f"{short:g}"


def _range(lower: float, upper: float) -> str:
    if math.isinf(lower) or math.isinf(upper):
        return f"at least {_number(lower)}" if math.isinf(upper) else f"at most {_number(upper)}"
    return f"{_number(lower)} to {_number(upper)}"


def value_in_words(value: Law | float, unit: str | None, difference: bool = False) -> str:
    """A constant, or a law by its mean, its scatter and its bounds. Temperatures are in °C."""
    shift = conversion("K", "°C", "temperature")[1] if unit == "K" and not difference else 0.0
    unit = "°C" if shift else unit
    if not isinstance(value, Law):
        return quantity(_number(round(value + shift, 9) if shift else value), unit)
    notes = [_family(value), _range(value.lower + shift, value.upper + shift) if _is_cut(value) else ""]
    text = quantity(f"{_number(value.mean + shift)} ± {_number(value.std, 2)}", unit)
    return f"{text} ({', '.join(filter(None, notes))})" if any(notes) else text


def _rows(inputs: Inputs, origins: Mapping[str, str]) -> list[Assumption]:
    rows = []
    for name, value in inputs.items():
        spec = declaration_of(inputs, name) or InputSpec(name)
        if spec.constituent and value == 0:
            continue
        unit = inputs.units.get(name)
        if name == "co2" and unit == "kg/m³":  # designers know it in ppm
            scale, unit = 1 / DENSITY_PER_PPM, "ppm"
            value = Rescaled(value, scale, 0.0, unit) if isinstance(value, Law) else value * scale
        worded = value_in_words(value, unit, spec.difference)
        rows.append(Assumption(name, spec.description, worded, origins.get(name, ASSUMED)))
    return sorted(rows, key=lambda row: (row.origin not in (GIVEN, FITTED), row.origin != UNVERIFIED))


def _dependence_in_words(dependence: Dependence) -> str:
    kinds = {"correlation": dependence.pearson, "rank correlation": dependence.spearman, "copula": dependence.normal}
    stated: list[tuple[tuple[str, ...], str]] = [
        (pair, f"{kind} {rho:.2g}") for kind, pairs in kinds.items() for pair, rho in pairs.items()
    ]
    stated += [(part.names, "a copula") for part in dependence.copulas]
    return "; ".join(f"{' and '.join(map(name_in_words, names))}: {how}" for names, how in stated)


def _climate_in_words(section: Mapping[str, Any]) -> dict[str, Any]:
    """A climate's keywords with their units, and a record by its means."""
    worded = {key: value for key, value in section.items() if key != "temperature_unit"}
    units = {"temperature": section.get("temperature_unit", "K"), "relative_humidity": "%", "co2": "ppm"}
    for key in (key for key in units if key in section and not isinstance(section[key], str)):
        worded[key] = f"{_plainly(section[key])} {units[key]}"
    if isinstance(record := section.get("record"), Mapping):
        series = {"temperature": "K", "relative_humidity": "%"}
        worded["record"] = ", ".join(
            f"mean {name_in_words(key)} {value_in_words(fmean(record[key]), unit)}"
            for key, unit in series.items()
            if key in record
        ) or _plainly(record)
    return worded


def assumptions_of(setting: Setting, inputs: Inputs | None, findings: list[Finding]) -> list[Assumption]:
    """Those of the scenario's model, or else of the one that a code check chose."""
    scenario = setting.scenario
    case = scenario.model.case if scenario.model else None
    origins = {name: f"published case {case}" for name in setting.inputs if case}
    origins |= {name: UNVERIFIED for each in findings for name in each.unverified}
    checks = [each.result for each in findings if each.key == "code"]
    for check in checks:
        origins |= {name: _STATUS[status] for name, status in check.assumptions["status"].items() if not case}
    described = scenario.model.concrete if scenario.model else scenario.code.concrete if scenario.code else None
    concrete = described if isinstance(described, dict) else {"concrete": described} if described else {}
    origins |= dict.fromkeys([*scenario.inputs, *concrete], GIVEN) | dict.fromkeys(setting.fits, FITTED)
    origins |= dict.fromkeys(
        scenario.calibration.parameters if scenario.calibration else (), "fitted to the measurements"
    )
    if inputs is None:
        inputs = next((check.inputs for check in checks), None)
    rows = [] if inputs is None else _rows(inputs, origins)
    options = {**(scenario.model.options if scenario.model else {}), **_climate_in_words(scenario.climate or {})}
    options |= {"exposure": scenario.model.exposure} if scenario.model and scenario.model.exposure else {}
    options |= {key: value for key, value in concrete.items() if key not in (inputs or ())}
    chosen = [Assumption(key, "", _plainly(value), GIVEN) for key, value in options.items() if value != {}]
    if inputs is not None and inputs.dependence:
        pairs = _dependence_in_words(inputs.dependence)
        chosen.append(Assumption("dependence", "Inputs that vary together", pairs, GIVEN))
    return chosen + rows


def _plainly(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_plainly(item)}" for key, item in value.items())
    if isinstance(value, list) and len(value) > 12:
        return f"{len(value):,} values"
    if isinstance(value, list):
        return ", ".join(map(_plainly, value))
    return (
        ("no", "yes")[value] if isinstance(value, bool) else f"{value:.4g}" if isinstance(value, float) else str(value)
    )
