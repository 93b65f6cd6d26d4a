"""The exposure resistance class of EN 1992-1-1:2023 that a concrete reaches, as its model estimates it.

XRC is the 90 % fractile of the carbonation depth after 50 years at 400 ppm, 65 % and 20 °C, over √50. XRDS is that of
the apparent diffusivity over 50 years under water at 20 °C, in 1e-13 m²/s; its definition is unverified. The fractile
holds the model's error too, so a concrete known by its mix alone gets a poorer class than a test may show.
"""

from dataclasses import replace

import numpy as np

from uqdura.core.inputs import Inputs
from uqdura.core.types import Array, Columns
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.codes import edition_2023
from uqdura.decisions.codes.case import Case, build_case, describes
from uqdura.decisions.codes.concretes import Concrete
from uqdura.decisions.codes.fronts import shared_points
from uqdura.models.carbonation.fib import natural_inverse_resistance
from uqdura.models.climate import Climate
from uqdura.models.common import FIB_REFERENCE_AGE
from uqdura.models.mixes import carbonation_rate, chloride
from uqdura.models.mixes.cements import ADDITIONS

_FRACTILE, _AGE, _DIFFUSIVITY_UNIT = 0.9, 50.0, 1e-13
_POINTS = 1024  # of each scrambling: the fractile is then within about 1 %
_TRIAL = {"XRC": ("carbonation_rate", 3.0), "XRDS": ("migration_coefficient", 1e-11)}
_AGEING_MOST = {"fly_ash": 20.0}
_INSIDE = 0.999  # of the limit, so that rounding leaves the concrete in its class


def _rates(case: Case, x: Columns) -> Array:
    if not case.by_mix:
        resistance = natural_inverse_resistance(x["inverse_resistance"], x["test_factor"], x["test_error"])
        return np.sqrt(2 * resistance * carbonation_rate.REFERENCE_CO2)
    if "measured_depth" not in x:
        return x["model_error"] * carbonation_rate.route_for(x).rate(x)
    # A depth from the site is carried to the reference conditions by what that site does to a rate of 1.
    ones, age = np.ones(len(x["cover"])), x["measured_age"][:1]
    unit = {name: values for name, values in x.items() if name not in carbonation_rate.READING}
    site = case.model.evaluate({**unit, "carbonation_rate": ones, "model_error": ones}, age)["depth"]
    return (case.model.evaluate(x, age)["depth"] / np.maximum(site, 1e-12))[:, 0]


def _diffusivities(case: Case, x: Columns) -> Array:
    material = chloride.material(x, "submerged") if case.by_mix else x
    return material["migration_coefficient"] * (FIB_REFERENCE_AGE / _AGE) ** material["ageing_exponent"]


def class_number(like: str, concrete: Concrete, site: Inputs, climate: Climate, tables: CodeTables) -> float:
    """The characteristic rate in mm/√year, or diffusivity in 1e-13 m²/s. A concrete has one, whatever the seed."""
    case = build_case(like if like.startswith("XC") else "XS2", concrete, site, climate, tables)
    size = case.inputs.dimension
    x = case.model.stand_ins.guarded(case.inputs.from_standard(shared_points(0, _POINTS, size).reshape(-1, size)))
    values = _rates(case, x) if case.carbonation else _diffusivities(case, x) / _DIFFUSIVITY_UNIT
    return float(np.quantile(values, _FRACTILE))


def class_reached(like: str, number: float) -> str | None:
    """The best class whose limit the number meets; None if it meets none."""
    limits = edition_2023.classes_of(edition_2023.family_of(like))
    return next((name for name, limit in limits.items() if number <= limit), None)


def at_the_limit(like: str, level: str, concrete: Concrete, site: Inputs, tables: CodeTables) -> Concrete:
    """The poorest concrete of a resistance class, for when neither its water nor a test is known."""
    family = edition_2023.family_of(like)
    name, value = _TRIAL[family]
    # A class fixes the diffusivity under water. In the air, the binder that ages most when wet gains the least.
    values = {
        **concrete.values,
        **(_AGEING_MOST if like in ("XS1", "XD1") and not describes(concrete, site, like) else {}),
    }
    trial = replace(concrete, values={**values, name: value}, as_mix=True)
    own = Inputs({key: site.as_written()[key] for key in ("ageing_exponent", "model_error", *ADDITIONS) if key in site})
    scale = edition_2023.classes_of(family)[level] / class_number(like, trial, own, Climate(), tables)
    return replace(trial, values={**values, name: _INSIDE * scale * value})
