"""Mixtures of isotropic normal laws in standard space: the proposals of importance sampling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uqdura.core.types import Array

_CHAIN_REPEATS = 3
"""About this many states of a Markov chain are worth one independent point."""


def _log_sum(terms: Array) -> Array:
    largest = terms.max(axis=1)
    return largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))


@dataclass(frozen=True)
class Mixture:
    centres: Array
    variances: Array
    shares: Array

    @staticmethod
    def around(centres: Array, shares: Array | None = None, variance: float = 1.0) -> "Mixture":
        shares = np.ones(len(centres)) if shares is None else shares
        return Mixture(centres, np.full(len(centres), variance), shares / shares.sum())

    @staticmethod
    def standard(dimension: int, variance: float = 1.0) -> "Mixture":
        return Mixture.around(np.zeros((1, dimension)), variance=variance)

    @staticmethod
    def blend(*parts: tuple[float, "Mixture | None"]) -> "Mixture":
        """The mixture of mixtures, in these proportions; absent ones are left out."""
        present = [(share, part) for share, part in parts if part is not None]
        shares = np.concatenate([share * part.shares for share, part in present])
        centres = np.concatenate([part.centres for _, part in present])
        return Mixture(centres, np.concatenate([part.variances for _, part in present]), shares / shares.sum())

    def marginal(self, kept: Array) -> "Mixture":
        """The law of the chosen coordinates alone."""
        return Mixture(self.centres[:, kept], self.variances, self.shares)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        noise = rng.standard_normal((count, self.centres.shape[1]))
        return self.centres[chosen] + np.sqrt(self.variances)[chosen, None] * noise

    def distances(self, u: Array) -> Array:
        return (u**2).sum(axis=1)[:, None] + (self.centres**2).sum(axis=1) - 2 * u @ self.centres.T

    def log_terms(self, u: Array) -> Array:
        constant = np.log(self.shares) - u.shape[1] / 2 * np.log(self.variances)
        return constant - self.distances(u) / (2 * self.variances)

    def weights(self, u: Array) -> Array:
        """The standard normal density over the mixture's."""
        pieces = np.array_split(u, 1 + len(u) * len(self.shares) // 2**17)
        return np.exp(np.concatenate([-(x**2).sum(axis=1) / 2 - _log_sum(self.log_terms(x)) for x in pieces]))


def _fit(u: Array, components: int, rng: np.random.Generator) -> tuple[Mixture, float]:
    """Expectation–maximisation from spread-out seeds, and the mean log-likelihood reached."""
    count, dimension = u.shape
    # A proposal narrower than the standard law has unbounded weights. That risk is worth taking only with
    # many inputs, where a small change of variance moves the whole sample.
    narrowest = np.clip(1 - (dimension - 5) / 40, 0.6, 1.0)
    seeds, gaps = [], np.ones(count)
    for _ in range(components):
        seeds.append(u[rng.choice(count, p=gaps / gaps.sum())])
        distances = ((u - seeds[-1]) ** 2).sum(axis=1) ** 2 + 1e-12
        gaps = distances if len(seeds) == 1 else np.minimum(gaps, distances)
    mixture, likelihood = Mixture.around(np.array(seeds)), -np.inf
    for _ in range(25):
        terms = mixture.log_terms(u)
        total = _log_sum(terms)
        if total.mean() < likelihood + 2e-3:
            break
        likelihood, belonging = total.mean(), np.exp(terms - total[:, None])
        mass = belonging.sum(axis=0) + 1e-9
        moved = Mixture.around(belonging.T @ u / mass[:, None])
        variances = (belonging * moved.distances(u)).sum(axis=0) / (mass * dimension)
        mixture = Mixture(moved.centres, np.maximum(variances, narrowest), mass / mass.sum())
    return mixture, likelihood


def fit_mixture(groups: Sequence[tuple[Array, Array]], worth: float, rng: np.random.Generator) -> Mixture | None:
    """A mixture that covers each group of weighted points equally.

    `worth` is how many independent points they amount to; it sets how many components are worth their noise.
    """
    groups = [(u, weights) for u, weights in groups if weights.sum() > 0]
    if not groups:
        return None
    each = max(30, 2000 // len(groups))
    u = np.concatenate([points[rng.choice(len(points), each, p=w / w.sum())] for points, w in groups])
    price = (u.shape[1] + 2) / max(min(worth, len(u)), 1)  # Akaike's penalty for one component
    fits = [
        _fit(u, components, rng) for components in (1, 2, 4, 8, 16, 32) if components == 1 or components * price < 2
    ]
    return max(fits, key=lambda fit: fit[1] - price * len(fit[0].shares))[0]


def fit_to_chains(events: Sequence[Array], rng: np.random.Generator) -> Mixture | None:
    """A mixture that covers each of the sets of events met by subset simulation."""
    return fit_mixture([(u, np.ones(len(u))) for u in events], sum(map(len, events)) / _CHAIN_REPEATS, rng)
