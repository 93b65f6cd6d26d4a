"""The code's cover and its β, beside the cover that the target needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from uqdura.core.arguments import InputsLike
from uqdura.core.conditioned import Conditioned
from uqdura.core.designs import resolve_seed
from uqdura.core.errors import InputError, collecting, warn
from uqdura.core.inputs import Inputs
from uqdura.core.results import Result
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.codes import cautions
from uqdura.decisions.codes.assumptions import Trials, is_usual, list_items, range_in_words, unverified
from uqdura.decisions.codes.case import read_site
from uqdura.decisions.codes.classes import REMARKS
from uqdura.decisions.codes.concretes import Concrete, ConcreteLike, read_concrete
from uqdura.decisions.codes.fronts import Sampler
from uqdura.decisions.codes.prescription import SECOND_EDITION, CodeLike, Rules, verdict_of
from uqdura.decisions.required import Requirement, required_cover
from uqdura.decisions.solving import check_life
from uqdura.models.climate import ClimateLike, as_climate
from uqdura.models.common import COVER
from uqdura.reliability.analysis import reliability_curve
from uqdura.reliability.annual import yearly_ages
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.reliability.targets import AnnualTarget, Target, target_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRIAL_POINTS = 128  # 4096 runs for each end of a range, which place its β to about 0.02


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CodeCheck(Result):
    """The code's cover and its β, beside the cover that the target needs.

    Attributes:
        exposure: The exposure class.
        code: The name of the code.
        structural_class: The structural class of the 2004 edition, S1 to S6; otherwise empty.
        resistance_class: That of the 2023 edition, as given or estimated; empty if there is none.
        code_cover: The code's nominal cover, in mm; NaN if it gives none to this concrete.
        curve: β over time with that cover, or else with the cover to specify, up to the design life.
        required: The mean cover that meets the target.
        cover_to_specify: That mean rounded up to 5 mm, and no less than the nominal cover that bond needs.
        model: The name of the model.
        inputs: All those used; `defaults` lists the ones that were assumed.
        assumptions: A row for all that the verdict rests on. `status` is "given", "published", "assumed" or
            "unverified". `value` is a mean, and `lowest` and `highest` its plausible range. At those ends,
            `beta_at_lowest` and `beta_at_highest` are β of the code's cover, and `cover_at_lowest` and
            `cover_at_highest` the required mean in mm. `turns_verdict` flags an end on the other side of the target.
        remark: What to bear in mind about this class, or why the code gives no cover.
    """

    exposure: str
    code: str
    structural_class: str
    resistance_class: str
    code_cover: float
    curve: ReliabilityCurve
    required: Requirement
    cover_to_specify: float
    model: str
    inputs: Inputs
    assumptions: pd.DataFrame
    remark: str

    @cached_property
    def _judged(self) -> tuple[float, float, float]:
        """The β that is set against the target, and its interval."""
        if np.isnan(self.code_cover):
            return np.nan, np.nan, np.nan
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
        """One of "enough", "not enough", "too close to call" if β's interval holds the target, and "no code cover"."""
        return verdict_of(*self._judged[1:], self.required.target)

    @property
    def turned_by(self) -> list[str]:
        """The assumptions that turn the verdict within their plausible range."""
        return list(self.assumptions.index[self.assumptions["turns_verdict"]])

    def _ranges(self) -> dict[str, str]:
        rows = self.assumptions[["lowest", "highest", "unit"]].itertuples()
        return {row[0]: range_in_words(*row) for row in rows}

    def _doubts(self) -> str:
        if not self.turned_by:
            return "No one assumption turns the verdict within its plausible range."
        status, ranges = self.assumptions["status"], self._ranges()
        listed = "; ".join(f"{name} ({status[name]}, {ranges[name]})" for name in self.turned_by)
        return f"The verdict could be turned by: {listed}."

    def summary(self) -> str:
        """The answer in words."""
        value, lower, upper = self._judged
        beta = (
            f"β = {value:z.2f}"
            if np.isfinite(value)
            else f"a β above {lower:.2f}"
            if value > 0
            else f"a β below {upper:.2f}"
        )
        beta += " in its worst year" * self.required.annual
        level = self.structural_class or self.resistance_class
        judged = (
            f"For {self.exposure}{f' in class {level}' * bool(level)} the code's cover is {self.code_cover:g} mm, "
            f"which gives {beta}: {self.verdict}."
        )
        binding = ", though the code's still binds" * (self.cover_to_specify < self.code_cover)
        rounded = f" The cover to specify is {self.cover_to_specify:g} mm{binding}."
        need = self.required.summary() + rounded * (self.cover_to_specify > 0)
        sentences = [self.remark, need] if np.isnan(self.code_cover) else [judged, need, self._doubts(), self.remark]
        return " ".join(filter(None, sentences))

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
        kind = "cover" if np.isnan(self.code_cover) else "code cover"
        return self.curve.plot(ax, target=self.required.target, label=f"{kind}, {self.inputs.laws['cover'].mean:g} mm")

    def plot_assumptions(self, ax: "Axes | None" = None) -> "Axes":
        """The required cover over the plausible range of each assumption, against the code's cover."""
        from uqdura.plots.codes import plot_assumptions

        return plot_assumptions(self.assumptions, self._ranges(), self.required.mean, self.code_cover, ax)

    def _title(self) -> str:
        return self.summary()


