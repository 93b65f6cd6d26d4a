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
from uqdura.reliability.mixture import Mixture, fit_to_chains
from uqdura.reliability.monte_carlo import MonteCarlo
from uqdura.reliability.problem import HALF_WIDTH, Estimate, Problem
from uqdura.reliability.search import ANCHORS, Search, find_design_points
from uqdura.reliability.subset import SubsetRun, rare_side, subset_estimate, subset_run

# How the budget is split. Each `_PART` is a divisor of the runs left at that step, so that later steps never starve.
_FIRST_PLAIN, _FIRST_PLAIN_PART, _FEWEST_PLAIN = 20_000, 10, 100
"""The first plain draws tell common ages from rare ones: 20,000 meet some 25 failures at β = 3."""
_COMMON_SHARE = 0.3
"""Plain draws, which assume nothing, finish any age that needs less than this share of the runs left."""
_PLAIN_PART = 2
"""They leave at least half for the rare ages, if there are any."""
_SEARCH_PART = 4
"""The search only aims the proposal, so the sampling keeps three quarters."""
_COUNTED = 250_000
"""The plain draws of the last check, which expose a missed region of about 2e-5 or more."""

# The search for design points.
_SEARCH_RUNS_PER_INPUT = 30
"""With fewer, a descent would not reach the surface, and the search is skipped."""
_STEPS_PER_START, _STEP_OVERHEAD = 150, 9
"""A start is allowed this many steps of inputs + 9 runs, its survey and continuations included."""
_MOST_STARTS = 24
"""Events with more regions than this are left to the pilots."""

# The pilots of subset simulation.
_ROOM_FOR_SUBSET = 50_000
"""Below this many runs a pilot's levels would hold under 250 samples, too few to follow the event."""
_PILOT_SIZE, _PILOT_PART = 4000, 200
"""Samples per level: two pilots of up to 16 levels then take about a sixth of the runs."""
_AFTER_PILOTS = 0.75
"""The share of the runs that the pilots must leave, however deep the event."""

# The proposal.
_DEFENSIVE, _AIMED = 0.05, 0.45
"""Shares of the inputs' own and the widened law, which bound the weights; and of each of the two aimed mixtures."""
_WIDENING = 6
"""The widened law has the variance 1 + 6/√inputs, which moves its radius alike in any dimension."""
_REFINED = 0.5
"""The refitted mixture and the first share equally, so that a bad refit at most doubles the variance."""
_REFIT, _REFIT_PART, _FEWEST_REFIT = 20_000, 6, 100
"""The draws of the cross-entropy step. With under 100, its fit would be noise."""

# Importance sampling, and its hand-over to subset simulation.
_FIRST_WEIGHTED, _FIRST_WEIGHTED_PART = 30_000, 4
"""The first weighted draws, from whose scatter the need is judged."""
_HOPELESS = 0.6
"""A proposal is poor if it needs more than this share of the runs left."""
_PILOT_AGREES = 0.3
"""A pilot scatters by a factor of about 2. One under this share of the weighted estimate has missed a region."""
_SUBSET_RESERVE = 0.7
"""The share kept for subset simulation, which needs more runs than importance sampling for the same interval."""
_UNCOVERED, _LOOKS_NARROW = 10, 2 * HALF_WIDTH
"""An interval that looks narrow is doubted if the independent events ask for ten times the samples drawn."""
_IMPLAUSIBLE = 1e-4
"""The chance under which a plain count refutes an estimate; small, as every age of every curve is tested."""

# Growing a sample until its interval is narrow.
_AIM = 0.97
"""Under 1, so that a step draws 3 % more than predicted and seldom ends just short."""
_LEAST_GROWTH, _MOST_GROWTH = 0.05, 1.0
"""A step is worth its overhead, and at most doubles the sample, since early predictions are rough."""


def _plain_need(plain: MonteCarlo) -> Array:
    value = plain.failures / plain.samples
    with np.errstate(divide="ignore"):
        return samples_needed(value, (1 - value) / value, HALF_WIDTH)


def _draw_until_narrow(sampler: MonteCarlo | ImportanceSampler, ages: Array, left: Callable[[], int]) -> None:
    while ages.any() and left() > 0:
        widest = sampler.estimate().half_width[ages].max()
        if widest <= HALF_WIDTH:
            return
        growth = np.clip(
            np.nan_to_num((widest / HALF_WIDTH) ** 2 - _AIM, nan=_MOST_GROWTH), _LEAST_GROWTH, _MOST_GROWTH
        )
        sampler.draw(min(left(), 1 + int(growth * sampler.samples)))


