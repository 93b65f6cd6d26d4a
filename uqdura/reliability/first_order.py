"""FORM, SORM and their system forms, from the design points."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from uqdura.core.errors import InputError
from uqdura.core.limit_states import System
from uqdura.core.types import Array
from uqdura.numerics.probability import beta_of, density
from uqdura.reliability.problem import Estimate, Problem
from uqdura.reliability.search import Search, find_design_points


def intersection(beta: Array, alpha: Array) -> float:
    """The probability of lying in every half-space α·u > β (Hohenbichler and Rackwitz 1983)."""
    from scipy.stats import multivariate_normal

    if len(beta) == 1:
        return float(ndtr(-beta[0]))
    correlation = (1 - 1e-9) * alpha @ alpha.T + 1e-9 * np.eye(len(beta))
    law = multivariate_normal(cov=correlation, allow_singular=True, seed=0)
    law.abseps, law.maxpts = 1e-5 * ndtr(-beta.max()), 20_000 * len(beta)
    return float(law.cdf(-beta))


def union(beta: Array, alpha: Array) -> float:
    """The probability of lying in any of those half-spaces, as a sum of disjoint events to avoid cancellation."""
    order = np.argsort(beta)
    order = order[ndtr(-beta[order]) >= 1e-5 * ndtr(-beta[order[0]])]
    signs = [np.append(-np.ones(k), 1.0) for k in range(len(order))]
    return sum(intersection(s * beta[order[: len(s)]], s[:, None] * alpha[order[: len(s)]]) for s in signs)


def _rivals(search: Search, age: int) -> Array:
    """The rows of an age's verified points that add a hundredth or more to the nearest one's probability."""
    points = search.points
    notable = log_ndtr(-points.radius) > log_ndtr(-abs(search.beta[age])) + np.log(0.01)
    return np.flatnonzero((points.age == age) & points.verified & notable)


def form(problem: Problem, search: Search) -> Estimate:
    """The Hasofer–Lind index: the distance to the nearest design point."""
    solved = search.best >= 0
    several = np.array([solved[age] and len(_rivals(search, age)) > 1 for age in range(problem.columns)])
    if several.any():
        problem.response.notes.append(
            f"There are several design points{problem.response.ages(several)} (see .design_points). FORM counts "
            'the nearest only, so it misjudges the probability. Use method="auto".'
        )
    return Estimate.without_interval(search.beta, np.where(solved, "FORM: first order, no interval", search.status))


def curvatures(problem: Problem, u: Array, alpha: Array, slope: float, age: int) -> Array:
    """The principal curvatures at a design point; positive where the surface bends towards failure."""
    step = max(0.02, 3 * problem.response.model.gradient_step**0.5)
    tangents = step * np.linalg.svd(alpha[None])[2][1:]
    first, second = np.triu_indices(len(tangents), 1)
    offsets = np.concatenate([tangents, tangents[first] + tangents[second]])
    if problem.left < 2 * len(offsets) + 1:
        return np.full(len(tangents), np.nan)
    margins = problem.probe(u + np.concatenate([offsets, -offsets, np.zeros((1, len(u)))]))[:, age]
    bends = (margins[: len(offsets)] + margins[len(offsets) : -1] - 2 * margins[-1]) / (step**2 * slope)
    hessian = np.diag(bends[: len(tangents)])
    hessian[first, second] = hessian[second, first] = (bends[len(tangents) :] - bends[first] - bends[second]) / 2
    return np.linalg.eigvalsh(hessian) if np.isfinite(hessian).all() else np.full(len(tangents), np.nan)


def second_order_index(radius: float, kappa: Array) -> float:
    """Hohenbichler and Rackwitz's 1988 form of Breitung's formula; NaN where it does not hold."""
    factors = 1 + kappa * density(np.array(radius)) / ndtr(-radius)
    if not (factors > 0.02).all():
        return np.nan
    log_probability = log_ndtr(-radius) - np.log(factors).sum() / 2
    return float(-ndtri_exp(log_probability)) if log_probability < 0 else np.nan


def sorm(problem: Problem, search: Search) -> Estimate:
    """Each design point corrected for its curvatures, and several joined as a series system."""
    beta, points = np.full(problem.columns, np.nan), search.points
    for age in np.flatnonzero(search.best >= 0).tolist():
        rows, sign = _rivals(search, age), -1 if search.origin_fails[age] else 1
        kappas = [sign * curvatures(problem, points.u[r], points.alpha[r], points.slope[r], age) for r in rows]
        each = np.array([second_order_index(points.radius[r], kappa) for r, kappa in zip(rows, kappas, strict=True)])
        if np.isfinite(each).all():
            beta[age] = sign * (each[0] if len(rows) == 1 else beta_of(np.array(union(each, points.alpha[rows]))))
    status = np.where(np.isfinite(beta), "SORM: second order, no interval", "the surface is too curved for SORM")
    return Estimate.without_interval(beta, np.where(search.best >= 0, status, search.status))


def system_estimate(problem: Problem, system: System, second_order: bool) -> Estimate:
    """A series or parallel system of its members' linearised limit states."""
    if any(isinstance(member, System) for member in system.members):
        raise InputError('FORM and SORM take a series or a parallel system, not a nest of them. Use method="auto".')
    betas, alphas = [], []
    status = np.full(problem.columns, f"{'SORM' if second_order else 'FORM'} on each member, no interval", dtype=object)
    for member in system.members:
        problem.response.quantity = member
        search = find_design_points(problem)
        estimate = (sorm if second_order else form)(problem, search)
        never = search.status == "no failure found"
        betas.append(np.where(never, np.inf, estimate.beta))
        alphas.append(search.alpha)
        unsolved = ~estimate.converged & ~never
        status[unsolved] = f"{member}: " + estimate.status[unsolved]
        problem.track_domain(np.nan_to_num(search.u), np.diag(np.nan_to_num(ndtr(-betas[-1]))))
    problem.response.quantity = system
    beta = np.full(problem.columns, np.nan)
    for age, (each, alpha) in enumerate(zip(np.transpose(betas), np.swapaxes(alphas, 0, 1), strict=True)):
        fails = np.isfinite(each)
        if np.isnan(each).any():
            continue
        if fails.all() if system.kind == "parallel" else fails.any():
            combine = union if system.kind == "series" else intersection
            beta[age] = beta_of(np.array(combine(each[fails], alpha[fails])))
        if not np.isfinite(beta[age]):
            beta[age], status[age] = np.nan, "no failure found"
    return Estimate.without_interval(beta, status)
