"""The exact indices of the event that a weighted sum of standard normal inputs exceeds β, by quadrature."""

import numpy as np
from scipy.stats import norm

import uqdura as uq

LAWS = uq.Inputs({name: uq.Normal(mean=0, std=1) for name in "abcd"})
SHARES = np.array([0.6, 0.3, 0.1, 0.0])


def margin(beta):
    return lambda a, b, c, d: beta - np.sqrt(SHARES) @ [a, b, c, d]


def closed(beta, share):
    """The share of the event's variance explained by knowing this share of the sum's."""
    if share > 1 - 1e-12:
        return 1.0
    z, p = np.linspace(-10, 10, 4001), norm.sf(abs(beta))
    square = np.trapezoid(norm.pdf(z) * norm.sf((abs(beta) - share**0.5 * z) / (1 - share) ** 0.5) ** 2, z)
    return (square - p**2) / (p * (1 - p))


def first(beta):
    return np.array([closed(beta, share) for share in SHARES])


def total(beta):
    return np.array([1 - closed(beta, 1 - share) for share in SHARES])


def second(beta):
    pairs = np.array([[closed(beta, min(one + other, 1)) for other in SHARES] for one in SHARES])
    return np.where(np.eye(len(SHARES)), np.nan, pairs - first(beta) - first(beta)[:, None])
