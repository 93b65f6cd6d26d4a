"""The balances of water, carbon and air (Pradelle 2017, eq. 1.79 and 1.80), in mol.

The unknowns are ln P_c, the fraction of CO2 over that outside at age 0, and ln(P_g/P_atm) where the gas flows.
The reactions appear as storage: carbon counts the carbonate, and water counts what the hydrates have yet to release.
"""

from typing import NamedTuple

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.carbonation.ternary import laws
from uqdura.models.moisture import fluxes
from uqdura.models.moisture.permeability import diffusion_resistance
from uqdura.models.moisture.retention import Retention
from uqdura.models.moisture.sorption import ATMOSPHERE, LIQUID_CONCENTRATION, THERMAL_ENERGY, vapour_pressure
from uqdura.numerics.newton import Faces, Terms

HYDRATES = ("portlandite_left", "csh_left")
"""The local fields: the shares of each hydrate that have not reacted."""

_RETENTION = Retention()


class Variant(NamedTuple):
    """The transport that a variant keeps, besides liquid flow and the diffusion of CO2 (Pradelle 2017, table 5.3)."""

    vapour_diffuses: bool
    gas_flows: bool
    ternary: bool


VARIANTS = {
    "ternary": Variant(True, True, True),
    "binary": Variant(True, True, False),
    "constant-pressure": Variant(True, False, False),
    "liquid-co2": Variant(False, False, False),
}


def balances(variant: Variant, unknowns: Array, x: Columns, faces: Faces) -> Terms:
    water, co2_fraction = _RETENTION.water(unknowns[0], x), x["first_co2_fraction"] * unknowns[1]
    overpressure = ATMOSPHERE * np.expm1(unknowns[2]) if variant.gas_flows else np.zeros(1)
    gas_pressure, liquid_pressure = ATMOSPHERE + overpressure, overpressure - water.capillary_pressure
    vapour, co2 = vapour_pressure(liquid_pressure), co2_fraction * gas_pressure

    exposure = x["step"] * co2_fraction * water.saturation
    portlandite_left = laws.remaining(x["portlandite_left"], exposure / x["portlandite_reaction_time"])
    csh_left = laws.remaining(x["csh_left"], exposure / x["csh_reaction_time"])
    portlandite_used, csh_used = x["portlandite"] * (1 - portlandite_left), x["csh"] * (1 - csh_left)
    porosity = laws.carbonated_porosity(x["porosity"], portlandite_used, csh_used)

    content = porosity * water.saturation
    gas_per_pascal = porosity * np.exp(water.log_gas_saturation) / THERMAL_ENERGY
    released = portlandite_used + x["csh_water_release"] * csh_used
    dissolved_per_pascal = laws.CO2_SOLUBILITY / THERMAL_ENERGY * content
    storage = [
        LIQUID_CONCENTRATION * content + gas_per_pascal * vapour - released,
        (gas_per_pascal + dissolved_per_pascal) * co2 + laws.carbonate(portlandite_used, csh_used),
    ]
    inflow = [
        fluxes.condensation(x, content, vapour) - fluxes.seepage(water.capillary_pressure),
        fluxes.exchange(x, content, x["outside_co2_pressure"], co2, laws.CO2_MOLAR_MASS),
    ]
    if variant.gas_flows:
        storage.append(gas_per_pascal * (gas_pressure - vapour - co2))
        inflow.append(fluxes.air_inflow(overpressure))

    exponents = x["diffusion_porosity_exponent"], x["diffusion_saturation_exponent"]
    resistance = diffusion_resistance(porosity, water.log_gas_saturation, *exponents)
    darcy = None
    if variant.gas_flows:
        darcy = fluxes.gas_flux(faces, x["gas_permeability"] * _RETENTION.gas_permeability(water, x), overpressure)
    flux = _gas_fluxes(variant, faces, resistance, darcy, vapour / gas_pressure, co2_fraction)
    permeability = x["permeability"] * laws.permeability_ratio(porosity / x["porosity"])
    flux[0] += fluxes.liquid_flux(faces, permeability * _RETENTION.liquid_permeability(water, x), liquid_pressure)

    fields = {"portlandite_left": portlandite_left, "csh_left": csh_left, "saturation": water.saturation}
    fields |= {"co2_pressure": co2, **({"gas_pressure": gas_pressure} if variant.gas_flows else {})}
    return Terms(storage, flux, inflow, fields)


def _gas_fluxes(
    variant: Variant, faces: Faces, resistance: Array, darcy: Array | None, vapour: Array, co2: Array
) -> list[Array]:
    """The fluxes of vapour, CO2 and, if the gas flows, air. `vapour` and `co2` are mole fractions."""
    conductance = -fluxes.diffusive_conductance(faces, resistance)
    slopes = faces.gradient(vapour), faces.gradient(co2)
    if darcy is None:
        of_vapour = variant.vapour_diffuses * fluxes.AIR_VAPOUR_DIFFUSIVITY * slopes[0]
        return [conductance * of_vapour, conductance * laws.AIR_CO2_DIFFUSIVITY * slopes[1]]
    fractions = faces.mean(vapour), faces.mean(co2)
    if variant.ternary:
        of_vapour, of_co2 = laws.ternary_diffusion(*fractions, *slopes)
    else:
        of_vapour, of_co2 = fluxes.AIR_VAPOUR_DIFFUSIVITY * slopes[0], laws.AIR_CO2_DIFFUSIVITY * slopes[1]
    vapour_flux, co2_flux = darcy * fractions[0] + conductance * of_vapour, darcy * fractions[1] + conductance * of_co2
    # Ternary diffusion moves no gas as a whole. Binary diffusion of CO2 pushes no air back, so it does.
    whole = darcy if variant.ternary else darcy + conductance * of_co2
    return [vapour_flux, co2_flux, whole - vapour_flux - co2_flux]
