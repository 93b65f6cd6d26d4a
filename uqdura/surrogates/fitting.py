"""`fit_surrogate`: getting the training runs, from a model or from a table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uqdura.core.declarations import InputSpec
from uqdura.core.designs import DESIGNS, standard_points
from uqdura.core.errors import InputError, check_choice, check_count, check_number, warn
from uqdura.core.inputs import Inputs, as_inputs
from uqdura.core.types import Array
from uqdura.runs.batches import Batch, join
from uqdura.runs.response import Response
from uqdura.runs.runs import Runs, collect
from uqdura.runs.table import as_runs, dropped_runs
from uqdura.surrogates.assembly import Learner, assemble, learnable_outputs
from uqdura.surrogates.choice import KINDS, Settings, errors_of, learn
from uqdura.surrogates.estimator import observed_law
from uqdura.surrogates.germ import HIGHEST_DEGREE
from uqdura.surrogates.gp import MOST_RUNS, TRENDS
from uqdura.surrogates.pce import PCE
from uqdura.surrogates.quadrature import GRIDS, quadrature_grid
from uqdura.surrogates.reduction import TRANSFORMS
from uqdura.surrogates.surrogate import Learnt, Surrogate

_CHECK_RUNS = 50


def fit_surrogate(
    model: Any,
    inputs: Any = None,
    *,
    times: Any = None,
    kind: str = "auto",
    runs: int | None = None,
    outputs: Sequence[str] | str | None = None,
    limit_states: Mapping[str, Any] | None = None,
    transform: str | None = None,
    degree: int | None = None,
    trend: str = "linear",
    design: str = "sobol",
    target_error: float | None = None,
    max_runs: int | None = None,
    seed: int | None = None,
    on_failure: str = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Surrogate:
    """Fit a surrogate of a model's outputs at all the ages, or of existing runs (`Runs` or a DataFrame).

    kind: "pce", "gp", or "auto" to choose it, and the transform, by cross-validation.
    outputs: those to learn; by default every finite one.
    limit_states: named margins to add to the model's own, such as {"depassivation": "cover - depth"}.
    transform: "none", "sqrt", "log" or "auto". degree: of the PCE. trend: of the GP.
    design: "sobol", "lhs" or "random"; or "gauss" or "sparse" for a PCE of the given degree by projection.
    target_error: the runs are doubled, up to `max_runs`, until 1 − Q² is under this at every age.
    """
    settings = Settings(check_choice("kind", kind, KINDS), transform, degree, check_choice("trend", trend, TRENDS))
    check_choice("transform", transform or "none", (*TRANSFORMS, "auto"))
    check_choice("design", design, (*DESIGNS, *GRIDS))
    if degree is not None:
        check_count("degree", degree, 1, HIGHEST_DEGREE)
    if target_error is not None and not 0 < check_number("target_error", target_error) < 1:
        raise InputError(f"target_error is the allowed 1 − Q², between 0 and 1, such as 0.001; got {target_error}.")
    wanted = [outputs] if isinstance(outputs, str) else outputs

    def fit(training: Runs, laws: Inputs, learner: Learner | None = None) -> Surrogate:
        learner = learner or (lambda _, used, x, y: learn(used, x, y, settings))
        return assemble(training, laws, learnable_outputs(training, wanted), learner, limit_states)

    if isinstance(model, Runs | pd.DataFrame):
        training, laws, notes = _existing_runs(model, inputs, wanted, times, on_failure)
        surrogate = fit(training, laws)
    elif inputs is None:
        raise InputError("fit_surrogate needs the laws to train on: fit_surrogate(model, inputs, times=...).")
    else:
        with Response(model, inputs, times, seed=seed, n_jobs=n_jobs, progress=progress, on_failure=on_failure) as view:
            most = None if max_runs is None else check_count("max_runs", max_runs, 8, 10**6)
            if design in GRIDS:
                surrogate = fit(*_projection(view, settings, design, most or 20_000))
            else:
                count = _first_count(view, runs, most)
                if kind == "gp" and max(count, most or 0) > MOST_RUNS:
                    raise InputError(f'A Gaussian process takes at most {MOST_RUNS:,} runs. Use kind="pce".')
                most = max(count, most or view.affordable(min(16 * count, 4096))) if target_error else count
                surrogate = _sample_and_fit(
                    view, fit, design, count, most, lambda fitted: _worst_error(fitted, wanted) <= (target_error or 0)
                )
            surrogate.seed, surrogate.model_runs, notes = view.seed, view.runs, list(view.record()["warnings"])
    remarks = surrogate.output_cautions(set(_judged(surrogate, wanted)), surrogate.times)
    if target_error and (worst := _worst_error(surrogate, wanted)) > target_error:
        remarks.append(
            f"The surrogate misses the target error of {target_error:g}: 1 − Q² is {worst:.3g}. Raise max_runs."
        )
    for remark in remarks:
        warn(remark)
    surrogate.warnings = (*notes, *remarks)
    return surrogate


def _judged(surrogate: Surrogate, wanted: Sequence[str] | None) -> Sequence[str]:
    """The outputs that the user asked for, or the first. The others speak up when an analysis uses them."""
    return wanted or list(surrogate.learnt)[:1]


def _worst_error(surrogate: Surrogate, wanted: Sequence[str] | None) -> float:
    return float(max(errors_of(surrogate.learnt[name]).max() for name in _judged(surrogate, wanted)))


def _first_count(response: Response, runs: int | None, most: int | None) -> int:
    if runs is not None:
        return check_count("runs", runs, 8, 10**6)
    return min(most or 10**6, response.affordable(256 if response.dimension <= 12 else 512, least=16))


def _sample_and_fit(
    response: Response,
    fit: Callable[[Runs, Inputs], Surrogate],
    design: str,
    count: int,
    most: int,
    good: Callable[[Surrogate], bool],
) -> Surrogate:
    rng = response.rng("training")
    # A Sobol sequence stays even at every length, whereas a Latin hypercube is even only as a whole.
    u = standard_points(most if design == "sobol" else count, response.dimension, design, rng)
    u = np.concatenate([u, rng.standard_normal((most - len(u), response.dimension))])
    batches: list[Batch] = []
    done = 0
    while True:
        batches.append(response.run(response.inputs.from_standard(u[done:count])))
        training = collect(response.model, response.inputs.from_standard(u[:count]), response.times, join(batches))
        surrogate = fit(training, response.inputs)
        if count >= most or good(surrogate):
            return surrogate
        done, count = count, min(2 * count, most)


def _projection(response: Response, settings: Settings, grid: str, most: int) -> tuple[Runs, Inputs, Learner]:
    """The runs at the grid's nodes, and a learner that projects on them and checks itself on random runs."""
    if settings.kind == "gp" or settings.transform == "auto" or response.drop:
        raise InputError(
            f'design="{grid}" gives a PCE from every node: use kind="pce", a fixed transform and no dropping.'
        )
    inputs, degree = response.inputs, settings.degree or 3
    idle = [
        name
        for name in inputs.laws
        if response.model.outputs and all(name in spec.independent_of for spec in response.model.outputs.values())
    ]
    gridded = inputs.replace(**{name: inputs.laws[name].mean for name in idle})
    nodes, weights = quadrature_grid(gridded, degree, grid, most)
    columns = {**gridded.from_standard(np.zeros(nodes.shape)), **dict(zip(gridded.laws, nodes.T, strict=True))}
    training = collect(response.model, columns, response.times, response.run(columns))
    fresh = inputs.from_standard(standard_points(_CHECK_RUNS, inputs.dimension, "lhs", response.rng("training")))
    checks = response.run(fresh).outputs

    def learner(name: str, laws: Inputs, x: Array, y: Array) -> Learnt:
        estimator = PCE(laws, degree=degree, output_transform=settings.transform).project(x, y, weights)
        predicted = estimator.predict(np.column_stack([fresh[key] for key in laws]))
        return Learnt(estimator, checks[name].reshape(predicted.shape), predicted)

    return training, inputs, learner


