"""The coupled water, CO2 and hydrate model of Ngo 2015."""

import functools

import numpy as np

from uqdura.core.declarations import OutputSpec
from uqdura.core.errors import InputError, check_choice, check_count, check_number
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.limit_states import Margin
from uqdura.core.published_model import PublishedModel
from uqdura.models.carbonation.coupled.inputs import CASES, IDLE, INPUTS, ONSET, SEASONAL
from uqdura.models.carbonation.coupled.laws import ISOTHERMS
from uqdura.models.carbonation.coupled.outputs import Simulation
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.common import CARBONATED_THROUGH, DEPASSIVATION
from uqdura.models.profiles import Profiles, read_positions

_NOT_IN_FIELDS = (*(spec.name for spec in ONSET), *IDLE)

# fmt: off
OUTPUTS = (
    OutputSpec("depth", "mm", description="Carbonation depth", independent_of=("cover", *_NOT_IN_FIELDS)),
    OutputSpec("mean_saturation", "-", independent_of=_NOT_IN_FIELDS,
               description="Mean saturation at the bar over the year before the age"),
    OutputSpec("saturation_range", "-", independent_of=_NOT_IN_FIELDS,
               description="Peak-to-peak range of the saturation at the bar over the year before the age"),
    OutputSpec("onset_margin", "mm", independent_of=IDLE,
               description="0 or less once the bar has been depassivated and moist for long enough"),
)
PROFILE_OUTPUTS = tuple(
    OutputSpec(name, unit, description=text, dims=("time", "position"), independent_of=("cover", *_NOT_IN_FIELDS))
    for name, unit, text in [
        ("portlandite_fraction_profile", "-", "Portlandite left, as a share of the initial content"),
        ("porosity_profile", "-", "Porosity"),
        ("saturation_profile", "-", "Saturation"),
        ("co2_pressure_profile", "Pa", "Partial pressure of CO2 in the pores"),
    ]
)
# fmt: on
_USUAL_POSITIONS = np.concatenate([np.arange(0, 20, 0.5), np.arange(20, 101, 2.0)])


def _varies_within_months(climate: Climate) -> bool:
    """Whether a recorded humidity changes by more than 1 % on most days."""
    daily = climate.to_dict().get("record", {}).get("relative_humidity")
    return daily is not None and bool(np.median(np.abs(np.diff(daily))) > 1)


def caution(inputs: Inputs, climate: Climate) -> list[str]:
    means, cover, notes = inputs.means(), inputs["cover"], []
    if (cover.mean + 3 * cover.std if isinstance(cover, Law) else cover) >= means["thickness"]:
        notes.append(
            f"The cover can exceed the thickness of {means['thickness']:g} mm, where the front stops, "
            "so such a bar would never depassivate. Raise the input thickness."
        )
    if means.get("relative_humidity", 100) - means.get("humidity_amplitude", 0) < 35:
        notes.append("Below about 35 % relative humidity the isotherms are extrapolated; the default one dries out.")
    if means["lowest_corrosion_saturation"] >= means["highest_corrosion_saturation"]:
        notes.append("lowest_corrosion_saturation is not below highest_corrosion_saturation: corrosion never starts.")
    if _varies_within_months(climate):
        notes.append(
            "The record's humidity varies from day to day, but the solver takes its mean over each step, a month by "
            "default. Short dry spells speed up carbonation, so the depth is too low. Compare with refinement=4."
        )
    return notes


def build(
    *,
    threshold: float = 0.8,
    isotherm: str = "concrete-66",
    porosity_change: bool = True,
    climate: ClimateLike = None,
    profiles: Profiles = False,
    refinement: int = 1,
) -> PublishedModel:
    """The front lies where the share `threshold` of the portlandite is left.

    `profiles` lists the depths in mm of the profile outputs, and `refinement` scales cells and steps.
    """
    threshold, refinement = check_number("threshold", threshold), check_count("refinement", refinement, maximum=16)
    if not 0.01 <= threshold <= 0.99:
        raise InputError(f"threshold is the share of portlandite left at the front, 0.01 to 0.99, not {threshold:g}.")
    if not isinstance(porosity_change, bool):
        raise InputError(f"porosity_change must be true or false, not {porosity_change!r}.")
    positions = _USUAL_POSITIONS if profiles is True else read_positions(profiles)
    options = {
        "threshold": threshold,
        "isotherm": check_choice("isotherm", isotherm, ISOTHERMS),
        "porosity_change": porosity_change,
        "profiles": False if positions is None else positions.tolist(),
        "refinement": refinement,
    }
    weather = as_climate(climate)
    inputs = weather.declare(INPUTS, seasonal=SEASONAL)
    return PublishedModel(
        "carbonation-coupled",
        Simulation(threshold, isotherm, porosity_change, refinement, weather, positions),
        summary="Water, CO2 and hydrates solved together, under a seasonal climate with thermal activation.",
        source="Ngo 2015",
        inputs=inputs,
        outputs=OUTPUTS if positions is None else OUTPUTS + PROFILE_OUTPUTS,
        limit_states={**DEPASSIVATION, "corrosion_onset": Margin("onset_margin")},
        cases=weather.adapt(CASES, inputs),
        options={**options, **weather.as_option()},
        stand_ins=[CARBONATED_THROUGH],
        cost=3e-3 * refinement**2,
        batch_size=max(128 // refinement, 16),
        gradient_step=1e-3,
        tolerance=5e-3,
        positions=positions,
        caution=functools.partial(caution, climate=weather),
    )
