"""The Nataf model: the Gaussian copula that gives chosen Pearson correlations (Liu and Der Kiureghian 1986)."""

from collections.abc import Mapping

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.law import Law
from uqdura.core.types import Array


def gaussian_correlation(first: Law, second: Law, pearson: float, pair: tuple[str, str]) -> float:
    """The correlation of the underlying normal variables that gives `pearson` between the two laws."""
    from scipy.optimize import brentq

    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    weights = weights / weights.sum()
    left = weights * (first.from_standard(nodes) - first.mean) / first.std

    def achieved(rho: float) -> float:
        right = second.from_standard(rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes)
        return float(left @ (right - second.mean) @ weights / second.std)

    lowest, highest = achieved(-1.0), achieved(1.0)
    if not lowest < pearson < highest:
        raise InputError(
            f"The laws of {pair[0]!r} and {pair[1]!r} cannot have a correlation of {pearson:g}. "
            f"Choose one between {lowest:.3f} and {highest:.3f}."
        )
    return float(brentq(lambda rho: achieved(rho) - pearson, -1.0, 1.0, xtol=1e-13))


def cholesky_factor(laws: Mapping[str, Law], correlation: Mapping[tuple[str, str], float]) -> Array:
    """The lower Cholesky factor of the copula's correlation matrix."""
    index = {name: position for position, name in enumerate(laws)}
    matrix = np.eye(len(laws))
    for (a, b), pearson in correlation.items():
        rho = gaussian_correlation(laws[a], laws[b], pearson, (a, b))
        matrix[index[a], index[b]] = matrix[index[b], index[a]] = rho
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            f"The correlations {dict(correlation)} contradict one another: their matrix is not positive "
            "definite. Pairs left out count as 0, so add them or weaken the others."
        ) from None
