"""`validate`: a surrogate against fresh runs of its full model."""

from typing import Any

import numpy as np

from uqdura.core.designs import standard_points
from uqdura.core.errors import InputError, check_choice, check_count
from uqdura.core.function_model import MARGIN, as_model
from uqdura.core.limit_states import Margin
from uqdura.core.results import labelled, labelled_fields
from uqdura.reliability.analysis import finish
from uqdura.reliability.guides import correct
from uqdura.reliability.monte_carlo import count_failures, counted_estimate
from uqdura.reliability.problem import Problem
from uqdura.runs.batches import take
from uqdura.runs.response import Response
from uqdura.surrogates.surrogate import Surrogate, predictivity
from uqdura.surrogates.validation import LEAST_COUNT, Validation

_KEPT_FOR_PARITY = 500


def validate(
    surrogate: Surrogate,
    model: Any,
    inputs: Any,
    *,
    times: Any = None,
    runs: int | None = None,
    output: str | None = None,
    limit_state: Any = None,
    correction_runs: int = 0,
    seed: int | None = None,
    on_failure: str = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Validation:
    """Q² on fresh runs (2,000 by default), and β of the surrogate beside the full model's on those same samples.

    `output` is by default the one that the limit state reads.
    With `correction_runs`, that many further runs correct the surrogate's β(t), in the tails too, giving `.corrected`.
    The result is also kept as `surrogate.validation`, and saved with it.
    """
    if not isinstance(surrogate, Surrogate) or as_model(model).approximate:
        raise InputError("validate takes the surrogate first and its full model second.")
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
        observed, predicted = (full.quantity_of(*pair, Margin(output)) for pair in pairs)
        fields = {"q2": predictivity(observed, predicted), **_indices(full, pairs, limit_state is not None)}
        full.notes += fitted.notes + surrogate.output_cautions({output}, ages)
        corrected = None
        if correction_runs:
            with full.through(full.model) as again:
                problem = Problem(again, True, correction_runs)
                corrected = finish(problem, correct(problem, fitted, None), None, "surrogate")
        kept = min(len(observed), _KEPT_FOR_PARITY)
        surrogate.validation = Validation(
            output=output,
            unit=surrogate.outputs[output].unit,
            **labelled_fields(fields, ages),
            observed=labelled(observed[:kept].T, ages, sample=range(kept)),
            predicted=labelled(predicted[:kept].T, ages, sample=range(kept)),
            corrected=corrected,
            **full.record(),
        )
    return surrogate.validation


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
