"""The inputs and the cases of the two beam models (El Hassan 2010, tables II-17, II-21, II-23 and III-1)."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.laws import Gumbel, LogNormal, Normal, Uniform
from uqdura.core.types import Array
from uqdura.core.units import ZERO_CELSIUS
from uqdura.models.climate import Climate
from uqdura.models.common import COVER
from uqdura.models.corrosion import initiation, propagation

ACTIVATION_ENERGY = 44_600.0  # J/mol, at a water-binder ratio of 0.5
_ASSUMED = "Assumed: El Hassan 2010 gives none"

# fmt: off
BEAM = (
    replace(COVER, guard=(0, np.inf)),
    InputSpec("span", "m", symbol="L", range=(1, 60), guard=(1, np.inf), description="Distance between the supports"),
    InputSpec("beam_width", "mm", symbol="b", range=(50, 5000), guard=(1, np.inf), description="Width of the section"),
    InputSpec("beam_height", "mm", symbol="h", range=(80, 5000), guard=(10, np.inf),
              description="Height of the section"),
    InputSpec("bar_count", "-", symbol="n_b", range=(1, 200), guard=(0, np.inf),
              description="Number of tension bars, in one layer"),
    InputSpec("bar_diameter", "mm", symbol="D_0", range=(5, 60), guard=(1, np.inf),
              description="Diameter of the intact bars"),
    InputSpec("compressive_strength", "MPa", symbol="f_c", range=(8, 150), guard=(1, np.inf),
              description="Compressive strength of the concrete"),
    InputSpec("tensile_strength_factor", "-", symbol="k_ct", range=(0.2, 3), guard=(0, np.inf),
              default=LogNormal(mean=1, cov=0.18), description="Tensile strength over 0.17 f_c^0.7",
              source="El Hassan 2010, eq. II-55"),
    InputSpec("yield_strength", "MPa", symbol="f_y", range=(150, 2000), guard=(1, np.inf),
              description="Yield strength of the intact bars"),
    InputSpec("steel_modulus", "MPa", symbol="E_s", range=(1e5, 3e5), guard=(1e4, np.inf), default=210_000.0,
              description="Young's modulus of the bars"),
    InputSpec("dead_load", "kN/m", symbol="G", range=(0.1, 1000), guard=(0.01, np.inf),
              description="Uniform permanent load, own weight included"),
    InputSpec("live_load", "kN", symbol="Q", range=(0, 3000), guard=(0, np.inf),
              description="One wheel line of a three-axle lorry, drawn once for the life"),
    InputSpec("load_duration_factor", "-", symbol="k_t", range=(0, 1), guard=(0, 1), default=0.4,
              description="Tension stiffening: 0.4 for long-term loads, 0.6 for short-term"),
    InputSpec("crack_width_limit", "mm", symbol="w_lim", range=(0.05, 2), default=0.3,
              description="Largest acceptable crack width"),
)
WATER_BINDER_RATIO = InputSpec("water_binder_ratio", "-", symbol="w/c", range=(0.25, 1), guard=(0.24, 2),
                               description="Mass of water over mass of cement")

CHLORIDE = (
    InputSpec("surface_chloride_per_volume", "kg/m³", symbol="C_s", range=(0.01, 60), guard=(0, np.inf),
              description="Chloride at the surface, per m³ of concrete", source="El Hassan 2010, table II-17"),
    InputSpec("critical_chloride_per_volume", "kg/m³", symbol="C_cr", range=(0.1, 20), guard=(1e-6, np.inf),
              default=Uniform(lower=0.6, upper=1.2), description="Chloride that depassivates the bars, per m³",
              source="El Hassan 2010, eq. II-72"),
    InputSpec("reference_diffusivity", "m²/s", symbol="D_ref", range=(1e-14, 1e-9), guard=(0, np.inf),
              description="Chloride diffusivity at 28 days, 296 K and saturation", source="El Hassan 2010, eq. II-75"),
    InputSpec("ageing_exponent", "-", symbol="m", range=(0, 0.95), guard=(0, 0.99), default=0.15,
              description="Decay of the instantaneous diffusivity with age", source=_ASSUMED),
    WATER_BINDER_RATIO,
    InputSpec("pitting_factor", "-", symbol="F_p", range=(1, 20), guard=(0, np.inf),
              default=Gumbel(mean=5.65, cov=0.22), description="Deepest pit over mean penetration",
              source="El Hassan 2010, eq. II-74"),
    InputSpec("yield_loss_coefficient", "-", symbol="α_y", range=(0, 1), guard=(0, 1), default=0.5,
              description="Share of yield strength lost per share of section lost",
              source="El Hassan 2010, eq. I-43, whose 0.005 is read as per percent"),
)
CHLORIDE_FACTORS = (
    InputSpec("diffusion_climate_factor", "-", symbol="F_D", range=(1e-3, 10), guard=(0, np.inf),
              description="Yearly mean of the diffusivity's temperature and humidity factors"),
    InputSpec("corrosion_climate_factor", "-", symbol="F_i", range=(0.01, 50), guard=(0, np.inf),
              description="Yearly mean of the corrosion current's temperature and humidity factors"),
)
CHLORIDE_ACTIVATION = InputSpec("activation_energy", "J/mol", symbol="U", range=(1e3, 1.5e5), guard=(0, 3e5),
                                default=ACTIVATION_ENERGY, source="El Hassan 2010, eq. I-24",
                                description="Activation energy of chloride diffusion; the default is for w/c = 0.5")

CARBONATION = (
    InputSpec("co2", "kg/m³", symbol="C_0", range=(1e-4, 2), guard=(0, np.inf),
              description="CO2 concentration of the air", source="El Hassan 2010, eq. II-76"),
    InputSpec("co2_binding_capacity", "kg/m³", symbol="a", range=(5, 500), guard=(0.1, np.inf),
              description="CO2 that a m³ of concrete binds", source="El Hassan 2010, eq. II-77"),
    InputSpec("corrosion_current", "µA/cm²", symbol="i_corr", range=(0, 100), guard=(0, np.inf),
              description="Current density once carbonation reaches the bars", source="El Hassan 2010, table II-21"),
)
CARBONATION_FACTOR = InputSpec("carbonation_climate_factor", "-", symbol="F_C", range=(0, 1), guard=(0, 1),
                               description="Yearly mean of the CO2 diffusivity's humidity factor")
POROSITY = {
    "mix": (
        WATER_BINDER_RATIO,
        InputSpec("aggregate_binder_ratio", "-", symbol="g/c", range=(0, 15), guard=(0, np.inf), default=0.0,
                  description="Mass of aggregate over mass of cement; 0 takes the paste's porosity", source=_ASSUMED),
    ),
    "given": (
        InputSpec("carbonated_porosity", "-", symbol="ε", range=(0.01, 0.8), guard=(0, 1),
                  description="Porosity after carbonation, in the CO2 diffusivity", source="El Hassan 2010, eq. I-53"),
    ),
}
# fmt: on

_REFERENCE_BEAM = {
    "cover": LogNormal(mean=50, cov=0.3),
    "span": 10,
    "beam_width": Normal(mean=400, cov=0.012),
    "beam_height": Normal(mean=1000, cov=0.007),
    "bar_count": 6,
    "bar_diameter": 25,
    "compressive_strength": LogNormal(mean=39.16, cov=0.15),
    "yield_strength": LogNormal(mean=571.3, cov=0.08),
    "dead_load": Normal(mean=25.8, cov=0.04),
    "live_load": Normal(mean=90, cov=0.41),
    "water_binder_ratio": 0.5,
}
_EXPOSURES = {"reference": (2.95, 2.0), "beirut": (2.95, 0.08), "rayak": (0.35, 0.8), "bcharre": (0.35, 0.08)}
"""Mean surface chloride in kg/m³, and mean current after carbonation in µA/cm². Bcharré's current is assumed."""


