"""How much a surrogate's own error can move Sobol indices computed on it."""

import numpy as np

from uqdura.core.designs import standard_points
from uqdura.core.limit_states import Margin
from uqdura.core.types import Array
from uqdura.numerics.probability import Z95
from uqdura.runs.response import Response
from uqdura.sensitivity.variances import pick_and_freeze, sums_of_products
from uqdura.surrogates.gp import GP
from uqdura.surrogates.surrogate import Surrogate

_PATH_POINTS, _PATHS = 1500, 60


def learnt_output(response: Response) -> str | None:
    """The name of the studied quantity, if it is an output that a surrogate learnt."""
    model, quantity = response.model, response.quantity
    if not isinstance(model, Surrogate):
        return None
    if quantity is None:
        return next(iter(model.learnt))
    plain = isinstance(quantity, Margin) and quantity.demand == 0 and quantity.capacity in model.learnt
    return str(quantity) if plain else None


def error_from_residual(surrogate: Surrogate, output: str, times: Array | None, index: Array) -> tuple[Array, Array]:
    """How far below and above the index may lie, given the cross-validated unexplained share e of the variance.

    The fitted coefficients scatter with a variance of about e ÷ runs, and the unexplained part may belong wholly to
    this input or wholly to others.
    """
    share = np.nan_to_num(1 - surrogate.predictivity(output, times)).clip(0, 1).reshape(-1, *[1] * (index.ndim - 1))
    bounded = index.clip(0, 1)
    scatter = Z95 * 2 * np.sqrt(2 * share * bounded * (1 - bounded) / len(surrogate.training[1][output]))
    return scatter + share * bounded, scatter + share * (1 - bounded)


def error_from_paths(response: Response, output: str, groups: Array) -> dict[str, Array]:
    """95 % half-widths of first and total indices over realisations of a Gaussian process (Le Gratiet et al. 2014).

    All realisations share one small design, and only their differences from the mean's indices are kept.
    """
    assert isinstance(response.model, Surrogate)
    learnt, rng = response.model.learnt[output], response.rng("paths")
    assert isinstance(learnt.estimator, GP)
    u = standard_points(max(16, _PATH_POINTS // (len(groups) + 2)), 2 * response.dimension, "sobol", rng)
    points = pick_and_freeze(u, groups, both=False)
    x = learnt.matrix(response.inputs.from_standard(points.reshape(-1, response.dimension)))
    paths = np.concatenate([learnt.estimator.predict(x)[None], learnt.estimator.sample_paths(x, _PATHS, rng)])
    indices = []
    for path in response.model.at_ages(output, paths, response.times):
        whole, *parts = sums_of_products((path - path.mean(axis=0)).reshape(*points.shape[:2], -1), len(groups))
        indices.append(np.array(parts) / np.where(whole > 0, whole, np.nan)[:, None])
    first, total = Z95 * np.sqrt(((np.array(indices[1:]) - indices[0]) ** 2).mean(axis=0))
    return {"first": first, "total": total}
