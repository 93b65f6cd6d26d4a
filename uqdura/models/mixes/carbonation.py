"""`mix-carbonation`: the depth from the mix or a test, the curing and the site."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs, as_inputs, correlated_as
from uqdura.core.laws import LogNormal
from uqdura.core.types import Array, Columns, InputsLike
from uqdura.core.units import DENSITY_PER_PPM
from uqdura.models.carbonation import fib
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.climate.history import RateHistory, yearly_rates
from uqdura.models.common import COVER, DEPASSIVATION, RELATIVE_HUMIDITY, TEMPERATURE, shown
from uqdura.models.mixes import carbonation_rate as rates
from uqdura.models.mixes.cements import ADDITIONS
from uqdura.models.mixes.description import (
    cement_option,
    check_binder,
    extrapolation,
    mix_inputs,
    notable,
    outside,
    untested_mix,
)
from uqdura.models.mixes.model import MixModel, error_law

NAME = "mix-carbonation"
CURING_EXPONENT, ACTIVATION_ENERGY = -0.567, 38_300.0  # fib-carbonation's b_c and E; model_error holds their scatter

_TESTED_RATIOS, _TESTED_EFFECTIVE_RATIOS, _TESTED_STRENGTHS = (0.36, 0.76), (0.45, 0.93), (23, 57)
_TESTED_SHARES = {"fly_ash": 50, "slag": 50, "limestone": 30, "pozzolan": 20}
_HIGHEST_EFFECTIVE_RATIO = 1.1  # the rate there is half as much again as any that was measured
_TRUSTED_HUMIDITY, _TRUSTED_CELSIUS = (50, 85), (0, 35)  # assumed: how far fib's factors carry the tested sites
_MOST_NATURAL_CO2 = 5000  # ppm, the limit for workplaces; more is an accelerated test
_MOST_ACCELERATED_CO2 = 4  # %: standard tests use up to this, and more carbonates other hydrates
_YOUNGEST_READING = 1.5  # years: readings at one year scattered twice as much as later ones

_POSITIVE = (1e-3, np.inf)
_FIB = {spec.name: spec for spec in fib.INPUTS}
# fmt: off
SITE = (
    replace(_FIB["curing_time"], default=7.0, source="Assumed: the reference of the rate"),
    RELATIVE_HUMIDITY,
    replace(TEMPERATURE, default=fib.REFERENCE_TEMPERATURE, source="Assumed: the reference of the rate"),
    _FIB["co2"],
    InputSpec("model_error", "-", symbol="θ", range=(0.05, 20), guard=(0, np.inf), default=error_law(rates.MIX.error),
              reducible=rates.MIX.reading_weight, description="True over forecast depth; a test narrows it"),
)
TESTS = (
    InputSpec("compressive_strength", "MPa", symbol="f_cm", range=(10, 120), guard=(1, np.inf),
              description="Mean cylinder strength, used only if the mix is unknown"),
    InputSpec("carbonation_rate", "mm/year**0.5", symbol="k", range=(0.05, 30), guard=(0, np.inf),
              description="From a natural test under shelter at 65 % RH, 20 °C and 400 ppm"),
    InputSpec("accelerated_depth", "mm", symbol="x_a", range=(0.2, 100), guard=(0, np.inf),
              description="Depth after an accelerated test"),
    InputSpec("accelerated_duration", "days", symbol="t_a", range=(3, 730), guard=_POSITIVE,
              description="Duration of that test"),
    InputSpec("accelerated_co2", "%", symbol="C_a", range=(0.3, 100), guard=_POSITIVE,
              description="CO2 in that test, by volume"),
    InputSpec("measured_depth", "mm", symbol="x_m", range=(0.2, 200), guard=_POSITIVE,
              description="Depth measured at this site"),
    InputSpec("measured_age", "years", symbol="t_m", range=(0.2, 200), guard=_POSITIVE,
              description="Age at that measurement"),
    InputSpec("estimated_rate", "mm/year**0.5", symbol="k_m", range=(0.01, 100), guard=_POSITIVE,
              description="Prior rate of the measured concrete; filled in from the mean inputs"),
)
# fmt: on
CASES = {
    "xc3": {"cover": LogNormal(mean=35, std=8), "water_binder_ratio": 0.5, "relative_humidity": 70, "temperature": 285}
}
_DEFAULT_ERRORS = [
    error_law(error) for route in rates.ROUTES for error in (route.error, route.error_after_reading) if error < np.inf
]


def dose(x: Columns, climate: Climate, until: float) -> RateHistory:
    """Sums k_e · F_T · CO2 to the years that would carbonate as much under the reference conditions."""
    climate.check_ages(np.array([until]))
    ages = climate.trend_ages(["warming", "co2"], until=until)
    warmth = partial(fib.temperature_factor, activation_energy=np.array(ACTIVATION_ENERGY))
    weather = yearly_rates(climate, x, ages, of_temperature=warmth, of_humidity=fib.humidity_factor)
    return RateHistory(ages, weather * climate.co2_level(x, ages) / rates.REFERENCE_CO2)


def solve(x: Columns, times: Array, *, climate: Climate, sheltered: bool) -> dict[str, Array]:
    """θ · k · r · √(k_c · ∫ k_e · F_T · CO2/400 ppm dτ) in mm. A depth q times its forecast multiplies θ by q^g."""
    route, measured = rates.route_for(x), "measured_depth" in x
    years = dose(x, climate, max(times[-1], x["measured_age"].max() if measured else 0.0))
    site = np.sqrt(fib.curing_factor(x["curing_time"], np.array(CURING_EXPONENT)))
    site = site if sheltered else rates.RAIN_FACTOR * site
    rate = route.rate(x)
    if measured:
        forecast = x.get("estimated_rate", rate) * site * np.sqrt(years.total(x["measured_age"][:, None])[:, 0])
        rate = rate * (x["measured_depth"] / np.maximum(forecast, 1e-9)) ** route.reading_weight
    return {"depth": (x["model_error"] * rate * site)[:, None] * np.sqrt(years.total(times))}


class MixCarbonation(MixModel):
    """The default of `model_error` follows what is known of the concrete."""

    optional = ("water_binder_ratio", *(spec.name for spec in TESTS))

    def specs_for(self, given: Mapping[str, Any]) -> Mapping[str, InputSpec]:
        if not any(name in given for name in self.optional[1:]):
            return self.inputs
        route = rates.route_for(given)
        error = route.error_after_reading if "measured_depth" in given else route.error
        common = round(1 - (rates.READING_ERROR / error) ** 2, 2)
        return {
            **self.inputs,
            "model_error": replace(self.inputs["model_error"], default=error_law(error), reducible=common),
        }

    def defaults_for(self, given: Mapping[str, Any]) -> dict[str, Any]:
        defaults = super().defaults_for(given)
        rates.route_for(given)
        return defaults

    def reconciled(self, given: Inputs) -> Inputs:
        """A case that has gained a test still holds the wider error of the mix alone."""
        fitting = self.specs_for(given)["model_error"].default
        if "model_error" in given and given["model_error"] != fitting and given["model_error"] in _DEFAULT_ERRORS:
            return correlated_as(given, {**given.as_written(), "model_error": fitting})
        return given

    def bind(self, inputs: InputsLike) -> tuple[Inputs, dict[str, Any]]:
        """Also pins the concrete that a depth was measured in, so that a chart or a search can move to another."""
        bound, defaults = super().bind(self.reconciled(as_inputs(inputs)))
        if "measured_depth" not in bound or "estimated_rate" in bound:
            return bound, defaults
        means = {name: np.array([mean]) for name, mean in bound.means().items()}
        pinned = {"estimated_rate": rates.route_for(bound).rate(means).item()}
        return super().bind(correlated_as(bound, {**bound.as_written(), **pinned}))[0], {**defaults, **pinned}

    def sample_cautions(self, columns: Columns) -> list[str]:
        route = rates.route_for(columns)
        notes, untested = [], _untested_site(columns, self.climate)
        if route is rates.MIX:
            notes, untested = check_binder(columns), _untested_mix(columns) + untested
        if route is rates.STRENGTH:
            untested += outside("a compressive_strength", columns["compressive_strength"], *_TESTED_STRENGTHS, " MPa")
        return notes + extrapolation(NAME, untested) + _test_notes(columns, route)


def _untested_mix(x: Columns) -> list[str]:
    ratio = rates.effective_ratio(x)
    if np.median(ratio) > _HIGHEST_EFFECTIVE_RATIO:
        raise InputError(
            f"This binder and water_binder_ratio are worth a w/c of {np.median(ratio):.2f} against carbonation, and "
            f"{NAME} ends at {_HIGHEST_EFFECTIVE_RATIO:g}. Lower the ratio or the additions, or give the "
            "carbonation_rate that a test found."
        )
    found = untested_mix(x, _TESTED_RATIOS, _TESTED_SHARES)
    return found + outside("an effective w/c", ratio, *_TESTED_EFFECTIVE_RATIOS)


def _untested_site(x: Columns, climate: Climate) -> list[str]:
    start = np.zeros(1)
    humidity = yearly_rates(climate, x, start, of_humidity=np.asarray)
    celsius = yearly_rates(climate, x, start, of_temperature=np.asarray) - 273.15
    ppm = climate.co2_level(x, start) / DENSITY_PER_PPM
    quantities = [
        ("a mean relative humidity", humidity, _TRUSTED_HUMIDITY, " %", "65 to 73"),
        ("a mean temperature", celsius, _TRUSTED_CELSIUS, " °C", "12 to 29"),
        ("CO2", ppm, (0, _MOST_NATURAL_CO2), " ppm", "about 400"),
    ]
    return [
        f"{name} of {np.median(values):.4g}{unit} (tested: {tested}{unit})"
        for name, values, (lower, upper), unit, tested in quantities
        if not lower - 1e-9 <= np.median(values) <= upper + 1e-9
    ]


def _test_notes(x: Columns, route: rates.Route) -> list[str]:
    notes = []
    if route.unchecked:
        notes.append(f"No measurements have checked the route from {route.unchecked}; its error is assumed.")
    passed_over = [other.needs[0] for other in rates.ROUTES[:-1] if other is not route and other.needs[0] in x]
    if "water_binder_ratio" not in x and any(x[name].any() for name in ADDITIONS):
        passed_over.append("the binder's shares")
    if passed_over:
        notes.append(f"The rate comes from {route.needs[0]}, so a change of {' or '.join(passed_over)} has no effect.")
    if "accelerated_co2" in route.needs and notable(x["accelerated_co2"] > _MOST_ACCELERATED_CO2):
        notes.append(
            f"A test with over {_MOST_ACCELERATED_CO2} % of CO2 tends to understate the natural rate. "
            "Prefer the mix, or a test at less."
        )
    if "measured_age" in x and notable(x["measured_age"] < _YOUNGEST_READING):
        notes.append(
            f"A depth measured before {_YOUNGEST_READING:g} years scatters about twice as much as a later one, "
            "so the error is narrowed too far. Measure again later."
        )
    return notes


def build(*, cement: str | None = None, sheltered: bool = True, climate: ClimateLike = None) -> MixCarbonation:
    """`cement`, a type of EN 197, sets the defaults of the shares. Unless `sheltered`, rain slows the front.

    Of a `climate`, the model uses the temperature, the humidity, the warming and the CO2.
    """
    if not isinstance(sheltered, bool | np.bool_):
        raise InputError(f"sheltered is true under a roof and false in the rain, not {shown(sheltered)}.")
    weather = as_climate(climate)
    inputs = (COVER, *mix_inputs(cement), *weather.declare(SITE), *TESTS)
    return MixCarbonation(
        NAME,
        partial(solve, climate=weather, sheltered=bool(sheltered)),
        weather,
        summary="Carbonation of any mix, with the error that measured depths show.",
        inputs=inputs,
        outputs=[OutputSpec("depth", "mm", description="Carbonation depth", independent_of=("cover",))],
        limit_states=DEPASSIVATION,
        cases=weather.adapt(CASES, inputs),
        options={**cement_option(cement), "sheltered": bool(sheltered), **weather.as_option()},
        cost=6e-6 if weather else 1e-6,
    )
