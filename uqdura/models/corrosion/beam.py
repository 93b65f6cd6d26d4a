"""A corroding bridge beam, after El Hassan 2010: initiation, loss of steel, then bending and crack width."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs
from uqdura.core.limit_states import Margin
from uqdura.core.published_model import PublishedModel
from uqdura.core.stand_ins import Ceiling
from uqdura.core.types import Array, Columns
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.climate.history import RateHistory, yearly_rates
from uqdura.models.common import RELATIVE_HUMIDITY, TEMPERATURE
from uqdura.models.corrosion import declarations, initiation, propagation, section

LIMIT_STATES = {
    "bending": Margin("bending_resistance", "bending_moment"),
    "cracking": Margin("crack_width_limit", "crack_width"),
}
_NO_STEEL_LEFT = Ceiling(
    "crack_width",
    section.WIDEST_CRACK,
    f"so little steel is left that crack_width has no bound, and is cut off at {section.WIDEST_CRACK:g} mm. Its "
    "scatter then rests on that cut. Study the output steel_area, or the probability of the limit state cracking.",
)


def solve_chloride(x: Columns, times: Array, *, climate: Climate) -> dict[str, Array]:
    """Chloride ingress, then a pit in every bar at the critical section."""
    ages = climate.trend_ages(["warming"])
    diffusion_factor, corrosion_factor = _chloride_climate_factors(x, ages, climate)
    depth, start = initiation.chloride_front(x, times, ages, diffusion_factor)
    current = RateHistory(ages, corrosion_factor)
    exposure = np.maximum(current.total(times) - current.total(np.minimum(start, times[-1])), 0.0)
    concrete_factor = propagation.current_concrete_factor(x["water_binder_ratio"], x["cover"])
    pit_depth = (propagation.PENETRATION_RATE * x["pitting_factor"] * concrete_factor)[:, None] * exposure
    lost = propagation.pitted_share(pit_depth, x["bar_diameter"][:, None])
    outputs = _beam_outputs(x, lost, strength_left=1 - x["yield_loss_coefficient"][:, None] * lost)
    return {**outputs, "initiation_time": start[:, 0], "depth": depth, "pit_depth": pit_depth}


def _chloride_climate_factors(x: Columns, ages: Array, climate: Climate) -> tuple[Array, Array]:
    """F_D and F_i at `ages`."""
    if not climate:
        return x["diffusion_climate_factor"][:, None], x["corrosion_climate_factor"][:, None]
    mean = functools.partial(yearly_rates, climate, x, ages)
    warmth = functools.partial(
        initiation.chloride_temperature_factor, activation_energy=x["activation_energy"][:, None]
    )
    return (
        mean(of_temperature=warmth, of_humidity=initiation.chloride_humidity_factor),
        mean(of_temperature=propagation.current_temperature_factor, of_humidity=propagation.current_humidity_factor),
    )


def solve_carbonation(x: Columns, times: Array, *, climate: Climate) -> dict[str, Array]:
    """Carbonation, then uniform loss at a constant current."""
    climate.check_ages(times)
    ages = climate.trend_ages(["co2"])
    if climate.holds("relative_humidity"):
        dryness = yearly_rates(climate, x, ages, of_humidity=initiation.carbonation_humidity_factor)
    else:
        dryness = x["carbonation_climate_factor"][:, None]
    if "carbonated_porosity" in x:
        porosity = x["carbonated_porosity"]
    else:
        porosity = initiation.carbonated_porosity(x["water_binder_ratio"], x["aggregate_binder_ratio"])
    dose = RateHistory(ages, dryness * climate.co2_level(x, ages))
    depth, start = initiation.carbonation_front(x, times, porosity, dose)
    penetration = propagation.PENETRATION_RATE * x["corrosion_current"][:, None] * np.maximum(times - start, 0.0)
    lost = propagation.uniform_share(penetration, x["bar_diameter"][:, None])
    return {**_beam_outputs(x, lost, strength_left=1.0), "initiation_time": start[:, 0], "depth": depth}


def _beam_outputs(x: Columns, lost: Array, strength_left: Array | float) -> dict[str, Array]:
    """The state of the beam when each bar has `lost` that share of its section."""
    beam = {spec.name: x[spec.name][:, None] for spec in declarations.BEAM}
    area, moment = section.intact_steel_area(beam) * (1 - lost), section.applied_moment(beam)
    return {
        "steel_area": area,
        "crack_width": section.crack_width(beam, area, moment),
        "bending_resistance": section.resisting_moment(beam, area * beam["yield_strength"] * strength_left) / 1e6,
        "bending_moment": moment[:, 0] / 1e6,
    }


def caution(inputs: Inputs, *, unused_warming: bool) -> list[str]:
    notes = []
    if not section.steel_yields({name: np.array(mean) for name, mean in inputs.means().items()}):
        notes.append("The section is over-reinforced: its bars do not yield, so its bending resistance is overstated.")
    if unused_warming:
        notes.append("Temperature plays no part in beam-carbonation, so the climate's warming has no effect.")
    return notes


def _outputs(inputs: Sequence[InputSpec], cause: str) -> list[OutputSpec]:
    """The outputs, each with the inputs that cannot change it."""

    def declared(*groups: Sequence[str]) -> tuple[str, ...]:
        return tuple(spec.name for spec in inputs if any(spec.name in group for group in groups))

    loads, bars = ["span", "dead_load", "live_load"], ["bar_count", "bar_diameter"]
    cracks = ["tensile_strength_factor", "steel_modulus", "load_duration_factor", "crack_width_limit"]
    yielding = ["yield_strength", "yield_loss_coefficient"]
    structure = [*loads, *cracks, *yielding, "beam_width", "beam_height", "compressive_strength"]
    growth = ["pitting_factor", "corrosion_climate_factor", "corrosion_current"]
    growth += ["water_binder_ratio"] if cause == "chloride" else []
    front = "Depth of the critical content" if cause == "chloride" else "Carbonation depth"
    # fmt: off
    outputs = [
        OutputSpec("steel_area", "mm²", description="Section left in all the bars", independent_of=declared(structure)),
        OutputSpec("initiation_time", "years", description="Age when corrosion starts", dims=(), finite=False,
                   independent_of=declared(structure, bars, growth)),
        OutputSpec("crack_width", "mm", description="Characteristic width of the bending cracks",
                   independent_of=declared(yielding, ["crack_width_limit"])),
        OutputSpec("bending_resistance", "kN·m", description="Resisting moment",
                   independent_of=declared(loads, cracks)),
        OutputSpec("bending_moment", "kN·m", description="Moment of the loads", dims=(),
                   independent_of=tuple(spec.name for spec in inputs if spec.name not in loads)),
        OutputSpec("depth", "mm", description=front, independent_of=declared(structure, bars, growth, ["cover"])),
    ]
    # fmt: on
    if cause == "chloride":
        outputs.append(
            OutputSpec("pit_depth", "mm", description="Deepest pit", independent_of=declared(structure, bars))
        )
    return outputs


def _model(
    cause: str,
    solver: Callable[..., dict[str, Array]],
    summary: str,
    inputs: Sequence[InputSpec],
    cases: Mapping[str, Mapping[str, Any]],
    climate: Climate,
    **options: Any,
) -> PublishedModel:
    names = {spec.name for spec in inputs}
    return PublishedModel(
        f"beam-{cause}",
        functools.partial(solver, climate=climate),
        summary=summary,
        source="After El Hassan 2010",
        inputs=inputs,
        outputs=_outputs(inputs, cause),
        limit_states=LIMIT_STATES,
        cases={site: {name: case[name] for name in case if name in names} for site, case in cases.items()},
        options={**options, **climate.as_option()},
        stand_ins=[_NO_STEEL_LEFT],
        cost=8e-6 if climate.has_trend else 3e-6,
        batch_size=512 if climate.has_trend or climate.has_seasons else None,
        caution=functools.partial(caution, unused_warming=cause == "carbonation" and climate.holds("warming")),
    )


def build_chloride(*, climate: ClimateLike = None) -> PublishedModel:
    """A `climate`, which must hold temperature and humidity, replaces the two climate factors among the inputs."""
    weather = as_climate(climate)
    inputs = [*declarations.BEAM, *declarations.CHLORIDE]
    if not weather:
        inputs += declarations.CHLORIDE_FACTORS
    elif weather.holds("temperature") and weather.holds("relative_humidity"):
        inputs += weather.declare([declarations.CHLORIDE_ACTIVATION, TEMPERATURE, RELATIVE_HUMIDITY])
    else:
        raise InputError(
            "The climate of beam-chloride must hold both temperature and relative_humidity. "
            "Add them, or a record, or a site such as site='beirut'."
        )
    summary = "Bridge beam whose bars pit after chloride ingress: bending and crack width."
    return _model("chloride", solve_chloride, summary, inputs, declarations.chloride_cases(), weather)


def build_carbonation(*, climate: ClimateLike = None, porosity_from: str = "mix") -> PublishedModel:
    """Of a `climate`, the model uses the humidity and the CO2. The porosity is from the "mix", or "given"."""
    weather = as_climate(climate)
    material = declarations.POROSITY[check_choice("source of the porosity", porosity_from, declarations.POROSITY)]
    inputs = weather.declare((*declarations.BEAM, *declarations.CARBONATION, *material, RELATIVE_HUMIDITY))
    inputs = tuple(declarations.CARBONATION_FACTOR if spec is RELATIVE_HUMIDITY else spec for spec in inputs)
    summary = "Bridge beam whose bars thin after carbonation: bending and crack width."
    cases = declarations.carbonation_cases()
    return _model("carbonation", solve_carbonation, summary, inputs, cases, weather, porosity_from=porosity_from)
