"""Subset simulation for all ages at once (Au and Beck 2001; Li, Ma and Cao 2015).

Each level is the union, over the ages still open, of the tenth of the samples with the lowest margin. Chains move
by adaptive conditional sampling (Papaioannou et al. 2015), which works in any dimension.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from uqdura.core.types import Array
from uqdura.reliability.problem import HALF_WIDTH, Estimate, Margins, Problem

_SHARE = 0.1


@dataclass
class SubsetRun:
    """One pass: each age's probability, and samples from within its event."""

    probability: Array
    events: list[Array]


def rare_side(margins: Margins, survival: Array) -> Margins:
    """Margins whose event `≤ 0` is survival at the marked ages. An undefined run is in neither event."""

    def signed(u: Array) -> Array:
        values = margins(u)
        values = np.where(survival, np.finfo(float).tiny - values, values)
        return np.where(np.isnan(values), np.inf, values)

    return signed


def _thresholds(values: Array, previous: Array) -> Array:
    """Each age's next threshold; NaN where a plateau leaves no lower value to go on to.

    The sample that sets a threshold stays outside it, or every level would overstate its probability.
    """
    rank = int(_SHARE * len(values))
    levels = np.nextafter(np.partition(values, rank, axis=0)[rank], -np.inf)
    levels = np.where((values <= levels).any(axis=0), levels, np.nan)
    return np.minimum(np.maximum(levels, 0.0), previous)


def _grow_chains(
    margins: Margins, u: Array, values: Array, levels: Array, size: int, spread: float, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """About `size` samples of the level from its seeds, and the step that suited it."""
    chosen = rng.permutation(len(u))[: size // 5]  # short chains would hardly move
    states = [(u[chosen], values[chosen])]
    for _ in range(min(size // len(chosen), 200)):
        u, values = states[-1]
        trial = np.sqrt(1 - spread**2) * u + spread * rng.standard_normal(u.shape)
        tried = margins(trial)
        accepted = (tried <= levels).any(axis=1, keepdims=True)
        states.append((np.where(accepted, trial, u), np.where(accepted, tried, values)))
        spread = float(np.clip(spread * np.exp((accepted.mean() - 0.4) / 2), 0.005, 1.0))
    return np.concatenate([s[0] for s in states[1:]]), np.concatenate([s[1] for s in states[1:]]), spread


def subset_run(
    margins: Margins,
    dimension: int,
    wanted: Array,
    size: int,
    rng: np.random.Generator,
    left: Callable[[], float],
    floor: float = 1e-16,
) -> SubsetRun:
    """One pass with `size` samples per level, until every wanted age is reached, or the budget or `floor` is."""
    u = rng.standard_normal((size, dimension))
    values = margins(u)
    run = SubsetRun(np.zeros(len(wanted)), [u[:0]] * len(wanted))
    pending, levels, mass, spread = wanted.copy(), np.full(len(wanted), np.inf), 1.0, 0.6
    while True:
        for age in np.flatnonzero(pending):
            inside = values[:, age] <= 0
            run.probability[age], run.events[age] = mass * inside.mean(), u[inside]
        levels = _thresholds(values, levels)
        pending &= (levels > 0) & ((values <= 0).mean(axis=0) < _SHARE)
        levels = np.where(pending, levels, np.nan)
        seeds = (values <= levels).any(axis=1)
        if not seeds.any() or seeds.all() or mass < floor or left() < size:
            return run
        mass *= seeds.mean()
        u, values, spread = _grow_chains(margins, u[seeds], values[seeds], levels, size, spread, rng)


def subset_estimate(problem: Problem, wanted: Array, survival: Array, depth: float, stop_early: bool) -> Estimate:
    """Independent passes until the budget ends. Their scatter gives the interval, correlation within chains included.

    `depth` is the expected number of levels.
    """
    rng, margins = problem.response.rng("subset"), rare_side(problem, survival)
    size = int(np.clip(problem.left / (24 * depth), max(1, min(400, problem.left // 4)), 20_000))
    passes: list[Array] = []
    cost = 0
    while not passes or problem.left >= 1.2 * cost:
        before = problem.left
        run = subset_run(margins, problem.dimension, wanted, size, rng, lambda: problem.left)
        passes.append(run.probability)
        cost = max(cost, before - problem.left)
        for age in np.flatnonzero(wanted & ~survival) if len(passes) == 1 else ():
            problem.track_domain(run.events[age], np.eye(len(wanted), dtype=bool)[np.full(len(run.events[age]), age)])
        estimate = _pool(np.array(passes), size, survival)
        if stop_early and len(passes) >= 12 and (estimate.half_width[wanted] <= HALF_WIDTH).all():
            break
    return estimate


@np.errstate(all="ignore")
def _pool(passes: Array, size: int, survival: Array) -> Estimate:
    count, mean = len(passes), passes.mean(axis=0)
    relative = np.sqrt(((passes / mean - 1) ** 2).sum(axis=0) / (count * (count - 1)))
    factor = np.exp(np.nan_to_num(stdtrit(count - 1, 0.975) * relative, nan=np.inf))
    unseen = 3.7 / (count * size)  # what the plain first levels alone can exclude
    high = np.where(mean > 0, mean * factor, unseen)
    estimate = Estimate.from_probability(mean, mean / factor, high, "subset simulation", survival)
    scattered = estimate.converged & ~(estimate.half_width <= 0.15)  # a few passes then carry the whole mean
    estimate.converged[scattered], estimate.status[scattered] = False, "the subset passes scatter too widely to trust"
    return estimate
