"""The carbonation model of fib Bulletin 34, as Nacib 2024 gives it (eq. 2.3 to 2.8)."""

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.inputs import Inputs
from uqdura.core.laws import Beta, LogNormal, Normal
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.common import COVER, DEPASSIVATION, FIB_REFERENCE_AGE, RELATIVE_HUMIDITY, SECONDS_PER_YEAR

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
# fmt: on

K1 = {
    "cover": LogNormal(mean=30, std=8),
    "relative_humidity": Beta(mean=70, std=10, lower=40, upper=100),
    "inverse_resistance": Normal(mean=9.8e-11, std=4.09e-11),
    "curing_time": 3,
    "driving_rain": 0.1,
    "time_of_wetness": 0.2,
}


def humidity_factor(relative_humidity: Array) -> Array:
    """Carbonation rate relative to that at 65 % RH (fib k_e; Nacib 2024, eq. 2.4); `relative_humidity` in %."""
    return ((1 - (relative_humidity / 100) ** 5) / (1 - 0.65**5)) ** 2.5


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


def caution(inputs: Inputs) -> list[str]:
    if inputs.means()["relative_humidity"] < 40:
        return ["Below about 40 % relative humidity the fib humidity factor overstates carbonation."]
    return []


def build() -> PublishedModel:
    return PublishedModel(
        "fib-carbonation",
        solve,
        summary="Square-root carbonation law of fib Bulletin 34, with curing, humidity and rain.",
        source="fib Bulletin 34, as given by Nacib 2024",
        inputs=INPUTS,
        outputs=[OutputSpec("depth", "mm", description="Carbonation depth", independent_of=("cover",))],
        limit_states=DEPASSIVATION,
        cases={"K1": K1},
        cost=1e-6,
        caution=caution,
    )
