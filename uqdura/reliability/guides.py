"""The surrogate behind a corrected curve: one trained near the limit state, or a given one measured there."""

from functools import partial

import numpy as np

from uqdura.core.designs import standard_points
from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs
from uqdura.core.types import Array
from uqdura.reliability.correction import Population, Scores, Seen, corrected_estimate
from uqdura.reliability.lookouts import lookouts
from uqdura.reliability.problem import Estimate, Problem
from uqdura.runs.response import Response
from uqdura.surrogates.gp import GP

_CANDIDATES = 15_000
_MOST_TRAINING = 900
_LOOKOUT_PART, _MOST_LOOKOUTS = 8, 80
"""An eighth of the runs, up to this many and two for each input, look for regions unknown to the surrogate."""
_FOLLOWED_PART, _MOST_FOLLOWED, _BISECTIONS = 50, 8, 3
"""One unexpected lookout per 50 runs is followed inwards, to an eighth of its distance."""
_REFUTED = 5.0
"""A margin this many standard deviations from the process's mean shows a jump that it must learn."""


def _spread_design(problem: Problem, count: int) -> Array:
    """Points of the inputs' law, a third of them pushed outwards to where rare failures lie."""
    u = standard_points(count, problem.dimension, "sobol", problem.response.rng("training"))
    u[::3] *= np.linspace(1.6, 2.6, len(u[::3]))[:, None]
    return u.clip(-6, 6)


def _near_limit_state(problem: Problem, scores: Scores, count: int, rng: np.random.Generator) -> Array:
    population = Population.draw(scores, problem.dimension, max(_CANDIDATES, 10 * count), rng)
    return population.u[rng.choice(len(population.u), count, replace=False, p=population.chances())]


def _physical(inputs: Inputs, u: Array) -> Array:
    columns = inputs.from_standard(u)
    return np.column_stack([columns[name] for name in inputs.laws])


def _raw_margins(problem: Problem, u: Array) -> tuple[Array, Array]:
    """The points that ran, and their margins at each age. These runs only guide, so a failed one is passed over."""
    margins = problem.response(u, tolerant=True)
    good = ~np.isnan(margins[:, 0])
    if good.sum() < len(u) / 2:
        problem.response(u[~good][:3])  # raises with the cause, unless failures are to be dropped
    return u[good], margins[good]