def yearly_mean(site: str, of_temperature: Callable[[Array], Array], of_humidity: Callable[[Array], Array]) -> float:
    """The mean of a product of factors over a site's months.

    The reference site draws each month anew from independent normal laws (eq. II-69 and II-70).
    """
    if site != "reference":
        weights, months = Climate(site=site).seasons
        return float(weights @ (of_temperature(months["temperature"]) * of_humidity(months["relative_humidity"])))
    u = np.linspace(-8, 8, 4801)
    density = np.exp(-u * u / 2)
    thermal = np.average(of_temperature(ZERO_CELSIUS + 23 * (1 + 0.2 * u)), weights=density)
    return float(thermal * np.average(of_humidity(np.clip(75 * (1 + 0.25 * u), 0, 100)), weights=density))


def chloride_cases() -> dict[str, dict[str, Any]]:
    warmth = functools.partial(initiation.chloride_temperature_factor, activation_energy=ACTIVATION_ENERGY)
    return {
        site: {
            **_REFERENCE_BEAM,
            "surface_chloride_per_volume": LogNormal(mean=surface, cov=0.5),
            "reference_diffusivity": LogNormal(mean=6e-12, cov=0.2),
            "diffusion_climate_factor": yearly_mean(site, warmth, initiation.chloride_humidity_factor),
            "corrosion_climate_factor": yearly_mean(
                site, propagation.current_temperature_factor, propagation.current_humidity_factor
            ),
        }
        for site, (surface, _) in _EXPOSURES.items()
    }


def carbonation_cases() -> dict[str, dict[str, Any]]:
    return {
        site: {
            **_REFERENCE_BEAM,
            "co2": Normal(mean=5e-4, cov=0.1),
            "co2_binding_capacity": LogNormal(mean=80, cov=0.2),
            "corrosion_current": Normal(mean=current, cov=0.25),
            "carbonated_porosity": float(initiation.carbonated_porosity(np.array(0.5), np.array(0.0))),
            "carbonation_climate_factor": yearly_mean(site, np.ones_like, initiation.carbonation_humidity_factor),
        }
        for site, (_, current) in _EXPOSURES.items()
    }
