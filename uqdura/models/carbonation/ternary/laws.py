"""The reactions, what they do to the pores, and diffusion in a mixture of air, vapour and CO2."""

import numpy as np

from uqdura.core.types import Array
from uqdura.models.moisture.fluxes import AIR_VAPOUR_DIFFUSIVITY

AIR_CO2_DIFFUSIVITY = 1.52e-5  # m²/s
CO2_VAPOUR_DIFFUSIVITY = 1.78e-5  # m²/s
CO2_MOLAR_MASS = 0.044  # kg/mol
CO2_SOLUBILITY = 0.94  # dissolved over gaseous concentration, at 20 °C
CALCIUM_PER_CSH = 1.7

_PORTLANDITE_SWELLING, _CSH_SWELLING = 2e-6, 11.74e-6  # m³ per mol of carbonate formed
_BODY_LENGTH, _CRITICAL_POROSITY = 0.8, 0.7  # Verma and Pruess's Γ and φ_K
_LEAST_POROSITY = 0.01  # of the initial one


def remaining(past: Array, exposure: Array) -> Array:
    """What an implicit step leaves of a hydrate that reacts at the rate f_c·S·n/τ (eq. 1.68 and 1.69).

    `exposure` is the step times f_c·S/τ. Below 0, where a Newton iterate may stray, the law is continued straight.
    """
    return np.maximum(past, 0.0) * (1 - exposure / (1 + np.maximum(exposure, 0.0)))


def carbonate(portlandite_used: Array, csh_used: Array) -> Array:
    """The calcium carbonate that the hydrates turn into, in their unit."""
    return portlandite_used + CALCIUM_PER_CSH * csh_used


def pore_filling(portlandite_used: Array, csh_used: Array) -> Array:
    """The porosity lost to the carbonation of those amounts, in mol/m³ (eq. 1.75)."""
    return _PORTLANDITE_SWELLING * portlandite_used + _CSH_SWELLING * CALCIUM_PER_CSH * csh_used


def carbonated_porosity(porosity: Array, portlandite_used: Array, csh_used: Array) -> Array:
    """The porosity that is left, and never quite none."""
    return np.maximum(porosity - pore_filling(portlandite_used, csh_used), _LEAST_POROSITY * porosity)


def permeability_ratio(porosity_ratio: Array) -> Array:
    """K_l/K_l⁰ from φ/φ_0, for pores of wide bodies and narrow throats (Verma and Pruess; eq. 1.76 to 1.78)."""
    theta = np.maximum(porosity_ratio - _CRITICAL_POROSITY, 0.0) / (1 - _CRITICAL_POROSITY)
    omega = 1 + (1 / _BODY_LENGTH) / (1 / _CRITICAL_POROSITY - 1)
    throats = 1 - _BODY_LENGTH
    return (
        theta**2 * (throats + _BODY_LENGTH / omega**2) / (throats + _BODY_LENGTH * (theta / (theta + omega - 1)) ** 2)
    )


def ternary_diffusion(vapour: Array, co2: Array, vapour_slope: Array, co2_slope: Array) -> tuple[Array, Array]:
    """−J/(c_0·R_d) of vapour and of CO2, from their mole fractions and gradients (Stefan–Maxwell; eq. 1.71, 1.72)."""
    av, ac, cv = AIR_VAPOUR_DIFFUSIVITY, AIR_CO2_DIFFUSIVITY, CO2_VAPOUR_DIFFUSIVITY
    by_vapour, by_co2 = vapour * (ac - cv), co2 * (av - cv)
    mixture = cv + by_vapour + by_co2
    of_vapour = av * (cv + by_vapour) * vapour_slope + ac * (av - cv) * vapour * co2_slope
    of_co2 = ac * (cv + by_co2) * co2_slope + av * (ac - cv) * co2 * vapour_slope
    return of_vapour / mixture, of_co2 / mixture
