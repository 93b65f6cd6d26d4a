"""Kelvin's law and van Genuchten's isotherm, at 20 °C.

Pressures are in Pa. Saturations travel as logarithms, which keep their digits at both ends of the isotherm.
"""

from typing import NamedTuple

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.common import GAS_CONSTANT

TEMPERATURE = 293.15  # K
ATMOSPHERE = 1e5  # Pa
WATER_DENSITY = 1000.0  # kg/m³
WATER_MOLAR_MASS = 0.018  # kg/mol
SATURATED_VAPOUR_PRESSURE = 2338.0  # Pa
THERMAL_ENERGY = GAS_CONSTANT * TEMPERATURE  # RT, J/mol
LIQUID_CONCENTRATION = WATER_DENSITY / WATER_MOLAR_MASS  # mol/m³
KELVIN_PRESSURE = LIQUID_CONCENTRATION * THERMAL_ENERGY  # 135.4 MPa

_DRIEST_AIR = 1e-3  # as a relative humidity. Without any vapour, carbonation would pump dry pores to a perfect vacuum.


def vapour_pressure(liquid_pressure: Array) -> Array:
    """Vapour pressure over a liquid at that pressure above the atmosphere's (Pradelle 2017, eq. 1.20)."""
    return SATURATED_VAPOUR_PRESSURE * np.maximum(np.exp(liquid_pressure / KELVIN_PRESSURE), _DRIEST_AIR)


def capillary_pressure(relative_humidity: Array) -> Array:
    """Capillary pressure in equilibrium with air at that relative humidity, in % (Pradelle 2017, eq. 1.20)."""
    return -KELVIN_PRESSURE * np.log(relative_humidity / 100)


class Isotherm(NamedTuple):
    """S = [1 + (P_c/a)^n]^(−m) with m = 1 − 1/n (van Genuchten; Pradelle 2017, eq. 1.22)."""

    log_scale: Array
    n: Array

    @property
    def m(self) -> Array:
        return 1 - 1 / self.n

    def log_saturation(self, log_pressure: Array) -> Array:
        return -self.m * np.log1p(np.exp(self.n * (log_pressure - self.log_scale)))

    def log_pressure(self, log_saturation: Array) -> Array:
        return self.log_scale + np.log(np.expm1(-log_saturation / self.m)) / self.n

    def log_saturation_at(self, relative_humidity: Array) -> Array:
        """ln S in equilibrium with air at that relative humidity, in %."""
        return self.log_saturation(np.log(capillary_pressure(relative_humidity)))


def desorption(x: Columns) -> Isotherm:
    """The main desorption curve."""
    return Isotherm(np.log(1e6 * x["desorption_pressure"]), x["desorption_exponent"])


def adsorption(x: Columns) -> Isotherm:
    """The main adsorption curve."""
    return Isotherm(np.log(1e6 * x["adsorption_pressure"]), x["adsorption_exponent"])