def _existing_runs(
    table: Any, inputs: Any, outputs: Sequence[str] | None, times: Any, on_failure: str
) -> tuple[Runs, Inputs, list[str]]:
    """The runs, their laws in the runs' own units, and what to say of them."""
    given = None if inputs is None else as_inputs(inputs)
    runs = as_runs(table, None if given is None else list(given), outputs)
    if times is not None:
        ages = np.unique(np.asarray(times, dtype=float))
        if runs.times is None or not np.isin(ages, runs.times).all():
            raise InputError(f"The runs hold the ages {runs.times}, not {ages}. Leave out times= to fit them all.")
        runs = replace(runs, outputs=runs.outputs.sel(time=ages))
    notes = dropped_runs(runs, on_failure)
    units = runs.inputs.attrs.get("units", {})
    laws: dict[str, Any] = {}
    if given is not None:
        declared = runs.model.specs_for(given) if runs.model is not None else {}
        given = given.declared_as({name: declared.get(name, InputSpec(name, units.get(name))) for name in given})
        laws = given.as_written()
    for name in runs.inputs:
        values, unit = runs.inputs[name].to_numpy(), units.get(name) or (given.units.get(name) if given else None)
        if not np.ptp(values):
            laws[name] = (float(values[0]), unit) if unit else float(values[0])
        elif given is None or name not in given.laws:
            laws[name] = observed_law(values).rescaled(1.0, 0.0, unit)
        elif not values.min() <= given.laws[name].median <= values.max():
            raise InputError(
                f"The runs have {name!r} from {values.min():g} to {values.max():g}, but its law is centred on "
                f"{given.laws[name].median:g}. Check the units."
            )
    return runs, Inputs(laws), notes
