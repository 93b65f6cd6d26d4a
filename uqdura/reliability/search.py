"""Finding the design points of every age: several starts at a few ages, continued to the others."""

from dataclasses import dataclass

import numpy as np

from uqdura.core.designs import standard_points
from uqdura.core.types import Array
from uqdura.reliability.descent import Points, descend
from uqdura.reliability.problem import Problem

_SPREADS = (1.5, 2.0, 3.0, 4.5, 7.0)
ANCHORS = 4
"""The ages searched from scratch; the others continue from their neighbours."""


class Scout:
    """Evaluates the margins and remembers, for each age, the nearest point seen across the surface.

    Such a witness refutes any design point that is further from the origin, and is the next place to start.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.origin_fails = problem(np.zeros((1, problem.dimension)))[0] <= 0
        self.witness = np.zeros((problem.columns, problem.dimension))
        self.witness_radius = np.full(problem.columns, np.inf)
        self.undefined_radius = np.inf

    def across(self, margins: Array) -> Array:
        return np.where(self.origin_fails, margins > 0, margins <= 0)

    def margins(self, u: Array, strict: bool = False) -> Array:
        margins = self.problem(u) if strict else self.problem.probe(u)
        radius = np.linalg.norm(u, axis=1)
        distances = np.where(self.across(margins), radius[:, None], np.inf)
        rows = distances.argmin(axis=0)
        nearer = distances.min(axis=0) < self.witness_radius
        self.witness[nearer], self.witness_radius[nearer] = u[rows[nearer]], radius[rows[nearer]]
        self.undefined_radius = radius[np.isnan(margins[:, 0])].min(initial=self.undefined_radius)
        return margins

    def surface(self, u: Array, age: Array) -> Array:
        return self.margins(u)[np.arange(len(u)), age]

    def survey(self, count: int) -> tuple[Array, Array]:
        """Points at ever wider spreads and along the axes, and which lie across the surface at each age."""
        dimension = self.problem.dimension
        count = min(count, self.problem.left // 60)
        if count < 1:
            return np.zeros((0, dimension)), np.zeros((0, self.problem.columns), dtype=bool)
        cloud = standard_points(count * (1 + len(_SPREADS)), dimension, "sobol", self.problem.response.rng("survey"))
        typical, wide = cloud[:count], cloud[count:] * np.repeat(_SPREADS, count)[:, None]
        if self.problem.left > 40 * dimension:
            wide = np.concatenate([wide, *(reach * np.eye(dimension) for reach in (-8, -4, 4, 8))])
        margins = np.concatenate([self.margins(typical, strict=True), self.margins(wide)])
        return np.concatenate([typical, wide]), self.across(margins)

    def to_surface(self, u: Array, age: Array) -> Array:
        """Points across the surface, drawn in along their rays until they just cross it."""
        inner, outer = np.zeros(len(u)), np.ones(len(u))
        for _ in range(6 if 0 < 24 * len(u) < self.problem.left else 0):
            middle = (inner + outer) / 2
            crossed = self.across(self.margins(middle[:, None] * u))[np.arange(len(u)), age]
            inner, outer = np.where(crossed, inner, middle), np.where(crossed, middle, outer)
        return outer[:, None] * u

    def refutes(self, radius: Array, slack: float) -> Array:
        return self.witness_radius < radius - slack


@dataclass
class Search:
    """The distinct points found, and for each age the row of its design point, or −1 with the reason in `status`."""

    points: Points
    best: Array
    status: Array
    origin_fails: Array
    witnesses: Array

    def _at_best(self, values: Array) -> Array:
        return np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[self.best]

    @property
    def u(self) -> Array:
        return self._at_best(self.points.u)

    @property
    def alpha(self) -> Array:
        return self._at_best(self.points.alpha)

    @property
    def beta(self) -> Array:
        return np.where(self.origin_fails, -1, 1) * self._at_best(self.points.radius)


def _spread_out(u: Array, most: int, cosine: float) -> list[int]:
    """Rows of points, in their order, whose directions differ from those already taken."""
    directions = u / np.maximum(np.linalg.norm(u, axis=1, keepdims=True), 1e-12)
    taken: list[int] = []
    for row, direction in enumerate(directions):
        if len(taken) < most and not (directions[taken] @ direction > cosine).any():
            taken.append(row)
    return taken


def _first_starts(scout: Scout, anchors: Array, starts: int) -> tuple[Array, Array]:
    """The origin, and the nearest surface points in distinct directions, at each anchor age."""
    cloud, across = scout.survey(8 * starts)
    order = np.argsort(np.linalg.norm(cloud, axis=1))
    rows = [order[across[order, age]] for age in anchors]
    rows = [each[_spread_out(cloud[each], 3 * starts, 0.95)] for each in rows]
    ages = np.repeat(anchors, [len(each) for each in rows])
    found = scout.to_surface(cloud[np.concatenate(rows)], ages)
    order = np.argsort(np.linalg.norm(found, axis=1))
    rows = [order[ages[order] == age] for age in anchors]
    chosen = np.concatenate([each[_spread_out(found[each], starts, 0.9)] for each in rows])
    return np.concatenate([np.zeros((len(anchors), cloud.shape[1])), found[chosen]]), np.append(anchors, ages[chosen])


def _distinct(points: Points, origin_fails: Array) -> Points:
    """Surface points without repeats, by age and then by distance."""
    facing = np.einsum("ij,ij->i", points.u, points.alpha) * np.where(origin_fails[points.age], -1, 1) > -1e-3
    points = points[points.on_surface & facing]  # the far side of a region is stationary too, but no design point
    points = points[np.lexsort((points.radius, ~points.verified, points.age))]
    kept: list[int] = []
    for age in np.unique(points.age):
        rows = np.flatnonzero(points.age == age)
        kept += [rows[i] for i in _spread_out(points.alpha[rows], len(rows), 0.99)]
    return points[np.array(kept, dtype=int)]


def _continuations(points: Points, ages: Array, most: int) -> tuple[list[Array], list[int]]:
    """Starts for these ages: the points that matter at the nearest solved age on either side."""
    starts, owners = [], []
    solved, radius = np.unique(points.age), points.radius
    for age in ages:
        sides = sorted([*solved[solved < age][-1:], *solved[solved > age][:1]], key=lambda side: abs(side - age))
        rows = np.flatnonzero(points.age == age).tolist()
        known = len(rows)
        for side in sides:
            there = np.flatnonzero(points.age == side)
            rows += there[radius[there] < radius[there].min() + 4].tolist()
        new = [rows[i] for i in _spread_out(points.alpha[rows], most, 0.9) if i >= known]
        starts += list(points.u[new])
        owners += [age] * len(new)
    return starts, owners


def _best(points: Points, scout: Scout, slack: float) -> Array:
    """The row of each age's nearest verified point; −1 if there is none or a witness refutes it."""
    best, radius = np.full(scout.problem.columns, -1), np.full(scout.problem.columns, np.inf)
    rows = np.flatnonzero(points.verified)[::-1]
    best[points.age[rows]], radius[points.age[rows]] = rows, points.radius[rows]
    return np.where(scout.refutes(radius, slack), -1, best)


