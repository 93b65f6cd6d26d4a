"""A posterior seen from coordinates in which it is roughly standard normal. Weights make up the difference exactly."""

from functools import cached_property

import numpy as np

from uqdura.core.conditioned import Weighted
from uqdura.core.designs import standard_points
from uqdura.core.types import Array
from uqdura.reliability.mixture import Mixture
from uqdura.runs.response import Response

_BLOCKS, _BLOCK = 16, 4096
"""Sobol sequences, each scrambled on its own, that measure the posterior's mass to about a thousandth."""


class Frame:
    """A model's further inputs follow the posterior's own."""

    def __init__(self, posterior: Weighted, response: Response, first_failure: bool) -> None:
        self._rng, (count, self.own) = response.rng("further inputs"), posterior.particles.shape
        further = self._rng.standard_normal((count, response.dimension - self.own))
        particles = np.column_stack([posterior.particles, further])
        self.posterior, self.centre = posterior, particles.mean(axis=0)
        self.factor = np.linalg.cholesky(np.atleast_2d(np.cov(particles.T)))
        self.particles = np.linalg.solve(self.factor, (particles - self.centre).T).T
        self.wide = Mixture.standard(response.dimension, 1 + 3 / response.dimension**0.5)
        self._level = float(np.median(self._log_ratio(self.particles[:: len(self.particles) // 50])))
        self._response, self._first_failure = response, first_failure

    @property
    def observed(self) -> Array:
        """The ages seen to be free of failure. Ask after a run: only then is the margin of a plain function known."""
        response = self._response
        ages = np.zeros(1) if response.times is None else response.times
        return (ages <= self.posterior.survived_until(response.model, response.quantity)) & self._first_failure

    def points(self, v: Array) -> Array:
        """In the prior's standard normal space."""
        return self.centre + v @ self.factor.T

    def _log_ratio(self, v: Array) -> Array:
        u = self.points(v)
        return self.posterior.log_likelihood(u[:, : self.own]) + ((v**2).sum(axis=1) - (u**2).sum(axis=1)) / 2

    def ratio(self, v: Array) -> Array:
        """The posterior density over the standard normal one, up to a constant."""
        return np.exp(np.minimum(self._log_ratio(v) - self._level, 200))

    @cached_property
    def _masses(self) -> Array:
        """That constant, by block. Half of each block is widened, for tails that are heavier than normal."""
        size, masses = len(self.centre), []
        proposal = Mixture.blend((1, Mixture.standard(size)), (1, self.wide))
        for _ in range(_BLOCKS):
            v = standard_points(_BLOCK, size, "sobol", self._rng)
            v[_BLOCK // 2 :] *= self.wide.variances[0] ** 0.5
            masses.append(np.mean(proposal.weights(v) * self.ratio(v)))
        return np.array(masses)

    def weights(self, v: Array) -> Array:
        """The posterior density over the standard normal one."""
        return self.ratio(v) / self._masses.mean()

    @property
    def relative_variance(self) -> float:
        """Of the constant that `weights` divides by."""
        return float(self._masses.var(ddof=1) / _BLOCKS / self._masses.mean() ** 2)
