"""What a design point says about each input: importance, design value, partial factor and elasticities."""

from typing import Any

import numpy as np
import pandas as pd

from uqdura.core.inputs import Inputs, correlated_as
from uqdura.core.results import labelled_fields
from uqdura.core.types import Array, Columns
from uqdura.reliability.search import Search


def importance_vector(inputs: Inputs, u: Array, alpha: Array) -> Array:
    """α itself for independent inputs; otherwise Der Kiureghian's 2005 γ, which no ordering of them changes."""
    if not inputs.dependence:
        return alpha
    step, size = 1e-4, inputs.dimension
    ahead, behind = (inputs.scores((u[:, None] + s * step * np.eye(size)).reshape(-1, size)) for s in (1, -1))
    slopes = (ahead - behind).reshape(-1, size, size) / (2 * step)  # of each score (last axis) along each u
    gamma = np.einsum("aij,aj->ai", np.linalg.pinv(slopes), alpha) * np.linalg.norm(slopes, axis=1)
    return gamma / np.linalg.norm(gamma, axis=1, keepdims=True)


def beta_derivative(inputs: Inputs, name: str, moment: str, values: Columns, alpha: Array) -> Array:
    """∂β/∂p = α · ∂u(x*; p)/∂p for a mean or a standard deviation, the other held (Pradelle 2017, eq. 3.7)."""
    law, step = inputs.laws[name], 1e-5 * inputs.laws[name].std
    if law.discrete:
        return np.full(len(alpha), np.nan)
    shifted = []
    for change in (step, -step):
        moved = law.with_moments(law.mean + change * (moment == "mean"), law.std + change * (moment == "std"))
        if inputs.dependence:
            shifted.append((alpha * correlated_as(inputs, {**inputs, name: moved}).to_standard(values)).sum(axis=1))
        else:
            shifted.append(alpha[:, list(inputs.laws).index(name)] * moved.to_standard(values[name]))
    return (shifted[0] - shifted[1]) / (2 * step)


@np.errstate(all="ignore")  # ages without a design point are NaN throughout
def describe(search: Search, inputs: Inputs, times: Array | None) -> dict[str, Any]:
    """The fields of a reliability curve that come from its design points."""
    names, solved = list(inputs.laws), search.best >= 0
    columns = inputs.from_standard(np.nan_to_num(search.u))
    values = np.where(solved[:, None], np.column_stack([columns[name] for name in names]), np.nan)
    gamma = importance_vector(inputs, np.nan_to_num(search.u), search.alpha)
    means = np.array([law.mean for law in inputs.laws.values()])
    factors = np.where(values * means > 0, np.where(gamma * means > 0, values / means, means / values), np.nan)
    arrays = {"alpha": search.alpha, "importance": search.alpha**2, "order_free_importance": gamma**2}
    arrays |= {"design_values": values, "partial_factors": factors}
    for moment in ("mean", "std"):
        slopes = np.column_stack([beta_derivative(inputs, name, moment, columns, search.alpha) for name in names])
        parameters = [getattr(law, moment) for law in inputs.laws.values()]
        arrays[f"{moment}_elasticity"] = slopes * parameters / search.beta[:, None]
    described: dict[str, Any] = labelled_fields(arrays, times, input=names)
    points = search.points[search.points.verified & solved[search.points.age]]
    located = inputs.from_standard(points.u)
    index = {} if times is None else {"time": times[points.age]}
    beta = np.where(search.origin_fails[points.age], -1, 1) * points.radius
    described["design_points"] = pd.DataFrame({**{name: located[name] for name in names}, **index, "beta": beta})[
        list(dict.fromkeys([*index, "beta", *names]))
    ]
    return described