def find_design_points(problem: Problem, starts: int | None = None) -> Search:
    """Search from up to `starts` directions; by default six, or two for a costly model."""
    starts = starts or (2 if (problem.response.dispatcher.cost or 0) > 1e-3 else 6)
    model, scout = problem.response.model, Scout(problem)
    ages = np.arange(problem.columns)
    anchors = np.unique(ages[np.round((len(ages) - 1) * np.linspace(0, 1, ANCHORS) ** 2).astype(int)])
    slack = max(2e-3, 5 * model.tolerance)

    def search(u: Array, age: Array) -> Points:
        return descend(scout.surface, u, age, model.gradient_step, model.tolerance, lambda: problem.left)

    points = _distinct(search(*_first_starts(scout, anchors, starts)), scout.origin_fails)
    pending, tried = ages, np.full(problem.columns, np.inf)
    for attempt in range(4):
        begin, owners = _continuations(points, pending, 2 * starts) if attempt < 2 else ([], [])
        if attempt:
            news = pending[scout.witness_radius[pending] < tried[pending]]
            tried[news] = scout.witness_radius[news]
            begin += list(scout.to_surface(scout.witness[news], news))
            owners += news.tolist()
        if attempt == 1:
            unstarted = np.setdiff1d(pending, anchors)
            begin += [np.zeros(problem.dimension)] * len(unstarted)
            owners += unstarted.tolist()
        if begin:
            points = _distinct(points + search(np.array(begin), np.array(owners)), scout.origin_fails)
        best = _best(points, scout, slack)
        pending = ages[best[ages] < 0]
        if not pending.size:
            break
    found = Search(points, best, np.full(problem.columns, "", dtype=object), scout.origin_fails, scout.witness)
    found.status[best < 0] = "no design point could be verified"
    unseen = (best < 0) & np.isinf(scout.witness_radius)
    found.status[unseen] = np.where(scout.origin_fails, "no survival found", "no failure found")[unseen]
    if problem.left < problem.columns * (2 * problem.dimension + 9) * starts:
        found.status[best < 0] = "the budget of runs ended before a design point was verified"
    undefined = scout.undefined_radius < np.abs(found.beta)
    found.status[undefined], found.best[undefined] = "the limit state is undefined nearer than its design point", -1
    return found
