"""`calibrate_factors`: one set of partial factors and one margin for many design cases."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, Times
from uqdura.core.designs import resolve_seed
from uqdura.core.errors import InputError, check_choice, check_count, check_number, warn
from uqdura.core.function_model import as_model
from uqdura.core.results import Result
from uqdura.core.types import Array
from uqdura.decisions.codes.design_case import DesignCase
from uqdura.decisions.codes.safety_format import MARGIN, SafetyFormat
from uqdura.decisions.moving import with_mean
from uqdura.decisions.solving import ages_until
from uqdura.reliability.analysis import reliability_curve
from uqdura.reliability.targets import AnnualTarget, Target, is_annual, resolve_target, target_for
from uqdura.runs.response import Response

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VAGUE = 0.05  # the half-width beyond which a design gets a reliability analysis of its own


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PartialFactors(Result):
    """The partial factors and the margin that bring β of all design cases closest to a target.

    Attributes:
        factors: By input. One multiplies the characteristic value of a load, and divides that of a resistance.
        acts_as: "load" or "resistance", by input.
        margin: What is added to the design on its safe side, in its unit.
        design: The name of the input that is designed.
        unit: Its unit.
        target: The β aimed at; for an `AnnualTarget`, every β is that of the worst year.
        characteristic: The characteristic values, by case and input.
        cases: By case, its `weight`; the `required` mean, which meets the target exactly; and the mean and β with
            its 95 % interval that the present factors (`before`) and the calibrated ones (`after`) give.
        spread: For "before" and "after", the weighted `mean` and `std` of β, its `lowest` and `highest`, its
            root-mean-square `distance` from the target, and the share of the weight that is `short` of it.
    """

    factors: dict[str, float]
    acts_as: dict[str, str]
    margin: float
    design: str
    unit: str | None
    target: float
    characteristic: pd.DataFrame
    cases: pd.DataFrame
    spread: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """A row per design case."""
        return self.cases.copy()

    def summary(self) -> str:
        """The answer in words."""
        unit = "" if self.unit in (None, "-") else f" {self.unit}"
        parts = [f"a factor of {value:.3g} on {name}" for name, value in self.factors.items()]
        before, after = (f"{row.lowest:z.2f} to {row.highest:z.2f}" for row in self.spread.itertuples())
        kind = "the annual β" if isinstance(self.target, AnnualTarget) else "β"
        return (
            f"With {', '.join(parts)}{' and ' * bool(parts)}a margin of {self.margin:.3g}{unit} on {self.design}, "
            f"{kind} runs from {after} against a target of {self.target:.3g}. Before, it ran from {before}."
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """β of each case before and after, against the target."""
        from uqdura.plots.codes import plot_calibration

        return plot_calibration(self.cases, self.target, isinstance(self.target, AnnualTarget), ax)

    def _shown(self) -> pd.DataFrame:
        return self.cases[[name for name in self.cases if not name.endswith(("_lower", "_upper"))]]

    def _title(self) -> str:
        return self.summary()


def _per_case(name: str, given: Any, labels: list[str]) -> dict[str, Any]:
    """One value for all, or a mapping with one for each case."""
    given = given.to_dict() if isinstance(given, pd.Series) else given
    if not isinstance(given, Mapping):
        return dict.fromkeys(labels, given)
    found = {check_choice(f"case in {name}", str(label), labels): value for label, value in given.items()}
    if missing := [label for label in labels if label not in found]:
        raise InputError(f"{name} lacks the case {missing[0]!r}. Give one entry for every case.")
    return {label: found[label] for label in labels}


def _shares(weights: Any, labels: list[str]) -> Array:
    if isinstance(weights, list | tuple | np.ndarray):
        if len(weights) != len(labels):
            raise InputError(f"There are {len(labels)} cases and {len(weights)} weights. Give one for each.")
        weights = dict(zip(labels, weights, strict=True))
    given = _per_case("weights", 1.0 if weights is None else weights, labels)
    shares = np.array([check_number(f"The weight of {label!r}", value) for label, value in given.items()])
    if (shares < 0).any() or not shares.any():
        raise InputError("weights say how common each case is: 0 or more, and not all 0.")
    return shares / shares.sum()


def _present(fractiles: Any, factors: Any, margin: float, design: str) -> dict[str, float]:
    if not isinstance(fractiles, Mapping):
        raise InputError('fractiles is a mapping by input, such as {"model_error": 0.9}.')
    for name, fractile in fractiles.items():
        if not 0 < check_number(f"The fractile of {name}", fractile) < 1:
            raise InputError(f"The fractile of {name} lies between 0 and 1, such as 0.9 for 90 %; got {fractile:g}.")
    if not isinstance(factors, Mapping):
        names = [name for name in fractiles if name != design] if factors is None else factors
        factors = dict.fromkeys([names] if isinstance(names, str) else names, 1.0)
    for name, value in factors.items():
        if check_number(f"The factor on {name}", value) <= 0:
            raise InputError(f"The factor on {name} must be above 0; got {value:g}.")
    return {**{name: float(value) for name, value in factors.items()}, MARGIN: check_number("margin", margin)}


def _judged(case: DesignCase, mean: float, options: Mapping[str, Any]) -> tuple[list[float], int]:
    """A design's β with its interval, and the further runs that it took."""
    (beta, reach), response = case.beta(mean), case.response
    if reach <= _VAGUE or np.isnan(beta):
        return [beta, beta - reach, beta + reach], 0
    inputs = with_mean(response.model, response.inputs, case.design, mean)
    curve = reliability_curve(response.model, inputs, times=response.times, limit_state=response.quantity, **options)
    annual = isinstance(case.target, AnnualTarget) and response.times is not None
    judged = curve.annual() if annual else curve
    arrays = (np.ravel(each) for each in (judged.beta, judged.beta_lower, judged.beta_upper))
    return [float(np.fmin.reduce(each) if annual else each[-1]) for each in arrays], curve.model_runs


