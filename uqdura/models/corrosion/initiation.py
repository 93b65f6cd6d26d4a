"""How chlorides and carbonation reach the bars, after El Hassan 2010."""

import numpy as np
from scipy.special import erfcinv

from uqdura.core.types import Array, Columns
from uqdura.models.climate.history import RateHistory
from uqdura.models.common import DAYS_PER_YEAR, GAS_CONSTANT, SECONDS_PER_YEAR

REFERENCE_AGE = 28 / DAYS_PER_YEAR
CEMENT_DENSITY, AGGREGATE_DENSITY = 3.15, 2.65  # relative to water
_MM2_PER_YEAR = 1e6 * SECONDS_PER_YEAR  # in one m²/s


def chloride_temperature_factor(temperature: Array, activation_energy: Array | float) -> Array:
    """Chloride diffusivity relative to that at 296 K (eq. I-24); K and J/mol."""
    return np.exp(activation_energy / GAS_CONSTANT * (1 / 296 - 1 / temperature))


def chloride_humidity_factor(relative_humidity: Array) -> Array:
    """Chloride diffusivity relative to saturation, halved at 75 % (eq. I-24, with its critical humidity)."""
    return 1 / (1 + np.square(np.square((100 - relative_humidity) / 25)))


def chloride_front(x: Columns, times: Array, ages: Array, climate_factor: Array) -> tuple[Array, Array]:
    """The depth of the critical content in mm, and the age at which it reaches the bars (eq. I-17 to I-26).

    `climate_factor` is F_D at `ages`. The diffusivity is uniform in space, so C = C_s · erfc(x / 2√τ) with
    τ = ∫ D dt is exact. The age is infinite where the surface holds no more than the critical content.
    """
    ageing = x["ageing_exponent"]
    scale = x["reference_diffusivity"] * _MM2_PER_YEAR * np.exp(ageing * np.log(REFERENCE_AGE)) / (1 - ageing)
    surface, critical = x["surface_chloride_per_volume"], x["critical_chloride_per_volume"]
    reach = (4 * scale * np.square(erfcinv(critical / np.maximum(surface, critical))))[:, None]
    return _front(x, times, reach, RateHistory(ages, climate_factor, power=1 - ageing[:, None]))


def carbonated_porosity(water_binder_ratio: Array, aggregate_binder_ratio: Array) -> Array:
    """Porosity of the carbonated paste, or of the concrete if there is aggregate (eq. I-58 to I-60)."""
    water = water_binder_ratio * CEMENT_DENSITY
    fresh = water / (1 + water + aggregate_binder_ratio * CEMENT_DENSITY / AGGREGATE_DENSITY)
    return (0.92 - 3.94 * np.exp(100 * np.log(0.94) * water_binder_ratio)) * fresh


def carbonation_humidity_factor(relative_humidity: Array) -> Array:
    """CO2 diffusivity relative to that of dry concrete (eq. I-53)."""
    return (1 - relative_humidity / 100) ** 2.2


def carbonation_front(x: Columns, times: Array, porosity: Array, dose: RateHistory) -> tuple[Array, Array]:
    """The carbonation depth in mm, and the age at which it reaches the bars (eq. I-53, I-63 and I-65).

    `dose` sums F_C · C_0 over the years.
    """
    dry_diffusivity = 1.64e-6 * _MM2_PER_YEAR * porosity**1.8
    return _front(x, times, (2 * dry_diffusivity / x["co2_binding_capacity"])[:, None], dose)


def _front(x: Columns, times: Array, reach: Array, history: RateHistory) -> tuple[Array, Array]:
    """For a front at depth² = reach · history.total(t): its depth, and its age at the cover as a column."""
    needed = np.divide(np.square(x["cover"])[:, None], reach, out=np.full(reach.shape, np.inf), where=reach > 0)
    return np.sqrt(reach * history.total(times)), history.age_at(needed)
