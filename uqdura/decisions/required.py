"""The inverse problem: the mean of the cover, or of any input, at which β meets a target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from uqdura.core.designs import standard_points
from uqdura.core.errors import InputError, check_count, check_number
from uqdura.core.function_model import Model, as_model
from uqdura.core.model import BaseModel
from uqdura.core.results import Result
from uqdura.core.types import Array
from uqdura.core.units import conversion
from uqdura.decisions.sweep import Sweep, possible_means, with_mean
from uqdura.numerics.probability import Z95, beta_of, density, effective_count
from uqdura.reliability.importance import around_design_points
from uqdura.reliability.mixture import Mixture, fit_mixture
from uqdura.reliability.problem import Problem
from uqdura.reliability.search import find_design_points
from uqdura.reliability.service_life import Target, target_at
from uqdura.runs.response import Response
from uqdura.runs.runs import domain_note

REACHED, UNREACHABLE, ALWAYS_MET = "reached", "unreachable", "met over the whole range"
_PLAIN_UP_TO = 2.0
_FAR = 12.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Requirement(Result):
    """The `mean` of `input` that gives β = `target` at `life`, its standard deviation held, with a 95 % interval.

    `status` is "reached"; "unreachable", with NaN for the mean; or "met over the whole range", with the end of the
    input's range. `tried` holds β at each mean visited. `checked` is false on a surrogate, whose error is left out.
    """

    input: str
    unit: str | None
    mean: float
    lower: float
    upper: float
    status: str
    life: float | None
    target: float
    tried: pd.Series
    checked: bool

    @property
    def cover(self) -> float:
        """The mean cover in mm."""
        if self.input != "cover":
            raise AttributeError(f"This is a requirement on {self.input}; read .mean.")
        return self.mean

    def to_frame(self) -> pd.DataFrame:
        fields = ("mean", "lower", "upper", "unit", "status")
        return pd.DataFrame(
            {name: [getattr(self, name)] for name in fields}, index=pd.Index([self.input], name="input")
        )

    def plot(self, ax: Any = None) -> Any:
        """β against the mean, with the target and the solution."""
        from uqdura.plots.decisions import plot_requirement

        return plot_requirement(self.tried, self.target, (self.mean, self.lower, self.upper), self.unit, ax)

    def summary(self) -> str:
        aim = f"β = {self.target:.3g}" + ("" if self.life is None else f" at {self.life:g} years")
        unit = "" if self.unit in (None, "-") else f" {self.unit}"
        if self.status == REACHED:
            return f"{aim} needs a mean {self.input} of {self.mean:.4g}{unit} ({self.lower:.4g} to {self.upper:.4g})."
        if self.status == ALWAYS_MET:
            return f"{aim} is met whatever the mean {self.input}, as far as {self.mean:.4g}{unit}."
        best = (
            f"{self.tried.max():.3g}, at {self.tried.idxmax():.4g}{unit}" if self.tried.max() > -_FAR else "far below"
        )
        return f"{aim} is unreachable by the mean {self.input} alone: the highest β found is {best}."

    def _title(self) -> str:
        return self.summary()


class _Trial:
    """β as a function of the mean, on one weighted sample."""

    def __init__(self, response: Response, name: str, u: Array, weights: Array, survival: bool) -> None:
        self.sweep, self.weights, self.survival = Sweep(response, name, u), weights, survival
        self.tried: dict[float, float] = {}
        self.mass = cache(self._mass)

    def _mass(self, mean: float) -> Array:
        inputs = with_mean(self.sweep.response.inputs, self.sweep.name, mean)
        return self.weights * ((self.sweep.margins(inputs) <= 0).any(axis=1) != self.survival)

    def beta(self, mean: float) -> float:
        value = beta_of(self.mass(mean).mean())
        self.tried[mean] = float(np.clip(-value if self.survival else value, -_FAR, _FAR))
        return self.tried[mean]

    def half_width(self, mean: float) -> float:
        return float(Z95 * self.mass(mean).std() / len(self.weights) ** 0.5 / density(np.array(self.beta(mean))))


def _solve(gap: Callable[[float], float], start: float, step: float, limits: tuple[float, float]) -> tuple[float, str]:
    """The root nearest to `start`, by stepping outwards on both sides, the more promising first."""
    sign = np.sign(gap(start))
    reached = {-1: start, 1: start}
    for doubling in range(16):
        for side in sorted(reached, key=lambda each: sign * gap(reached[each])):
            mean = start + side * step * 2**doubling
            if limits[0] > 0 and mean < reached[side] / 2:  # a positive input may have decades to go
                mean = reached[side] / 3
            mean = float(np.clip(mean, *limits))
            if sign * gap(mean) <= 0:
                tolerance = 0.002 * min(step, abs(mean) or step)
                return float(brentq(gap, reached[side], mean, xtol=tolerance)), REACHED
            reached[side] = mean
            if sign * gap(mean) < sign * gap(reached[-side]) and mean not in limits and doubling > 0:
                break
    worst = min(reached.values(), key=gap)
    return (worst, ALWAYS_MET) if sign > 0 else (np.nan, UNREACHABLE)


def _proposal(response: Response, trial: _Trial, mean: float, rng: np.random.Generator) -> Mixture:
    """A mixture around the event at that mean, from the last sample and from the design points."""
    mass, original = trial.mass(mean), response.inputs
    learnt = fit_mixture([(trial.sweep.u, mass)], float(effective_count(mass)), rng)
    response.inputs = with_mean(original, trial.sweep.name, mean)
    search = find_design_points(Problem(response, True, response.runs + response.affordable(300_000) // 10))
    response.inputs = original
    designed = around_design_points(search, np.arange(response.columns) == response.columns - 1)
    return Mixture.blend((0.1, Mixture.standard(response.dimension)), (0.45, learnt), (0.45, designed))


def solve_mean(response: Response, name: str, target: float, samples: int | None) -> dict[str, Any]:
    """The fields of a `Requirement`. A high target is approached in stages, each sampling around the last root."""
    limits, law = possible_means(response, name), response.inputs.laws.get(name)
    mean = law.mean if law else response.inputs.constants[name]
    step, size = max(0.1 * abs(mean), law.std / 2 if law else 0.0) or 1.0, response.dimension
    repeats = 1 if Sweep(response, name, np.zeros((0, size))).reusable else 15
    count = (
        samples or response.affordable(min(2**18, 2**23 // response.columns) * repeats, least=256 * repeats) // repeats
    )
    rng, plain = response.rng("requirement"), abs(target) <= _PLAIN_UP_TO
    proposal = Mixture.blend((0.3, Mixture.standard(size)), (0.7, Mixture.standard(size, 1 + 8 / size**0.5)))
    for stage, share in enumerate([1] if plain else [8, 8, 2]):
        u = standard_points(count, size, "sobol", rng) if plain else proposal.sample(max(count // share, 50), rng)
        trial = _Trial(response, name, u, np.ones(count) if plain else proposal.weights(u), target < 0)
        mean, status = _solve(lambda x, trial=trial: trial.beta(x) - target, mean, step, limits)  # type: ignore[misc]
        if plain or stage == 2 or (status != REACHED and stage):
            break
        mean = mean if status != UNREACHABLE else max(trial.tried, key=trial.tried.__getitem__)
        proposal = _proposal(response, trial, mean, rng)
    reach = np.nan
    if status == REACHED:
        near = np.clip([mean - min(step, abs(mean) or step) / 2, mean + min(step, abs(mean) or step) / 2], *limits)
        slope = abs(trial.beta(near[1]) - trial.beta(near[0])) / (near[1] - near[0])
        reach = trial.half_width(mean) / max(slope, 1e-300)
        _note_doubts(response, trial, mean)
    tried = pd.Series(trial.tried, name="beta").sort_index().rename_axis(name)
    return {"mean": mean, "lower": mean - reach, "upper": mean + reach, "status": status, "tried": tried}


def _note_doubts(response: Response, trial: _Trial, mean: float) -> None:
    if not trial.half_width(mean) <= 0.05:
        response.notes.append(
            f"β is known only to ±{trial.half_width(mean):.2f} there. Raise samples, or fit a surrogate."
        )
    outside = response.model.outside_domain(
        with_mean(response.inputs, trial.sweep.name, mean).from_standard(trial.sweep.u)
    )
    if outside is not None:
        response.notes += domain_note(np.array(trial.weights @ outside / trial.weights.sum()))
        if trial.mass(mean) @ outside > 0.1 * trial.mass(mean).sum():
            response.notes.append(
                "Over a tenth of the failure probability lies outside the surrogate's training domain."
            )


def ages_until(model: BaseModel, life: float | None, times: Any = None) -> Array | None:
    """The ages at which failure by `life` is looked for, as a margin may dip and recover.

    Unless given, they are a surrogate's own, or else spaced irregularly so that no yearly cycle falls between them.
    """
    if life is None:
        if model.needs_times:
            raise InputError("Give the design life in years, such as life=50.")
        return None
    if check_number("life", life) <= 0:
        raise InputError(f"life is the design life in years, above 0; got {life}.")
    if times is None and model.approximate:
        times = getattr(model, "times", None)
    if times is None:
        count = 48 if isinstance(model, Model) else 12
        times = life * (np.arange(count) + (np.arange(1, count + 1) * 0.618034) % 1) / count
    ages = np.ravel(np.asarray(times, dtype=float))
    return np.append(np.unique(ages[ages < life]), life)


def required_mean(
    model: Any,
    inputs: Any,
    input: str,
    *,
    life: float | None = None,
    target: Target = 1.3,
    times: Any = None,
    limit_state: Any = None,
    samples: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Requirement:
    """The mean of one input at which β equals `target` at the age `life`; the solution nearest its present mean.

    times: the ages up to `life` at which failure is looked for, if the margin can dip and recover.
    """
    samples = None if samples is None else check_count("samples", samples, 100, 10**7)
    response = Response(
        model, inputs, ages_until(as_model(model), life, times), seed=seed, n_jobs=n_jobs, progress=progress
    )
    goal = float(target_at(target, np.array([life or 1.0]))[0])
    if not abs(goal) < 8:
        raise InputError(f"target is a reliability index such as 1.3 or 3.8; got {goal}.")
    with response.study_margin(limit_state):
        fields = solve_mean(response, input, goal, samples)
        if fields["status"] == UNREACHABLE:
            response.notes.append(
                f"The target β = {goal:.3g} is unreachable by the mean of {input}. Change another input."
            )
        unit, checked = response.inputs.units.get(input), not response.model.approximate
        if input == "cover" and unit is not None:
            scale, unit = conversion(unit, "mm", input)[0], "mm"
            fields |= {name: scale * fields[name] for name in ("mean", "lower", "upper")}
            fields["tried"].index *= scale
        return Requirement(
            input=input, unit=unit, life=life, target=goal, checked=checked, **fields, **response.record()
        )


def required_cover(
    model: Any,
    inputs: Any,
    *,
    life: float | None = None,
    target: Target = 1.3,
    times: Any = None,
    limit_state: Any = None,
    samples: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Requirement:
    """The mean cover, with its standard deviation held, at which β equals `target` at the age `life`."""
    options = {"limit_state": limit_state, "samples": samples, "seed": seed, "n_jobs": n_jobs, "progress": progress}
    return required_mean(model, inputs, "cover", life=life, target=target, times=times, **options)
