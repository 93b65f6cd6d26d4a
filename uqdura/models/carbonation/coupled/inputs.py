"""Inputs and published cases of the coupled carbonation model."""

from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.laws import Beta, LogNormal, Normal, Uniform
from uqdura.models.common import COVER, RELATIVE_HUMIDITY, TEMPERATURE


def _input(
    name: str, unit: str, symbol: str, default: float, limits: tuple[float, float], description: str, **more: Any
) -> InputSpec:
    """Unless told otherwise, an input comes from table IV.3 and its tail draws are clipped to its range."""
    more = {"guard": limits, "source": "Ngo 2015, table IV.3", **more}
    return InputSpec(name, unit, symbol=symbol, default=default, range=limits, description=description, **more)


# The 32 inputs of Ngo 2015, table IV.3, in its order.
# fmt: off
SCREENED = (
    _input("porosity", "-", "φ_0", 0.18, (0.02, 0.6), "Initial porosity"),
    _input("paste_fraction", "-", "V_p", 0.25, (0.05, 1), "Volume of paste per volume of concrete"),
    _input("paste_portlandite", "mol/m³", "n_CH,0", 5760, (10, 20_000), "Portlandite per volume of paste"),
    _input("paste_csh", "mol/m³", "n_CSH,0", 4470, (10, 20_000), "C-S-H per volume of paste"),
    _input("paste_afm", "mol/m³", "n_AFm,0", 570, (0, 5000), "AFm per volume of paste; has no effect"),
    _input("paste_hexahydrate", "mol/m³", "n_Hexa,0", 290, (0, 5000), "Hexahydrate per volume of paste; has no effect"),
    _input("water_density", "kg/m³", "ρ_l", 998, (800, 1200), "Density of the pore water"),
    _input("capillary_modulus", "Pa", "p_0", 5.91e7, (1e5, 1e9), "Pressure scale of van Genuchten's law"),
    _input("capillary_exponent", "-", "b", 1.65, (1.1, 5), "Exponent of van Genuchten's law, 1/m"),
    _input("calcite_molar_volume", "m³/mol", "V_CaCO3", 36.9e-6, (2e-5, 6e-5), "Molar volume of calcite"),
    _input("portlandite_molar_volume", "m³/mol", "V_CH", 33e-6, (2e-5, 6e-5), "Molar volume of portlandite"),
    _input("csh_molar_volume", "m³/mol", "V_CSH", 39e-6, (1e-5, 2e-4), "Molar volume of C-S-H"),
    _input("initial_calcium", "mol/m³", "Ca_0", 22, (0, 100), "Calcium in the pore water; has no effect"),
    _input("csh_per_calcite", "-", "α_HYD", 0.56, (0.2, 2), "Moles of C-S-H that give one mole of calcite"),
    _input("co2_diffusivity", "m²/s", "D_CO2", 3.84e-5, (1e-6, 1e-3), "Diffusivity of CO2 in air at 298 K, calibrated"),
    _input("henry_constant", "mol/(m³·Pa)", "k_H", 23e-5, (1e-5, 1e-2), "Solubility of CO2 at 298 K"),
    _input("water_viscosity", "Pa·s", "η", 1.003e-3, (1e-4, 1e-2), "Viscosity of the pore water at 298 K"),
    _input("diffusion_activation_energy", "J/mol", "Q_CO2", 39_000, (0, 1e5), "Of the diffusivity of CO2"),
    _input("reaction_activation_energy", "J/mol", "Q_kCH", -40_000, (-1e5, 1e5), "Of both reaction rates"),
    _input("solubility_activation_energy", "J/mol", "Q_kH", 19_950, (-5e4, 5e4), "Of the solubility of CO2"),
    _input("viscosity_activation_energy", "J/mol", "Q_η", -15_700, (-5e4, 0), "Of the viscosity"),
    _input("co2_pressure", "Pa", "p_CO2", 35, (0, 1.1e5), "Partial pressure of CO2 in the air"),
    _input("permeability", "m²", "K_0", 2.1e-22, (1e-25, 1e-15), "Initial permeability to water"),
    _input("film_thickness", "m", "λ", 5e-7, (1e-8, 1e-5), "Calcite shell that resists as much as the bare crystal"),
    _input("shell_diffusivity", "m²/s", "D_s", 5e-13, (1e-16, 1e-7), "Diffusivity in the calcite shell of a crystal"),
    _input("crystal_radius", "m", "R_p0", 20e-6, (5e-7, 5e-4), "Initial radius of the portlandite crystals"),
    _input("csh_rate", "1/s", "α_CSH", 4e-4, (1e-7, 10), "Rate constant of the carbonation of C-S-H"),
    _input("initial_humidity", "%", "Hr_ini", 94, (5, 100), "Relative humidity in the concrete at age 0"),
    replace(RELATIVE_HUMIDITY, default=77.2, source="Ngo 2015, table IV.3"),
    _input("initial_temperature", "K", "T_ini", 282.5, (230, 340), "Temperature at age 0"),
    replace(TEMPERATURE, default=286, source="Ngo 2015, table IV.3"),
    _input("isotherm_activation_energy", "J/mol", "a_1", 427, (-5000, 5000), "Constant part of that of the isotherm"),
)