def _check_resistance_class(concrete: Concrete, exposure: str, rules: Rules) -> None:
    if rules.name != SECOND_EDITION:
        raise InputError(f'resistance_class belongs to code="{SECOND_EDITION}". Give that, or leave it out.')
    if concrete.resistance_class(exposure) is None:
        raise InputError(
            f"{concrete.resistance_classes[0]} says nothing of {exposure}. Carbonation takes an XRC class, and "
            "chlorides an XRDS class; leave resistance_class out to have it estimated."
        )


def code_check(
    exposure: str,
    *,
    concrete: ConcreteLike | None = None,
    binder: str | None = None,
    water_binder_ratio: float | None = None,
    addition_share: float | None = None,
    code: CodeLike = "EN 1992-1-1:2004",
    resistance_class: str | None = None,
    life: float = 50,
    climate: ClimateLike = None,
    inputs: InputsLike | Conditioned | None = None,
    target: Target = "depassivation",
    cover_std: float = 8.0,
    structural_class: str | None = None,
    strength: float | None = None,
    slab: bool = False,
    quality_control: bool = False,
    adjustments: Sequence[str] = (),
    bar_diameter: float = 0.0,
    tables: CodeTables | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CodeCheck:
    """Check a code's cover for an exposure class against carbonation (XC) or chlorides (XD, XS).

    Args:
        exposure: The exposure class, such as "XC3". It also sets the conditions that are not given.
        concrete: A mapping of `cement`, `water_binder_ratio`, shares in % and measured values, which selects the mix
            models. "EN 206" is the limiting concrete of the class, and "EN 206 XC3" that of another.
        binder: "CEM I", "fly-ash", "silica-fume" or "CEM III/B", which selects fib's models and tables. With a
            measured resistance in `inputs` it may be any, or be left out.
        water_binder_ratio: By mass.
        addition_share: Of fly ash or silica fume, in % of binder. The tables are by the equivalent water-cement ratio.
        code: "EN 1992-1-1:2004", "EN 1992-1-1:2023", or another code's minimum covers in mm by class, each a number or
            a mapping by life. The tables' `deviation` is added to them.
        resistance_class: For the 2023 edition, such as "XRC4" or "XRDS2"; by default it is estimated. With no concrete,
            one at the limit of the class is checked.
        life: The design life, in years.
        climate: The site's weather.
        inputs: The site and anything else that is known, each replacing the tables' or the class's value. A
            posterior gives all its laws but the cover's.
        target: A β at the end of the life, an `AnnualTarget`, or a name in the tables' `targets`.
        cover_std: The standard deviation of the lognormal cover, in mm.
        structural_class: "S1" to "S6"; by default it follows from the life and the three reductions below.
        strength: The characteristic cylinder strength, in MPa.
        slab: Whether the member has the geometry of a slab.
        quality_control: Whether the concrete has special quality control.
        adjustments: For the 2023 edition, names in the tables' `adjustments`, such as "tendons".
        bar_diameter: In mm, for the cover that bond needs.
        tables: The code's tables, changed for a national annex.
        seed: Makes the result repeatable; by default one is drawn and recorded.
        n_jobs: The number of workers, or -1 for all cores.
        progress: Whether to show a progress bar; by default in terminals and notebooks.

    Returns:
        The code's cover with its β and verdict, the required cover, and the assumptions that could turn the verdict.

    Examples:
        >>> import uqdura as uq
        >>> site = {"relative_humidity": 70}
        >>> check = uq.code_check("XC3", binder="CEM I", water_binder_ratio=0.55, inputs=site, seed=0)
        >>> check.code_cover, check.verdict
        (35.0, 'enough')
        >>> mix = {"cement": "CEM II/B-V", "water_binder_ratio": 0.5}
        >>> uq.code_check("XC4", concrete=mix, seed=0).cover_to_specify
        40.0
    """
    seed, life = resolve_seed(seed), check_life(life)
    member: dict[str, Any] = {"structural_class": structural_class, "slab": slab, "quality_control": quality_control}
    rules = Rules(code, tables, life, cover_std=cover_std, adjustments=adjustments, bar_diameter=bar_diameter, **member)
    exposure, goal = rules.exposure(exposure), target_for(target, life, rules.tables.targets)
    if exposure == "X0":
        cover = rules.by_class_alone(exposure, strength).cover
        raise InputError(f"X0 has no risk of corrosion, so there is no β to check. Its cover is {cover:g} mm.")
    row = {"binder": binder, "water_binder_ratio": water_binder_ratio, "addition_share": addition_share}
    described = read_concrete(
        concrete, rules.like(exposure), rules.tables, strength=strength, resistance_class=resistance_class, **row
    )
    if resistance_class is not None:
        _check_resistance_class(described, exposure, rules)
    site, notes = read_site(inputs)
    case, prescribed = rules.apply(exposure, described, site, as_climate(climate))
    if prescribed.reason and prescribed.number is None:
        raise InputError(prescribed.reason)
    notes += case.notes + [f"{case.model.name} has no use for {', '.join(case.ignored)}."] * bool(case.ignored)

    options: dict[str, Any] = {"seed": seed, "n_jobs": n_jobs, "progress": progress}
    cover, annual = prescribed.cover, isinstance(goal, AnnualTarget)
    case = case.with_cover(cover if np.isfinite(cover) else case.inputs.laws["cover"].mean, cover_std)
    with collecting(heard := list[str]()):
        required = required_cover(  # a front never recedes, so the last age decides a whole life
            case.model, case.inputs, life=life, target=goal, times=None if annual else [life], **options
        )
    to_specify = rules.to_specify(required.mean)
    if np.isnan(cover):
        case = case.with_cover(np.fmin(to_specify, COVER.range[1]), cover_std)
    ages = yearly_ages(life, every_year=False) if annual else np.linspace(life / 10, life, 10)
    with collecting(heard):
        curve = reliability_curve(case.model, case.inputs, times=ages, **options)
    sampler = Sampler(case, life, goal, seed=seed, n_jobs=n_jobs)
    trials = Trials(sampler, sampler.converged(cover, cover_std), cover, cover_std, _TRIAL_POINTS)
    items = list_items(case, rules, prescribed, goal, is_usual(target, goal))
    assumptions = trials.to_frame(items)
    notes += cautions.of_the_model(case, [*curve.warnings, *required.warnings, *heard])
    for note in notes:
        warn(note)
    return CodeCheck(
        exposure=exposure,
        code=rules.name,
        structural_class=prescribed.structural_class,
        resistance_class=prescribed.resistance_class,
        code_cover=cover,
        curve=curve,
        required=required,
        cover_to_specify=to_specify,
        model=case.model.name,
        inputs=case.inputs,
        assumptions=assumptions,
        remark=prescribed.reason or REMARKS.get(case.like, ""),
        defaults=case.defaults,
        unverified=unverified(items),
        model_runs=curve.model_runs + required.model_runs + sampler.response.runs,
        seed=seed,
        warnings=tuple(dict.fromkeys(notes)),
    )
