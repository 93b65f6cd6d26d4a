"""Design charts: β or the required cover over a grid of one or two parameters."""

import itertools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura import models
from uqdura.core.csv_output import write_csv
from uqdura.core.designs import resolve_seed, stream
from uqdura.core.errors import InputError, check_choice, check_count, warn
from uqdura.core.function_model import as_model
from uqdura.core.inputs import Inputs, as_inputs, correlated_as
from uqdura.core.model import BaseModel
from uqdura.core.published_model import PublishedModel
from uqdura.core.results import Result, table
from uqdura.core.types import Array
from uqdura.decisions.required import UNREACHABLE, ages_until, solve_mean
from uqdura.decisions.sweep import Sweep, with_mean
from uqdura.reliability.monte_carlo import counted_estimate
from uqdura.reliability.service_life import Target, target_at
from uqdura.runs.response import Response


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Chart(Result):
    """`values` of the `quantity`, "beta" or "cover", by age and parameter, with their 95 % `lower` and `upper` ends.

    Where no run failed β is infinite and `lower` is its bound; where no cover reaches the target it is NaN.
    """

    quantity: str
    values: xr.DataArray
    lower: xr.DataArray
    upper: xr.DataArray
    target: float | None
    checked: bool

    def to_frame(self) -> pd.DataFrame:
        arrays = {"": self.values, "_lower": self.lower, "_upper": self.upper}
        return table({self.quantity + suffix: array for suffix, array in arrays.items()})

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        write_csv(self.to_frame(), path)

    def plot(self, ax: Any = None, *, time: float | None = None) -> Any:
        """Curves against the first parameter: one for each value of the second, at one age, or else for a few ages."""
        from uqdura.plots.decisions import plot_chart

        return plot_chart(self.values, self.lower, self.upper, self.quantity, self.target, time, ax)

    def _title(self) -> str:
        return "Reliability index" if self.quantity == "beta" else f"Mean cover for β = {self.target:.3g}"


def _axes(over: Any) -> dict[str, dict[Any, Any]]:
    """Each parameter's values by label."""
    if not isinstance(over, Mapping) or not 1 <= len(over) <= 2:
        raise InputError('over takes one or two parameters with their values, such as {"cover": [25, 30, 35]}.')
    axes = {}
    for name, values in over.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or not 0 < len(values) <= 1000:
            raise InputError(f"Give {name!r} a list of up to 1,000 values, or a mapping of labels to values.")
        labels = values if isinstance(values, Mapping) else [v if np.isscalar(v) else repr(v) for v in values]
        axes[name] = dict(values if isinstance(values, Mapping) else zip(labels, values, strict=True))
    return axes


def _rebuilt(model: BaseModel, inputs: Inputs, changes: Mapping[str, Any]) -> BaseModel:
    """The model with those of the changes that are options of it."""
    specs = model.specs_for(inputs)
    options = {name: value for name, value in changes.items() if name not in specs}
    if options and not isinstance(model, PublishedModel):
        check_choice("input", next(iter(options)), specs)
    return models.get(model.name, **{**model.options, **options}) if options else model


def _cells(
    model: BaseModel, inputs: Inputs, grid: list[dict[str, Any]], notes: list[str]
) -> list[tuple[BaseModel, Inputs]]:
    """The model and bound inputs of each cell. An option takes over the inputs that it sets or replaces."""
    variants = [_rebuilt(model, inputs, changes) for changes in grid]
    defaults = {
        name: {other.inputs[name].default for other in (model, *variants) if name in other.inputs} for name in inputs
    }
    cells = []
    for other, changes in zip(variants, grid, strict=True):
        taken = [
            name for name in inputs if other is not model and (name not in other.inputs or len(defaults[name]) > 1)
        ]
        if taken:
            notes.append(f"The chart's options set {', '.join(taken)}, in place of the given inputs.")
        bound = other.bind(correlated_as(inputs, {k: v for k, v in inputs.as_written().items() if k not in taken}))[0]
        for name in changes.keys() & model.specs_for(inputs).keys():
            bound = with_mean(bound, name, changes[name])
        cells.append((other, bound))
    return cells


