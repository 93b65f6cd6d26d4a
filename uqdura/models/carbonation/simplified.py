"""The eight closed-form carbonation models that Ngo 2015 reviews (section I.4.2).

Each function gives the depth in mm from `(samples, 1)` inputs and ages in years. Those whose printed
formula cannot be used as it stands say "reconstructed", and so does the model's summary.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.carbonation import fib
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.common import (
    COVER,
    DAYS_PER_YEAR,
    DEPASSIVATION,
    GAS_CONSTANT,
    RELATIVE_HUMIDITY,
    SECONDS_PER_YEAR,
    TEMPERATURE,
)

ATMOSPHERE = 101_325.0  # Pa
CO2_MOLAR_MASS = 0.044  # kg/mol
OXAND_STRENGTH_LIMIT = (2.1 * 0.06) ** -2  # MPa, where its rate falls to 0
_COMPARISON = "Ngo 2015, section I.4.2.9"


def _input(name: str, unit: str, symbol: str, limits: tuple[float, float], description: str, **more: Any) -> InputSpec:
    """Unless told otherwise, low tail draws are clipped to a hundredth of the range's lower end."""
    more = {"guard": (limits[0] / 100, np.inf), **more}
    return InputSpec(name, unit, symbol=symbol, range=limits, description=description, **more)


# fmt: off
_INPUTS = {spec.name: spec for spec in (
    *(spec for spec in fib.INPUTS if spec.name in ("inverse_resistance", "test_factor", "test_error")),
    replace(RELATIVE_HUMIDITY, default=75, source=_COMPARISON),
    replace(TEMPERATURE, default=293, source=_COMPARISON),
    _input("co2", "kg/m³", "C", (1e-4, 2), "CO2 concentration of the air", default=6.5e-4, source=_COMPARISON),
    _input("co2_pressure", "Pa", "P_CO2", (1, 1.1e5), "Partial pressure of CO2", default=36, source=_COMPARISON),
    _input("effective_co2_diffusivity", "m²/s", "D_c", (1e-12, 1e-4), "Diffusivity of CO2 in the carbonated concrete"),
    _input("co2_binding_capacity", "kg/m³", "a", (1, 1000), "CO2 that the concrete binds when fully carbonated"),
    _input("curing_factor", "-", "k_c", (0.05, 10), "Effect of curing", default=0.63, source=_COMPARISON),
    _input("environment_factor", "-", "k_e", (0.01, 10), "Effect of the climate", default=0.85, source=_COMPARISON),
    _input("exposure_exponent", "-", "n", (0, 0.5), "Slowing by rain: 0 when sheltered", guard=(0, 0.5), default=0.4,
           source=_COMPARISON),
    _input("initial_depth", "mm", "a_0", (0, 50), "Empirical depth at age 0", default=0, source="Assumed"),
    _input("co2_absorption", "m³/kg", "k", (1e-4, 1), "Volume of CO2 absorbed per mass of concrete"),
    _input("concrete_density", "kg/m³", "ρ", (300, 6000), "Density of the concrete"),
    _input("portlandite", "mol/m³", "[CH]", (1, 20_000), "Portlandite per volume of concrete"),
    _input("csh", "mol/m³", "[CSH]", (0, 20_000), "C-S-H per volume of concrete, counted as C3S2H3"),
    *(_input(name, "mol/m³", symbol, (0, 10_000), f"Unhydrated {name} per volume of concrete", default=0,
             source="Assumed: full hydration")
      for name, symbol in [("alite", "[C3S]"), ("belite", "[C2S]"), ("ferrite", "[C4AF]"), ("aluminate", "[C3A]")]),
    _input("aluminate_coefficient", "-", "ν", (0, 3), "CO2 per aluminate: 1 as printed, 3 by stoichiometry", default=1),
    _input("porosity", "-", "φ", (0.01, 0.6), "Total porosity", guard=(0, 0.99)),
    _input("pore_saturation", "-", "S_r", (0, 1), "Share of the pores that water fills", guard=(0, 1)),
    _input("dry_spell", "days", "t_d", (0.1, 3650), "Duration of each dry spell; the first starts at age 0"),
    _input("wet_spell", "days", "t_w", (0, 3650), "Duration of each wet spell, which saturates the carbonated zone"),
    _input("vapour_diffusivity", "m²/s", "D_v", (1e-12, 1e-4), "Effective diffusivity of water vapour"),
    _input("vapour_deficit", "kg/m³", "ΔC_v", (1e-5, 0.2), "Vapour at the drying front less that in the air"),
    _input("evaporable_water", "kg/m³", "b", (1, 600), "Water that can evaporate from the concrete"),
    _input("compressive_strength", "MPa", "R_c", (5, 150), "Compressive strength", guard=(1, np.inf)),
    _input("exposure_factor", "-", "γ", (0.05, 10), "Effect of the exposure", default=1, source="Assumed"),
    _input("paste_fraction", "-", "V_p", (0.05, 1), "Volume of paste per volume of concrete", guard=(0.01, 1)),
    _input("crystal_calcium", "mol/L", "C_1", (0.01, 30), "Calcium in portlandite, AFm and AFt, per volume of paste"),
    _input("csh_calcium", "mol/L", "C_2", (0, 30), "Calcium in C-S-H, per volume of paste"),
    _input("clogging_coefficient", "L/mol", "α", (0, 200), "Loss of diffusivity as C-S-H carbonates", default=23.5),
    _input("pressure_exponent", "-", "n", (0, 2), "Growth of the carbonated C-S-H with pressure", default=0.67),
)}
# fmt: on


