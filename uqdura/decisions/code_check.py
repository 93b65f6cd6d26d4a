"""The code's cover and its β, beside the cover that the target needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from uqdura import models
from uqdura.core.arguments import InputsLike
from uqdura.core.designs import resolve_seed
from uqdura.core.errors import InputError, check_number, warn
from uqdura.core.inputs import Inputs, as_inputs, correlated_as
from uqdura.core.laws import Beta, LogNormal
from uqdura.core.published_model import PublishedModel
from uqdura.core.results import Result
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.required import Requirement, required_cover
from uqdura.decisions.solving import check_life
from uqdura.models import binders
from uqdura.models.climate import ClimateLike
from uqdura.reliability.analysis import reliability_curve
from uqdura.reliability.annual import yearly_ages
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.reliability.targets import AnnualTarget, Target, target_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CodeCheck(Result):
    """The code's cover and its β, beside the cover that the target needs.

    Attributes:
        exposure: The exposure class.
        structural_class: The structural class, S1 to S6.
        code_cover: The code's nominal cover, in mm.
        curve: β over time with that cover, up to the design life.
        required: The cover that meets the target.
        inputs: All those used; `defaults` lists the ones that were assumed.
    """

    exposure: str
    structural_class: str
    code_cover: float
    curve: ReliabilityCurve
    required: Requirement
    inputs: Inputs

    @cached_property
    def _judged(self) -> tuple[float, float, float]:
        """The β that is set against the target, and its interval."""
        curve = self.curve.annual() if self.required.annual else self.curve
        arrays = (curve.beta, curve.beta_lower, curve.beta_upper)
        beta, lower, upper = (float(each.min() if self.required.annual else each[-1]) for each in arrays)
        return beta, lower, upper

    @property
    def code_beta(self) -> float:
        """β of the code's cover at the end of the life; for an annual target, that of its worst year."""
        return self._judged[0]

    @property
    def verdict(self) -> str:
        """One of "enough", "not enough", and "too close to call" when the interval of β holds the target."""
        _, lower, upper = self._judged
        if lower >= self.required.target:
            return "enough"
        return "not enough" if upper < self.required.target else "too close to call"

    def summary(self) -> str:
        """The answer in words."""
        value, lower, upper = self._judged
        beta = (
            f"β = {value:.2f} ({lower:.2f} to {upper:.2f})"
            if np.isfinite(value)
            else f"β from {lower:.2f} to {upper:.2f}"
        )
        beta += " in its worst year" * self.required.annual
        return (
            f"For {self.exposure} in class {self.structural_class} the code's cover is {self.code_cover:g} mm, which "
            f"gives {beta}: {self.verdict}. {self.required.summary()}"
        )

    def to_frame(self) -> pd.DataFrame:
        need = self.required
        rows = {
            "code": [self.code_cover, np.nan, np.nan, *self._judged],
            "required": [need.mean, need.lower, need.upper, need.target, np.nan, np.nan],
        }
        columns = ["cover", "cover_lower", "cover_upper", "beta", "beta_lower", "beta_upper"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("design")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """β over time with the code's cover, against the target."""
        return self.curve.plot(ax, target=self.required.target, label=f"code cover, {self.code_cover:g} mm")

    def _title(self) -> str:
        return self.summary()


def _assumed(exposure: str, binder: str, ratio: float, share: float | None, tables: CodeTables) -> dict[str, Any]:
    """The fib laws of the mix, and cautious values for what a designer may not know yet."""
    if exposure.startswith("XC"):
        table = tables.inverse_resistance
        sheltered = {"curing_time": 7.0, "driving_rain": 0.0, "time_of_wetness": 0.0}
        return {
            **binders.carbonation_laws(binders.binder_name(binder, table), ratio, table, addition_share=share),
            **sheltered,
        }
    table = tables.migration_coefficient
    laws = binders.chloride_laws(
        binders.binder_name(binder, table), ratio, table, tables.ageing_exponent, addition_share=share
    )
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
    bound, defaults = model.bind(correlated_as(given, {**assumed, **given.as_written()}))
    return bound, {name: str(value) for name, value in {**assumed, **defaults}.items()}


def code_check(
    exposure: str,
    *,
    binder: str,
    water_binder_ratio: float,
    addition_share: float | None = None,
    life: float = 50,
    climate: ClimateLike = None,
    inputs: InputsLike | None = None,
    target: Target = "depassivation",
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

    Args:
        exposure: The exposure class, such as "XC3".
        binder: "CEM I", "fly-ash", "silica-fume" or "CEM III/B".
        water_binder_ratio: By mass.
        addition_share: Of fly ash or silica fume, in % of binder. The tables are by the equivalent water-cement ratio.
        life: The design life, in years.
        climate: The site's weather.
        inputs: The site and anything else that is known, each replacing the tables' or the assumed value. Carbonation
            needs a humidity; chlorides need a temperature and `surface_chloride`.
        target: A β at the end of the life, an `AnnualTarget`, or a name in the tables' `targets`.
        cover_std: The standard deviation of the lognormal cover, in mm.
        structural_class: "S1" to "S6"; by default it follows from the life and the three reductions below.
        strength: The characteristic cylinder strength, in MPa.
        slab: Whether the member has the geometry of a slab.
        quality_control: Whether the concrete has special quality control.
        bar_diameter: In mm, for the cover that bond needs.
        tables: The code's tables, changed for a national annex.
        seed: Makes the result repeatable; by default one is drawn and recorded.
        n_jobs: The number of workers, or -1 for all cores.
        progress: Whether to show a progress bar; by default in terminals and notebooks.

    Returns:
        The code's cover with its β and verdict, and the required cover.

    Examples:
        >>> import uqdura as uq
        >>> site = {"relative_humidity": 70}
        >>> check = uq.code_check("XC3", binder="CEM I", water_binder_ratio=0.55, inputs=site, seed=0)
        >>> check.code_cover, check.verdict
        (35.0, 'enough')
    """
    tables, seed = tables or CodeTables(), resolve_seed(seed)
    exposure, goal = tables.exposure(exposure), target_for(target, check_life(life), tables.targets)
    level = structural_class or tables.structural_class(
        exposure, life, strength=strength, slab=slab, quality_control=quality_control
    )
    cover = tables.nominal_cover(exposure, level, bar_diameter=bar_diameter)
    if exposure == "X0":
        raise InputError(f"X0 has no risk of corrosion, so there is no β to check. Its cover is {cover:g} mm.")
    notes = ["The code's covers are meant for a life of up to 100 years."] * (life > 100)
    model = models.get("fib-carbonation" if exposure.startswith("XC") else "fib-chloride", climate=climate)
    assumed = _assumed(exposure, binder, check_number("water_binder_ratio", water_binder_ratio), addition_share, tables)
    bound, defaults = _complete(
        model, as_inputs(inputs or {}), {"cover": LogNormal(mean=cover, std=cover_std), **assumed}
    )
    if {"inverse_resistance", "migration_coefficient"} & set(defaults):
        notes += binders.table_notes(binder, water_binder_ratio, addition_share, carbonation=exposure.startswith("XC"))
    options: dict[str, Any] = {"seed": seed, "n_jobs": n_jobs, "progress": progress}
    ages = yearly_ages(life, every_year=False) if isinstance(goal, AnnualTarget) else np.linspace(life / 10, life, 10)
    curve = reliability_curve(model, bound, times=ages, **options)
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
