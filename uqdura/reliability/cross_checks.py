"""Importance sampling and subset simulation on their own, each checked by a little of the other.

Either can miss a failure region and still give a narrow interval: the first when no search reaches the region, the
second when the margin's slope leads away from it.
"""

import numpy as np

from uqdura.reliability.importance import ImportanceSampler, around_design_points
from uqdura.reliability.mixture import Mixture
from uqdura.reliability.monte_carlo import MonteCarlo
from uqdura.reliability.problem import Estimate, Problem
from uqdura.reliability.search import Search, find_design_points
from uqdura.reliability.subset import rare_side, subset_estimate, subset_run


def _sampler(problem: Problem, search: Search) -> ImportanceSampler:
    designed = around_design_points(search, np.ones(problem.columns, dtype=bool))
    proposal = Mixture.blend((0.1, Mixture.standard(problem.dimension)), (0.9, designed))
    return ImportanceSampler(problem, proposal, search.origin_fails)


def checked_importance(problem: Problem, samples: int) -> tuple[Estimate, Search]:
    """Sampling around every design point found. A subset pass looks for events that it would hardly ever draw."""
    with problem.limited(problem.left - min(samples, problem.left // 2)):
        search = find_design_points(problem)
    sampler, events = _sampler(problem, search), []
    size = min(1000, samples // 40, problem.left // 60)
    if size >= 100:
        with problem.limited(10 * size):
            margins, rng = rare_side(problem.probe, search.origin_fails), problem.response.rng("check")
            ages = np.ones(problem.columns, dtype=bool)
            events = subset_run(margins, problem.dimension, ages, size, rng, lambda: problem.left).events
    sampler.draw(min(samples, problem.left))
    estimate = sampler.estimate()
    for age, u in enumerate(events):
        # A subset pass that took a wrong turn ends far out, where the weights are tiny, and raises no alarm.
        heavy = len(u) and (sampler.proposal.weights(u) > sampler.probability[age] * sampler.samples / 10).mean() > 0.05
        if heavy and estimate.converged[age]:
            estimate.reject(age, "importance sampling misses part of the event")
    return estimate, search


def checked_subset(problem: Problem, samples: int) -> tuple[Estimate, None]:
    """Subset simulation. Where sampling around the design points finds clearly more probability, that stands."""
    with problem.limited(samples):
        plain, check = MonteCarlo(problem), None
        plain.draw(min(200, problem.left // 10))
        survival, ages = plain.estimate().beta < 0, np.ones(problem.columns, dtype=bool)
        if problem.left > 2000:
            with problem.limited(problem.left / 8):
                search = find_design_points(problem)
            sampler = _sampler(problem, search)
            sampler.draw(min(5000, problem.left // 10))
            check = sampler.estimate()
        estimate = subset_estimate(problem, ages, survival, depth=6, stop_early=False)
    if check is not None:
        # Beyond the subset interval, or by 0.1 if that is wide, as a few passes in the right region make it.
        ceiling, floor = np.fmin(estimate.upper, estimate.beta + 0.1), np.fmax(estimate.lower, estimate.beta - 0.1)
        beyond = np.where(survival, check.lower > ceiling, check.upper < floor)
        missed = check.converged & beyond & (np.abs(estimate.beta) > 3)
        check.status[:] = "importance sampling, as subset simulation missed part of the event"
        estimate.take(check, missed)
        if missed.any():
            problem.response.notes.append(
                f"Subset simulation missed part of the failure event{problem.response.ages(missed)}, so β there comes "
                'from importance sampling. Prefer method="auto".'
            )
    return estimate, None