def sharp_front(diffusivity: Array, concentration: Array, capacity: Array, times: Array) -> Array:
    """√(2·D·C·t/a) in mm: steady diffusion to a front that binds all of the CO2. C and a share their unit."""
    return np.sqrt(2e6 * SECONDS_PER_YEAR * diffusivity * concentration / capacity) * np.sqrt(times)


def ying_yu(x: Columns, times: Array) -> Array:
    """Ngo 2015, eq. I.33. Reconstructed: the printed pressure must be a volume fraction for the units to agree."""
    capacity = x["co2_absorption"] * x["concrete_density"]
    fraction = x["co2_pressure"] / ATMOSPHERE
    return x["initial_depth"] + sharp_front(x["effective_co2_diffusivity"], fraction, capacity, times)


def _silicate_capacity(x: Columns) -> Array:
    return x["portlandite"] + 3 * x["csh"] + 3 * x["alite"] + 2 * x["belite"]


def papadakis(x: Columns, times: Array) -> Array:
    """Ngo 2015, eq. I.34."""
    return sharp_front(x["effective_co2_diffusivity"], x["co2"] / CO2_MOLAR_MASS, _silicate_capacity(x), times)


def bakker(x: Columns, times: Array) -> Array:
    """Ngo 2015, eq. I.35 to I.37. Reconstructed: X = A·√Σ(t_d − (x/B)²), each term floored at 0.

    Each dry spell counts for the time left once the carbonated depth x has dried. Equal spells make the
    squared depth a geometric series, which tends to that of the depth that one spell can dry.
    """
    carbonation = x["effective_co2_diffusivity"] * x["co2"] / x["co2_binding_capacity"]
    drying = x["vapour_diffusivity"] * x["vapour_deficit"] / x["evaporable_water"]
    ratio = carbonation / drying
    cycles, days = np.divmod(times * DAYS_PER_YEAR, x["dry_spell"] + x["wet_spell"])
    series = -np.expm1(cycles * np.log1p(-np.minimum(ratio, 1 - 1e-15))) / np.minimum(ratio, 1)
    counted = x["dry_spell"] * series
    counted += np.maximum(np.minimum(days, x["dry_spell"]) - ratio * counted, 0.0)
    return sharp_front(x["effective_co2_diffusivity"], x["co2"], x["co2_binding_capacity"], counted / DAYS_PER_YEAR)


