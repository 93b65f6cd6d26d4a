"""Which test to run first: the expected reduction of variance that each buys."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, OnFailure, Times
from uqdura.core.conditioned import Conditioned, is_checked
from uqdura.core.errors import InputError, check_choice, check_count, check_number
from uqdura.core.law import Law
from uqdura.core.structure import check_shares, shares_of
from uqdura.core.types import Array
from uqdura.decisions.explained import explained_share, explained_share_of_event
from uqdura.numerics.probability import varies
from uqdura.reliability.events import RareEvent, Tally
from uqdura.runs.response import Response
from uqdura.runs.rounds import refuse_search
from uqdura.runs.route import CORRECTED, DIRECT, FELL_BACK, Route, Routed, is_costly
from uqdura.sensitivity.measures import BLOCKS, Sensitivity, note_constant_ages, note_outliers, with_interval
from uqdura.sensitivity.shares import check_for_shares, corrected_shares
from uqdura.surrogates.checks import Check

_EMULATED, _PROJECTED = 2**17, 2**14
"""Points of a costly model's emulator: for its shares, and for its mean at each report, in bins of 256."""
_MOST_SIMULATED = 30
"""The mean of more specimens is scaled from the mean of this many."""
_BIN_DRAWS = 2**15
"""Points of the proposal that place a rare event's bins. They cost no model run."""
_FEWEST_WEIGHTED = 512
"""Fewer samples of a rare event would leave some of the blocks with none."""


@dataclass(frozen=True)
class Experiment:
    """A test of one input on some specimens.

    Args:
        input: The name of the random input that it measures.
        error: The standard deviation of one reading, in the model's unit of that input.
        specimens: The number of readings, whose mean is reported.
        cost: The cost of the whole test, in any one currency.
        name: Its label in the result; by default the input's name.

    Examples:
        >>> import uqdura as uq
        >>> uq.Experiment("cover", error=2, specimens=40, cost=800).specimens
        40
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
class ExperimentRanking(Routed, Sensitivity):
    """By age and `experiment`: the share of the variance that it is expected to remove, and that share per cost.

    Attributes:
        per_cost: The reduction over the test's cost, which ranks the tests.
        per_cost_lower: The lower end of its 95 % interval.
        per_cost_upper: The upper end.
        reduction: The share of the variance that the test's report is expected to explain.
        reduction_lower: The lower end of its 95 % interval.
        reduction_upper: The upper end.
    """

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


def _reported_mean(
    law: Law,
    share: float,
    test: Experiment,
    rng: np.random.Generator,
    z: Array,
    noise: Callable[[int], Array] | None = None,
) -> Array:
    """What the laboratory would report for each sample, whose input has the standard normal value `z`.

    z = √share · θ + √(1 − share) · ε. Specimens share the structure's θ, and each has an ε of its own.
    `noise`, if given, draws the few noises that can move the report far.
    """

    def draw(matters: object) -> Array:
        return noise(len(z)) if noise and matters else rng.standard_normal(len(z))

    known, scatter = np.sqrt(share), np.sqrt(1 - share)
    common = known * (known * z + scatter * draw(known * scatter))
    simulated = min(test.specimens, _MOST_SIMULATED) if scatter else 1
    specimens = (common + scatter * draw(scatter and simulated == 1) for _ in range(simulated))
    mean = sum(map(law.from_standard, specimens)) / simulated
    if scatter and test.specimens > simulated:  # the mean of more specimens is as much nearer to its limit
        nodes, weights = np.polynomial.hermite_e.hermegauss(7)
        limit = sum(
            w * law.from_standard(common + scatter * x) for x, w in zip(nodes, weights / weights.sum(), strict=True)
        )
        mean = limit + (mean - limit) * np.sqrt(simulated / test.specimens)
    return np.asarray(mean + test.error / np.sqrt(test.specimens) * draw(test.error))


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


def _shares(response: Response, inputs: object, reducible: object) -> dict[str, float]:
    """The shares asked for, over those that a posterior of the whole structure leaves."""
    left = inputs.shares_left if isinstance(inputs, Conditioned) else {}
    declared = shares_of(response.model, response.inputs, {}) | left
    if isinstance(reducible, str):
        check_choice("reducible", reducible, ["declared"])
        return declared
    return (declared if left else {}) | check_shares(reducible, response.names)


def _reductions(
    response: Response, tests: list[Experiment], reducible: Mapping[str, float], count: int, failure: bool
) -> Array:
    """The share that each test explains, and its interval's reach below and above: (3, ages, tests)."""
    rng, bound, tally = response.rng("experiments"), response.inputs, Tally(response)
    u = rng.standard_normal((count, response.dimension))
    y = tally(u) if failure else response.finite(response(u))
    u, y = u[~np.isnan(y[:, 0])], y[~np.isnan(y[:, 0])]
    if len(y) < 2 * BLOCKS:
        raise InputError(f"Only {len(y)} of {count} runs succeeded, too few to rank tests. Give more samples.")
    if not failure:
        note_outliers(response, y)
    y = np.where(varies(y), y - y.mean(axis=0), 0.0)
    columns = [response.names.index(test.input) for test in tests]
    reports = [partial(_reported_mean, bound.laws[t.input], reducible.get(t.input, 1.0), t, rng) for t in tests]
    z = bound.scores(u)[:, columns].T
    shares = np.stack([explained_share(y, report(each)) for report, each in zip(reports, z, strict=True)], axis=2)
    if failure and (rare := tally.rare(count)).any():
        event = RareEvent(tally, rare)
        u, mass = event.draw(max(count, _FEWEST_WEIGHTED))
        z, likely = (bound.scores(each)[:, columns].T for each in (u, event.proposal.sample(_BIN_DRAWS, rng)))
        for number, report in enumerate(reports):
            shares[:, rare, number] = explained_share_of_event(z[number], mass, likely[number], report, rng)
    return shares


