"""Importance sampling from one mixture for all ages."""

import numpy as np
from scipy.special import log_ndtr

from uqdura.core.types import Array
from uqdura.numerics.probability import Z95, effective_count
from uqdura.reliability.mixture import Mixture, fit_mixture
from uqdura.reliability.problem import Estimate, Margins, Problem
from uqdura.reliability.search import Search

_TRUSTED = 30
"""The fewest effective events whose scatter can stand for the estimator's."""


def around_design_points(search: Search, wanted: Array) -> Mixture | None:
    """A component at every point found, shared between ages whose points nearly coincide."""
    centres: list[Array] = []
    shares: list[float] = []
    for age in np.flatnonzero(wanted):
        found = search.points.u[search.points.age == age]
        if search.best[age] < 0 and search.witnesses[age].any():
            found = np.concatenate([found, search.witnesses[age][None]])
        if not len(found):
            continue
        logs = log_ndtr(-np.linalg.norm(found, axis=1))
        # The square root favours lesser points, whose first-order probability may be far too low.
        weights = np.exp((logs - logs.max()) / 2)
        for centre, share in zip(found, weights / weights.sum(), strict=True):
            near = [i for i, other in enumerate(centres) if np.linalg.norm(other - centre) < 0.5]
            if near:
                shares[near[0]] = max(shares[near[0]], share)
            elif share > 1e-4:
                centres.append(centre)
                shares.append(share)
    return Mixture.around(np.array(centres), np.array(shares)) if centres else None


def refit(margins: Margins, proposal: Mixture, wanted: Array, count: int, rng: np.random.Generator) -> Mixture | None:
    """One cross-entropy step: the mixture that fits the events met by `count` draws of the proposal."""
    u = proposal.sample(count, rng)
    mass = proposal.weights(u)[:, None] * (margins(u)[:, wanted] <= 0)
    return fit_mixture([(u, column) for column in mass.T], float(effective_count(mass).sum()), rng)


class ImportanceSampler:
    """A growing weighted sample set. At the ages marked `survival` it estimates that rarer event."""

    def __init__(self, problem: Problem, proposal: Mixture, survival: Array) -> None:
        self.problem, self.proposal, self.survival = problem, proposal, survival
        self._rng = problem.response.rng("importance")
        self.samples, self._undefined = 0, 0.0
        self._sum, self._squares = np.zeros((2, problem.columns))

    def draw(self, count: int) -> None:
        block = self.problem.response.block
        self.problem.response.dispatcher.expect(count)
        for start in range(0, count, block):
            u = self.proposal.sample(min(block, count - start), self._rng)
            margins, weights = self.problem(u), self.proposal.weights(u)
            events = np.where(self.survival, margins > 0, margins <= 0)
            self._sum += weights @ events
            self._squares += weights**2 @ events
            self._undefined += weights[np.isnan(margins[:, 0])].sum()
            if self.problem.response.model.approximate and self.samples < 10_000:
                self.problem.track_domain(u, weights[:, None] * (margins <= 0))
            self.samples += len(u)

    @property
    def probability(self) -> Array:
        return self._sum / self.samples

    @property
    def relative_variance(self) -> Array:
        """The variance of one sample over the squared probability."""
        with np.errstate(all="ignore"):
            return np.where(self._squares > 0, self._squares * self.samples / self._sum**2 - 1, np.inf).clip(0)

    def estimate(self) -> Estimate:
        value, variance = self.probability, self.relative_variance
        factor = np.exp(np.minimum(Z95 * np.sqrt(variance / self.samples), 50))
        plain = self.proposal.shares[~self.proposal.centres.any(axis=1) & (self.proposal.variances == 1)].sum()
        unseen = 3.7 / max(plain * self.samples, 3.7)  # what the draws from the inputs' own law can exclude
        high = np.where(value > 0, value * factor, unseen) + self._undefined / self.samples
        estimate = Estimate.from_probability(value, value / factor, high, "importance sampling", self.survival)
        scarce = estimate.converged & (self.samples / (1 + variance) < _TRUSTED)
        estimate.converged[scarce] = False
        estimate.status[scarce] = "importance sampling: too few effective samples to trust the interval"
        return estimate