def _slowed(x: Columns, inverse_resistance: Array, times: Array) -> Array:
    """√(2·k_c·k_e·C·t/R)·(t_0/t)^n with t_0 one year, and 1/R in (mm²/year)/(kg/m³)."""
    first_year = np.sqrt(2 * x["curing_factor"] * x["environment_factor"] * inverse_resistance * x["co2"])
    return first_year * np.where(times > 0, times ** (0.5 - x["exposure_exponent"]), 0.0)


def ceb(x: Columns, times: Array) -> Array:
    """Ngo 2015, eq. I.38."""
    return _slowed(x, 1e6 * SECONDS_PER_YEAR * x["effective_co2_diffusivity"] / x["co2_binding_capacity"], times)


def duracrete(x: Columns, times: Array) -> Array:
    """Ngo 2015, eq. I.39 and I.40. Reconstructed: CO2 in kg/m³ throughout, and the exponent as in eq. I.38."""
    return _slowed(x, fib.natural_inverse_resistance(x["inverse_resistance"], x["test_factor"], x["test_error"]), times)


def miragliotta(x: Columns, times: Array) -> Array:
    """Ngo 2015, eq. I.41."""
    diffusivity = x["porosity"] * (1 - x["pore_saturation"]) * x["effective_co2_diffusivity"]
    calcium = _silicate_capacity(x) + 4 * x["ferrite"] + x["aluminate_coefficient"] * x["aluminate"]
    return sharp_front(diffusivity, x["co2"] / CO2_MOLAR_MASS, (1 - x["porosity"]) * calcium, times)


def oxand(x: Columns, times: Array) -> Array:
    """Ngo 2015, eq. I.42 to I.44. Reconstructed: the rate is in cm/√year, not m/√year, and is floored at 0."""
    humidity = x["relative_humidity"] / 100
    humidity_factor = 0.2 + 3.4833 * humidity - 3.5833 * humidity**2
    rate = np.sqrt(365) * np.maximum(1 / (2.1 * np.sqrt(x["compressive_strength"])) - 0.06, 0.0)
    return 10 * x["exposure_factor"] * humidity_factor * rate * np.sqrt(times)


def hyvert(x: Columns, times: Array) -> Array:
    """Ngo 2015, eq. I.45. Reconstructed: the time is missing in print."""
    reached = x["csh_calcium"] * (x["co2_pressure"] / ATMOSPHERE) ** x["pressure_exponent"]
    diffusivity = x["environment_factor"] * x["curing_factor"] * x["effective_co2_diffusivity"]
    diffusivity = diffusivity / (1 + x["clogging_coefficient"] * reached)
    capacity = 1000 * x["paste_fraction"] * (reached / (x["pressure_exponent"] + 1) + x["crystal_calcium"])
    return sharp_front(diffusivity, x["co2_pressure"] / (GAS_CONSTANT * x["temperature"]), capacity, times)


Formula = Callable[[Columns, Array], Array]
_WEATHER = ("co2", "co2_pressure", "temperature", "relative_humidity")


def _solve(x: Columns, times: Array, formula: Formula, climate: Climate, weather: Sequence[str]) -> dict[str, Array]:
    """Under a climate, each age takes the mean weather since age 0, over a year at least."""
    columns = {name: column[:, None] for name, column in x.items()}
    if climate:
        columns |= {name: getattr(climate, name)(x, 0.0, np.maximum(times, 1.0)) for name in weather}
    return {"depth": formula(columns, times)}


