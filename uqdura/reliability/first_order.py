"""FORM, SORM and their system forms, from the design points."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from uqdura.core.errors import InputError
from uqdura.core.limit_states import System
from uqdura.core.types import Array
from uqdura.numerics.probability import beta_of, density
from uqdura.reliability.first_failure import unite_ages, warn_of_recovery
from uqdura.reliability.half_spaces import HalfSpaces, intersection, union
from uqdura.reliability.problem import Estimate, Problem
from uqdura.reliability.response_surface import search_by_response_surface
from uqdura.reliability.search import Search, find_design_points


def _rivals(search: Search, age: int) -> Array:
    """The rows of an age's verified points that add a hundredth or more to the nearest one's probability."""
    points = search.points
    notable = log_ndtr(-points.radius) > log_ndtr(-abs(search.beta[age])) + np.log(0.01)
    return np.flatnonzero((points.age == age) & points.verified & notable)


def _several(search: Search) -> Array:
    """The ages with more than one notable design point."""
    return np.array([row >= 0 and len(_rivals(search, age)) > 1 for age, row in enumerate(search.best)])


def _note_several(problem: Problem, ages: Array) -> None:
    if ages.any():
        problem.response.notes.append(
            f"There are several design points{problem.response.ages(ages)} (see .design_points). FORM counts "
            'the nearest only, so it misjudges the probability. Use method="auto".'
        )


def _nearest(search: Search, status: str = "FORM: first order, no interval") -> Estimate:
    """The Hasofer–Lind index: the distance to the nearest design point."""
    return Estimate.without_interval(search.beta, np.where(search.best >= 0, status, search.status))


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


def _curved_indices(problem: Problem, search: Search, age: int) -> tuple[Array, Array]:
    """The rows of an age's notable design points, and the second-order index of the region beyond each."""
    rows, sign, points = _rivals(search, age), -1 if search.origin_fails[age] else 1, search.points
    kappas = [sign * curvatures(problem, points.u[r], points.alpha[r], points.slope[r], age) for r in rows]
    return rows, np.array([second_order_index(points.radius[r], kappa) for r, kappa in zip(rows, kappas, strict=True)])


def _curved(problem: Problem, search: Search) -> Estimate:
    """Each design point corrected for its curvatures, and several joined as a series system."""
    beta, points = np.full(problem.columns, np.nan), search.points
    for age in np.flatnonzero(search.best >= 0).tolist():
        (rows, each), sign = _curved_indices(problem, search, age), -1 if search.origin_fails[age] else 1
        if np.isfinite(each).all():
            beta[age] = sign * (each[0] if len(rows) == 1 else beta_of(np.array(union(each, points.alpha[rows]))))
    status = np.where(np.isfinite(beta), "SORM: second order, no interval", "the surface is too curved for SORM")
    return Estimate.without_interval(beta, np.where(search.best >= 0, status, search.status))


def _half_spaces(problem: Problem, search: Search, second_order: bool) -> HalfSpaces:
    """A half-space for each notable design point of each age."""
    unsolved = (search.best < 0) & (search.origin_fails | search.witnesses.any(axis=1))
    rows, betas = [], []
    for age in np.flatnonzero(search.best >= 0).tolist():
        found = _rivals(search, age)
        each = _curved_indices(problem, search, age)[1] if second_order else search.points.radius[found]
        # Where the origin fails, the points bound regions of survival, and failure is no union of half-spaces.
        if not np.isfinite(each).all() or (search.origin_fails[age] and len(found) > 1):
            unsolved[age] = True
        else:
            rows += found.tolist()
            betas += list(-each if search.origin_fails[age] else each)
    points = search.points[np.array(rows, dtype=int)]
    return HalfSpaces(points.age, np.array(betas), points.alpha, unsolved)


def form_on_response_surface(problem: Problem, search: Search) -> Estimate:
    """FORM on the design points of `search_by_response_surface`."""
    return _first_order(
        problem, search, search_by_response_surface, "FORM on a response surface: first order, no interval"
    )


def form(problem: Problem, search: Search) -> Estimate:
    """FORM: the nearest design point, or the union of the ages' own if the margin recovers."""
    return _first_order(problem, search, find_design_points, "FORM: first order, no interval")


def _first_order(problem: Problem, search: Search, find: Callable[[Problem], Search], status: str) -> Estimate:
    """FORM on a search made by `find`."""
    estimate = _nearest(search, status)
    united = unite_ages(problem, estimate, lambda: [_half_spaces(problem, find(problem), False)])
    _note_several(problem, _several(search) & ~united)
    return estimate


def sorm(problem: Problem, search: Search) -> Estimate:
    """SORM: the design points corrected for their curvatures, and united over the ages if the margin recovers."""
    estimate = _curved(problem, search)
    unite_ages(problem, estimate, lambda: [_half_spaces(problem, find_design_points(problem), True)])
    return estimate


def _of_members(problem: Problem, system: System, second_order: bool) -> list[HalfSpaces]:
    spaces = []
    for member in system.members:
        problem.response.quantity = member
        spaces.append(_half_spaces(problem, find_design_points(problem), second_order))
    problem.response.quantity = system
    return spaces


def system_estimate(problem: Problem, system: System, second_order: bool) -> Estimate:
    """A series or parallel system of its members' linearised limit states."""
    if any(isinstance(member, System) for member in system.members):
        raise InputError('FORM and SORM take a series or a parallel system, not a nest of them. Use method="auto".')
    betas, alphas, several = [], [], np.zeros(problem.columns, dtype=bool)
    status = np.full(problem.columns, f"{'SORM' if second_order else 'FORM'} on each member, no interval", dtype=object)
    for member in system.members:
        problem.response.quantity = member
        search = find_design_points(problem)
        estimate = _curved(problem, search) if second_order else _nearest(search)
        several |= _several(search) & (not second_order)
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
    estimate = Estimate.without_interval(beta, status)
    if system.kind == "series":
        several &= ~unite_ages(problem, estimate, lambda: _of_members(problem, system, second_order))
    else:
        warn_of_recovery(problem, estimate.converged)
    _note_several(problem, several)
    return estimate
