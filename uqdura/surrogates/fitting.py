"""`fit_surrogate`: getting the training runs, from a model or from a table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from uqdura.core.arguments import Design, InputsLike, LimitStateLike, ModelLike, OnFailure, TableLike, Times
from uqdura.core.designs import DESIGNS, standard_points
from uqdura.core.errors import InputError, check_choice, check_count, check_number, warn
from uqdura.core.inputs import Inputs
from uqdura.core.types import Array
from uqdura.runs.batches import Batch, join
from uqdura.runs.response import Response
from uqdura.runs.runs import Runs, collect
from uqdura.runs.stand_ins import without_stand_ins
from uqdura.surrogates.assembly import Learner, assemble, learnable_outputs
from uqdura.surrogates.cautions import gap_notes
from uqdura.surrogates.choice import KINDS, Settings, learn
from uqdura.surrogates.existing import existing_runs
from uqdura.surrogates.germ import HIGHEST_DEGREE
from uqdura.surrogates.gp import MOST_RUNS, TRENDS
from uqdura.surrogates.learnt import Learnt, errors_of
from uqdura.surrogates.pce import PCE
from uqdura.surrogates.quadrature import GRIDS, quadrature_grid
from uqdura.surrogates.reduction import TRANSFORMS
from uqdura.surrogates.surrogate import Surrogate

_CHECK_RUNS = 50


def fit_surrogate(
    model: ModelLike | Runs | TableLike,
    inputs: InputsLike | None = None,
    *,
    times: Times | None = None,
    kind: Literal["auto", "pce", "gp"] = "auto",
    runs: int | None = None,
    outputs: Sequence[str] | str | None = None,
    limit_states: Mapping[str, LimitStateLike] | None = None,
    transform: Literal["none", "sqrt", "log", "auto"] | None = None,
    degree: int | None = None,
    trend: Literal["constant", "linear", "pce"] = "linear",
    design: Design | Literal["gauss", "sparse"] = "sobol",
    target_error: float | None = None,
    max_runs: int | None = None,
    seed: int | None = None,
    on_failure: OnFailure = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Surrogate:
    """Fit a surrogate of a model's outputs at all the ages, or of existing runs.

    A table's rows and columns may stand in any order, and a copied row counts once. A design that cannot support
    the fit, such as one input at a time, is named in a warning, here and in the analyses that use the surrogate.

    Args:
        model: The model to run, or existing runs: `Runs` or a table.
        inputs: The laws to train on. For existing runs they may be left out; each column is then taken as uniform.
        times: The training ages, in years; for existing runs, by default all of theirs.
        kind: Polynomial chaos or a Gaussian process; "auto" chooses it, and the transform, by cross-validation.
        runs: The number of training runs; by default 256, 512 for over 12 inputs, and fewer for a slow model.
        outputs: Those to learn; by default every finite one.
        limit_states: Named margins to add to the model's own, such as `{"depassivation": "cover - depth"}`.
        transform: What is fitted in place of the output; by default "auto" if `kind` is, and otherwise "none".
        degree: The degree of the PCE; by default chosen by its leave-one-out error.
        trend: The trend of the GP.
        design: How the runs are laid out; "gauss" and "sparse" give a PCE of the given degree by projection.
        target_error: The runs are doubled, up to `max_runs`, until 1 − Q² is under this at every age.
        max_runs: The most runs that the doubling or a grid may take.
        seed: Fixes the design; by default one is drawn and recorded.
        on_failure: Whether a failed run stops the fit, or is left out.
        n_jobs: The number of processes that run the model.
        progress: Whether to show a progress bar; by default only for long work.

    Returns:
        A `Surrogate`, which every analysis takes in place of the model.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"rate": uq.Normal(mean=3, std=0.5)}
        >>> front = uq.fit_surrogate(lambda rate, t: {"depth": rate * t**0.5}, laws, times=[25, 100], runs=16, seed=0)
        >>> front.predict({"rate": 3.5})["depth"].values.round(1).tolist()
        [[17.5, 35.0]]
    """
    check_choice("trend", trend, TRENDS)
    table = isinstance(model, Runs | pd.DataFrame | Mapping)
    settings = Settings(check_choice("kind", kind, KINDS), transform, degree, trend, table)
    check_choice("transform", transform or "none", (*TRANSFORMS, "auto"))
    check_choice("design", design, (*DESIGNS, *GRIDS))
    if degree is not None:
        check_count("degree", degree, 1, HIGHEST_DEGREE)
    if target_error is not None and not 0 < check_number("target_error", target_error) < 1:
        raise InputError(f"target_error is the allowed 1 − Q², between 0 and 1, such as 0.001; got {target_error}.")
    wanted = [outputs] if isinstance(outputs, str) else outputs

    cleaned: list[str] = []  # what the last fit has to say of the stand-in values that it left out

    def fit(training: Runs, laws: Inputs, learner: Learner | None = None) -> Surrogate:
        learner = learner or (lambda _, used, x, y: learn(used, x, y, settings))
        training, cleaned[:] = without_stand_ins(training, None if wanted is None else set(wanted))
        return assemble(training, laws, learnable_outputs(training, wanted), learner, limit_states, table)

    remarks: list[str] = []
    if table:
        training, laws, notes, draws = existing_runs(model, inputs, wanted, times, on_failure)
        surrogate = fit(training, laws)
        remarks += gap_notes(surrogate.gaps, draws)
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
    remarks += cleaned + [note for notes_of_one in surrogate.outlier_notes.values() for note in notes_of_one]
    remarks += surrogate.output_cautions(set(_judged(surrogate, wanted)), surrogate.times)
    if target_error and (worst := _worst_error(surrogate, wanted)) > target_error:
        remedy = "Add runs to the table." if table else "Raise the degree." if design in GRIDS else "Raise max_runs."
        remarks.append(f"The surrogate misses the target error of {target_error:g}: 1 − Q² is {worst:.3g}. {remedy}")
    remarks = list(dict.fromkeys(remarks))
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
            f'design="{grid}" gives a PCE from every node: use kind="pce", transform="none" and on_failure="raise".'
        )
    inputs, degree, transform = response.inputs, settings.degree or 3, settings.transform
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
    checks = response.model.without_stand_ins(fresh, response.run(fresh).outputs, response.times)

    def learner(name: str, laws: Inputs, x: Array, y: Array) -> Learnt:
        estimator = PCE(laws, degree=degree, output_transform=transform).project(x, y, weights)
        predicted = estimator.predict(np.column_stack([fresh[key] for key in laws]))
        return Learnt(estimator, checks[name].reshape(predicted.shape), predicted)

    return training, inputs, learner
