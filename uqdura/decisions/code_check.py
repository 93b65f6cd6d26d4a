"""The code's cover and its β, beside the cover that the target needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uqdura import models
from uqdura.core.designs import resolve_seed
from uqdura.core.errors import InputError, check_number, warn
from uqdura.core.inputs import Inputs, as_inputs
from uqdura.core.laws import Beta, LogNormal
from uqdura.core.published_model import PublishedModel
from uqdura.core.results import Result
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.required import Requirement, required_cover
from uqdura.models import binders
from uqdura.reliability.analysis import reliability_curve
from uqdura.reliability.curve import ReliabilityCurve


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CodeCheck(Result):
    """`code_cover` in mm, with its `curve` of β up to the design life, and the `required` cover.

    `inputs` are all those used, and `defaults` the ones that were assumed.
    """

    exposure: str
    structural_class: str
    code_cover: float
    curve: ReliabilityCurve
    required: Requirement
    inputs: Inputs

    @property
    def code_beta(self) -> float:
        return float(self.curve.beta[-1])

    @property
    def verdict(self) -> str:
        """ "enough", "not enough", or "too close to call" when the interval of β holds the target."""
        if self.curve.beta_lower[-1] >= self.required.target:
            return "enough"
        return "not enough" if self.curve.beta_upper[-1] < self.required.target else "too close to call"

    def summary(self) -> str:
        lower, upper = float(self.curve.beta_lower[-1]), float(self.curve.beta_upper[-1])
        beta = (
            f"β = {self.code_beta:.2f} ({lower:.2f} to {upper:.2f})"
            if np.isfinite(self.code_beta)
            else f"β from {lower:.2f} to {upper:.2f}"
        )
        return (
            f"For {self.exposure} in class {self.structural_class} the code's cover is {self.code_cover:g} mm, which "
            f"gives {beta}: {self.verdict}. {self.required.summary()}"
        )

    def to_frame(self) -> pd.DataFrame:
        need, curve = self.required, self.curve
        rows = {
            "code": [
                self.code_cover,
                np.nan,
                np.nan,
                self.code_beta,
                float(curve.beta_lower[-1]),
                float(curve.beta_upper[-1]),
            ],
            "required": [need.mean, need.lower, need.upper, need.target, np.nan, np.nan],
        }
        columns = ["cover", "cover_lower", "cover_upper", "beta", "beta_lower", "beta_upper"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("design")

    def plot(self, ax: Any = None) -> Any:
        """β over time with the code's cover, against the target."""
        return self.curve.plot(ax, target=self.required.target, label=f"code cover, {self.code_cover:g} mm")

    def _title(self) -> str:
        return self.summary()


def _assumed(exposure: str, binder: str, ratio: float, tables: CodeTables) -> dict[str, Any]:
    """The fib laws of the mix, and cautious values for what a designer may not know yet."""
    if exposure.startswith("XC"):
        table = tables.inverse_resistance
        sheltered = {"curing_time": 7.0, "driving_rain": 0.0, "time_of_wetness": 0.0}
        return {**binders.carbonation_laws(binders.binder_name(binder, table), ratio, table), **sheltered}
    table = tables.migration_coefficient
    laws = binders.chloride_laws(binders.binder_name(binder, table), ratio, table, tables.ageing_exponent)
    splash = {"convection_depth": Beta(mean=8.9, std=5.6, lower=0, upper=50)} if exposure.endswith("3") else {}
    critical = Beta(mean=0.6, std=0.15, lower=0.2, upper=2.0)
    return {**{name: law for name, law in laws.items() if law is not None}, **splash, "critical_chloride": critical}


def _complete(model: PublishedModel, given: Inputs, assumed: dict[str, Any]) -> tuple[Inputs, dict[str, Any]]:
    if "cover" in given:
        raise InputError(
            "The code sets the mean cover. Leave cover out of the inputs, and give its scatter as cover_std=."
        )
    if model.inputs.get("time_of_wetness") and model.inputs["time_of_wetness"].default is not None:
        del assumed["time_of_wetness"]
    assumed = {name: value for name, value in assumed.items() if name not in given}
    bound, defaults = model.bind(Inputs({**assumed, **given.as_written()}, given.correlation))
    return bound, {name: str(value) for name, value in {**assumed, **defaults}.items()}


def code_check(
    exposure: str,
    *,
    binder: str,
    water_binder_ratio: float,
    life: float = 50,
    climate: Any = None,
    inputs: Any = None,
    target: float | str = "depassivation",
    cover_std: float = 8.0,
    structural_class: str | None = None,
    strength: float | None = None,
    slab: bool = False,
    quality_control: bool = False,
    bar_diameter: float = 0.0,
    tables: CodeTables | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CodeCheck:
    """Check the Eurocode 2 cover of an exposure class with the fib model of carbonation (XC) or chlorides (XD, XS).

    climate, inputs: the site. Carbonation needs its humidity; chlorides need its temperature and `surface_chloride`.
        Any input given replaces the tables' or the assumed one.
    cover_std: the standard deviation of the lognormal cover, in mm.
    strength, slab, quality_control: the reductions of the structural class, unless that is given itself.
    """
    tables, seed = tables or CodeTables(), resolve_seed(seed)
    exposure, goal = tables.exposure(exposure), tables.target(target)
    if check_number("life", life) <= 0:
        raise InputError(f"life is the design life in years, above 0; got {life}.")
    level = structural_class or tables.structural_class(
        exposure, life, strength=strength, slab=slab, quality_control=quality_control
    )
    cover = tables.nominal_cover(exposure, level, bar_diameter=bar_diameter)
    if exposure == "X0":
        raise InputError(f"X0 has no risk of corrosion, so there is no β to check. Its cover is {cover:g} mm.")
    notes = ["The code's covers are meant for a life of up to 100 years."] * (life > 100)
    model = models.get("fib-carbonation" if exposure.startswith("XC") else "fib-chloride", climate=climate)
    assumed = _assumed(exposure, binder, check_number("water_binder_ratio", water_binder_ratio), tables)
    bound, defaults = _complete(
        model, as_inputs(inputs or {}), {"cover": LogNormal(mean=cover, std=cover_std), **assumed}
    )
    options: dict[str, Any] = {"seed": seed, "n_jobs": n_jobs, "progress": progress}
    curve = reliability_curve(model, bound, times=np.linspace(life / 10, life, 10), **options)
    required = required_cover(model, bound, life=life, target=goal, **options)
    for note in notes:
        warn(note)
    return CodeCheck(
        exposure=exposure,
        structural_class=level,
        code_cover=cover,
        curve=curve,
        required=required,
        inputs=bound,
        defaults=defaults,
        model_runs=curve.model_runs + required.model_runs,
        seed=seed,
        warnings=tuple(dict.fromkeys([*notes, *curve.warnings, *required.warnings])),
    )