def _model(
    name: str,
    formula: Formula,
    summary: str,
    names: str,
    climate: ClimateLike,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    caution: Callable[[Inputs], list[str]] | None = None,
) -> PublishedModel:
    weather = as_climate(climate)
    inputs = weather.declare([COVER, *(_INPUTS[key] for key in names.split())])
    used = [key for key in names.split() if key in _WEATHER]
    return PublishedModel(
        name,
        functools.partial(_solve, formula=formula, climate=weather, weather=used),
        summary=summary,
        source="Ngo 2015, section I.4.2",
        inputs=inputs,
        outputs=[OutputSpec("depth", "mm", description="Carbonation depth", independent_of=("cover",))],
        limit_states=DEPASSIVATION,
        cases=weather.adapt(cases or {}, inputs),
        options=weather.as_option(),
        cost=1e-6,
        caution=caution,
    )


def build_ying_yu(*, climate: ClimateLike = None) -> PublishedModel:
    summary = "Square-root law from the CO2 absorbed per mass. Reconstructed: CO2 enters as a volume fraction."
    names = "effective_co2_diffusivity co2_absorption concrete_density co2_pressure initial_depth"
    return _model("ying-yu", ying_yu, summary, names, climate)


def build_papadakis(*, climate: ClimateLike = None) -> PublishedModel:
    summary = "Square-root law from the hydrates and the unhydrated silicates."
    return _model(
        "papadakis", papadakis, summary, "effective_co2_diffusivity portlandite csh alite belite co2", climate
    )


def build_bakker(*, climate: ClimateLike = None) -> PublishedModel:
    summary = "Carbonation during dry spells only. Reconstructed: the printed sum is dimensionally wrong."
    names = "effective_co2_diffusivity co2_binding_capacity dry_spell wet_spell"
    return _model("bakker", bakker, summary, f"{names} vapour_diffusivity vapour_deficit evaporable_water co2", climate)


def build_ceb(*, climate: ClimateLike = None) -> PublishedModel:
    summary = "Square-root law with factors for curing, climate and rain."
    names = "effective_co2_diffusivity co2_binding_capacity curing_factor environment_factor exposure_exponent co2"
    return _model("ceb", ceb, summary, names, climate)


def build_duracrete_carbonation(*, climate: ClimateLike = None) -> PublishedModel:
    summary = "The CEB law from an accelerated test. Reconstructed: units, exponent, and fib's regression terms."
    names = "inverse_resistance test_factor test_error curing_factor environment_factor exposure_exponent co2"
    return _model("duracrete-carbonation", duracrete, summary, names, climate)


def build_miragliotta(*, climate: ClimateLike = None) -> PublishedModel:
    summary = "Square-root law with porosity, saturation and all four clinker phases."
    names = "effective_co2_diffusivity porosity pore_saturation portlandite csh alite belite ferrite aluminate"
    return _model("miragliotta", miragliotta, summary, f"{names} aluminate_coefficient co2", climate)


def _oxand_caution(inputs: Inputs) -> list[str]:
    strength = inputs["compressive_strength"]
    if (strength.mean + 2 * strength.std if isinstance(strength, Law) else strength) >= OXAND_STRENGTH_LIMIT:
        return [f"From {OXAND_STRENGTH_LIMIT:.0f} MPa the Oxand law gives no carbonation at all, which is not safe."]
    return []


def build_oxand(*, climate: ClimateLike = None) -> PublishedModel:
    summary = "Square-root law from the strength and the humidity. Reconstructed: its rate is read in cm/√year."
    strengths = {"C25": 40.2, "C35": 46.2, "C45": 58.0}  # Ngo 2015, table I.10; the cover is that of class XC1
    cases = {name: {"cover": 25, "compressive_strength": strength} for name, strength in strengths.items()}
    names = "compressive_strength relative_humidity exposure_factor"
    return _model("oxand", oxand, summary, names, climate, cases, _oxand_caution)


def build_hyvert(*, climate: ClimateLike = None) -> PublishedModel:
    summary = "Square-root law for any CO2 pressure. Reconstructed: the time is missing in print."
    names = "effective_co2_diffusivity paste_fraction crystal_calcium csh_calcium curing_factor environment_factor"
    more = "clogging_coefficient pressure_exponent co2_pressure temperature"
    return _model("hyvert", hyvert, summary, f"{names} {more}", climate)
