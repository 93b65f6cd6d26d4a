"""The three indicators of Rakotovao Ravahatra et al. 2013, eq. 3 to 5, and Spearman's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, OnFailure, Times
from uqdura.core.designs import standard_points
from uqdura.core.errors import InputError, check_count, check_number
from uqdura.core.law import NODES, WEIGHTS
from uqdura.core.results import labelled
from uqdura.core.types import Array
from uqdura.numerics.probability import varies
from uqdura.runs.response import Response
from uqdura.sensitivity.correlations import correlation_fields
from uqdura.sensitivity.measures import Sensitivity, note_constant_ages, note_outliers

_NODES = np.flatnonzero(np.abs(NODES) <= 6)[::16]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalSensitivity(Sensitivity):
    """What each input does alone, the others staying at their means; and its correlations with all inputs random.

    Attributes:
        elasticity: The output's relative change over `step`, when one input rises by `step` of its mean.
        deviation: The output's standard deviation when one input alone varies, in the output's unit.
        pearson: The linear correlation of each input with the output.
        pearson_lower: The lower end of its 95 % interval.
        pearson_upper: The upper end.
        spearman: The correlation of their ranks.
        spearman_lower: The lower end of its 95 % interval.
        spearman_upper: The upper end.
        step: The relative change behind the elasticity.
    """

    elasticity: xr.DataArray
    deviation: xr.DataArray
    pearson: xr.DataArray
    pearson_lower: xr.DataArray
    pearson_upper: xr.DataArray
    spearman: xr.DataArray
    spearman_lower: xr.DataArray
    spearman_upper: xr.DataArray
    step: float

    TITLE = "Local sensitivity"
    LABELS: ClassVar[dict[str, str]] = {
        "deviation": "One-at-a-time deviation",
        "elasticity": "Elasticity",
        "pearson": "Pearson correlation",
        "spearman": "Spearman correlation",
    }

    def _title(self) -> str:
        return f"{super()._title()} (elasticity step {self.step:+.3g})"


def _one_at_a_time(response: Response, values: Array) -> Array:
    """The output (inputs, points, ages) with each input in turn at its row of `values`, the others at their means."""
    columns = {name: np.full(values.size, mean) for name, mean in response.inputs.means().items()}
    for row, name in enumerate(response.names):
        columns[name].reshape(values.shape)[row] = values[row]
    return response.finite(response.at(columns)).reshape(*values.shape, -1)


def local_sensitivity(
    model: ModelLike,
    inputs: InputsLike,
    *,
    times: Times | None = None,
    output: LimitStateLike | None = None,
    step: float = 0.1,
    samples: int | None = None,
    seed: int | None = None,
    on_failure: OnFailure = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LocalSensitivity:
    """Elasticities for a relative `step`, one-at-a-time deviations, and correlations from `samples` runs.

    The elasticity is a finite difference, so it depends on the step, and for a temperature on its scale.

    Args:
        model: A built-in model, a surrogate or a function of the inputs.
        inputs: The laws and constants, by name.
        times: The ages, in years; None for a model without time.
        output: An output or a limit state; by default the model's first output.
        step: The relative change of each mean, such as 0.1 for +10 %.
        samples: The runs behind the correlations; by default up to 131,072, or what runs in about 100 seconds.
        seed: Makes the result repeatable; by default one is drawn and recorded.
        on_failure: "raise" stops at a failed run; "drop" leaves it out and counts it.
        n_jobs: The number of processes that run the model; -1 for all cores.
        progress: Whether to show a progress bar; by default only for long work.

    Returns:
        The four measures by age and input.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"a": uq.Normal(mean=10, std=2), "b": uq.Normal(mean=10, std=1)}
        >>> uq.local_sensitivity(lambda a, b: a + b, laws, seed=0).deviation.values.round(2).tolist()
        [2.0, 1.0]
    """
    if check_number("step", step) == 0 or abs(step) >= 1:
        raise InputError(f"step is a relative change such as 0.1 for +10 %; got {step}.")
    response = Response(model, inputs, times, seed=seed, n_jobs=n_jobs, progress=progress, on_failure=on_failure)
    with response.study_output(output):
        laws, ages = response.inputs.laws.values(), response.times
        wanted = min(2**17, 2**23 // response.columns)
        count = response.affordable(wanted, least=32) if samples is None else check_count("samples", samples, 8, 10**7)
        response.dispatcher.expect(len(laws) * (2 + len(_NODES)) + count, fixed=True)
        centre, moved = _one_at_a_time(response, np.outer([law.mean for law in laws], [1, 1 + step])).transpose(1, 2, 0)
        elasticity = (moved / np.where(centre != 0, centre, np.nan) - 1) / step
        swept = _one_at_a_time(response, np.array([law.from_standard(NODES[_NODES]) for law in laws]))
        swept, weights = swept - swept[:, len(_NODES) // 2, None], WEIGHTS[_NODES] / WEIGHTS[_NODES].sum()
        deviation = np.sqrt(weights @ (swept - (weights @ swept)[:, None]) ** 2).T
        columns = response.inputs.from_standard(standard_points(count, len(laws), "sobol", response.rng("local")))
        y = response.finite(response.at(columns))
        good = ~np.isnan(y[:, 0])
        constant = ~varies(y[good])
        note_outliers(response, y)
        note_constant_ages(response, constant)
        elasticity[constant] = deviation[constant] = np.nan
        return LocalSensitivity(
            output=response.label,
            elasticity=labelled(elasticity, ages, input=response.names),
            deviation=labelled(deviation, ages, input=response.names),
            **correlation_fields(
                np.column_stack([columns[k][good] for k in response.names]), y[good], ages, response.names
            ),
            step=step,
            checked=not response.model.approximate,
            **response.record(),
        )
