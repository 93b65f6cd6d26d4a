"""β(t) under a posterior, by self-normalised importance sampling with the true likelihood."""

import numpy as np

from uqdura.core.conditioned import Weighted
from uqdura.core.types import Array
from uqdura.numerics.probability import Z95
from uqdura.reliability.mixture import Mixture, fit_mixture
from uqdura.reliability.problem import HALF_WIDTH, Estimate, Problem
from uqdura.reliability.subset import rare_side, subset_run


class _Frame:
    """Coordinates in which the posterior is roughly standard normal. A model's further inputs follow its own."""

    def __init__(self, posterior: Weighted, dimension: int, rng: np.random.Generator) -> None:
        count, self.own = posterior.particles.shape
        particles = np.column_stack([posterior.particles, rng.standard_normal((count, dimension - self.own))])
        self.posterior, self.centre = posterior, particles.mean(axis=0)
        self.factor = np.linalg.cholesky(np.atleast_2d(np.cov(particles.T)))
        self.particles = np.linalg.solve(self.factor, (particles - self.centre).T).T
        self._level = float(np.median(self._log_ratio(self.particles[:: len(self.particles) // 50])))

    def points(self, v: Array) -> Array:
        return self.centre + v @ self.factor.T

    def _log_ratio(self, v: Array) -> Array:
        u = self.points(v)
        return self.posterior.log_likelihood(u[:, : self.own]) + ((v**2).sum(axis=1) - (u**2).sum(axis=1)) / 2

    def ratio(self, v: Array) -> Array:
        """The posterior density over the standard normal one, up to a constant."""
        return np.exp(np.minimum(self._log_ratio(v) - self._level, 200))


def _proposal(problem: Problem, frame: _Frame, aim_at_failure: bool) -> Mixture:
    rng, size = problem.response.rng("proposal"), problem.dimension
    bulk = fit_mixture([(frame.particles, np.ones(len(frame.particles)))], len(frame.particles) / 4, rng)
    tails = None
    if aim_at_failure and problem.left > 50_000:
        with problem.limited(problem.left / 10):
            ages = np.ones(problem.columns, dtype=bool)
            margins = rare_side(lambda v: problem.probe(frame.points(v)), ~ages)
            events = [v for v in subset_run(margins, size, ages, 1000, rng, lambda: problem.left).events if len(v)]
        tails = fit_mixture([(v, frame.ratio(v)) for v in events], sum(map(len, events)) / 6, rng)
    return Mixture.blend((0.4, bulk), (0.2, Mixture.standard(size, 1 + 3 / size**0.5)), (0.4, tails))


def updated_estimate(problem: Problem, posterior: Weighted, samples: int, until_narrow: bool) -> Estimate:
    """P(failure | observations) = E[L·1(failure)] / E[L], with a delta-method interval."""
    response, frame = problem.response, _Frame(posterior, problem.dimension, problem.response.rng("further inputs"))
    proposal, rng = _proposal(problem, frame, until_narrow), response.rng("posterior")
    total, squares, drawn = 0.0, 0.0, 0
    failing, failing_squares = np.zeros((2, problem.columns))
    ages = np.zeros(1) if response.times is None else response.times
    observed = (ages <= posterior.survived_until(response.model, response.quantity)) & problem.first_failure
    while True:
        v = proposal.sample(max(1, min(response.block, 20_000, samples - drawn, problem.left)), rng)
        weights, drawn = proposal.weights(v) * frame.ratio(v), drawn + len(v)
        u, weights = frame.points(v[weights > 0]), weights[weights > 0]
        if len(u):
            failed = (problem(u) <= 0) & ~observed
            problem.track_domain(u, weights[:, None] * failed)
            total, squares = total + weights.sum(), squares + (weights**2).sum()
            failing, failing_squares = failing + weights @ failed, failing_squares + weights**2 @ failed
        estimate = _ratio_estimate(failing, failing_squares, total, squares)
        narrow = (estimate.half_width <= HALF_WIDTH) | observed
        if (
            drawn >= samples
            or not problem.left
            or (until_narrow and (narrow | (ages == 0) & np.isinf(estimate.beta)).all())
        ):
            break
    if until_narrow:
        estimate.status[estimate.converged & ~narrow] += ": stopped at the budget"
        estimate.converged &= narrow
    estimate.lower[observed], estimate.converged[observed], estimate.status[observed] = (
        np.inf,
        True,
        "no failure, as observed",
    )
    return estimate


@np.errstate(all="ignore")
def _ratio_estimate(failing: Array, failing_squares: Array, total: float, squares: float) -> Estimate:
    value = np.clip(failing / total, 0, 1)
    value[value > 1 - 1e-12] = 1.0
    error = Z95 * np.sqrt((failing_squares * (1 - 2 * value) + value**2 * squares).clip(0)) / total
    odds, factor = value / (1 - value), np.exp(error / (value * (1 - value)))
    unseen = min(1.0, 3.7 * squares / total**2) if total else 1.0
    low = np.where(value == 1, 1 - unseen, np.nan_to_num(odds / (odds + factor)))
    high = np.where(value == 0, unseen, np.nan_to_num(odds / (odds + 1 / factor), nan=1.0))
    estimate = Estimate.from_probability(value, low, high, "weighted by the likelihood")
    scarce = estimate.converged & (failing**2 / failing_squares < 30)
    estimate.converged[scarce], estimate.status[scarce] = False, "too few effective samples to trust the interval"
    return estimate
