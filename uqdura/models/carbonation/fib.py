"""The carbonation model of fib Bulletin 34, as Nacib 2024 gives it (eq. 2.3 to 2.8), in any climate."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.inputs import Inputs
from uqdura.core.laws import Beta, LogNormal, Normal
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models import binders
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.climate.history import RateHistory, yearly_rates
from uqdura.models.common import (
    COVER,
    DEPASSIVATION,
    FIB_REFERENCE_AGE,
    GAS_CONSTANT,
    RELATIVE_HUMIDITY,
    SECONDS_PER_YEAR,
    TEMPERATURE,
)

REFERENCE_TEMPERATURE = 293.0  # K

# fmt: off
INPUTS = (
    COVER,
    RELATIVE_HUMIDITY,
    InputSpec("inverse_resistance", "(m²/s)/(kg/m³)", symbol="R_acc", range=(1e-13, 1e-8),
              description="Inverse resistance in the accelerated test", source="Nacib 2024, table 2.1"),
    InputSpec("curing_time", "days", symbol="t_c", range=(0.1, 365), guard=(0.01, np.inf),
              description="Duration of curing", source="Nacib 2024, eq. 2.5"),
    InputSpec("driving_rain", "-", symbol="p_SR", range=(0, 1), guard=(0, 1),
              description="Probability of driving rain: 0 sheltered, 1 horizontal", source="Nacib 2024, eq. 2.8"),
    InputSpec("time_of_wetness", "-", symbol="ToW", range=(0, 1), guard=(0, 1),
              description="Share of days with at least 2.5 mm of rain", source="Nacib 2024, eq. 2.9"),
    InputSpec("co2", "kg/m³", symbol="C_s", range=(1e-4, 2), guard=(0, np.inf), default=Normal(mean=8.2e-4, std=1e-4),
              description="CO2 concentration of the air", source="Nacib 2024, eq. 2.6"),
    InputSpec("test_factor", "-", symbol="k_t", range=(0.1, 5), default=Normal(mean=1.25, std=0.35),
              description="Slope from the accelerated to the natural test", source="Nacib 2024, eq. 1.5"),
    InputSpec("test_error", "(mm²/year)/(kg/m³)", symbol="ε_t", range=(0, 5000), default=Normal(mean=315.5, std=48),
              description="Intercept from the accelerated to the natural test", source="Nacib 2024, eq. 1.5"),
    InputSpec("curing_exponent", "-", symbol="b_c", range=(-2, 0), default=Normal(mean=-0.567, std=0.024),
              description="Exponent of the curing factor", source="Nacib 2024, eq. 2.5"),
    InputSpec("weather_exponent", "-", symbol="b_w", range=(0, 2), guard=(0, np.inf),
              default=Normal(mean=0.446, std=0.163),
              description="Exponent of the weather function", source="Nacib 2024, eq. 2.8"),
)
CLIMATE_INPUTS = (
    replace(TEMPERATURE, default=REFERENCE_TEMPERATURE, description="Mean temperature before any warming"),
    InputSpec("activation_energy", "J/mol", symbol="E", range=(1e3, 1.5e5), guard=(0, 3e5), default=38_300.0,
              description="Activation energy of carbonation", source="Assumed: Nacib 2024, eq. 2.10, gives none"),
)
# fmt: on

K1 = {
    "cover": LogNormal(mean=30, std=8),
    "relative_humidity": Beta(mean=70, std=10, lower=40, upper=100),
    "inverse_resistance": Normal(mean=9.8e-11, std=4.09e-11),
    "curing_time": 3,
    "driving_rain": 0.1,
    "time_of_wetness": 0.2,
}
K1C = {**K1, "temperature": 291, "co2_factor": Normal(mean=1, std=0.12)}


def humidity_factor(relative_humidity: Array) -> Array:
    """Carbonation rate relative to that at 65 % RH (fib k_e; Nacib 2024, eq. 2.4); `relative_humidity` in %."""
    return ((1 - (relative_humidity / 100) ** 5) / (1 - 0.65**5)) ** 2.5


def temperature_factor(temperature: Array, activation_energy: Array) -> Array:
    """Carbonation rate relative to that at 293 K (Nacib 2024, eq. 2.10); K and J/mol."""
    return np.exp(activation_energy / GAS_CONSTANT * (1 / REFERENCE_TEMPERATURE - 1 / temperature))


def curing_factor(curing_time: Array, curing_exponent: Array) -> Array:
    """Rate relative to that after 7 days of curing (fib k_c; Nacib 2024, eq. 2.5); `curing_time` in days."""
    return (curing_time / 7) ** curing_exponent


def natural_inverse_resistance(inverse_resistance: Array, test_factor: Array, test_error: Array) -> Array:
    """R_nac in (mm²/year)/(kg/m³) from R_acc in SI units (Nacib 2024, eq. 1.5), floored at 0."""
    return np.maximum(test_factor * inverse_resistance * (1e6 * SECONDS_PER_YEAR) + test_error, 0.0)


def wetting_exponent(driving_rain: Array, time_of_wetness: Array, weather_exponent: Array) -> Array:
    """The w of the weather function W = (t_0/t)^w (Nacib 2024, eq. 2.7 and 2.8); 0 without rain."""
    wetness = driving_rain * time_of_wetness
    return np.where(wetness > 0, wetness**weather_exponent / 2, 0.0)


def solve(x: Columns, times: Array) -> dict[str, Array]:
    """Carbonation depth in mm (Nacib 2024, eq. 2.3)."""
    rate = (
        2
        * humidity_factor(x["relative_humidity"])
        * curing_factor(x["curing_time"], x["curing_exponent"])
        * natural_inverse_resistance(x["inverse_resistance"], x["test_factor"], x["test_error"])
        * x["co2"]
    )
    exponent = 0.5 - wetting_exponent(x["driving_rain"], x["time_of_wetness"], x["weather_exponent"])
    growth = np.exp(exponent[:, None] * np.log(np.where(times > 0, times / FIB_REFERENCE_AGE, 1.0)))
    growth[:, times == 0] = 0.0
    return {"depth": np.sqrt(rate * FIB_REFERENCE_AGE)[:, None] * growth}


def solve_in_climate(x: Columns, times: Array, *, climate: Climate) -> dict[str, Array]:
    """Carbonation depth in mm when k_e · C_s · t becomes ∫ k_e · F_T · C_s dτ."""
    climate.check_ages(times)
    ages = climate.trend_ages(["warming", "co2"], until=times[-1])
    warmth = functools.partial(temperature_factor, activation_energy=x["activation_energy"][:, None])
    rates = yearly_rates(climate, x, ages, of_temperature=warmth, of_humidity=humidity_factor)
    dose = RateHistory(ages, rates * climate.co2_level(x, ages))
    exponent = wetting_exponent(x["driving_rain"], x["time_of_wetness"], x["weather_exponent"])[:, None]
    squared = _weathered(dose, exponent, times)
    # Where the rate falls, W(t) may fall faster than the dose grows; a front does not recede.
    if (rows := (np.diff(dose.rates) < 0).any(axis=1)).any():
        past = np.union1d(ages, [FIB_REFERENCE_AGE])
        record = np.maximum.accumulate(_weathered(RateHistory(ages, dose.rates[rows]), exponent[rows], past), axis=1)
        squared[rows] = np.maximum(squared[rows], record[:, np.searchsorted(past, times, "right") - 1])
    resistance = natural_inverse_resistance(x["inverse_resistance"], x["test_factor"], x["test_error"])
    material = 2 * curing_factor(x["curing_time"], x["curing_exponent"]) * resistance
    return {"depth": np.sqrt(material[:, None] * squared)}


def _weathered(dose: RateHistory, exponent: Array, ages: Array) -> Array:
    """The dose times W²."""
    return dose.total(ages) * np.exp(-2 * exponent * np.log(np.where(ages > 0, ages / FIB_REFERENCE_AGE, 1.0)))


def caution(inputs: Inputs, *, climate: Climate, of_table: Callable[[Inputs], list[str]]) -> list[str]:
    notes = of_table(inputs)
    means = {name: np.array([value]) for name, value in inputs.means().items()}
    if yearly_rates(climate, means, np.zeros(1), of_humidity=lambda humidity: humidity < 40).item() > 0.25:
        notes.append("Below about 40 % relative humidity the fib humidity factor overstates carbonation.")
    return notes


def build(
    *,
    climate: ClimateLike = None,
    binder: str | None = None,
    water_binder_ratio: float | None = None,
    addition_share: float | None = None,
) -> PublishedModel:
    """With a `climate` the rate depends on temperature too, and is summed over the years.

    `binder` and `water_binder_ratio` take the law of `inverse_resistance` from the fib table.
    It goes by the equivalent water-cement ratio, which `addition_share`, in % of the binder, gives.
    """
    weather, mix = as_climate(climate), binders.mix_options(binder, water_binder_ratio, addition_share)
    laws = binders.carbonation_laws(**mix) if mix else {}
    inputs, cases = binders.with_laws(
        weather.declare(INPUTS + CLIMATE_INPUTS) if weather else INPUTS,
        {"K1": K1, "K1c": K1C} if weather.holds("co2") else {"K1": K1},
        laws,
    )
    return PublishedModel(
        "fib-carbonation",
        functools.partial(solve_in_climate, climate=weather) if weather else solve,
        summary="Square-root carbonation law of fib Bulletin 34, with curing, humidity and rain.",
        source="fib Bulletin 34, as given by Nacib 2024",
        inputs=inputs,
        outputs=[OutputSpec("depth", "mm", description="Carbonation depth", independent_of=("cover",))],
        limit_states=DEPASSIVATION,
        cases=weather.adapt(cases, inputs),
        options={**weather.as_option(), **mix},
        cost=6e-6 if weather else 1e-6,
        batch_size=512 if weather.has_trend or weather.has_seasons else None,
        caution=functools.partial(
            caution, climate=weather, of_table=functools.partial(binders.caution, mix=mix, laws=laws)
        ),
    )
