"""`mix-carbonation`: the depth from the mix or a test, the curing and the site."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs, correlated_as
from uqdura.core.laws import LogNormal
from uqdura.core.types import Array, Columns, InputsLike
from uqdura.models.carbonation import fib
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.common import COVER, DEPASSIVATION, RELATIVE_HUMIDITY, TEMPERATURE, shown
from uqdura.models.mixes import carbonation_rate as rates
from uqdura.models.mixes import carbonation_site as site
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
ACTIVATION_ENERGY = site.ACTIVATION_ENERGY

_TESTED_RATIOS, _TESTED_EFFECTIVE_RATIOS, _TESTED_STRENGTHS = (0.36, 0.76), (0.45, 0.93), (23, 57)
_TESTED_SHARES = {"fly_ash": 50, "slag": 50, "limestone": 30, "pozzolan": 20}
_HIGHEST_EFFECTIVE_RATIO = 1.1  # the rate there is half as much again as any that was measured
_MOST_ACCELERATED_CO2 = 4  # %: standard tests use up to this, and more carbonates other hydrates
_YOUNGEST_READING = 1.5  # years: readings at one year scattered twice as much as later ones
_SAME_RATE = 0.05  # relative: covers the gap between the mean and the median of a tested rate
_MOST_SURPRISE = 3.0  # standard deviations of the error; a depth further from its forecast suggests a slip

_POSITIVE = (1e-3, np.inf)
_FIB = {spec.name: spec for spec in fib.INPUTS}
# fmt: off
SITE = (
    replace(_FIB["curing_time"], default=7.0, source="Assumed: the reference of the rate"),
    RELATIVE_HUMIDITY,
    replace(TEMPERATURE, default=fib.REFERENCE_TEMPERATURE, source="Assumed: the reference of the rate"),
    _FIB["co2"],
    InputSpec("model_error", "-", symbol="θ", range=(0.05, 20), guard=(0, np.inf), default=error_law(rates.MIX.error),
              reducible=rates.MIX.reading_weight, held_at_median=True,
              description="True over forecast depth; a test narrows it"),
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
    InputSpec("estimated_site_factor", "-", symbol="s_m", range=(_POSITIVE[0], 100), guard=_POSITIVE,
              description="What its curing and site make of that rate; filled in likewise"),
)
# fmt: on
CASES = {
    "xc3": {"cover": LogNormal(mean=35, std=8), "water_binder_ratio": 0.5, "relative_humidity": 70, "temperature": 285}
}
_DEFAULT_ERRORS = [
    error_law(error) for route in rates.ROUTES for error in (route.error, route.error_after_reading) if error < np.inf
]
_ANCHORS = ("estimated_rate", "estimated_site_factor")


def surprise(x: Columns, climate: Climate, sheltered: bool) -> Array:
    """The measured depth over its forecast. Without the anchors, each sample is itself what was measured."""
    rate = x["estimated_rate"] if "estimated_rate" in x else rates.route_for(x).rate(x)
    factor = x.get("estimated_site_factor")
    factor = site.factor_until_reading(x, climate, sheltered) if factor is None else factor
    return x["measured_depth"] / np.maximum(rate * factor * np.sqrt(x["measured_age"]), 1e-9)


def solve(x: Columns, times: Array, *, climate: Climate, sheltered: bool) -> dict[str, Array]:
    """θ · k · r · √(k_c · ∫ k_e · F_T · CO2/400 ppm dτ) in mm. A depth q times its forecast multiplies θ by q^g."""
    route = rates.route_for(x)
    rate = x["model_error"] * route.rate(x)
    if "measured_depth" in x:
        rate = rate * surprise(x, climate, sheltered) ** route.reading_weight
    return {"depth": rate[:, None] * site.depth_per_rate(x, times, climate, sheltered)}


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
        given = super().reconciled(given)
        fitting = self.specs_for(given)["model_error"].default
        if "model_error" in given and given["model_error"] != fitting and given["model_error"] in _DEFAULT_ERRORS:
            return correlated_as(given, {**given.as_written(), "model_error": fitting})
        return given

    def anchored(self, given: Inputs) -> Inputs:
        """A measured depth stays with the concrete, the curing and the site that were given with it."""
        given = super().anchored(given)
        if "measured_depth" not in given or "estimated_site_factor" in given:
            return given
        try:
            bound = super().bind(correlated_as(given, {"cover": COVER.placeholder, **given.as_written()}))[0]
        except InputError as error:
            raise InputError(f"{error} A measured_depth needs the concrete and the site it was measured in.") from None
        return correlated_as(given, {**self._anchors(bound), **given.as_written()})

    def bind(self, inputs: InputsLike) -> tuple[Inputs, dict[str, Any]]:
        """Also anchors a measured depth, so that a chart or a search can move to another concrete or site."""
        bound, defaults = super().bind(inputs)
        if "measured_depth" not in bound or "estimated_site_factor" in bound:
            return bound, defaults
        anchors = {name: value for name, value in self._anchors(bound).items() if name not in bound}
        return super().bind(correlated_as(bound, {**bound.as_written(), **anchors}))[0], {**defaults, **anchors}

    def _anchors(self, bound: Inputs) -> dict[str, float]:
        """The forecast for the measured concrete at the mean inputs. A concrete that nothing describes has no rate."""
        means = self.stand_ins.guarded({name: np.array([mean]) for name, mean in bound.means().items()})
        route, factor = rates.route_for(bound), site.factor_until_reading(means, self.climate, self._sheltered).item()
        if factor < _POSITIVE[0]:
            raise InputError(
                f"{NAME} forecasts no carbonation at this humidity, which measured_depth contradicts. "
                "Give the mean relative_humidity of the air at the surface."
            )
        rate = {} if route is rates.READING_ALONE else {"estimated_rate": route.rate(means).item()}
        return {**rate, "estimated_site_factor": factor}

    @property
    def _sheltered(self) -> bool:
        return self.options["sheltered"]

    def sample_cautions(self, columns: Columns) -> list[str]:
        route = rates.route_for(columns)
        notes, untested = [], site.untested_site(columns, self.climate)
        if route is rates.MIX:
            notes, untested = check_binder(columns, self.options.get("cement")), _untested_mix(columns) + untested
        if route is rates.STRENGTH:
            untested += outside("a compressive_strength", columns["compressive_strength"], *_TESTED_STRENGTHS, " MPa")
        if "measured_depth" in columns:
            notes += self._reading_notes(self.stand_ins.guarded(columns), route)
        return notes + extrapolation(NAME, untested) + _test_notes(columns, route)

    def _reading_notes(self, x: Columns, route: rates.Route) -> list[str]:
        notes, anchored = [], "estimated_site_factor" in x
        if anchored and "estimated_rate" not in x and route is not rates.READING_ALONE:
            raise InputError(
                f"measured_depth came without its concrete, so it says nothing of another {route.needs[0]}. "
                f"Start from inputs that give the measured concrete's {route.needs[0]} with it."
            )
        ratio = surprise(x, self.climate, self._sheltered)
        if not anchored and np.ptp(x["measured_depth"] / np.sqrt(x["measured_age"])) == 0 and ratio.std() > 1e-9:
            notes.append(
                "The same measured_depth is taken as measured in each row's own concrete and site. To carry it from "
                f"one to the others, add the {' and '.join(_ANCHORS)} that a result for that one lists."
            )
        if abs(np.log(np.median(ratio))) > _MOST_SURPRISE * route.error:
            notes.append(
                f"measured_depth is {np.median(ratio):.2g} times its forecast, which the model's error hardly "
                "explains. Check it, the mix and the site; if they are right, give the depth without the mix."
            )
        if route.unchecked and "estimated_rate" in x:
            tested, estimated = np.median(route.rate(x)), np.median(x["estimated_rate"])
            if abs(np.log(max(tested, 1e-9) / estimated)) > _SAME_RATE:
                notes.append(
                    f"measured_depth is taken as from a concrete with a rate of {estimated:.3g} mm/√year, not from the "
                    f"tested one of {tested:.3g}. If they are the same concrete, make that the estimated_rate."
                )
        return notes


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
