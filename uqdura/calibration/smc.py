"""Sequential Monte Carlo in standard normal space (Del Moral, Doucet and Jasra 2006), a population at a time.

The inspections are imposed first, by raising a threshold on their margin, and then the readings, by tempering.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq

from uqdura.core.errors import InputError
from uqdura.core.types import Array
from uqdura.numerics.probability import effective_count

Target: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""Maps points to their log-likelihood and to a margin that must be positive."""

POPULATIONS = 4
AGREED = 1.02
"""The R̂ up to which the populations agree."""
_MOST_STAGES = 80
_FREEDOM = 4


def _prior_over_student(u: Array, white: Array) -> Array:
    """The log of the prior's density over that of the Student law which the steps leave unchanged."""
    return (u.shape[1] + _FREEDOM) / 2 * np.log1p((white**2).sum(1) / _FREEDOM) - (u**2).sum(1) / 2


class Student:
    """Crank–Nicolson steps about a Student law fitted to some points.

    A normal law would seldom visit the posterior's tails, and the particles would shrink from stage to stage.
    """

    def __init__(self, u: Array) -> None:
        self.centre = u.mean(axis=0)
        self.factor = np.linalg.cholesky(np.atleast_2d(np.cov(u.T)) + 1e-12 * np.eye(u.shape[1]))

    def white(self, u: Array) -> Array:
        return np.linalg.solve(self.factor, (u - self.centre).T).T

    def point(self, white: Array) -> Array:
        return self.centre + white @ self.factor.T

    def trial(self, u: Array, white: Array, step: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """New points, the same whitened, and the log of their acceptance ratio before the likelihood."""
        spread = np.sqrt((_FREEDOM + (white**2).sum(1)) / rng.chisquare(u.shape[1] + _FREEDOM, len(white)))[:, None]
        trial_white = np.sqrt(1 - step**2) * white + step * spread * rng.standard_normal(white.shape)
        trial = self.point(trial_white)
        return trial, trial_white, _prior_over_student(trial, trial_white) - _prior_over_student(u, white)


def resampled(weights: Array, rng: np.random.Generator) -> Array:
    """The rows that systematic resampling keeps."""
    edges = np.cumsum(weights / weights.sum())
    return np.searchsorted(edges, (np.arange(len(edges)) + rng.random()) / len(edges)).clip(max=len(edges) - 1)


def check_plausible(u: Array, stages: int, survivors: float = np.inf) -> None:
    if survivors < 2 or stages > _MOST_STAGES or np.abs(u.mean(axis=0)).max() > 12:
        raise InputError(
            "The observations contradict the prior: no plausible inputs explain them. "
            "Check their units and ages, or widen the laws."
        )


@dataclass
class Population:
    u: Array
    fit: Array
    margin: Array
    threshold: float = -np.inf
    power: float = 0.0
    log_evidence: float = 0.0
    acceptance: float = 1.0
    stages: int = 0
    step: float = 0.7

    def resample(self, weights: Array, rng: np.random.Generator) -> None:
        rows = resampled(weights, rng)
        self.u, self.fit, self.margin = self.u[rows], self.fit[rows], self.margin[rows]

    def move(self, target: Target, rng: np.random.Generator, memory: float = 0.15) -> None:
        """Steps until the particles forget their starts."""
        student = Student(self.u)
        white, remembered = student.white(self.u), 1.0
        for _ in range(40):
            trial, trial_white, prior = student.trial(self.u, white, self.step, rng)
            fit, margin = target(trial)
            accepted = (np.log(rng.random(len(trial))) < prior + self.power * (fit - self.fit)) & (
                margin > self.threshold
            )
            for current, new in ((self.u, trial), (white, trial_white), (self.fit, fit), (self.margin, margin)):
                current[accepted] = new[accepted]
            self.acceptance = float(accepted.mean())
            remembered *= 1 - self.acceptance * (1 - np.sqrt(1 - self.step**2))
            self.step = float(np.clip(self.step * np.exp(self.acceptance - 0.35), 0.02, 1.0))
            if remembered < memory:
                return


def next_power(fit: Array, power: float) -> float:
    """The highest power that leaves half the particles effective."""

    def surplus(log_rise: float) -> float:
        return float(effective_count(np.exp(np.exp(log_rise) * (fit - fit.max())))) - len(fit) / 2

    top = np.log(1 - power)
    return 1.0 if surplus(top) >= 0 else power + float(np.exp(brentq(surplus, -500, top, xtol=1e-3)))


def sample(target: Target, dimension: int, count: int, rng: np.random.Generator) -> Population:
    """One population, carried from the prior to the posterior."""
    u = rng.standard_normal((count, dimension))
    fit, margin = target(u)
    state = Population(u, fit, margin)
    state.threshold = 0.0 if (state.margin > 0).all() else -np.inf
    while state.threshold < 0 or state.power < 1:
        if state.threshold < 0:
            state.threshold = min(0.0, float(np.quantile(state.margin, 0.7, method="lower")))
            weights = (state.margin > state.threshold).astype(float)
        else:
            power = next_power(state.fit, state.power)
            weights = np.exp((power - state.power) * (state.fit - state.fit.max()))
            state.log_evidence += (power - state.power) * state.fit.max()
            state.power = power
        state.stages += 1
        check_plausible(state.u, state.stages, weights.sum())
        state.log_evidence += np.log(weights.mean())
        state.resample(weights, rng)
        state.move(target, rng)
    state.move(target, rng)
    return state


def agreement(populations: Array) -> tuple[Array, Array]:
    """R̂ (Gelman and Rubin 1992) and the effective size of each input, from independent populations (k, n, inputs)."""
    between, within = populations.mean(axis=1).var(axis=0, ddof=1), populations.var(axis=1, ddof=1).mean(axis=0)
    size = np.minimum(len(populations) * within / between, populations[..., 0].size)
    return np.sqrt(1 + between / within), size
