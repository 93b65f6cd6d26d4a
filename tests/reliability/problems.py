"""Hard limit states whose failure probability is known exactly or by one-dimensional quadrature."""

from itertools import pairwise

import numpy as np
from scipy import integrate, special, stats
from scipy.special import ndtr

import uqdura as uq

phi = stats.norm.pdf


def standard(function, dimension, law=None):
    """A function of the (n, dimension) matrix of inputs as a model, with its inputs."""
    names = [f"x{i}" for i in range(dimension)]
    inputs = uq.Inputs({name: law or uq.Normal(mean=0, std=1) for name in names})
    return (lambda **x: function(np.column_stack([x[name] for name in names]))), inputs


def over(conditional, density=phi, lower=-12, upper=12):
    """The mean of a conditional probability."""
    edges = np.linspace(lower, upper, 49)
    pieces = pairwise(edges)
    return sum(integrate.quad(lambda s: density(s) * conditional(s), a, b, epsabs=0, epsrel=1e-7)[0] for a, b in pieces)


def four_branches(u):
    along, across = (u[:, 0] + u[:, 1]) / 2**0.5, (u[:, 0] - u[:, 1]) / 2**0.5
    return np.minimum(4 + 0.2 * across**2 - np.abs(along), 2**0.5 * (4.2 - np.abs(across)))


def misleading_slope(u):
    first = np.where(u[:, 0] <= 3.5, 0.85 - 0.1 * u[:, 0], 4 - u[:, 0])
    return np.minimum(first, np.where(u[:, 1] <= 2, 2.3 - u[:, 1], 0.5 - 0.1 * u[:, 1]))


def flat_chloride(u):
    return (
        0.5
        + 0.01 * np.tanh(u[:, 2]) ** 2 * (u[:, 0] + u[:, 1] < 3)
        - special.erfc(0.4769363 * np.exp(7 - u[:, 0] - u[:, 1]))
    )


def either(*probabilities):
    return -np.expm1(np.log1p(-np.array(probabilities)).sum())


# name: (model, inputs, probability of failure)
PROBLEMS = {
    "likely failure": (*standard(lambda u: stats.norm.isf(0.6) - u.sum(1) / 2**0.5, 2), 0.6),
    "near-certain failure": (*standard(lambda u: -4.5 - u.sum(1) / 3**0.5, 3), ndtr(4.5)),
    "linear, 100 inputs": (*standard(lambda u: 5.2 - u.sum(1) / 10, 100), ndtr(-5.2)),
    "convex parabola": (*standard(lambda u: 4 + 5 * u[:, 1] ** 2 - u[:, 0], 2), over(lambda s: ndtr(-4 - 5 * s**2))),
    "concave parabola": (
        *standard(lambda u: 6 - 0.3 * u[:, 1] ** 2 - u[:, 0], 2),
        over(lambda s: ndtr(0.3 * s**2 - 6)),
    ),
    "quartic ridge": (
        *standard(lambda u: 3.5 + (4 * u[:, 1]) ** 4 - u[:, 0], 2),
        over(lambda s: ndtr(-3.5 - (4 * s) ** 4)),
    ),
    "four branches": (
        *standard(four_branches, 2),
        over(lambda s: 2 * ndtr(-4 - 0.2 * s**2), lower=-4.2, upper=4.2) + 2 * ndtr(-4.2),
    ),
    "saddle, zero gradient": (
        *standard(lambda u: 12.5 - np.abs(u[:, 0] * u[:, 1]), 2),
        over(lambda s: 4 * ndtr(-12.5 / s), lower=0),
    ),
    "outside a sphere, 10 inputs": (*standard(lambda u: 45 - (u**2).sum(1), 10), stats.chi2.sf(45, 10)),
    "outside a sphere, 100 inputs": (*standard(lambda u: 185 - (u**2).sum(1), 100), stats.chi2.sf(185, 100)),
    "failing origin, 100 inputs": (
        *standard(lambda u: 0.1 * (u[:, 1:] ** 2).sum(1) - 3 - u[:, 0], 100),
        over(lambda s: ndtr(3 - 0.1 * s), stats.chi2(99).pdf, 10, 200),
    ),
    "small island": (
        *standard(lambda u: np.hypot(u[:, 0] - 3, u[:, 1] + 2) - 0.3, 2),
        stats.ncx2.cdf(0.09, 2, 13),
    ),
    "series of 40": (*standard(lambda u: 5 - u.max(1), 40), either(*[ndtr(-5)] * 40)),
    "two-sided series of 12": (*standard(lambda u: 5 - np.abs(u).max(1), 12), either(*[2 * ndtr(-5)] * 12)),
    "parallel of 5": (*standard(lambda u: 1.7 - u.min(1), 5), ndtr(-1.7) ** 5),
    "misleading slope": (*standard(misleading_slope, 2), either(ndtr(-4), ndtr(-5))),
    "flat at the mean": (*standard(flat_chloride, 3), ndtr(-7 / 2**0.5)),
    "step": (*standard(lambda u: np.where(u.sum(1) / 2 > 4.5, -1.0, 1.0), 4), ndtr(-4.5)),
    "waves": (
        *standard(lambda u: 5 + np.sin(5 * u[:, 1]) - u[:, 0], 2),
        over(lambda s: ndtr(-5 - np.sin(5 * s))),
    ),
    "sum of 20 exponentials": (
        *standard(lambda x: x.sum(1) - 5.5, 20, uq.Gamma(mean=1, std=1)),
        stats.gamma.cdf(5.5, 20),
    ),
    "corner of 3 uniforms": (*standard(lambda x: x.sum(1) - 0.02, 3, uq.Uniform(lower=0, upper=1)), 0.02**3 / 6),
}
