"""Small statistics: reliability indices and their intervals, weighted samples, constant columns."""

import numpy as np
from scipy.special import betaincinv, ndtri

from uqdura.numerics.types import Array

Z95 = 1.959963984540054


def beta_of(probability: Array) -> Array:
    """β = −Φ⁻¹(P_f), for estimates that noise may have pushed outside [0, 1]."""
    return -ndtri(np.clip(probability, 0.0, 1.0)) + 0.0


def density(beta: Array) -> Array:
    """The standard normal density: how much probability one unit of β is worth."""
    return np.exp(-(beta**2) / 2) / np.sqrt(2 * np.pi)


def binomial_interval(events: Array, trials: int | Array) -> tuple[Array, Array]:
    """The exact 95 % interval of a proportion (Clopper and Pearson 1934)."""
    lower = betaincinv(np.maximum(events, 1), trials - events + 1, 0.025)
    upper = betaincinv(events + 1, np.maximum(trials - events, 1), 0.975)
    return np.where(events > 0, lower, 0.0), np.where(events < trials, upper, 1.0)


def samples_needed(probability: Array, relative_variance: Array, half_width: float) -> Array:
    """The samples that bring the 95 % interval of β to `half_width`, given the variance of one over P²."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        needed = relative_variance * (Z95 * probability / (density(beta_of(probability)) * half_width)) ** 2
    return np.where(np.isnan(needed), np.inf, needed)


def effective_count(weights: Array) -> Array:
    """How many equally weighted samples these weights are worth, along the first axis (Kish 1965)."""
    scaled = weights / np.maximum(weights.max(axis=0), 1e-300)
    return scaled.sum(axis=0) ** 2 / np.maximum((scaled**2).sum(axis=0), 1e-300)


def varies(y: Array) -> Array:
    """Which columns change by more than rounding."""
    return np.ptp(y, axis=0) > 1e-13 * np.abs(y).max(axis=0)
