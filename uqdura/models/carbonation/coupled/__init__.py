"""The coupled water, CO2 and hydrate model of Ngo 2015."""

from uqdura.core.declarations import OutputSpec
from uqdura.core.errors import InputError, check_choice, check_count, check_number
from uqdura.core.limit_states import Margin
from uqdura.core.published_model import PublishedModel
from uqdura.models.carbonation.coupled.inputs import CASES, IDLE, INPUTS, ONSET, SEASONAL
from uqdura.models.carbonation.coupled.laws import ISOTHERMS
from uqdura.models.carbonation.coupled.outputs import Simulation
from uqdura.models.climate import ClimateLike, as_climate
from uqdura.models.common import DEPASSIVATION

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
# fmt: on


def build(
    *,
    threshold: float = 0.8,
    isotherm: str = "concrete-66",
    porosity_change: bool = True,
    climate: ClimateLike = None,
    refinement: int = 1,
) -> PublishedModel:
    """The front lies where the share `threshold` of the portlandite is left. `refinement` scales cells and steps."""
    threshold, refinement = check_number("threshold", threshold), check_count("refinement", refinement, maximum=16)
    if not 0.01 <= threshold <= 0.99:
        raise InputError(f"threshold is the share of portlandite left at the front, 0.01 to 0.99, not {threshold:g}.")
    if not isinstance(porosity_change, bool):
        raise InputError(f"porosity_change must be true or false, not {porosity_change!r}.")
    options = {
        "threshold": threshold,
        "isotherm": check_choice("isotherm", isotherm, ISOTHERMS),
        "porosity_change": porosity_change,
        "refinement": refinement,
    }
    weather = as_climate(climate)
    inputs = weather.declare(INPUTS, seasonal=SEASONAL)
    return PublishedModel(
        "carbonation-coupled",
        Simulation(threshold, isotherm, porosity_change, refinement, weather, None),
        summary="Water, CO2 and hydrates solved together, under a seasonal climate with thermal activation.",
        source="Ngo 2015",
        inputs=inputs,
        outputs=OUTPUTS,
        limit_states={**DEPASSIVATION, "corrosion_onset": Margin("onset_margin")},
        cases=weather.adapt(CASES, inputs),
        options={**options, **weather.as_option()},
        cost=4e-3 * refinement**2,
        batch_size=max(128 // refinement, 16),
        gradient_step=1e-3,
        tolerance=5e-3,
    )
