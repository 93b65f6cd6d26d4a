"""What the curing, the shelter and the weather make of a carbonation rate, and how far that was tested."""

from functools import partial

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.core.units import DENSITY_PER_PPM
from uqdura.models.carbonation import fib
from uqdura.models.climate import Climate
from uqdura.models.climate.history import RateHistory, yearly_rates
from uqdura.models.mixes.carbonation_rate import RAIN_FACTOR, REFERENCE_CO2
from uqdura.models.mixes.description import outside, untested_temperature, untrusted

CURING_EXPONENT, ACTIVATION_ENERGY = -0.567, 38_300.0  # fib-carbonation's b_c and E; model_error holds their scatter

_TESTED_CURING = (1, 28)  # days
_TRUSTED_HUMIDITY = (50, 85)  # assumed: how far fib's factor carries the tested sites
_NATURAL_CO2 = (280, 5000)  # ppm: from the air before industry to the limit for workplaces


def dose(x: Columns, climate: Climate, until: float) -> RateHistory:
    """Sums k_e · F_T · CO2 to the years that would carbonate as much under the reference conditions."""
    climate.check_ages(np.array([until]))
    ages = climate.trend_ages(["warming", "co2"], until=until)
    warmth = partial(fib.temperature_factor, activation_energy=np.array(ACTIVATION_ENERGY))
    weather = yearly_rates(climate, x, ages, of_temperature=warmth, of_humidity=fib.humidity_factor)
    return RateHistory(ages, weather * climate.co2_level(x, ages) / REFERENCE_CO2)


def depth_per_rate(x: Columns, ages: Array, climate: Climate, sheltered: bool) -> Array:
    """r · √(k_c · ∫ k_e · F_T · CO2/400 ppm dτ) in √years, at `ages` of shape (times,) or (samples, times)."""
    factor = np.sqrt(fib.curing_factor(x["curing_time"], np.array(CURING_EXPONENT)))
    factor = factor if sheltered else RAIN_FACTOR * factor
    return factor[:, None] * np.sqrt(dose(x, climate, float(ages.max())).total(ages))


def factor_until_reading(x: Columns, climate: Climate, sheltered: bool) -> Array:
    """The depth at `measured_age` with this curing and site, over that under the reference conditions."""
    age = x["measured_age"]
    return depth_per_rate(x, age[:, None], climate, sheltered)[:, 0] / np.sqrt(age)


def untested_site(x: Columns, climate: Climate) -> list[str]:
    start = np.zeros(1)
    humidity = yearly_rates(climate, x, start, of_humidity=np.asarray)
    return [
        *outside("a curing_time", x["curing_time"], *_TESTED_CURING, " days"),
        *untrusted("a mean relative humidity", humidity, _TRUSTED_HUMIDITY, " %", "65 to 73"),
        *untested_temperature(x, climate, "12 to 29"),
        *untrusted("CO2", climate.co2_level(x, start) / DENSITY_PER_PPM, _NATURAL_CO2, " ppm", "about 400"),
    ]
