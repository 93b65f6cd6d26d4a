"""Constitutive laws of the coupled carbonation model (Ngo 2015, chapter II), in SI units."""

from typing import NamedTuple

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.common import GAS_CONSTANT

WATER_MOLAR_MASS = 0.018  # kg/mol
REFERENCE_TEMPERATURE = 298.0  # K
SATURATION_BOUNDS = (0.05, 0.999)
POROSITY_BOUNDS = (0.01, 0.9)

# Saturation as a cubic of the humidity, highest power first (Ngo 2015, table II.1).
ISOTHERMS = {
    "concrete-66": (6.43, -15.46, 12.52, -2.5),
    "paste-c45": (2.51, -3.13, 1.62, 0.0),
    "concrete-m25": (1.66, -1.18, 0.52, 0.0),
}


def arrhenius(activation_energy: Array, temperature: Array) -> Array:
    """A property relative to its value at 298 K (Ngo 2015, eq. II.27 to II.31)."""
    return np.exp(activation_energy / GAS_CONSTANT * (1 / REFERENCE_TEMPERATURE - 1 / temperature))


def equilibrium_saturation(x: Columns, isotherm: str, humidity: Array, temperature: Array) -> Array:
    """Saturation in equilibrium with air of that `humidity`, a fraction (Ngo 2015, eq. II.7, II.31, II.32)."""
    humidity = np.clip(humidity, 0.01, 1.0)
    liquid_pressure = x["water_density"] * GAS_CONSTANT * temperature / WATER_MOLAR_MASS * np.log(humidity)
    # The printed line reaches 0 at 334 K, beyond which the activation energy has a pole.
    scale = 1e6 * np.minimum(-52.35 + 1.46 * (temperature - REFERENCE_TEMPERATURE), -1.0)
    energy = x["isotherm_activation_energy"] + 646 / (1.31 + liquid_pressure / scale) ** 2
    return np.clip(np.polyval(ISOTHERMS[isotherm], humidity) * arrhenius(energy, temperature), *SATURATION_BOUNDS)


def capillary_mobility(saturation: Array, exponent: Array) -> Array:
    """k_rl·|dp_cap/dS| over p_0·(b − 1), for van Genuchten's two laws with `exponent` b (Ngo 2015, eq. II.4)."""
    power = np.exp(exponent * np.log(saturation))
    drained = np.exp(np.log(1 - power) / exponent)
    return np.sqrt(saturation) * (1 - drained) ** 2 / (power * drained)


def kozeny_carman(porosity: Array) -> Array:
    """What the permeability is proportional to (Ngo 2015, eq. II.6)."""
    return porosity * (porosity / (1 - porosity)) ** 2


def wetting_factor(air: Array) -> Array:
    """The share of the reactions that the pore water sustains, for `air` = 1 − S (Ngo 2015, eq. II.5)."""
    return 1 / (1 + (25 * air**2) ** 2)


def tortuosity(porosity: Array, air: Array, porosity_exponent: Array, saturation_exponent: Array) -> Array:
    """Diffusivity of CO2 in air over that in the concrete: 1/f of Ngo 2015, eq. II.11."""
    return np.exp(-(porosity_exponent * np.log(porosity) + saturation_exponent * np.log(air)))


class Reacted(NamedTuple):
    """The hydrates at the end of a step, as shares of their initial contents, and the carbon that they hold."""

    shrinkage: Array
    portlandite: Array
    csh: Array
    unbound: Array
    """The carbon that the hydrates can still bind, in mol/m³."""
    affinity: Array
    """How fast `unbound` falls with the pressure held over the step, in mol/m³/Pa."""


class Kinetics(NamedTuple):
    """Both reactions over one step, as functions of the CO2 pressure held during it.

    Both advance with the dose q = ∫k_sl·k_H·p dt. The other hydrates decay exponentially with it (Ngo 2015,
    eq. II.24). For portlandite, let the `shrinkage` r be the initial over the current radius of a crystal:
    the shrinking-core law (eq. II.14, II.15, II.23) then makes q very nearly a parabola of r, which is
    inverted here. So the contents stay positive, and accurate, however much reacts in one step.
    """

    shrinkage: Array
    slope: Array
    curvature: Array
    portlandite_dose: Array
    portlandite_stock: Array
    csh: Array
    csh_dose: Array
    csh_stock: Array

    def __call__(self, pressure: Array) -> Reacted:
        dose = 2 * self.portlandite_dose * pressure
        end_slope = np.sqrt(self.slope**2 + self.curvature * dose)
        shrinkage = self.shrinkage + dose / (self.slope + end_slope)
        volume = shrinkage * shrinkage * shrinkage
        portlandite, csh = 1 / volume, self.csh * np.exp(-self.csh_dose * pressure)
        in_portlandite, in_csh = self.portlandite_stock * portlandite, self.csh_stock * csh
        affinity = 3 * self.portlandite_dose * in_portlandite / (shrinkage * end_slope) + self.csh_dose * in_csh
        return Reacted(shrinkage, portlandite, csh, in_portlandite + in_csh, affinity)

    def of(self, rows: Array) -> "Kinetics":
        """The same for some of the samples."""
        return Kinetics(*(field[rows] for field in self))


def shell_resistance(shrinkage: Array, portlandite: Array, film: Array, swelling: Array) -> tuple[Array, Array]:
    """First and second derivatives of the dose with the shrinkage, in units of R_p0²/(V_CH·D_s).

    `film` is λ/R_p0, and `swelling` the molar volume of calcite over that of portlandite.
    """
    outer_radius = np.cbrt(swelling + (1 - swelling) * portlandite)
    return (film + outer_radius) * shrinkage - 1, film + swelling / outer_radius**2
