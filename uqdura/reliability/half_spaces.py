"""Limit states linearised at their design points, and the probabilities of their unions and intersections."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from uqdura.core.types import Array


class HalfSpaces(NamedTuple):
    """Failure regions α·u > β, each of one `age`; and the ages whose failures they leave `unsolved`."""

    age: Array
    beta: Array
    alpha: Array
    unsolved: Array


def intersection(beta: Array, alpha: Array) -> float:
    """The probability of lying in every half-space α·u > β (Hohenbichler and Rackwitz 1983)."""
    from scipy.stats import multivariate_normal

    if len(beta) == 1:
        return float(ndtr(-beta[0]))
    correlation = (1 - 1e-9) * alpha @ alpha.T + 1e-9 * np.eye(len(beta))
    law = multivariate_normal(cov=correlation, allow_singular=True, seed=0)
    law.abseps, law.maxpts = 1e-5 * ndtr(-beta.max()), 20_000 * len(beta)
    return float(law.cdf(-beta))


def union(beta: Array, alpha: Array) -> float:
    """The probability of lying in any of those half-spaces, as a sum of disjoint events to avoid cancellation."""
    order = np.argsort(beta)
    order = order[ndtr(-beta[order]) >= 1e-5 * ndtr(-beta[order[0]])]
    signs = [np.append(-np.ones(k), 1.0) for k in range(len(order))]
    return sum(intersection(s * beta[order[: len(s)]], s[:, None] * alpha[order[: len(s)]]) for s in signs)
