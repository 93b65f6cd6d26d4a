"""`validate`: a surrogate against fresh runs of its full model."""

from typing import Any

import numpy as np

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, OnFailure, PathLike, TableLike, Times
from uqdura.core.designs import standard_points
from uqdura.core.errors import InputError, check_choice, check_count
from uqdura.core.function_model import MARGIN, as_model
from uqdura.core.limit_states import Margin
from uqdura.core.model import BaseModel
from uqdura.core.results import labelled, labelled_fields
from uqdura.reliability import held_out
from uqdura.reliability.analysis import finish
from uqdura.reliability.guides import correct
from uqdura.reliability.monte_carlo import count_failures, counted_estimate
from uqdura.reliability.problem import Problem
from uqdura.runs.batches import take
from uqdura.runs.response import Response
from uqdura.runs.runs import Runs
from uqdura.runs.table import dropped_runs
from uqdura.surrogates.learnt import predictivity
from uqdura.surrogates.surrogate import Surrogate
from uqdura.surrogates.validation import LEAST_COUNT, Validation

_KEPT_FOR_PARITY = 500


def validate(
    surrogate: Surrogate,
    model: ModelLike | Runs | TableLike | PathLike,
    inputs: InputsLike | None = None,
    *,
    times: Times | None = None,
    runs: int | None = None,
    output: str | None = None,
    limit_state: LimitStateLike | None = None,
    correction_runs: int = 0,
    seed: int | None = None,
    on_failure: OnFailure = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Validation:
    """Q² on fresh runs, and β of the surrogate beside the full model's on those same samples.

    Args:
        surrogate: The surrogate to check.
        model: Its full model; or runs that were made elsewhere, as a table or the path of one. Those among them that
            trained the surrogate are left out.
        inputs: The laws from which the fresh samples are drawn; by default those of the fit. With a table they give
            the inputs that it lacks, such as the cover.
        times: The ages, in years; by default the training ages, or the table's.
        runs: The number of full-model runs; by default 2,000, and fewer for a slow model.
        output: The output to compare; by default the one that the limit state reads.
        limit_state: The margin behind β; by default the surrogate's first.
        correction_runs: So many further runs (0, or at least 50) correct the surrogate's β(t), in the tails too,
            giving `.corrected`.
        seed: Fixes the samples; by default one is drawn and recorded.
        on_failure: Whether a failed run stops the check, or is left out and counted.
        n_jobs: The number of processes that run the full model.
        progress: Whether to show a progress bar; by default only for long work.

    Returns:
        A `Validation`, which is also kept as `surrogate.validation` and saved with it.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"cover": uq.Normal(mean=30, std=8), "rate": uq.Normal(mean=3, std=0.5)}
        >>> def margin(cover, rate):
        ...     return cover - 7 * rate
        >>> check = uq.validate(uq.fit_surrogate(margin, laws, runs=16, seed=0), margin, laws, runs=1000, seed=1)
        >>> check.status, round(check.q2.item(), 3)
        ('passed', 1.0)
    """
    table = held_out.is_table(model)
    if (
        held_out.is_table(surrogate)
        or not as_model(surrogate).approximate
        or (not table and as_model(model).approximate)
    ):
        raise InputError("validate takes the surrogate first, and its full model or a table of runs second.")
    inputs = surrogate.innermost.trained_on if inputs is None else inputs  # type: ignore[attr-defined]
    if table:
        if runs is not None or correction_runs:
            raise InputError("A table cannot make further runs. Leave out runs= and correction_runs=, or give a model.")
        surrogate.validation = _on_table(surrogate, model, inputs, times, output, limit_state, seed, on_failure)
        return surrogate.validation
    correction_runs = check_count("correction_runs", correction_runs, 50) if correction_runs else 0
    ages = surrogate.check_times(surrogate.times if times is None else times)
    whole, defaults = surrogate.bind(inputs)
    with Response(model, whole, ages, seed=seed, n_jobs=n_jobs, progress=progress, on_failure=on_failure) as full:
        full.defaults = {**defaults, **full.defaults}
        named = {**surrogate.limit_states, **full.model.limit_states}
        limit_state = (
            next(iter(named), MARGIN if MARGIN in surrogate.outputs else None) if limit_state is None else limit_state
        )
        full.study_margin(named.get(limit_state, limit_state) if isinstance(limit_state, str) else limit_state)
        read = [name for name in surrogate.outputs if full.quantity is None or full.quantity.may_read(name)]
        output = check_choice("output", output or next(iter(read or surrogate.outputs)), surrogate.outputs)
        count = full.affordable(2000, least=20) if runs is None else check_count("runs", runs, 2, 10**7)
        fitted = full.through(surrogate)
        u = standard_points(count, full.dimension, "random", full.rng("validation"))
        columns, seen = full.inputs.from_standard(u), fitted.inputs.from_standard(u)
        guessed = fitted.run(seen)  # first, so that a refusal costs no full-model run
        batch = full.run(columns)
        good = ~batch.failed()
        pairs = [(take(columns, good), take(batch.outputs, good)), (take(seen, good), take(guessed.outputs, good))]
        fields = _compared(full, surrogate, pairs, output, limit_state is not None, full.model)
        full.notes += fitted.notes + surrogate.output_cautions({output}, ages)
        corrected = None
        if correction_runs:
            with full.through(full.model) as again:
                problem = Problem(again, True, correction_runs)
                corrected = finish(problem, correct(problem, fitted, None), None, "surrogate")
        surrogate.validation = Validation(**fields, corrected=corrected, **full.record())
    return surrogate.validation


def _on_table(
    surrogate: Surrogate,
    table: Any,
    inputs: InputsLike,
    times: Times | None,
    output: str | None,
    limit_state: LimitStateLike | None,
    seed: int | None,
    on_failure: str,
) -> Validation:
    laws = surrogate.bind(inputs)[0]
    runs, notes = held_out.at_ages(held_out.table_of(table, surrogate, laws), surrogate, times)
    ages, held = surrogate.times if runs.times is None else runs.times, [str(name) for name in runs.outputs]
    with Response(surrogate, inputs, ages, seed=seed, n_jobs=1, progress=False, on_failure=on_failure) as view:
        view.study_margin(
            MARGIN if limit_state is None and not surrogate.limit_states and MARGIN in held else limit_state
        )
        reads = view.quantity.names() if view.quantity else None
        if limit_state is None and reads and not reads <= {*laws, *held}:
            notes.append(f"β is not checked, as neither the table nor the inputs hold all of {view.quantity}.")
            view.quantity = None
        has_beta = view.quantity is not None
        read = [name for name in held if view.quantity is None or view.quantity.may_read(name)]
        output = check_choice("output", output or next(iter(read or held)), held)
        columns, outputs = held_out.completed(runs, view, output)
        dropped = dropped_runs(runs, on_failure)
        fresh, seen = held_out.unseen(surrogate, columns, output)
        columns, outputs = (take(each, fresh & ~runs.failed.values) for each in (columns, outputs))
        check_count("The number of runs in the table", len(outputs[output]), 2)
        full = surrogate.original() if surrogate.stand_ins.items else None
        pairs = [(columns, outputs), (columns, view.run(columns).outputs)]
        fields = _compared(view, surrogate, pairs, output, has_beta, full)
        view.notes += notes + seen + held_out.design_notes(view, columns, has_beta)
        view.notes += surrogate.output_cautions({output}, ages)
        record = view.record()
    record |= {"model_runs": len(outputs[output]), "dropped": int(runs.failed.sum())}
    record["warnings"] = (*dropped, *record["warnings"])
    return Validation(**fields, **record)


def _compared(
    view: Response, surrogate: Surrogate, pairs: list[Any], output: str, has_beta: bool, full: BaseModel | None
) -> dict[str, Any]:
    """The fields of a `Validation`, from the inputs and outputs of the full model and of the surrogate."""
    ages = view.times
    observed, predicted = (
        view.quantity_of(x, y if each is None else each.without_stand_ins(x, y, ages), Margin(output))
        for each, (x, y) in zip((full, surrogate), pairs, strict=True)
    )
    kept = min(len(observed), _KEPT_FOR_PARITY)
    return {
        "output": output,
        "unit": surrogate.outputs[output].unit,
        **labelled_fields({"q2": predictivity(observed, predicted), **_indices(view, pairs, has_beta)}, ages),
        "observed": labelled(observed[:kept].T, ages, sample=range(kept)),
        "predicted": labelled(predicted[:kept].T, ages, sample=range(kept)),
    }


def _indices(full: Response, pairs: list[Any], has_limit_state: bool) -> dict[str, Any]:
    """β by counting, for the full model and for the surrogate."""
    if not has_limit_state:
        blank = dict.fromkeys(
            ("beta_full", "beta_lower", "beta_upper", "beta_surrogate"), np.full(full.columns, np.nan)
        )
        return {**blank, "failures": np.zeros(full.columns, dtype=int), "checked": np.zeros(full.columns, dtype=bool)}
    margins = [full.quantity_of(*pair) for pair in pairs]
    if np.isnan(margins[0]).any():
        raise InputError(f"The limit state {full.quantity} is NaN for some runs. Mend it or truncate the laws.")
    count, (failures, guessed) = len(margins[0]), (count_failures(each, first_failure=True) for each in margins)
    estimate = counted_estimate(failures, count)
    return {
        "beta_full": estimate.beta,
        "beta_lower": estimate.lower,
        "beta_upper": estimate.upper,
        "beta_surrogate": counted_estimate(guessed, count).beta,
        "failures": failures,
        "checked": np.minimum(failures, count - failures) >= LEAST_COUNT,
    }
