"""The carbonation rate of a concrete, from its mix, its strength or a test, and the error of each route.

A rate is in mm/√year under shelter at 65 % RH, 20 °C and 400 ppm of CO2, after 7 days of curing.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.types import Array, Columns
from uqdura.core.units import DENSITY_PER_PPM
from uqdura.models.common import DAYS_PER_YEAR

REFERENCE_CO2 = 400 * DENSITY_PER_PPM  # kg/m³

# Fitted to natural depths in Chennai and by Thomas and Matthews 1992. Silica fume and calcined clay are assumed.
RATE_AT_HALF, RATIO_EXPONENT = 2.5, 2.3
EFFICIENCY = {"fly_ash": 0.2, "slag": 0.6, "silica_fume": 0.2, "limestone": 0.0, "pozzolan": 0.2, "calcined_clay": 0.2}
RAIN_FACTOR = 0.75  # depth in the open over that under shelter; fitted to 107 pairs in Chennai

READING_ERROR = 0.20  # assumed standard deviation of the logarithm of one depth about that of its concrete and site
_LEAST_CEMENT = 0.05  # keeps the effective ratio finite for tail draws of the shares
_TEST_FACTOR, _TEST_ERROR = 1.25, 315.5  # the means of fib's k_t and ε_t (Nacib 2024, eq. 1.5)


def effective_ratio(x: Columns) -> Array:
    """Water over the Portland cement that the binder is worth against carbonation."""
    cement = 1 - sum((1 - worth) / 100 * x[name] for name, worth in EFFICIENCY.items())
    return x["water_binder_ratio"] / np.maximum(cement, _LEAST_CEMENT)


def from_mix(x: Columns) -> Array:
    return RATE_AT_HALF * (effective_ratio(x) / 0.5) ** RATIO_EXPONENT


def from_strength(x: Columns) -> Array:
    """From the mean cylinder strength in MPa (Guiglia and Taliano 2013)."""
    return 163 * x["compressive_strength"] ** -1.05


def from_natural_test(x: Columns) -> Array:
    return x["carbonation_rate"]


def from_accelerated_test(x: Columns) -> Array:
    """The test's inverse resistance x²/(2·C·t), made a natural one by fib's regression (Nacib 2024, eq. 1.5)."""
    dose = 1e4 * x["accelerated_co2"] * DENSITY_PER_PPM * x["accelerated_duration"] / DAYS_PER_YEAR
    resistance = _TEST_FACTOR * x["accelerated_depth"] ** 2 / (2 * dose) + _TEST_ERROR
    return np.sqrt(2 * resistance * REFERENCE_CO2)


def from_nothing(x: Columns) -> Array:
    """Any rate serves where a measured depth is all that is known."""
    return np.ones(x["measured_depth"].shape)


@dataclass(frozen=True)
class Route:
    """One way to the rate: the inputs that it `needs`, and the standard deviation of the logarithm of its error."""

    needs: tuple[str, ...]
    rate: Callable[[Columns], Array]
    error: float
    unchecked: str = ""
    """Its name, if no measurements have checked it."""

    @property
    def reading_weight(self) -> float:
        """The share of the error's variance that a site and its concrete have in common, which a reading reveals."""
        return 1 - (READING_ERROR / self.error) ** 2

    @property
    def error_after_reading(self) -> float:
        """What is left of the common part, with the scatter of the next place."""
        return READING_ERROR * float(np.sqrt(1 + self.reading_weight))


READING = ("measured_depth", "measured_age")
ACCELERATED = ("accelerated_depth", "accelerated_duration", "accelerated_co2")

# The mix's error is 0.30 for the site, 0.17 for the mix and 0.20 for one place. A natural test removes the mix's part;
# an accelerated one puts in its place half the scatter of fib's k_t, 0.14.
MIX = Route(("water_binder_ratio",), from_mix, 0.40)
STRENGTH = Route(("compressive_strength",), from_strength, 0.45)
READING_ALONE = Route(READING, from_nothing, np.inf)
ROUTES = (
    Route(("carbonation_rate",), from_natural_test, 0.36, "a natural test's carbonation_rate"),
    Route(ACCELERATED, from_accelerated_test, 0.39, "an accelerated test"),
    MIX,
    STRENGTH,
    READING_ALONE,
)
"""From the best to the poorest."""


def route_for(given: Container[str]) -> Route:
    """The best route that the given inputs allow."""
    for group in (READING, ACCELERATED):
        missing = [name for name in group if name not in given]
        if 0 < len(missing) < len(group):
            raise InputError(f"The inputs {', '.join(group)} go together. Add {' and '.join(missing)}.")
    for route in ROUTES:
        if route.needs[0] in given:
            return route
    raise InputError(
        "mix-carbonation has no default for: water_binder_ratio. Add it to the inputs; or, if the mix is unknown, "
        "compressive_strength (MPa), carbonation_rate (mm/√year), or measured_depth (mm) with measured_age (years)."
    )