def _look_out(problem: Problem, scores: Scores) -> Seen:
    """Far runs where the surrogate expects nothing, with the scores that it gives them. Many may fail to run."""
    count = min(problem.budget // _LOOKOUT_PART, _MOST_LOOKOUTS + 2 * problem.dimension)
    u = lookouts(scores, problem.dimension, count, problem.response.rng("lookouts"))
    margins, predicted = problem.response(u, tolerant=True), scores(u)
    good = ~np.isnan(margins[:, 0])
    return Seen(u[good], margins[good], predicted[good])


def _unexpected(problem: Problem, scores: Scores, far: Seen) -> Array:
    """Which lookouts (n, ages) met the rarer outcome where the surrogate expected the common one."""
    common = scores(np.zeros((1, problem.dimension))) <= 0
    return ((problem.so_far(far.margins) <= 0) != common) & ((far.scores <= 0) == common)


def _follow_inwards(problem: Problem, far: Seen, unexpected: Array) -> tuple[Array, Array]:
    """Runs that bisect the rays of the most unexpected lookouts, to show how near their region comes."""
    surprise = np.where(unexpected, np.abs(far.scores), 0)
    rows = np.argsort(-surprise.max(axis=1))[
        : min(unexpected.any(axis=1).sum(), problem.budget // _FOLLOWED_PART, _MOST_FOLLOWED)
    ]
    ages, u, margins = surprise[rows].argmax(axis=1), [far.u[:0]], [far.margins[:0]]
    failing, place = problem.so_far(far.margins)[rows, ages] <= 0, np.full(len(rows), 0.5)
    for step in range(_BISECTIONS if len(rows) else 0):
        u.append(place[:, None] * far.u[rows])
        margins.append(problem.response(u[-1], tolerant=True))
        still = (problem.so_far(margins[-1])[np.arange(len(rows)), ages] <= 0) == failing
        place += np.where(still, -1, 1) / 2 ** (step + 2)
    good = ~np.isnan(np.concatenate(margins)[:, 0])
    return np.concatenate(u)[good], np.concatenate(margins)[good]


def _train(problem: Problem, runs: int) -> tuple[Scores, Seen]:
    """A Gaussian process of the margins: half the runs spread out, the rest in rounds near the limit state."""
    inputs, rng = problem.response.inputs, problem.response.rng("enrichment")
    u, margins = _raw_margins(problem, _spread_design(problem, runs // 2))
    # asinh keeps the sign and the slope near 0, and tames margins that are huge or infinite far from it.
    scale = np.median(np.abs(np.nan_to_num(margins, posinf=1e150, neginf=-1e150)), axis=0).clip(1e-300, 1e100)
    process = GP(inputs, warm_start=True)

    def scores(points: Array) -> Array:
        mean, spread = process.predict(_physical(inputs, points), return_std=True)
        return problem.so_far(mean / np.maximum(spread, 1e-9))

    rounds = [len(part) for part in np.array_split(np.arange(runs - runs // 2), 4)]

    def tamed(values: Array) -> Array:
        return np.arcsinh(values.clip(-50 * scale, 50 * scale) / scale)

    process.fit(_physical(inputs, u), tamed(margins))
    far = _look_out(problem, scores)
    # Only the lookouts that prove the process wrong are learnt, as the others would blunt the fit.
    mean, spread = process.predict(_physical(inputs, far.u), return_std=True)
    unexpected = _unexpected(problem, scores, far)
    wrong = unexpected.any(axis=1) | (np.abs(tamed(far.margins) - mean) > _REFUTED * spread).any(axis=1)
    inner, found = _follow_inwards(problem, far, unexpected)
    u, margins = np.concatenate([u, far.u[wrong], inner]), np.concatenate([margins, far.margins[wrong], found])
    for count in rounds:
        new, found = _raw_margins(problem, _near_limit_state(problem, scores, count, rng))
        u, margins = np.concatenate([u, new]), np.concatenate([margins, found])
        process.fit(_physical(inputs, u), tamed(margins))
    errors, spread = process.leave_one_out(tamed(margins))
    seen = Seen(u, margins, (tamed(margins) - errors) / np.maximum(spread * process.amplitude_, 1e-9))
    return scores, seen.join(Seen(*(each[~wrong] for each in far)))


def _measure(problem: Problem, surrogate: Response, runs: int) -> tuple[Scores, Seen]:
    """A given surrogate, with its error near the limit state measured on fresh runs; its own claims are not used."""
    rng = problem.response.rng("enrichment")

    def scores(spread: Array, points: Array) -> Array:
        return problem.so_far(surrogate(points, tolerant=True) / spread)

    u, margins = np.zeros((0, problem.dimension)), np.zeros((0, problem.columns))
    new = _spread_design(problem, runs // 3)
    for count in (runs - runs // 3, 0):
        new, found = _raw_margins(problem, new)
        u, margins = np.concatenate([u, new]), np.concatenate([margins, found])
        predicted = surrogate(u)
        # The runs nearest the limit state by either model, so that a failure unknown to the surrogate counts too.
        nearness = np.minimum(np.abs(predicted), np.abs(margins))
        nearest = np.argsort(nearness, axis=0)[: max(min(10, len(u)), len(u) // 6)]
        errors = np.nan_to_num(np.take_along_axis(margins - predicted, nearest, axis=0)).clip(-1e100, 1e100)
        floor = 1e-6 * np.median(np.abs(predicted), axis=0) + 1e-300
        current = partial(scores, np.maximum(1.2 * np.sqrt((errors**2).mean(axis=0)), floor))
        if count:
            new = _near_limit_state(problem, current, count, rng)
    # So far out a given surrogate only extrapolates, and being wrong there is no surprise.
    far = _look_out(problem, current)
    far = far._replace(scores=np.zeros_like(far.scores))
    return current, Seen(u, margins, predicted / current.args[0]).join(far)


def correct(problem: Problem, surrogate: Response | None, population: int | None) -> Estimate:
    """The corrected curve within the problem's budget, from a given surrogate or from one trained here."""
    if problem.left < 50:
        raise InputError(f"A corrected surrogate needs at least 50 full-model runs, not {problem.left}.")
    if surrogate is None:
        scores, seen = _train(problem, min(problem.left // 2, _MOST_TRAINING))
    else:
        scores, seen = _measure(problem, surrogate, problem.left // 4)
    size = max(population or min(200_000, 10**7 // problem.columns), 2000)
    drawn = Population.draw(scores, problem.dimension, size, problem.response.rng("population"))
    return corrected_estimate(problem, drawn, seen)


def surrogate_estimate(problem: Problem, runs: int, population: int | None) -> tuple[Problem, Estimate]:
    """The full model's problem and its corrected curve. A surrogate given as the model is checked on its original."""
    given = problem.response
    if not given.model.approximate:
        problem.budget = runs
        given.dispatcher.expect(runs)
        return problem, correct(problem, None, population)
    with given.through(given.model.original()) as response:
        full = Problem(response, problem.first_failure, runs)
        return full, correct(full, given, population)