_FURTHER = (
    _input("humidity_amplitude", "%", "ΔHr", 10, (0, 50), "Amplitude of the yearly cycle, highest at age 0",
           source="Ngo 2015, eq. IV.4 to IV.8", difference=True),
    _input("quarterly_humidity_amplitude", "%", "ΔHr_4", 3, (0, 50), "Amplitude of the three-month cycle",
           source="Ngo 2015, eq. IV.4 to IV.8", difference=True),
    _input("temperature_amplitude", "K", "ΔT", 8, (0, 40), "Amplitude of the yearly cycle, lowest at age 0",
           source="Ngo 2015, table IV.10", difference=True),
    _input("diffusion_porosity_exponent", "-", "α", 4 / 3, (0, 6),
           "Of the porosity in gas diffusion; printed as 2.74",
           source="Millington and Quirk's value, for Ngo 2015, eq. II.11"),
    _input("diffusion_saturation_exponent", "-", "γ", 10 / 3, (0, 8),
           "Of 1 − S in gas diffusion; printed as 4.2",
           source="Millington and Quirk's value, for Ngo 2015, eq. II.11"),
    _input("thickness", "mm", "L", 100, (5, 2000), "From the exposed face to a sealed one, or to a plane of symmetry",
           source="Ngo 2015, chapter II"),
)

ONSET = (
    _input("lowest_corrosion_saturation", "-", "Sr_min", 0.825, (0, 1), "Below it the bar is too dry to corrode",
           source="Ngo 2015, table IV.14, mid-range"),
    _input("highest_corrosion_saturation", "-", "Sr_max", 0.945, (0, 1), "Above it the bar lacks oxygen",
           source="Ngo 2015, table IV.14, mid-range"),
    _input("onset_moist_time", "years", "t_seuil", 3.5, (0.1, 30), "Moist time after depassivation to start corrosion",
           source="Ngo 2015, table IV.14, mid-range"),
)
# fmt: on

INPUTS = (COVER, *SCREENED, *_FURTHER, *ONSET)
IDLE = ("paste_afm", "paste_hexahydrate", "initial_calcium")
SEASONAL = {
    "temperature": ["temperature_amplitude"],
    "relative_humidity": ["humidity_amplitude", "quarterly_humidity_amplitude"],
}

_BOUNDS = {
    "porosity": (0.10, 0.26),
    "paste_fraction": (0.21, 0.35),
    "paste_portlandite": (1810, 8060),
    "paste_csh": (2510, 6420),
    "paste_afm": (460, 640),
    "paste_hexahydrate": (60, 550),
    "water_density": (948, 1048),
    "crystal_radius": (10e-6, 50e-6),
    "initial_humidity": (89, 98),
    "relative_humidity": (69.5, 84.9),
    "initial_temperature": (268.4, 296.6),
    "temperature": (257.4, 314.6),
}
_SPREADS = {
    0.05: ("capillary_modulus", "capillary_exponent"),
    0.10: ("csh_per_calcite", "co2_diffusivity", "henry_constant", "water_viscosity", "csh_rate"),
    0.15: ("co2_pressure",),
    0.20: ("portlandite_molar_volume", *(spec.name for spec in SCREENED if spec.name.endswith("activation_energy"))),
    0.25: ("calcite_molar_volume", "initial_calcium", "film_thickness", "shell_diffusivity"),
    0.30: ("csh_molar_volume", "permeability"),
}


def _uniform(lower: float, upper: float) -> Uniform:
    return Uniform(lower=lower, upper=upper)


def _screening_law(spec: InputSpec) -> Uniform:
    """The range of Ngo 2015, table IV.3, printed as two bounds or as a share of the nominal value."""
    if spec.name in _BOUNDS:
        return _uniform(*_BOUNDS[spec.name])
    (spread,) = (spread for spread, names in _SPREADS.items() if spec.name in names)
    return _uniform(*np.sort(np.array([1 - spread, 1 + spread]) * spec.default))


# Ngo 2015, table IV.14.
_SITES = {
    "marseille": {
        "temperature": _uniform(285, 291),
        "relative_humidity": _uniform(60, 70),
        "humidity_amplitude": _uniform(5, 10),
    },
    "toulouse": {
        "temperature": _uniform(283, 289),
        "relative_humidity": _uniform(70, 80),
        "humidity_amplitude": _uniform(5, 15),
    },
}
_CONCRETES = {
    "c25": {
        "porosity": Beta(mean=0.18, std=0.027, lower=0.05, upper=0.25),
        "paste_portlandite": Normal(mean=4000, std=800),
    },
    "c35": {
        "porosity": Beta(mean=0.12, std=0.012, lower=0.05, upper=0.25),
        "paste_portlandite": Normal(mean=4500, std=450),
    },
}
_COVERS = {"xc1": LogNormal(mean=25, std=7), "xc2": LogNormal(mean=35, std=7)}
_EVERYWHERE = {
    "crystal_radius": Beta(mean=10e-6, std=2.5e-6, lower=1e-6, upper=50e-6),
    "lowest_corrosion_saturation": _uniform(0.80, 0.85),
    "highest_corrosion_saturation": _uniform(0.92, 0.97),
    "onset_moist_time": _uniform(2, 5),
}

CASES: dict[str, dict[str, Any]] = {
    "screening": {"cover": 25, **{spec.name: _screening_law(spec) for spec in SCREENED}},
    "nominal": {"cover": 25},
    **{
        f"{site}-{concrete}-{exposure}": {"cover": cover, **material, **weather, **_EVERYWHERE}
        for site, weather in _SITES.items()
        for concrete, material in _CONCRETES.items()
        for exposure, cover in _COVERS.items()
    },
}
