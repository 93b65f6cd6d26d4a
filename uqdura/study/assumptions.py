"""Each input behind a scenario's answers: its value in words, and where it came from."""

from collections.abc import Mapping
from dataclasses import dataclass

from uqdura.core.declarations import InputSpec
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law, Rescaled, Truncated
from uqdura.core.named_law import NamedLaw
from uqdura.core.units import conversion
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


def value_in_words(value: Law | float, unit: str | None, difference: bool = False) -> str:
    """A constant, or a law by its mean, its scatter and its bounds. Temperatures are in °C."""
    shift = conversion("K", "°C", "temperature")[1] if unit == "K" and not difference else 0.0
    unit = "°C" if shift else unit
    if not isinstance(value, Law):
        return quantity(f"{round(value + shift, 9) if shift else value:.3g}", unit)
    bounded = isinstance(value, Truncated) or value.upper < float("inf")
    notes = [_family(value), f"{value.lower + shift:.3g} to {value.upper + shift:.3g}" * bounded]
    text = quantity(f"{value.mean + shift:.3g} ± {value.std:.2g}", unit)
    return f"{text} ({', '.join(filter(None, notes))})" if any(notes) else text


def _rows(inputs: Inputs, specs: Mapping[str, InputSpec], origins: Mapping[str, str]) -> list[Assumption]:
    rows = []
    for name, value in inputs.items():
        spec = specs.get(name, InputSpec(name))
        if spec.constituent and value == 0:
            continue
        worded = value_in_words(value, inputs.units.get(name), spec.difference)
        rows.append(Assumption(name, spec.description, worded, origins.get(name, ASSUMED)))
    return sorted(rows, key=lambda row: (row.origin not in (GIVEN, FITTED), row.origin != UNVERIFIED))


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
    rows = [] if inputs is None else _rows(inputs, inputs._declared or {}, origins)
    options = {**(scenario.model.options if scenario.model else {}), **(scenario.climate or {})}
    options |= {"exposure": scenario.model.exposure} if scenario.model and scenario.model.exposure else {}
    options |= {key: value for key, value in concrete.items() if key not in (inputs or ())}
    chosen = [Assumption(key, "", _plainly(value), GIVEN) for key, value in options.items() if value != {}]
    if inputs is not None and inputs.dependence:
        pairs = "; ".join(" and ".join(map(name_in_words, pair)) for pair in inputs.dependence.pairs)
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