def _beta_row(response: Response, name: str, variants: list[Inputs], count: int) -> Array:
    """β and its interval (variants, 3, ages). Each input has a stream of its own, which every cell shares."""
    streams = [stream(response.seed, f"chart {each}") for each in response.names]
    failures = np.zeros((len(variants), response.columns), dtype=int)
    for start in range(0, count, response.block):
        u = np.array([rng.standard_normal(min(response.block, count - start)) for rng in streams]).T
        failures += Sweep(response, name, u).failures(variants)
    estimates = [counted_estimate(each, count) for each in failures]
    return np.array([[each.beta, each.lower, each.upper] for each in estimates])


def design_chart(
    model: Any,
    inputs: Any,
    *,
    over: Mapping[str, Any],
    times: Any = None,
    life: float | None = None,
    target: Target | None = None,
    limit_state: Any = None,
    samples: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Chart:
    """β at `times`, or with `life` and `target` the required cover, over one or two parameters.

    over: values by parameter. A parameter is an input, whose mean moves with its standard deviation held, or an option
        of a built-in model, such as `binder` or `climate`. A mapping gives the values labels.

    All cells use the same random numbers, so the curves are smooth.
    """
    model, given, seed, axes = as_model(model), as_inputs(inputs), resolve_seed(seed), _axes(over)
    if times is not None and life is not None:
        raise InputError("Give times for a chart of β, or life and target for a chart of the required cover; not both.")
    solving = life is not None and target is not None and "cover" not in axes
    ages = model.check_times(times) if life is None else ages_until(model, life)
    goal = (
        None
        if target is None
        else float(target_at(target, np.array([1.0]) if ages is None else ages[[ages.argmax()]])[0])
    )
    samples = None if samples is None else check_count("samples", samples, 100, 10**8)
    swept = (
        None
        if solving
        else next((name for name in ("cover", *axes) if name in axes and name in model.specs_for(given)), None)
    )
    outer = [name for name in axes if name != swept]
    grid = [dict(zip(outer, values, strict=True)) for values in itertools.product(*(axes[k].values() for k in outer))]
    notes: list[str] = []
    rows, runs = [], 0
    for other, bound in _cells(model, given, grid, notes):
        variants = [with_mean(bound, swept, value) for value in axes[swept].values()] if swept else [bound]
        with Response(other, variants[0], ages, seed=seed, n_jobs=n_jobs, progress=progress) as response:
            response.study_margin(limit_state)
            name = swept or ("cover" if solving else response.names[0])
            each = 15 if solving else len(variants)
            repeats = len(grid) * (1 if Sweep(response, name, np.zeros((0, 0))).reusable else each)
            samples = samples or response.affordable(2**17 * (1 if solving else 2) * repeats, 200 * repeats) // repeats
            if solving and goal is not None:
                found = solve_mean(response, name, goal, samples)
                notes += ["In some cells no cover reaches the target."] * (found["status"] == UNREACHABLE)
                rows.append(np.array([[[found["mean"]], [found["lower"]], [found["upper"]]]]))
            else:
                rows.append(_beta_row(response, name, variants, samples))
                notes += response.domain_notes(variants[-1])
            notes += response.all_notes()
            runs += response.runs
    coordinates = {**{name: list(axes[name]) for name in (*outer, *([swept] if swept else []))}, "part": range(3)}
    timed = not solving and ages is not None
    data = np.reshape(rows, [*map(len, coordinates.values()), *([len(ages)] if timed and ages is not None else [])])
    array = xr.DataArray(data, list({**coordinates, **({"time": ages} if timed else {})}.items()))
    array = array.transpose("part", *["time"] * timed, *axes)
    array = array.isel(time=[-1]) if timed and life is not None else array
    for name in axes:
        array[name].attrs["units"] = response.inputs.units.get(name, "")
    array.attrs["units"] = response.inputs.units.get("cover", "") if solving else ""
    for note in dict.fromkeys(notes):
        warn(note)
    values, lower, upper = (array.isel(part=part, drop=True) for part in range(3))
    return Chart(
        quantity="cover" if solving else "beta",
        values=values,
        lower=lower,
        upper=upper,
        target=goal,
        checked=not model.approximate,
        model_runs=runs,
        seed=seed,
        warnings=tuple(dict.fromkeys(notes)),
        defaults={name: str(value) for name, value in response.inputs.items() if name not in given},
    )
