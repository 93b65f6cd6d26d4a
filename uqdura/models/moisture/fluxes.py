"""The fluxes that drying and carbonation share, in mol/(m²·s), positive inwards."""

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.moisture.sorption import ATMOSPHERE, LIQUID_CONCENTRATION, THERMAL_ENERGY, WATER_MOLAR_MASS
from uqdura.numerics.newton import Faces

LIQUID_VISCOSITY = 1.002e-3  # Pa·s
GAS_VISCOSITY = 1.8e-5  # Pa·s
AIR_VAPOUR_DIFFUSIVITY = 2.48e-5  # m²/s
GAS_CONCENTRATION = ATMOSPHERE / THERMAL_ENERGY  # mol/m³

_OPEN_FACE = 1.0  # mol/(m²·s·Pa): air passes so freely that the face stays within 0.01 Pa of the atmosphere
_SEEPAGE_SUCTION, _SEEPAGE_RATE = 1e3, 1e-2  # Pa, which is 99.999 % humidity; mol/(m²·s)


def liquid_flux(faces: Faces, permeability: Array, liquid_pressure: Array) -> Array:
    """Darcy flow of water (Pradelle 2017, eq. 1.30); `permeability` is K_l·k_rl."""
    return faces.mean(-LIQUID_CONCENTRATION / LIQUID_VISCOSITY * permeability) * faces.gradient(liquid_pressure)


def gas_flux(faces: Faces, permeability: Array, overpressure: Array) -> Array:
    """Darcy flow of the whole gas (Pradelle 2017, eq. 1.31); `permeability` is K_g·k_rg."""
    concentration = faces.mean((ATMOSPHERE + overpressure) / THERMAL_ENERGY)
    return concentration * faces.mean(permeability / -GAS_VISCOSITY) * faces.gradient(overpressure)


def diffusive_conductance(faces: Faces, resistance: Array) -> Array:
    """c_0·R_d, which turns a diffusivity times a gradient of mole fraction into a flux (Pradelle 2017, eq. 1.32)."""
    return faces.mean(GAS_CONCENTRATION * resistance)


def exchange(x: Columns, water_content: Array, outside: Array, inside: Array, molar_mass: float) -> Array:
    """What enters by the exposed face, φ·S·E·(P_outside − P_face) (Pradelle 2017, eq. 1.51 and 1.80)."""
    return water_content[..., :1] * x["emissivity"] * (outside - inside[..., :1]) / molar_mass


def condensation(x: Columns, water_content: Array, vapour_pressure: Array) -> Array:
    """The water that enters by the exposed face; negative when it dries."""
    return exchange(x, water_content, x["outside_vapour_pressure"], vapour_pressure, WATER_MOLAR_MASS)


def seepage(capillary_pressure: Array) -> Array:
    """The liquid that runs off a face whose pores overflow; none while the face keeps any suction to speak of."""
    return _SEEPAGE_RATE * np.maximum(np.log(_SEEPAGE_SUCTION / capillary_pressure[..., :1]), 0.0) ** 2


def air_inflow(overpressure: Array) -> Array:
    """The air that holds the exposed face at atmospheric pressure."""
    return -_OPEN_FACE * overpressure[..., :1]
