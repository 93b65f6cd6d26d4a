"""A step's result as the report shows it: a sentence, figures and tables."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from uqdura.core.results import Result
from uqdura.core.words import age_text, name_in_words
from uqdura.models.common import DAYS_PER_YEAR
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.reliability.service_life import BEFORE, BEYOND, CROSSING, ServiceLife
from uqdura.reliability.targets import Target, is_annual
from uqdura.sensitivity.measures import Sensitivity, at_age

_DESIGN_POINT_FIELDS = ("importance", "design_values", "partial_factors", "mean_elasticity", "std_elasticity")

_LOOSE = 0.1
"""The share of a service life from which its numerical interval is worth a reader's attention."""


@dataclass
class Finding:
    """`answer` goes into the report's opening if `headline`. `values` go into results.json beside the tables.

    `design_life` says that the user chose the age at which β is quoted, so that the target is judged there.
    """

    key: str
    title: str
    answer: str
    result: Any
    figures: list[Callable[[Any], Any]] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    headline: bool = True
    alarm: bool = False
    target: Target | None = None
    design_life: bool = False

    @property
    def unverified(self) -> Mapping[str, str]:
        return self.result.unverified if isinstance(self.result, Result) else {}

    @classmethod
    def of(cls, key: str, title: str, answer: str, result: Any, **more: Any) -> "Finding":
        """With the result's own figure and table first."""
        figures, tables = [result.plot, *more.pop("figures", [])], {key: result.to_frame(), **more.pop("tables", {})}
        return cls(key, title, answer, result, figures, tables, **more)


Findings = Iterator[Finding]


def years_in_words(years: float) -> str:
    """A forecast life, to the year or to two digits: it is not known any better."""
    if 0 < years < 1:
        return age_text(float(f"{years * DAYS_PER_YEAR:.2g}") / DAYS_PER_YEAR)
    return age_text(round(years, 0 if years >= 10 else 1))


def beta_in_words(value: float, lower: float, upper: float) -> str:
    """β, or its bound where every run or none failed."""
    if np.isfinite(value):
        return f"{value:z.2f}"
    if value > 0 and np.isfinite(lower):
        return f"over {lower:.1f}"
    return f"under {upper:.1f}" if value < 0 and np.isfinite(upper) else "not known"


def top_inputs(result: Sensitivity, count: int = 3) -> str:
    """The leading inputs at the last age, with their values."""
    values = at_age(result.measure().value, None)
    age = f" at {age_text(values['time'].item())}" if "time" in values.coords else ""
    leaders = ", ".join(f"{name} ({values.loc[name].item():.2g})" for name in result.ranking()[:count])
    return f"{age}: {leaders or 'none, as it is constant'}"


def life_in_words(life: ServiceLife, target: Target) -> str:
    aim = f"β = {target:g}" if isinstance(target, float) else f"a β of {target}"
    aim = f"an annual β of {target}" if is_annual(target) else aim
    if life.status == CROSSING:
        scale = DAYS_PER_YEAR if life.years < 1 else 1
        end = f"{life.upper * scale:.3g}" if np.isfinite(life.upper) else "beyond the last age"
        loose = not life.upper - life.lower <= _LOOSE * life.years
        interval = f" (sampling and interpolation alone leave {life.lower * scale:.3g} to {end})" * loose
        caveat = interval if life.sampled else ", by an approximation of unknown error"
        return f"the service life at {aim} is {years_in_words(life.years)}{caveat}."
    if life.status == BEYOND and not life.lower:
        return f"the service life at {aim} is beyond the last age computed, unless it ends before the first."
    if life.status == BEYOND:
        return f"the service life at {aim} is beyond the last age computed: over {years_in_words(life.lower)}."
    if life.status == BEFORE:
        return f"the service life at {aim} ends before the first age computed: under {years_in_words(life.upper)}."
    span = f"{age_text(life.lower)} to {age_text(life.upper)}"
    return f"the service life at {aim} is undetermined: β is not known from {span}."


def curve_finding(
    key: str, title: str, curve: ReliabilityCurve, target: Target, lead: str, age: float | None = None
) -> Finding:
    """The service life, β(t), and whatever the design points add. β is quoted at `age`, by default the last."""
    chosen = age is not None
    age = float(curve.beta["time"][-1]) if age is None and curve.beta.dims else age
    last = curve.to_frame().iloc[-1] if age is None else curve.to_frame().loc[age]
    beta = f"β is {beta_in_words(last['beta'], last['beta_lower'], last['beta_upper'])}"
    beta += f" ({last['status']})" * (not np.isfinite(last["beta"]))
    finding = Finding(
        key,
        title,
        f"{lead}, {beta}.",
        curve,
        [lambda ax: curve.plot(ax, target=target, label=name_in_words(curve.limit_state))],
        {key: curve.to_frame()},
        target=target,
        design_life=chosen,
    )
    if age is not None:
        life, finding.values["age"] = curve.service_life(target), age
        finding.answer = f"{lead}, {life_in_words(life, target)} At {age_text(age)} {beta}."
        finding.values["service_life"] = {**vars(life), "target": target if isinstance(target, float) else str(target)}
        if is_annual(target) and curve.period == "life":
            finding.values["service_life"]["annual"] = True
            finding.tables[f"{key}-annual"] = curve.annual().to_frame()
            finding.answer = finding.answer.replace(" β is ", " β of the whole life is ")
    finding.values |= {"method": curve.method, "limit_state": curve.limit_state, "checked": curve.checked}
    if curve.importance is not None and curve.importance.notnull().any():
        finding.figures.append(curve.plot_importance)
        columns = {name: getattr(curve, name).to_series() for name in _DESIGN_POINT_FIELDS}
        finding.tables[f"{key}-design-point"] = pd.DataFrame(columns)
    return finding