def _spread(beta: Array, weights: Array, target: float) -> dict[str, float]:
    beta, weights = beta[weights > 0], weights[weights > 0]
    with np.errstate(invalid="ignore"):
        mean = weights @ beta
        std, distance = (np.sqrt(weights @ (beta - centre) ** 2) for centre in (mean, target))
    short = weights @ ~(beta >= target)
    return {"mean": mean, "std": std, "lowest": beta.min(), "highest": beta.max(), "distance": distance, "short": short}


def calibrate_factors(
    model: ModelLike | Mapping[str, ModelLike],
    cases: Mapping[str, InputsLike] | Sequence[InputsLike],
    *,
    fractiles: Mapping[str, float],
    weights: Mapping[str, float] | Sequence[float] | None = None,
    life: float | Mapping[str, float] | None = None,
    target: Target = 1.3,
    factors: Mapping[str, float] | Sequence[str] | None = None,
    margin: float = 0.0,
    fixed: Sequence[str] = (),
    penalty: float = 0.0,
    design: str = "cover",
    times: Times | None = None,
    limit_state: LimitStateLike | None = None,
    samples: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PartialFactors:
    """The partial factors and the margin on the cover that bring β of many design cases closest to a target.

    Each case is designed as a code would have it. Its characteristic values are factored, the cover is found at which
    the limit state is just met, and the margin is added. The weighted sum of (β − target)² is then minimised.

    Args:
        model: A built-in model, a surrogate or a function; or one for each case, by label.
        cases: The inputs of each design case, by label. The cover's law gives its scatter; its mean is replaced.
        fractiles: The probability below the characteristic value, by input. Other inputs stand at their means.
        weights: How common each case is; by default all alike.
        life: The design life in years, or one for each case.
        target: A β at the end of the life, an `AnnualTarget`, or the name of a code's target.
        factors: The inputs that get a factor, or their present factors. By default, those of `fractiles` other than
            the design, at 1.
        margin: The present margin, in the unit of the design: mm for a cover.
        fixed: The factors that stay as they are, by input, and "margin" if it does.
        penalty: A case that falls short of the target counts 1 + `penalty` times.
        design: The input whose mean is designed.
        times: The ages up to `life`, in years, at which failure is looked for, if the margin can dip and recover.
        limit_state: A name, a function of inputs and outputs, or a system; by default the model's first.
        samples: The size of each case's one sample.
        seed: Makes the result repeatable; by default one is drawn and recorded.
        n_jobs: The number of workers, or -1 for all cores.
        progress: Whether to show a progress bar; by default in terminals and notebooks.

    Returns:
        The factors and the margin, with β of each case and its spread before and after.

    Examples:
        >>> import uqdura as uq
        >>> cover = uq.Normal(mean=30, std=5)
        >>> cases = {f"{x} mm": {"cover": cover, "depth": uq.Normal(mean=x, cov=0.3)} for x in (10, 20, 40)}
        >>> found = uq.calibrate_factors(lambda cover, depth: cover - depth, cases, fractiles={"depth": 0.9}, seed=0)
        >>> round(found.factors["depth"], 2), round(found.margin)
        (0.94, 4)
    """
    named = cases if isinstance(cases, Mapping) else dict(enumerate(cases, 1)) if isinstance(cases, Sequence) else {}
    if not named or not all(isinstance(each, Mapping) for each in named.values()):
        raise InputError('cases holds the inputs of each design case, by label: {"inland": {...}, "coast": {...}}.')
    inputs, present = {str(label): each for label, each in named.items()}, _present(fractiles, factors, margin, design)
    held = [check_choice("entry of fixed", name, present) for name in ([fixed] if isinstance(fixed, str) else fixed)]
    if check_number("penalty", penalty) < 0:
        raise InputError(f"penalty is the extra weight of a case that falls short, 0 or more; got {penalty:g}.")
    samples = None if samples is None else check_count("samples", samples, 100, 10**7)
    labels = list(inputs)
    shares, models, lives = _shares(weights, labels), _per_case("model", model, labels), _per_case("life", life, labels)
    if callable(resolve_target(target)) and len(set(lives.values())) > 1:
        raise InputError("A target that changes with age needs one life for all cases. Give a number as target.")
    goal = target_for(target, lives[labels[0]])
    if not abs(goal) < 8:
        raise InputError(f"target is a reliability index such as 1.3 or 3.8; got {goal}.")
    options: dict[str, Any] = {"seed": resolve_seed(seed), "n_jobs": n_jobs, "progress": progress}
    with ExitStack() as stack:
        built = {}
        for label in labels:
            ages = ages_until(as_model(models[label]), lives[label], times, is_annual(target))
            response = stack.enter_context(Response(models[label], inputs[label], ages, **options))
            built[label] = DesignCase(response.study_margin(limit_state), design, fractiles, goal)
        _check_cases(built, fractiles, present)
        for label, case in built.items():
            if not case.sample(samples):
                raise InputError(
                    f"No mean {design} from {case.limits[0]:.3g} to {case.limits[1]:.3g} brings the case {label!r} to "
                    f"β = {goal:.3g}. If the bounds of its law are what stops it, widen them; or leave the case out."
                )
        return _calibrated(built, SafetyFormat(built, present, held), shares, penalty, [*fractiles], options)


def _check_cases(cases: Mapping[str, DesignCase], fractiles: Iterable[str], present: Iterable[str]) -> None:
    inputs = [case.response.inputs for case in cases.values()]
    for name in fractiles:
        check_choice("random input", name, dict.fromkeys(name for each in inputs for name in each.laws))
    for name in set(present) - {MARGIN}:
        check_choice("input", name, dict.fromkeys(name for each in inputs for name in each))
        if any(case.characteristic.get(name, 0) < 0 for case in cases.values()):
            raise InputError(
                f"The characteristic value of {name} is negative, so a factor would move it the wrong way. "
                "Name the inputs that do get one in factors=."
            )
    design = next(iter(cases.values())).design
    if len({each.units.get(design) for each in inputs}) > 1:
        raise InputError(f"The cases share one margin, so give {design} in one unit in all of them.")


def _calibrated(
    cases: Mapping[str, DesignCase],
    safety: SafetyFormat,
    shares: Array,
    penalty: float,
    named: list[str],
    options: Mapping[str, Any],
) -> PartialFactors:
    first = safety.cases[0]
    before = safety.designs(safety.present)
    for label in (label for label, mean in zip(cases, before, strict=True) if np.isnan(mean)):
        raise InputError(
            f"No {first.design} meets the limit state with the design values of the case {label!r}. "
            "Choose milder fractiles or factors to start from."
        )
    values, notes = safety.fit(shares, penalty)
    frame = pd.DataFrame({"weight": shares, "required": [case.required for case in safety.cases]}, index=list(cases))
    runs, spread = 0, {}
    for stage, means in (("before", before), ("after", safety.designs(values))):
        judged = [_judged(case, mean, options) for case, mean in zip(safety.cases, means, strict=True)]
        frame[f"mean_{stage}"], runs = means, runs + sum(more for _, more in judged)
        frame[[f"beta_{stage}{end}" for end in ("", "_lower", "_upper")]] = [betas for betas, _ in judged]
        spread[stage] = _spread(frame[f"beta_{stage}"].to_numpy(), shares, first.target)
        if lost := list(frame.index[frame[f"beta_{stage}"].isna()]):
            notes.append(f"The {first.design} of {', '.join(lost)} {stage} calibration is out of range, and has no β.")
    if any(case.response.model.approximate for case in safety.cases):
        notes.append("The surrogate's own error is not in these β.")
    notes = list(dict.fromkeys([*notes, *(note for case in safety.cases for note in case.response.all_notes())]))
    for note in notes:
        warn(note)
    factors = {name: value for name, value in values.items() if name != MARGIN}
    shown = [name for name in dict.fromkeys([*named, *factors]) if name != first.design]
    rows = [[case.characteristic.get(name, np.nan) for name in shown] for case in safety.cases]
    return PartialFactors(
        factors=factors,
        acts_as={name: "resistance" if safety.slopes[name] > 0 else "load" for name in factors},
        margin=values[MARGIN],
        design=first.design,
        unit=first.response.inputs.units.get(first.design),
        target=first.target,
        characteristic=pd.DataFrame(rows, index=frame.index, columns=shown).rename_axis("case"),
        cases=frame.rename_axis("case"),
        spread=pd.DataFrame.from_dict(spread, orient="index").rename_axis("factors"),
        model_runs=runs + sum(case.response.runs for case in safety.cases),
        seed=options["seed"],
        warnings=tuple(notes),
    )
