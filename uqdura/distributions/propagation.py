"""`propagate`: from the laws of the inputs to the law of an output."""

from typing import Any

import numpy as np

from uqdura.core.arguments import Design, InputsLike, LimitStateLike, ModelLike, OnFailure, Times
from uqdura.core.conditioned import Conditioned, is_checked
from uqdura.core.designs import standard_points
from uqdura.core.errors import check_count, check_size
from uqdura.core.function_model import as_model
from uqdura.core.limit_states import Margin
from uqdura.core.model import BaseModel
from uqdura.core.types import Array
from uqdura.distributions.corrected import CorrectedDistribution, check_for_law, corrected_fields
from uqdura.distributions.distribution import Distribution, distribution_fields
from uqdura.distributions.estimates import TRUSTED_RUNS, runs_behind_variance
from uqdura.runs.response import Response
from uqdura.runs.route import CORRECTED, DIRECT, FELL_BACK, is_costly

_SAMPLES = 100_000  # sets a 5 % quantile to within 0.015 standard deviations
_LEAST_SAMPLES = 100  # 72 are the fewest that bound a 5 % quantile
_KEPT_VALUES = 10**7  # the result keeps its sample: 80 MB at most, unless more is asked for
_ANY_AGE = 1.0  # a model that needs ages is run at this one for an output that has none


def propagate(
    model: ModelLike,
    inputs: InputsLike | Conditioned,
    *,
    times: Times | None = None,
    output: LimitStateLike | None = None,
    samples: int | None = None,
    design: Design = "random",
    seed: int | None = None,
    on_failure: OnFailure = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Distribution:
    """The law of an output by age: its mean, its scatter and any quantile, each with a 95 % interval.

    Args:
        model: A built-in model, a surrogate or a function.
        inputs: The laws and constants of the inputs, or a posterior.
        times: The ages in years. An output with one value per run, such as an initiation time, needs none,
            and is the same at each.
        output: An output's name, or a limit state for its margin; by default the model's first output.
        samples: How many runs; by default 100,000, or what the model can run in about 100 seconds. A costly model
            then goes by a surrogate that some hundreds of runs train and correct.
        design: How the samples are laid out. The intervals are those of `"random"`: `"lhs"` and `"sobol"` are
            more accurate than their intervals say.
        seed: The seed of the sample; by default a fresh one, which the result records.
        on_failure: `"drop"` leaves failed runs out, and widens the intervals of quantiles and probabilities by
            their share.
        n_jobs: The number of workers; −1 is all cores. By default a built-in solver takes them once it has
            two seconds of work.
        progress: Whether to show a progress bar; by default only for long work.

    Returns:
        The `Distribution`, with `.mean`, `.std`, `.quantile(p)`, `.cdf(x)` and `.characteristic(p)`.

    Examples:
        >>> import uqdura as uq
        >>> rate = uq.LogNormal(mean=4, std=1)
        >>> depth = uq.propagate(lambda rate, t: rate * t**0.5, {"rate": rate}, times=[25, 100], seed=0)
        >>> round(float(depth.mean.sel(time=100))), round(float(depth.quantile(0.95).sel(time=100)))
        (40, 58)
    """
    count = None if samples is None else check_count("samples", samples, 10)
    model = as_model(model)
    ages = _ANY_AGE if times is None and _is_ageless(model, output) else times
    response = Response(model, inputs, ages, seed=seed, n_jobs=n_jobs, progress=progress, on_failure=on_failure)
    with response.study_output(output):
        wanted = min(_SAMPLES, _KEPT_VALUES // response.columns)
        count, shown = (
            count or response.affordable(wanted, least=_LEAST_SAMPLES),
            None if times is None else response.times,
        )
        kind: type[Distribution] = Distribution
        fields: dict[str, Any]
        costly = samples is None and design == "random" and is_costly(response)
        if costly and (check := check_for_law(response, count)):
            u = response.rng("propagate").standard_normal((wanted, response.dimension))
            kind, fields = CorrectedDistribution, corrected_fields(check, u, shown) | {"route": CORRECTED}
        else:
            values, smooth = _sample(response, count, design)
            fields = distribution_fields(values, shown, smooth) | {"route": FELL_BACK if costly else DIRECT}
            _note_tails(response, smooth[~np.isnan(smooth).any(axis=1)])
        return kind(
            output=response.label,
            unit=_unit(response),
            **fields,
            checked=is_checked(response.model, inputs),
            **response.record(),
        )


def _is_ageless(model: BaseModel, output: LimitStateLike | None) -> bool:
    """Whether the model asks for ages although this output has one value per run."""
    declared = model.outputs.get(output) if isinstance(output, str) else None
    return model.needs_times and not model.approximate and declared is not None and not declared.dims


def _sample(response: Response, count: int, design: str) -> tuple[Array, Array]:
    """The quantity `(count, ages)` on a design, as reported and without stand-ins. A dropped run is a row of NaN."""
    check_size(f"{count:,} samples at {response.columns:,} ages", count * response.columns)
    response.dispatcher.expect(count, fixed=True)
    u = standard_points(count, response.dimension, design, response.rng("propagate"))
    parts = np.array_split(u, -(-count // response.block))
    if not response.model.stand_ins.items:
        values = np.concatenate([response(part) for part in parts])
        return values, values
    reported, smooth = zip(*(_with_and_without_stand_ins(response, part) for part in parts), strict=True)
    return np.concatenate(reported), np.concatenate(smooth)


def _with_and_without_stand_ins(response: Response, u: Array) -> tuple[Array, Array]:
    """A depth of 1000 mm for "from the start" belongs in a probability, but would swamp a mean."""
    columns = response.inputs.from_standard(u)
    batch = response.run(columns, tolerant=True)
    response.keeps_stand_ins = True
    reported = response.measure(columns, batch)
    response.keeps_stand_ins = False
    return reported, response.measure(columns, batch, tolerant=True)


def _unit(response: Response) -> str | None:
    """The unit of an output, or of the two sides of a margin."""
    if not isinstance(response.quantity, Margin):
        return None
    units = {**response.inputs.units, **{name: spec.unit for name, spec in response.model.outputs.items()}}
    return next((units[name] for name in sorted(response.quantity.names()) if units.get(name)), None)


def _note_tails(response: Response, values: Array) -> None:
    """Say where the moments mean little."""
    if (infinite := np.isinf(values).mean(axis=0)).any():
        ages = "" if np.ptp(infinite) == 0 else response.ages(infinite > 0)
        response.notes.append(
            f"{response.label} is infinite in {'up to ' * bool(ages)}{100 * infinite.max():.3g} % of the runs{ages}, "
            "so it has no finite mean or standard deviation. Read its quantiles or its cdf."
        )
    if (few := runs_behind_variance(values) < TRUSTED_RUNS).any():
        ages = "" if few.all() else response.ages(few)
        response.notes.append(
            f"A few runs carry the variance of {response.label}{ages}, so the intervals of its mean "
            "and standard deviation may be too narrow. Read its quantiles, whose intervals hold, or take more samples."
        )
