"""Which test to run first: the expected reduction of variance that each buys."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from uqdura.core.errors import InputError, check_choice, check_count, check_number
from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.numerics.probability import varies
from uqdura.runs.response import Response
from uqdura.sensitivity.measures import BLOCKS, Sensitivity, note_constant_ages, ratio_with_error, with_interval

_MOST_SIMULATED = 30


@dataclass(frozen=True)
class Experiment:
    """A test of one input on some specimens. `error` is the standard deviation of one reading, in the model's unit.

    `cost` is that of the whole test.
    """

    input: str
    _: KW_ONLY
    error: float = 0.0
    specimens: int = 1
    cost: float = 1.0
    name: str | None = None

    def __post_init__(self) -> None:
        check_count("specimens", self.specimens)
        if check_number("error", self.error) < 0 or check_number("cost", self.cost) <= 0:
            raise InputError(f"The test of {self.input!r} needs an error of 0 or more and a cost above 0.")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExperimentRanking(Sensitivity):
    """By age and `experiment`: the share of the variance that it is expected to remove, and that share per cost."""

    per_cost: xr.DataArray
    per_cost_lower: xr.DataArray
    per_cost_upper: xr.DataArray
    reduction: xr.DataArray
    reduction_lower: xr.DataArray
    reduction_upper: xr.DataArray

    TITLE = "Value of tests for the variance"
    LABELS: ClassVar[dict[str, str]] = {
        "per_cost": "Share removed per unit cost from the variance",
        "reduction": "Share removed from the variance",
    }


def _reported_mean(law: Law, z: Array, share: float, test: Experiment, rng: np.random.Generator) -> Array:
    """What the laboratory would report for each sample, whose input has the standard normal value `z`.

    z = √share · θ + √(1 − share) · ε. Specimens share the structure's θ, and each has an ε of its own.
    """
    known, scatter = np.sqrt(share), np.sqrt(1 - share)
    common = known * (known * z + scatter * rng.standard_normal(len(z)))
    simulated = min(test.specimens, _MOST_SIMULATED) if scatter else 1
    mean = sum(law.from_standard(common + scatter * rng.standard_normal(len(z))) for _ in range(simulated)) / simulated
    if scatter and test.specimens > simulated:  # the mean of more specimens is as much nearer to its limit
        nodes, weights = np.polynomial.hermite_e.hermegauss(7)
        limit = sum(
            w * law.from_standard(common + scatter * x) for x, w in zip(nodes, weights / weights.sum(), strict=True)
        )
        mean = limit + (mean - limit) * np.sqrt(simulated / test.specimens)
    return np.asarray(mean + test.error / np.sqrt(test.specimens) * rng.standard_normal(len(z)))


def _residual_squares(y: Array, reported: Array) -> Array:
    """Squared distances from the mean among samples with nearly the same report (Strong et al. 2015)."""
    bins = int(np.clip(len(y) ** 0.45, 2, 256))
    member = np.empty(len(y), dtype=np.intp)
    member[np.argsort(reported)] = np.arange(len(y)) * bins // len(y)
    counts = np.bincount(member)
    means = np.array([np.bincount(member, column) / counts for column in y.T]).T
    return (y - means[member]) ** 2 * (len(y) / (len(y) - bins))


def _read_candidates(candidates: Sequence[Any] | None, names: list[str]) -> dict[str, Experiment]:
    tests = []
    for item in [Experiment(name) for name in names] if candidates is None else candidates:
        if isinstance(item, Mapping) and "input" in item:
            item = Experiment(
                **{check_choice("key", k, [f.name for f in fields(Experiment)]): v for k, v in item.items()}
            )
        if not isinstance(item, Experiment):
            raise InputError(f'A candidate is uq.Experiment("cover", error=2, specimens=10, cost=500), not {item!r}.')
        check_choice("random input", item.input, names)
        tests.append(item)
    if not tests:
        raise InputError("Give at least one candidate, or none at all to rank the inputs as if measured exactly.")
    repeats = Counter(test.name or test.input for test in tests)
    labels = [test.name or test.input for test in tests]
    return {
        f"{label} ({i})" if repeats[label] > 1 else label: test
        for i, (label, test) in enumerate(zip(labels, tests, strict=True), 1)
    }


def rank_experiments(
    model: Any,
    inputs: Any,
    candidates: Sequence[Experiment | Mapping[str, Any]] | None = None,
    *,
    reducible: Mapping[str, float] | None = None,
    times: Any = None,
    output: Any = None,
    failure: bool = False,
    samples: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ExperimentRanking:
    """Rank tests by the expected reduction in an output's variance, per unit of cost. One sample serves them all.

    candidates: by default every input, measured exactly at a cost of 1.
    reducible: for each input, the share of its variance that knowledge can remove; 1 by default.
    failure: True studies the event that the limit state `output` has failed by each age.
    """
    response = Response(model, inputs, times, seed=seed, n_jobs=n_jobs, progress=progress)
    with response.study_margin(output) if failure else response.study_output(output):
        tests, bound = _read_candidates(candidates, response.names), response.inputs
        for name, share in (reducible or {}).items():
            if (
                not 0
                <= check_number(f"The reducible share of {check_choice('random input', name, bound.laws)}", share)
                <= 1
            ):
                raise InputError(f"The reducible share of {name!r} must lie from 0 to 1; got {share}.")
        wanted = min(2**18, 2**24 // response.columns)
        count = response.affordable(wanted, 256) if samples is None else check_count("samples", samples, 64, 10**7)
        rng = response.rng("experiments")
        u = rng.standard_normal((count, response.dimension))
        z = u if bound.cholesky is None else u @ bound.cholesky.T
        y = response.failed(u) if failure else response.finite(response(u))
        y = np.where(varies(y), y - y.mean(axis=0), 0.0)

        def by_block(squares: Array) -> Array:
            return np.array([block.mean(axis=0) for block in np.array_split(squares, BLOCKS)])

        whole, left = by_block(y**2), []
        for test in tests.values():
            share, column = (reducible or {}).get(test.input, 1.0), response.names.index(test.input)
            left.append(
                by_block(_residual_squares(y, _reported_mean(bound.laws[test.input], z[:, column], share, test, rng)))
            )
        remaining, error = ratio_with_error(np.stack(left, axis=2), whole[:, :, None])
        note_constant_ages(response, ~varies(y))
        costs, labels = np.array([test.cost for test in tests.values()]), list(tests)
        return ExperimentRanking(
            output=f"failure by {response.label}" if failure else response.label,
            **with_interval("reduction", 1 - remaining, error, error, response.times, experiment=labels),
            **with_interval(
                "per_cost", (1 - remaining) / costs, error / costs, error / costs, response.times, experiment=labels
            ),
            checked=not response.model.approximate,
            **response.record(),
        )