def budgeted_search(problem: Problem) -> Search | None:
    """The design points, for at most a quarter of the budget."""
    share = problem.left // _SEARCH_PART
    if share < _SEARCH_RUNS_PER_INPUT * problem.dimension:
        return None
    cost = _STEPS_PER_START * (problem.dimension + _STEP_OVERHEAD) * min(problem.columns, ANCHORS)
    starts = int(np.clip(share // cost, 1, _MOST_STARTS))
    with problem.limited(share):
        return find_design_points(problem, starts)


def _pilots(problem: Problem, rare: Array, survival: Array) -> list[SubsetRun]:
    if problem.left < _ROOM_FOR_SUBSET:
        return []
    margins, rng = rare_side(problem.probe, survival), problem.response.rng("pilots")
    size, floor = min(_PILOT_SIZE, problem.left // _PILOT_PART), _AFTER_PILOTS * problem.left
    return [subset_run(margins, problem.dimension, rare, size, rng, lambda: problem.left - floor) for _ in range(2)]


def build_proposal(
    problem: Problem, search: Search | None, pilot: SubsetRun | None, rare: Array, survival: Array
) -> Mixture:
    """A mixture over the design points and the pilot's events, refitted once to the events that it meets."""
    rng, standard = problem.response.rng("proposal"), Mixture.standard(problem.dimension)
    designed = None if search is None else around_design_points(search, rare)
    learnt = None
    if pilot is not None:
        learnt = fit_to_chains([pilot.events[age] for age in np.flatnonzero(rare)], rng)
    wide = Mixture.standard(problem.dimension, 1 + _WIDENING / problem.dimension**0.5)
    first = Mixture.blend((_DEFENSIVE, standard), (_DEFENSIVE, wide), (_AIMED, designed), (_AIMED, learnt))
    count = min(_REFIT, problem.left // _REFIT_PART)
    refined = refit(rare_side(problem.probe, survival), first, rare, count, rng) if count >= _FEWEST_REFIT else None
    return Mixture.blend((1 - _REFINED, first), (_REFINED, refined), (_DEFENSIVE, standard))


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
    sampler = ImportanceSampler(problem, build_proposal(problem, search, fitted, rare, survival), survival)
    sampler.draw(max(1, min(_FIRST_WEIGHTED, problem.left // _FIRST_WEIGHTED_PART)))
    need = _weighted_need(sampler, check)
    piloted = np.mean([pilot.probability for pilot in pilots] or [np.zeros(problem.columns)], axis=0)
    # Subset simulation takes over where the proposal is poor, unless it has itself missed most of the event.
    by_subset = rare & (need > _HOPELESS * problem.left) & (piloted > _PILOT_AGREES * sampler.probability)
    weighted = rare & ~by_subset & (sampler.probability > 0)
    reserve = int(_SUBSET_RESERVE * problem.left) if by_subset.any() else 0
    sampler.draw(int(np.clip(need[weighted].max(initial=0) - sampler.samples, 0, problem.left - reserve)))
    _draw_until_narrow(sampler, weighted, lambda: problem.left - reserve)
    result = sampler.estimate()
    starved = _weighted_need(sampler, check) > _UNCOVERED * sampler.samples
    uncovered = weighted & starved & (result.half_width < _LOOKS_NARROW)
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
    missed = (counted > 0) & (gammainc(counted.clip(1), most) < _IMPLAUSIBLE)  # the chance of so many, by Poisson's law
    if missed.any():
        plain.draw(problem.left)
        estimate.take(plain.estimate(), missed)


def auto(problem: Problem) -> tuple[Estimate, Search | None]:
    """β with a 95 % half-width of 0.02 at every age, or as near as the budget allows."""
    plain = MonteCarlo(problem)
    plain.draw(max(min(problem.left, _FEWEST_PLAIN), min(_FIRST_PLAIN, problem.left // _FIRST_PLAIN_PART)))
    search = budgeted_search(problem)
    common = _plain_need(plain) < _COMMON_SHARE * problem.left
    floor = 0 if common.all() else problem.left // _PLAIN_PART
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
