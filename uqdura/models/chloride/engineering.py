"""Six error-function models of chloride ingress (Rakotovao Ravahatra et al. 2013, table 2).

They differ in I(t), the diffusivity summed over time, in mm². The printed formulas of Selmer and DuraCrete
are repaired, and those of LEO and False-erfc reconstructed; the original publications were not consulted.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.law import Law
from uqdura.core.laws import Beta, Uniform
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.chloride import fick
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.climate.history import RateHistory, yearly_rates
from uqdura.models.common import COVER, DEPASSIVATION, GAS_CONSTANT, TEMPERATURE

_POSITIVE = (0.0, np.inf)
_ASSUMED = "Assumed: the paper gives no value"


def _factor(name: str, symbol: str, description: str) -> InputSpec:
    return InputSpec(name, "-", symbol=symbol, range=(0.05, 10), guard=_POSITIVE, description=description)


def _exponent(name: str, symbol: str, description: str) -> InputSpec:
    return InputSpec(name, "-", symbol=symbol, range=(0, 1), guard=(0, 1), description=description)


# fmt: off
APPARENT_DIFFUSIVITY = InputSpec("apparent_diffusivity", "m²/s", symbol="D_a", range=(1e-15, 1e-9), guard=_POSITIVE,
                                 description="Apparent chloride diffusivity")
MIGRATION_COEFFICIENT = InputSpec("migration_coefficient", "m²/s", symbol="D_rcm", range=(1e-14, 1e-9),
                                  guard=_POSITIVE, description="Chloride migration coefficient at the reference age")
EXPOSURE_AGE = InputSpec("exposure_age", "years", symbol="t_ex", range=(0, 100), guard=_POSITIVE, default=0.0,
                         description="Age of the concrete when exposure begins", source=_ASSUMED)
WATER_BINDER_RATIO = InputSpec("water_binder_ratio", "-", symbol="w/c", range=(0.2, 1), guard=(0, 2),
                               description="Mass of water over mass of cement")
_LEO_INPUTS = (
    APPARENT_DIFFUSIVITY,
    TEMPERATURE,
    InputSpec("gel_content", "kg/m³", symbol="W_gel", range=(10, 1500), guard=_POSITIVE,
              description="Cement gel per m³ of concrete"),
    InputSpec("water_content", "kg/m³", symbol="w", range=(10, 500), guard=(1e-3, np.inf),
              description="Pore water per m³ of concrete"),
    InputSpec("activation_energy", "J/mol", symbol="E", range=(1e3, 1.5e5), guard=(0, 3e5), default=40_000.0,
              description="Activation energy of chloride diffusion", source=_ASSUMED),
)
# fmt: on

_SUBMERGED_C45 = {  # table 1: a submerged C45 concrete with fly ash
    "surface_chloride": (5.294, 7.191),
    "apparent_diffusivity": (3.26e-12, 4.32e-12),
    "migration_coefficient": (3.57e-12, 4.70e-12),
    "water_binder_ratio": (0.49623, 0.52377),
    "surface_safety_factor": (1.001, 1.199),
    "environment_factor": (1.09975, 1.55025),
    "curing_factor": (0.48544, 0.82656),
    "test_factor": (0.807872, 0.856128),
    "ageing_exponent": (0.641, 0.738),
    "hydration_exponent": (0.147, 0.153),
    "exchange_exponent": (0.6272, 0.6528),
    "temperature": (282.55, 285.53),
    "gel_content": (267.732, 327.228),
    "water_content": (112.1, 123.9),
}
_OFF_CENTRE = {"surface_chloride": 6.242, "migration_coefficient": 4.14e-12, "ageing_exponent": 0.69}


def _exposed_years(x: Columns, times: Array) -> Array:
    return np.maximum(times - x["exposure_age"], 0.0)


def _ageing(x: Columns, times: Array, exponent: Array) -> Array:
    """(t_r/t)^exponent, and 1 at age 0, where it multiplies no time."""
    return (x["reference_age"] / np.where(times > 0, times, x["reference_age"])) ** exponent


# Each law takes the inputs as columns, and returns I(t) in m²/s × years.


def collepardi(x: Columns, times: Array) -> Array:
    """D_a·(t − t_ex) (Collepardi 1970)."""
    return x["apparent_diffusivity"] * _exposed_years(x, times)


def jsce_diffusivity(water_cement_ratio: Array) -> Array:
    """The diffusivity of a CEM I concrete in m²/s (JSCE 2002); the regression itself gives cm²/s."""
    return 1e-4 * 10 ** (4.5 * water_cement_ratio**2 + 0.145 * water_cement_ratio - 8.47)


def jsce(x: Columns, times: Array) -> Array:
    """D(w/c)·(t − t_ex) (JSCE 2002)."""
    return jsce_diffusivity(x["water_binder_ratio"]) * _exposed_years(x, times)


def selmer(x: Columns, times: Array) -> Array:
    """D_a·(t_r/t)^(δ + λ)·(t − t_ex) (Selmer 1999). Beyond δ + λ = 1 chloride would leave again."""
    exponent = np.minimum(x["hydration_exponent"] + x["exchange_exponent"], 1.0)
    return x["apparent_diffusivity"] * _ageing(x, times, exponent) * _exposed_years(x, times)


def duracrete(x: Columns, times: Array) -> Array:
    """k_e·k_c·k_t·D_rcm·(t_r/t)^n·t (DuraCrete 2000)."""
    factors = x["environment_factor"] * x["curing_factor"] * x["test_factor"]
    return factors * x["migration_coefficient"] * _ageing(x, times, x["ageing_exponent"]) * times


def leo(x: Columns, times: Array, climate: Climate) -> Array:
    """(1 + 1/(4·C_s))·D_a·exp[(E/R)(1/293 − 1/T)]·t / (1 + W_gel/(2·w)) (Petre-Lazar 2001). Reconstructed."""
    warmth = partial(fick.arrhenius, coefficient=x["activation_energy"] / GAS_CONSTANT)
    ages, flat = climate.trend_ages(["warming"], until=times[-1]), {name: column[:, 0] for name, column in x.items()}
    years_at_293 = RateHistory(ages, yearly_rates(climate, flat, ages, of_temperature=warmth)).total(times)
    interaction = 1 + 1 / (4 * np.maximum(x["surface_chloride"], 1e-6))
    return interaction * x["apparent_diffusivity"] * years_at_293 / (1 + 0.5 * x["gel_content"] / x["water_content"])


def false_erfc(x: Columns, times: Array) -> Array:
    """∫ D_a·(t_r/τ)^n dτ from t_ex to t (Nilsson 2001). Reconstructed."""
    start = x["exposure_age"]
    return x["apparent_diffusivity"] * fick.aged_years(
        start, np.maximum(times, start), x["ageing_exponent"], x["reference_age"]
    )


def _solve(law: Callable[[Columns, Array], Array], x: Columns, times: Array) -> dict[str, Array]:
    length = 2 * np.sqrt(fick.TO_MM2_PER_YEAR * law({name: values[:, None] for name, values in x.items()}, times))
    return fick.erfc_outputs({**x, "surface_chloride": fick.given_contents(x)[1]}, length)


def _table_law(name: str, lower: float, upper: float) -> Law:
    """The uniform law; or, where the printed mean is off its middle, the beta law of that mean and the same scatter."""
    flat = Uniform(lower=lower, upper=upper)
    return Beta(mean=_OFF_CENTRE[name], std=flat.std, lower=lower, upper=upper) if name in _OFF_CENTRE else flat


def _model(
    name: str, law: Callable[[Columns, Array], Array], own: Sequence[InputSpec], summary: str, **declarations: Any
) -> PublishedModel:
    critical = replace(fick.CRITICAL_CHLORIDE, default=0.6, source="Assumed: the mean of fib Bulletin 34's law")
    inputs = (COVER, fick.SURFACE_CHLORIDE, *own, fick.INITIAL_CHLORIDE, critical)
    bounds = {spec.name: _SUBMERGED_C45[spec.name] for spec in inputs if spec.name in _SUBMERGED_C45}
    laws = {key: _table_law(key, *ends) for key, ends in bounds.items()}
    return PublishedModel(
        name,
        partial(_solve, law),
        summary=summary,
        source="Rakotovao Ravahatra et al. 2013",
        inputs=inputs,
        outputs=fick.OUTPUTS,
        limit_states=DEPASSIVATION,
        cases={"submerged-c45": {"cover": 50.0, **laws}},
        stand_ins=fick.whole_member(fick.given_contents),
        cost=1e-6,
        **declarations,
    )


def build_collepardi() -> PublishedModel:
    inputs = APPARENT_DIFFUSIVITY, EXPOSURE_AGE
    return _model("collepardi", collepardi, inputs, "Error-function chloride ingress with a constant diffusivity.")


def build_jsce() -> PublishedModel:
    safety = _factor("surface_safety_factor", "γ_cl", "Safety factor on the surface content")
    summary = "Error-function chloride ingress with the diffusivity of a CEM I concrete from its w/c."
    return _model("jsce", jsce, (safety, WATER_BINDER_RATIO, EXPOSURE_AGE), summary)


def build_selmer() -> PublishedModel:
    inputs = (
        APPARENT_DIFFUSIVITY,
        _exponent("hydration_exponent", "δ", "Decay of the apparent diffusivity through hydration"),
        _exponent("exchange_exponent", "λ", "Decay of the apparent diffusivity through exchange with the surroundings"),
        fick.REFERENCE_AGE,
        EXPOSURE_AGE,
    )
    return _model("selmer", selmer, inputs, "Error-function chloride ingress with two ageing terms (repaired formula).")


def build_duracrete() -> PublishedModel:
    inputs = (
        MIGRATION_COEFFICIENT,
        _factor("environment_factor", "k_e", "Effect of the exposure on the diffusivity"),
        _factor("curing_factor", "k_c", "Effect of curing on the diffusivity"),
        _factor("test_factor", "k_t", "Effect of the test method on the diffusivity"),
        _exponent("ageing_exponent", "n", "Decay of the apparent diffusivity with age"),
        fick.REFERENCE_AGE,
    )
    summary = "Error-function chloride ingress from a migration test, with ageing (repaired formula)."
    return _model("duracrete", duracrete, inputs, summary)


def build_leo(*, climate: ClimateLike = None) -> PublishedModel:
    """Of a `climate`, the model uses the temperature and the warming."""
    weather = as_climate(climate)
    return _model(
        "leo",
        partial(leo, climate=weather),
        weather.declare(_LEO_INPUTS),
        "Error-function chloride ingress with binding and temperature (reconstructed formula).",
        options=weather.as_option(),
        batch_size=512 if weather.has_trend or weather.has_seasons else None,
    )


def build_false_erfc() -> PublishedModel:
    diffusivity = replace(APPARENT_DIFFUSIVITY, description="Instantaneous diffusivity at the reference age")
    inputs = diffusivity, fick.INSTANTANEOUS_AGEING, fick.REFERENCE_AGE, EXPOSURE_AGE
    summary = "Error-function chloride ingress with an ageing diffusivity summed over time (reconstructed formula)."
    return _model("false-erfc", false_erfc, inputs, summary)