def _corrected(
    check: Check, tests: list[Experiment], reducible: Mapping[str, float], count: int
) -> tuple[Array, Array, Array]:
    """The same for a costly model, from its emulator and the fresh runs."""
    emulator, emulated = check.emulator, check.emulator.as_response()
    share, below, above = _reductions(emulated, tests, reducible, count, False)
    emulator.response.notes += emulated.notes
    rng, bound, projected = emulated.rng("reports"), emulated.inputs, []
    u = rng.standard_normal((_PROJECTED, emulated.dimension))
    y, z = emulated(u), bound.scores(np.concatenate([u, check.u]))
    for test in tests:
        values = z[:, emulated.names.index(test.input)]
        reports = _reported_mean(bound.laws[test.input], reducible.get(test.input, 1.0), test, rng, values)
        order = np.argsort(reports[: len(u)]).reshape(-1, 256)
        bins = np.searchsorted(reports[order[:-1, -1]], reports[len(u) :])
        projected.append(y[order].mean(axis=1)[bins])
    learnt = np.array([test.input in emulator.names for test in tests]) | bool(bound.dependence)
    return corrected_shares(check, (share, below, above), y.var(axis=0), np.stack(projected, axis=2), learnt)


def rank_experiments(
    model: ModelLike,
    inputs: InputsLike | Conditioned,
    candidates: Sequence[Experiment | Mapping[str, Any]] | None = None,
    *,
    reducible: Mapping[str, float] | float | Literal["declared"] | None = None,
    times: Times | None = None,
    output: LimitStateLike | None = None,
    failure: bool = False,
    samples: int | None = None,
    seed: int | None = None,
    on_failure: OnFailure = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ExperimentRanking:
    """Rank tests by the expected reduction in an output's variance, per unit of cost. One sample serves them all.

    Args:
        model: A built-in model, a surrogate or a function of the inputs.
        inputs: The laws and constants by name, or a posterior.
        candidates: The tests; by default every input, measured exactly at a cost of 1.
        reducible: For each input, the share of its variance that knowledge can remove. It is 1 by default,
            or what a posterior of several places leaves. "declared" takes the model's own shares, as `update` does.
        times: The ages, in years; None for a model without time.
        output: An output or a limit state; by default the model's first output.
        failure: True studies the event that the limit state `output` has failed by each age. Where that or survival
            is rare, further runs find the event and sample within it.
        samples: The size of the sample; by default up to 262,144, or what runs in about 100 seconds. A costly
            model then goes by a surrogate that some hundreds of runs train and correct, unless `failure` is true.
        seed: Makes the result repeatable; by default one is drawn and recorded.
        on_failure: "raise" stops at a failed run; "drop" leaves it out and counts it.
        n_jobs: The number of processes that run the model; -1 for all cores.
        progress: Whether to show a progress bar; by default only for long work.

    Returns:
        The share of the variance that each test is expected to remove, by age, and that share per cost.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"a": uq.Normal(mean=10, std=2), "b": uq.Normal(mean=10, std=1)}
        >>> tests = [uq.Experiment("a", cost=800), uq.Experiment("b", cost=100)]
        >>> worth = uq.rank_experiments(lambda a, b: a + b, laws, tests, seed=0)
        >>> worth.reduction.values.round(2).tolist(), worth.ranking()
        ([0.8, 0.2], ['b', 'a'])
    """
    response = Response(model, inputs, times, seed=seed, n_jobs=n_jobs, progress=progress, on_failure=on_failure)
    with response.study_margin(output) if failure else response.study_output(output):
        if failure:
            refuse_search(response.model, "The search for a rare event", "Study the margin, with failure=False")
        tests = _read_candidates(candidates, response.names)
        shares = _shares(response, inputs, reducible)
        wanted = min(2**18, 2**24 // response.columns)
        count = response.affordable(wanted, 256) if samples is None else check_count("samples", samples, 64, 10**7)
        check = None
        route: Route = DIRECT
        if samples is None and is_costly(response) and not failure:
            check = check_for_shares(response, count, 1)
            route = CORRECTED if check else FELL_BACK
        if check:
            share, below, above = _corrected(check, list(tests.values()), shares, min(wanted, _EMULATED))
        else:
            share, below, above = _reductions(response, list(tests.values()), shares, count, failure)
        note_constant_ages(response, np.isnan(share[:, 0]), failure)
        costs, labels = np.array([test.cost for test in tests.values()]), list(tests)
        return ExperimentRanking(
            output=f"failure by {response.label}" if failure else response.label,
            **with_interval("reduction", share, below, above, response.times, experiment=labels),
            **with_interval("per_cost", share / costs, below / costs, above / costs, response.times, experiment=labels),
            route=route,
            checked=is_checked(response.model, inputs),
            **response.record(),
        )
