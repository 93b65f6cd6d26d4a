"""FORM on a moving quadratic response surface (Bucher and Bourgund 1990; Pradelle 2017, eq. C.34 to C.39)."""

import numpy as np
from scipy.special import log_ndtr

from uqdura.core.types import Array
from uqdura.reliability.descent import REACH, Points, descend
from uqdura.reliability.problem import Problem
from uqdura.reliability.search import Scout, Search

_SETTLED = 1e-3
_ASIDE, _FOLLOWED = 0.5, 8
"""Survey points whose direction has a smaller cosine with the design point's lie elsewhere; so many are followed."""
_OFF_PLANE = 1.0
"""A crossing less than this short of the tangent plane belongs to the design point's own surface."""
_NOTABLE = 0.1
"""Another region is worth a warning from this share of the design point's probability."""


def _surface_points(scout: Scout, centres: Array, ages: Array, radius: Array) -> tuple[Array, Points]:
    """The margins at the centres, and the design points of quadratics through a star around each."""
    count, dimension = centres.shape
    star = np.concatenate([np.zeros((1, dimension)), np.eye(dimension), -np.eye(dimension)])
    cloud = (centres[:, None] + radius[:, None, None] * star).reshape(-1, dimension)
    margins = scout.surface(cloud, np.repeat(ages, len(star))).reshape(count, -1)
    middle, ahead, behind = margins[:, :1], margins[:, 1 : dimension + 1], margins[:, dimension + 1 :]
    linear, square = (ahead - behind) / 2, (ahead + behind) / 2 - middle

    def quadratic(u: Array, row: Array) -> Array:
        offset = (u - centres[row]) / radius[row, None]
        return middle[row, 0] + (offset * (linear[row] + offset * square[row])).sum(axis=1)

    return middle[:, 0], descend(quadratic, centres, np.arange(count), 1e-6, 1e-5)


@np.errstate(all="ignore")
def _settle(scout: Scout, centres: Array, ages: Array, reach: float) -> Points:
    """Move each star until its quadratic's design point is its own centre, which then lies on the true surface."""
    count = len(ages)
    ends = Points(centres.copy(), ages, np.zeros(centres.shape), np.zeros(count), *np.zeros((2, count), dtype=bool))
    rows, radius = np.arange(count), np.full(count, reach)
    damping, previous = np.ones(count), np.zeros(centres.shape)
    for _ in range(60):
        if not rows.size or scout.problem.left < rows.size * (2 * centres.shape[1] + 2):
            break
        middle, found = _surface_points(scout, ends.u[rows], ages[rows], radius[rows])
        move = found.u - ends.u[rows]
        length = np.linalg.norm(move, axis=1)
        done = found.verified & (np.abs(middle / found.slope) < _SETTLED) & (length < 0.02)
        ends.alpha[rows], ends.slope[rows] = found.alpha, found.slope
        ends.verified[rows] = ends.on_surface[rows] = done
        # Near the surface the secant of eq. C.39 is 0/0, and the quadratic's own point is the better centre.
        secant = middle / (middle - scout.surface(np.nan_to_num(found.u), ages[rows]))
        share = np.where(np.abs(middle / found.slope) > 0.5, np.nan_to_num(secant, nan=1.0).clip(0.2, 2), 1.0)
        # Without cross terms a quadratic can overshoot from side to side, so each reversal halves the step.
        reversed_ = (move * previous[rows]).sum(axis=1) < 0
        damping[rows], previous[rows] = np.minimum(np.where(reversed_, 0.5, 1.2) * damping[rows], 1), move
        ends.u[rows] += np.minimum(share * damping[rows], 3 * reach**0.5 / np.maximum(length, 1e-12))[:, None] * move
        radius[rows] = np.where(length < 0.5, np.maximum(0.7 * radius[rows], 0.1), radius[rows])
        rows = rows[~done & (np.linalg.norm(ends.u[rows], axis=1) < REACH)]
    return ends


def search_by_response_surface(problem: Problem) -> Search:
    """Start at the origin, and again from the nearest known failure wherever that fails or is refuted."""
    scout, ages = Scout(problem), np.arange(problem.columns)
    cloud, across = scout.survey(16)
    points = _settle(scout, np.zeros((problem.columns, problem.dimension)), ages, reach=1.0)

    def doubtful() -> Array:
        return ~points.verified | scout.refutes(points.radius, 0.05)

    again = np.flatnonzero(doubtful() & np.isfinite(scout.witness_radius))
    retried = _settle(scout, scout.to_surface(scout.witness[again], again), again, reach=0.1)
    for name, values in vars(points).items():
        values[again] = getattr(retried, name)
    points.verified = ~doubtful() & (points.radius < scout.undefined_radius)
    status = np.where(points.verified, "", "the response surface did not settle on a design point").astype(object)
    _note_other_regions(scout, points, cloud, across)
    return Search(points, np.where(points.verified, ages, -1), status, scout.origin_fails, scout.witness)


def _note_other_regions(scout: Scout, points: Points, cloud: Array, across: Array) -> None:
    """One surface has one design point. Warn if the survey crossed the limit state about as near elsewhere."""
    radius = np.linalg.norm(cloud, axis=1)
    aside = across & points.verified & (cloud @ points.u.T < _ASIDE * radius[:, None] * points.radius)
    nearest = np.argsort(np.where(aside, radius[:, None], np.inf), axis=0)[:_FOLLOWED]
    places, ages = np.nonzero(np.take_along_axis(aside, nearest, axis=0))
    rows = nearest[places, ages]
    if not rows.size:
        return
    crossings = scout.to_surface(cloud[rows], ages)
    reach, height = np.linalg.norm(crossings, axis=1), (crossings * points.u[ages]).sum(axis=1) / points.radius[ages]
    near = log_ndtr(-reach) > log_ndtr(-points.radius[ages]) + np.log(_NOTABLE)
    near &= height < points.radius[ages] - _OFF_PLANE
    elsewhere = np.isin(np.arange(scout.problem.columns), ages[near])
    # Regions of earlier ages are no rivals: they are added up afterwards.
    elsewhere &= ~np.logical_or.accumulate(scout.problem.recovered) | (not scout.problem.first_failure)
    if elsewhere.any():
        scout.problem.response.notes.append(
            f"There are several design points{scout.problem.response.ages(elsewhere)}, or the surface is very curved. "
            'One response surface follows one point, so it misjudges the probability. Use method="auto".'
        )
