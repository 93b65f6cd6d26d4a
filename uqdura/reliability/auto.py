"""The default method: plain Monte Carlo where it is enough, then importance sampling, then subset simulation.

A design-point search alone misses regions that its starts do not reach, and subset simulation alone follows the
margin's slope into the wrong region. So the proposal is built from both, and an independent subset pass, whose
samples owe nothing to the proposal, says whether it covers the event.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammainc, ndtr

from uqdura.core.types import Array
from uqdura.numerics.probability import samples_needed
from uqdura.reliability.importance import ImportanceSampler, around_design_points, refit
from uqdura.reliability.mixture import Mixture, fit_mixture
from uqdura.reliability.monte_carlo import MonteCarlo
from uqdura.reliability.problem import HALF_WIDTH, Estimate, Problem
from uqdura.reliability.search import Search, find_design_points
from uqdura.reliability.subset import SubsetRun, rare_side, subset_estimate, subset_run

_ROOM_FOR_SUBSET = 50_000
_COUNTED = 250_000


def _plain_need(plain: MonteCarlo) -> Array:
    value = plain.failures / plain.samples
    with np.errstate(divide="ignore"):
        return samples_needed(value, (1 - value) / value, HALF_WIDTH)


def _draw_until_narrow(sampler: MonteCarlo | ImportanceSampler, ages: Array, left: Callable[[], int]) -> None:
    while ages.any() and left() > 0:
        widest = sampler.estimate().half_width[ages].max()
        if widest <= HALF_WIDTH:
            return
        growth = np.clip(np.nan_to_num((widest / HALF_WIDTH) ** 2 - 0.97, nan=1.0), 0.05, 1.0)
        sampler.draw(min(left(), 1 + int(growth * sampler.samples)))


def _search(problem: Problem) -> Search | None:
    """The design points, for at most a quarter of the budget."""
    share = problem.left // 4
    if share < 30 * problem.dimension:
        return None
    starts = int(np.clip(share // (150 * (problem.dimension + 9) * min(problem.columns, 4)), 1, 24))
    with problem.limited(share):
        return find_design_points(problem, starts)


def _pilots(problem: Problem, rare: Array, survival: Array) -> list[SubsetRun]:
    if problem.left < _ROOM_FOR_SUBSET:
        return []
    margins, rng = rare_side(problem.probe, survival), problem.response.rng("pilots")
    size, floor = min(4000, problem.left // 200), 0.75 * problem.left
    return [subset_run(margins, problem.dimension, rare, size, rng, lambda: problem.left - floor) for _ in range(2)]


def _proposal(
    problem: Problem, search: Search | None, pilot: SubsetRun | None, rare: Array, survival: Array
) -> Mixture:
    rng, standard = problem.response.rng("proposal"), Mixture.standard(problem.dimension)
    designed = None if search is None else around_design_points(search, rare)
    learnt = None
    if pilot is not None:
        events = [pilot.events[age] for age in np.flatnonzero(rare)]
        learnt = fit_mixture([(u, np.ones(len(u))) for u in events], sum(map(len, events)) / 3, rng)
    wide = Mixture.standard(problem.dimension, 1 + 6 / problem.dimension**0.5)
    first = Mixture.blend((0.05, standard), (0.05, wide), (0.45, designed), (0.45, learnt))
    count = min(20_000, problem.left // 6)
    refined = refit(rare_side(problem.probe, survival), first, rare, count, rng) if count >= 100 else None
    return Mixture.blend((0.5, first), (0.5, refined), (0.05, standard))


def _weighted_need(sampler: ImportanceSampler, check: SubsetRun | None) -> Array:
    """The samples that each age needs, by the sampler's own scatter and by the weights of the independent events."""
    value, variance = sampler.probability, sampler.relative_variance
    for age, events in enumerate(check.events if check else []):
        if len(events) and value[age] > 0:
            variance[age] = max(variance[age], sampler.proposal.weights(events).mean() / value[age] - 1)
    return samples_needed(value, variance, HALF_WIDTH)


