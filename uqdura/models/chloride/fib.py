"""The chloride model of fib Bulletin 34, in any climate."""

import functools

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.laws import Beta, LogNormal, Normal
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models import binders
from uqdura.models.chloride import fick
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.climate.history import RateHistory, yearly_rates
from uqdura.models.common import COVER, DEPASSIVATION, FIB_REFERENCE_AGE, SECONDS_PER_YEAR, TEMPERATURE

# fmt: off
INPUTS = (
    COVER,
    InputSpec("convection_depth", "mm", symbol="Δx", range=(0, 50), guard=(0, np.inf), default=0.0,
              description="Depth of the convection zone: 0 if submerged or sprayed"),
    fick.SURFACE_CHLORIDE,
    fick.INITIAL_CHLORIDE,
    fick.CRITICAL_CHLORIDE,
    InputSpec("migration_coefficient", "m²/s", symbol="D_rcm", range=(1e-14, 1e-9), guard=(0, np.inf),
              description="Chloride migration coefficient at 28 days"),
    InputSpec("ageing_exponent", "-", symbol="a", range=(0, 1), guard=(0, 1),
              description="Decay of the apparent diffusivity with age"),
    TEMPERATURE,
    InputSpec("temperature_coefficient", "K", symbol="b_e", range=(0, 12_000), difference=True,
              default=Normal(mean=4800, std=700), description="Activation energy over the gas constant"),
)
# fmt: on

CRITICAL_CHLORIDE = Beta(mean=0.6, std=0.15, lower=0.2, upper=2.0)
L1 = {
    "cover": LogNormal(mean=55, std=8),
    "convection_depth": Beta(mean=8.9, std=5.6, lower=0, upper=50),
    "surface_chloride": LogNormal(mean=3.0, std=1.0),
    "initial_chloride": 0.1,
    "critical_chloride": CRITICAL_CHLORIDE,
    "migration_coefficient": Normal(mean=6.9e-12, std=1.38e-12),
    "ageing_exponent": Beta(mean=0.6, std=0.15, lower=0, upper=1),
    "temperature": Normal(mean=284, std=5),
}


def diffusion_length(x: Columns, times: Array) -> Array:
    """2·√(D·t) in mm, with the apparent diffusivity k_e · D_rcm · (t_0/t)^a."""
    factor = fick.arrhenius(x["temperature"], x["temperature_coefficient"])
    diffusivity = factor * x["migration_coefficient"] * (1e6 * SECONDS_PER_YEAR)  # mm²/year
    log_age = np.log(np.where(times > 0, times / FIB_REFERENCE_AGE, 1.0))
    length = np.exp(((1 - x["ageing_exponent"]) / 2)[:, None] * log_age)
    length *= 2 * np.sqrt(diffusivity * FIB_REFERENCE_AGE)[:, None]
    length[:, times == 0] = 0.0
    return length


def length_in_climate(x: Columns, times: Array, climate: Climate) -> Array:
    """The same with k_e(τ) weighted by the instantaneous diffusivity (1 − a) · D_rcm · (t_0/τ)^a."""
    ages = climate.trend_ages(["warming"], until=times[-1])
    warmth = functools.partial(fick.arrhenius, coefficient=x["temperature_coefficient"][:, None])
    ageing = x["ageing_exponent"][:, None]
    exposure = RateHistory(ages, yearly_rates(climate, x, ages, of_temperature=warmth), power=1 - ageing)
    diffusivity = x["migration_coefficient"][:, None] * (1e6 * SECONDS_PER_YEAR)  # mm²/year
    return 2 * np.sqrt(diffusivity * np.exp(ageing * np.log(FIB_REFERENCE_AGE)) * exposure.total(times))


def solve(x: Columns, times: Array, *, climate: Climate) -> dict[str, Array]:
    length = length_in_climate(x, times, climate) if climate else diffusion_length(x, times)
    return fick.erfc_outputs(x, length, x["convection_depth"])


def build(
    *,
    climate: ClimateLike = None,
    binder: str | None = None,
    water_binder_ratio: float | None = None,
    addition_share: float | None = None,
) -> PublishedModel:
    """Of a `climate`, the model uses the temperature and the warming.

    `binder` and `water_binder_ratio` take the laws of `migration_coefficient` and `ageing_exponent` from fib's tables.
    These go by the equivalent water-cement ratio, which `addition_share`, in % of the binder, gives.
    """
    weather, mix = as_climate(climate), binders.mix_options(binder, water_binder_ratio, addition_share)
    laws = binders.chloride_laws(**mix) if mix else {}
    inputs, cases = binders.with_laws(weather.declare(INPUTS), {"L1": L1}, laws)
    return PublishedModel(
        "fib-chloride",
        functools.partial(solve, climate=weather),
        summary="Error-function chloride ingress of fib Bulletin 34, with ageing and a convection zone.",
        source="fib Bulletin 34, as implemented in rational-rc 0.2.4",
        inputs=inputs,
        outputs=fick.OUTPUTS,
        limit_states=DEPASSIVATION,
        cases=weather.adapt(cases, inputs),
        options={**weather.as_option(), **mix},
        caution=functools.partial(binders.caution, mix=mix, laws=laws),
        stand_ins=fick.whole_member(fick.given_contents),
        cost=6e-6 if weather else 2e-6,
        batch_size=512 if weather.has_trend or weather.has_seasons else None,
    )
