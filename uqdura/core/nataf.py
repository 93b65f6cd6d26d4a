"""The Nataf model: the Gaussian copula that gives chosen Pearson correlations (Liu and Der Kiureghian 1986)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from uqdura.core.discrete import Discrete
from uqdura.core.errors import InputError
from uqdura.core.law import NODES, Law
from uqdura.core.laws import Uniform
from uqdura.core.types import Array

_TERMS = 400
"""Of the Hermite series of a law with steps, whose squared terms fall only as k^-1.5."""


def _hermite_series(law: Law) -> Array:
    """The standardised law's coefficients on the orthonormal Hermite polynomials of degree 1 and up, from its rises."""
    if isinstance(law, Discrete):
        places, rises = law.steps, np.diff(law.values)
    else:
        places, rises = (NODES[1:] + NODES[:-1]) / 2, np.diff(law.from_standard(NODES))
    previous, current, series = np.zeros(len(places)), np.exp(-(places**2) / 2) / np.sqrt(2 * np.pi), []
    for degree in range(1, _TERMS + 1):
        series.append(rises @ current / np.sqrt(degree))
        previous, current = current, (places * current - np.sqrt(degree - 1) * previous) / np.sqrt(degree)
    return np.array(series) / law.std


def _achieved(first: Law, second: Law) -> Callable[[float], float]:
    """Pearson's correlation of two laws, as a function of that of their normal variables."""
    if first.discrete or second.discrete:  # Gauss's rule would miss the steps
        products = _hermite_series(first) * _hermite_series(second)
        return lambda rho: float(products @ rho ** np.arange(1, _TERMS + 1))
    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    weights = weights / weights.sum()
    left = weights * (first.from_standard(nodes) - first.mean) / first.std

    def achieved(rho: float) -> float:
        right = second.from_standard(rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes)
        return float(left @ (right - second.mean) @ weights / second.std)

    return achieved


def _ranks(law: Law) -> Law:
    """The law of the rank, on a scale of 0 to 1. Ties share their mean rank."""
    if isinstance(law, Discrete):
        return Discrete(ndtr(law.to_standard(law.values)), law.probabilities)
    return Uniform(lower=0, upper=1)


def gaussian_from_ranks(first: Law, second: Law, spearman: float, pair: tuple[str, str]) -> float:
    """The correlation of the underlying normal variables that gives Spearman's between the two laws."""
    if first.discrete or second.discrete:
        return gaussian_correlation(_ranks(first), _ranks(second), spearman, pair)
    return float(2 * np.sin(np.pi * spearman / 6))


def gaussian_correlation(first: Law, second: Law, pearson: float, pair: tuple[str, str]) -> float:
    """The correlation of the underlying normal variables that gives `pearson` between the two laws."""
    from scipy.optimize import brentq

    achieved = _achieved(first, second)
    lowest, highest = achieved(-1.0), achieved(1.0)
    if not lowest < pearson < highest:
        raise InputError(
            f"The laws of {pair[0]!r} and {pair[1]!r} cannot have a correlation of {pearson:g}. "
            f"Choose one between {lowest:.3f} and {highest:.3f}."
        )
    return float(brentq(lambda rho: achieved(rho) - pearson, -1.0, 1.0, xtol=1e-13))


def cholesky_factor(names: Sequence[str], gaussian: Mapping[tuple[str, str], float]) -> Array:
    """The lower Cholesky factor of the correlation matrix of the normal variables."""
    index = {name: position for position, name in enumerate(names)}
    matrix = np.eye(len(names))
    for (a, b), rho in gaussian.items():
        matrix[index[a], index[b]] = matrix[index[b], index[a]] = rho
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        joined = ", ".join(dict.fromkeys(name for pair in gaussian for name in pair))
        raise InputError(
            f"The correlations of {joined} contradict one another: their matrix is not positive "
            "definite. Pairs left out count as 0, so add them or weaken the others."
        ) from None