def _rare_events(problem: Problem, estimate: Estimate, search: Search | None, rare: Array, survival: Array) -> None:
    """Improve `estimate` at the rare ages."""
    pilots = _pilots(problem, rare, survival)
    fitted, check = pilots or (None, None)
    sampler = ImportanceSampler(problem, _proposal(problem, search, fitted, rare, survival), survival)
    sampler.draw(max(1, min(30_000, problem.left // 4)))
    need = _weighted_need(sampler, check)
    piloted = np.mean([pilot.probability for pilot in pilots] or [np.zeros(problem.columns)], axis=0)
    # Subset simulation takes over where the proposal is poor, unless it has itself missed most of the event.
    by_subset = rare & (need > 0.6 * problem.left) & (piloted > 0.3 * sampler.probability)
    weighted = rare & ~by_subset & (sampler.probability > 0)
    reserve = int(0.7 * problem.left) if by_subset.any() else 0
    sampler.draw(int(np.clip(need[weighted].max(initial=0) - sampler.samples, 0, problem.left - reserve)))
    _draw_until_narrow(sampler, weighted, lambda: problem.left - reserve)
    result = sampler.estimate()
    uncovered = weighted & (_weighted_need(sampler, check) > 10 * sampler.samples) & (result.half_width < 0.04)
    result.converged[uncovered] = False
    result.status[uncovered] = "importance sampling may miss part of the event"
    estimate.take(result, weighted & ~(estimate.half_width < result.half_width))
    if by_subset.any():
        depth = 1 - np.log10(piloted[by_subset].min())
        estimate.take(subset_estimate(problem, by_subset, survival, depth, stop_early=True), by_subset)


def _check_by_counting(problem: Problem, estimate: Estimate, plain: MonteCarlo) -> None:
    """A region with no slope leading to it can escape both searches, but not plain draws if it is likely enough."""
    if problem.left > _ROOM_FOR_SUBSET:
        plain.draw(min(problem.left, max(0, _COUNTED - plain.samples)))
    survival = estimate.beta < 0
    counted = np.where(survival, plain.samples - plain.undefined - plain.failures, plain.failures)
    most = plain.samples * ndtr(np.where(survival, estimate.upper, -estimate.lower))
    missed = (counted > 0) & (gammainc(counted.clip(1), most) < 1e-4)  # the chance of so many, by Poisson's law
    if missed.any():
        plain.draw(problem.left)
        estimate.take(plain.estimate(), missed)


def auto(problem: Problem) -> tuple[Estimate, Search | None]:
    """β with a 95 % half-width of 0.02 at every age, or as near as the budget allows."""
    plain = MonteCarlo(problem)
    plain.draw(max(min(problem.left, 100), min(20_000, problem.left // 10)))
    search = _search(problem)
    common = _plain_need(plain) < 0.3 * problem.left
    floor = 0 if common.all() else problem.left // 2
    _draw_until_narrow(plain, common, lambda: problem.left - floor)
    estimate = plain.estimate()
    rare = ~(estimate.half_width <= HALF_WIDTH)
    if rare.any() and problem.left > 0:
        _rare_events(problem, estimate, search, rare, estimate.beta < 0)
        unseen = np.isinf(estimate.beta)
        if unseen.any():  # nothing found there: spend on the one bound that needs no assumption
            plain.draw(problem.left if unseen.all() else min(problem.left, plain.samples))
            estimate.take(plain.estimate(), unseen)
        _check_by_counting(problem, estimate, plain)
    sound = estimate.converged.copy()
    estimate.converged &= estimate.half_width <= HALF_WIDTH
    estimate.status[estimate.converged] += f": reached a half-width of {HALF_WIDTH}"
    estimate.status[sound & ~estimate.converged] += ": stopped at the budget"
    return estimate, search
